"""The routes that passages take through the cores, with loops erased as they close."""

from __future__ import annotations

import heapq
import math
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv

from ...core.estimate import CONFIDENCE, Estimate
from ...core.types import Floats, Integers
from ..passage.intervals import FEW

Pathway = tuple[tuple[int, ...], Estimate]

_TAILS = np.array([1 - CONFIDENCE, 1 + CONFIDENCE]) / 2
#: If the ends of runs cut off more of the passages, those that finish favour the short routes.
_MOST_UNFINISHED = 0.1
#: A model's routes are followed down to this weight, with so many redrawn models for the errors.
_LEAST_WEIGHT, _REPLICATES = 0.005, 400


class Routes(NamedTuple):
    """The distinct routes of the finished passages between two cores."""

    #: One row for each: its cores in order, padded with the last.
    cores: Integers
    counts: Integers
    #: Whether runs are so short that the finished passages are no fair sample.
    selected: bool


def observed_routes(state: Integers, piece: Integers, origin: int, target: int) -> Routes:
    """Return the routes from `origin` to `target` in a sequence of visits."""
    at_ends = np.flatnonzero((state == origin) | (state == target))
    begins, reached = at_ends[:-1], at_ends[1:]
    leaves = state[at_ends] == origin
    goes_on = np.diff(piece[at_ends], append=-1) == 0
    # All that comes before the last visit to the origin is a loop.
    crosses = (leaves & goes_on)[:-1] & ~leaves[1:]
    begins, lengths = begins[crosses], (reached - begins)[crosses]
    passage = np.repeat(np.arange(len(begins)), lengths)
    visit = np.arange(len(passage)) + (begins - np.cumsum(lengths) + lengths)[passage]
    last_visit = np.zeros((len(begins), int(state.max(initial=max(origin, target))) + 1), np.int64)
    np.maximum.at(last_visit, (passage, state[visit]), visit)
    # Erasing loops in order leaves, after each core, the one that follows its last visit.
    columns, every = [np.full(len(begins), origin)], np.arange(len(begins))
    while (underway := columns[-1] != target).any():
        columns.append(np.where(underway, state[last_visit[every, columns[-1]] + 1], target))
    routes, counts = np.unique(np.column_stack(columns).astype(np.int8), axis=0, return_counts=True)
    cut_off = int((leaves & ~goes_on).sum())
    return Routes(routes, counts, cut_off >= FEW and cut_off > _MOST_UNFINISHED * len(begins))


def observed_pathways(routes: Routes) -> list[Pathway]:
    """Return each route's share of the passages, with Clopper and Pearson's interval."""
    total, pathways = int(routes.counts.sum()), []
    for row, n in zip(routes.cores.tolist(), routes.counts.tolist(), strict=True):
        low = betaincinv(n, total - n + 1, _TAILS[0])
        high = betaincinv(n + 1, total - n, _TAILS[1]) if n < total else 1.0
        weight = Estimate(n / total, math.sqrt(n * (total - n) / total**3), low, high)
        pathways.append((tuple(dict.fromkeys(row)), weight))
    return sorted(pathways, key=lambda pathway: -pathway[1].value)


def model_pathways(n_moves: Integers, origin: int, target: int, seed: int) -> list[Pathway]:
    """Return the pathways of a Markov chain of the moves, heaviest first.

    A walk with its loops erased steps to each neighbour in proportion to the moves there, times
    the chance of going on to the target without meeting the route so far.
    """
    moves = np.random.default_rng(seed).gamma(n_moves, size=(_REPLICATES + 1, *n_moves.shape))
    moves[0] = n_moves
    # The leak keeps a closed set of states from making the equations singular.
    jumps = moves / (moves.sum(axis=2, keepdims=True) + 1e-9)
    pathways: list[Pathway] = []
    waiting: list[tuple[float, tuple[int, ...], Floats]] = [(-1, (origin,), np.ones(len(jumps)))]
    while waiting:
        _, route, weight = heapq.heappop(waiting)
        if route[-1] == target:
            low, high = np.quantile(weight, _TAILS)
            # Redrawing finds no new moves, but a few passages may have missed another route.
            fewest = n_moves[route[:-1], route[1:]].min()
            ends = min(low, weight[0] * _TAILS[0] ** (1 / fewest)), max(high, weight[0])
            parts = np.round([weight[0], weight.std(), *ends], 8)
            pathways.append((route, Estimate(*parts)))
            continue
        free = np.setdiff1d(np.arange(len(n_moves)), [*route, target])
        success = np.zeros(jumps.shape[:2])
        success[:, target] = 1
        staying = np.eye(len(free)) - jumps[:, free[:, None], free]
        success[:, free] = np.linalg.solve(staying, jumps[:, free, target, None])[..., 0]
        onward = jumps[:, route[-1]] * success
        onward *= (weight / np.maximum(onward.sum(axis=1), np.finfo(float).tiny))[:, None]
        for core in np.flatnonzero(onward[0] >= _LEAST_WEIGHT).tolist():
            heapq.heappush(waiting, (-onward[0, core], (*route, core), onward[:, core]))
    return pathways
