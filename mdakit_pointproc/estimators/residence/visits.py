"""From stays to visits: vacancies, tolerance and censoring."""

from __future__ import annotations

import heapq
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.types import Floats, Integers, Mask
from .options import LONG_VACANCY, Options
from .stays import KeptFrames, Stays, chain_ends, keep_frames, occupied_periods, run_of


class Timeline(NamedTuple):
    """The frames as they were recorded. The sites of a pool lie end to end, each with all runs."""

    run_lengths: Integers
    origins: Integers | None
    n_sites: int
    #: False if the order of the visits says nothing about when they happened.
    ordered: bool = True


class Visits(NamedTuple):
    """Every visit, by arrival and then by length. Skipped vacant frames are not counted."""

    guest: Integers
    start: Integers
    stop: Integers
    run: Integers
    #: The visit holds its run's first frame, or its last.
    cut_start: Mask
    cut_stop: Mask
    #: The run goes on without the guest. Skipped vacant frames at its end do not show that.
    exchanged: Mask
    #: The longest vacancy that was skipped in the middle of the visit.
    bridged: Integers
    #: How many long vacancies were skipped in it.
    fused: Integers
    #: `start` and `stop` on the `timeline`.
    arrival: Integers
    departure: Integers
    run_lengths: Integers
    timeline: Timeline

    @property
    def series(self) -> Integers:
        """A number that visits share if their order can show correlation."""
        return self.run if self.timeline.ordered else np.arange(len(self.run))

    def select(self, which: NDArray[Any]) -> Visits:
        """Return some of the visits."""
        columns: list[Any] = [column[which] for column in self[:-2]]
        return Visits._make([*columns, *self[-2:]])


class Census(NamedTuple):
    """How full the site was, as observed."""

    n_frames: int
    guest_frames: int
    occupied_frames: int


def find_visits(stays: Stays, options: Options, n_sites: int = 1) -> tuple[Visits, Census]:
    """Apply `options.vacancies` and then `options.tolerance`, and mark what is censored."""
    timeline = Timeline(
        stays.run_lengths[: len(stays.run_lengths) // n_sites], stays.origins, n_sites
    )
    opens, closes = occupied_periods(stays)
    run_stop = stays.run_lengths.cumsum()
    run_start = run_stop - stays.run_lengths
    census = Census(
        int(run_stop[-1]), int((stays.stop - stays.start).sum()), int((closes - opens).sum())
    )
    first_frame, after_last_frame = run_start, run_stop
    skipping = options.vacancies == "skip" and 0 < census.occupied_frames < census.n_frames
    if skipping:
        kept = KeptFrames(opens, closes)
        stays = keep_frames(stays, kept)
        # A vacant first or last frame ends up outside its run, where no visit can hold it.
        first_frame, after_last_frame = kept(run_start + 1) - 1, kept(run_stop - 1) + 1
        run_stop = stays.run_lengths.cumsum()
    if options.tolerance:
        stays = _tolerate(stays, options.tolerance)
    guest, start, stop = stays.guest, stays.start, stays.stop
    if stays.places > 1:
        order = np.lexsort((stop, start))
        guest, start, stop = guest[order], start[order], stop[order]
    bridged = fused = np.zeros(len(start), dtype=np.int64)
    arrival, departure = start, stop
    if skipping:
        bridged, fused = _inside(start, stop, kept(closes[:-1]), opens[1:] - closes[:-1])
        arrival, departure = kept.original(start), kept.original(stop - 1) + 1
    run = run_of(start, stays.run_lengths)
    cut_start, cut_stop = start == first_frame[run], stop == after_last_frame[run]
    columns = (guest, start, stop, run, cut_start, cut_stop, stop < run_stop[run], bridged)
    return Visits(*columns, fused, arrival, departure, stays.run_lengths, timeline), census


def thinned_lengths(visits: Visits) -> tuple[Floats, float]:
    """Return the complete visits and the lifetime, in frames, were every second frame dropped."""
    before = (visits.run_lengths.cumsum() - visits.run_lengths)[visits.run]
    start, stop = (visits.start - before + 1) // 2, (visits.stop - before + 1) // 2
    seen = (stop > start).nonzero()[0]
    if (visits.start[1:] < visits.stop[:-1]).any():
        # Only where visits overlap can one fuse with another than the next that is seen.
        seen = seen[visits.guest[seen].argsort(kind="stable")]
    start, stop = start[seen], stop[seen]
    guest, run = visits.guest[seen], visits.run[seen]
    first = np.ones(len(seen), dtype=bool)
    first[1:] = (guest[1:] != guest[:-1]) | (run[1:] != run[:-1]) | (start[1:] > stop[:-1])
    last = np.concatenate((first[1:], first[:1]))
    lengths, exchanged = 2.0 * (stop[last] - start[first]), visits.exchanged[seen[last]]
    complete = ~(visits.cut_start[seen[first]] | visits.cut_stop[seen[last]])
    return lengths[complete], float((lengths - ~exchanged).sum() / max(exchanged.sum(), 1))


def _inside(
    start: Integers, stop: Integers, seam: Integers, gap: Integers
) -> tuple[Integers, Integers]:
    """Return the longest `gap` whose `seam` lies inside each visit, and how many are long."""
    bounds = np.empty(2 * len(start), dtype=np.int64)
    bounds[::2] = first = seam.searchsorted(start, side="right")
    bounds[1::2] = after = seam.searchsorted(stop)
    longest = np.maximum.reduceat(np.concatenate((gap, [0])), bounds)[::2] * (after > first)
    long = (gap >= LONG_VACANCY).nonzero()[0]
    return longest, long.searchsorted(after) - long.searchsorted(first)


def _tolerate(stays: Stays, tolerance: int) -> Stays:
    """Bridge absences of at most `tolerance` frames. The absent guest keeps its place."""
    order = stays.guest.argsort(kind="stable")
    guest, start, stop = stays.guest[order], stays.start[order], stays.stop[order]
    gap = min(tolerance, int(stays.run_lengths.max()))
    first, last = chain_ends(guest, start, stop, stays.run_lengths, gap)
    if first.all():
        return stays
    arrival, departure = start[first], stop[last]
    places = stays.places
    if stays.limited and (np.sort(arrival)[places:] < np.sort(departure)[:-places]).any():
        arrival = _admit(start, stop, first.cumsum() - 1, departure, places)
    order = arrival.argsort(kind="stable")[np.count_nonzero(arrival < 0) :]
    return replace(stays, guest=guest[first][order], start=arrival[order], stop=departure[order])


def _admit(
    start: Integers, stop: Integers, chain: Integers, departure: Integers, places: int
) -> Integers:
    """Return the first frame at which each chain of stays finds a place free, or -1 if none.

    Of the guests that want a place at once, the one that stays longest gets it.
    """
    order = np.lexsort((stop, -departure[chain], start))[::-1]
    columns = (start, -departure[chain], stop, chain)
    coming = list(zip(*(column[order].tolist() for column in columns), strict=True))
    waiting: list[tuple[int, ...]] = []
    held_until = [0] * places
    arrival = [-1] * len(departure)
    while coming or waiting:
        from_waiting = waiting and (not coming or waiting[0] < coming[-1])
        now, priority, leaves, index = heapq.heappop(waiting) if from_waiting else coming.pop()
        if arrival[index] >= 0:
            continue
        if held_until[0] <= now:
            arrival[index] = now
            heapq.heapreplace(held_until, -priority)
        elif held_until[0] < leaves:
            heapq.heappush(waiting, (held_until[0], priority, leaves, index))
    return np.array(arrival, dtype=np.int64)
