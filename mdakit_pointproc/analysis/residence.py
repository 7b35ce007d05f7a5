"""How long guests stay in sites."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np

from ..core.runs import Series, as_integer_runs
from ..core.units import FrameCount, Time
from ..estimators.residence.occupancy import as_stays
from ..geometry.kernel import Output
from ..geometry.sites.definitions import Site, SiteFamily, named_apart
from ..geometry.sites.entries import stays_of_sites
from ..geometry.sites.occupancy import SiteKernel
from ..geometry.sites.structure import structure_of
from ..geometry.topology.guests import find_guests
from ..sources.blocks import Indices
from ..sources.selections import Selection
from ..sources.series import SeriesData
from ..sources.time.choosing import Moment
from . import site_notes
from .engine.base import BlockAnalysis
from .poses import Path, pose_writers, write_pose
from .results.residence import Occupancy, SiteResidenceResults
from .series import GivenSeries

#: Frames in which the closest guest is sought, if no site is ever occupied.
_SAMPLED_FRAMES = 50


class SiteResidence(BlockAnalysis):
    """Residence and survival times of water, ions, ligands or lipids in any number of sites.

    Parameters
    ----------
    system : Universe, AtomGroup or mdtraj.Trajectory
        What to analyse; also a list of MDTraj trajectories, or ``mdtraj.iterload(...)``.
    sites : list of Site
        The sites, all of which are followed in one pass.
    guests : str or AtomGroup, optional
        The atoms of the guests. Default: water, found by its composition.
    guest_unit : str
        What one guest is: a "residue", a bonded "molecule", or with "auto" a molecule except in
        proteins and nucleic acids.
    pool : str, optional
        Also give one answer for equivalent sites: "all" of them, or each residue over the
        "subunits". "auto" takes the subunits if there are any.
    states : array of int, optional
        A label for each analysed frame, or for each frame of the trajectory, to have the
        statistics of each state too.
    vacancies : str, optional
        "skip" or "end", as in `residence_stats`. Default: "skip" for the solvent in a site for
        one guest, and otherwise "end".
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
    box : array_like, optional
        The box of every frame: 1 or 3 lengths in Å, those and 3 angles, or 3 vectors. Default:
        what the trajectory states, or else the topology.
    periodic : str, optional
        The directions with images, such as "xy", or "none". Default: what the files state.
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
        guest_unit: str = "auto",
        pool: str | None = None,
        states: Series = None,
        vacancies: str | None = None,
        tolerance: FrameCount = 0,
        min_frames: FrameCount = 1,
        assign: str = "majority",
        dt: Time | None = None,
        replicas: bool | None = None,
        box: Any = None,
        periodic: Any = None,
        verbose: bool = False,
    ) -> None:
        options = self._results_type._settings_among(locals()) | {"states": None}
        super().__init__(system, dt, replicas, verbose, options, box=box, periodic=periodic)
        self._states = None if states is None else np.concatenate(as_integer_runs(states, "states"))
        if self._states is not None and self._states.max() < 0:
            raise ValueError("states has no assigned frame: every label is negative or missing.")
        given, doubts = [], []
        atoms: list[Indices] = []
        for site in _flat(sites):
            notes: list[str] = []
            purpose = f"the site {site.name!r}"
            if isinstance(site, SiteFamily):
                members: list[Any] = site.members(self._selector.atoms_of(site.atoms, purpose))
                atoms += [member.atoms.ix for member in members]
            else:
                members, group = [site], self._selector.select(site.atoms, purpose, notes)
                atoms.append(np.array(list(dict.fromkeys(group.ix.tolist()))))
            given += members
            doubts += [list(notes) for _ in members]
        self.sites, self._site_atoms, self._doubts = named_apart(given), atoms, doubts
        if pool is not None:
            _check_pool(self.sites, pool)
        composition = self._selector.composition
        self._guests = find_guests(self._selector, guests, guest_unit)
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

    def write_pose(self, frame: int, guest: int, path: Path) -> None:
        """Write the host and one guest in one frame, whole and next to each other.

        Parameters
        ----------
        frame, guest : int
            The frame's number in the trajectory and the guest's id, as in a `LongestVisit`.
        path : str or path
            The file. Its ending, such as ``.pdb`` or ``.gro``, sets the format.
        """
        atoms = np.concatenate(self._site_atoms)
        write_pose(self._selector, self._guests, atoms, frame, guest, path)

    def _exports(self) -> dict[str, Any]:
        return pose_writers(self)

    def _before_pass(self) -> None:
        if self._states is not None:
            self._settings["states"] = self._by_run(self._analysed(self._states))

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
        stays = stays_of_sites(output, self.sites, self._chosen.run_lengths)
        guests, composition = self._guests, self._selector.composition
        owners = guests.of_residues(composition.guest_ids)
        findings, own_guests, is_guest = {}, {}, np.isin(owners, guests.ids)
        columns = names, self.sites, self._site_atoms, self._doubts, output["crowded"]
        for name, site, atoms, doubts, crowded in zip(*columns, strict=True):
            findings[name] = (
                *(("uncertain", note) for note in doubts),
                *site_notes.crowding(site, crowded / self.n_frames),
                *site_notes.copies(site, atoms, composition),
            )
            if is_guest[atoms].any() and not getattr(site, "_only_a_centre", False):
                own_guests[name] = len(np.unique(owners[atoms][is_guest[atoms]]))
        visitors = np.unique(np.concatenate([each.guest for each in stays]))
        return {
            "occupancy": Occupancy(dict(zip(names, stays, strict=True))),
            "guests": guests.description,
            "guest_summary": guests.summary,
            "guest_residues": self._residues_of(visitors),
            "solvent": guests.solvent,
            "n_guests": guests.count,
            "own_guests": own_guests,
            "volumes": output["volume"],
            "frame_times": self._chosen.times,
            "rules": {name: site.rule() for name, site in zip(names, self.sites, strict=True)},
            "findings": findings,
            "structure": self._structure,
            "approach": "" if len(visitors) else self._closest_approach(),
        }

    def _residues_of(self, visitors: Indices) -> dict[str, Any]:
        ids, first = np.unique(self._guests.ids, return_index=True)
        atoms = self._system.universe.atoms[self._guests.atoms[first[ids.searchsorted(visitors)]]]
        return {
            "id": visitors,
            "resname": np.array(getattr(atoms, "resnames", [""] * len(atoms)), dtype=str),
            "resid": np.array(getattr(atoms, "resids", visitors + 1), dtype=np.int64),
        }

    def _closest_approach(self) -> str:
        about = self.sites, self._site_atoms, self._guests, self._selector.composition
        if self._system.stream is not None:
            return site_notes.closest_approach([self._system.first_block], *about)
        frames = self._chosen.frames[:: -(-self.n_frames // _SAMPLED_FRAMES)]
        atoms = np.unique(np.concatenate([*self._site_atoms, self._guests.atoms]))
        with self._system.keeping_frame():
            return site_notes.closest_approach(self._system.blocks(frames, atoms), *about)


def _check_pool(sites: list[Site], pool: str) -> None:
    if len(sites) < 2:
        raise ValueError(
            "Pooling needs several sites, but there is one. Make one of each ion or residue with "
            "sites_per_atom (--per-atom) or sites_per_residue (--per-residue)."
        )
    if pool != "subunits" and len({site.capacity for site in sites}) > 1:
        raise ValueError(
            "Sites of different capacity are not equivalent, so they cannot be pooled."
        )


def _flat(sites: Any) -> list[Site]:
    if isinstance(sites, Site):
        return [sites]
    if isinstance(sites, str) or hasattr(sites, "universe") or not isinstance(sites, Iterable):
        raise TypeError(
            f"sites must be sites, such as HBondSite or DistanceSite, not {type(sites).__name__}."
        )
    flat = [site for item in sites for site in _flat(item)]
    if not flat:
        raise ValueError("sites is empty: give at least one site.")
    return flat
