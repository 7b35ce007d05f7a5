"""First-order models and the derivatives of their passage times. Times are in steps.

Each derivative costs one more linear solve, and gives the effect of resampling any block of
the data without fitting again.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ...core.types import Floats, Integers, Mask
from ..laplacian import Laplacian, all_but, sum_by
from ..reversible import likelihood_curvature, reversible_flux
from .steps import OUTSIDE, SIDES, UNKNOWN, Steps, renumber

#: A smaller share of a colour is rounding error.
_LEAST_SHARE = 1e-12


class Solution(NamedTuple):
    """The steady state of a model."""

    #: The mean first-passage time in each direction.
    times: Floats
    #: Probability per step between nodes 2 * state + colour.
    flux: sparse.csr_array
    #: d log(time) / d count by edge and colour, for one direction after the other to save memory.
    gradients: Iterator[Floats]


def connected_edges(source: Integers, target: Integers, count: Floats, side: Integers) -> Mask:
    """Mark the edges within the busiest strongly connected set that meets both A and B."""
    used = count > 0
    if not used.any():
        return used
    graph = sparse.csr_array((count[used], (source[used], target[used])), shape=(len(side),) * 2)
    n_sets, member = csgraph.connected_components(graph, connection="strong")
    inside = used & (member[source] == member[target])
    size = sum_by(member[source[inside]], count[inside], n_sets)
    for end in SIDES:
        size = size * (np.bincount(member[side == end], minlength=n_sets) > 0)
    return inside & (member[source] == size.argmax()) & (size.max() > 0)


def _compact(source: Integers, target: Integers) -> tuple[Integers, Integers, Integers]:
    """Renumber the nodes of a strongly connected graph from zero."""
    nodes, index = renumber(source)
    return nodes, index, renumber(target)[1]


class MarkovModel:
    """The reversible Markov model on the edges marked `kept`."""

    def __init__(self, steps: Steps, counts: Floats, kept: Mask) -> None:
        self._steps, self._kept = steps, kept
        self._states, i, j = _compact(steps.source[kept], steps.target[kept])
        self._i, self._j, count = i, j, counts[kept]
        self._population = reversible_flux(sparse.csr_array((count, (i, j)))).sum(axis=1)
        ratio = sum_by(i, count) / self._population
        self._per_count = 1 / (ratio[i] + ratio[j])
        self._lean = ratio[j] * self._per_count
        # Each edge adds this much to the flux, both ways.
        self._flux = count * self._per_count
        self._curvature = likelihood_curvature(i, j, count, np.log(ratio))

        side = steps.frames.side[self._states]
        start, end, flux = self._both_ways()
        self._diffusion = Laplacian(start, end, flux, side == OUTSIDE)
        alpha = self._diffusion.solve(sum_by(start, flux * (side[end] == 0))) + (side == 0)
        self._alpha = np.where(
            alpha < _LEAST_SHARE, 0, np.where(alpha > 1 - _LEAST_SHARE, 1, alpha)
        )
        #: The share of each colour in each state; zero for a dropped state.
        self.shares = np.zeros((steps.frames.n_states, 2))
        self.shares[self._states] = np.c_[self._alpha, 1 - self._alpha]

    def solution(self) -> Solution:
        """Return the steady state, in which a colour's share of a state is a committor."""
        i, j, alpha = self._i, self._j, self._alpha
        shares = self.shares[self._states]
        drop = np.square(alpha[i] - alpha[j])
        arrivals, populations = self._flux @ drop, self._population @ shares
        moved = self._alpha_by_flux(self._population)

        def gradient(color: int) -> Floats:
            gained = shares[i, color] + shares[j, color] + (-moved if color else moved)
            by_count = self._by_count(gained / populations[color] - drop / arrivals)
            return np.broadcast_to(by_count[:, None], (len(by_count), 3))

        return Solution(populations / arrivals, self._colored_flux(), map(gradient, SIDES))

    def alpha_gradient(self, weights: Floats) -> Floats:
        """Return the derivative of ``weights @ shares[:, 0]`` by the count of each edge."""
        return self._by_count(self._alpha_by_flux(weights[self._states]))

    def _alpha_by_flux(self, weights: Floats) -> Floats:
        adjoint = self._diffusion.solve(weights)
        i, j = self._i, self._j
        return (adjoint[j] - adjoint[i]) * (self._alpha[i] - self._alpha[j])

    def _by_count(self, by_flux: Floats) -> Floats:
        """Carry a derivative by flux back through the maximum of the likelihood."""
        i, j, lean = self._i, self._j, self._lean
        effect = by_flux * self._flux
        adjoint = self._curvature.solve(sum_by(i, effect * (1 - lean)) + sum_by(j, effect * lean))
        gradient = np.zeros(len(self._kept))
        gradient[self._kept] = by_flux * self._per_count - lean * (adjoint[i] - adjoint[j])
        return gradient

    def _both_ways(self) -> tuple[Integers, Integers, Floats]:
        return np.r_[self._i, self._j], np.r_[self._j, self._i], np.tile(self._flux, 2)

    def _colored_flux(self) -> sparse.csr_array:
        start, end, flux = self._both_ways()
        start, end = self._states[start], self._states[end]
        source, target = self._steps.frames.color_edges(start, end)
        return _flux_matrix(source, target, flux[:, None] * self.shares[start], self.shares.size)


