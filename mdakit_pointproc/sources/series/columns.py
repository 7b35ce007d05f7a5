"""Which column of a table is its clock, and which are the data that the user wants."""

from __future__ import annotations

import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.units import PICOSECONDS
from ..time.regularity import measure_regularity
from .names import SIMULATION_UNITS, is_counter_name, is_time_name, is_wall_clock, plain, split_unit
from .table import Column, SeriesError, Table

_MOST_LISTED = 12


@dataclass(frozen=True)
class OrderColumn:
    """A column that puts the rows in order."""

    column: Column
    #: False for frame or step numbers.
    is_time: bool
    unit: str = ""


@dataclass(frozen=True)
class UsedColumns:
    """The part of one file that is used."""

    table: Table
    axis: OrderColumn | None
    chosen: list[Column]
    chosen_names: tuple[str, ...]
    data_names: tuple[str, ...]
    notes: list[str]


def select(table: Table, wanted: Sequence[str | int] | None) -> UsedColumns:
    """Choose the `wanted` columns, or the only data column if that is None."""
    columns = table.columns
    if not len(columns[0].values):
        raise SeriesError(f"{table.file} has no complete row of numbers.")
    # A stray line of text shows in the first column, even if the rest of it reads as numbers.
    if columns[0].fault and _has_numbers(columns[0]):
        raise SeriesError(columns[0].fault)
    axes = {index: axis for index, column in enumerate(columns) if (axis := _named_axis(column))}
    wall = [index for index, column in enumerate(columns) if is_wall_clock(column.name)]
    if any(axis.unit in SIMULATION_UNITS for axis in axes.values()):
        wall += [index for index, axis in axes.items() if axis.unit == "s"]
        axes = {index: axis for index, axis in axes.items() if index not in wall}
    data = [i for i, each in enumerate(columns) if i not in (*axes, *wall) and _is_data(each)]
    chosen = [index for key in wanted or () for index in find_columns(table, key, data)]
    for index in chosen:
        if index in axes:
            holds = "times" if axes[index].is_time else "frame numbers"
            raise SeriesError(
                f"Column {index + 1} of {table.file} holds {holds}, not data. {_offer(table, data)}"
            )

    notes: list[str] = []
    if len(data) > 1 and data[0] == 0 and 0 not in chosen:
        has_time = any(axis.is_time for axis in axes.values())
        if axis := _unnamed_axis(table, has_time, notes):
            axes[data.pop(0)] = axis
    if wanted is None:
        chosen = [only_column(table, data)]
    axis = _axis_for(chosen[0], axes)
    if wall and not (axis and axis.is_time):
        name = columns[wall[0]].name
        notes.append(f"{name!r} in {table.file} was taken for a wall clock, so it sets no dt.")
    _check_usable(table, chosen, axis)
    return UsedColumns(
        table,
        axis,
        [columns[index] for index in chosen],
        tuple(_label(table, index) for index in chosen),
        tuple(_label(table, index) for index in data),
        notes,
    )


def _label(table: Table, index: int) -> str:
    return table.columns[index].name or f"column {index + 1}"


def _has_numbers(column: Column) -> bool:
    return not (np.isnan(column.values[0]) and np.isnan(column.values).all())


def _is_data(column: Column) -> bool:
    return _has_numbers(column) or bool(column.name and not column.fault)


def _named_axis(column: Column) -> OrderColumn | None:
    if not _has_numbers(column):  # Such as the time of day.
        return None
    if is_time_name(column.name):
        return OrderColumn(column, True, split_unit(column.name)[1])
    # A "step" or an "index" can also be a measurement or a label.
    if is_counter_name(column.name) and ("frame" in plain(column.name) or _rises_evenly(column)):
        return OrderColumn(column, False)
    return None


