"""Second-order models, which are simulated. Times are in steps.

The next state depends on the present one and on a context: the state `history` frames earlier
or, with colour, whichever of A and B was visited since then.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ...core.compiled import compiled
from ...core.types import Floats, Integers, Mask
from ..laplacian import sum_by
from .intervals import Spread
from .steps import OUTSIDE, SIDES, UNKNOWN, Steps, renumber

#: The paper simulates ten times as many steps as the data hold.
_LENGTH_FACTOR = 10
_LEAST_STEPS = 500_000
_REPLICATES = 24
#: How many times shorter a replicate's simulation is.
_SHORTENING = 5
#: The last frames of a run can form a loop with no way out. One step of first order breaks it.
_MOST_FORCED_STEPS = 1000


class Simulation(NamedTuple):
    """What a simulation of a model found."""

    times: Floats
    #: The variance of log(times) that is due to the simulation.
    noise: Floats
    #: Steps by edge and colour.
    counts: Floats
    fallback_fraction: float


class SecondOrderModel:
    """The counts of each edge in each context, on the first-order edges marked `kept`."""

    def __init__(self, steps: Steps, kept: Mask, history: int | None, use_color: bool) -> None:
        self._steps, self._kept = steps, kept
        self._delay = min(history or 0, steps.frames.longest) // steps.lag
        self._color_memory = -1 if not use_color else 2**62 if history is None else self._delay
        self._used = np.flatnonzero(np.append(kept, False)[steps.edge])
        self._edge = steps.edge[self._used]
        self._length = max(_LENGTH_FACTOR * len(self._used) // steps.lag, _LEAST_STEPS)
        rank = _ranks(steps)
        self._side = steps.frames.side[np.argsort(rank)].astype(np.int64)
        sources = steps.source[kept]
        self._first_state = int(rank[sources[steps.frames.side[sources] == 0]].max())
        self._tabulate(rank, self._contexts(rank, history, use_color))

    def _contexts(self, rank: Integers, history: int | None, use_color: bool) -> Integers:
        """Return each step's context: a state, n_states + colour, or -1 too early in a run."""
        frames, back = self._steps.frames, self._delay * self._steps.lag
        earlier = rank[frames.state[np.maximum(self._used - back, 0)]]
        context = np.where(frames.position[self._used] >= back, earlier, -1)
        if not use_color:
            return context
        color = self._steps.colors(history)[self._used].astype(np.int64)
        return np.where(color == UNKNOWN, -1 if history is None else context, len(rank) + color)

    def _tabulate(self, rank: Integers, context: Integers) -> None:
        """Lay out a row for each state and context, with an entry for each successor."""
        n_states, kept = len(rank), np.flatnonzero(self._kept)
        first_order, width = n_states + 2, n_states + 3
        self._has_context = context >= 0
        edge = np.r_[self._edge[self._has_context], kept]
        context = np.r_[context[self._has_context], np.full(len(kept), first_order)]
        source, target = rank[self._steps.source], rank[self._steps.target]
        keys, entry = renumber((source[edge] * width + context) * n_states + target[edge])
        self._entry, self._fallback_entry = entry[: -len(kept)], entry[-len(kept) :]
        self._entry_edge = np.zeros(len(keys), np.int64)
        self._entry_edge[entry] = edge
        rows, self._successor = np.divmod(keys, n_states)
        rows, first = np.unique(rows, return_index=True)
        self._row_start = np.append(first, len(keys))
        self._row_context = rows % width
        self._state_start = np.searchsorted(rows // width, np.arange(n_states + 1))

    def solve(self, cuts: Integers, seed: int) -> tuple[Simulation, list[Spread]]:
        """Simulate the model, and models of the blocks reweighted at random for the spread."""
        rng = np.random.default_rng(seed)
        main = self._simulate(np.ones(len(self._used)), self._length, rng)
        block = np.searchsorted(cuts, self._used, side="right") - 1
        # Positive weights, unlike resampling, never disconnect the model.
        replicates = [
            self._simulate(rng.exponential(size=len(cuts))[block], self._length // _SHORTENING, rng)
            for _ in range(_REPLICATES)
        ]
        return main, [_spread(main, replicates, side, len(cuts)) for side in SIDES]

    def _simulate(self, weights: Floats, length: int, rng: np.random.Generator) -> Simulation:
        n_edges = len(self._kept)
        count = sum_by(self._entry, weights[self._has_context], len(self._successor))
        count[self._fallback_entry] = sum_by(self._edge, weights, n_edges)[self._kept]
        taken, moments, fallbacks = _walk(
            self._state_start,
            self._row_context,
            self._row_start,
            np.r_[0.0, np.cumsum(count)],
            self._successor,
            self._side,
            self._first_state,
            self._delay,
            self._color_memory,
            min(_MOST_FORCED_STEPS, self._steps.frames.longest),
            length,
            rng,
        )
        counts = np.column_stack([sum_by(self._entry_edge, row, n_edges) for row in taken])
        n, total, squares = moments.T
        if n.min() < 2:
            return Simulation(np.full(2, math.nan), np.full(2, math.nan), counts, math.nan)
        noise = np.maximum(squares / total**2 - 1 / n, 0)
        return Simulation(taken.sum(axis=1) / n, noise, counts, fallbacks / length)


def _ranks(steps: Steps) -> Integers:
    """Rank the states by how they are visited, so that the labels do not steer the draws."""
    frames = steps.frames
    position = frames.position.astype(float)
    marks: tuple[Any, ...] = (
        position,
        np.repeat(frames.lengths, frames.lengths),
        position**2 % 1_000_003,
    )
    keys = [sum_by(frames.state, mark) for mark in marks]
    return np.argsort(np.lexsort(np.vstack([*keys, frames.side, frames.visits])))


def _spread(main: Simulation, replicates: list[Simulation], side: int, n_blocks: int) -> Spread:
    """Combine the variance due to the data with that of the main simulation."""
    finished = [one for one in replicates if math.isfinite(one.times[side])]
    if len(finished) < len(replicates) / 2 or n_blocks < 2:
        return Spread(0.0, 1.0, 0)
    seen = float(np.var([math.log(one.times[side]) for one in finished], ddof=1))
    of_data = max(seen - float(np.mean([one.noise[side] for one in finished])), seen / 3)
    variance = of_data * (n_blocks + 1) / (n_blocks - 1) + main.noise[side]
    clarity = min(variance / seen, 1) ** 2 if seen > 0 else 1
    freedom = 1 / (1 / (clarity * (len(finished) - 1)) + 1 / (n_blocks - 1))
    return Spread(math.sqrt(variance), max(freedom, 1), n_blocks)


@compiled
def _walk(
    state_start: Integers,
    row_context: Integers,
    row_start: Integers,
    cumulative: Floats,
    successor: Integers,
    side: Integers,
    state: int,
    delay: int,
    color_memory: int,
    most_forced: int,
    length: int,
    rng: Any,
) -> tuple[Floats, Floats, int]:
    """Return the entries taken by colour, the moments of the passage times, and the fallbacks.

    A state's rows are sorted by context, and its last row is the first-order one. The first
    `delay` steps only fill the memory.
    """
    taken = np.zeros((2, len(successor)))
    moments = np.zeros((2, 3))
    memory = np.full(delay + 1, -1)
    slot = color = age = waited = forced = fallbacks = 0
    for step in range(-delay, length):
        memory[slot] = state
        slot = slot + 1 if slot < delay else 0
        context = len(side) + color if age <= color_memory else memory[slot]
        row, first_order = state_start[state], state_start[state + 1] - 1
        above = first_order
        while row < above:
            middle = (row + above) // 2
            if row_context[middle] < context:
                row = middle + 1
            else:
                above = middle
        if row_context[row] != context or forced > most_forced:
            row, forced = first_order, 0
            fallbacks += step >= 0
        entry, last = row_start[row], row_start[row + 1] - 1
        forced = forced + 1 if entry == last else 0
        draw = cumulative[entry] + rng.random() * (cumulative[last + 1] - cumulative[entry])
        while entry < last and cumulative[entry + 1] <= draw:
            entry += 1
        state = successor[entry]
        age = age + 1 if side[state] == OUTSIDE else 0
        if step >= 0:
            taken[color, entry] += 1
            waited += 1
        if side[state] == 1 - color:
            if step >= 0:
                moments[color, 0] += 1
                moments[color, 1] += waited
                moments[color, 2] += float(waited) * waited
            color, waited, forced = 1 - color, 0, 0
    return taken, moments, fallbacks
