"""Minimum images and neighbour search, exact in any triclinic box and without one."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from ..sources.blocks import Boxes, Indices, Positions

Floats = NDArray[np.float64]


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
    """The periodic lattice of each frame of a block.

    Attributes
    ----------
    half_width : ndarray
        Half the box's least height, in Å; infinite without a box.
    """

    def __init__(self, boxes: Boxes) -> None:
        self._basis = np.array(boxes, dtype=np.float64, order="C")
        self._inverse = np.zeros_like(self._basis)
        self.half_width = np.full(len(boxes), np.inf)
        self._periodic = bool(self._basis.any())
        if self._periodic:
            _reduce_and_invert(self._basis, self._inverse, self.half_width)

    def shortest(self, vectors: Floats | Positions, frames: Indices | None = None) -> Floats:
        """Return the shortest image of each vector, (n, 3), in its frame (default: frame 0)."""
        vectors = np.array(vectors, dtype=np.float64, order="C")
        if self._periodic:
            frames = np.zeros(len(vectors), dtype=np.int64) if frames is None else frames
            frames = np.ascontiguousarray(frames, dtype=np.int64)
            _shorten(vectors, frames, self._basis, self._inverse, self.half_width)
        return vectors

    def unwrap(self, points: Floats, children: Indices, parents: Indices) -> Floats:
        """Move each child in turn to the image nearest its parent, in place."""
        if self._periodic and len(children):
            _unwrap(points, children, parents, self._basis, self._inverse, self.half_width)
        return points

    def closest_pairs(
        self,
        points: Floats | Positions,
        radii: Floats,
        positions: Positions,
        atoms: Indices,
        point_groups: Indices | None = None,
        atom_groups: Indices | None = None,
    ) -> Pairs:
        """Find, for each pair of groups, the closest atom within a point's radius.

        Parameters
        ----------
        points : ndarray, (frames, points, 3)
        radii : ndarray, (points,)
            No radius may exceed the box's least height.
        positions : ndarray, (frames, all atoms, 3)
        atoms : ndarray of int
            The columns of `positions` to search; `Pairs.atom` counts within these.
        point_groups, atom_groups : ndarray of int, optional
            A group number for each; those of points must not fall. Default: no grouping.
        """
        point_groups = np.arange(len(radii)) if point_groups is None else point_groups
        atom_groups = np.arange(len(atoms)) if atom_groups is None else atom_groups
        basis, inverse = self._basis, self._inverse
        if (unbounded := np.isinf(self.half_width)).any():
            # A box so wide that no image comes within reach stands in for no box.
            reach = max(np.abs(points).max(initial=0), np.abs(positions).max(initial=0))
            width = 2 * float(reach) + 2 * radii.max(initial=0) + 1
            basis = np.where(unbounded[:, None, None], width * np.eye(3), basis)
            inverse = np.where(unbounded[:, None, None], np.eye(3) / width, inverse)
        arrays = [
            np.ascontiguousarray(array, dtype=dtype)
            for array, dtype in (
                (points, np.float64),
                (radii, np.float64),
                (point_groups, np.int64),
                (positions, np.float32),
                (atoms, np.int64),
                (atom_groups, np.int64),
            )
        ]
        n_groups = int(atom_groups.max(initial=0)) + 1
        cells = _cell_counts(inverse, radii.max(initial=1), len(atoms))
        room = 8 * points.shape[0] * min(points.shape[1], len(atoms)) + 64
        while True:
            rows, values = np.empty((room, 3), dtype=np.int64), np.empty((room, 4))
            found = _search(*arrays, n_groups, basis, inverse, cells, rows, values)
            if found >= 0:
                frame, point, atom = rows[:found].T
                return Pairs(frame, point, atom, np.sqrt(values[:found, 3]), values[:found, :3])
            room *= 4


def spanning_links(points: Floats, lattice: Lattice, root: int = 0) -> tuple[Indices, Indices]:
    """Return the children and parents of the shortest tree through `points`, from `root` out."""
    reach = np.full(len(points), np.inf)
    nearest = np.full(len(points), root)
    outside = np.ones(len(points), dtype=bool)
    children, latest = [], root
    for _ in range(len(points) - 1):
        outside[latest] = False
        lengths = np.linalg.norm(lattice.shortest(points - points[latest]), axis=1)
        closer = outside & (lengths < reach)
        reach[closer], nearest[closer] = lengths[closer], latest
        latest = int(np.argmin(np.where(outside, reach, np.inf)))
        children.append(latest)
    order = np.array(children, dtype=np.int64)
    return order, nearest[order]


def _cell_counts(inverse: Floats, radius: float, n_atoms: int) -> Indices:
    """Cells are at least `radius` high, and not so many that clearing them dominates."""
    heights = 1 / np.linalg.norm(inverse, axis=1)
    return np.clip(heights / radius, 1, np.cbrt(8 * n_atoms) + 1).astype(np.int64)


@njit(cache=True)
def _reduce_and_invert(basis: Floats, inverse: Floats, half_width: Floats) -> None:
    """Replace each basis by the shortest one of the same lattice."""
    for frame in range(len(basis)):
        b = basis[frame]
        if abs(_cofactor(b, 0, 0) * b[0, 0] + _cofactor(b, 0, 1) * b[0, 1]
               + _cofactor(b, 0, 2) * b[0, 2]) < 1e-6:  # fmt: skip
            for cell in range(9):
                b[cell // 3, cell % 3] = 0.0
            continue
        shortened = True
        while shortened:
            shortened = False
            for move in range(27):
                i, m, n = move // 9, move // 3 % 3 - 1, move % 3 - 1
                j, k = (i + 1) % 3, (i + 2) % 3
                x = b[i, 0] + m * b[j, 0] + n * b[k, 0]
                y = b[i, 1] + m * b[j, 1] + n * b[k, 1]
                z = b[i, 2] + m * b[j, 2] + n * b[k, 2]
                if x * x + y * y + z * z < (b[i, 0] ** 2 + b[i, 1] ** 2 + b[i, 2] ** 2) * 0.99999:
                    b[i, 0], b[i, 1], b[i, 2] = x, y, z
                    shortened = True
        volume = 0.0
        for axis in range(3):
            volume += _cofactor(b, 0, axis) * b[0, axis]
        for row in range(3):
            squares = 0.0
            for axis in range(3):
                inverse[frame, axis, row] = _cofactor(b, row, axis) / volume
                squares += inverse[frame, axis, row] ** 2
            half_width[frame] = min(half_width[frame], 0.5 / math.sqrt(squares))


@njit(cache=True)
def _cofactor(b: Floats, row: int, column: int) -> float:
    r, s, c, d = (row + 1) % 3, (row + 2) % 3, (column + 1) % 3, (column + 2) % 3
    return b[r, c] * b[s, d] - b[r, d] * b[s, c]


@njit(cache=True, inline="always")
def _times(x: float, y: float, z: float, m: Floats, f: int) -> tuple[float, float, float]:
    """Multiply a row vector by the matrix of frame `f`."""
    return (
        x * m[f, 0, 0] + y * m[f, 1, 0] + z * m[f, 2, 0],
        x * m[f, 0, 1] + y * m[f, 1, 1] + z * m[f, 2, 1],
        x * m[f, 0, 2] + y * m[f, 1, 2] + z * m[f, 2, 2],
    )


@njit(cache=True)
def _image(
    x: float, y: float, z: float, f: int, basis: Floats, inverse: Floats, half_width: Floats
) -> tuple[float, float, float]:
    if x * x + y * y + z * z <= half_width[f] ** 2:
        return x, y, z
    u, v, w = _times(x, y, z, inverse, f)
    dx, dy, dz = _times(np.rint(u), np.rint(v), np.rint(w), basis, f)
    x, y, z = x - dx, y - dy, z - dz
    # Beyond half the least height, rounding may miss the nearest image of a skewed box.
    shortened = x * x + y * y + z * z > half_width[f] ** 2
    while shortened:
        shortened = False
        for move in range(27):
            dx, dy, dz = _times(move // 9 - 1.0, move // 3 % 3 - 1.0, move % 3 - 1.0, basis, f)
            if (x + dx) ** 2 + (y + dy) ** 2 + (z + dz) ** 2 < x * x + y * y + z * z - 1e-9:
                x, y, z = x + dx, y + dy, z + dz
                shortened = True
    return x, y, z


@njit(cache=True)
def _shorten(v: Floats, frames: Indices, basis: Floats, inverse: Floats, half: Floats) -> None:
    for i in range(len(v)):
        x, y, z = _image(v[i, 0], v[i, 1], v[i, 2], frames[i], basis, inverse, half)
        v[i, 0], v[i, 1], v[i, 2] = x, y, z


@njit(cache=True)
def _unwrap(
    p: Floats, children: Indices, parents: Indices, basis: Floats, inverse: Floats, half: Floats
) -> None:
    for f in range(len(p)):
        for link in range(len(children)):
            i, j = children[link], parents[link]
            dx, dy, dz = p[f, i, 0] - p[f, j, 0], p[f, i, 1] - p[f, j, 1], p[f, i, 2] - p[f, j, 2]
            x, y, z = _image(dx, dy, dz, f, basis, inverse, half)
            p[f, i, 0] += x - dx
            p[f, i, 1] += y - dy
            p[f, i, 2] += z - dz


@njit(cache=True, inline="always")
def _locate(
    x: float, y: float, z: float, f: int, basis: Floats, inverse: Floats, cells: Indices
) -> tuple[float, float, float, int, int, int]:
    """Wrap a position into the box, and find its cell."""
    u, v, w = _times(x, y, z, inverse, f)
    i, j, k = np.floor(u), np.floor(v), np.floor(w)
    dx, dy, dz = _times(i, j, k, basis, f)
    return (
        x - dx,
        y - dy,
        z - dz,
        min(int((u - i) * cells[f, 0]), cells[f, 0] - 1),
        min(int((v - j) * cells[f, 1]), cells[f, 1] - 1),
        min(int((w - k) * cells[f, 2]), cells[f, 2] - 1),
    )


@njit(cache=True)
def _search(
    points: Floats,
    radii: Floats,
    point_groups: Indices,
    positions: Positions,
    atoms: Indices,
    atom_groups: Indices,
    n_groups: int,
    basis: Floats,
    inverse: Floats,
    cells: Indices,
    rows: Indices,
    values: Floats,
) -> int:
    """Fill `rows` and `values` from a cell list; return the count, or -1 if they are too short."""
    wrapped = np.empty((len(atoms), 3))
    following = np.empty(len(atoms), dtype=np.int64)
    row_of_group = np.full(n_groups, -1)
    found = 0
    for f in range(len(points)):
        na, nb, nc = cells[f, 0], cells[f, 1], cells[f, 2]
        heads = np.full(na * nb * nc, -1)
        for atom in range(len(atoms)):
            column = atoms[atom]
            x, y, z = positions[f, column, 0], positions[f, column, 1], positions[f, column, 2]
            px, py, pz, a, b, c = _locate(x, y, z, f, basis, inverse, cells)
            wrapped[atom, 0], wrapped[atom, 1], wrapped[atom, 2] = px, py, pz
            cell = (a * nb + b) * nc + c
            following[atom], heads[cell] = heads[cell], atom

        first_row = found
        for point in range(len(radii)):
            if point and point_groups[point] != point_groups[point - 1]:
                first_row = found
            px, py, pz = points[f, point, 0], points[f, point, 1], points[f, point, 2]
            px, py, pz, a, b, c = _locate(px, py, pz, f, basis, inverse, cells)
            for move in range(27):
                i, j, k = a + move // 9 - 1, b + move // 3 % 3 - 1, c + move % 3 - 1
                # A neighbour cell beyond a face is a cell inside the box, one box vector away.
                u, v, w = (i >= na) - (i < 0), (j >= nb) - (j < 0), (k >= nc) - (k < 0)
                atom = heads[((i - u * na) * nb + j - v * nb) * nc + k - w * nc]
                sx, sy, sz = _times(float(u), float(v), float(w), basis, f)
                while atom >= 0:
                    dx = wrapped[atom, 0] + sx - px
                    dy = wrapped[atom, 1] + sy - py
                    dz = wrapped[atom, 2] + sz - pz
                    square = dx * dx + dy * dy + dz * dz
                    if square <= radii[point] ** 2:
                        row = row_of_group[atom_groups[atom]]
                        if row < first_row:
                            if found == len(rows):
                                return -1
                            row = row_of_group[atom_groups[atom]] = found
                            found += 1
                            values[row, 3] = np.inf
                        if square < values[row, 3]:
                            rows[row, 0], rows[row, 1], rows[row, 2] = f, point, atom
                            values[row, 0], values[row, 1], values[row, 2] = dx, dy, dz
                            values[row, 3] = square
                    atom = following[atom]
    return found
