"""From spells to stays: the rules with memory, which are applied after the pass."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.compiled import compiled
from ...core.types import Mask
from ...estimators.residence.stays import Stays
from ...sources.blocks import Indices
from ..kernel import Output
from ..topology.guests import IN_SHELL, group_starts
from .definitions import Site
from .occupancy import keeps_places
from .spells import GUEST, RANK, START, STOP, Spells, fuse, run_starts


def stays_of_sites(
    output: Output, sites: Sequence[Site], run_lengths: Sequence[int]
) -> list[Stays]:
    """Return each site's stays from the whole output of a `SiteKernel`."""
    lengths = np.array(run_lengths, dtype=np.int64)
    begins_run = run_starts(lengths)
    latest = np.empty(output["spells"][:, GUEST].max(initial=0) + 1, dtype=np.int64)
    stays = []
    by_site = np.split(output["spells"], output["counts"].cumsum()[:-1])
    for site, spells in zip(sites, by_site, strict=True):
        # A stream's runs were not known during the pass.
        spells, limited = _split_at_runs(spells, lengths), keeps_places(site)
        rules = begins_run, np.array([limited]), True
        spells = spells[: fuse(spells, np.array([len(spells)]), latest, 0, *rules)]
        if limited:
            spells = _admitted(spells, begins_run, site.capacity)
        inside = np.flatnonzero(spells[:, RANK] != IN_SHELL)
        keys = spells[:, START].astype(np.int64) * len(latest) + spells[:, GUEST]
        spells = spells.take(inside[keys[inside].argsort()], axis=0)
        guest, start, stop = (spells[:, each].astype(np.int64) for each in (GUEST, START, STOP))
        # Two places mark a site of open capacity, even if it never held more than one guest.
        places = site.capacity or max(_most_at_once(start, stop), 2)
        stays.append(
            Stays(
                guest=guest,
                start=start,
                stop=stop,
                run_lengths=lengths,
                places=places,
                limited=site.capacity is not None,
            )
        )
    return stays


def _split_at_runs(spells: Spells, lengths: Indices) -> Spells:
    """Return a copy of one site's spells, of which none crosses from one run into the next."""
    if len(lengths) == 1:
        return spells.copy()
    ends = np.cumsum(lengths)
    first = np.searchsorted(ends, spells[:, START], side="right")
    pieces = np.searchsorted(ends, spells[:, STOP], side="left") - first + 1
    spells = np.repeat(spells, pieces, axis=0)
    if len(spells) == len(pieces):
        return spells
    run = np.repeat(first - (pieces.cumsum() - pieces), pieces) + np.arange(len(spells))
    spells[:, START] = np.maximum(spells[:, START], (ends - lengths)[run])
    spells[:, STOP] = np.minimum(spells[:, STOP], ends[run])
    return spells[spells[:, START].argsort(kind="stable")]


def _admitted(spells: Spells, begins_run: Mask, places: int | None) -> Spells:
    """Return the stays, as spells, of a site whose guests keep their places."""
    spells = spells[spells[:, GUEST].argsort(kind="stable")]
    guest, rank, start, stop = spells.T.astype(np.int64, order="C")
    # An approach is a guest's unbroken time within the outer cutoff. It stays from when it enters.
    begins = group_starts(guest) | begins_run[start]
    begins[1:] |= start[1:] != stop[:-1]
    approach = np.cumsum(begins) - 1
    leaves = stop[np.roll(begins, -1)][approach]
    rows = np.flatnonzero(rank != IN_SHELL)
    rows = rows[start[rows].argsort(kind="stable")]
    entered = _admit(*(each[rows] for each in (approach, rank, start, stop, leaves)), places)
    rows, entered = rows[entered >= 0], entered[entered >= 0]
    spells = spells[rows]
    spells[:, START], spells[:, STOP] = entered, leaves[rows]
    return spells


def _most_at_once(start: Indices, stop: Indices) -> int:
    n_frames = stop.max(initial=0) + 1
    changes = np.bincount(start, minlength=n_frames) - np.bincount(stop, minlength=n_frames)
    return int(changes.cumsum().max())


@compiled
def _admit(
    approach: Indices, rank: Indices, start: Indices, stop: Indices, leaves: Indices, places: int
) -> Indices:
    """Give each free place to the nearest guest within the inner cutoff.

    The rows are such guests' spells, by start. Returns the frame at which each row enters, or -1.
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
                eligible &= holder[other] != approach[row]
            if eligible:
                waiting[still_waiting] = row
                still_waiting += 1
                if best < 0 or rank[row] < rank[best]:
                    best = row
        n_waiting = still_waiting
        if best >= 0:
            entered[best], holder[place], free_from[place] = now, approach[best], leaves[best]
        elif upcoming < len(start):
            now = start[upcoming]
    return entered
