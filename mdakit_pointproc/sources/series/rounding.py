"""Undoes what printing does to a column of times, so that the clock can judge it."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..time.regularity import simplest_within
from .table import Column

_G_DIGITS = 6  # The significant digits of C's %g, which many GROMACS tools print times with.
_LARGEST_TIME = 1e30  # Beyond this a stamp is garbage, and sums of stamps overflow.


def unrounded_times(column: Column) -> tuple[NDArray[Any], float]:
    """Return the stamps in the precision that they really have, and their rounding step."""
    stamps, resolution = column.values, column.resolution
    if stamps.dtype.kind == "f" and stamps.dtype.itemsize <= 4:
        return stamps, resolution
    stamps = np.ascontiguousarray(stamps, dtype=np.float64)
    largest = np.abs(stamps).max()
    if largest > _LARGEST_TIME:
        return np.where(np.abs(stamps) > _LARGEST_TIME, np.nan, stamps), resolution
    if not resolution or len(stamps) < 3 or not largest > 0:
        return stamps, resolution
    if (even := _before_rounding_to_six_digits(stamps)) is not None:
        return even, 0.0
    # GROMACS keeps time in single precision, and prints more digits than that holds.
    single = stamps.astype(np.float32)
    shows = np.spacing(np.abs(single).max()) > resolution
    if shows and np.abs(single - stamps).max() <= 0.505 * resolution:
        return single, resolution
    return stamps, resolution


def _before_rounding_to_six_digits(stamps: NDArray[np.float64]) -> NDArray[np.float64] | None:
    """Return the even times that %g would print as `stamps`, if it lost digits doing so."""
    if not 0 <= stamps[0] < stamps[-1]:
        return None
    coarsest = float(_sixth_digit(stamps[-1:])[0])
    if not _are_multiples(stamps[-1000:], _sixth_digit(stamps[-1000:])):
        return None
    intervals = len(stamps) - 1
    step = simplest_within((stamps[-1] - stamps[0]) / intervals, 1.001 * coarsest / intervals)
    digit = _sixth_digit(stamps)
    if _are_multiples(step, coarsest) or not _are_multiples(stamps, digit):
        return None
    even = step * np.arange(len(stamps))
    earliest = (stamps - even - 0.501 * digit).max()
    latest = (stamps - even + 0.501 * digit).min()
    if earliest > latest:
        return None
    on_grid = step * round((earliest + latest) / 2 / step)
    return even + np.clip(on_grid, earliest, latest)


def _sixth_digit(values: NDArray[np.float64]) -> NDArray[np.float64]:
    return 10.0 ** (np.floor(np.log10(np.maximum(values, 1e-30))) - _G_DIGITS + 1)


def _are_multiples(values: Any, units: Any) -> bool:
    ratio = np.asarray(values / units)
    return bool((np.abs(ratio - np.rint(ratio)) <= 1e-9 * np.abs(ratio)).all())
