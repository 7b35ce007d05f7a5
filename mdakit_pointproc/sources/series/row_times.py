"""The time between rows, and the runs that the rows of one or more files form."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.units import ASK_FOR_DT, PICOSECONDS
from ..time.joining import EvenRuns, check_order, join_into_runs
from ..time.regularity import measure_regularity, simplest_within
from .columns import OrderColumn, UsedColumns
from .rounding import unrounded_times
from .table import SeriesError

_FIRST_ROWS = 10_000


@dataclass(frozen=True)
class RowTimes:
    """The fields of `SeriesData` that concern time, and the rows to keep (None for all).

    `origins` is that of the `EvenRuns`, if there is a time column.
    """

    dt: float | None
    unit: str
    source: str
    keep: NDArray[np.int64] | None
    run_lengths: tuple[int, ...]
    notes: list[str]
    origins: NDArray[np.float64] | None = None


def find_row_times(
    files: list[UsedColumns], dt: float | None, unit: str, replicas: bool | None
) -> RowTimes:
    """Put the rows of `files` on one time axis; `dt`, `unit` and `replicas` are the user's."""
    axes = [file.axis for file in files if file.axis is not None]
    with_time = [bool(file.axis and file.axis.is_time) for file in files]
    if all(with_time):
        return _from_times(files, axes, dt, unit, replicas)
    if any(with_time) and dt is None:
        has, lacks = (files[with_time.index(flag)].table.file for flag in (True, False))
        raise SeriesError(f"{has} has a time column, but {lacks} has none. {ASK_FOR_DT}")

    notes: list[str] = []
    counted = len(axes) == len(files) and not any(with_time)
    starts = {float(axis.column.values[0]) for axis in axes}
    if len(files) > 1 and replicas is None and (not counted or len(starts) == 1):
        replicas = True
        notes.append(
            f"The {len(files)} files have no times, and were taken as independent runs. If they "
            "are consecutive pieces of one run, say so (replicas=False, --no-replicas)."
        )
    keep = None
    if counted:
        runs = _even_runs(files, axes, [1.0] * len(files), dt, replicas)
        keep, lengths = runs.keep, runs.run_lengths
        notes += [*runs.notes, *_counter_notes(files[0].table.file, axes[0])]
    else:
        lengths = tuple(len(file.chosen[0].values) for file in files)
        if len(files) > 1 and not replicas:
            lengths = (sum(lengths),)
            with _as_series_error():
                notes.append(check_order([file.table.file for file in files]))
        notes += [doubt for file in files for doubt in file.table.doubts]
    if dt is None:
        return RowTimes(None, "", "not known", keep, lengths, notes)
    return RowTimes(dt, unit, "given", keep, lengths, notes)


def _counter_notes(file: str, axis: OrderColumn) -> list[str]:
    step = _first_step(axis)
    if not step > 0 or step == 1:
        return []
    return [
        f"The frame numbers in {file} rise by {step:.6g} a row. They are not taken as times, "
        "and dt is the time from one row to the next."
    ]


def _first_step(axis: OrderColumn) -> float:
    stamps = axis.column.values[:_FIRST_ROWS]
    if not np.isfinite(stamps).all():
        return math.nan
    regularity = measure_regularity(stamps, axis.column.resolution)
    return simplest_within(regularity.step, regularity.error) if regularity.step > 0 else math.nan


