"""The results of `SiteResidence`."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ...core.display import Drawing, Listing, listed, say
from ...core.findings import Finding, merge_alike
from ...core.inputs import check_choice
from ...core.result import Result
from ...core.tables import Table
from ...core.units import TimeStep
from ...estimators.residence import (
    ResidenceStats,
    Stays,
    ToleranceScan,
    by_lifetime,
    decompose,
    residence_by_state,
    residence_stats,
    tolerance_scan,
)
from ...estimators.residence.checks import ENOUGH_VISITS
from ...estimators.residence.means import site_stats
from ...estimators.residence.options import Options
from ...estimators.residence.pooling import pooled_stats
from ...estimators.residence.states import split_visits
from ...geometry.sites.structure import equivalent_sites
from .common import AnalysisResults, defaults_of, kinds_of
from .residence_tables import listings_of, overview_of, tables_of
from .sites_pdb import sites_pdb

if TYPE_CHECKING:
    from ...estimators.binding import BindingRates
    from .binding_sites import BindingSiteResults

POOLS = ("auto", "all", "subunits")
_MOST_SITES_DRAWN, _FEWEST_VISITS_DRAWN = 4, 2
#: Fewer residues than this make no profile along a sequence.
_SHORTEST_SEQUENCE = 10
_MOST_NAMED = 3


@dataclass(frozen=True, eq=False, repr=False)
class Occupancy(Mapping[str, np.ndarray]):
    """Each site's (frames, places) array of guests, built when asked for from its `stays`."""

    stays: dict[str, Stays]

    def __getitem__(self, name: str) -> np.ndarray:
        return self.stays[name].to_array()

    def __iter__(self) -> Iterator[str]:
        return iter(self.stays)

    def __len__(self) -> int:
        return len(self.stays)

    def __repr__(self) -> str:
        return f"<Occupancy of {len(self)} sites>"


