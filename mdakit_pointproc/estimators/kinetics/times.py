"""Rates and coloured passage times between the cores, from their visits. Times are in frames."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ...core.estimate import Estimate
from ...core.types import Mask
from ..passage.intervals import log_interval, lower_bound, ratio_interval, serial_spread
from ..passage.models import MarkovModel, colored_model, connected_edges
from ..passage.steps import SIDES, UNKNOWN, Frames, Steps
from .visits import Visits


class Passage(NamedTuple):
    """The passage from one core to another."""

    time: Estimate = Estimate()
    #: The moves seen across the narrowest part of the way.
    n_events: int = 0
    #: Whether the moves seen lead there and back.
    connected: bool = False
    #: The share of the time in states that the model leaves out, for want of a way in or out.
    dropped: float = 0.0


def time_per_move(visits: Visits, origin: int, target: int) -> Estimate:
    """Return the time coloured `origin` over the direct moves to `target`, or a lower bound."""
    own = visits.state == origin
    return _time_per_arrival(visits, own, own & (visits.next == target))


def _time_per_arrival(visits: Visits, waiting: Mask, arriving: Mask) -> Estimate:
    n_events = int((arriving & visits.finished).sum())
    if not n_events:
        # A visit shorter than a crossing cannot show one, so it is no evidence against them.
        usable = np.maximum(visits.frames[waiting] - visits.longest_excursion, 0).sum()
        return lower_bound(float(usable))
    time, moved = visits.by_block(visits.time * waiting), visits.by_block(visits.moved * arriving)
    return ratio_interval(time, moved, visits.piece[visits.cuts], n_events)


class PairModels:
    """The model of `mfpt` for any two cores, with the core visited last as the state.

    Each visit is two steps: one that stays, weighted by its length, and one that moves on.
    """

    def __init__(self, visits: Visits) -> None:
        self._visits = visits
        ends = 2 * np.flatnonzero(~visits.finished) + 2
        self._frames = Frames(np.append(np.insert(np.repeat(visits.state, 2), ends, -1), -1))
        self._weights = np.c_[np.maximum(visits.time - visits.moved, 0), visits.moved].ravel()
        self._capacity = sparse.csr_array(visits.n_moves.astype(np.int32))

    def between(self, *cores: int) -> list[Passage]:
        """Return the passages from the first of two cores to the second, and back."""
        visits, frames = self._visits, self._frames
        if not len(visits.state):
            return [Passage(), Passage()]
        frames.mark(*cores)
        steps = Steps(frames, 1)
        kinds = steps.kinds(None)
        counts = steps.count(kinds, self._weights)
        by_edge = counts.sum(axis=1)
        kept = connected_edges(steps.source, steps.target, by_edge, frames.side)
        guess = kept.any() and len(frames.starts) > 1 and counts[:, UNKNOWN].any()
        solution = colored_model(
            steps, counts, MarkovModel(steps, by_edge, kept) if guess else None
        )
        flows = [csgraph.maximum_flow(self._capacity, *way) for way in (cores, cores[::-1])]
        n_events = [int(flow.flow_value) for flow in flows]
        if solution is None:
            waiting = [steps.color[::2] == side for side in SIDES]
            arriving = [own & (visits.next == cores[1 - side]) for side, own in enumerate(waiting)]
            times = (
                _time_per_arrival(visits, *each) for each in zip(waiting, arriving, strict=True)
            )
            return list(map(Passage, times, n_events))
        passages = []
        for time, gradient, n in zip(solution.times, solution.gradients, n_events, strict=True):
            by_step = np.append(gradient, np.zeros(3))[kinds] * self._weights
            influence = np.add.reduceat(by_step, 2 * visits.cuts)
            spread = serial_spread(influence, visits.piece[visits.cuts])
            estimate = log_interval(time, spread._replace(n_blocks=min(spread.n_blocks, n)), n)
            passages.append(Passage(estimate, n, True, by_edge[~kept].sum() / by_edge.sum()))
        return passages
