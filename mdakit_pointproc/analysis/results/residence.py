"""The results of `SiteResidence`."""

from __future__ import annotations

import html
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ...estimators.residence import (
    ResidenceStats,
    Stays,
    ToleranceScan,
    by_lifetime,
    residence_by_state,
    residence_stats,
    tolerance_scan,
)
from ...estimators.result import Result, Table, Verdict, stack_tables, worst
from ...estimators.units import format_number
from .common import AnalysisResults

_TIMES = ("tau_r", "tau_s", "lifetime")
# With more sites than this, their own notes would bury the table.
_MOST_SITES_WITH_NOTES = 8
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


class ResidenceResults(AnalysisResults):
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
    defaults: ClassVar[dict[str, Any]] = {
        "vacancies": None,
        "tolerance": 0,
        "min_frames": 1,
        "states": None,
        "assign": "majority",
    }

    @classmethod
    def _try_out(cls, settings: dict[str, Any]) -> None:
        residence_by_state([0], [0], **{k: v for k, v in settings.items() if k != "states"})

    @property
    def stays(self) -> dict[str, Stays]:
        """Each site's occupancy as runs, which the array functions take as it is."""
        return self.occupancy.stays

    def _estimate(self, **settings: Any) -> dict[str, Any]:
        states, assign = settings.pop("states"), settings.pop("assign")
        settings |= self._timing
        stats, by_state = {}, {}
        for name, stays in self.stays.items():
            findings = self.findings.get(name, ())
            stats[name] = self._noted(residence_stats(stays, **settings), findings)
            if states is not None:
                split = residence_by_state(stays, states, assign=assign, **settings)
                by_state[name] = {s: self._noted(part, findings) for s, part in split.items()}
        return {"stats": stats, "by_state": by_state}

    def tolerance_scan(self, site: str, **options: Any) -> ToleranceScan:
        """Return `tolerance_scan` of one site, with its options."""
        own = {name: self.settings[name] for name in ("vacancies", "min_frames")}
        return tolerance_scan(self.stays[site], **own | self._timing | options)

    def _judge(self) -> tuple[Verdict, tuple[str, ...]]:
        notes = list(self.input_notes)
        if len(self.stats) <= _MOST_SITES_WITH_NOTES:
            for name, stats in self.stats.items():
                notes += [f"{name}: {n}" for n in stats.notes if n not in self.input_notes]
        else:
            counts = Counter(stats.verdict for stats in self.stats.values())
            tally = ", ".join(f"{count} {verdict}" for verdict, count in sorted(counts.items()))
            notes.append(
                f"Of the {len(self.stats)} sites: {tally}. Each has its own notes, in "
                "stats[name].notes, the report and the JSON."
            )
        return worst(stats.verdict for stats in self.stats.values()), tuple(notes)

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
        times = [f"{name} ({self.unit})" for name in _TIMES]
        rows = [["site", "verdict", *times, "guests", "visits", "censored"]]
        for name, state, stats in self._rows():
            counts = format_number(stats.occupancy, 3), stats.n_visits, stats.n_censored
            cells = stats.verdict, *(getattr(stats, time) for time in _TIMES), *counts
            rows.append([name if state is None else f"  state {state}", *map(str, cells)])
        return rows

    def _body(self) -> list[str]:
        rows = self.overview()
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        return [f"{self.title} (95% intervals in brackets)", *lines]

    def _html_body(self) -> str:
        rows = (
            "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in row)
            for number, row in enumerate(self.overview())
            for tag in ["td" if number else "th"]
        )
        return f"<table>{''.join(f'<tr>{row}</tr>' for row in rows)}</table>"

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
