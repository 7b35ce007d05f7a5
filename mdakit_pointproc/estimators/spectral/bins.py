"""Bins along the signal, none of them too thinly sampled."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core.types import Floats, Integers
from .trace import Trace

#: The paper's share of the frames for each outer bin. Here it guards every bin.
_LEAST_SHARE = 5e-4
#: A bin with fewer frames, or separate visits, lets the eigenvector follow its noise.
_LEAST_FRAMES, _LEAST_VISITS = 20, 5
_STRIDE = 128


@dataclass(frozen=True, eq=False)
class Bins:
    """The `edges` of the bins, each frame's bin (`labels`), and each bin's `shares` of frames.

    `centres` is the mean signal in each bin, with outliers moved to the end of the usual range.
    """

    edges: Floats
    labels: Integers
    shares: Floats
    centres: Floats

    def __len__(self) -> int:
        return len(self.shares)


def make_bins(trace: Trace, n_bins: int | None) -> Bins:
    """Cut the signal into at most `n_bins` bins; by default, more for longer signals."""
    if n_bins is None:
        n_bins = int(np.clip(len(trace) ** (1 / 3) / 2.5, 10, 50))
    ordered = np.sort(trace.values)
    least = int(max(_LEAST_SHARE * len(trace), min(_LEAST_FRAMES, len(trace) // 4)))
    low, high = usual_range(ordered)
    edges = _first_edges(ordered, n_bins, max(low, ordered[least]), min(high, ordered[-1 - least]))
    labels = np.searchsorted(edges[1:-1], trace.values, side="right")

    arrives = np.append(True, labels[1:] != labels[:-1])
    arrives[trace.ends[:-1]] = True
    frames = np.bincount(labels, minlength=len(edges) - 1)
    visits = np.bincount(labels[arrives], minlength=len(edges) - 1)
    firsts = _merge_thin_bins(frames, visits, least)
    merged = np.searchsorted(firsts, np.arange(len(frames)), side="right") - 1
    shares = np.add.reduceat(frames, firsts) / len(trace)
    kept = merged.astype(np.int16)[labels]
    centres = np.bincount(kept, np.clip(trace.values, low, high)) / len(trace) / shares
    return Bins(np.append(edges[firsts], edges[-1]), kept, shares, centres)


def usual_range(ordered: Floats) -> tuple[float, float]:
    """Return the range of some sorted values beyond which they are outliers."""
    low, high = ordered[len(ordered) // 20], ordered[-1 - len(ordered) // 20]
    margin = 2 * (high - low) or np.inf
    return low - margin, high + margin


def _first_edges(ordered: Floats, n_bins: int, low: float, high: float) -> Floats:
    """Give each level of a discrete signal a bin; else space edges by both width and count.

    Widths alone are spoilt by outliers, and counts alone miss barriers and rare states.
    """
    steps = np.flatnonzero(ordered[1:] != ordered[:-1]) + 1
    if not len(steps):
        return ordered[0] + np.array([-0.5, 0.5])

    def between(which: Integers) -> Floats:
        # Between neighbouring floats the midpoint may round down, which would empty the lower bin.
        below, above = ordered[steps[which] - 1], ordered[steps[which]]
        return np.maximum(below + (above - below) / 2, np.nextafter(below, np.inf))

    def position(which: Integers) -> Floats:
        by_width = (np.clip(between(which), low, high) - low) / ((high - low) or 1.0)
        return (steps[which] / len(ordered) + by_width) / 2

    chosen = np.arange(min(len(steps), n_bins))
    if len(steps) >= n_bins:
        wanted = np.arange(1, n_bins) / n_bins
        if n_bins > 4:  # The outer bins are the purest: keep them as small as is safe.
            wanted = np.linspace(_LEAST_SHARE, 1 - _LEAST_SHARE, n_bins - 1)
        # A coarse search first spares looking at each of millions of levels.
        coarse = np.searchsorted(position(np.arange(0, len(steps), _STRIDE)), wanted)
        near = _STRIDE * coarse[:, None] - np.arange(_STRIDE + 1)
        near = np.unique(np.clip(near, 0, len(steps) - 1))
        chosen = np.unique(np.rint(np.interp(wanted, position(near), near)).astype(int))
    first = ordered[0] - (ordered[steps[0]] - ordered[0]) / 2
    last = np.nextafter(ordered[-1] + (ordered[-1] - ordered[steps[-1] - 1]) / 2, np.inf)
    return np.concatenate([[first], between(chosen), [last]])


def _merge_thin_bins(frames: Integers, visits: Integers, least: int) -> Integers:
    """Return the first bin of each group, after joining thin bins to their thinner neighbour."""
    firsts = np.arange(len(frames))
    while len(firsts) > 2:
        filled = np.minimum(
            np.add.reduceat(frames, firsts) / max(least, 1),
            np.add.reduceat(visits, firsts) / _LEAST_VISITS,
        )
        thinnest = int(np.argmin(filled))
        if filled[thinnest] >= 1:
            break
        left, _, right = np.pad(filled, 1, constant_values=np.inf)[thinnest : thinnest + 3]
        firsts = np.delete(firsts, thinnest if left < right else thinnest + 1)
    return firsts
