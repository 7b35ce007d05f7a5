"""The flux in each iteration of a weighted ensemble: by recycling, or by colour."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...core.types import Floats, Integers, Mask

_UNKNOWN, _A, _B = -1, 0, 1


class Iteration(NamedTuple):
    """The segments of one finished iteration."""

    weights: Floats
    #: The place of each one's parent in the iteration before; negative for a fresh start.
    parents: Integers
    recycled: Mask
    #: The progress coordinate, (segments, points), if it was asked for.
    coordinate: Floats | None = None


class Flux(NamedTuple):
    """For each iteration of one run: the weight that arrived, and the weight that could have."""

    arrived: Floats
    waiting: Floats


def recycled_flux(iterations: Iterable[Iteration]) -> Flux:
    """Return the weight that was recycled, out of all weight."""
    sums = [(each.weights[each.recycled].sum(), each.weights.sum()) for each in iterations]
    return Flux(*np.array(sums).T)


def colored_flux(
    iterations: Iterable[Iteration], a: tuple[float, float], b: tuple[float, float]
) -> Flux:
    """Return the weight that reached B having been last in A, out of that last in A."""
    sums, last = [], np.zeros(0, np.int8)
    for weights, parents, _, coordinate in iterations:
        assert coordinate is not None
        inherits = (parents >= 0) & (parents < len(last))
        color = np.full(len(weights), _UNKNOWN, np.int8)
        color[inherits] = last[parents[inherits]]
        arrived, waiting = 0.0, []
        for values in coordinate.T:
            in_a, in_b = ((low <= values) & (values <= high) for low, high in (a, b))
            arrived += weights[in_b & (color == _A)].sum()
            color[in_a], color[in_b] = _A, _B
            waiting.append(weights[color == _A].sum())
        # The first point may repeat the last of the parent.
        sums.append((arrived, np.mean(waiting[1:] or waiting)))
        last = color
    return Flux(*np.array(sums).T)
