r"""The reversible maximum-likelihood Markov model of a count matrix.

With :math:`s_{ij} = c_{ij} + c_{ji}`, the estimate is
:math:`X_{ij} \propto s_{ij} / (e^{u_i} + e^{u_j})`, where u minimises the convex function
:math:`\sum_{ij} c_{ij} \log(1 + e^{u_j - u_i})`. Its Hessian is a graph Laplacian, and Newton's
method needs a few steps however metastable the chain is.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph
from scipy.special import expit

from ..core.types import Floats, Integers
from .laplacian import Laplacian, all_but, sum_by

_MOST_STEPS = 200
#: Convergence is quadratic, so the error left after such a step is near rounding.
_LAST_STEP = 1e-7
#: The curvature along an edge changes by at most e to this power within one step.
_LONGEST_STEP = 4.0


def reversible_flux(counts: Any) -> sparse.csr_array:
    """Return the equilibrium flux of the reversible maximum-likelihood Markov model.

    Parameters
    ----------
    counts : array_like or sparse array, shape (states, states)
        Transition counts, which may be fractional. Every state must lead to every other.

    Returns
    -------
    scipy.sparse.csr_array
        The symmetric matrix ``X[i, j] = pi[i] * T[i, j]``, which sums to 1.

    Raises
    ------
    ValueError
        If the states are not strongly connected, for then there is no such model.
    """
    matrix = _checked(counts)
    source, target, count = matrix.row, matrix.col, matrix.data
    potential = _fit_potential(source, target, count, matrix.shape[0])
    log_scale = -np.logaddexp(potential[source], potential[target])
    one_way = count * np.exp(log_scale - log_scale.max())
    half = sparse.csr_array((one_way / (2 * one_way.sum()), (source, target)), shape=matrix.shape)
    return sparse.csr_array(half + half.T)


def _checked(counts: Any) -> Any:
    shape = np.shape(counts)
    if len(shape) != 2 or shape[0] != shape[1]:
        raise ValueError(f"counts must be a square matrix, not of shape {shape}.")
    matrix = sparse.csr_array(counts, dtype=np.float64, copy=True)
    matrix.eliminate_zeros()
    if not (matrix.nnz and np.isfinite(matrix.data).all() and (matrix.data > 0).all()):
        raise ValueError("counts must be finite, not negative and not all zero.")
    if csgraph.connected_components(matrix, connection="strong")[0] > 1:
        raise ValueError("counts must be connected: every state must lead to every other.")
    return matrix.tocoo()


def likelihood_curvature(
    source: Integers, target: Integers, count: Floats, potential: Floats
) -> Laplacian:
    """Return the Hessian in u, with u held at the busiest state."""
    rise = potential[target] - potential[source]
    weight = count * expit(rise) * expit(-rise)
    busiest = sum_by(source, count * (source != target)).argmax()
    free = all_but(busiest, len(potential))
    return Laplacian(np.r_[source, target], np.r_[target, source], np.r_[weight, weight], free)


def _fit_potential(source: Integers, target: Integers, count: Floats, n_states: int) -> Floats:
    potential = np.zeros(n_states)
    if n_states == 1:
        return potential
    moves = source != target
    source, target, count = source[moves], target[moves], count[moves]
    for _ in range(_MOST_STEPS):
        rise = potential[target] - potential[source]
        pull = count * expit(rise)
        downhill = sum_by(source, pull, n_states) - sum_by(target, pull, n_states)
        step = likelihood_curvature(source, target, count, potential).solve(downhill)
        change = step[target] - step[source]
        largest = np.abs(change).max()
        if largest < _LAST_STEP:
            return potential + step
        length = min(1.0, _LONGEST_STEP / largest)
        # A step below 1 on every edge is sure to descend, and rounding could hide that it does.
        while length * largest > 1 and _gain(count, rise, length * change) <= 0:
            length /= 2
        potential += length * step
    raise ValueError("The reversible estimate did not converge: the counts span too wide a range.")


def _gain(count: Floats, rise: Floats, change: Floats) -> float:
    """Return the rise in log-likelihood from a step."""
    return float(count @ (np.logaddexp(0, rise) - np.logaddexp(0, rise + change)))
