"""The block bootstrap. Arrays of replicates hold the data's own value in row 0."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit, logit, stdtrit

from ...core.estimate import Estimate
from ...core.types import Floats
from .trace import Trace

_RESAMPLES = 500
_FEWEST_BLOCKS = 8
_RELAXATION_TIMES_PER_BLOCK = 10


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """How often each replicate `draws` each block, which joins some of `n_finest` shorter ones."""

    draws: Floats
    n_finest: int
    #: Resampling breaks the correlation between neighbouring blocks, and so loses this share of
    #: the variance: the relaxation time over the length of a block.
    lost: float = 0.0

    @classmethod
    def of(cls, trace: Trace, relaxation: float, seed: int) -> Bootstrap:
        """Draw blocks that are long beside a `relaxation` time in frames."""
        fitting = len(trace) / (_RELAXATION_TIMES_PER_BLOCK * relaxation)
        n_blocks = int(min(max(fitting, _FEWEST_BLOCKS), trace.n_blocks))
        chances = np.full(n_blocks, 1 / n_blocks)
        drawn = np.random.default_rng(seed).multinomial(n_blocks, chances, _RESAMPLES)
        lost = min(relaxation * n_blocks / len(trace), 1 / _RELAXATION_TIMES_PER_BLOCK)
        return cls(np.vstack([np.ones(n_blocks), drawn]), trace.n_blocks, lost)

    @property
    def n_blocks(self) -> int:
        """The number of blocks that are drawn."""
        return self.draws.shape[1]

    @cached_property
    def weights(self) -> Floats:
        """How often each replicate holds each of the finest blocks."""
        return self.draws[:, np.arange(self.n_finest) * self.n_blocks // self.n_finest]

    def quantile(self, probability: float) -> float:
        """Return Student's quantile for errors that rest on this many blocks."""
        return float(stdtrit(self.n_blocks - 1, probability))

    def stderr(self, replicates: Floats) -> Floats:
        """Return the standard error along axis 0; infinite if over a tenth of them failed."""
        valid = np.isfinite(replicates[1:])
        count = np.maximum(valid.sum(axis=0), 1)
        values = np.where(valid, replicates[1:], 0.0)
        variance = (valid * (values - values.sum(axis=0) / count) ** 2).sum(axis=0) / count
        spread = np.sqrt(variance * self.n_blocks / (self.n_blocks - 1) / (1 - self.lost))
        return np.where(count >= 0.9 * _RESAMPLES, spread, np.inf)

    def estimate(self, replicates: Floats) -> Estimate:
        """Return the value with a symmetric interval."""
        value, stderr = replicates[0], float(self.stderr(replicates))
        if not math.isfinite(value):
            return Estimate()
        half = self.quantile(0.975) * stderr
        return Estimate(value, stderr, value - half, value + half)

    def positive(self, replicates: Floats) -> Estimate:
        """Return a rate with the wider ends of two intervals: symmetric in it, and in its log.

        Few events give a rate a fixed relative error, and noise in the tail a fixed absolute one.
        """
        linear = self.estimate(replicates)
        if not linear.value > 0:
            return Estimate()
        half = min(linear.high / linear.value - 1, 50.0)
        below, above = max(1 - half, math.exp(-2 * half)), math.exp(half)
        return Estimate(linear.value, linear.stderr, linear.value * below, linear.value * above)

    def fraction(self, replicates: Floats) -> Estimate:
        """Return a value between 0 and 1 with an interval that is symmetric in its log odds."""
        linear = self.estimate(replicates)
        if not 0 < linear.value < 1:
            return Estimate()
        half = (linear.high - linear.value) / (linear.value * (1 - linear.value))
        low, high = expit(logit(linear.value) + np.array([-half, half]))
        return Estimate(linear.value, linear.stderr, low, high)


def ratio(top: Floats, bottom: Floats) -> Floats:
    """Divide, giving NaN where `bottom` is not above zero."""
    top, bottom = np.broadcast_arrays(top, bottom)
    return np.divide(top, bottom, out=np.full(top.shape, np.nan), where=bottom > 0)


def log(values: Floats) -> Floats:
    """Take logarithms, giving NaN where `values` is not above zero."""
    return np.log(values, out=np.full(np.shape(values), np.nan), where=values > 0)
