"""Linear systems in the Laplacian of a weighted graph, at any size and sparsity."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse import csgraph
from scipy.sparse import linalg as sparse_linalg

from ..core.types import Floats, Integers, Mask

_MOST_DENSE_NODES = 400
_MOST_FACTOR_OPERATIONS = 2e9
_TOLERANCE = 1e-11


class Laplacian:
    """Solves ``sum_j w_ij (x_i - x_j) = b_i`` on the free nodes, with x = 0 on the others.

    The edges run from `source` to `target`, and every free node must lead to a fixed one.
    Self-loops never enter the matrix, so long dwell times cost no precision.
    """

    def __init__(self, source: Integers, target: Integers, weight: Floats, free: Mask) -> None:
        self._free = free
        self._size = size = int(free.sum())
        index = np.cumsum(free, dtype=np.int32) - 1
        leaves = free[source] & (source != target)
        inner = leaves & free[target]
        self._degree = sum_by(index[source[leaves]], weight[leaves], size)
        rows, columns = index[source[inner]], index[target[inner]]
        jumps = weight[inner] / self._degree[rows]
        self._dense = self._factors = None
        if size > _MOST_DENSE_NODES:
            self._matrix = sparse.eye_array(size, format="csr") - sparse.csr_array(
                (jumps, (rows, columns)), shape=(size, size)
            )
            if _factor_operations(self._matrix, rows, columns) < _MOST_FACTOR_OPERATIONS:
                self._factorise()
        elif size:
            matrix = sum_by(rows * size + columns, jumps, size**2).reshape(size, size)
            self._dense = lapack.dgetrf(np.eye(size) - matrix)[:2]

    def solve(self, right: Floats, *, transposed: bool = False) -> Floats:
        """Return x on all nodes for the right-hand side `right`, also given on all nodes."""
        solution = np.zeros(len(self._free))
        if self._size and transposed:
            solution[self._free] = self._solve_scaled(right[self._free], True) / self._degree
        elif self._size:
            solution[self._free] = self._solve_scaled(right[self._free] / self._degree, False)
        return solution

    def _solve_scaled(self, right: Floats, transposed: bool) -> Floats:
        if self._dense is not None:
            return lapack.dgetrs(*self._dense, right, trans=int(transposed))[0]
        if self._factors is None:
            # Graphs whose factors fill in are well connected, which is when iteration is quick.
            matrix = self._matrix.T if transposed else self._matrix
            solution, failed = sparse_linalg.gcrotmk(
                matrix, right, rtol=_TOLERANCE, atol=0.0, m=40, maxiter=100
            )
            # Rounding can keep the residual above the tolerance when the solution is large.
            residual = np.linalg.norm(matrix @ solution - right)
            if not failed or residual < 1e-13 * np.linalg.norm(solution):
                return solution
        return self._factorise().solve(right, trans="T" if transposed else "N")

    def _factorise(self) -> Any:
        if self._factors is None:
            # The matrix is diagonally dominant, so it needs no pivoting.
            self._factors = sparse_linalg.splu(
                self._matrix.tocsc(),
                permc_spec="MMD_AT_PLUS_A",
                diag_pivot_thresh=0.0,
                options={"SymmetricMode": True},
            )
        return self._factors


def sum_by(index: Integers, weights: NDArray[Any], size: int = 0) -> Floats:
    """Add up the weights that share an index, in an array of at least `size` entries."""
    return np.bincount(index, weights, size).astype(np.float64, copy=False)


def all_but(node: int | np.integer[Any], n_nodes: int) -> Mask:
    """Return the mask that leaves every node free but one."""
    return np.arange(n_nodes) != node


def _factor_operations(matrix: Any, rows: Integers, columns: Integers) -> float:
    """Bound the cost of factorising by the matrix's envelope in a banded order."""
    size = matrix.shape[0]
    rank = np.argsort(csgraph.reverse_cuthill_mckee(matrix)).astype(np.int32)
    first = np.arange(size, dtype=np.int32)
    ends = rank[rows], rank[columns]
    np.minimum.at(first, np.maximum(*ends), np.minimum(*ends))
    return float(np.square(np.arange(size) - first, dtype=float).sum())
