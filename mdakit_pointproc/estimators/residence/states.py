"""Visits split by state, and dwell times of any labels."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.runs import Series, as_integer_runs, stretches, unbroken_pieces
from ...core.types import Integers
from .checks import CONCATENATED
from .means import summarise
from .occupancy import origins_of, read_occupancy
from .options import Options
from .results import ResidenceStats
from .stays import KeptFrames, Stays, keep_frames, occupied_periods, ranges
from .visits import Census, Visits, find_visits

#: Most distinct states or labels; each gets a result of its own.
MAX_STATES = 20_000


def split_visits(
    occupancy: Series | Stays, vacant: int, states: Series, options: Options
) -> dict[int, ResidenceStats]:
    """Return the statistics of a site in each state."""
    stays, given_lengths, known = read_occupancy(occupancy, vacant)
    options = options.for_site(stays)
    labels = _per_frame(states, given_lengths)
    state, start, stop = stretches(labels if known is None else labels[known], stays.run_lengths)
    state, start, stop = state[state >= 0], start[state >= 0], stop[state >= 0]
    members = _groups(state, "states")
    if options.assign == "majority":
        return _by_majority(stays, (state, start, stop), members, options)
    results = {}
    for label, own in members.items():
        joined = keep_frames(stays, KeptFrames(start[own], stop[own]))
        stats = summarise(*find_visits(joined, options), options, [CONCATENATED])
        # Frames that were joined have no place in time.
        results[label] = replace(stats, _log=None)
    return results


def dwells(runs: list[NDArray[Any]], options: Options) -> dict[int, ResidenceStats]:
    """Return the statistics of the dwells on each label."""
    values = np.concatenate(runs)
    given_lengths = np.array([len(run) for run in runs])
    pieces = unbroken_pieces(values >= 0, given_lengths)
    run_lengths = pieces.lengths
    label, start, stop = stretches(values[values >= 0], run_lengths)
    members = _groups(label, "labels")
    stays = Stays(guest=label, start=start, stop=stop, run_lengths=run_lengths, places=1)
    visits, census = find_visits(replace(stays, origins=origins_of(pieces, given_lengths)), options)
    owned = _groups(visits.guest, "labels")
    results = {}
    for name, own in members.items():
        frames = int((stop[own] - start[own]).sum())
        dwells = visits.select(owned.get(name, own[:0]))
        results[name] = summarise(dwells, Census(census.n_frames, frames, frames), options)
    return results


def _per_frame(states: Series, run_lengths: Integers) -> NDArray[Any]:
    """Return the states of all runs end to end, if they match the runs of the occupancy."""
    runs = as_integer_runs(states, "states")
    lengths = [len(run) for run in runs if len(run)]
    wanted = run_lengths[run_lengths > 0].tolist()
    if sum(lengths) != sum(wanted):
        raise ValueError(f"states has {sum(lengths):,} frames, but occupancy has {sum(wanted):,}.")
    if len(lengths) > 1 and lengths != wanted:
        raise ValueError(
            f"states and occupancy are cut into runs differently: {len(lengths)} runs that begin "
            f"{lengths[:5]} frames long, against {len(wanted)} that begin {wanted[:5]}."
        )
    return np.concatenate(runs)


def _groups(labels: Integers, name: str) -> dict[int, Integers]:
    """Return where each label occurs."""
    if len(labels) == 0:
        raise ValueError(f"{name} has no assigned frame: every label is negative or missing.")
    order = labels.argsort(kind="stable")
    distinct, first = np.unique(labels[order], return_index=True)
    if len(distinct) > MAX_STATES:
        raise ValueError(
            f"{name} has {len(distinct):,} distinct values, above the limit of {MAX_STATES:,}."
        )
    return dict(zip(distinct.tolist(), np.split(order, first[1:]), strict=True))


def _by_majority(
    stays: Stays, spans: tuple[Integers, ...], members: dict[int, Integers], options: Options
) -> dict[int, ResidenceStats]:
    state, start, stop = spans
    visits, _ = find_visits(stays, options)
    kept = KeptFrames(*occupied_periods(stays))
    occupied = kept(stop) - kept(start)
    guests = _guest_frames_before(stays, stop) - _guest_frames_before(stays, start)
    if options.vacancies == "skip":
        voting = occupied > 0
        winner = _majority(visits, state[voting], kept(start[voting]), kept(stop[voting]))
    else:
        winner = _majority(visits, state, start, stop)
    order = winner.argsort(kind="stable")
    winner = winner[order]
    results = {}
    for label, own in members.items():
        won = visits.select(order[winner.searchsorted(label) : winner.searchsorted(label, "right")])
        counts = (stop[own] - start[own], guests[own], occupied[own])
        n_frames, guest_frames, occupied_frames = (int(count.sum()) for count in counts)
        results[label] = summarise(won, Census(n_frames, guest_frames, occupied_frames), options)
    return results


def _guest_frames_before(stays: Stays, frames: Integers) -> Integers:
    """Return the sum of the number of guests over all the frames before each of `frames`."""

    def time_since(events: Integers) -> Integers:
        past = events.searchsorted(frames)
        return past * frames - np.concatenate(([0], events.cumsum()))[past]

    return time_since(stays.start) - time_since(np.sort(stays.stop))


def _majority(visits: Visits, state: Integers, start: Integers, stop: Integers) -> Integers:
    """Return the state that holds most frames of each visit, or -1 if none holds any."""
    first = stop.searchsorted(visits.start, side="right")
    counts = start.searchsorted(visits.stop) - first
    visit, part = np.repeat(np.arange(len(first)), counts), ranges(first, counts)
    frames = np.minimum(stop[part], visits.stop[visit])
    frames -= np.maximum(start[part], visits.start[visit])
    distinct, code = np.unique(state, return_inverse=True)
    _, earliest, ballot = np.unique(
        visit * len(distinct) + code[part], return_index=True, return_inverse=True
    )
    votes = np.bincount(ballot, weights=frames)
    ranked = earliest[np.lexsort((earliest, -votes, visit[earliest]))]
    best = ranked[np.unique(visit[ranked], return_index=True)[1]]
    winner = np.full(len(first), -1, dtype=np.int64)
    winner[visit[best]] = state[part[best]]
    return winner
