"""The passages that the data hold, measured without a model. Times are in frames."""

from __future__ import annotations

import math

import numpy as np

from ...core.estimate import Estimate
from ...core.types import Floats, Integers
from ..laplacian import sum_by
from .intervals import at_least_exponential, lower_bound, ratio_interval, widened
from .memory import ageing
from .steps import OUTSIDE, Colors

#: Round trips are grouped into about this many blocks, in case neighbours are correlated.
_BLOCKS = 50
#: Waits that scatter by less than this share of their mean are plainly not exponential.
_REGULAR = 0.6


def entries(steps: Colors) -> Integers:
    """Return the frames at which a passage starts: the first in A after B, and the reverse."""
    fresh = steps.side != OUTSIDE
    lag = steps.lag
    fresh[lag:] &= ~steps.complete[:-lag] | (steps.color[:-lag] != steps.side[lag:])
    return np.flatnonzero(fresh)


class Observed:
    """The passages that start on one side, finished or not, at every offset of the lag."""

    def __init__(self, steps: Colors, side: int, finest_entries: Integers) -> None:
        self._steps, self._side = steps, side
        frames, lag = steps.frames, steps.lag
        start = finest_entries if lag == 1 else entries(steps)
        piece = frames.piece_of(start)
        strand = frames.starts[piece] + frames.position[start] % lag
        order = np.argsort(strand, kind="stable")
        start, piece, strand = start[order], piece[order], strand[order]
        finished = np.diff(strand, append=-1) == 0
        left = frames.lengths[piece] - 1 - frames.position[start]
        end = np.where(finished, np.roll(start, -1), start + left // lag * lag)

        mine = steps.side[start] == side
        self.start, end, self.finished = start[mine], end[mine], finished[mine]
        self.waits = end - self.start
        self.times = self.waits[self.finished]
        #: The frames since this side was left, when each wait ends or is cut off.
        self.away = steps.age[end - lag * self.finished]
        #: From the last frame on this side to the first on the other.
        self.events = self.away[self.finished] + lag
        self.n = math.ceil(len(self.times) / lag - 0.5) or int(self.finished.any())
        #: The first frame of each block.
        self.cuts = self._cut(finest_entries[steps.side[finest_entries] == side])
        self.pieces = frames.piece_of(self.cuts)
        self._block = np.searchsorted(self.cuts, self.start, side="right") - 1

    def _cut(self, starts: Integers) -> Integers:
        """Cut each piece between round trips, where the process nearly forgets its past."""
        frames = self._steps.frames
        piece = frames.piece_of(starts)
        rank = np.arange(len(starts)) - np.searchsorted(piece, piece)
        # At a long lag one passage spans several round trips, and differently at each offset.
        spanned = len(starts) * self._steps.lag / max(len(self.waits), 1)
        trips = max(1, len(starts) // _BLOCKS, int(4 * (spanned - 1)))
        return np.union1d(frames.starts, starts[(rank > 0) & (rank % trips == 0)])

    @property
    def unfinished_share(self) -> float:
        """The share of the waiting time that the end of a piece cut short."""
        return float(self.waits[~self.finished].sum() / max(self.waits.sum(), 1))

    def mean_time(self) -> Estimate:
        """Return the mean of the finished passages, or a lower bound if there are none."""
        return self._mean(self.times) if self.n else self._bound()

    def mean_event(self) -> Estimate:
        """Return the mean duration of the transition events."""
        return self._mean(self.events) if self.n else Estimate()

    def time_per_arrival(self) -> Estimate:
        """Return all the waiting time over the number of arrivals, or a lower bound."""
        if not self.n:
            return self._bound()
        time = self._ratio(self._block, self.waits, self.finished.astype(float))
        # Samples that miss the long waits have both a short mean and a small spread.
        if time.stderr * math.sqrt(self.n) > _REGULAR * time.value:
            time = at_least_exponential(time, self.n)
        return widened(time, ageing(self.waits, self.finished).bias)

    def frames_inside(self) -> Integers:
        """Return the frames of each wait that are on its own side, at every offset."""
        inside = np.flatnonzero(self._steps.side == self._side)
        before, through = np.searchsorted(inside, [self.start, self.start + self.waits])
        return through - before

    def _mean(self, values: Integers) -> Estimate:
        return self._ratio(self._block[self.finished], values, np.ones(len(values)))

    def _ratio(self, block: Integers, times: Integers, events: Floats) -> Estimate:
        waited, arrived = (sum_by(block, each, len(self.cuts)) for each in (times, events))
        return ratio_interval(waited, arrived, self.pieces, self.n)

    def _bound(self) -> Estimate:
        steps = self._steps
        if not len(self.waits):
            return Estimate()
        # A piece shorter than a crossing cannot show one, so it is no evidence against them.
        away = np.minimum(steps.age, steps.frames.position + 1).max()
        usable = np.maximum(self.waits - away, 0).sum() / steps.lag
        return lower_bound(max(usable, self.waits.max()))
