"""Exact counts of how often a guest is in the site again, some lag after it was there."""

from __future__ import annotations

import numpy as np

from ...core.types import Floats, Integers
from .stays import ranges
from .visits import Visits

#: Pairs of visits held in memory at once.
_PAIRS_AT_ONCE = 2_000_000
#: A frame of Fourier transform costs about as much as this many pairs of visits.
_PAIRS_PER_FRAME = 3


class Returns:
    """The visits of all guests, one guest after another, on one axis of frames.

    Absences longer than `max_lag` are shortened to just that long, and so is the step from one
    guest or run to the next. Within `max_lag`, presence on this axis is presence of the same
    guest in the same run.
    """

    def __init__(self, visits: Visits, max_lag: int) -> None:
        self.max_lag = max_lag
        self.visits = visits = visits.select(visits.guest.argsort(kind="stable"))
        self._lengths = visits.stop - visits.start
        same = (visits.guest[1:] == visits.guest[:-1]) & (visits.run[1:] == visits.run[:-1])
        absence = np.minimum(visits.start[1:] - visits.stop[:-1], max_lag + 1)
        self._gap = np.append(max_lag + 1, np.where(same, absence, max_lag + 1))
        self._stop = (self._gap + self._lengths).cumsum()
        self._start = self._stop - self._lengths

    def counts(self) -> tuple[Integers, Integers]:
        """Count presence at each lag after every occupied frame, and after every arrival.

        A cluster of visits is counted by pairs of visits or by Fourier transform, whichever is
        less work, so a guest that flickers does not make the time quadratic.
        """
        index = np.arange(len(self._start))
        partners = self._start.searchsorted(self._stop + self.max_lag) - index
        first = np.flatnonzero(self._gap > self.max_lag)
        last = np.append(first[1:], len(index)) - 1
        span = self._stop[last] - self._start[first]
        dense = np.add.reduceat(partners, first) > _PAIRS_PER_FRAME * span + 1000
        partners[np.repeat(dense, last + 1 - first)] = 0
        counts = np.zeros((2, self.max_lag + 1), dtype=np.int64)
        cuts = np.flatnonzero(np.diff(partners.cumsum() // _PAIRS_AT_ONCE)) + 1
        for part in np.split(index, cuts):
            counts += self._by_pairs(np.repeat(part, partners[part]), ranges(part, partners[part]))
        for begin, end in zip(first[dense], last[dense] + 1, strict=True):
            found = self._by_transform(slice(begin, end))
            counts[:, : found.shape[1]] += found
        return counts[0], counts[1]

    def _by_pairs(self, early: Integers, late: Integers) -> Integers:
        """Sum the overlaps of pairs of visits. Each is a trapezium in the lag, with four bends."""
        size = self.max_lag + 1

        def at(lags: Integers) -> Integers:
            return np.bincount(np.minimum(lags, size), minlength=size + 1)[:size]

        start, stop = self._start, self._stop
        comes, goes = start[late] - start[early], stop[late] - start[early]
        seen = ~self.visits.cut_start[early]
        after_arrival = (at(comes[seen]) - at(goes[seen])).cumsum()
        length, own = self._lengths[early], early == late
        bends = at(goes + 1) - at((goes - length + 1)[~own]) - at(comes + 1)
        bends += at((comes - length + 1)[~own])
        return np.stack((bends.cumsum().cumsum() + length[own].sum(), after_arrival))

    def _by_transform(self, cluster: slice) -> Integers:
        from scipy import fft

        start, stop = (
            edge[cluster] - self._start[cluster][0] for edge in (self._start, self._stop)
        )
        lags = min(self.max_lag + 1, int(stop[-1]))
        size = fft.next_fast_len(int(stop[-1]) + lags, real=True)
        origins = np.zeros((2, size))
        origins[0, ranges(start, stop - start)] = 1
        origins[1, start[~self.visits.cut_start[cluster]]] = 1
        spectra = fft.rfft(origins)
        return np.rint(fft.irfft(spectra.conj() * spectra[0], size)[:, :lags]).astype(np.int64)

    def totals(self) -> tuple[Integers, Integers]:
        """Return each visit's share in the sums of `counts` over all lags."""
        reach = self.max_lag + 1
        edges = (self._stop + reach, self._start + reach, self._stop, self._start)
        (_, a), (later, b), (_, c), (now, d) = map(self._presence_before, edges)
        # The sums may wrap around, but their differences are exact.
        return (a - b) - (c - d), later - now

    def _presence_before(self, frames: Integers) -> tuple[Integers, Integers]:
        """Return the occupied frames before each of `frames`, and the running sum of that."""
        lengths = self._lengths
        before = lengths.cumsum() - lengths
        ramp = lengths * (lengths - 1) // 2
        steps = before * (lengths + self._gap) + ramp
        summed = steps.cumsum() - before * lengths - ramp
        visit = self._start.searchsorted(frames, side="right") - 1
        since = frames - self._start[visit]
        inside = np.minimum(since, lengths[visit])
        own = inside * (inside - 1) // 2 + inside * (since - inside)
        return before[visit] + inside, summed[visit] + before[visit] * since + own


def room_after(visits: Visits) -> tuple[Integers, Integers]:
    """Return the frames from each visit's start, and from its stop, to the end of its run."""
    run_stop = visits.run_lengths.cumsum()[visits.run]
    return run_stop - visits.start, run_stop - visits.stop


def origins(visits: Visits, max_lag: int) -> tuple[Integers, Integers]:
    """Count the occupied frames, and the arrivals, that their run outlasts by each lag."""

    def longer(room: Integers) -> Integers:
        counts = np.bincount(np.minimum(room, max_lag + 1), minlength=max_lag + 2)
        return len(room) - counts.cumsum()[:-1]

    from_start, from_stop = room_after(visits)
    lost = longer(from_start) - longer(from_stop)
    frames = (from_start - from_stop).sum() - (lost.cumsum() - lost)
    return frames, longer(from_start[~visits.cut_start])


def batches(visits: Visits, length: int) -> tuple[Integers, Floats]:
    """Cut each run into equal batches of at least `length` frames, if it is that long.

    Returns the batch in which each visit begins, and the frames in each batch.
    """
    per_run = np.maximum(visits.run_lengths // length, 1)
    frames = np.repeat(visits.run_lengths / per_run, per_run)
    run_start = visits.run_lengths.cumsum() - visits.run_lengths
    within = (visits.start - run_start[visits.run]) * per_run[visits.run]
    first_batch = per_run.cumsum() - per_run
    return first_batch[visits.run] + within // visits.run_lengths[visits.run], frames
