"""Where the flux becomes steady, and its interval from there on."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from ...core.estimate import CONFIDENCE, Estimate
from ...core.types import Floats
from .flux import Flux

# A flux that relaxes exponentially is within an eighth of its level after three half-times, and
# the mean from there on within a few percent.
_HALF_TIMES = 3
# The flux is smoothed over this share of the iterations to find its half-time.
_SMOOTHING = 0.02
# A single run is cut into this many blocks, which stand in for independent runs.
_BLOCKS = 5


def mean_flux(runs: Sequence[Floats]) -> Floats:
    """Return the mean in each iteration, over the runs that got that far."""
    iteration = np.concatenate([np.arange(len(run)) for run in runs])
    return np.bincount(iteration, np.concatenate(runs)) / np.bincount(iteration)


def transient(runs: Sequence[Flux]) -> int:
    """Return how many iterations the flux takes to rise to its level; maybe more than there are."""
    count = min(len(run.arrived) for run in runs)
    flux = mean_flux([run.arrived for run in runs])[:count]
    # The geometric mean of a few stretches is not carried away by one heavy walker.
    late = [part.mean() for part in np.array_split(flux[count // 2 :], min(3, count - count // 2))]
    if min(late) == 0:
        return count
    width = math.ceil(_SMOOTHING * count)
    smooth = np.convolve(flux, np.ones(width) / width, "valid")
    risen = np.argmax(smooth >= math.exp(np.log(late).mean()) / 2)
    return _HALF_TIMES * int(risen + (width + 1) // 2)


def rates(runs: Sequence[Flux], start: int, parts: int = 1) -> Floats:
    """Return the rate per iteration in each of some `parts` of each run, from `start` on."""
    sums = np.array(
        [[[part.sum() for part in np.array_split(x[start:], parts)] for x in run] for run in runs]
    )
    return np.divide(sums[:, 0], sums[:, 1], out=np.zeros_like(sums[:, 0]), where=sums[:, 1] > 0)


def steady_rate(runs: Sequence[Flux], start: int) -> Estimate:
    """Return the mean over the runs, with Student's interval on the log scale."""
    own = rates(runs, start)[:, 0]
    value = float(own.mean())
    if len(runs) == 1:
        own = rates(runs, start, _BLOCKS)[0]
    if not value > 0:
        return Estimate()
    # A run that saw nothing has no logarithm, but still has a scatter.
    scatter = np.log(own).std(ddof=1) if own.min() > 0 else own.std(ddof=1) / own.mean()
    error = scatter / math.sqrt(len(own))
    factor = math.exp(min(special.stdtrit(len(own) - 1, (1 + CONFIDENCE) / 2) * error, 100))
    return Estimate(value, value * error, value / factor, value * factor)