def _flux_matrix(source: Integers, target: Integers, flux: Floats, size: int) -> sparse.csr_array:
    """Collect the positive fluxes in a matrix that sums to 1."""
    used = flux > 0
    values = flux[used] / flux[used].sum()
    return sparse.csr_array((values, (source[used], target[used])), shape=(size, size))


def colored_model(steps: Steps, counts: Floats, markov: MarkovModel | None) -> Solution | None:
    """Solve the model on states with colours, or return None if it does not join A and B.

    Steps of unknown colour are shared between the colours as in `markov`, or else left out.
    """
    if markov is None:
        return steady_state(steps, counts[:, :UNKNOWN])
    unknown = counts[:, UNKNOWN]
    solution = steady_state(
        steps, counts[:, :UNKNOWN] + unknown[:, None] * markov.shares[steps.source]
    )

    def with_sharing(gradient: Floats) -> Floats:
        gradient[:, UNKNOWN] = (gradient[:, :UNKNOWN] * markov.shares[steps.source]).sum(axis=1)
        by_alpha = sum_by(
            steps.source, unknown * (gradient[:, 0] - gradient[:, 1]), len(markov.shares)
        )
        gradient += markov.alpha_gradient(by_alpha)[:, None]
        return gradient

    return solution and solution._replace(gradients=map(with_sharing, solution.gradients))


def steady_state(steps: Steps, counts: Floats) -> Solution | None:
    """Solve the model of counts by edge and known colour, if it joins A and B."""
    source, target = steps.frames.color_edges(steps.source, steps.target)
    side = np.repeat(steps.frames.side, 2)
    kept = connected_edges(source, target, counts, side)
    if not kept.any():
        return None
    source, target, count = source[kept], target[kept], counts[kept]
    nodes, i, j = _compact(source, target)
    leaving = sum_by(i, count * (i != j))
    laplacian = Laplacian(i, j, count, all_but(leaving.argmax(), len(nodes)))
    # The factor on each row's counts that balances what enters and leaves every node.
    surplus = sum_by(j, count * (i != j)) - leaving
    weight = np.maximum(1 + laplacian.solve(surplus, transposed=True), 0)
    flux = weight[i] * count
    color, arriving = (source % 2).astype(bool), source % 2 != target % 2
    populations, arrivals = sum_by(color, flux), sum_by(color, flux * arriving)
    if not arrivals.all():
        return None

    def gradient(own: int) -> Floats:
        reward = (color == own) * (1 / populations[own] - arriving / arrivals[own])
        prospect = laplacian.solve(sum_by(i, count * reward))
        by_count = np.zeros((len(kept), 3))
        by_count[:, :UNKNOWN][kept] = weight[i] * (reward + prospect[j] - prospect[i])
        return by_count

    matrix = _flux_matrix(source, target, flux, len(side))
    return Solution(populations / arrivals, matrix, map(gradient, SIDES))
