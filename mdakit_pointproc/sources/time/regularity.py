"""The spacing of one file's time stamps, which are rounded and may have breaks."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

#: A step may be off by this fraction of the spacing, as when a program adds up its clock.
JITTER = 0.05


@dataclass(frozen=True)
class Regularity:
    """How evenly the frames of one file follow one another.

    Attributes
    ----------
    step, error : float
        The usual time between frames, and the most that rounding can have changed it.
        `step` is 0 if time stands still and NaN for a single frame.
    rounding : float
        The coarsest rounding step of the stamps.
    breaks : ndarray of int
        Frames that do not follow the one before by `step`.
    erratic : bool
        Whether the breaks are too many to be gaps in an even series.
    """

    step: float
    error: float
    rounding: float
    breaks: NDArray[np.intp]
    erratic: bool = False


def measure_regularity(stamps: NDArray[Any], resolution: float = 0.0) -> Regularity:
    """Find the spacing from the whole span of `stamps`, which were rounded to `resolution`."""
    rounding = np.spacing(np.abs(stamps if stamps.dtype.kind == "f" else stamps.astype(float)))
    steps = np.diff(stamps.astype(np.float64))
    no_breaks = np.empty(0, dtype=np.intp)
    if not (steps > 0).any():
        coarsest = float(rounding.max(initial=0))
        return Regularity(0.0 if len(steps) else np.nan, 0.0, coarsest, no_breaks)

    usual = _lower_median(steps)
    # Stamps that nearly all step alike were printed exactly, so that an odd step is a real one.
    if resolution >= 1 or (usual > 0 and np.mean(np.abs(steps - usual) < 1e-3 * usual) >= 0.9):
        resolution = 0.0
    slack = 1.01 * (np.maximum(rounding[1:], rounding[:-1]).astype(np.float64) + resolution)
    del rounding
    if usual <= 0 and _lower_median(steps[steps > 0]) > slack.max():
        usual = _lower_median(steps[steps > 0])
    for _ in range(2):
        regular = _within(steps - usual, slack + JITTER * abs(usual))
        if regular.any():
            usual = float(steps[regular].mean())

    breaks = np.flatnonzero(~regular) + 1
    forward = breaks[steps[breaks - 1] > 0]
    three_in_a_row = bool((forward[2:] - forward[:-2] == 2).any())
    erratic = three_in_a_row or len(forward) > max(3, 0.2 * len(steps))
    error = float(slack.max()) * (len(breaks) + 1) / max(int(regular.sum()), 1)
    return Regularity(usual, error, float(slack.max()), breaks, erratic)


def _within(deviations: NDArray[np.float64], limits: NDArray[np.float64]) -> NDArray[np.bool_]:
    return np.abs(deviations, out=deviations) <= limits


def simplest_within(value: float, error: float) -> float:
    """Return the number with the fewest digits within `error` of `value`: 0.1 for 0.10002."""
    # Headers hold the time step in single precision.
    error = max(error, 2e-7 * value)
    for digits in range(12):
        rounded = float(f"{value:.{digits}e}")
        if abs(rounded - value) <= error:
            return rounded
    return value


def _lower_median(values: NDArray[np.float64]) -> float:
    # Selecting among millions of nearly equal values is slow, and a sample does as well.
    values = values[:: len(values) // 100_000 | 1]
    middle = (len(values) - 1) // 2
    return float(np.partition(values, middle)[middle])
