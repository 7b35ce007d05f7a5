"""The two states behind the slow eigenfunction: whether they exist, and how large they are."""

from __future__ import annotations

from itertools import combinations

import numpy as np

from ...core.types import Floats
from .intervals import ratio
from .process import SlowProcess

#: Frames that are pooled into a pure state when the quality is 1.
_PURE_FRAMES = 2000
#: Boxes are taken this many at a time, which bounds the memory.
_AT_ONCE = 2**15


def hidden_shape(process: SlowProcess) -> tuple[Floats, Floats]:
    """Return replicates of the population of the low state, and of the "continuity".

    Both come from products of the eigenfunction, averaged in up to four successive boxes. The gaps
    between the boxes let noise and fast processes drop out, which leaves the moments of the hidden
    slow variable. Its skewness gives the population. The continuity is 0 if it takes two values,
    and 1 in one well: for a Gaussian, and for a gamma distribution of any skewness.
    """
    trace, plateau, bootstrap = process.trace, process.plateau, process.bootstrap
    relaxation = 1 / process.rate[0]
    quality = np.clip(process.amplitude, 0.0, 1.0)
    room = trace.longest_lag
    settled = relaxation / 20
    if process.decays and process.resolved:
        # These moments cannot fit the faster process, so they wait longer than the fit did.
        waited = min(2.5 * process.decays.lags[0], relaxation)
        settled = max(settled, waited, min(3 / process.decays.fast_rate[0], relaxation / 2))
    gap = max(plateau.lag, int(min(settled, room / 12)))
    width = int(max(1, min(relaxation * (0.25 - 0.2 * quality[0]), (room - 3 * gap) / 5)))
    moment = _box_moments(process, width, width - 1 + gap)

    frames, total, squares = process.sums[:3, :, 0] @ bootstrap.weights.T
    variance = np.maximum(squares / frames - (total / frames) ** 2, 0.0)
    far = (moment[0, 2] + moment[1, 3]) / 2
    skewness = ratio((moment[0, 1, 2] + moment[1, 2, 3]) / 2, far * np.sqrt(quality * variance))
    unexplained = (
        moment[0, 1, 2, 3]
        - moment[0, 1] * moment[2, 3]
        - ratio(moment[0, 1, 2] * moment[1, 2, 3], moment[1, 2])
    )
    continuity = ratio(unexplained, 2 * far**2 * (1 + skewness**2 / 4))
    return (1 + skewness / np.sqrt(4 + skewness**2)) / 2, continuity


def _box_moments(process: SlowProcess, width: int, spacing: int) -> dict[tuple[int, ...], Floats]:
    """Return replicates of the central moment of each subset of four evenly spaced boxes."""
    trace, total, bootstrap = process.trace, process.total, process.bootstrap
    subsets = [subset for size in range(5) for subset in combinations(range(4), size)]
    by_block = np.zeros((len(subsets), trace.n_blocks))
    stride = max(1, width // 2)
    for first in range(0, len(trace), stride * _AT_ONCE):
        starts = np.arange(first, min(first + stride * _AT_ONCE, len(trace)), stride)
        starts = starts[trace.remaining[starts] >= 3 * spacing + width - 1]
        boxes = [
            total[starts + k * spacing + width] - total[starts + k * spacing] for k in range(4)
        ]
        blocks = starts // trace.block_length
        for row, subset in enumerate(subsets):
            product = np.ones(len(starts))
            for k in subset:
                product *= boxes[k] / width
            by_block[row] += np.bincount(blocks, product, trace.n_blocks)
    sums = {subset: bootstrap.weights @ own for subset, own in zip(subsets, by_block, strict=True)}
    moments = {subset: ratio(sums[subset], sums[()]) for subset in subsets}
    for k in range(4):  # Centre one box at a time.
        mean = moments[k,]
        for subset in subsets:
            if k in subset:
                rest = tuple(other for other in subset if other != k)
                moments[subset] = moments[subset] - mean * moments[rest]
    return moments


def pure_memberships(eigenvector: Floats, frames: Floats, quality: float) -> Floats:
    """Return each bin's membership of the low state, taking the extremes as pure (eq 44).

    The extreme of many noisy bins is itself noise, so the most extreme frames are pooled.
    """
    ends = []
    for values in (-eigenvector, eigenvector):
        order = np.argsort(-values)
        pooled = min(_PURE_FRAMES / quality, frames[values > 0].sum() / 4)
        taken = np.diff(np.minimum(np.cumsum(frames[order]), pooled), prepend=0.0)
        ends.append(values[order] @ taken / pooled)
    return np.clip((ends[1] - eigenvector) / sum(ends), 0.0, 1.0)


def memberships(eigenvector: Floats, shares: Floats, quality: float, population: float) -> Floats:
    """Return each bin's membership of the low state, which holds `population` in all."""
    slope = np.sqrt(population * (1 - population) * min(quality, 1.0))
    # Clipping moves the total, so the offset that restores it is read off the kinks.
    offsets = np.sort(np.append(slope * eigenvector, 1 + slope * eigenvector))
    totals = np.clip(offsets[:, None] - slope * eigenvector, 0.0, 1.0) @ shares
    return np.clip(np.interp(population, totals, offsets) - slope * eigenvector, 0.0, 1.0)
