"""Minimum images and neighbour search, exact in any box, with walls, and without a box."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.types import Floats
from ...sources.blocks import Boxes, Indices, Positions
from .images import gather, reduce_and_invert, shorten, unwrap
from .neighbours import search


class Pairs(NamedTuple):
    """The closest contact between a group of points and a group of atoms, frame by frame.

    Rows are ordered by frame, then by the point's group. `vector` leads from point to atom.
    """

    frame: Indices
    point: Indices
    atom: Indices
    distance: Floats
    vector: Floats


class Lattice:
    """The periodic lattice of each frame of a block. A box vector of zero is a wall.

    Attributes
    ----------
    half_width : ndarray
        Half the box's least periodic height, in Å; infinite without a box.
    arrays : tuple of ndarray
        The bases, their inverses and `half_width`, for compiled loops.
    """

    def __init__(self, boxes: Boxes) -> None:
        self._basis = np.array(boxes, dtype=np.float64, order="C")
        self._inverse = np.zeros_like(self._basis)
        self.half_width = np.full(len(boxes), np.inf)
        self.arrays = self._basis, self._inverse, self.half_width
        self._periodic = bool(self._basis.any())
        if self._periodic:
            reduce_and_invert(*self.arrays)

    def shortest(self, vectors: Floats | Positions, frames: Indices | None = None) -> Floats:
        """Return the shortest image of each vector, (n, 3), in its frame (default: frame 0)."""
        vectors = np.array(vectors, dtype=np.float64, order="C")
        if self._periodic:
            frames = np.zeros(len(vectors), dtype=np.int64) if frames is None else frames
            frames = np.ascontiguousarray(frames, dtype=np.int64)
            shorten(vectors, frames, *self.arrays)
        return vectors

    def unwrap(self, points: Floats, children: Indices, parents: Indices) -> Floats:
        """Move each child in turn to the image nearest its parent, in place."""
        if self._periodic and len(children):
            unwrap(points, children, parents, *self.arrays)
        return points

    def gather(self, points: Floats, root: int) -> Floats:
        """Return a copy of (frames, points, 3) as one cluster, grown from the point `root`."""
        points = np.array(points, dtype=np.float64, order="C")
        if self._periodic:
            gather(points, root, *self.arrays)
        return points

    def closest_pairs(
        self,
        points: Floats | Positions,
        radii: Floats,
        positions: Positions,
        atoms: Indices,
        point_groups: Indices | None = None,
        atom_groups: Indices | None = None,
        *,
        locate: bool = True,
    ) -> Pairs:
        """Find, for each pair of groups, the closest atom within a point's radius.

        Parameters
        ----------
        points : ndarray, (frames, points, 3)
        radii : ndarray, (points,)
        positions : ndarray, (frames, all atoms, 3)
        atoms : ndarray of int
            The columns of `positions` to search; `Pairs.atom` counts within these.
        point_groups, atom_groups : ndarray of int, optional
            A group number for each; those of points must not fall. Default: no grouping.
        locate : bool
            False saves time: `Pairs.point` is then any point of the group, and there is no vector.
        """
        point_groups = np.arange(len(radii)) if point_groups is None else point_groups
        atom_groups = np.arange(len(atoms)) if atom_groups is None else atom_groups
        if not np.isfinite(points).all():
            raise ValueError("A point of a neighbour search has NaN or infinite coordinates.")
        if not self._periodic:
            reduce_and_invert(*self.arrays)
        (frame, point, atom), values = search(
            np.ascontiguousarray(points, dtype=np.float64),
            np.ascontiguousarray(radii, dtype=np.float64),
            np.ascontiguousarray(point_groups, dtype=np.int64),
            np.ascontiguousarray(positions, dtype=np.float32),
            np.ascontiguousarray(atoms, dtype=np.int64),
            np.ascontiguousarray(atom_groups, dtype=np.int64),
            self._basis,
            self._inverse,
            locate,
        )
        return Pairs(frame, point, atom, values[0], values[1:].T)


def spanning_links(points: Floats, lattice: Lattice) -> tuple[Indices, Indices]:
    """Return the children and parents of the shortest tree through `points`, from the first."""
    reach = np.full(len(points), np.inf)
    nearest = np.zeros(len(points), dtype=np.int64)
    outside = np.ones(len(points), dtype=bool)
    children, latest = [], 0
    for _ in range(len(points) - 1):
        outside[latest] = False
        lengths = np.linalg.norm(lattice.shortest(points - points[latest]), axis=1)
        closer = outside & (lengths < reach)
        reach[closer], nearest[closer] = lengths[closer], latest
        latest = int(np.argmin(np.where(outside, reach, np.inf)))
        children.append(latest)
    order = np.array(children, dtype=np.int64)
    return order, nearest[order]
