"""Serial correlation of visits, and block renormalisation of the error in their mean."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...core.types import Floats, Integers
from .stays import ranges

_FEWEST_BLOCKS = 6
#: Blocks far shorter than the correlation gain a factor 1.41 with each doubling.
_STILL_RISING = 1.25


class Blocking(NamedTuple):
    """The standard error of `tau_r` from ever longer blocks of visits (eqs S46 to S48).

    Attributes
    ----------
    block_size : ndarray of int
        Visits in a block: 1, 2, 4 and so on. No block spans two runs.
    n_blocks : ndarray of int
        Blocks of that size.
    stderr, stderr_err : ndarray
        The standard error of `tau_r`, and its own standard error, in the unit of `dt`.
    plateau : float
        The level at which `stderr` stops growing, or NaN if it does not.
    """

    block_size: Integers
    n_blocks: Integers
    stderr: Floats
    stderr_err: Floats
    plateau: float


def block_renormalisation(visits: Integers, run: Integers, dt: float) -> Blocking:
    """Double the blocks until fewer than two are left."""
    per_run = np.bincount(run)
    first = per_run.cumsum() - per_run
    total = np.concatenate(([0], visits.cumsum()))
    rows = []
    size = 1
    while (fitting := per_run // size).sum() >= 2:
        start = np.repeat(first, fitting) + size * ranges(np.zeros_like(first), fitting)
        means = (total[start + size] - total[start]) / size
        rows.append((size, len(means), dt * means.std(ddof=1) * math.sqrt(size / len(visits))))
        size *= 2
    sizes, n_blocks, stderr = np.array(rows, dtype=float).reshape(-1, 3).T
    error = stderr / np.sqrt(2 * (n_blocks - 1))
    plateau = math.nan
    for level in np.flatnonzero(n_blocks >= _FEWEST_BLOCKS):
        growth = (stderr[level] / stderr[0]) ** 2 if stderr[0] else 1.0
        # Blocks miss a share growth / size of the variance, which must be small beside the noise.
        long_enough = sizes[level] ** 3 > 2 * len(visits) * growth**2
        slowed = stderr[level] <= _STILL_RISING * stderr[max(level - 1, 0)]
        never_exceeded = (stderr[level:] - 2 * error[level:] <= stderr[level]).all()
        if long_enough and slowed and never_exceeded:
            plateau = float(stderr[level])
            break
    return Blocking(sizes.astype(np.int64), n_blocks.astype(np.int64), stderr, error, plateau)


def serial_correlation(values: Floats, run: Integers, max_lag: int) -> Floats:
    """Return eq S45 over the variance at lags 0 to `max_lag`, from the pairs within a run."""
    correlation = np.full(max_lag + 1, np.nan)
    if len(values) < 2 or values.min() == values.max():
        return correlation
    centred = (values - values.mean()) / values.std()
    for lag in range(min(max_lag + 1, len(values))):
        stop = len(values) - lag
        products = (centred[lag:] * centred[:stop])[run[lag:] == run[:stop]]
        if len(products):
            correlation[lag] = products.mean()
    return correlation
