"""Intervals of the rate of arrival, and of its ratio to that of departure."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import special

from ...core.estimate import CONFIDENCE, Z95, Estimate
from ...core.types import Floats
from ..residence.intervals import Window, correlation_window, interval
from .cycles import Cycles

# A few waits say little about their own spread, so this many of a Poisson process are added.
_PRIOR_EVENTS = 2
#: The events in a spell that the runs may lack; tuned on a host with two conformations.
_UNSEEN_SPELL = 23


def window_of(cycles: Cycles) -> Window:
    """Return how far the waits or the stays are correlated, whichever reaches further."""
    series = (cycles.exposure, cycles.bound)
    # A wait can be zero; the floor keeps its logarithm near those of the others.
    windows = [correlation_window(x + 0.1 * x.mean(), cycles.run) for x in series if x.any()]
    return min(windows, key=lambda window: window.stretches, default=Window())


def _residuals(events: Floats, at_risk: Floats) -> Floats:
    """Return what each cycle adds to the relative error of a rate."""
    return events / events.sum() - at_risk / at_risk.sum()


def arrival_rate(cycles: Cycles, window: Window) -> Estimate:
    """Return the arrivals over the exposure, or an upper bound if there are none."""
    count, exposure = int(cycles.arrived.sum()), float(cycles.exposure.sum())
    if exposure == 0:
        return Estimate()
    if count == 0:
        return Estimate(low=0, high=-math.log(1 - CONFIDENCE) / exposure)
    residuals = count * _residuals(cycles.arrived.astype(float), cycles.exposure)
    spread = (float(residuals @ residuals) + _PRIOR_EVENTS) / (count - 1 + _PRIOR_EVENTS)
    growth = window.inefficiency(residuals)
    variance = spread / count * growth
    freedom = min(len(residuals) + _PRIOR_EVENTS, window.stretches) - 1
    wait = exposure / count
    bounds = interval(wait, variance, freedom, spells=1 - 1 / growth)
    return Estimate(wait, wait * math.sqrt(variance), *bounds).inverse()


def with_unseen(rate: Estimate, count: int, n_runs: int, missed: float = 0.0) -> Estimate:
    """Raise the upper end of a rate of `count` events, for those that the frames do not hold.

    A few long waits stand out among short ones, but a few short ones hide among long ones. So a
    run that was mostly in a slow conformation can look like one of a single kind. A spell of the
    quick kind would add events, at most a run's worth, and hardly any time. Besides, up to the
    share `missed` of the events may fall between frames.
    """
    if not (count and 0 < rate.value <= rate.high < math.inf):
        return replace(rate, high=rate.high * (1 + missed))
    # If that many are missed, the lower end seldom errs, and the upper end takes the rest of 5%.
    too_low = special.ndtr(-Z95 - missed * rate.value / rate.stderr)
    arm = math.log(rate.high / rate.value) * special.ndtri(CONFIDENCE + too_low) / Z95
    spell = math.log1p(min(_UNSEEN_SPELL / count, 1 / n_runs))
    return replace(rate, high=rate.value * math.exp(math.hypot(arm, spell)) * (1 + missed))


def rate_ratio(off: Estimate, on: Estimate, cycles: Cycles, window: Window) -> Estimate:
    """Return `off` over `on`, or a bound if only one of them had events.

    The arms of the two intervals add on the log scale as correlated errors do, which keeps their
    skew. The bounds are exact for Poisson processes.
    """
    if math.isnan(off.high) or math.isnan(on.high):
        return Estimate()
    if math.isnan(off.value) or math.isnan(on.value):
        if not (count := cycles.arrived.sum() + cycles.departures.sum()):
            return Estimate()
        scale, odds = (
            cycles.exposure.sum() / cycles.bound.sum(),
            (1 - CONFIDENCE) ** (-1 / count) - 1,
        )
        if math.isnan(off.value):
            return Estimate(low=0, high=scale * odds)
        return Estimate(low=scale / odds, high=math.inf)
    of_on = _residuals(cycles.arrived.astype(float), cycles.exposure)
    of_off = _residuals(cycles.departures, cycles.bound)
    v_on, v_off, v_ratio = (r @ r * window.inefficiency(r) for r in (of_on, of_off, of_off - of_on))
    measured = (v_on + v_off - v_ratio) / (2 * math.sqrt(v_on * v_off) or 1)
    # Like the spread, the correlation is drawn towards that of a Poisson process.
    count = max(cycles.arrived.sum() - _PRIOR_EVENTS, 0)
    correlation = np.clip(measured, -1, 1) * count / (count + 4 * _PRIOR_EVENTS)

    def joined(first: float, second: float) -> float:
        if math.isinf(first + second):
            return math.inf
        return math.sqrt(first**2 + second**2 - 2 * correlation * first * second)

    with np.errstate(divide="ignore", over="ignore"):
        (off_down, off_up), (on_down, on_up) = (
            np.abs(np.log(np.array([k.low, k.high]) / k.value)) for k in (off, on)
        )
        value = off.value / on.value
        low, high = value * np.exp([-joined(off_down, on_up), joined(off_up, on_down)])
    return Estimate(value, value * joined(off.stderr / off.value, on.stderr / on.value), low, high)
