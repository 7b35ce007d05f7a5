"""Slow twins of the residence functions that go frame by frame, and inputs to compare them on."""

import numpy as np
from hypothesis import strategies as st


@st.composite
def occupancies(draw):
    """A list of runs, each (frames, places), with few guests so that they often come back."""
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    places, n_guests = draw(st.integers(1, 3)), draw(st.integers(1, 5))
    runs = []
    for n_frames in draw(st.lists(st.integers(0, 40), min_size=1, max_size=3).filter(any)):
        pool = [*range(n_guests), *[-1] * places]
        rows = [random.permutation(pool)[:places] for _ in range(n_frames)]
        table = np.array(rows, dtype=int).reshape(-1, places)
        runs.append(np.repeat(table, random.integers(1, 4, n_frames), axis=0)[:n_frames])
    return runs


def guests_by_frame(run, vacancies):
    """Return the numbers of the frames that count, and the set of guests in each."""
    present = [set(np.atleast_1d(row).tolist()) - {-1} for row in run]
    kept = [frame for frame, guests in enumerate(present) if guests or vacancies == "end"]
    return kept, [present[frame] for frame in kept]


def leaves_at(present, guest, frame, tolerance):
    while any(guest in guests for guests in present[frame : frame + tolerance + 1]):
        frame += 1
    return frame


def visits(run, vacancies, tolerance=0):
    """Return (the frames held, whether censored) for each visit, by arrival and length."""
    kept, present = guests_by_frame(run, vacancies)
    places = run.shape[1] if run.ndim == 2 else 1
    found, holders = [], {}
    for now, guests in enumerate(present):
        holders = {guest: stop for guest, stop in holders.items() if stop > now}
        queue = sorted(
            (-leaves_at(present, guest, now, tolerance), leaves_at(present, guest, now, 0), guest)
            for guest in guests - holders.keys()
        )
        for negative_stop, _, guest in queue[: places - len(holders)][::-1]:
            holders[guest] = -negative_stop
            frames = kept[now:-negative_stop]
            found.append((frames, frames[0] == 0 or frames[-1] == len(run) - 1))
    return found


def complete_visits(runs, vacancies, tolerance=0):
    found = [visit for run in runs for visit in visits(run, vacancies, tolerance)]
    return [len(frames) for frames, censored in found if not censored]


def total_curves(runs, vacancies, max_lag):
    found, tries = np.zeros((2, 2, max_lag + 1))
    for run in runs:
        kept, present = guests_by_frame(run, vacancies)
        for now, guests in enumerate(present):
            for guest in guests:
                arrives = kept[now] > 0 and (now == 0 or guest not in present[now - 1])
                for lag, later in enumerate(present[now : now + max_lag + 1]):
                    tries[: 1 + arrives, lag] += 1
                    found[: 1 + arrives, lag] += guest in later
    return np.where(tries > 0, found, np.nan) / np.maximum(tries, 1)


def from_lengths(lengths):
    """An occupancy whose complete visits have these lengths."""
    return np.repeat(np.arange(len(lengths) + 2), [1, *lengths, 1])
