"""Ratios and differences of independent estimates, whose errors may be lopsided or one-sided."""

from __future__ import annotations

import math

from scipy import special

from ...core.estimate import CONFIDENCE, Z95, Estimate


def difference(a: Estimate, b: Estimate) -> Estimate:
    """Return b - a. Each end combines the two arms that pull that way (Zou and Donner's MOVER)."""
    value = b.value - a.value
    if math.isnan(value):
        return Estimate(low=b.low - a.high, high=b.high - a.low)
    low = value - math.hypot(b.value - b.low, a.high - a.value)
    high = value + math.hypot(b.high - b.value, a.value - a.low)
    return Estimate(value, (high - low) / (2 * Z95), low, high)


def _log(estimate: Estimate) -> Estimate:
    def log(number: float) -> float:
        return -math.inf if number <= 0 else math.log(number)

    value = estimate.value if estimate.value > 0 else math.nan
    return Estimate(log(value), math.nan, log(estimate.low), log(estimate.high))


def ratio(a: Estimate, b: Estimate) -> Estimate:
    """Return b / a for positive numbers. A bound gives a bound, and two alike give nothing."""
    logs = difference(_log(a), _log(b))
    value, low, high = (math.exp(min(x, 700)) for x in (logs.value, logs.low, logs.high))
    if math.isnan(value) and not (low > 0 or logs.high < math.inf):
        return Estimate()
    return Estimate(value, value * logs.stderr, low, math.inf if logs.high == math.inf else high)


def p_value(change: Estimate, is_ratio: bool) -> float:
    """Return the two-sided chance of a change this far from none; NaN if nothing is known."""
    shift = _log(change) if is_ratio else change
    if math.isnan(shift.low):
        return math.nan
    if math.isnan(shift.value):
        # A bound comes of seeing no event, and that chance falls exponentially beyond it.
        beyond = max(shift.low, -shift.high)
        return min(1.0, 2 * (1 - CONFIDENCE) ** math.exp(min(beyond, 10))) if is_ratio else 1.0
    arm = shift.value - shift.low if shift.value > 0 else shift.high - shift.value
    if not arm > 0:
        return float(shift.value == 0)
    return float(special.erfc(Z95 * abs(shift.value) / arm / math.sqrt(2)))
