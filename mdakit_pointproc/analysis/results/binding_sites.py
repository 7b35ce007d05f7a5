"""Binding sites: communities of the sites of a `SiteResidence`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from ...core.display import Column, Drawing, Listing, estimate_columns, listed, say
from ...core.estimate import Estimate
from ...core.findings import Finding, Verdict, merge_alike, worst
from ...core.inputs import check_count
from ...core.tables import Table, plain
from ...estimators.binding.checks import of_community
from ...estimators.binding.communities import communities
from ...estimators.periods import union_of
from ...estimators.residence import by_lifetime, decompose
from ...estimators.residence.options import Options
from ...estimators.residence.visits import find_visits
from .common import AnalysisResults
from .residence import Occupancy, SiteResidenceResults

_PAPER = (
    "W. Song et al., PyLipID: A Python Package for Analysis of Protein-Lipid Interactions from "
    "Molecular Dynamics Simulations, J. Chem. Theory Comput. 2022, doi:10.1021/acs.jctc.1c00708"
)
_NO_SITES = (
    "No binding site was found: too few residues touch one guest at the same time. Use a site for "
    "each residue, and check the guests and the cutoffs."
)


@dataclass(frozen=True, kw_only=True)
class LongestVisit:
    """The longest visit to a binding site, complete or not.

    Attributes
    ----------
    guest : int
        The guest's id, which is its residue index; -1 if a replica has no visit.
    frame : int
        The number in the trajectory of a frame in the middle of the visit.
    time : float
        How long the visit was seen to last, in the unit of the results.
    censored : bool
        Whether it holds a run's first or last frame, and so lasted longer.
    """

    guest: int
    frame: int
    time: float
    censored: bool


def binding_sites_of(results: SiteResidenceResults, min_size: int, seed: int) -> BindingSiteResults:
    """Join the sites of `results` into communities, which are numbered longest-lived first."""
    min_size, seed = check_count(min_size, "min_size", least=2), check_count(seed, "seed")
    names, stays = list(results.stays), list(results.stays.values())
    n_guests = results.get("n_guests") or len(np.unique(np.concatenate([s.guest for s in stays])))
    found = communities(stays, n_guests, min_size, seed)
    joined = [union_of([stays[member] for member in each.members]) for each in found]

    def built(order: list[int]) -> BindingSiteResults:
        chosen = {f"site {number}": place for number, place in enumerate(order, start=1)}
        members = {site: tuple(names[m] for m in found[i].members) for site, i in chosen.items()}
        findings = {
            site: (
                *dict.fromkeys(f for name in own for f in results.findings.get(name, ())),
                *of_community(found[chosen[site]].stability),
            )
            for site, own in members.items()
        }
        own = {
            "occupancy": Occupancy({site: joined[place] for site, place in chosen.items()}),
            "members": members,
            "stability": {site: found[place].stability for site, place in chosen.items()},
            "rules": {site: f"Any of {listed(own)}" for site, own in members.items()},
            "member_rule": results.context()[-1],
            "findings": findings,
            "structure": _structure(results.structure, members),
            "own_guests": {},
            "settings": results.settings | {"vacancies": "end", "pool": None},
        }
        return BindingSiteResults(results.data | own)

    unranked = built(list(range(len(found))))
    stats = SiteResidenceResults._estimate(unranked, **unranked.settings)["stats"]
    return built([list(stats).index(site) for site in by_lifetime(stats)]).reestimate()


def _structure(structure: Any, members: dict[str, tuple[str, ...]]) -> Any:
    if structure is None or not members:
        return None
    atoms = {
        site: np.unique(np.concatenate([structure.site_atoms[name] for name in own]))
        for site, own in members.items()
    }
    return replace(structure, site_atoms=atoms, site_weights={})


class BindingSiteResults(SiteResidenceResults):
    """The results of `binding_sites`: `SiteResidenceResults` whose sites are communities.

    Attributes
    ----------
    members : dict of str to tuple of str
        The sites that each community joins. A guest is in it while it is in any of them.
    stability : dict of str to float
        How well the community recurs in the worse half of the frames: the members shared with
        the most similar one there, over the members of either.
    components : dict of str to Decomposition
        From `decompose`.
    slowest : dict of str to Estimate
        The longest time of these components.
    longest : dict of str to LongestVisit
        The guest and a frame of the longest visit, for `SiteResidence.write_pose`.
    """

    title: ClassVar[str] = "Binding sites"

    def _estimate(self, **settings: Any) -> dict[str, Any]:
        estimates = super()._estimate(**settings)
        components = {site: decompose(stats) for site, stats in estimates["stats"].items()}
        return estimates | {
            "components": components,
            "slowest": {site: each.slowest for site, each in components.items()},
            "longest": {site: self._longest(site, settings["tolerance"]) for site in self.stays},
        }

    def _longest(self, site: str, tolerance: int) -> LongestVisit:
        stays = self.stays[site]
        visits = find_visits(stays, Options(self._step, "end", tolerance))[0]
        if not len(visits.guest):
            return LongestVisit(guest=-1, frame=-1, time=0.0, censored=False)
        row = int(np.argmax(visits.stop - visits.start))
        guest, start, stop = visits.guest[row], visits.start[row], visits.stop[row]
        # With a tolerance, the guest may be away in the very middle.
        within = (stays.guest == guest) & (stays.start >= start) & (stays.stop <= stop)
        stay = np.argmax(within * (stays.stop - stays.start))
        return LongestVisit(
            guest=int(guest),
            frame=int(self.frames[(stays.start[stay] + stays.stop[stay]) // 2]),
            time=float(self.dt * (stop - start)),
            censored=bool(visits.cut_start[row] or visits.cut_stop[row]),
        )

    def _findings(self) -> list[Finding]:
        if not self.stays:
            return [Finding("insufficient", _NO_SITES)]
        fits = {
            site: [
                each._replace(about=("slowest",))
                for each in own.graded_notes()
                if each.verdict != "ok" and each.note not in self.stats[site].notes
            ]
            for site, own in self.components.items()
        }
        return super()._findings() + merge_alike(fits, "sites")

    def _verdicts(self) -> dict[str, Verdict]:
        slowest = worst(map(self._on_slowest, self.stays)) if self.stays else "insufficient"
        return super()._verdicts() | {"slowest": slowest}

    def _on_slowest(self, site: str) -> Verdict:
        return self.components[site].verdicts["slowest"]

    @property
    def estimated(self) -> bool:
        """Whether the estimates were made, though there may be no site."""
        return "stats" in self

    def graded_notes(self) -> list[Finding]:
        """Return the notes, each with the verdict that it allows."""
        return self._findings()

    def answer(self) -> str:
        """Return the longest-lived binding site as a sentence."""
        if not self.stays:
            return "No binding site was found."
        site, count = next(iter(self.parts())), len(self.stays)
        lifetime = say(self.stats[site].lifetime, self.unit)
        return (
            f"The residues form {count} binding site{'s' * (count > 1)}. Guests stay longest in "
            f"{site}, of {len(self.members[site])} residues: {lifetime} on average."
        )

    def context(self) -> list[str]:
        """Return sentences that say what was analysed."""
        patches = (
            "Plain surface forms communities too: only a long lifetime marks specific binding."
        )
        return [*AnalysisResults.context(self), self.member_rule, *[patches] * bool(self.stays)]

    def listings(self) -> list[Listing]:
        """Return the times and the members of each binding site, longest-lived first."""
        if not self.stays:
            return []
        columns = [
            Column("site"),
            Column("verdict"),
            Column("lifetime", self.unit, "the mean length of a visit"),
            Column("slowest", self.unit, "the longest decay time of the survival curve"),
            Column("guests", "", "the mean number of guests in the site"),
            Column("visits", "", "complete visits"),
            Column("longest", self.unit, "the longest visit"),
            Column("frame", "", "a frame in the middle of that visit"),
            Column("guest", "", "the residue index of its guest"),
        ]
        rows, members = [], []
        for site in self.parts():
            stats, longest = self.stats[site], self.longest[site]
            verdict = worst([stats.verdicts["lifetime"], self._on_slowest(site)])
            time = Estimate(low=longest.time, high=np.inf) if longest.censored else longest.time
            times = stats.lifetime, self.slowest[site], stats.occupancy, stats.n_visits
            rows.append((site, verdict, *times, time, str(longest.frame), str(longest.guest)))
            members.append((site, " ".join(self.members[site])))
        return [
            Listing(self.title, columns, rows, items="sites"),
            Listing("Their residues", (), members, items="sites"),
            *(each._replace(title="Residence times", detail=True) for each in super().listings()),
        ]

    def figures(self, thorough: bool = False) -> list[Drawing]:
        """Return the binding sites by lifetime, and the curves of those that rank first."""
        return super().figures(thorough) if self.stays else []

    def exports(self) -> dict[str, Callable[[Path], Any]]:
        """Return the writer of "sites.pdb", if there is a structure."""
        return super().exports() if self.stays else {}

    def papers(self) -> list[str]:
        """Return the papers to cite."""
        return [_PAPER, *super().papers()]

    def tables(self) -> dict[str, Table]:
        """Return the tables of the residence times, and "binding_sites" with a row for each."""
        sites = list(self.parts())
        longest = [self.longest[site] for site in sites]
        table = {
            "site": sites,
            "members": [" ".join(self.members[site]) for site in sites],
            "stability": [self.stability[site] for site in sites],
            **estimate_columns("slowest", [self.slowest[site] for site in sites], self.unit),
            "slowest verdict": [self._on_slowest(site) for site in sites],
            f"longest ({self.unit})": [visit.time for visit in longest],
            **{n: [getattr(visit, n) for visit in longest] for n in ("censored", "frame", "guest")},
        }
        return (super().tables() if sites else {}) | {"binding_sites": table}

    def _estimates_as_dict(self) -> dict[str, Any]:
        names = ("members", "stability", "slowest", "longest")
        return super()._estimates_as_dict() | {name: plain(self[name]) for name in names}
