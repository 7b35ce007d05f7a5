"""Intervals from the influence of independent blocks on the logarithm of an estimate."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv, stdtrit

from ...core.estimate import CONFIDENCE, Z95, Estimate
from ...core.types import Floats

#: With fewer blocks than this, their spread says little.
FEW = 10
_TAIL = (1 - CONFIDENCE) / 2


class Spread(NamedTuple):
    """The standard error of a logarithm, and how well that is itself known."""

    error: float
    freedom: float
    n_blocks: int


def block_spread(influence: Floats) -> Spread:
    """Return the spread under resampling of the blocks, to first order.

    The degrees of freedom are Satterthwaite's, so they are few when a few blocks dominate.
    """
    n_blocks = len(influence)
    squares = np.square(influence)
    total = float(squares.sum())
    if n_blocks < 2 or total < 1e-24:
        return Spread(0.0, 1.0, n_blocks)
    unevenness = float(np.square(squares / total - 1 / n_blocks).sum())
    freedom = 2 / max(unevenness, 2 / (n_blocks - 1))
    return Spread(math.sqrt(total * n_blocks / (n_blocks - 1)), freedom, n_blocks)


def log_interval(value: float, spread: Spread, n_passages: int) -> Estimate:
    """Return `value` with Student's interval on the log scale.

    With few blocks or passages it is at least as wide as for exponential passage times.
    """
    error = spread.error
    factor = math.exp(min(stdtrit(spread.freedom, 1 - _TAIL) * error, 50))
    low, high = value / factor, value * factor
    if spread.n_blocks < FEW:
        events = max(n_passages, 1)
        error = max(error, events**-0.5)
        low = min(low, value * events / gammaincinv(events, 1 - _TAIL))
        high = max(high, value * events / gammaincinv(events, _TAIL))
    return Estimate(value, value * error, low, high)


def widened(estimate: Estimate, bias: float) -> Estimate:
    """Widen an interval as if a possible `bias` in the logarithm were one more standard error."""
    value = estimate.value
    if math.isnan(value) or not bias > 0:
        return estimate
    below, above = (
        math.exp(math.hypot(math.log(end / value), Z95 * bias))
        for end in (estimate.low, estimate.high)
    )
    return Estimate(value, estimate.stderr, value / below, value * above)


def spanning(estimate: Estimate, other: Estimate) -> Estimate:
    """Extend an interval, or a bound, to hold that of `other`."""
    # min and max keep their first argument if either is NaN.
    return replace(estimate, low=min(estimate.low, other.low), high=max(estimate.high, other.high))


def lower_bound(waited: float) -> Estimate:
    """Return the mean below which so long a wait without an event has a chance under 5%."""
    return Estimate(low=waited / -math.log(2 * _TAIL), high=math.inf) if waited > 0 else Estimate()
