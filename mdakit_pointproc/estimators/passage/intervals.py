"""Intervals from the influence of independent blocks on the logarithm of an estimate."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv, stdtrit

from ...core.estimate import CONFIDENCE, Z95, Estimate
from ...core.types import Floats, Integers

#: With fewer blocks than this, their spread says little.
FEW = 10
#: The chance with which a test may find a fault of the data that is not there.
FALSE_ALARMS = 1e-3
#: Blocks are merged down to this many. With fewer, Student's factor alone would set the width.
_FEWEST_MERGED = 6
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


def serial_spread(influence: Floats, piece: Integers) -> Spread:
    """Return the spread that gives the widest interval as neighbours in a `piece` are merged.

    A slow hidden process correlates the blocks, which only shows in longer ones.
    """
    spreads = [block_spread(influence)]
    rank = np.arange(len(piece)) - np.searchsorted(piece, piece)
    for level in range(1, int(rank.max(initial=0)).bit_length() + 1):
        first = np.flatnonzero(rank % 2**level == 0)
        if len(first) >= _FEWEST_MERGED:
            spreads.append(block_spread(np.add.reduceat(influence, first)))
    widest = max(spreads, key=lambda each: each.error * stdtrit(each.freedom, 1 - _TAIL))
    return widest._replace(n_blocks=len(influence))


def ratio_interval(times: Floats, events: Floats, piece: Integers, n_events: int) -> Estimate:
    """Return the time per event, from the sums of both in each block."""
    used = times > 0
    influence = times[used] / times.sum() - events[used] / events.sum()
    return log_interval(times.sum() / events.sum(), serial_spread(influence, piece[used]), n_events)


def log_interval(value: float, spread: Spread, n_passages: int) -> Estimate:
    """Return `value` with Student's interval on the log scale.

    With few blocks or passages it is at least as wide as for exponential passage times.
    """
    factor = math.exp(min(stdtrit(spread.freedom, 1 - _TAIL) * spread.error, 50))
    estimate = Estimate(value, value * spread.error, value / factor, value * factor)
    if spread.n_blocks < FEW:
        estimate = at_least_exponential(estimate, n_passages)
    # No passage takes less than a frame.
    return replace(estimate, low=max(estimate.low, min(value, 1)))


def at_least_exponential(time: Estimate, n_passages: int) -> Estimate:
    """Extend an interval to hold the exact one for so many exponential passage times."""
    value, events = time.value, max(n_passages, 1)
    low, high = value * events / gammaincinv(events, [1 - _TAIL, _TAIL])
    stderr = max(time.stderr, value * events**-0.5)
    return Estimate(value, stderr, min(time.low, low), max(time.high, high))


def widened(estimate: Estimate, *biases: float) -> Estimate:
    """Widen an interval as if a possible bias in the logarithm were one more standard error.

    Two biases are for the lower and the upper end.
    """
    value = estimate.value
    if math.isnan(value) or not max(biases) > 0:
        return estimate
    below, above = (
        math.exp(math.hypot(math.log(end / value), Z95 * bias))
        for end, bias in ((estimate.low, biases[0]), (estimate.high, biases[-1]))
    )
    return Estimate(value, estimate.stderr, value / below, value * above)


def spanning(estimate: Estimate, other: Estimate) -> Estimate:
    """Extend an interval, or a bound, to hold that of `other`."""
    # min and max keep their first argument if either is NaN.
    return replace(estimate, low=min(estimate.low, other.low), high=max(estimate.high, other.high))


def lower_bound(waited: float) -> Estimate:
    """Return the mean below which so long a wait without an event has a chance under 5%."""
    return Estimate(low=waited / -math.log(2 * _TAIL), high=math.inf) if waited > 0 else Estimate()
