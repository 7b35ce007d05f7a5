"""Occupancy kept as runs of frames, not as frames x places."""

from __future__ import annotations

import heapq
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ...core.runs import join_runs
from ...core.types import Integers, Mask

#: Most frames x places that `Stays.to_array` will allocate: 16 GB.
MAX_CELLS = 2_000_000_000


@dataclass(frozen=True, kw_only=True, eq=False)
class Stays:
    """Every unbroken stay of a guest in one site, by arrival and then by guest.

    The residence functions accept this in place of an occupancy array.

    Attributes
    ----------
    guest : ndarray of int64
        Who stayed.
    start, stop : ndarray of int64
        The stay's first frame and the frame after its last, counted through all runs end to
        end. No stay crosses from one run into the next.
    run_lengths : ndarray of int64
        Frames in each run.
    places : int
        How many guests the site can hold; never fewer than are present at once.
    limited : bool
        If false, the site holds any number of guests, and `places` only sets the columns of
        `to_array`.
    origins : ndarray of int64 or None
        Where missing frames have split the runs as given: for each piece in `run_lengths`, the
        run that it came from and its first frame there.
    """

    guest: NDArray[np.int64]
    start: NDArray[np.int64]
    stop: NDArray[np.int64]
    run_lengths: NDArray[np.int64]
    places: int
    limited: bool = True
    origins: NDArray[np.int64] | None = None

    def to_array(self) -> NDArray[np.int64]:
        """Return the guest in each place at each frame.

        Returns
        -------
        ndarray of int64, shape (frames, places)
            Guest ids, with -1 for a vacant place, and all runs end to end. A guest keeps its
            column through a stay. The array remembers where its runs end.
        """
        n_frames = int(self.run_lengths.sum())
        if n_frames * self.places > MAX_CELLS:
            raise ValueError(
                f"{n_frames:,} frames x {self.places:,} places is above the limit of "
                f"{MAX_CELLS:,}. The residence functions accept the stays as they are."
            )
        steps = np.zeros((n_frames + 1, self.places), dtype=np.int64)
        column = self._columns()
        steps[self.start, column] = self.guest + 1
        steps[self.stop, column] -= self.guest + 1
        steps[0] -= 1
        return join_runs(np.cumsum(steps, axis=0, out=steps)[:-1], self.run_lengths.tolist())

    def _columns(self) -> Integers:
        """Give each stay the first column that is free when it begins."""
        columns = np.zeros(len(self.start), dtype=np.int64)
        if (self.start[1:] >= self.stop[:-1]).all():
            return columns
        free = list(range(self.places))
        taken: list[tuple[int, int]] = []
        spans = zip(self.start.tolist(), self.stop.tolist(), strict=True)
        for index, (start, stop) in enumerate(spans):
            while taken and taken[0][0] <= start:
                heapq.heappush(free, heapq.heappop(taken)[1])
            if not free:
                raise ValueError(f"Frame {start} has more guests than the {self.places} places.")
            columns[index] = column = heapq.heappop(free)
            heapq.heappush(taken, (stop, column))
        return columns


def run_of(frames: Integers, run_lengths: Integers) -> Integers:
    """Return the index of the run that holds each frame."""
    return run_lengths.cumsum().searchsorted(frames, side="right")


def occupied_periods(stays: Stays) -> tuple[Integers, Integers]:
    """Return the starts and stops of the periods with any guest. They may span several runs."""
    reach = np.maximum.accumulate(stays.stop)
    breaks = (stays.start[1:] > reach[:-1]).nonzero()[0]
    opens = np.concatenate((stays.start[:1], stays.start[breaks + 1]))
    return opens, np.concatenate((reach[breaks], reach[-1:]))


def empty_periods(stays: Stays) -> Stays:
    """Return the periods without any guest, as the stays of one."""
    periods, lengths = occupied_periods(stays), stays.run_lengths
    edges = np.unique(np.concatenate(([0], *periods, lengths.cumsum())))
    empty = np.diff(KeptFrames(*periods)(edges)) == 0
    start, stop = edges[:-1][empty], edges[1:][empty]
    return replace(stays, guest=np.zeros_like(start), start=start, stop=stop, places=1)


class KeptFrames:
    """Counts only the frames of some periods, which are in order and do not overlap."""

    def __init__(self, start: Integers, stop: Integers) -> None:
        self._edges = np.zeros(2 * len(start) + 1)
        self._edges[1::2], self._edges[2::2] = start, stop
        steps = np.zeros(len(self._edges))
        steps[2::2] = stop - start
        self._counted = steps.cumsum()

    def __call__(self, frames: Integers) -> Integers:
        """Return how many frames count before each of `frames`."""
        return np.interp(frames, self._edges, self._counted).astype(np.int64)

    def original(self, counted: Integers) -> Integers:
        """Return the frames that have the numbers `counted` among those that count."""
        period = self._counted.searchsorted(counted, side="right") - 1
        return (self._edges[period] + counted - self._counted[period]).astype(np.int64)


def keep_frames(stays: Stays, kept: KeptFrames) -> Stays:
    """Remove the frames that `kept` does not count, and join the stays that then touch."""
    start, stop = kept(stays.start), kept(stays.stop)
    run_lengths = kept(stays.run_lengths.cumsum())
    run_lengths[1:] -= run_lengths[:-1].copy()
    left = stop > start
    joined = join_pieces(stays.guest[left], start[left], stop[left], run_lengths, stays.places)
    return joined if stays.limited else replace(joined, limited=False)


def join_pieces(
    guest: Integers, start: Integers, stop: Integers, run_lengths: Integers, places: int
) -> Stays:
    """Make stays of pieces, joining those of one guest that touch within a run.

    The pieces of a site with one place must come by arrival.
    """
    # With one place, pieces that touch are neighbours in time already.
    if places > 1:
        order = np.lexsort((start, guest))
        guest, start, stop = guest[order], start[order], stop[order]
    first, last = chain_ends(guest, start, stop, run_lengths, 0)
    guest, start, stop = guest[first], start[first], stop[last]
    if places > 1:
        order = start.argsort(kind="stable")
        guest, start, stop = guest[order], start[order], stop[order]
    return Stays(guest=guest, start=start, stop=stop, run_lengths=run_lengths, places=places)


def chain_ends(
    guest: Integers, start: Integers, stop: Integers, run_lengths: Integers, gap: int
) -> tuple[Mask, Mask]:
    """Mark the first and the last of each chain of stays at most `gap` frames apart.

    A chain is made of neighbours in the order given. It has one guest and lies in one run.
    """
    edge = np.empty(len(guest) + 1, dtype=bool)
    edge[0] = edge[-1] = True
    edge[1:-1] = (guest[1:] != guest[:-1]) | (start[1:] - stop[:-1] > gap)
    if len(run_lengths) > 1:
        run = run_of(start, run_lengths)
        edge[1:-1] |= run[1:] != run[:-1]
    return edge[:-1], edge[1:]


def ranges(first: Integers, counts: Integers) -> Integers:
    """Return ``arange(first[i], first[i] + counts[i])`` for every i, end to end."""
    return np.repeat(first - (counts.cumsum() - counts), counts) + np.arange(counts.sum())
