"""A file with a row for each run: when it ended, whether with the event, and its group."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .columns import find_columns, only_column
from .names import is_counter_name, known_unit, plain, split_unit
from .reader import read_table
from .table import SeriesError

_EVENTS = ("escaped", "event", "observed")
_NOT_TIMES = (*_EVENTS, "censored", "group", "run", "replica", "id", "seed")


class RunEnds(NamedTuple):
    """The columns that were found, and the unit that the heading of the times states."""

    times: Any
    escaped: Any
    groups: Any
    time_unit: str


def read_run_ends(file: str, column: str | int | None, escaped: Any, groups: Any) -> RunEnds:
    """Read the times. `escaped` and `groups` may name columns, and otherwise pass through."""
    table = read_table(file)
    names = [plain(each.name) for each in table.columns]
    every = list(range(len(names)))
    used: list[int] = []

    def values(key: Any, usual: tuple[str, ...] = ()) -> Any:
        if key is None:
            key = next((names.index(name) + 1 for name in usual if name in names), None)
        if not isinstance(key, str | int):
            return key
        used.append(find_columns(table, key, every)[0])
        if fault := table.columns[used[-1]].fault:
            raise SeriesError(fault)
        return table.columns[used[-1]].values

    escaped, groups = values(escaped, _EVENTS), values(groups, ("group",))
    if escaped is None and "censored" in names:
        escaped = 1 - values("censored")
    if column is None:
        others = [n for n in every if n not in used and names[n] not in _NOT_TIMES]
        others = [n for n in others if not is_counter_name(names[n])]
        filled = [n for n in others if not np.isnan(table.columns[n].values).all()]
        column = only_column(table, filled or others) + 1
    times = values(column)
    return RunEnds(times, escaped, groups, known_unit(split_unit(names[used[-1]])[1]))
