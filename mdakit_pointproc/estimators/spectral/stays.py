"""Whether the chance of leaving a state falls with the time already spent in it.

That is the mark of two states behind one level of the signal. It shows in the lengths of the
stays with several times less data than in the correlation.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ...core.runs import stretches
from ...core.types import Integers, Mask
from .process import SlowProcess

#: The signal is averaged until the step between the states is this many times its noise.
_CONTRAST = 4.0
#: The shortest and longest average, and the least stay that counts, in relaxation times.
_FINEST, _COARSEST, _LEAST_STAY = 0.05, 0.5, 0.1
#: The score is far from normal with fewer ends of stays than this.
_FEWEST_EXITS = 10


def ageing(process: SlowProcess, pi_a: float) -> Iterator[tuple[float, float]]:
    """Yield, for each state, the power by which the rate of leaving falls with age, and its error.

    Noise adds false stays, but they are short and are left out. It also cuts and joins true ones
    at random, which leaves exponential stays exponential.
    """
    relaxation, quality = 1 / process.rate[0], min(process.amplitude[0], 1.0)
    step = math.sqrt(quality / (pi_a * (1 - pi_a)))
    early = process.correlation.lags <= process.plateau.lag
    lags = process.correlation.lags[early]
    fast = process.correlation.values[0, early] - quality * np.exp(-lags / relaxation)
    noise = np.diff(lags) @ (fast[1:] + fast[:-1])
    width = math.ceil(max(noise * (_CONTRAST / step) ** 2, _FINEST * relaxation))
    if width > _COARSEST * relaxation:
        return
    state, length, ended = _stays(process, width, -step * (1 - pi_a), step)
    least = max(2, math.ceil(max(_LEAST_STAY * relaxation, process.plateau.lag) / width))
    for which in (-1, 1):
        own = (state == which) & (length > least)
        if np.count_nonzero(ended[own]) >= _FEWEST_EXITS:
            yield _falling_hazard(length[own] - least, ended[own])


def _stays(
    process: SlowProcess, width: int, low: float, step: float
) -> tuple[Integers, Integers, Mask]:
    """Return each stay's state (-1 or 1, or 0 if not yet known), length, and if its end is seen."""
    trace = process.trace
    starts = np.arange(0, len(trace), width)
    starts = starts[trace.remaining[starts] >= width - 1]
    height = ((process.total[starts + width] - process.total[starts]) / width - low) / step
    # A state lasts until the signal is three quarters of the way to the other.
    core = (height > 0.75).astype(np.int8) - (height < 0.25)
    opens = np.diff(starts + trace.remaining[starts], prepend=-1) != 0
    last_known = np.maximum.accumulate(np.arange(len(core)) * ((core != 0) | opens))
    ends = np.append(np.flatnonzero(opens)[1:], len(core))
    state, start, stop = stretches(core[last_known], np.diff(ends, prepend=0))
    return state, stop - start, ~np.isin(stop, ends)


def _falling_hazard(length: Integers, ended: Mask) -> tuple[float, float]:
    """Regress the chance of leaving on the logarithm of the age, to first order."""
    exits = np.bincount(length - 1, ended)
    at_risk = np.cumsum(np.bincount(length - 1)[::-1])[::-1] - np.bincount(length - 1, ~ended)
    chance = exits.sum() / at_risk.sum()
    age = np.log1p(np.arange(len(exits)) * chance)
    age -= age @ at_risk / at_risk.sum()
    information = chance * (1 - chance) * (at_risk @ age**2)
    if not information > 0:
        return 0.0, math.inf
    return -float(age @ exits) / information, information**-0.5
