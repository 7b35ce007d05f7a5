"""The exponential-average time-dependent rate: the hazard is k <exp(gamma V / kT)>."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from ...core.estimate import Z95, Estimate
from ...core.types import Floats, Mask

_GAMMAS = np.linspace(0.0, 1.0, 201)
# The bias is counted in bins of this many kT, which changes a rate by under 1e-5.
_BIN = 0.01
# The share of a run, at its end, in which to look for the bias in the well that it left.
_LAST_STRETCH = 0.05


class BiasedRun(NamedTuple):
    """One run's evenly spaced times from its start, and the bias at each in kT."""

    time: Floats
    bias: Floats
    #: The mean of exp(bias) over all steps, if the simulation kept it.
    acceleration: float = math.nan

    @property
    def weights(self) -> Floats:
        """The time that each row stands for."""
        return np.diff(np.r_[0.0, (self.time[1:] + self.time[:-1]) / 2, self.time[-1]])

    def integral(self, gamma: float = 1.0) -> float:
        """Return the integral of exp(gamma * bias) over the printed rows."""
        return float(self.weights @ np.exp(gamma * self.bias))

    def rescaled_time(self) -> float:
        """Return the time that the run stands for without the bias."""
        kept = self.time[-1] * self.acceleration
        return self.integral() if math.isnan(kept) else float(kept)


def fit(runs: Sequence[BiasedRun], escaped: Mask) -> tuple[Estimate, float]:
    """Return the rate with its profile-likelihood interval, and gamma."""
    events = int(escaped.sum())
    if not events:
        return Estimate(), math.nan
    log_rate = math.log(events) - _log_exposure(runs)
    likelihood = events * log_rate + _log_boosts(runs, escaped)
    # Without a bias that changes, the data cannot tell gamma: it is then taken as 1.
    best = np.flatnonzero(likelihood >= likelihood.max() - 1e-6)[-1]
    slack = (likelihood - likelihood.max() + Z95**2 / 2) / events
    allowed = slack > 0
    # At each gamma, the rate may be x times its best value while x - 1 - log(x) is within slack.
    edge, rates = -np.exp(-1 - slack[allowed]), np.exp(log_rate[allowed])
    low = np.nanmin(-rates * special.lambertw(edge, 0).real)
    high = np.nanmax(-rates * special.lambertw(edge, -1).real)
    value = math.exp(log_rate[best])
    return Estimate(value, value * math.log(high / low) / (2 * Z95), low, high), float(
        _GAMMAS[best]
    )


def _log_exposure(runs: Sequence[BiasedRun]) -> Floats:
    """Return the log of the integral of exp(gamma * bias) over all runs, for each gamma."""
    bias, weights = (
        np.concatenate(each) for each in zip(*((r.bias, r.weights) for r in runs), strict=True)
    )
    bins = ((bias - bias.min()) / _BIN).astype(np.int64)
    time = np.bincount(bins, weights)
    means = np.bincount(bins, weights * bias)[time > 0] / time[time > 0]
    return special.logsumexp(np.outer(_GAMMAS, means), b=time[time > 0], axis=1)


def _log_boosts(runs: Sequence[BiasedRun], escaped: Mask) -> Floats:
    """Sum over the events the log of the mean boost of the runs still going, for each gamma.

    The escaping run has already left the bias behind, so it does not count. If it is the last,
    the bias that it had just before stands in.
    """
    ends = np.array([run.time[-1] for run in runs])
    at_ends = np.array([np.interp(ends, run.time, run.bias) for run in runs])
    total = np.zeros(len(_GAMMAS))
    for number in np.flatnonzero(escaped).tolist():
        run, going = runs[number], (ends > ends[number]) | ((ends == ends[number]) & ~escaped)
        bias = at_ends[going, number]
        if not len(bias):
            bias = run.bias[-math.ceil(_LAST_STRETCH * len(run.bias)) - 1 :].max(keepdims=True)
        total += special.logsumexp(np.outer(_GAMMAS, bias), axis=1) - math.log(len(bias))
    return total
