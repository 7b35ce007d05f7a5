"""Autocorrelation functions by block of frames, and exponential fits to their tails."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.types import Floats, Integers
from .intervals import Bootstrap, log, ratio
from .trace import Trace

_LAGS_PER_OCTAVE = 8
_MOST_FIT_POINTS = 1000
#: Standard errors by which a correlation must clear zero for its logarithm to be used.
_CLEAR = 3.0


def lag_grid(longest: int, *also: int) -> Integers:
    """Return 0, geometrically spaced lags up to `longest`, and the lags `also`."""
    powers = np.arange(np.log2(longest) * _LAGS_PER_OCTAVE) / _LAGS_PER_OCTAVE
    return np.unique(np.concatenate([[0, longest, *also], np.rint(2**powers)]).astype(np.intp))


def lagged_sums(trace: Trace, series: Floats, lags: Integers) -> Floats:
    """Sum over the pairs (x, y) that start in each block: 1, (x + y)/2, (x² + y²)/2 and xy.

    The shape is (4, blocks, lags), and `lags` must rise.
    """
    n_blocks, length = trace.n_blocks, trace.block_length
    starts = np.union1d(trace.ends[:-1], np.arange(n_blocks) * length)
    stops = np.append(starts[1:], len(trace))
    piece_ends = starts + trace.remaining[starts] + 1
    sums = np.empty((4, n_blocks, len(lags)))
    # One array of the signal's length serves for each running sum, and then for the products.
    work = np.zeros(max(n_blocks * length, len(series) + 1))
    for row in (1, 2):
        total = work[: len(series) + 1]
        np.cumsum(np.power(series, row, out=total[1:]), out=total[1:])
        for column, lag in enumerate(lags):
            stop = np.minimum(stops, piece_ends - lag)
            start, stop = starts[stop > starts], stop[stop > starts]
            part = (total[stop] - total[start] + total[stop + lag] - total[start + lag]) / 2
            sums[row, :, column] = np.bincount(start // length, part, n_blocks)
            sums[0, :, column] = np.bincount(start // length, stop - start, n_blocks)

    earlier = work[: n_blocks * length]
    earlier[: len(series)], earlier[len(series) :] = series, 0.0
    near_end = np.flatnonzero(trace.remaining < lags[-1])
    near_end = near_end[np.argsort(trace.remaining[near_end], kind="stable")]
    unpaired = np.append(0, np.searchsorted(trace.remaining[near_end], lags))
    sums[3] = 0.0
    for column, lag in enumerate(lags):
        earlier[near_end[unpaired[column] : unpaired[column + 1]]] = 0.0
        later = series[lag:]
        whole, rest = divmod(len(later), length)
        pair = (each[: whole * length].reshape(whole, length) for each in (earlier, later))
        sums[3, :whole, column] = np.einsum("ij,ij->i", *pair)
        if rest:
            sums[3, whole, column] = earlier[whole * length : len(later)] @ later[-rest:]
    return sums


@dataclass(frozen=True, eq=False)
class Correlation:
    """A normalised autocorrelation function: `values` has shape (replicates, lags)."""

    lags: Integers
    values: Floats
    bootstrap: Bootstrap

    @classmethod
    def of(cls, sums: Floats, lags: Integers, bootstrap: Bootstrap) -> Correlation:
        """Resample the result of `lagged_sums`."""
        pairs, *totals = bootstrap.weights @ sums
        mean, square, product = (ratio(total, pairs) for total in totals)
        variance = np.where(square - mean**2 > 1e-9 * square, square - mean**2, 0.0)
        return cls(lags, ratio(product - mean**2, variance), bootstrap)

    @cached_property
    def stderr(self) -> Floats:
        """The standard error at each lag."""
        return self.bootstrap.stderr(self.values)

    @cached_property
    def logarithm(self) -> Floats:
        """The logarithm of `values`."""
        return log(self.values)

    def onset(self, first: int, inside: int) -> int:
        """Return the lag, from `first` on, after which the values are clear up to `inside`."""
        unclear = (self.lags < inside) & ~(self.values[0] > _CLEAR * self.stderr)
        return max(first, int(self.lags[np.flatnonzero(unclear).max(initial=0) + 1]))

    def reach(self, first: int, floor: float = 0.0, errors: float = _CLEAR) -> int:
        """Return the lag up to which, from `first`, the values stay clearly above zero, or 0."""
        tested = self.lags >= first
        clear = self.values[0, tested] > np.maximum(errors * self.stderr[tested], floor)
        return int(self.lags[tested][np.logical_and.accumulate(clear)].max(initial=0))

    def fit(self, lag: int, window: int) -> tuple[Floats, Floats]:
        """Return replicates of the rate and amplitude of the tail from `lag` to `lag + window`.

        This is a straight line through the logarithm at evenly spaced lags, which is interpolated
        between the lags at hand, as is exact for an exponential.
        """
        points = np.linspace(lag, lag + window, min(window + 1, _MOST_FIT_POINTS))
        centred = points - points.mean()
        slope = centred / (centred @ centred)
        intercept = 1 / len(points) - points.mean() * slope
        position = np.interp(points, self.lags, np.arange(len(self.lags)))
        used = np.arange(int(position[0]), int(np.ceil(position[-1])) + 1)
        interpolation = np.maximum(1 - np.abs(position - used[:, None]), 0.0)
        logarithm = self.logarithm[:, used]
        amplitude = np.exp(np.minimum(logarithm @ (interpolation @ intercept), 50.0))
        return -logarithm @ (interpolation @ slope), amplitude
