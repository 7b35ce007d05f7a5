"""From runs of contact to stays: the rules with memory, which are applied after the pass."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.compiled import compiled
from ...estimators.residence.stays import Stays
from ...sources.blocks import Indices
from ..kernel import Output
from ..topology.guests import IN_SHELL, group_starts
from .definitions import Site
from .occupancy import keeps_places


def stays_of_sites(
    output: Output, sites: Sequence[Site], run_lengths: Sequence[int]
) -> list[Stays]:
    """Return each site's stays from the whole output of a `SiteKernel`."""
    lengths = np.array(run_lengths, dtype=np.int64)
    site, guest, rank, start, stop, run = _split_at_runs(output, lengths)
    # A spell is a guest's unbroken time within the outer cutoff. It stays from when it enters.
    begins = group_starts(site, guest, run)
    begins[1:] |= start[1:] != stop[:-1]
    spell = np.cumsum(begins) - 1
    spell_stop = stop[np.roll(begins, -1)][spell]

    chances = np.flatnonzero(rank != IN_SHELL)
    edges = np.searchsorted(site[chances], np.arange(len(sites) + 1))
    stays = []
    for number, one_site in enumerate(sites):
        rows = chances[edges[number] : edges[number + 1]]
        if keeps_places(one_site):
            rows = rows[np.argsort(start[rows], kind="stable")]
            columns = (column[rows] for column in (spell, rank, start, stop, spell_stop))
            entered = _admit(*columns, one_site.capacity)
            rows, arrival = rows[entered >= 0], entered[entered >= 0]
        else:
            rows = rows[group_starts(spell[rows])]
            arrival = start[rows]
        order = np.lexsort((guest[rows], arrival))
        rows, arrival = rows[order], arrival[order]
        # Two places mark a site of open capacity, even if it never held more than one guest.
        places = one_site.capacity or max(_most_at_once(arrival, spell_stop[rows]), 2)
        stays.append(
            Stays(
                guest=guest[rows],
                start=arrival,
                stop=spell_stop[rows],
                run_lengths=lengths,
                places=places,
                limited=one_site.capacity is not None,
            )
        )
    return stays


def _split_at_runs(output: Output, lengths: Indices) -> tuple[Indices, ...]:
    ends = np.cumsum(lengths)
    first = np.searchsorted(ends, output["start"], side="right")
    pieces = np.searchsorted(ends, output["stop"], side="left") - first + 1
    row = np.repeat(np.arange(len(first)), pieces)
    run = first[row] + np.arange(len(row)) - (np.cumsum(pieces) - pieces)[row]
    start = np.maximum(output["start"][row], (ends - lengths)[run])
    stop = np.minimum(output["stop"][row], ends[run])
    return output["site"][row], output["guest"][row], output["rank"][row], start, stop, run


def _most_at_once(start: Indices, stop: Indices) -> int:
    gone = np.searchsorted(np.sort(stop), start, side="right")
    return int((np.arange(1, len(start) + 1) - gone).max(initial=0))


@compiled
def _admit(
    spell: Indices, rank: Indices, start: Indices, stop: Indices, spell_stop: Indices, places: int
) -> Indices:
    """Give each free place to the nearest guest within the inner cutoff.

    The rows are such guests' runs, by start. Returns the frame at which each row enters, or -1.
    """
    entered = np.full(len(start), -1)
    holder, free_from = np.full(places, -1), np.full(places, 0)
    waiting = np.full(len(start), 0)
    n_waiting = upcoming = now = 0
    while upcoming < len(start) or n_waiting:
        place = 0
        for other in range(places):
            if free_from[other] < free_from[place]:
                place = other
        now = max(now, free_from[place])
        while upcoming < len(start) and start[upcoming] <= now:
            waiting[n_waiting] = upcoming
            n_waiting, upcoming = n_waiting + 1, upcoming + 1
        best, still_waiting = -1, 0
        for index in range(n_waiting):
            row = waiting[index]
            eligible = stop[row] > now
            for other in range(places):
                eligible &= holder[other] != spell[row]
            if eligible:
                waiting[still_waiting] = row
                still_waiting += 1
                if best < 0 or rank[row] < rank[best]:
                    best = row
        n_waiting = still_waiting
        if best >= 0:
            entered[best], holder[place], free_from[place] = now, spell[best], spell_stop[best]
        elif upcoming < len(start):
            now = start[upcoming]
    return entered
