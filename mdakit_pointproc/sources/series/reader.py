"""`read_series` and what it returns."""

from __future__ import annotations

import numbers
import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.inputs import check_unit
from ...core.runs import join_runs
from ...core.units import Time, as_time, canonical_unit
from .arrays import MAGIC, read_arrays
from .columns import UsedColumns, select
from .decoding import decode, read_bytes
from .names import plain
from .row_times import find_row_times
from .table import SeriesError, Table
from .text import read_text

Path = str | os.PathLike[str]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SeriesData:
    """A series that was read from files.

    Attributes
    ----------
    values : ndarray
        Shape ``(frames,)``, or ``(frames, columns)`` if several columns were chosen. The type is
        int64 if every value is a whole number, and otherwise float64, with NaN where a value is
        missing. Several runs are end to end, and the array remembers where each ends, so pass
        it to the array functions as it is.
    dt : float or None
        Time between frames in `time_unit`, or None if it is not known.
    time_unit : str
        Such as ``"ps"``; empty if it is not known.
    dt_source : str
        Where `dt` comes from, as a short phrase.
    starts : tuple of float
        The time at which each run starts; 0 without a time column.
    chosen : tuple of str
        The name of each column of `values`.
    periods : tuple of float or None
        The period of each, such as 2π for a PLUMED torsion; None if the file gives none.
    columns : tuple of str
        The names of all data columns in the first file.
    notes : tuple of str
        What was left out, split or assumed.
    files : tuple of str
        The files that were read.
    """

    values: NDArray[Any]
    dt: float | None
    time_unit: str
    dt_source: str
    starts: tuple[float, ...]
    chosen: tuple[str, ...]
    periods: tuple[float | None, ...]
    columns: tuple[str, ...]
    notes: tuple[str, ...]
    files: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        """The name of the chosen column, or those of several, joined by commas."""
        return ", ".join(self.chosen)

    @property
    def period(self) -> float | None:
        """The period of the chosen column, or the one that several share; otherwise None."""
        return self.periods[0] if len(set(self.periods)) == 1 else None

    @property
    def run_lengths(self) -> tuple[int, ...]:
        """The number of frames in each run."""
        return getattr(self.values, "run_lengths", None) or (len(self),)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return self.values.astype(dtype or self.values.dtype, copy=bool(copy))

    def __len__(self) -> int:
        return len(self.values)

    def __repr__(self) -> str:
        dt = "not known"
        if self.dt is not None:
            dt = f"{self.dt:g} {self.time_unit}".strip() + f" ({self.dt_source})"
        summary = f"{self.name}: {len(self):,} frames in {len(self.run_lengths)} run(s), dt {dt}"
        return "\n".join([summary, *(f"- {note}" for note in self.notes)])


def read_series(
    path: Path | Iterable[Path],
    column: str | int | Iterable[str | int] | None = None,
    *,
    dt: Time | None = None,
    time_unit: str | None = None,
    replicas: bool | None = None,
) -> SeriesData:
    """Read a series of labels or values from the files of another program.

    Reads GROMACS ``.xvg``, PLUMED ``COLVAR``, cpptraj ``.dat``, CSV, TSV, plain columns, ``.npy``
    and ``.npz``, each also compressed. The content tells the format, not the file's name.
    A time or frame column is checked: what a restart wrote twice is used once, and a gap splits
    the run.

    Parameters
    ----------
    path : path or list of paths
        One file, or several that are replicas or consecutive pieces of one run.
    column : str, int or list of those, optional
        A name, or a number counted from 1 with the time column included, as in awk, gnuplot and
        cpptraj. A list gives values of shape ``(frames, columns)``. Needed if the file has more
        than one data column.
    dt : float or str, optional
        Time between rows, as "2ps", in `time_unit` or else in the unit of the file's time column.
        Overrides that column's spacing.
    time_unit : str, optional
        The unit of the returned `dt`. Times in another stated unit are converted, and times
        without a stated unit are taken to be in this one.
    replicas : bool, optional
        True if the files are independent runs, False if they are pieces of one. By default their
        times decide, and files without times are independent.

    Returns
    -------
    SeriesData
        The values with their time step, and notes on whatever was left out or assumed.

    Raises
    ------
    SeriesError
        If a file is unreadable or ambiguous. This is a `ValueError` that names the file, and
        the line or the columns.
    """
    paths = _as_list(path, (str, os.PathLike), "path", "a file name")
    wanted = None
    if column is not None:
        wanted = _as_list(column, (str, numbers.Integral), "column", "a name or a whole number")
    time_unit = "" if time_unit is None else check_unit(time_unit)
    if dt is not None:
        dt, time_unit = as_time(dt, time_unit, "dt")
    if not isinstance(replicas, bool | np.bool_ | None):
        raise TypeError(f"replicas must be True, False or None, not {replicas!r}.")
    replicas = None if replicas is None else bool(replicas)

    tables = (read_table(os.fspath(file)) for file in paths)
    data = series_of(tables, wanted, dt, canonical_unit(time_unit), replicas)
    lone = data.values.shape[1] == 1 and isinstance(column, str | numbers.Integral | None)
    return replace(data, values=data.values[:, 0]) if lone else data


