"""Series of one run or several: taking them from the user, and where they join and break."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .inputs import InputWarning
from .types import Integers, Mask

#: One array, or a list of arrays for independent runs.
Series = Any

_LARGEST_EXACT_FLOAT = 2.0**53
# These return a series in which frames have moved, so that the joins are no longer known.
_MOVING_FRAMES = (
    np.append, np.compress, np.concatenate, np.convolve, np.delete, np.diff, np.hstack, np.insert,
    np.pad, np.repeat, np.resize, np.roll, np.take, np.tile, np.vstack,
)  # fmt: skip
_FRAME_BY_FRAME = (
    np.column_stack, np.copy, np.digitize, np.isin, np.linalg.norm, np.nan_to_num, np.round,
    np.select, np.stack, np.unwrap, np.where,
)  # fmt: skip


class JoinedRuns(np.ndarray):
    """Per-frame values of several runs, end to end, that remember where each run ends.

    An analysis of several runs returns its series as this array, so that an array function
    counts nothing across two runs. Copies, arithmetic, slices, strides, masks, `np.concatenate`
    and functions that work frame by frame keep `run_lengths`. After anything else that moves
    frames it is None, and an array function that is given the result warns.
    """

    run_lengths: tuple[int, ...] | None = None

    def __array_finalize__(self, source: Any) -> None:
        if source is not None and source.shape[:1] == self.shape[:1]:
            self.run_lengths = getattr(source, "run_lengths", None)

    def _like(self, array: Any) -> Any:
        if array.shape[:1] != self.shape[:1]:
            return np.asarray(array)
        return _marked(array, self.run_lengths)

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array[()] if array.ndim == 0 else self._like(array)

    def __array_function__(self, func: Any, types: Any, args: Any, kwargs: Any) -> Any:
        result = super().__array_function__(func, types, args, kwargs)
        if not isinstance(result, np.ndarray) or result.ndim == 0:
            return result
        if func in _FRAME_BY_FRAME:
            return self._like(result)
        if func not in _MOVING_FRAMES:
            return result
        if func in (np.concatenate, np.hstack, np.vstack) and args:
            parts = [getattr(part, "run_lengths", np.shape(part)[:1]) for part in args[0]]
            if all(parts) and sum(map(sum, parts)) == len(result):
                return join_runs(result, [length for part in parts for length in part])
            if len(result) == len(self):
                return self._like(result)
        return _marked(result, None)

    def __getitem__(self, key: Any) -> Any:
        part = np.asarray(self)[key]
        rows = key[0] if isinstance(key, tuple) and key else key
        if rows is Ellipsis or (isinstance(rows, slice) and rows == slice(None)):
            return self._like(part) if isinstance(part, np.ndarray) else part
        if not isinstance(rows, slice) and np.ndim(rows) != 1:
            return part
        if self.run_lengths is None:
            return _marked(part, None)
        every = range(len(self))
        if isinstance(rows, slice):
            chosen = np.arange(every[rows].start, every[rows].stop, every[rows].step)
        else:
            chosen = np.arange(len(self))[np.asarray(rows, dtype=None if len(rows) else int)]
        run = np.searchsorted(np.cumsum(self.run_lengths), chosen, side="right")
        _, start, stop = stretches(run, [len(run)])
        return join_runs(part, (stop - start).tolist())

    def __reduce__(self) -> Any:
        return _marked, (np.asarray(self), self.run_lengths)

    def __deepcopy__(self, memo: Any) -> Any:
        return self.copy()


def _marked(values: NDArray[Any], run_lengths: tuple[int, ...] | None) -> JoinedRuns:
    joined = np.asarray(values).view(JoinedRuns)
    joined.run_lengths = run_lengths
    return joined


def join_runs(values: NDArray[Any], run_lengths: Sequence[int]) -> NDArray[Any]:
    """Mark `values` as runs of the given lengths; a single run stays a plain array."""
    if len(run_lengths) < 2:
        return np.asarray(values)
    return _marked(values, tuple(int(length) for length in run_lengths))


def split_runs(values: NDArray[Any], run_lengths: Sequence[int]) -> list[NDArray[Any]]:
    """Cut per-frame values into one view for each run."""
    return np.split(np.asarray(values), np.cumsum(run_lengths)[:-1])


def lengths_after(chosen: Integers, run_lengths: Sequence[int]) -> tuple[int, ...]:
    """Return the lengths of the runs that remain when only the `chosen` places are kept."""
    lengths = np.diff(np.searchsorted(chosen, np.cumsum([0, *run_lengths])))
    return tuple(lengths[lengths > 0].tolist())


def stretches(values: NDArray[Any], run_lengths: ArrayLike) -> tuple[Integers, Integers, Integers]:
    """Return the value, start and stop of each stretch of equal values within a run."""
    edge = np.empty(len(values) + 1, dtype=bool)
    np.not_equal(values[1:], values[:-1], out=edge[1:-1])
    edge[0] = edge[np.cumsum(run_lengths)] = True
    edges = edge.nonzero()[0].astype(np.int64, copy=False)
    return values[edges[:-1]].astype(np.int64), edges[:-1], edges[1:]


class Pieces(NamedTuple):
    """The unbroken stretches of known frames. Nothing is counted across two of them."""

    #: Each piece's first frame, counted over all frames of all runs, known or not.
    origins: Integers
    lengths: Integers
    #: The run that holds each piece.
    runs: Integers

    @property
    def starts(self) -> Integers:
        """Each piece's first frame, once the unknown frames are cut out."""
        return np.cumsum(self.lengths) - self.lengths


def unbroken_pieces(known: Mask, run_lengths: ArrayLike) -> Pieces:
    """Split runs that lie end to end at their joins, and at the frames that are not `known`."""
    value, start, stop = stretches(known, run_lengths)
    start, stop = start[value != 0], stop[value != 0]
    return Pieces(start, stop - start, np.searchsorted(np.cumsum(run_lengths), start, side="right"))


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
    if isinstance(run, JoinedRuns) and run.run_lengths is None:
        warnings.warn(
            f"{name} was made from several runs, but where they join was lost on the way, so it "
            "counts as one run. Transform each run by itself, and pass them as a list.",
            InputWarning,
            stacklevel=4,
        )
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
