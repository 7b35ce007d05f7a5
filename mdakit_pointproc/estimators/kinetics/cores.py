"""Cores from the data: the deep bins of each state, and where need be a least time of stay."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.types import Floats, Integers, Mask
from ..laplacian import Laplacian, all_but, sum_by
from ..passage.intervals import FALSE_ALARMS
from ..passage.memory import Recrossing, time_to_commit
from ..passage.steps import Frames, Steps
from .options import StateOptions
from .visits import Visits

#: A core holds the deepest share of its state's frames, and every bin within a factor of their
#: depth. In a well, half reaches just to the bottom, and a border at 98% of that depth counts
#: about 2% too many passages. The larger and smaller cores only show whether the times level off.
_LARGER, _CHOSEN, _SMALLER = ((0.5, 0.5), (0.5, 0.8), (0.5, 0.93)), (0.5, 0.98), (0.2, 0.99)
#: Once recrossings were found, weaker evidence suffices to lengthen the stay further.
_GO_ON = 0.05
#: Fewer recrossings than this share of the moves do less harm than a longer stay would.
_HARMLESS_RECROSSINGS = 0.02
#: A least stay misses about its share of the lifetime of the true visits, so it stays below this.
_LONGEST_STAY = 0.1


class Cores(NamedTuple):
    """The visits for ever smaller cores, and the ones chosen."""

    scan: list[Visits]
    visits: Visits
    #: What remains of recrossings in the chosen visits to each state.
    recrossings: list[Recrossing]


def choose_cores(frames: Frames, options: StateOptions) -> Cores:
    """Shrink each state until arriving in it means committing to it."""
    state_of, n_states = options.places(frames.labels), len(options.states)
    stay = np.ones(n_states, np.int64)
    scan = [Visits(frames, state_of, stay)]
    can_shrink = not options.are_cores and any(len(state) > 1 for state in options.states)
    depth = _depths(frames, state_of) if can_shrink else None

    def shrink(level: tuple[float, float], stay: Integers) -> Visits:
        core_of = state_of
        if depth is not None:
            core_of = np.where(_deepest(depth, frames.visits, state_of, *level), state_of, -1)
        if (core_of != scan[-1].core_of).any() or (stay != scan[-1].least_stay).any():
            scan.append(Visits(frames, core_of, stay))
        return scan[-1]

    for level in (*_LARGER, _CHOSEN):
        visits = shrink(level, stay)
    own_moves = (visits.finished & (visits.next == state) for state in range(n_states))
    longest = [time_to_commit(visits.events[own]) for own in own_moves]
    while True:
        found = [visits.recrossing(state, longest[state]) for state in range(n_states)]
        share, chance, lifetime = np.reshape(found, (-1, 3)).T
        longer = (share > _HARMLESS_RECROSSINGS) & (2 * stay <= _LONGEST_STAY * lifetime)
        longer &= chance < np.where(stay > 1, _GO_ON, FALSE_ALARMS)
        if options.are_cores or not longer.any():
            break
        stay = np.where(longer, 2 * stay, stay)
        visits = shrink(_CHOSEN, stay)
    shrink(_SMALLER, np.where(stay > 1, 2 * stay, 1))
    return Cores(scan, visits, found)


def _depths(frames: Frames, state_of: Integers) -> Floats:
    """Return the mean time to leave its state from each bin, in a symmetrised Markov model.

    Over its largest value this is about 2q - 1, with q the chance of committing to the state.
    """
    steps, n_bins = Steps(frames, 1), frames.n_states
    counts = np.bincount(steps.edge)[:-1].astype(float)
    source, target = np.r_[steps.source, steps.target], np.r_[steps.target, steps.source]
    weight, bins = np.tile(counts, 2), np.arange(n_bins)
    time = sum_by(source, weight, n_bins) + 1
    # Node `n_bins` is all other states. A slow leak gives a depth where no run ever leaves.
    target = np.where(state_of[source] == state_of[target], target, n_bins)
    edges = np.r_[source, bins], np.r_[target, np.full(n_bins, n_bins)]
    weights = np.r_[weight, time / (100 * time.sum())]
    return Laplacian(*edges, weights, all_but(n_bins, n_bins + 1)).solve(np.r_[time, 0])[:-1]


def _deepest(
    depth: Floats, size: Integers, state_of: Integers, share: float, factor: float
) -> Mask:
    """Mark the bins within `factor` of the depth that a `share` of their state's frames reach."""
    least = np.zeros(len(depth))
    for state in np.unique(state_of):
        bins = np.flatnonzero(state_of == state)
        bins = bins[np.argsort(-depth[bins])]
        held = np.cumsum(size[bins])
        least[bins] = factor * depth[bins[np.searchsorted(held, share * held[-1])]]
    return depth >= least
