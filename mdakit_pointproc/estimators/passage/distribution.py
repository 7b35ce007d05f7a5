"""Distributions of passage times and of event durations, from the flux of a coloured model."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ...core.types import Floats, Mask
from ..laplacian import Laplacian

#: Steps taken one by one, after which only slow modes are left.
_EXACT_STEPS = 1000
_MOST_SLOW_MODES = 30
_N_TIMES = 200
_LEAST_SURVIVAL = 1e-4


class Distribution(NamedTuple):
    """The distribution of a duration T in a model, at times spread evenly on a log scale.

    Attributes
    ----------
    time : numpy.ndarray
        Whole multiples of the lag, in the unit of `dt`. Empty if there is no model.
    survival : numpy.ndarray
        The probability that T exceeds `time`.
    density : numpy.ndarray
        The probability that T equals `time`, divided by the duration of one step.
    mean : float
        The mean of T.
    """

    time: Floats
    survival: Floats
    density: Floats
    mean: float


def durations(flux: Any, color: int, waiting: Mask, step: float, *, events: bool) -> Distribution:
    """Return how long paths of one colour stay among the `waiting` nodes before changing colour.

    Passages start from the other colour. Transition `events` start from the rest of their own,
    and count only if they do not return there.
    """
    if not flux.nnz:
        return Distribution(np.zeros(0), np.zeros(0), np.zeros(0), math.nan)
    population = flux.sum(axis=1)
    own = np.arange(len(population)) % 2 == color
    waiting = waiting & (population > 0)
    edges = flux.tocoo()
    laplacian = Laplacian(edges.row, edges.col, edges.data, waiting)
    arriving = own * (flux @ ~own)
    success = laplacian.solve(arriving)
    start = waiting * ((own & ~waiting if events else ~own) @ flux) / arriving.sum()
    per_node = np.divide(1, population, out=np.zeros(len(own)), where=waiting)
    advance = sparse.diags_array(per_node) @ flux

    def accumulate(vector: Floats) -> Floats:
        return laplacian.solve(population * vector)

    # An event also holds the step that leaves its macrostate.
    head = [1.0] if events else []
    mean = len(head) + start @ accumulate(success)
    for _ in range(_EXACT_STEPS):
        head.append(start @ success)
        if head[-1] < _LEAST_SURVIVAL:
            break
        success = advance @ success
    if head[-1] < _LEAST_SURVIVAL:
        survival, last = head.__getitem__, len(head) - 1
    else:
        tail = _slow_modes(accumulate, success, start, population)

        def survival(n: int) -> float:  # type: ignore[misc]
            return head[n] if n < len(head) else tail(n - len(head))

        last = len(head)
        while survival(last) > _LEAST_SURVIVAL and last < mean / _LEAST_SURVIVAL:
            last += last // 4
    steps = np.unique(np.geomspace(1, last, _N_TIMES).round().astype(np.int64))
    before, after = np.clip([[survival(n - 1), survival(n)] for n in steps], 0, 1).T
    time = steps.astype(np.float64) * step
    return Distribution(time, after, np.maximum(before - after, 0) / step, float(mean) * step)


def _slow_modes(
    accumulate: Callable[[Floats], Floats], vector: Floats, start: Floats, population: Floats
) -> Callable[[int], float]:
    """Approximate ``start @ K**n @ vector`` by Arnoldi's method on the inverse of I - K.

    K is a contraction in the norm weighted by the populations, so the reduced K is one too.
    """
    size = math.sqrt(population @ vector**2)
    basis, images = [vector / size], []
    while True:
        images.append(accumulate(basis[-1]))
        rest, known = images[-1], np.array(basis)
        for _ in range(2):
            rest = rest - (known @ (population * rest)) @ known
        left = math.sqrt(population @ rest**2)
        if len(basis) == _MOST_SLOW_MODES or left < 1e-9 * math.sqrt(population @ images[-1] ** 2):
            break
        basis.append(rest / left)
    reduced = np.eye(len(basis)) - np.linalg.inv((known * population) @ np.transpose(images))
    weights = size * (known @ start)
    return lambda n: float(weights @ np.linalg.matrix_power(reduced, n)[:, 0])