def _unnamed_axis(table: Table, has_time: bool, notes: list[str]) -> OrderColumn | None:
    """Take an evenly rising first column as the clock, unless its name says otherwise."""
    column = table.columns[0]
    quantity, unit = split_unit(column.name)
    unit = unit if unit in PICOSECONDS else ""
    if table.has_header and not (unit or quantity in ("", "t")):
        return None
    if len(column.values) != len(table.columns[1].values) or not _rises_evenly(column):
        return None
    if has_time:
        return OrderColumn(column, False)
    counts = not unit and quantity != "t" and _counts_rows(column.values)
    notes.append(
        f"The first column of {table.file} rises evenly, so it was taken as "
        f"{'frame numbers' if counts else 'time'}. If it is data, choose it as column 1."
    )
    return OrderColumn(column, not counts, unit)


def _counts_rows(values: NDArray[Any]) -> bool:
    return bool(np.median(np.diff(values[:1000])) == 1 and float(values[0]).is_integer())


def _rises_evenly(column: Column) -> bool:
    """Say whether the column rises by one step, but for a few gaps and restarts."""
    values = column.values
    if len(values) < 3 or not np.isfinite(values).all() or np.mean(values[1:] > values[:-1]) < 0.75:
        return False
    regularity = measure_regularity(values, column.resolution)
    return (
        regularity.step > 0
        and not regularity.erratic
        and len(regularity.breaks) <= 0.2 * len(values)
    )


def find_columns(table: Table, key: str | int, data: list[int]) -> list[int]:
    """Return the index of a column, or those of all columns of a named 2-D array."""
    if isinstance(key, numbers.Integral):
        if 1 <= int(key) <= len(table.columns):
            return [int(key) - 1]
        raise SeriesError(f"{table.file} has no column {key}. {_offer(table, data)}")
    name = str(key)
    if group := [i for i, column in enumerate(table.columns) if name and column.group == name]:
        return group
    labels = [_label(table, index) for index in range(len(table.columns))]
    for form in (str, plain, lambda label: split_unit(label)[0]):
        sought = name if form is str else plain(name)
        matches = [index for index, label in enumerate(labels) if form(label) == sought]
        if len(matches) == 1:
            return matches
        if matches:
            raise SeriesError(
                f"{table.file} has several columns called {name!r}. {_offer(table, matches)}"
            )
    if name.strip().isdecimal():
        return find_columns(table, int(name), data)
    raise SeriesError(f"{table.file} has no column {name!r}. {_offer(table, data)}")


def _offer(table: Table, indices: list[int]) -> str:
    if not indices:
        return "It has no data columns."
    listed = [
        f"{index + 1} ({name})" if (name := table.columns[index].name) else str(index + 1)
        for index in indices[:_MOST_LISTED]
    ]
    more = f" and {len(indices) - len(listed)} more" if len(indices) > len(listed) else ""
    return (
        "Choose with column (--column), by name or by number counted from 1: "
        f"{', '.join(listed)}{more}."
    )


def only_column(table: Table, data: list[int]) -> int:
    """Return the one column among `data`, or say which there are."""
    if len(data) == 1:
        return data[0]
    if data:
        raise SeriesError(f"{table.file} has {len(data)} data columns. {_offer(table, data)}")
    names = ", ".join(_label(table, index) for index in range(len(table.columns))[:_MOST_LISTED])
    fault = next((column.fault for column in table.columns if column.fault), "")
    raise SeriesError(fault or f"{table.file} has no data in its columns: {names}.")


def _axis_for(index: int, axes: dict[int, OrderColumn]) -> OrderColumn | None:
    """Prefer times to counters, and among tables side by side the nearest to the left."""
    ranked = sorted(axes, key=lambda i: (not axes[i].is_time, i > index, abs(i - index)))
    return axes[ranked[0]] if ranked else None


def _check_usable(table: Table, chosen: list[int], axis: OrderColumn | None) -> None:
    used = [table.columns[index] for index in chosen] + ([axis.column] if axis else [])
    for column in used:
        if column.fault:
            raise SeriesError(column.fault)
    if len({len(column.values) for column in used}) > 1:
        lengths = ", ".join(f"{column.name} has {len(column.values)}" for column in used)
        raise SeriesError(f"The arrays in {table.file} differ in length: {lengths}.")
    if not any(_has_numbers(table.columns[index]) for index in chosen):
        raise SeriesError(f"{table.file} has only missing values in {_label(table, chosen[0])}.")