class SiteResidenceResults(AnalysisResults):
    """The results of `SiteResidence`, besides what all `AnalysisResults` hold.

    Attributes
    ----------
    stats : dict of str to ResidenceStats
        The statistics of each site, from `residence_stats`.
    by_state : dict of str to dict of int to ResidenceStats
        The same for each state, if `states` was given.
    pools : dict of str to ResidenceStats
        With the setting `pool`, the statistics of each group of equivalent sites.
    occupancy : mapping of str to ndarray
        Each site's guests, (frames, places): residue indices, and -1 for a vacant place.
    guests : str
        What the guests were.
    n_guests : int
        How many there are. This and `volumes` are only in the results of a trajectory.
    volumes : ndarray
        The box's volume in each analysed frame, in Å³; 0 without a box.
    rules : dict of str to str
        Each site's definition.
    findings : dict of str to tuple
        What reading showed about each site, as pairs of a verdict and a note.
    structure : Structure or None
        The first frame without its water, for `write_pdb`.
    """

    title: ClassVar[str] = "Residence times"
    defaults: ClassVar[dict[str, Any]] = (
        defaults_of(residence_stats, "vacancies tolerance min_frames")
        | {"states": None, "pool": None}
        | defaults_of(residence_by_state, "assign")
    )
    _frame_counts = ("tolerance", "min_frames")

    @classmethod
    def _check(cls, settings: dict[str, Any]) -> None:
        if settings["pool"] is not None:
            check_choice(settings["pool"], "pool", POOLS)
        Options(TimeStep(), **{k: v for k, v in settings.items() if k not in ("states", "pool")})

    @property
    def stays(self) -> dict[str, Stays]:
        """Each site's occupancy as runs, which the array functions take as it is."""
        return self.occupancy.stays

    def _estimate(self, **settings: Any) -> dict[str, Any]:
        states, assign, pool = (settings.pop(name) for name in ("states", "assign", "pool"))
        stats, by_state = {}, {}
        empty: dict[Any, Any] = {}
        options = cache(lambda rule: Options(self._step, **settings | {"vacancies": rule}))
        shared = self._input_findings
        for name, stays in self.stays.items():
            findings = [*(Finding(*pair) for pair in self.findings.get(name, ())), *shared]
            rule = self._vacancies(stays)
            if len(stays.guest):
                own = site_stats(stays, options(rule))
            elif (kind := (rule, stays.places)) in empty:
                # Most residues of a membrane protein are never reached, and all fare alike.
                own = empty[kind]
            else:
                own = empty[kind] = site_stats(stays, options(rule))
            stats[name] = own._with_findings(findings) if findings else own
            if states is not None:
                split = split_visits(stays, -1, states, replace(options(rule), assign=assign))
                by_state[name] = {s: part._with_findings(findings) for s, part in split.items()}
        pools = {name: self.pooled(sites) for name, sites in self._groups(pool).items()}
        pools = {name: pools[name] for name in by_lifetime(pools)}
        return {"stats": stats, "by_state": by_state, "pools": pools}

    def _vacancies(self, stays: Stays) -> str | None:
        """Choose by what the guests are. If that is not known, the occupancy decides."""
        if self.settings["vacancies"] or (solvent := self.get("solvent")) is None:
            return self.settings["vacancies"]
        return "skip" if solvent and stays.places == 1 else "end"

    def _groups(self, pool: str | None) -> dict[str, list[str]]:
        if pool is None or not self.stays:
            return {}
        groups, structure = equivalent_sites(self.stays, self.structure), self.structure
        if pool == "auto":
            # Ions are all alike, even if chains repeat their numbers.
            ions = structure is None or all(
                np.count_nonzero(structure.residues == structure.residues[atoms[0]]) == 1
                for atoms in structure.site_atoms.values()
            )
            same = len({re.sub(r"\d", "", name) for name in groups}) == 1
            pool = "all" if len(groups) == len(self.stays) or (ions and same) else "subunits"
        return groups if pool == "subunits" else {"all": list(self.stays)}

    def pooled(self, sites: Iterable[str] | None = None) -> ResidenceStats:
        """Return one answer for equivalent sites, such as all ions of one kind.

        Their visits are taken together. The intervals allow for the guests and the frames that
        the sites share, by blocks of time, and a test says whether they really are alike.

        Parameters
        ----------
        sites : list of str, optional
            Their names. Default: all sites.
        """
        chosen = self.stays if sites is None else [sites] if isinstance(sites, str) else sites
        names = list(dict.fromkeys(chosen))
        if unknown := [name for name in names if name not in self.stays]:
            known = ", ".join(map(repr, list(self.stays)[:_MOST_NAMED]))
            raise ValueError(f"There is no site {unknown[0]!r}; the names begin {known}.")
        if not names:
            raise ValueError("sites is empty: name the sites to pool, or leave it out for all.")
        stays = {name: self.stays[name] for name in names}
        counts = (self.settings[name] for name in self._frame_counts)
        options = Options(self._step, self._vacancies(stays[names[0]]), *counts)
        own = {name: [Finding(*pair) for pair in self.findings.get(name, ())] for name in names}
        return self._noted(pooled_stats(stays, options), merge_alike(own, "sites"))

    def binding(
        self, concentration: float | str | None = None, *, temperature: float | None = None
    ) -> dict[str, BindingRates]:
        """Return `binding_rates` of each site, tightest first. A guest in any site is not free.

        Parameters
        ----------
        concentration : float or str, optional
            That of all guests, in M or as "5mM". Default: from the box's volume in each frame.
        temperature : float, optional
            In K, to show the free energy of binding in kJ/mol.
        """
        from .binding import binding_of

        return binding_of(self, concentration, temperature)

    def binding_sites(self, *, min_size: int = 4, seed: int = 0) -> BindingSiteResults:
        """Join the sites that touch one guest at the same time, as residues do around a lipid.

        Parameters
        ----------
        min_size : int
            The fewest sites in a binding site.
        seed : int
            The seed of the search for communities.
        """
        from .binding_sites import binding_sites_of

        return binding_sites_of(self, min_size, seed)

    def tolerance_scan(self, site: str, **options: Any) -> ToleranceScan:
        """Return `tolerance_scan` of one site, with its options."""
        stats = self.stats[site]
        own = {"vacancies": stats.vacancies, "min_frames": stats.min_frames}
        return tolerance_scan(self.stays[site], **own | self._timing | options)

    def diagnostics(self) -> dict[str, Any]:
        """Return each site's `tolerance_scan`."""
        return {name: self.tolerance_scan(name) for name in self.parts()}

    def parts(self) -> dict[str, Result]:
        """Return the statistics by site, longest-lived first."""
        stats = self.get("stats", {})
        return {name: stats[name] for name in by_lifetime(stats)}

    @property
    def _main(self) -> dict[str, Any]:
        """What the answer is about: the pools if there are any, and otherwise the sites."""
        return self.get("pools") or self.parts()

    @property
    def _items(self) -> str:
        return "pools" if self.get("pools") else "sites"

    def _judged_parts(self) -> list[Result]:
        return list(self._main.values())

    def _findings(self) -> list[Finding]:
        if len(main := self._main) == 1:
            return next(iter(main.values())).graded_notes()
        shared = self._input_findings
        own = {n: [f for f in stats.graded_notes() if f not in shared] for n, stats in main.items()}
        return shared + merge_alike(own, self._items)

    def verdict_line(self) -> str:
        """Return the verdict; for several sites, how many have each."""
        counts = Counter(part.verdict for part in self._judged_parts())
        if len(counts) < 2:
            return super().verdict_line()
        shown = [
            f"{v} for {counts[v]:,}" for v in ("insufficient", "uncertain", "ok") if v in counts
        ]
        return f"{listed(shown)} of the {self._items}"

    def answer(self) -> str:
        """Return where guests stay longest and for how long, or why there is no answer."""
        main = self._main
        occupied = [name for name in main if main[name].occupancy > 0]
        if not occupied:
            return f"No site is ever occupied. {self.get('approach', '')}".strip() * bool(main)
        first = main[occupied[0]]
        if len(main) == 1:
            return f"Pooled over {len(first.sites):,} sites. " * bool(first.sites) + first.answer()
        count = f"{len(occupied):,} of {len(main):,} {self._items} are ever occupied. "
        count *= len(occupied) < len(main)
        lifetime = say(first.lifetime, self.unit)
        tied = [name for name in occupied if main[name].lifetime == first.lifetime]
        if len(tied) > 1:
            return f"{count}{len(tied):,} {self._items} tie for the longest lifetime, {lifetime}."
        return f"{count}Guests stay longest at {occupied[0]}, with a lifetime of {lifetime}."

    def context(self) -> list[str]:
        """Return sentences that say what was analysed, and what counted as a visit."""
        main = self._main
        rules = Counter(stats.vacancies for stats in main.values())
        counted = [stats._rule() for stats in list(main.values())[:1]]
        if len(main) == 1:
            counted = next(iter(main.values())).context()
        elif len(rules) > 1:
            counted = [
                f"Vacant frames are skipped in the {rules['skip']:,} {self._items} for one guest, "
                "and end a visit in the others."
            ]
        kinds = kinds_of(self.rules.values())
        rule = (
            re.sub(r"(?<=\()\w+=None, |, \w+=(None|False)", "", f" Sites: {kinds.pop()}.")
            if len(kinds) == 1
            else ""
        )
        return [
            *super().context(),
            *counted,
            f"Guests: {self.get('guest_summary', self.guests)}.{rule}",
        ]

    def used_settings(self) -> dict[str, Any]:
        """Return the files, frames and options, with what was chosen from the data filled in."""
        rules = sorted({stats.vacancies for stats in self.get("stats", {}).values()})
        return super().used_settings() | {"vacancies": " or ".join(rules)}

    def tables(self) -> dict[str, Table]:
        """Return a "summary" with a row for each site, their "visits" and "curves".

        "all_visits" also has the censored ones. With states there is "by_state", and with pools
        "pooled" and "pooled_curves". The curves have at most 200 lags for each site; its own
        `stats` has them all.
        """
        return tables_of(self)

    def overview(self) -> list[list[str]]:
        """Return a heading and then a row of text for each site, longest-lived first."""
        return overview_of(self)

    def listings(self) -> list[Listing]:
        """Return the pools and the occupied sites, longest-lived first, and every definition."""
        return listings_of(self)

    def figures(self, thorough: bool = False) -> list[Drawing]:
        """Return the sites by lifetime, who is in the first, and those sites' curves."""
        main, drawings = self._main, []
        if len(main) > 1:
            drawings.append(Drawing("residence.sites", main, f"{self._items.title()} by lifetime"))
        residues = self._residue_sites().values()
        if (
            len(residues) >= _SHORTEST_SEQUENCE
            and len({self.structure.resnames[a] for a in residues}) > 1
        ):
            drawings.append(Drawing("residence.sequence", self, "Lifetimes along the sequence"))
        visited = [name for name in main if main[name].n_visits >= _FEWEST_VISITS_DRAWN]
        details = []
        for name in visited[: _MOST_SITES_DRAWN if thorough else 1]:
            shown: list[Result] = [stats := main[name]]
            if thorough and stats.n_visits >= ENOUGH_VISITS:
                shown += [decompose(stats), *([] if stats.sites else [self.tolerance_scan(name)])]
            own = [drawing for result in shown for drawing in result.figures()]
            details += [each._replace(caption=f"{name}: {each.caption}") for each in own]
        timeline = [Drawing("residence.timeline", self, "Who is in the first sites, and when")]
        return [*drawings, *timeline, *details] if drawings else [*details, *timeline]

    def _residue_sites(self) -> dict[str, int]:
        """Return the sites that lie on one residue, each with an atom's row in `structure`."""
        if (structure := self.structure) is None:
            return {}
        return {
            name: int(atoms[0])
            for name, atoms in structure.site_atoms.items()
            if np.ptp(structure.residues[atoms]) == 0
        }

    def exports(self) -> dict[str, Callable[[Path], Any]]:
        """Return the writer of "sites.pdb", if there is a structure."""
        if self.structure is None:
            return {}
        return {"sites.pdb": lambda path: path.write_text(sites_pdb(self))}

    def _estimates_as_dict(self) -> dict[str, Any]:
        return {
            "guests": self.guests,
            "rules": dict(self.rules),
            "stats": super()._estimates_as_dict(),
            "pools": {name: stats.to_dict() for name, stats in self.get("pools", {}).items()},
            "by_state": {
                name: {state: stats.to_dict() for state, stats in split.items()}
                for name, split in self.get("by_state", {}).items()
            },
        }
