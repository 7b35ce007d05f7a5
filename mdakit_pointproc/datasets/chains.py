"""Markov chains with exact passage times."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg, sparse

from ..core.compiled import compiled
from ..core.inputs import check_count, check_positive
from ..core.types import Floats, Integers
from ..estimators.passage.steps import MOST_FRAMES

_MOST_STATES = 10_000


@dataclass(frozen=True, eq=False)
class ChainSample:
    """Runs of a reversible Markov chain, started from equilibrium, and its exact answers.

    Attributes
    ----------
    labels : numpy.ndarray or list of numpy.ndarray
        The label of each frame, for one run or several.
    a, b : int
        The labels of A and B.
    """

    labels: Any = field(repr=False)
    a: int
    b: int
    _flux: sparse.csr_array = field(repr=False)
    _bins: Integers = field(repr=False)

    @property
    def ab(self) -> float:
        """The exact mean first-passage time from A to B, in frames."""
        return self._exact[0]

    @property
    def ba(self) -> float:
        """The exact mean first-passage time from B to A, in frames."""
        return self._exact[1]

    @property
    def committor(self) -> Floats:
        """The exact chance of reaching B before A, from equilibrium within each label."""
        population = self._flux.sum(axis=1)
        return np.bincount(self._bins, population * self._exact[2]) / np.bincount(
            self._bins, population
        )

    @cached_property
    def _exact(self) -> tuple[float, float, Floats]:
        population = self._flux.sum(axis=1)
        laplacian = sparse.csr_array(sparse.diags_array(population) - self._flux)
        committor = (self._bins == self.b).astype(float)
        between = np.flatnonzero((self._bins != self.a) & (self._bins != self.b))
        rows = laplacian[between]
        committor[between] = linalg.solve(
            rows[:, between].toarray(order="F"), -rows @ committor, overwrite_a=True
        )
        arrivals = committor @ (laplacian @ committor)
        beta = population @ committor
        return float((1 - beta) / arrivals), float(beta / arrivals), committor


def binned_chain(
    n_frames: int | Sequence[int] = 1_000_000, *, barrier: float = 4.0, seed: int = 0
) -> ChainSample:
    """Sample a walk in a tilted double well, seen only through crude bins.

    The walk is Markovian on 24 sites. The labels are 8 bins of 3 sites and are not Markovian: a
    Markov model of them crosses the barrier much too fast. A is label 0 and B is label 7.

    Parameters
    ----------
    n_frames : int or sequence of int
        The length of one run, or of each of several independent runs.
    barrier : float
        The height of the barrier in kT, at most 20.
    seed : int
        Seed of the random numbers.

    Returns
    -------
    ChainSample
    """
    x = np.linspace(-1.1, 1.1, 24)
    flux = _line(_checked_barrier(barrier) * (x**2 - 1) ** 2 + 0.3 * x)
    return _sample(flux, np.arange(24) // 3, n_frames, seed)


@dataclass(frozen=True, eq=False)
class WellsSample:
    """Runs of a walk over several wells, started from equilibrium, and its exact answers.

    Attributes
    ----------
    labels : numpy.ndarray or list of numpy.ndarray
        The bin of each frame, for one run or several.
    wells : tuple of int
        The bin at the bottom of each well, from left to right.
    mfpt : numpy.ndarray
        The exact mean first-passage time from the well of each row to that of each column, in
        frames.
    """

    labels: Any = field(repr=False)
    wells: tuple[int, ...]
    mfpt: Floats


def three_wells(
    n_frames: int | Sequence[int] = 1_000_000,
    *,
    n_bins: int = 30,
    barrier: float = 4.0,
    seed: int = 0,
) -> WellsSample:
    """Sample diffusion over three wells of unequal depth in a row, seen through even bins.

    The walk is on 60 sites. Any cut of the bins into states is recrossed many times in a passage.

    Parameters
    ----------
    n_frames : int or sequence of int
        The length of one run, or of each of several independent runs.
    n_bins : int
        The number of bins, from 3 to 60.
    barrier : float
        The height of the barriers in kT, at most 20.
    seed : int
        Seed of the random numbers.

    Returns
    -------
    WellsSample
    """
    x = (np.arange(60) + 0.5) / 20
    flux = _line(_checked_barrier(barrier) * np.cos(np.pi * x) ** 2 + 0.4 * x)
    bins = np.arange(60) * check_count(n_bins, "n_bins", least=3, most=60) // 60
    sample, wells = _sample(flux, bins, n_frames, seed), tuple(bins[[9, 29, 49]].tolist())
    times = [[replace(sample, a=a, b=b).ab if a != b else np.nan for b in wells] for a in wells]
    return WellsSample(sample.labels, wells, np.array(times))


def _checked_barrier(barrier: float) -> float:
    if check_positive(barrier, "barrier") > 20:
        raise ValueError(f"barrier must be at most 20 kT, not {barrier}.")
    return barrier


def _line(energy: Floats) -> Any:
    """Return the flux of a Metropolis walk between neighbours, with the energy in kT."""
    weight = np.exp(-energy)
    hops = np.minimum(weight[:-1], weight[1:]) / 2
    stays = np.maximum(weight - np.r_[0, hops] - np.r_[hops, 0], 0)
    return sparse.diags_array([hops, stays, hops], offsets=[-1, 0, 1])


def metastable_chain(
    n_frames: int | Sequence[int] = 1_500_000, *, n_states: int = 500, seed: int = 0
) -> ChainSample:
    """Sample a random network of states in five basins, with rare hops between neighbours.

    Every state is its own label, so the labels are Markovian. A is the first state of the first
    basin and B the last state of the last. About one step in a thousand changes basin.

    Parameters
    ----------
    n_frames : int or sequence of int
        The length of one run, or of each of several independent runs.
    n_states : int
        The number of states, from 10 to 10,000.
    seed : int
        Seed of the network and of the runs.

    Returns
    -------
    ChainSample
    """
    n_states = check_count(n_states, "n_states", least=10, most=_MOST_STATES)
    rng = np.random.default_rng([check_count(seed, "seed"), n_states])
    states = np.arange(n_states)
    basin = states * 5 // n_states
    first = np.searchsorted(basin, np.arange(6))
    source = np.repeat(states, 10)
    within = rng.integers(first[basin[source]], first[basin[source] + 1])
    gates = states[basin < 4]
    beyond = rng.integers(first[basin[gates] + 1], first[basin[gates] + 2])
    weights = np.r_[rng.exponential(size=len(source)), np.full(len(gates), 0.0125)]
    half = sparse.csr_array(
        (weights, (np.r_[source, gates], np.r_[within, beyond])), shape=(n_states, n_states)
    )
    # A path through each basin keeps it connected whatever was drawn.
    half += sparse.diags_array(0.1 * (basin[1:] == basin[:-1]), offsets=1)
    return _sample(half + half.T, states, n_frames, seed)


def _sample(weights: Any, bins: Integers, n_frames: Any, seed: int) -> ChainSample:
    several = np.iterable(n_frames)
    lengths = [check_count(n, "n_frames", least=1) for n in (n_frames if several else [n_frames])]
    check_count(sum(lengths), "The number of frames", least=1, most=MOST_FRAMES)
    rng = np.random.default_rng(check_count(seed, "seed"))
    flux = sparse.csr_array(weights / weights.sum())
    starts = rng.choice(len(bins), len(lengths), p=flux.sum(axis=1))
    tables = flux.indptr.astype(np.int64), flux.indices.astype(np.int64), flux.data.cumsum()
    runs = [
        bins[_walk(*tables, start, rng.random(length))]
        for start, length in zip(starts, lengths, strict=True)
    ]
    return ChainSample(runs if several else runs[0], 0, int(bins[-1]), flux, bins)


@compiled
def _walk(
    row_start: Integers, successor: Integers, cumulative: Floats, state: int, draws: Floats
) -> Integers:
    path = np.empty(len(draws), np.int32)
    for frame in range(len(draws)):
        path[frame] = state
        entry, last = row_start[state], row_start[state + 1] - 1
        before = cumulative[entry - 1] if entry else 0.0
        draw = before + draws[frame] * (cumulative[last] - before)
        while entry < last and cumulative[entry] <= draw:
            entry += 1
        state = successor[entry]
    return path
