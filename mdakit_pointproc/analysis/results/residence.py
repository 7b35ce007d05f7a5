"""The results of `SiteResidence`."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from ...core.display import Column, Drawing, Listing
from ...core.findings import Finding, merge_alike
from ...core.result import Result
from ...core.tables import Table, stack_tables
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
from ...estimators.residence.options import Options
from .common import AnalysisResults, defaults_of
from .sites_pdb import sites_pdb

_TIMES = ("tau_r", "tau_s", "lifetime")
_MOST_SITES_DRAWN = 4
_FEWEST_VISITS_DRAWN = 2
_MOST_LAGS = 200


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
    occupancy : mapping of str to ndarray
        Each site's guests, (frames, places): residue indices, and -1 for a vacant place.
    guests : str
        What the guests were.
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
        | {"states": None}
        | defaults_of(residence_by_state, "assign")
    )
    _frame_counts = ("tolerance", "min_frames")

    @classmethod
    def _check(cls, settings: dict[str, Any]) -> None:
        Options(TimeStep(), **{k: v for k, v in settings.items() if k != "states"})

    @property
    def stays(self) -> dict[str, Stays]:
        """Each site's occupancy as runs, which the array functions take as it is."""
        return self.occupancy.stays

    def _estimate(self, **settings: Any) -> dict[str, Any]:
        states, assign = settings.pop("states"), settings.pop("assign")
        settings |= self._timing
        stats, by_state = {}, {}
        for name, stays in self.stays.items():
            findings = [Finding(*pair) for pair in self.findings.get(name, ())]
            stats[name] = self._noted(residence_stats(stays, **settings), findings)
            if states is not None:
                split = residence_by_state(stays, states, assign=assign, **settings)
                by_state[name] = {s: self._noted(part, findings) for s, part in split.items()}
        return {"stats": stats, "by_state": by_state}

    def tolerance_scan(self, site: str, **options: Any) -> ToleranceScan:
        """Return `tolerance_scan` of one site, with its options."""
        own = {name: self.settings[name] for name in ("vacancies", "min_frames")}
        return tolerance_scan(self.stays[site], **own | self._timing | options)

    def diagnostics(self) -> dict[str, Any]:
        """Return each site's `tolerance_scan`."""
        return {name: self.tolerance_scan(name) for name in self.parts()}

    def _findings(self) -> list[Finding]:
        shared = self._input_findings
        own = {
            name: [each for each in stats.graded_notes() if each not in shared]
            for name, stats in self.parts().items()
        }
        return shared + merge_alike(own, "sites")

    def parts(self) -> dict[str, Result]:
        """Return the statistics by site, longest-lived first."""
        stats = self.get("stats", {})
        return {name: stats[name] for name in by_lifetime(stats)}

    def context(self) -> list[str]:
        """Return sentences that say what was analysed."""
        kinds = {re.sub(r"\((['\"]).*\1, ", "(", rule) for rule in self.rules.values()}
        rule = f" Sites: {kinds.pop()}." if len(kinds) == 1 else ""
        return [*super().context(), f"Guests: {self.guests}.{rule}"]

    def _rows(self) -> Iterator[tuple[str, int | None, ResidenceStats]]:
        for name in self.parts():
            yield name, None, self.stats[name]
            for state, stats in self.by_state.get(name, {}).items():
                yield name, state, stats

    def tables(self) -> dict[str, Table]:
        """Return a "summary" with a row for each site, their "visits" and "curves", and "by_state".

        The curves have at most 200 lags for each site; its own `stats` has them all.
        """
        rows = list(self._rows())
        tables = {"summary": self._table([row for row in rows if row[1] is None])}
        own = {name: stats.tables() for name, stats in self.parts().items()}
        tables["visits"] = stack_tables("site", {name: own[name]["visits"] for name in own})
        curves = {name: _thinned(own[name]["curves"]) for name in own}
        tables["curves"] = stack_tables("site", curves)
        if split := [row for row in rows if row[1] is not None]:
            table = self._table(split)
            tables["by_state"] = {"site": table["site"], "state": [row[1] for row in split]} | table
        return tables

    def _table(self, rows: list[tuple[str, int | None, ResidenceStats]]) -> Table:
        stats = [row[2] for row in rows]
        table: Table = {"site": [row[0] for row in rows], "verdict": [s.verdict for s in stats]}
        for name in _TIMES:
            for part in ("value", "stderr", "low", "high"):
                heading = name if part == "value" else f"{name} {part}"
                table[f"{heading} ({self.unit})"] = [getattr(getattr(s, name), part) for s in stats]
        for name in ("occupancy", "n_visits", "n_censored"):
            table[name] = [getattr(s, name) for s in stats]
        return table | {"notes": [" ".join(s.notes) for s in stats]}

    def overview(self) -> list[list[str]]:
        """Return a heading and then a row of text for each site, longest-lived first."""
        return self.listings()[0].cells()

    def listings(self) -> list[Listing]:
        """Return a row for each site, longest-lived first."""
        columns = [
            Column("site"),
            Column("verdict"),
            *(Column(name, self.unit) for name in _TIMES),
            *map(Column, ("guests", "visits", "censored")),
        ]
        rows = [
            (
                name if state is None else f"  state {state}",
                stats.verdict,
                *(getattr(stats, time) for time in _TIMES),
                *(stats.occupancy, stats.n_visits, stats.n_censored),
            )
            for name, state, stats in self._rows()
        ]
        return [Listing(self.title, columns, rows, items="sites")]

    def figures(self, thorough: bool = False) -> list[Drawing]:
        """Return the sites by lifetime, and the curves of those that rank first."""
        several = len(self.stats) > 1
        drawings = [Drawing("residence.sites", self.stats, "Sites by lifetime")] * several
        visited = [n for n in self.parts() if self.stats[n].n_visits >= _FEWEST_VISITS_DRAWN]
        for name in visited[: _MOST_SITES_DRAWN if thorough else 1]:
            shown: list[Result] = [self.stats[name]]
            if thorough and self.stats[name].n_visits >= ENOUGH_VISITS:
                shown += [decompose(self.stats[name]), self.tolerance_scan(name)]
            own = [drawing for result in shown for drawing in result.figures()]
            drawings += [each._replace(caption=f"{name}: {each.caption}") for each in own]
        return drawings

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
            "by_state": {
                name: {state: stats.to_dict() for state, stats in split.items()}
                for name, split in self.get("by_state", {}).items()
            },
        }


def _thinned(curves: Table) -> Table:
    n_lags = len(curves["q_s"])
    if n_lags <= _MOST_LAGS:
        return curves
    rows = np.unique(np.geomspace(1, n_lags, _MOST_LAGS).round().astype(int)) - 1
    return {name: column[rows] for name, column in curves.items()}