def _from_times(
    files: list[UsedColumns],
    axes: list[OrderColumn],
    dt: float | None,
    unit: str,
    replicas: bool | None,
) -> RowTimes:
    first = files[0].table.file
    stated = next((axis.unit for axis in axes if axis.unit), "")
    assumed = not (stated or unit) and all(file.table.from_plumed for file in files)
    unit = unit or stated or ("ps" if assumed else "")
    # The clock works in the files' own unit, so that its messages quote their numbers.
    own = stated or unit
    factors = [_factor(a.unit or own, own, f.table.file) for a, f in zip(axes, files, strict=True)]
    runs = _even_runs(files, axes, factors, dt, replicas)
    notes = list(runs.notes)

    if dt is not None:
        source = "given"
        if own == unit or {own, unit} <= PICOSECONDS.keys():
            step = _first_step(axes[0]) * factors[0] * _factor(own, unit, first)
            if abs(step - dt) > 0.01 * dt:
                spacing, given = (f"{time:.6g} {unit}".strip() for time in (step, dt))
                notes.append(f"The times in {first} are {spacing} apart, but dt is {given}.")
    elif all(len(axis.column.values) < 2 for axis in axes) and max(runs.run_lengths) < 2:
        return RowTimes(None, "", "not known", runs.keep, runs.run_lengths, notes)
    else:
        dt = float(f"{runs.dt * _factor(own, unit, first):.12g}")
        source = "the time column, in PLUMED's default unit" if assumed else "the time column"
        if not unit:
            notes.append(f"{first} does not give the unit of its times. Name it with time_unit.")
        if files[0].table.from_plumed and runs.dt == 1:
            notes.append(
                f"The times in {first} are 1 apart, which is also what plumed driver writes "
                f"without --timestep. If that is so here: {ASK_FOR_DT}"
            )
    return RowTimes(dt, unit, source, runs.keep, runs.run_lengths, notes, runs.origins)


def _factor(unit: str, target: str, file: str) -> float:
    if unit == target:
        return 1.0
    if not {unit, target} <= PICOSECONDS.keys():
        raise SeriesError(
            f"The times in {file} are in {unit!r}, which cannot be converted to {target!r}. "
            f"The known units are {', '.join(PICOSECONDS)}."
        )
    return PICOSECONDS[unit] / PICOSECONDS[target]


def _even_runs(
    files: list[UsedColumns],
    axes: list[OrderColumn],
    factors: list[float],
    dt: float | None,
    replicas: bool | None,
) -> EvenRuns:
    names = [file.table.file for file in files]
    n_rows = len(axes[0].column.values)
    if len(files) == 1 and n_rows > _FIRST_ROWS and _steps_alike(axes[0].column.values):
        # The first rows then say it all, and save a third of the time to read a long file.
        start = replace(axes[0].column, values=axes[0].column.values[:_FIRST_ROWS], resolution=0.0)
        runs = _even_runs(files, [replace(axes[0], column=start)], factors, dt, replicas)
        if runs.run_lengths == (_FIRST_ROWS,):
            return replace(runs, keep=np.arange(n_rows), run_lengths=(n_rows,))
    times, resolutions = [], []
    for name, axis, factor in zip(names, axes, factors, strict=True):
        stamps, resolution = unrounded_times(axis.column)
        _refuse_stacked_rows(stamps, resolution, name)
        times.append(stamps if factor == 1 else stamps * factor)
        resolutions.append(resolution * factor)
    with _as_series_error():
        return join_into_runs(
            times, names=names, dt=dt, replicas=replicas, resolution=max(resolutions)
        )


@contextmanager
def _as_series_error() -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise SeriesError(str(error)) from None


def _steps_alike(stamps: NDArray[Any]) -> bool:
    steps = np.diff(stamps.astype(np.float64, copy=False))
    return bool(np.ptp(steps) < 1e-6 * steps[0])


def _refuse_stacked_rows(stamps: NDArray[Any], resolution: float, file: str) -> None:
    """Several rows for each time, such as one per residue, would pass for restarts."""
    repeats = np.flatnonzero(stamps[1:] == stamps[:-1])
    if not max(2, len(stamps) / 4) < len(repeats) < len(stamps) - 1:
        return
    if np.isfinite(stamps).all() and len(measure_regularity(stamps, resolution).breaks) > 2:
        raise SeriesError(
            f"{file} has several rows for each time, first at {stamps[repeats[0]]:.10g}. Give "
            "each series its own column, or print the times with more digits."
        )
