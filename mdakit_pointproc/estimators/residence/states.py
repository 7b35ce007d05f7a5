"""Visits split by state, dwell times of any labels, and vacancies."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.inputs import check_choice
from ...core.runs import Series, as_integer_runs
from ...core.types import Integers
from .occupancy import as_stays, read_occupancy, segments, split_at_unknown
from .result import ResidenceStats
from .stats import summarise
from .stays import Clock, Stays, keep_frames, occupied_periods, ranges
from .visits import Census, Settings, Visits, check_settings, find_visits

#: Most distinct states or labels; each gets a result of its own.
MAX_STATES = 20_000

_CONCATENATED = (
    "Joining the frames of a state cuts short the visits that span a change of state. "
    'assign="majority" keeps them whole.'
)


def residence_by_state(
    occupancy: Series | Stays,
    states: Series,
    *,
    assign: str = "majority",
    dt: float = 1.0,
    time_unit: str = "",
    vacant: int = -1,
    vacancies: str | None = None,
    tolerance: int = 0,
    min_frames: int = 1,
) -> dict[int, ResidenceStats]:
    """Measure how long guests stay in a site, for each conformational state of the host.

    Parameters
    ----------
    occupancy : array, list of arrays or Stays
        As for `residence_stats`.
    states : array or list of arrays
        An integer label for each frame: one array for each run, or one for all runs end to end.
        Negative labels and NaN are unassigned.
    assign : {"majority", "concatenate"}
        "majority" gives each whole visit to the state that holds most of its assigned frames, or
        in a tie to the one that comes first. "concatenate" joins the frames of a state within
        each run, which cuts visits short.
    dt, time_unit, vacant, vacancies, tolerance, min_frames
        As for `residence_stats`.

    Returns
    -------
    dict of int to ResidenceStats
        A result for every state that occurs. Its `occupancy` is that of the state's frames.

    References
    ----------
    B. Halle and F. Persson, J. Chem. Theory Comput. 2013, 9, 2838, section 3.1.
    """
    check_choice(assign, "assign", ("majority", "concatenate"))
    stays, given_lengths, known = read_occupancy(occupancy, vacant)
    settings = check_settings(stays.places, dt, time_unit, vacancies, tolerance, min_frames)
    labels = _per_frame(states, given_lengths)
    state, start, stop = segments(labels if known is None else labels[known], stays.run_lengths)
    state, start, stop = state[state >= 0], start[state >= 0], stop[state >= 0]
    members = _groups(state, "states")
    if assign == "majority":
        return _by_majority(stays, state, start, stop, members, settings)
    results = {}
    for label, own in members.items():
        joined = keep_frames(stays, Clock(start[own], stop[own]))
        results[label] = summarise(*find_visits(joined, settings), settings, (_CONCATENATED,))
    return results


def dwell_times(
    labels: Series, *, dt: float = 1.0, time_unit: str = "", tolerance: int = 0, min_frames: int = 1
) -> dict[int, ResidenceStats]:
    """Measure how long a series dwells on each of its labels, such as rotamers.

    Parameters
    ----------
    labels : array or list of arrays
        An integer label for each frame. A list holds independent runs. Negative labels and NaN
        split the run.
    dt, time_unit, min_frames
        As for `residence_stats`.
    tolerance : int
        An excursion of at most this many frames counts as part of the dwell around it.

    Returns
    -------
    dict of int to ResidenceStats
        A result for every label. Its visits are the dwells, and its `occupancy` is the label's
        share of the assigned frames.
    """
    settings = check_settings(1, dt, time_unit, "end", tolerance, min_frames)
    runs = as_integer_runs(labels, "labels")
    values = np.concatenate(runs)
    known = values >= 0
    run_lengths = split_at_unknown(known, np.array([len(run) for run in runs]))
    label, start, stop = segments(values[known], run_lengths)
    members = _groups(label, "labels")
    stays = Stays(guest=label, start=start, stop=stop, run_lengths=run_lengths, places=1)
    visits, census = find_visits(stays, settings)
    owned = _groups(visits.guest, "labels")
    results = {}
    for name, own in members.items():
        frames = int((stop[own] - start[own]).sum())
        dwells = visits.select(owned.get(name, own[:0]))
        results[name] = summarise(dwells, Census(census.n_frames, frames, frames), settings)
    return results


def vacancy_stats(
    occupancy: Series | Stays,
    *,
    dt: float = 1.0,
    time_unit: str = "",
    vacant: int = -1,
    tolerance: int = 0,
    min_frames: int = 1,
) -> ResidenceStats:
    """Measure how long a site stays empty.

    Parameters
    ----------
    occupancy, dt, time_unit, vacant, min_frames
        As for `residence_stats`.
    tolerance : int
        A guest that stays for at most this many frames does not end a vacancy.

    Returns
    -------
    ResidenceStats
        Its visits are the periods without any guest, and its `occupancy` is their share of the
        frames.
    """
    settings = check_settings(1, dt, time_unit, "end", tolerance, min_frames)
    stays = as_stays(occupancy, vacant)
    periods = occupied_periods(stays)
    edges = np.unique(np.concatenate(([0], *periods, stays.run_lengths.cumsum())))
    empty = np.diff(Clock(*periods)(edges)) == 0
    start, stop = edges[:-1][empty], edges[1:][empty]
    gaps = Stays(
        guest=np.zeros_like(start), start=start, stop=stop, run_lengths=stays.run_lengths, places=1
    )
    note = "The visits counted here are vacancies: the periods in which the site is empty."
    result = summarise(*find_visits(gaps, settings), settings, (note,))
    return result if len(start) else replace(result, notes=("The site is never empty.",))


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
    stays: Stays,
    state: Integers,
    start: Integers,
    stop: Integers,
    members: dict[int, Integers],
    settings: Settings,
) -> dict[int, ResidenceStats]:
    visits, _ = find_visits(stays, settings)
    clock = Clock(*occupied_periods(stays))
    occupied = clock(stop) - clock(start)
    guests = _guest_frames_before(stays, stop) - _guest_frames_before(stays, start)
    if settings.vacancies == "skip":
        voting = occupied > 0
        winner = _majority(visits, state[voting], clock(start[voting]), clock(stop[voting]))
    else:
        winner = _majority(visits, state, start, stop)
    order = winner.argsort(kind="stable")
    winner = winner[order]
    results = {}
    for label, own in members.items():
        won = visits.select(order[winner.searchsorted(label) : winner.searchsorted(label, "right")])
        counts = (stop[own] - start[own], guests[own], occupied[own])
        n_frames, guest_frames, occupied_frames = (int(count.sum()) for count in counts)
        results[label] = summarise(won, Census(n_frames, guest_frames, occupied_frames), settings)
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
