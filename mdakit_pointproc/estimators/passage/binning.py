"""A continuous coordinate as labels: A, B, and even bins for the rest."""

from __future__ import annotations

import math
import numbers
from typing import Any

import numpy as np

from ...core.inputs import check_count, check_positive
from ...core.runs import Series, as_runs, join_runs, split_runs
from ...core.types import Floats, Integers, Mask
from .steps import MOST_STATES

Range = tuple[float, float]


def bin_coordinate(
    series: Series, a: Range, b: Range, *, n_bins: int = 50, period: float | None = None
) -> Any:
    """Turn a continuous coordinate into labels for `mfpt`.

    Parameters
    ----------
    series : array_like or list of array_like
        The coordinate in each frame, for one run or several.
    a, b : (float, float)
        The ranges ``(low, high)`` of A and B, ends included. An end may be infinite. If the
        ranges touch, the value that they share belongs to the one that starts there.
    n_bins : int
        The number of labels, A and B included.
    period : float, optional
        The period of an angle, such as 360. A range then runs upwards from `low` and may wrap,
        as ``(150, -150)`` does. An infinite end is at plus or minus half the period.

    Returns
    -------
    numpy.ndarray or list of numpy.ndarray
        Labels in the form of `series`: 0 for A, ``n_bins - 1`` for B and -1 for NaN. The other
        labels cover the values seen elsewhere, in bins of nearly equal width of which none
        reaches across A or B. They count from A's side towards B's.
    """
    n_bins = check_count(n_bins, "n_bins", least=2, most=MOST_STATES)
    period = None if period is None else check_positive(period, "period")
    a, b = _checked_range(a, "a", period), _checked_range(b, "b", period)
    runs = as_runs(series, "series")
    values = np.concatenate(runs, dtype=np.float64)
    if np.isinf(values).any():
        raise ValueError(f"series is infinite at frame {np.isinf(values).argmax()}.")

    in_a, in_b = _inside(values, a, b, period), _inside(values, b, a, period)
    rest = ~(in_a | in_b | np.isnan(values))
    labels = np.full(len(values), -1, np.int32)
    labels[in_a], labels[in_b] = 0, n_bins - 1
    # Measured from A towards B, so that the stretches between and beyond them come in order.
    if period is None:
        direction = 1 if a[0] < b[0] else -1
        along = direction * values[rest]
        borders = [direction * a[0], direction * b[0]]
    else:
        along = _above(values[rest], a[0], period)
        borders = [_above(b[0], a[0], period)]
    labels[rest] = 1 + _even_bins(along, np.searchsorted(borders, along), n_bins - 2)

    lengths = [len(run) for run in runs]
    if getattr(series, "run_lengths", None):
        return join_runs(labels, lengths)
    several = len(runs) > 1 or (isinstance(series, list | tuple) and np.ndim(series[0]) > 0)
    return split_runs(labels, lengths) if several else labels


def _checked_range(bounds: Any, name: str, period: float | None) -> Range:
    ends = list(bounds) if np.iterable(bounds) else []
    if len(ends) != 2 or not all(isinstance(end, numbers.Real) for end in ends):
        raise TypeError(f"{name} must be a range (low, high) of two numbers, not {bounds!r}.")
    low, high = map(float, ends)
    if math.isnan(low) or math.isnan(high) or low == high:
        raise ValueError(
            f"{name} = ({low:g}, {high:g}) is not a range: it needs two distinct ends."
        )
    if low > high and (period is None or math.isinf(low - high)):
        raise ValueError(
            f"{name} = ({low:g}, {high:g}) is reversed. Give (low, high); only a range of an "
            "angle, with a period and finite ends, may wrap."
        )
    if period is None:
        return low, high
    closed = (-period / 2 if math.isinf(low) else low, period / 2 if math.isinf(high) else high)
    if math.isinf(high - low) and closed[0] >= closed[1]:
        raise ValueError(f"{name} = ({low:g}, {high:g}) needs two finite ends, as it is periodic.")
    if abs(closed[1] - closed[0]) >= period:
        raise ValueError(f"{name} = ({low:g}, {high:g}) spans the whole period of {period:g}.")
    return closed


def _above(values: Any, low: float, period: float) -> Any:
    return (values - low) % period


def _inside(values: Floats, own: Range, other: Range, period: float | None) -> Mask:
    """Mark the values in `own`, after checking that `other` does not start within it."""
    low, high = own
    if period is None:
        start = other[0]
    else:
        values, high, start = (_above(x, low, period) for x in (values, high, other[0]))
        low = 0.0
    if low <= start < high:
        raise ValueError(
            f"a and b must not overlap, but ({own[0]:g}, {own[1]:g}) and "
            f"({other[0]:g}, {other[1]:g}) do."
        )
    return (values >= low) & (values < high if start == high else values <= high)


def _even_bins(along: Floats, stretch: Integers, n_bins: int) -> Integers:
    """Share the bins among the stretches by their widths, and bin each stretch evenly."""
    members = [stretch == index for index in np.flatnonzero(np.bincount(stretch))]
    if len(members) > n_bins:
        raise ValueError(
            f"n_bins must be at least {len(members) + 2}: one each for A and B, and one for each "
            "stretch of values between or beyond them."
        )
    widths = np.array([np.ptp(along[member]) for member in members])
    weights = widths if widths.any() else np.ones(len(members))
    spare = np.rint(np.cumsum(weights) / weights.sum() * (n_bins - len(members)))
    ends = spare.astype(int) + np.arange(1, len(members) + 1)
    bins = np.zeros(len(along), np.int32)
    for member, width, first, end in zip(members, widths, np.r_[0, ends], ends, strict=False):
        fraction = (along[member] - along[member].min()) / (width or 1)
        bins[member] = np.minimum(first + fraction * (end - first), end - 1)
    return bins
