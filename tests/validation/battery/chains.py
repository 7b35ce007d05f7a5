"""Markov chains seen through labels, with their exact passage times."""

from functools import cached_property

import numpy as np
from scipy import sparse

from mdakit_pointproc.datasets.chains import _walk


class Chain:
    """`moves` has the chance of each step between two sites, and `labels` the label of each."""

    def __init__(self, moves, labels):
        moves = moves - np.diag(np.diag(moves))
        assert moves.sum(axis=1).max() <= 1 + 1e-12
        self.matrix = moves + np.diag(np.maximum(1 - moves.sum(axis=1), 0))
        self.labels = np.asarray(labels)
        rows = sparse.csr_array(self.matrix)
        self._tables = rows.indptr.astype(int), rows.indices.astype(int), rows.data.cumsum()

    @cached_property
    def steady(self):
        balance = self.matrix.T - np.eye(len(self.matrix))
        balance[0] = 1
        return np.linalg.solve(balance, np.eye(len(balance))[0]).clip(0)

    def waits(self, b):
        """Return the mean time to the labels `b` from each site."""
        away = ~np.isin(self.labels, b)
        times = np.zeros(len(away))
        times[away] = np.linalg.solve(np.eye(away.sum()) - self.matrix[away][:, away], away[away])
        return times

    def mfpt(self, a, b):
        """Return the population last in `a` over its flux into `b`."""
        in_a, in_b = np.isin(self.labels, a), np.isin(self.labels, b)
        rest = ~(in_a | in_b)
        alpha = self.steady * in_a
        staying = np.eye(rest.sum()) - self.matrix[rest][:, rest]
        alpha[rest] = np.linalg.solve(staying.T, alpha @ self.matrix[:, rest])
        return alpha.sum() / (alpha @ self.matrix[:, in_b]).sum()

    def runs(self, lengths, seed, start=None):
        """Return the labels of runs, whose first sites have the weights `start`."""
        rng = np.random.default_rng(seed)
        start = self.steady if start is None else start
        firsts = rng.choice(len(start), len(lengths), p=start / start.sum())
        return [
            self.labels[_walk(*self._tables, first, rng.random(int(length)))]
            for first, length in zip(firsts, lengths, strict=True)
        ]


def metropolis(energy, neighbours):
    """Return the moves of a walk with the energy in kT, between the sites that are neighbours."""
    downhill = np.minimum(np.exp(energy[:, None] - energy), 1)
    return neighbours * downhill / neighbours.sum(axis=1).max()


def line(n, ring=False):
    apart = np.abs(np.subtract.outer(np.arange(n), np.arange(n)))
    return (apart == 1) | (ring & (apart == n - 1))


def double_well(barrier, n=24):
    x = np.linspace(-1.1, 1.1, n)
    return metropolis(barrier * (x**2 - 1) ** 2 + 0.3 * x, line(n))


def network(rates):
    """Return the moves from a mapping of pairs of sites to the chance of that step."""
    moves = np.zeros((1 + np.max(list(rates)),) * 2)
    moves[tuple(np.transpose(list(rates)))] = list(rates.values())
    return moves


def two_channels(contrast, hop):
    """Return a chain from A (0) over 1 to B (2), whose speed a hidden variable switches."""
    base = network({(0, 1): 0.04, (1, 0): 0.3, (1, 2): 0.3, (2, 1): 0.04})
    slow = base * np.array([1 / contrast, 1, 1 / contrast])[:, None]
    moves = np.kron(np.diag([1, 0]), base) + np.kron(np.diag([0, 1]), slow)
    return Chain(moves + hop * np.kron(1 - np.eye(2), np.eye(3)), [0, 1, 2] * 2)
