"""Intervals from blocks of time, as bonds share molecules and are not independent."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from ...core.estimate import CONFIDENCE, Estimate
from ...core.types import Floats, Integers
from ..residence.intervals import correlation_window
from ..residence.stays import run_of
from .correlation import Sums
from .decay import Curves

#: The blocks of time origins, and the numbers of equal groups that they can be joined into.
N_BLOCKS, _GROUPINGS = 24, (24, 12, 8, 6, 4)
_LONG_BLOCKS = 8


def n_groups(run_lengths: Integers, memory: float) -> int:
    """Return the most groups of blocks that each outlast `memory` frames, or else the fewest."""
    fitting = run_lengths.sum() / max(min(memory, run_lengths.max()), 1)
    return next((count for count in _GROUPINGS if count <= fitting), _GROUPINGS[-1])


def jackknife(sums: Sums, lags: Integers, groups: int, measure: Callable[[Curves], Any]) -> Floats:
    """Return the standard errors of what is measured, by leaving out each group in turn."""
    group = np.arange(N_BLOCKS) * groups // N_BLOCKS
    rests = (Sums(*(counts[group != out] for counts in sums)) for out in range(groups))
    values = [measure(Curves.of(rest, lags)) for rest in rests]
    return np.sqrt((groups - 1) * np.var(values, axis=0))


def _deviations(groups: float) -> float:
    return float(special.stdtrit(max(groups - 1, 1), (1 + CONFIDENCE) / 2))


def not_negative(value: float, stderr: float, groups: float) -> Estimate:
    """Return an estimate with Student's interval, which stops at zero."""
    arm = _deviations(groups) * stderr
    return Estimate(value, stderr, max(value - arm, 0), value + arm)


def positive(value: float, stderr: float, groups: float) -> Estimate:
    """Return an estimate with Student's interval on the log scale."""
    with np.errstate(over="ignore"):
        factor = np.exp(_deviations(groups) * stderr / value)
    return Estimate(value, stderr, value / factor, value * factor)


def mean_count(counts: Integers, run_lengths: Integers) -> tuple[Estimate, float]:
    """Return the mean of the bonds in each frame, and how many independent stretches it has."""
    mean, n_frames = float(counts.mean()), len(counts)
    values = counts.astype(np.float64)
    window = correlation_window(values + 1, run_of(np.arange(n_frames), run_lengths))
    stretches = min(window.stretches, n_frames)
    if n_frames == 1:
        return Estimate(mean), stretches
    variance = counts.var(ddof=1) / n_frames * window.inefficiency(values - mean)
    # The window stops where the correlation is lost in noise; long blocks also hold the rest.
    blocks = [part.mean() for part in np.array_split(counts, min(_LONG_BLOCKS, n_frames))]
    variance = max(variance, np.var(blocks, ddof=1) / len(blocks))
    # A run that lacks the long-lived bonds has a low mean and a low variance, so the arms differ.
    return (positive if mean else not_negative)(mean, math.sqrt(variance), stretches), stretches
