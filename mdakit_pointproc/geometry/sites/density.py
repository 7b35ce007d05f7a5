"""Peaks in the density of guests around a tumbling solute, anchored to the atoms that line them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage, special
from scipy.spatial import KDTree
from scipy.stats import binom

from ...core.types import Floats
from ...sources.blocks import Block, Boxes, Indices
from ..observables.rmsd import best_turns
from ..periodic.lattice import Lattice
from ..topology.whole import Whole

#: A guest counts as at a peak within this distance, and peaks lie twice as far apart, in Å.
PEAK_RADIUS = 1.2
_SHELL = 5.0
_GRID, _BLUR, _MOST_CELLS = 0.5, 0.7, 3e7
_LINING_ATOMS = 12
# Stands for the thermal motion of each lining atom, in Å², and keeps the weights moderate.
_RIDGE = 0.3
_PEAK_VOLUME = 4 / 3 * np.pi * PEAK_RADIUS**3
# A peak is plain to see with this occupancy and this many times the bulk's. A faint one needs a
# greater excess, and more sightings than chance gives anywhere in all but this share of searches.
_PLAIN, _FAINT, _CHANCE = (0.1, 2.0), (0.005, 10.0), 0.01
# The blurred density has about one independent maximum in this many cubic Å.
_VOLUME_OF_A_TRIAL = 1.0
# A surface turns a guest back and slows it, each of which may double the time that it lingers.
_LINGERING_AT_A_SURFACE = 4.0
# No guest's centre comes nearer to the solute, in Å.
_CONTACT = 2.5
_SHELL_SAMPLE, _MOST_GUESTS_FOLLOWED = 5000, 100


class Peak(NamedTuple):
    """A site: its lining atoms among the solute's, nearest first, and their weights."""

    occupancy: float
    lining: Indices
    distances: Floats
    weights: Floats


@dataclass(frozen=True)
class Cloud:
    """The solute in some frames and the guests near it, all turned into one orientation.

    `bulk` is the mean number of guests in a cubic Å, and `step` the median distance in Å that a
    guest away from the solute moves from one of the frames to the next.
    """

    solute: Floats
    guests: Floats
    frames: Indices
    bulk: float
    step: float


def gather(blocks: Iterable[Block], whole: Whole, guests: Indices) -> Cloud:
    """Collect the guests in the solute's first shell, each in the image next to the solute."""
    shapes, points, frames, densities, paths, boxes = [], [], [], [], [], []
    followed = slice(None, None, len(guests) // _MOST_GUESTS_FOLLOWED + 1)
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
        densities.append(np.nan_to_num(len(guests) / block.volumes))
        path = block.positions_of(guests)
        path[pairs.frame, pairs.atom] = np.nan
        paths.append(path[:, followed].copy())
        boxes.append(block.boxes)

    solute, frame = np.concatenate(shapes), np.concatenate(frames)
    centres, turns = _superpose(solute)
    near = np.concatenate(points) - centres[frame, 0]
    for number, rows in enumerate(np.split(near, np.searchsorted(frame, range(1, len(solute))))):
        rows[:] = rows @ turns[number]
    bulk, step = np.concatenate(densities).mean(), _free_step(*map(np.concatenate, (paths, boxes)))
    return Cloud((solute - centres) @ turns, near, frame, float(bulk), step)


def _free_step(paths: Floats, boxes: Boxes) -> float:
    moves = np.diff(paths, axis=0)
    frame, _ = free = np.nonzero(np.isfinite(moves[:, :, 0]))
    lengths = np.linalg.norm(Lattice(boxes).shortest(moves[free], frame), axis=1)
    return float(np.median(lengths)) if len(lengths) else 0.0


def _superpose(shapes: Floats) -> tuple[Floats, Floats]:
    """Return each frame's centre and rotation, fitting mostly on the atoms that move least."""
    weights, target = np.ones(shapes.shape[1]), shapes[0]
    for _ in range(3):
        centres = np.average(shapes, axis=1, weights=weights, keepdims=True)
        centred = shapes - centres
        target = target - np.average(target, axis=0, weights=weights)
        turns = best_turns(centred, weights[:, None] * target)
        fitted = centred @ turns
        target = fitted.mean(axis=0)
        weights = 1 / (fitted.var(axis=0).sum(axis=1) + 0.5)
    return centres, turns


def least_occupancy(
    cloud: Cloud, min_occupancy: float | None, min_enrichment: float | None
) -> float:
    """Return the share of the frames in which a guest must be at a peak."""
    in_bulk = cloud.bulk * _PEAK_VOLUME
    plain = max(min_occupancy or _PLAIN[0], (min_enrichment or _PLAIN[1]) * in_bulk)
    faint = max(_FAINT[0], (min_enrichment or _FAINT[1]) * in_bulk)
    if min_occupancy is not None or faint >= plain:
        return plain
    return min(plain, max(faint, _beyond_chance(cloud, plain)))


def _beyond_chance(cloud: Cloud, most: float) -> float:
    """Return the least occupancy, up to `most`, that guests reach nowhere by diffusion alone.

    They arrive at a spot as a Poisson process, and each is seen there a geometric number of times.
    """
    n_frames, shell = len(cloud.solute), _shell_volume(cloud.solute.mean(axis=0))
    # Guests that cling to the whole surface have no site there.
    expected = max(cloud.bulk * n_frames, len(cloud.guests) / shell) * _PEAK_VOLUME
    # The median of chi-square with three degrees of freedom gives the variance along one axis.
    variances = np.arange(1, n_frames) * max(cloud.step, 1e-3) ** 2 / special.chdtri(3, 0.5)
    sightings = 1 + _LINGERING_AT_A_SURFACE * special.chdtr(3, PEAK_RADIUS**2 / variances).sum()
    counts = np.arange(1, most * n_frames + 1, dtype=int)
    arrivals = np.arange(1, counts[-1] + 1)[:, None]
    # To be seen n times takes more arrivals than there are departures among n - 1 sightings.
    departures = binom.pmf(arrivals - 1, counts - 1, 1 / sightings)
    chances = (departures * special.pdtrc(arrivals - 1, expected / sightings)).sum(axis=0)
    rare = counts[chances * shell / _VOLUME_OF_A_TRIAL < _CHANCE]
    return rare[0] / n_frames if len(rare) else most


def _shell_volume(solute: Floats) -> float:
    low, high = solute.min(axis=0) - _SHELL, solute.max(axis=0) + _SHELL
    spots = np.random.default_rng(0).uniform(low, high, (_SHELL_SAMPLE, 3))
    distances = KDTree(solute).query(spots, distance_upper_bound=_SHELL)[0]
    in_shell = np.count_nonzero((distances > _CONTACT) & (distances < _SHELL))
    return float((high - low).prod() * max(in_shell, 1) / _SHELL_SAMPLE)


def find_peaks(cloud: Cloud, least: float) -> list[Peak]:
    """Return the peaks that are occupied in at least that share of the frames; fullest first."""
    n_frames = len(cloud.solute)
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
        # A faint peak close to a fuller one is its fringe.
        apart = PEAK_RADIUS * (2 if occupancy >= _PLAIN[0] else 4)
        if (np.linalg.norm(places - place, axis=1) < apart).any():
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