def series_of(
    tables: Iterable[Table],
    wanted: list[Any] | None,
    dt: float | None,
    time_unit: str,
    replicas: bool | None,
) -> SeriesData:
    """Return the `wanted` columns of some tables as values of shape (frames, columns)."""
    # Absurd numbers overflow on their way to being refused.
    with np.errstate(all="ignore"):
        files = [select(table, wanted) for table in tables]
        notes = [note for file in files for note in (*file.table.notes, *file.notes)]
        notes += _compare_columns(files)
        row_times = find_row_times(files, dt, time_unit, replicas)
        values = _stack(files, row_times.keep)
    notes += row_times.notes
    if missing := np.count_nonzero(np.isnan(values)):
        notes.append(f"{missing} value(s) are missing. Nothing is counted across them.")
    origins = (
        np.zeros(len(row_times.run_lengths)) if row_times.origins is None else row_times.origins
    )
    return SeriesData(
        values=join_runs(values, row_times.run_lengths),
        dt=row_times.dt,
        time_unit=row_times.unit,
        dt_source=row_times.source,
        starts=tuple((origins * (row_times.dt or 1)).tolist()),
        chosen=files[0].chosen_names,
        periods=tuple(chosen.period for chosen in files[0].chosen),
        columns=files[0].data_names,
        notes=tuple(notes),
        files=tuple(file.table.file for file in files),
    )


def _as_list(given: Any, kinds: tuple[type, ...], name: str, meaning: str) -> list[Any]:
    several = isinstance(given, Iterable) and not isinstance(given, (*kinds, bytes))
    items = list(given) if several else [given]
    for item in items:
        if isinstance(item, bool) or not isinstance(item, kinds):
            raise TypeError(f"{name} must be {meaning}, or a list of those, not {item!r}.")
    if not items:
        raise ValueError(f"{name} is an empty list.")
    return items


def read_table(file: str) -> Table:
    """Return all columns of one file, in any of the formats."""
    content, cut_off = read_bytes(file)
    if content.startswith(MAGIC):
        return read_arrays(content, file)
    text = decode(content, file)
    del content
    table = read_text(text[: text.rfind("\n") + 1] if cut_off else text, file)
    if cut_off:
        table.notes.append(f"{file} is cut off. The lines before the cut were read.")
    return table


def _compare_columns(files: list[UsedColumns]) -> list[str]:
    """Refuse files that give different numbers of columns, and note differing names."""
    first, notes = files[0], []
    for other in files[1:]:
        if list(map(plain, other.chosen_names)) == list(map(plain, first.chosen_names)):
            continue
        difference = (
            f"{first.table.file} gave {', '.join(first.chosen_names)}, "
            f"but {other.table.file} gave {', '.join(other.chosen_names)}."
        )
        if len(other.chosen) != len(first.chosen):
            raise SeriesError(difference)
        notes.append(f"{difference} Check that they are the same quantity in the same unit.")
    return notes[:1]


def _stack(files: list[UsedColumns], keep: NDArray[np.int64] | None) -> NDArray[Any]:
    """Return the kept rows of all files, as integers if nothing is lost by that."""
    blocks = [[column.values for column in file.chosen] for file in files]
    exact = all(values.dtype.kind != "f" for block in blocks for values in block)
    dtype = np.int64 if exact else np.float64
    parts = [np.stack(block, axis=1, dtype=dtype, casting="unsafe") for block in blocks]
    values = parts[0] if len(parts) == 1 else np.concatenate(parts)
    if keep is not None and len(keep) < len(values):
        values = values[keep]
    # The first rows usually settle it.
    if not exact and _are_whole(values[:1000]) and _are_whole(values):
        return values.astype(np.int64)
    return values


def _are_whole(values: NDArray[Any]) -> bool:
    return bool((values == np.rint(values)).all() and np.abs(values).max() < 2.0**53)
