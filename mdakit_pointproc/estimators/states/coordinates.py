"""Numeric coordinates as bins."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ...core.types import Floats, Integers

_SAMPLE_PER_BIN = 500
_ROUNDS = 20


def check_finite(values: ArrayLike, name: str) -> Floats:
    """Return the values as floats if none is infinite."""
    floats = np.asarray(values, dtype=np.float64)
    if np.isinf(floats).any():
        raise ValueError(f"{name} is infinite at frame {np.isinf(floats).argmax()}.")
    return floats


def bin_coordinates(
    columns: Sequence[Floats], periods: Sequence[float | None], n_bins: int, seed: int
) -> Integers:
    """Give each frame the nearest of up to `n_bins` centres, or -1 if a value is missing.

    The centres come from k-means. Unlike bins of equal population, these leave a barrier bins of
    its own, and unlike even bins they are not wasted on outliers or on the corners of a grid.
    """
    from scipy.cluster.vq import vq

    known = np.logical_and.reduce([~np.isnan(column) for column in columns])
    bins = np.full(len(known), -1, dtype=np.int32)
    if known.any():
        scaled = [_scaled(np.asarray(c)[known], p) for c, p in zip(columns, periods, strict=True)]
        points = np.column_stack(scaled)
        generator = np.random.default_rng(seed)
        sample = points[generator.integers(len(points), size=_SAMPLE_PER_BIN * n_bins)]
        centres = _spread_out(sample, n_bins, generator)
        for _ in range(_ROUNDS):
            nearest = vq(sample, centres, check_finite=False)[0]
            counts = np.bincount(nearest)
            sums = np.column_stack([np.bincount(nearest, axis) for axis in sample.T])
            centres = sums[counts > 0] / counts[counts > 0, None]
        first = centres[:, 0] if periods[0] is None else np.arctan2(centres[:, 1], centres[:, 0])
        bins[known] = vq(points, centres[np.argsort(first)], check_finite=False)[0]
    return bins


def _scaled(values: Floats, period: float | None) -> Floats:
    """Return a column of unit variance, or for an angle two: a point on the unit circle."""
    points = values[:, None].astype(np.float64)
    if period is not None:
        points *= 2 * np.pi / period
        return np.column_stack([np.cos(points), np.sin(points)])
    return (points - points.mean()) / (points.std() or 1.0)


def _spread_out(sample: Floats, n_centres: int, generator: np.random.Generator) -> Floats:
    """Start as k-means++ does, but stop when every different point is a centre."""
    chosen = [0]
    distance = np.square(sample - sample[0]).sum(axis=1)
    while len(chosen) < n_centres and distance.any():
        chosen.append(generator.choice(len(sample), p=distance / distance.sum()))
        distance = np.minimum(distance, np.square(sample - sample[chosen[-1]]).sum(axis=1))
    return sample[chosen]
