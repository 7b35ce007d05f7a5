"""The rate and the median of censored times, with their intervals."""

from __future__ import annotations

import math

import numpy as np
from scipy import special

from ...core.estimate import CONFIDENCE, Z95, Estimate
from ..residence.curves import KaplanMeier, kaplan_meier
from .options import Runs

_TAIL = (1 - CONFIDENCE) / 2
# Times this many standard errors more varied than exponential ones use their own spread. It is
# low, because too wide an interval costs less than one that misses.
_VARIED = 1.0
# And so do uncensored times that are this clearly more alike.
_ALIKE = -2.5


def scatter(runs: Runs, score: float) -> float:
    """Return the variance of the rate, over that of a Poisson process with as many events."""
    units = np.arange(len(runs.times)) if runs.groups is None else runs.groups
    events, count = int(runs.escaped.sum()), int(units.max()) + 1
    if not events or count < 2:
        return 1.0
    surplus = np.bincount(units, runs.escaped - runs.times * events / runs.times.sum())
    own = float(surplus @ surplus) / events * count / (count - 1)
    own *= float(special.stdtrit(count - 1, 1 - _TAIL) / Z95) ** 2
    if score < _ALIKE and runs.escaped.all() and runs.groups is None:
        return max(own, np.finfo(float).eps)
    return max(own, 1.0) if runs.groups is not None or score > _VARIED else 1.0


def rate(runs: Runs, spread: float) -> Estimate:
    """Return the events over the time of all runs, with the chi-square interval; or a bound."""
    events, total = int(runs.escaped.sum()), float(runs.times.sum())
    if not events:
        return Estimate(low=0.0, high=-math.log(1 - CONFIDENCE) / total)
    value, shape = events / total, events / spread
    # A run that was stopped might have been about to escape.
    low = special.gammaincinv(shape, _TAIL)
    high = special.gammainccinv(shape + (not runs.escaped.all()), _TAIL)
    return Estimate(value, value / math.sqrt(shape), value * low / shape, value * high / shape)


def survival(runs: Runs) -> KaplanMeier:
    """Return the Kaplan-Meier curve, at time 0 and at the end of each run."""
    ends, rank = np.unique(runs.times, return_inverse=True)
    # Only the order of the times matters, so their ranks stand in for numbers of frames.
    curve = kaplan_meier(rank[runs.escaped] + 1, rank[~runs.escaped] + 2, 1.0)
    return curve._replace(time=np.r_[0.0, ends])


def median(runs: Runs, spread: float) -> Estimate:
    """Return where the Kaplan-Meier curve passes a half, and where its band does."""
    time, left, error = survival(runs)
    inside = (left > 0) & (left < 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        # The band is even on the scale of log(-log).
        relative = np.where(inside, error / (left * -np.log(left)), 0.0)
    stretch = np.exp(Z95 * math.sqrt(max(spread, 1.0) if runs.groups is not None else 1) * relative)

    def passing(curve: np.ndarray, half: float = 0.5) -> float:
        return float(time[np.argmax(curve < half)]) if (curve < half).any() else math.inf

    value = (passing(left, 0.5 + 1e-9) + passing(left, 0.5 - 1e-9)) / 2
    low, high = min(passing(left**stretch), time[-1]), passing(left ** (1 / stretch))
    if math.isinf(value):
        return Estimate(low=low, high=math.inf)
    return Estimate(value, (high - low) / (2 * Z95), min(low, value), max(high, value))
