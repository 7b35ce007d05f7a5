"""Direct first passages between all pairs of bins."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core.compiled import compiled
from ...core.types import Floats, Integers, Mask
from .labels import BinnedFrames


@dataclass(frozen=True, eq=False)
class Passages:
    """Passages from the bin of each row to the bin of each column."""

    counts: Integers
    #: Summed length of the complete passages, in frames.
    frames: Integers
    #: The same for those that the end of a piece cut off.
    unfinished_frames: Integers

    def rates(self, *, with_unfinished: bool = False) -> Floats:
        """Return the mean of the two inverse mean passage times of each pair, per frame."""
        frames = self.frames + self.unfinished_frames if with_unfinished else self.frames
        one_way = self.counts / np.maximum(frames, 1)
        return (one_way + one_way.T) / 2


def count_passages(binned: BinnedFrames) -> Passages:
    """Time every passage, from the first frame in i after j to the next frame in j."""
    n_bins = len(binned.bins)
    tallies = np.zeros((3, n_bins, n_bins), dtype=np.int64)
    _tally(binned.codes, binned.opens_piece, tallies, np.zeros(n_bins, dtype=np.int64))
    # The first two are tallied by target, so that the inner loop runs along a row.
    return Passages(tallies[0].T.copy(), tallies[1].T.copy(), tallies[2])


@compiled
def _tally(codes: Integers, opens_piece: Mask, tallies: Integers, recent: Integers) -> None:
    # `recent` lists the bins of this piece, the last visited first. On entering a bin, those ahead
    # of it have been visited since it was: their passages to it end, and its passages to them
    # begin. So the cost is the number of passages, at most frames x bins.
    n_bins = len(recent)
    began = np.zeros((n_bins, n_bins), dtype=np.int64)
    first_visit = np.zeros(n_bins, dtype=np.int64)
    n_seen = 0
    for frame in range(len(codes)):
        entered = codes[frame]
        depth = 0
        while depth < n_seen and recent[depth] != entered:
            depth += 1
        is_new = depth == n_seen
        if is_new:
            first_visit[entered] = frame
            n_seen += 1
        for place in range(depth, 0, -1):
            other = recent[place - 1]
            start = first_visit[other] if is_new else began[other, entered]
            tallies[0, entered, other] += 1
            tallies[1, entered, other] += frame - start
            began[entered, other] = frame
            recent[place] = other
        recent[0] = entered
        if frame + 1 == len(codes) or opens_piece[frame + 1]:
            for place in range(n_seen):
                origin = recent[place]
                # Passages to the bins that this piece never reached began at the first visit.
                for target in range(n_bins):
                    tallies[2, origin, target] += frame - first_visit[origin]
                for other_place in range(n_seen):
                    target = recent[other_place]
                    start = began[origin, target] if other_place > place else frame
                    tallies[2, origin, target] -= start - first_visit[origin]
            n_seen = 0
