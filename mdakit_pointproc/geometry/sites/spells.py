"""Spells: runs of frames in which a guest keeps one rank in a site.

They are the rows of one table, site by site and by start within a site. Frames arrive in that
order, so the table is never sorted.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ...core.compiled import compiled
from ...core.types import Floats, Mask
from ...sources.blocks import Indices
from ..topology.guests import IN_SHELL

#: The table, (spells, 4), and its columns. STOP is the frame after the last.
Spells = NDArray[np.int32]
GUEST, RANK, START, STOP = range(4)


@compiled
def from_contacts(
    frame: Indices,
    site: Indices,
    guest: Indices,
    rank: Indices,
    first: int,
    capacity: Floats,
    keeps_places: Mask,
    spells: Spells,
) -> tuple[Indices, Indices]:
    """Fill `spells` with one of a single frame for each contact that may matter.

    Returns each site's number of them, and of frames with more guests than it holds.
    """
    counts, crowded = np.zeros(len(capacity), np.int64), np.zeros(len(capacity), np.int64)
    for row in range(len(site)):
        own = np.uint64(site[row])
        counts[own] += keeps_places[own] or rank[row] < capacity[own]
        if rank[row] == capacity[own]:
            crowded[own] += 1
    places, total = np.zeros(len(capacity), np.int64), 0
    for number in range(len(counts)):
        places[number], total = total, total + counts[number]
    for row in range(len(site)):
        own = np.uint64(site[row])
        if keeps_places[own] or rank[row] < capacity[own]:
            place = np.uint64(places[own])
            places[own] += 1
            # Without memory the ranks have decided who is in, and need not break the spells.
            spells[place, RANK] = rank[row] if keeps_places[own] else min(rank[row], 0)
            spells[place, GUEST], spells[place, START] = guest[row], first + frame[row]
            spells[place, STOP] = first + frame[row] + 1
    return counts, crowded


@compiled
def deal(spells: Spells, counts: Indices, table: Spells, places: Indices) -> None:
    """Copy each site's spells to its next free place in a larger table, and move that on."""
    source, target, row = spells.reshape(-1), table.reshape(-1), 0
    for site in range(len(counts)):
        for cell in range(4 * counts[site]):
            target[np.uint64(4 * places[site] + cell)] = source[np.uint64(4 * row + cell)]
        places[site] += counts[site]
        row += counts[site]


@compiled
def fuse(
    spells: Spells,
    counts: Indices,
    latest: Indices,
    first: int,
    begins_run: Mask,
    keeps_places: Mask,
    settle: bool,
) -> int:
    """Fuse the spells that continue each other, in place; return how many are left.

    `begins_run` marks the frames, from `first` on, into which nothing continues. `latest` is room
    for a number for each guest, and may hold anything. With `settle`, the time between the two
    cutoffs is added to the stay that it follows, or dropped if it follows none. That leaves little
    more than the stays, and needs all runs to be marked.
    """
    row = left = 0
    for site in range(len(counts)):
        site_begins, lingers = left, settle and not keeps_places[site]
        for _ in range(counts[site]):
            at = np.uint64(row)
            guest, rank = spells[at, GUEST], spells[at, RANK]
            start, stop = spells[at, START], spells[at, STOP]
            row += 1
            last = latest[np.uint64(guest)]
            touches = (
                site_begins <= last < left
                and spells[last, STOP] == start
                and spells[last, GUEST] == guest
                and not begins_run[start - first]
            )
            if touches and (rank == spells[last, RANK] or (lingers and rank == IN_SHELL)):
                spells[last, STOP] = stop
            # At the first frame, it may yet follow a stay in the frames before.
            elif touches or not settle or rank != IN_SHELL or start == first:
                at = np.uint64(left)
                spells[at, GUEST], spells[at, RANK] = guest, rank
                spells[at, START], spells[at, STOP] = start, stop
                latest[np.uint64(guest)] = left
                left += 1
        counts[site] = left - site_begins
    return left


def run_starts(run_lengths: Indices) -> Mask:
    """Mark the first frame of each run but the first."""
    marks = np.zeros(run_lengths.sum(), dtype=bool)
    marks[run_lengths.cumsum()[:-1]] = True
    return marks
