"""The results of `PhysicalStates`."""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np

from ...core.display import Column, Drawing, Listing, estimate_columns, say
from ...core.findings import Finding, Verdict, merge_alike, verdict_on, worst
from ...core.result import Result
from ...core.runs import split_runs
from ...core.shown import Number
from ...core.tables import Table, plain
from ...core.types import Floats
from ...estimators.kinetics import MOST_CORES, state_kinetics
from ...estimators.states import (
    SampleSize,
    StateHierarchy,
    StatePopulations,
    compare_binnings,
    representative_frames,
    series_mean,
    state_hierarchy,
    state_populations,
)
from ...estimators.states.api import populations_of, sample_size_of
from ...estimators.states.averages import centre_of
from ...estimators.states.checks import check_sampling
from ...estimators.states.labels import encode
from ...estimators.states.options import Cut, MergeOptions, SamplingOptions
from ...estimators.states.survey import Survey
from ...estimators.states.tree import NO_STATES
from ...estimators.states.tree_checks import CUT
from ...geometry.plausibility.steps import OUT_OF_ORDER
from .common import AnalysisResults, defaults_of

_MOST_DRAWN = 4


class PhysicalStatesResults(AnalysisResults):
    """The results of `PhysicalStates`, besides what all `AnalysisResults` hold.

    Attributes
    ----------
    bins : ndarray of int
        The bin of each frame: its nearest reference, or centre of the `coordinates`.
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
    coordinates, periods, units : dict
        By name, the values, period and unit of each coordinate that was binned, if any.
    starts : tuple of float
        The time of the first frame of each run.
    hierarchy : StateHierarchy
        How the bins merge into states.
    sample_size : SampleSize
        The effective sample size.
    states : StatePopulations
        The states of the chosen cut, with their populations.
    labels : ndarray of int
        The state of each frame, as for `residence_by_state`. Its changes include every recrossing
        of a border, so take times from `kinetics`.
    kinetics : StateKinetics or None
        The times, rates and pathways between the states. None for frames that are not in time
        order, for one state or over 50, and where no states are distinct and no cut was asked for.
    means : dict of str to SeriesMean
        The mean of each coordinate, and how much of the start it leaves out.
    centres : dict of str to ndarray
        The mean of each coordinate in each state.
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
        hierarchy, size, states = self._survey(self.bins, given, linkage, Cut(**cut), settings)
        others = [self._survey(b, given, linkage, Cut(), settings)[1] for b in self.other_bins]
        typical, labels = None, hierarchy.state_labels(self.bins, **cut)
        if self.rmsd is not None:
            rows = representative_frames(self.bins, self.rmsd, states.states)
            typical = np.where(rows >= 0, self.frames[rows], -1)
        kinetics, n_states = None, len(hierarchy.cut(**cut))
        has_states = hierarchy.distinct or Cut(**cut) != Cut()
        if settings["time_ordered"] and has_states and 1 < n_states <= MOST_CORES:
            found = state_kinetics(
                self.bins, hierarchy=hierarchy, n_states=n_states, **self._timing
            )
            kinetics = self._noted(found)
        means, centres = {}, {}
        sampling = {name: settings[name] for name in ("n_segments", "time_ordered")}
        for name, values in self.get("coordinates", {}).items():
            kind = {"period": self.periods[name], "name": name, "value_unit": self.units[name]}
            means[name] = self._noted(series_mean(values, **kind, **sampling, **self._timing))
            within = (np.asarray(values)[np.asarray(labels) == state] for state in states.states)
            centres[name] = np.array([centre_of(each, kind["period"]) for each in within])
        return {
            "hierarchy": given or self._noted(hierarchy),
            "sample_size": self._noted(size),
            "states": self._noted(states),
            "labels": labels,
            "kinetics": kinetics,
            "means": means,
            "centres": centres,
            "representative_frames": typical,
            "binnings": compare_binnings([size, *others]) if others else None,
        }

    def _survey(
        self, bins: Any, given: Any, linkage: str, cut: Cut, settings: dict[str, Any]
    ) -> tuple[StateHierarchy, SampleSize, StatePopulations]:
        """Check the sampling once, so that all notes speak of the states of `cut`."""
        hierarchy = given or state_hierarchy(bins, linkage=linkage, **self._timing)
        survey = Survey(encode(bins), hierarchy, cut, options := SamplingOptions(**settings))
        findings = check_sampling(survey)
        states = populations_of(survey, findings, self._step)
        if cut != Cut():
            survey = Survey(survey.binned, hierarchy, Cut(), options)
        return hierarchy, sample_size_of(survey, findings, self._step), states

    @property
    def _input_findings(self) -> list[Finding]:
        found = super()._input_findings
        if self.settings["time_ordered"]:
            return found
        return [each for each in found if not each.note.startswith(OUT_OF_ORDER)]

    def parts(self) -> dict[str, Result]:
        """Return the estimates by name."""
        names = ("sample_size", "states", "hierarchy", "binnings", "kinetics")
        return {name: self[name] for name in names if self.get(name) is not None}

    def _judged_parts(self) -> list[Result]:
        # The times between the states come from `kinetics`, so those of the tree do not matter.
        parts = [part for name, part in self.parts().items() if name != "hierarchy"]
        return [*parts, *self.get("means", {}).values()]

    def _cut_findings(self) -> list[Finding]:
        """Return the doubts about the suggested cut, if that is the one in use."""
        if any(self.settings[name] is not None for name in ("n_states", "rate")):
            return []
        return [each for each in self.hierarchy.findings if each.about == CUT and each[0] != "ok"]

    def _findings(self) -> list[Finding]:
        parts = (part for name, part in self.parts().items() if name != "hierarchy")
        found = [finding for part in parts for finding in part.graded_notes()]
        said = {(each.verdict, each.note) for each in found}
        of_means = {
            f"Mean of {name}": [each for each in mean.findings if each[:2] not in said]
            for name, mean in self.means.items()
        }
        if not self.hierarchy.findings:
            # The first saved format judged the tree's times too.
            found += [Finding("ok", note) for note in self.hierarchy.notes]
        return [*found, *self._cut_findings(), *merge_alike(of_means, "means")]

    def _verdicts(self) -> dict[str, Verdict]:
        verdicts = super()._verdicts()
        if self.get("binnings") is not None:
            verdicts["ess"] = worst([verdicts["ess"], self.binnings.verdict])
        if self.parts() and (doubts := self._cut_findings()):
            # Everything else is about these states.
            return {name: worst([own, verdict_on(doubts)]) for name, own in verdicts.items()}
        return verdicts

    def _numbers(self) -> dict[str, Number]:
        numbers = super()._numbers()
        if len(self.means) > 1:
            del numbers["mean"]
            numbers |= {f"mean of {k}": each._numbers()["mean"] for k, each in self.means.items()}
        return numbers

    def _conditions(self, site: str | None = None) -> dict[str, Any]:
        # Lending one run's hierarchy to the other is how their states are made the same.
        return super()._conditions(site) | {"option hierarchy": None}

    def answer(self) -> str:
        """Return the states, the slowest passage, the sample size and the mean, in sentences."""
        if not self.parts():
            return ""
        is_continuum = not self.hierarchy.distinct and self.hierarchy.n_passages.any()
        sentences = [NO_STATES] if is_continuum else [self.states.answer()]
        if self.kinetics is not None:
            sentences.append(self.kinetics.answer())
        sentences.append(self.sample_size.answer())
        if len(self.means) == 1:
            sentences += [mean.answer() for mean in self.means.values()]
        settled = [mean.equilibration for mean in self.means.values() if mean.verdict == "ok"]
        if start := max(settled, default=0):
            sentences.append(
                f"To leave the first {say(start, self.unit)} out of the states too, use start (-b)."
            )
        elif settled and len(settled) == len(self.means):
            sentences.append("No equilibration needs to be left out.")
        return " ".join(sentences)

    def listings(self) -> list[Listing]:
        """Return the states, the times between them and the means; the rest in detail."""
        if not self.parts():
            return []
        (states,) = self.states.listings()
        columns = [
            Column(name, self.units[name], "The coordinate's mean over the state's frames.")
            for name in self.centres
        ]
        rows = [
            (*row, *(centres[place] for centres in self.centres.values()))
            for place, row in enumerate(states.rows)
        ]
        title = states.title if self.hierarchy.distinct else "Parts of the continuum"
        shown = [states._replace(title=title, columns=[*states.columns, *columns], rows=rows)]
        if self.kinetics is not None:
            shown += self.kinetics.listings()
        if self.means:
            columns = [
                Column("Coordinate"),
                Column("Mean", "", "After equilibration; of an angle, the mean direction."),
                Column("Verdict", "", "Whether the data suffice for the mean."),
                Column("Equilibration", self.unit, "The time left out at the start of each run."),
            ]
            rows = [
                (name, say(each.mean, each.value_unit), each.verdict, each.equilibration)
                for name, each in self.means.items()
            ]
            shown.append(Listing("Means", columns, rows, "coordinates", detail=len(rows) == 1))
        if self.binnings is not None:
            shown += self.binnings.listings()
        details = [*self.sample_size.listings(), *self.hierarchy.listings()]
        return shown + [listing._replace(detail=True) for listing in details]

    def figures(self, thorough: bool = False) -> list[Drawing]:
        """Return the network, the states and coordinates against time, and the parts' figures."""
        if not self.parts():
            return []
        network, *levelling = self.kinetics.figures(thorough) if self.kinetics else [None]
        traces = [
            Drawing("states.coordinate_trace", self, f"{name} against time", {"name": name})
            for name in list(self.means)[:_MOST_DRAWN]
        ]
        if self.settings["time_ordered"]:
            traces.append(Drawing("states.state_trace", self, "The state against time"))
        rest = [*self.sample_size.figures(thorough), *self.hierarchy.figures(thorough), *levelling]
        return [each for each in (network, *traces, *rest) if each is not None]

    def papers(self) -> list[str]:
        """Return the papers to cite."""
        means = (mean.paper for mean in self.get("means", {}).values())
        return list(dict.fromkeys([*super().papers(), *means]))

    def _one_clock(self) -> Floats:
        """Return each frame's time, with a run that starts over put a gap after the one before.

        In one file, times that start over would read as a restart, which replaces frames.
        """
        runs = split_runs(np.zeros(sum(self.run_lengths)), self.run_lengths)
        starts, earliest = self.get("starts") or [0.0] * len(runs), -np.inf
        for times, start in zip(runs, starts, strict=True):
            times += max(start, earliest) + self.dt * np.arange(len(times))
            earliest = times[-1] + 2 * self.dt
        return np.concatenate(runs)

    def tables(self) -> dict[str, Table]:
        """Return the tables of the parts, the "means", and the state of each frame as "labels"."""
        time = f"time ({self.unit})" if self.time_unit else "time"
        labels = {"state": np.asarray(self.labels), time: self._one_clock(), "frame": self.frames}
        tables = super().tables() | {"labels": labels}
        if means := self.means.values():
            tables["means"] = {
                "coordinate": list(self.means),
                **estimate_columns("mean", (each.mean for each in means)),
                "unit": [each.value_unit for each in means],
                f"equilibration ({self.unit})": [each.equilibration for each in means],
                "verdict": [each.verdict for each in means],
            }
        return tables

    def context(self) -> list[str]:
        """Return sentences that say what was analysed."""
        bins = self.series_name
        if not self.from_trajectory and not self.get("coordinates"):
            bins += ", whose whole numbers are labels; n_bins (--bins) makes them a coordinate"
        return [*super().context(), f"Bins: {bins}."]

    def _estimates_as_dict(self) -> dict[str, Any]:
        names = ("reference_frames", "representative_frames", "centres")
        means = {name: mean.to_dict() for name, mean in self.get("means", {}).items()}
        others = plain({name: self.get(name) for name in names}) | {"means": means}
        return {"kinetics": None} | super()._estimates_as_dict() | others
