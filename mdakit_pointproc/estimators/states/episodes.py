"""Stretches of time in which the bins fill as they do nowhere else.

A state that shares its bins with another is no node of the tree, and stray frames cross the
boundary of its bins all the time. Only averages over blocks show how seldom it is visited.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core.types import Floats, Integers, Mask
from .labels import BinnedFrames, segment_lengths
from .tree_checks import SHORTEST_VISIT

_SHORTEST_BLOCK = 16
#: With fewer, a direction chosen from the data can set some blocks apart by chance.
_FEWEST_BLOCKS = 48
#: Blocks times bins in the finest division, unless that leaves under `_ENOUGH_BLOCKS`.
_MOST_CELLS = 2**16
_ENOUGH_BLOCKS = 1024
#: With more bins than this, their covariances cost too much and are left out.
_MOST_COUPLED_BINS = 256
#: Directions tried at each length of block, as a well-sampled rare state may come first.
_ATTEMPTS = 3
#: Standard deviations of the other blocks by which an episode must stand out.
_CLEAR = 7.0
#: A share of the episode's height, and how often it may be crossed. The short visits of a
#: well-sampled state reach only a little way up, so more crossings need a lower threshold.
_THRESHOLDS = ((1 / 2, 2), (1 / 4, 4))


@dataclass(frozen=True, eq=False)
class Episode:
    """The visits to a state that is seldom entered or left."""

    #: For each bin, whether it is fuller during the visits.
    members: Mask
    n_frames: int
    crossings: int


def find_episode(binned: BinnedFrames, shortest: float) -> Episode | None:
    """Return a seldom visited state whose visits last at least `shortest` frames, if any."""
    n_frames = len(binned.codes)
    most_blocks = max(_MOST_CELLS // len(binned.bins), _ENOUGH_BLOCKS)
    width = max(_SHORTEST_BLOCK, shortest / 2, n_frames / most_blocks)
    widest = min(n_frames / _FEWEST_BLOCKS, binned.run_lengths.max() / 2)
    if width > widest:
        return None
    parts = np.maximum(np.rint(binned.run_lengths / width), 1).astype(np.int64)
    counts = binned.counts_by_segment(segment_lengths(binned.run_lengths, parts))
    while (episode := _search(counts, parts)) is None and (width := 2 * width) <= widest:
        # Join the blocks in pairs; a run's odd one out joins its last pair.
        halved = np.maximum(parts // 2, 1)
        place = np.arange(halved.sum()) - np.repeat(np.cumsum(halved) - halved, halved)
        counts = np.add.reduceat(counts, np.repeat(np.cumsum(parts) - parts, halved) + 2 * place)
        parts = halved
    return episode


def _search(counts: Integers, parts: Integers) -> Episode | None:
    """Search the `counts` of each block and bin, where each run has its number of `parts`."""
    frames = counts.sum(axis=1)
    excess = counts / frames[:, None] - counts.sum(axis=0) / frames.sum()
    runs = np.repeat(np.arange(len(parts)), parts)
    pairs = np.flatnonzero(runs[1:] == runs[:-1])
    if not len(pairs):
        return None
    directions = _whitened(excess, pairs, frames[pairs].mean())
    agreement = np.einsum("ij,ij->i", directions[:-1], excess[1:])[pairs]
    for _ in range(_ATTEMPTS):
        if not agreement.max() > 0:
            break
        # One block chooses the direction and the next gives the height, which keeps it unbiased.
        block = pairs[agreement.argmax()]
        position = excess @ directions[block]
        top = position[block : block + 2].min()
        lower = position[position < top / 2]
        if not len(lower):
            break
        base = np.median(lower)
        height = (position - base) / (top - base)
        for threshold, most in _THRESHOLDS:
            inside = height > threshold
            crossings = np.count_nonzero(inside[pairs] != inside[pairs + 1])
            unseen = 2 * np.count_nonzero(inside & (parts[runs] == 1))
            if crossings + unseen <= most and _CLEAR * height[~inside].std() < 1:
                members = frames[inside] @ excess[inside] > 0
                return Episode(members, int(frames[inside].sum()), int(crossings + unseen))
        agreement[height[pairs] > 1 / 2] = 0.0
    return None


def _whitened(excess: Floats, pairs: Integers, width: float) -> Floats:
    """Divide by the covariance of the steps between blocks, which slow changes hardly enter."""
    steps = excess[pairs + 1] - excess[pairs]
    n_steps, n_bins = steps.shape
    variance = np.einsum("ij,ij->j", steps, steps) / (2 * n_steps)
    # A few stray frames in an otherwise empty bin must not stand out.
    floor = (SHORTEST_VISIT / width) ** 2
    if n_bins > _MOST_COUPLED_BINS:
        return excess / (variance + floor)
    covariance = steps.T @ steps / (2 * n_steps) + np.diag(variance * n_bins / n_steps + floor)
    return excess @ np.linalg.inv(covariance)
