"""Periods of frames, each from a start to before a stop, counted through all runs end to end."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..core.types import Integers
from .residence.stays import Stays, ranges, run_of
from .residence.visits import Visits


def present_by_frame(periods: Stays | Visits) -> Integers:
    """Count the periods that hold each frame."""
    size = int(periods.run_lengths.sum()) + 1
    steps = np.bincount(periods.start, minlength=size) - np.bincount(periods.stop, minlength=size)
    return steps.cumsum()[:-1]


def cut_at(edges: Integers, start: Integers, stop: Integers) -> tuple[Integers, ...]:
    """Cut periods at `edges`; return each piece's period, the edge before it, start and stop."""
    first = edges.searchsorted(start, side="right") - 1
    pieces = edges.searchsorted(stop) - first
    row, part = np.repeat(np.arange(len(start)), pieces), ranges(first, pieces)
    return row, part, np.maximum(start[row], edges[part]), np.minimum(stop[row], edges[part + 1])


def open_stays(guest: Integers, start: Integers, stop: Integers, run_lengths: Integers) -> Stays:
    """Return periods, which come by guest, as the stays in a site of any capacity."""
    order = start.argsort(kind="stable")
    guest, start, stop = guest[order], start[order], stop[order]
    present = np.arange(1, len(start) + 1) - np.sort(stop).searchsorted(start, side="right")
    places = int(present.max(initial=2))
    return Stays(
        guest=guest, start=start, stop=stop, run_lengths=run_lengths, places=places, limited=False
    )


def union_of(sites: Sequence[Stays | Visits]) -> Stays:
    """Return the stays in a site that holds a guest while any of `sites` does."""
    lengths = sites[0].run_lengths
    guest, start, stop = (
        np.concatenate([getattr(site, name) for site in sites]).astype(np.int64)
        for name in ("guest", "start", "stop")
    )
    # On one line of time, with a gap after each guest and run, stays of one guest alone can touch.
    rank = np.unique(guest, return_inverse=True)[1]
    shift = rank * (lengths.sum() + len(lengths)) + run_of(start, lengths)
    order = (start + shift).argsort()
    reach = np.maximum.accumulate((stop + shift)[order])
    begins = (start + shift)[order] > np.append(-1, reach[:-1])
    first = order[begins]
    return open_stays(
        guest[first], start[first], reach[np.roll(begins, -1)] - shift[first], lengths
    )
