"""Signs that waits are not those of a process without memory. Times are in frames."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.special import bdtrc, ndtri

from ...core.types import Floats, Integers, Mask
from ..laplacian import sum_by

#: A return is quick if it takes under this share of the mean wait of those that stay.
_QUICK = 0.1
#: Between states that do not touch, a return is only quick within this many transition events.
#: Later ones are real passages, as through a faster channel.
_EVENTS_TO_COMMIT = 10
#: Waits are averaged in about this many groups, so that only a memory of 1% of the data shows.
_GROUPS = 100
_NEIGHBOURS = 3


class Recrossing(NamedTuple):
    """The quick returns beyond those that the later rate of leaving explains."""

    #: Their share of all finished waits.
    share: float = 0.0
    #: The probability of so many by chance.
    chance: float = 1.0
    #: The mean wait that remains once it is too late for a quick return.
    committed_wait: float = math.nan


def time_to_commit(events: Integers) -> float:
    """Return how long after a transition a return may be a recrossing, from their durations."""
    touching = not len(events) or np.median(events) <= 1
    return math.inf if touching else _EVENTS_TO_COMMIT * float(events.mean())


def recrossing(waits: Integers, finished: Mask, longest: float) -> Recrossing:
    """Find the window, of at most `longest` frames, with the largest excess of quick returns."""
    found, total, n = Recrossing(), float(waits.sum()), int(finished.sum())
    ended = waits[finished]
    for power in range(int(min(longest, waits.max(initial=0))).bit_length()):
        window = 2**power
        early, n_early = float(np.minimum(waits, window).sum()), int((ended <= window).sum())
        later_wait = (total - early) / max(n - n_early, 1)
        share = (n_early - early / later_wait) / n if n and window <= _QUICK * later_wait else 0
        if share > found.share:
            found = Recrossing(share, bdtrc(n_early - 1, n, early / total), later_wait)
    return found


class Ageing(NamedTuple):
    """How the rate of arriving changes with the time waited."""

    #: Its rise, in standard deviations of chance; negative if it falls.
    score: float = 0.0
    #: The change in the logarithm of the mean if the unfinished waits go on at the rate of the
    #: later half of the arrivals.
    bias: float = 0.0


def ageing(waits: Integers, finished: Mask) -> Ageing:
    """Compare a constant rate with one that changes at the median of the finished waits."""
    if finished.all() or not finished.any():
        return Ageing()
    middle, n = np.median(waits[finished]), int(finished.sum())
    order = np.lexsort((~finished, waits))
    ends_early = (finished & (waits <= middle))[order]
    n_early, early = int(ends_early.sum()), float(np.minimum(waits, middle).sum())
    if n_early == n:
        return Ageing()
    first, late = early / n_early, (waits.sum() - early) / (n - n_early)
    at_risk = np.arange(len(waits), 0, -1)
    survival = np.prod(1 - ends_early / at_risk)
    mean = (1 - survival) * first + survival * late
    # At a constant rate, arrivals are uniform in the total time waited by all.
    waited = np.cumsum(np.diff(waits[order], prepend=0) * at_risk)
    score = float(np.mean(waited[finished[order]] / waited[-1]) - 0.5) * math.sqrt(12 * n)
    return Ageing(score, abs(math.log(mean * n / waits.sum())))


def serial_score(waits: Integers | Floats, kind: Integers, piece: Integers) -> float:
    """Return how alike successive waits in a piece are, in standard deviations of chance.

    Each wait counts by its rank within its `kind`, so that no single long one decides.
    """
    scores = np.zeros(len(waits))
    for own in (kind == each for each in np.unique(kind)):
        ordered = np.sort(waits[own])
        ranks = ordered.searchsorted(waits[own]) + ordered.searchsorted(waits[own], "right")
        scores[own] = ndtri(ranks / (2 * len(ordered)))
    rank = np.arange(len(piece)) - np.searchsorted(piece, piece)
    opens = rank % max(len(waits) // _GROUPS, 1) == 0
    sums, piece = sum_by(np.cumsum(opens) - 1, scores), piece[opens]
    lags = range(1, _NEIGHBOURS + 1)
    products = np.concatenate([(sums[n:] * sums[:-n])[piece[n:] == piece[:-n]] for n in lags])
    return float(products.sum() / math.sqrt(products @ products)) if products.any() else 0.0
