"""Peaks in the density of guests around a tumbling solute, anchored to the atoms that line them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from ...core.types import Floats
from ...sources.blocks import Block, Indices
from ..periodic.lattice import Lattice
from ..topology.whole import Whole

#: A guest counts as at a peak within this distance, and peaks lie twice as far apart, in Å.
PEAK_RADIUS = 1.2
_SHELL = 5.0
_GRID, _BLUR, _MOST_CELLS = 0.5, 0.7, 3e7
_LINING_ATOMS = 12
# Stands for the thermal motion of each lining atom, in Å², and keeps the weights moderate.
_RIDGE = 0.3


class Peak(NamedTuple):
    """A site: its lining atoms among the solute's, nearest first, and their weights."""

    occupancy: float
    lining: Indices
    distances: Floats
    weights: Floats


@dataclass(frozen=True)
class Cloud:
    """The solute in some frames and the guests near it, all turned into one orientation.

    `bulk` is the mean number of guests in a cubic Å.
    """

    solute: Floats
    guests: Floats
    frames: Indices
    bulk: float


def gather(blocks: Iterable[Block], whole: Whole, guests: Indices) -> Cloud:
    """Collect the guests in the solute's first shell, each in the image next to the solute."""
    shapes, points, frames, densities = [], [], [], []
    for block in blocks:
        lattice, solute = Lattice(block.boxes), whole(block)
        n_atoms = solute.shape[1]
        radii = np.full(n_atoms, min(_SHELL, lattice.half_width.min()))
        one_group = np.zeros(n_atoms, dtype=np.int64)
        pairs = lattice.closest_pairs(
            solute, radii, block.positions, block.columns(guests), one_group
        )
        shapes.append(solute)
        points.append(solute[pairs.frame, pairs.point] + pairs.vector)
        frames.append(block.first + pairs.frame)
        volumes = np.abs(np.linalg.det(block.boxes))
        densities.append(len(guests) / np.where(volumes > 0, volumes, np.inf))

    solute, frame = np.concatenate(shapes), np.concatenate(frames)
    centres, turns = _superpose(solute)
    near = np.concatenate(points) - centres[frame, 0]
    for number, rows in enumerate(np.split(near, np.searchsorted(frame, range(1, len(solute))))):
        rows[:] = rows @ turns[number]
    return Cloud((solute - centres) @ turns, near, frame, float(np.concatenate(densities).mean()))


def _superpose(shapes: Floats) -> tuple[Floats, Floats]:
    """Return each frame's centre and rotation, fitting mostly on the atoms that move least."""
    weights, target = np.ones(shapes.shape[1]), shapes[0]
    for _ in range(3):
        centres = np.average(shapes, axis=1, weights=weights, keepdims=True)
        centred = shapes - centres
        target = target - np.average(target, axis=0, weights=weights)
        left, _, right = np.linalg.svd(centred.transpose(0, 2, 1) @ (weights[:, None] * target))
        left[:, :, 2] *= np.sign(np.linalg.det(left @ right))[:, None]
        turns = left @ right
        fitted = centred @ turns
        target = fitted.mean(axis=0)
        weights = 1 / (fitted.var(axis=0).sum(axis=1) + 0.5)
    return centres, turns


def find_peaks(cloud: Cloud, min_occupancy: float) -> list[Peak]:
    """Return the peaks that are occupied that often, and twice as often as bulk; fullest first."""
    n_frames = len(cloud.solute)
    least = max(min_occupancy, 2 * cloud.bulk * 4 / 3 * np.pi * PEAK_RADIUS**3)
    if not len(cloud.guests):
        return []
    tree, candidates = KDTree(cloud.guests), []
    for place in _maxima(cloud.guests, least * n_frames):
        for _ in range(3):
            rows = np.array(tree.query_ball_point(place, PEAK_RADIUS), dtype=np.int64)
            place = cloud.guests[rows].mean(axis=0) if len(rows) else place
        occupancy = len(np.unique(cloud.frames[rows])) / n_frames
        if occupancy >= least:
            candidates.append((occupancy, place, rows))

    atoms, peaks, places = KDTree(cloud.solute.mean(axis=0)), [], np.empty((0, 3))
    for occupancy, place, rows in sorted(candidates, key=lambda candidate: -candidate[0]):
        if (np.linalg.norm(places - place, axis=1) < 2 * PEAK_RADIUS).any():
            continue
        distances, lining = atoms.query(place, k=min(_LINING_ATOMS, atoms.n))
        arms = cloud.solute[cloud.frames[rows, None], lining] - cloud.guests[rows, None]
        weights, misfit = _anchor(arms)
        # No weights lead out of the plane of a flat solute.
        if misfit < PEAK_RADIUS:
            peaks.append(Peak(occupancy, lining, distances, weights))
            places = np.vstack([places, place])
    return peaks


def _maxima(points: Floats, least_count: float) -> Iterator[Floats]:
    """Yield the local maxima of the blurred density that could hold `least_count` points."""
    low, extent = points.min(axis=0) - 2, np.ptp(points, axis=0) + 4
    step = max(_GRID, float(np.cbrt(extent.prod() / _MOST_CELLS)))
    counts = np.zeros((extent / step).astype(int) + 1, dtype=np.float32)
    np.add.at(counts, tuple(((points - low) / step).astype(int).T), 1)
    density = ndimage.gaussian_filter(counts, _BLUR / step) / step**3
    # Points that lie evenly within the radius give about 0.09 each, in a cubic Å.
    high = (density == ndimage.maximum_filter(density, 3)) & (density > 0.04 * least_count)
    yield from low + (np.argwhere(high) + 0.5) * step


def _anchor(arms: Floats) -> tuple[Floats, float]:
    """Find the weights, with sum 1, whose centre of the lining atoms best follows the guest.

    `arms` leads from the guest to each atom, in each sighting. Also returns the RMS miss in Å.
    """
    gram = np.einsum("nik,njk->ij", arms, arms) / len(arms)
    weights = np.linalg.solve(gram + _RIDGE * np.eye(len(gram)), np.ones(len(gram)))
    weights /= weights.sum()
    return weights, float(np.sqrt(abs(weights @ gram @ weights)))
