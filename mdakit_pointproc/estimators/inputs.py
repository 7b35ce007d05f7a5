"""The one place where the arguments of the array functions are checked."""

from __future__ import annotations

import math
import numbers
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

#: One array, or a list of arrays for independent runs.
Series = Any

_LARGEST_EXACT_FLOAT = 2.0**53
_FRAME_BY_FRAME = (np.digitize, np.where, np.select, np.isin, np.round, np.nan_to_num, np.copy)


class InputWarning(UserWarning):
    """The input was usable, but something had to be assumed or left out."""


class JoinedRuns(np.ndarray):
    """Per-frame values of several runs, end to end, that remember where each run ends.

    An analysis of several runs returns its series as this array, so that an array function
    counts nothing across two runs. Copies, arithmetic, `np.where` and `np.digitize` keep
    `run_lengths`.
    """

    run_lengths: tuple[int, ...] | None = None

    def _like(self, array: Any) -> Any:
        if self.run_lengths is None or array.shape[:1] != self.shape[:1]:
            return np.asarray(array)
        return join_runs(array, self.run_lengths)

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array[()] if array.ndim == 0 else self._like(array)

    def __array_function__(self, func: Any, types: Any, args: Any, kwargs: Any) -> Any:
        result = super().__array_function__(func, types, args, kwargs)
        return (
            self._like(result) if func in _FRAME_BY_FRAME and hasattr(result, "shape") else result
        )

    def __getitem__(self, key: Any) -> Any:
        part = np.asarray(self)[key]
        rows = key[0] if isinstance(key, tuple) and key else key
        return self._like(part) if isinstance(rows, slice) and rows == slice(None) else part

    def __reduce__(self) -> Any:
        return join_runs, (np.asarray(self), self.run_lengths or ())

    def __deepcopy__(self, memo: Any) -> Any:
        return self.copy()

    def __copy__(self) -> Any:
        return self.copy()

    def copy(self, *args: Any, **kwargs: Any) -> Any:
        """Return a copy with the same runs."""
        return self._like(np.asarray(self).copy(*args, **kwargs))

    def astype(self, *args: Any, **kwargs: Any) -> Any:
        """Return a copy of another type with the same runs."""
        return self._like(np.asarray(self).astype(*args, **kwargs))


def join_runs(values: NDArray[Any], run_lengths: Sequence[int]) -> NDArray[Any]:
    """Mark `values` as runs of the given lengths; a single run stays a plain array."""
    if len(run_lengths) < 2:
        return np.asarray(values)
    joined = np.asarray(values).view(JoinedRuns)
    joined.run_lengths = tuple(int(length) for length in run_lengths)
    return joined


def split_runs(values: NDArray[Any], run_lengths: Sequence[int]) -> list[NDArray[Any]]:
    """Cut per-frame values into one view for each run."""
    return np.split(np.asarray(values), np.cumsum(run_lengths)[:-1])


def as_runs(data: Series, name: str, *, columns: bool = False) -> list[NDArray[Any]]:
    """Return `data` as a list of numeric arrays, one for each run, without copying.

    A list or tuple of sequences is a list of runs, and anything else is one run. Runs are 1-D,
    or also 2-D if `columns` is true. Masked values become NaN.
    """
    if isinstance(getattr(data, "run_lengths", None), tuple):
        data = split_runs(data, data.run_lengths)
    is_list = isinstance(data, list | tuple) or getattr(data, "dtype", None) == np.dtype(object)
    several = is_list and hasattr(next(iter(data), None), "__len__")
    if several and any(getattr(run, "run_lengths", None) for run in data):
        data = [part for run in data for part in as_runs(run, name, columns=columns)]
    runs = [_as_run(run, name, columns) for run in (data if several else [data])]
    if not any(len(run) for run in runs):
        raise ValueError(f"{name} is empty: there are no frames to analyse.")
    return runs


def _as_run(run: Any, name: str, columns: bool) -> NDArray[Any]:
    if isinstance(run, np.ma.MaskedArray):
        run = np.ma.filled(run.astype(float), np.nan)
    try:
        array = np.asarray(run)
    except ValueError as error:
        raise ValueError(f"{name} must be one array, or a list with one for each run.") from error
    if array.dtype.kind not in "biuf":
        found = "text" if array.dtype.kind in "US" else f"{array.dtype} ({type(run).__name__})"
        raise TypeError(f"{name} must hold numbers, not {found}.")
    if array.ndim == 2 and array.shape[1] == 1 and not columns:
        return array[:, 0]
    if array.ndim != 1 and not (columns and array.ndim == 2):
        wanted = "(frames,) or (frames, places)" if columns else "(frames,)"
        raise ValueError(
            f"{name} has shape {array.shape}, but a run must have shape {wanted}. "
            "Pass several runs as a list of arrays."
        )
    return array


def as_integer_runs(
    data: Series, name: str, *, columns: bool = False, missing: int | None = -1
) -> list[NDArray[Any]]:
    """Like `as_runs`, for labels: each run has a signed integer type, of any width.

    Whole floats are accepted. NaN becomes `missing`, or is refused if that is None.
    """
    return [_as_integers(run, name, missing) for run in as_runs(data, name, columns=columns)]


def _as_integers(run: NDArray[Any], name: str, missing: int | None) -> NDArray[Any]:
    if run.dtype.kind == "i" and run.dtype.isnative:
        return run
    if run.dtype.kind == "f":
        run = run.astype(np.float64, copy=False)
        if missing is not None:
            run = np.where(np.isnan(run), missing, run)
        bad = (run != np.rint(run)) | (np.abs(run) > _LARGEST_EXACT_FLOAT)
    else:
        bad = run > np.iinfo(np.int64).max
    if bad.any():
        where = np.argwhere(bad)[0]
        raise ValueError(
            f"{name} must hold whole numbers, but frame {where[0]} has {run[tuple(where)]}."
        )
    return run.astype(np.int64)


def check_positive(value: Any, name: str) -> float:
    """Return `value` as a float if it is a finite number above zero."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}.")
    if not (math.isfinite(value) and float(value) > 0):
        raise ValueError(f"{name} must be finite and above zero, not {value}.")
    return float(value)


def check_count(value: Any, name: str, *, least: int = 0, most: int | None = None) -> int:
    """Return `value` as an int if it is a whole number from `least` to `most`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a whole number, not {value!r}.")
    if not float(value).is_integer():
        raise ValueError(f"{name} must be a whole number, not {value}.")
    count = int(value)  # type: ignore[call-overload]
    if count < least:
        raise ValueError(f"{name} must be at least {least}, not {count}.")
    if most is not None and count > most:
        raise ValueError(f"{name} must be at most {most:,}, not {count:,}.")
    return count


def check_choice(value: Any, name: str, choices: Collection[str]) -> Any:
    """Return `value` if it is one of `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")
    return value


def check_unit(time_unit: Any) -> str:
    """Return `time_unit` if it is text."""
    if not isinstance(time_unit, str):
        raise TypeError(f"time_unit must be text, such as 'ps', not {time_unit!r}.")
    return time_unit
