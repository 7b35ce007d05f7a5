"""The results of `PhysicalStates`."""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np

from ...core.result import Result
from ...core.tables import Table, plain
from ...estimators.states import (
    StateHierarchy,
    compare_binnings,
    effective_sample_size,
    representative_frames,
    state_hierarchy,
    state_populations,
)
from ...estimators.states.options import Cut, MergeOptions, SamplingOptions
from .common import AnalysisResults, defaults_of


class PhysicalStatesResults(AnalysisResults):
    """The results of `PhysicalStates`, besides what all `AnalysisResults` hold.

    Attributes
    ----------
    bins : ndarray of int
        The nearest reference to each frame.
    rmsd : ndarray or None
        The RMSD from that reference, in Å.
    references : ndarray or None
        The references' coordinates in Å, (bins, atoms, 3). Pass them to another
        `PhysicalStates` so that it has the same bins.
    reference_frames : ndarray of int or None
        The frame of the trajectory that each reference is, or -1 if it came from elsewhere.
    other_bins : tuple of ndarray
        The bins of each further binning.
    series_name : str
        What was binned.
    hierarchy : StateHierarchy
        How the bins merge into states.
    sample_size : SampleSize
        The effective sample size.
    states : StatePopulations
        The states of the chosen cut, with their populations.
    labels : ndarray of int
        The state of each frame, for `mfpt`, `dwell_times` or `residence_by_state`.
    representative_frames : ndarray of int or None
        A typical frame of the trajectory for each state; -1 for a state that has none here.
    binnings : BinningSpread or None
        The spread of the sample size, if there are several binnings.
    """

    title: ClassVar[str] = "States and sample size"
    defaults: ClassVar[dict[str, Any]] = defaults_of(state_hierarchy, "linkage") | defaults_of(
        state_populations, "n_states rate n_segments min_population time_ordered hierarchy"
    )

    @classmethod
    def _check(cls, settings: dict[str, Any]) -> None:
        if not isinstance(settings["hierarchy"], StateHierarchy | None):
            raise TypeError("hierarchy must be a result of state_hierarchy.")
        if settings["hierarchy"] is None and not settings["time_ordered"]:
            raise ValueError(
                "Frames that are not in order of time cannot show which bins form states. Pass "
                "the hierarchy, and the references, of a dynamic run."
            )
        MergeOptions(settings["linkage"])
        Cut(settings["n_states"], settings["rate"])
        SamplingOptions(
            settings["n_segments"], settings["min_population"], settings["time_ordered"]
        )

    def _estimate(self, **settings: Any) -> dict[str, Any]:
        linkage, given = settings.pop("linkage"), settings.pop("hierarchy")
        cut = {name: settings.pop(name) for name in ("n_states", "rate")}
        settings |= self._timing
        hierarchies, sizes = [], []
        for bins in (self.bins, *self.other_bins):
            hierarchies.append(given or state_hierarchy(bins, linkage=linkage, **self._timing))
            sizes.append(effective_sample_size(bins, hierarchy=hierarchies[-1], **settings))
        states = state_populations(self.bins, hierarchy=hierarchies[0], **cut, **settings)
        typical = None
        if self.rmsd is not None:
            rows = representative_frames(self.bins, self.rmsd, states.states)
            typical = np.where(rows >= 0, self.frames[rows], -1)
        return {
            "hierarchy": hierarchies[0],
            "sample_size": self._noted(sizes[0]),
            "states": states,
            "labels": hierarchies[0].state_labels(self.bins, **cut),
            "representative_frames": typical,
            "binnings": compare_binnings(sizes) if self.other_bins else None,
        }

    def parts(self) -> dict[str, Result]:
        """Return the estimates by name."""
        names = ("sample_size", "states", "hierarchy", "binnings")
        return {name: self[name] for name in names if self.get(name) is not None}

    def _judged_parts(self) -> list[Result]:
        # A borrowed hierarchy only groups the bins, so its own transition times do not matter.
        borrowed = self.settings["hierarchy"] is not None
        return [part for name, part in self.parts().items() if not borrowed or name != "hierarchy"]

    def tables(self) -> dict[str, Table]:
        """Return the tables of the parts, and the state of each frame as "labels"."""
        return super().tables() | {"labels": {"state": np.asarray(self.labels)}}

    def context(self) -> list[str]:
        """Return sentences that say what was analysed."""
        return [*super().context(), f"Bins: {self.series_name}."]

    def _estimates_as_dict(self) -> dict[str, Any]:
        names = ("reference_frames", "representative_frames")
        return super()._estimates_as_dict() | plain({name: self.get(name) for name in names})
