"""How long guests stay in sites."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..core.findings import Verdict
from ..core.inputs import InputWarning
from ..core.runs import Series, as_integer_runs
from ..core.units import FrameCount, Time
from ..estimators.residence.occupancy import as_stays
from ..geometry.kernel import Output
from ..geometry.sites.definitions import Site, SiteFamily, named_apart
from ..geometry.sites.entries import stays_of_sites
from ..geometry.sites.occupancy import SiteKernel
from ..geometry.sites.structure import structure_of
from ..geometry.topology.guests import collide_through_box, find_guests
from ..sources.selections import Selection
from ..sources.series import SeriesData
from ..sources.time.choosing import Moment
from .engine.base import BlockAnalysis
from .results.residence import Occupancy, SiteResidenceResults
from .series import GivenSeries

# Shares of the frames with more guests than places that earn a note, and a worse verdict.
_SOME_CROWDING, _MUCH_CROWDING = 0.01, 0.1
_TURNED = (
    "Waters collide with each other's periodic images, so the box does not fit the coordinates, "
    "as after a rotational fit. Guests may appear where there are none: use the raw trajectory."
)


class SiteResidence(BlockAnalysis):
    """Residence and survival times of water, ions, ligands or lipids in any number of sites.

    Parameters
    ----------
    system : Universe, AtomGroup or mdtraj.Trajectory
        What to analyse; also a list of MDTraj trajectories, or ``mdtraj.iterload(...)``.
    sites : list of HBondSite or DistanceSite
        The sites, all of which are followed in one pass.
    guests : str or AtomGroup, optional
        Each selected residue is a guest. Default: water, found by its composition.
    states : array of int, optional
        A label for each analysed frame, or for each frame of the trajectory, to have the
        statistics of each state too.
    vacancies : str, optional
        "skip" or "end", as in `residence_stats`.
    tolerance : int or str
        A guest that is back after at most this many analysed frames, or this time, never left.
    min_frames : int or str
        Leave out the visits that are shorter than this.
    assign : str
        How visits are given to `states`, as in `residence_by_state`.
    dt : float or str, optional
        The time between stored frames, in ps or as "2ns", if the files' own is missing or wrong.
    replicas : bool, optional
        Whether the files are independent runs or pieces of one. Default: their clocks decide.
    verbose : bool
        Show a progress bar.

    Attributes
    ----------
    results : SiteResidenceResults
        With ``stats[name]``, ``occupancy[name]`` and ``by_state[name]``. Times are in ps.
    sites : list
        The sites, with their final names.

    References
    ----------
    B. Halle and F. Persson, J. Chem. Theory Comput. 2013, 9, 2838, doi:10.1021/ct400161u.
    """

    _results_type = SiteResidenceResults

    def __init__(
        self,
        system: Any,
        sites: Site | Iterable[Site],
        *,
        guests: Selection = None,
        states: Series = None,
        vacancies: str | None = None,
        tolerance: FrameCount = 0,
        min_frames: FrameCount = 1,
        assign: str = "majority",
        dt: Time | None = None,
        replicas: bool | None = None,
        verbose: bool = False,
    ) -> None:
        options = self._results_type._settings_among(locals()) | {"states": None}
        super().__init__(system, dt, replicas, verbose, options)
        self._states = None if states is None else np.concatenate(as_integer_runs(states, "states"))
        if self._states is not None and self._states.max() < 0:
            raise ValueError("states has no assigned frame: every label is negative or missing.")
        given, atoms, doubts = [], [], []
        for site in _flat(sites):
            notes: list[str] = []
            purpose = f"the site {site.name!r}"
            if isinstance(site, SiteFamily):
                members: list[Any] = site.members(self._system.select(site.atoms, purpose))
                atoms += [member.atoms.ix for member in members]
            else:
                members, group = [site], self._selector.select(site.atoms, purpose, notes)
                atoms.append(np.array(list(dict.fromkeys(group.ix.tolist()))))
            given += members
            doubts += [list(notes) for _ in members]
        self.sites, self._doubts = named_apart(given), doubts
        composition = self._selector.composition
        self._guests = find_guests(self._selector, guests)
        self._kernel = SiteKernel(composition, self.sites, atoms, self._guests)
        for number, note in self._kernel.notes.items():
            self._doubts[number].append(note)
        self._structure = structure_of(composition, self.sites, atoms)

    @staticmethod
    def from_series(
        series: SeriesData | Series,
        *,
        name: str | None = None,
        states: Series = None,
        vacancies: str | None = None,
        tolerance: FrameCount = 0,
        min_frames: FrameCount = 1,
        assign: str = "majority",
        dt: Time | None = None,
        time_unit: str = "",
        start: Moment = None,
        stop: Moment = None,
        step: Moment = None,
    ) -> SiteResidenceResults:
        """Return the `results` of this analysis for a series from another program.

        Parameters
        ----------
        series : SeriesData, array or list of arrays
            The guests' ids in one site, -1 for vacant, with a column for each place.
        name : str, optional
            The site's name. Default: that of the column.
        states, vacancies, tolerance, min_frames, assign
            As for the analysis.
        dt : float or str, optional
            The time between frames, in `time_unit` or as "2ps". Default: that of the files.
        time_unit : str
            The name of the unit of `dt`.
        start, stop, step : int or str, optional
            The frames to use, as in `run`.
        """
        settings = SiteResidenceResults._settings_among(locals())
        given = GivenSeries(series, dt, time_unit, start, stop, step)
        if states is not None:
            if np.isnan(given.values).any():
                raise ValueError("states needs a series without missing values.")
            labels = np.concatenate(as_integer_runs(states, "states"))
            settings["states"] = labels[given.frames] if len(labels) == len(given.data) else labels
        held: dict[str, Any] = {
            "occupancy": Occupancy({name or given.data.name: as_stays(given.values, -1)}),
            "guests": "the ids in the series",
            "rules": {},
            "findings": {},
            "structure": None,
        }
        return given.results(SiteResidenceResults, held, settings)

    def _before_pass(self) -> None:
        if self._states is not None:
            self._settings["states"] = self._by_run(self._analysed(self._states))
        self._box_notes = []
        composition = self._selector.composition
        oxygens = np.flatnonzero(composition.water & (composition.kinds == "O"))
        if len(oxygens) and self._system.stream is None:
            last = next(self._system.blocks(self.frames[-1:], oxygens))
            if collide_through_box(last.positions[0], last.boxes[0]):
                self._box_notes.append(_TURNED)
                warnings.warn(_TURNED, InputWarning, stacklevel=3)

    def _analysed(self, states: np.ndarray) -> np.ndarray:
        lengths = [self.n_frames] if self._system.stream else [self.n_frames, self._system.n_frames]
        if len(states) not in lengths:
            raise ValueError(
                f"states has {len(states):,} labels, but needs one for each of the "
                f"{self.n_frames:,} analysed frames, or for each frame of the trajectory."
            )
        return states if len(states) == self.n_frames else states[self.frames]

    def _series(self, output: Output) -> dict[str, Any]:
        names = [str(site.name) for site in self.sites]
        stays = stays_of_sites(output, self.sites, self._axis.run_lengths)
        shares = output["crowded"] / self.n_frames
        doubts = [[*own, *self._box_notes] for own in self._doubts]
        return {
            "occupancy": Occupancy(dict(zip(names, stays, strict=True))),
            "guests": self._guests.description,
            "rules": {name: site.rule() for name, site in zip(names, self.sites, strict=True)},
            "findings": dict(zip(names, map(_findings, self.sites, shares, doubts), strict=True)),
            "structure": self._structure,
        }


def _flat(sites: Any) -> list[Site]:
    if isinstance(sites, Site):
        return [sites]
    if isinstance(sites, str) or hasattr(sites, "universe") or not isinstance(sites, Iterable):
        raise TypeError(
            f"sites must be HBondSite or DistanceSite objects, not {type(sites).__name__}."
        )
    flat = [site for item in sites for site in _flat(item)]
    if not flat:
        raise ValueError("sites is empty: give at least one site.")
    return flat


def _findings(site: Site, crowded: float, doubts: list[str]) -> tuple[tuple[Verdict, str], ...]:
    findings: list[tuple[Verdict, str]] = [("uncertain", note) for note in doubts]
    if crowded >= _SOME_CROWDING:
        note = (
            f"In {crowded:.0%} of the frames more guests qualified than the site's capacity of "
            f"{site.capacity}. Guests that take turns make the visits too short: raise capacity, "
            "or tighten the site."
        )
        findings.append(("uncertain" if crowded >= _MUCH_CROWDING else "ok", note))
    return tuple(findings)
