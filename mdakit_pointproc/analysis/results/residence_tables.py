"""The tables of `SiteResidenceResults`, for programs and for people."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ...core.display import Cell, Column, Listing
from ...core.tables import Table, stack_tables
from ...estimators.residence import ResidenceStats
from ...estimators.residence.log import Log
from ...estimators.residence.results import visit_tables

_MOST_LAGS = 200


def tables_of(results: Any) -> dict[str, Table]:
    """Return what `SiteResidenceResults.tables` does."""
    parts = results.parts()
    tables = {
        "summary": _summary(list(parts), list(parts.values()), results.unit),
        **visit_tables(stack_tables("site", {n: _visits(results, parts[n]) for n in parts})),
        "curves": stack_tables("site", {name: _curves(parts[name]) for name in parts}),
    }
    split = [(n, *pair) for n in parts for pair in results.by_state.get(n, {}).items()]
    if split:
        names, states, stats = map(list, zip(*split, strict=True))
        tables["by_state"] = {"site": names, "state": states} | _summary(names, stats, results.unit)
    if pools := results.get("pools"):
        tables["pooled"] = _summary(list(pools), list(pools.values()), results.unit) | {
            "n_sites": [len(pool.sites) for pool in pools.values()],
            "p_alike": [pool.p_alike for pool in pools.values()],
        }
        tables["pooled_curves"] = stack_tables("site", {n: _curves(pools[n]) for n in pools})
    return tables


def _rows(results: Any, stats: Mapping[str, Any]) -> Iterator[tuple[str, ResidenceStats]]:
    for name, own in stats.items():
        yield name, own
        split = {} if own.sites else results.by_state.get(name, {})
        yield from ((f"  state {state}", part) for state, part in split.items())


def overview_of(results: Any) -> list[list[str]]:
    """Return what `SiteResidenceResults.overview` does."""
    times = ResidenceStats.judged
    columns = [*map(Column, ("site", "verdict")), *(Column(name, results.unit) for name in times)]
    rows = [
        (name, stats.verdict, *(getattr(stats, time) for time in times), *stats.row()[4:])
        for name, stats in _rows(results, results.parts())
    ]
    counts = map(Column, ("guests", "visits", "censored"))
    return Listing(results.title, [*columns, *counts], rows).cells()


def listings_of(results: Any) -> list[Listing]:
    """Return what `SiteResidenceResults.listings` does."""
    parts: dict[str, Any] = results.parts()
    listings: list[Listing] = []
    for items, stats in (("pools", results.get("pools", {})), ("sites", parts)):
        if occupied := {name: own for name, own in stats.items() if own.occupancy > 0}:
            columns = [Column(items[:-1]), *next(iter(occupied.values())).columns()]
            rows: list[tuple[Cell, ...]] = [(n, *own.row()) for n, own in _rows(results, occupied)]
            title = f"{results.title} of the {items}" + ", longest-lived first" * (len(rows) > 1)
            listings.append(Listing(title, columns, rows, items, detail=bool(listings)))
    columns = [
        Column("site"),
        Column("definition", "", "The site's kind, atoms and settings; lengths are in Å."),
        Column("notes", "", "What is weak about this site's numbers, and what would help."),
    ]
    shared = {finding.note for finding in results._input_findings}
    rows = [
        (name, results.rules.get(name, ""), " ".join(n for n in stats.notes if n not in shared))
        for name, stats in parts.items()
    ]
    return [*listings, Listing("Definitions and notes", columns, rows, "sites", detail=True)]


def _summary(names: list[str], stats: Sequence[ResidenceStats], unit: str) -> Table:
    table: Table = {"site": names, "verdict": [s.verdict for s in stats]}
    for name in ResidenceStats.judged:
        for part in ("value", "stderr", "low", "high"):
            heading = name if part == "value" else f"{name} {part}"
            table[f"{heading} ({unit})"] = [getattr(getattr(s, name), part) for s in stats]
    for name in ("occupancy", "n_visits", "n_censored"):
        table[name] = [getattr(s, name) for s in stats]
    table["notes"] = [" ".join(s.notes) for s in stats]
    return table | {f"{n} verdict": [s.verdicts[n] for s in stats] for n in ResidenceStats.judged}


def _visits(results: Any, stats: ResidenceStats) -> Table:
    """Add to a site's visits what only the analysis knows: residues, frames and clocks."""
    table = stats._visits_table()
    if stats._log is None:
        return table
    log, lengths = Log(*stats._log), np.array(results.run_lengths)
    first = (lengths.cumsum() - lengths)[log.run] + log.arrival
    if (times := results.get("frame_times")) is not None:
        table[f"start ({stats.unit})"] = times[first]
    table["start frame"] = results.frames[first]
    if residues := results.get("guest_residues"):
        row = residues["id"].searchsorted(log.guest)
        table |= {name: residues[name][row] for name in ("resname", "resid")}
    return table


def _curves(stats: ResidenceStats) -> Table:
    curves = {f"time ({stats.unit})": stats.time, **stats._curves._asdict()}
    if len(stats.time) <= _MOST_LAGS:
        return curves
    rows = np.unique(np.geomspace(1, len(stats.time), _MOST_LAGS).round().astype(int)) - 1
    return {name: column[rows] for name, column in curves.items()}
