"""The compiled neighbour search behind `Lattice.closest_pairs`: a cell list along the box."""

from __future__ import annotations

import numpy as np

from ...core.compiled import compiled
from ...core.types import Floats
from ...sources.blocks import Indices, Positions
from .images import row_times_matrix


def cell_counts(inverse: Floats, radius: float, n_atoms: int) -> Indices:
    """Choose cells at least `radius` high, and not so many that clearing them dominates."""
    heights = 1 / np.linalg.norm(inverse, axis=1)
    return np.clip(heights / radius, 1, np.cbrt(8 * n_atoms) + 1).astype(np.int64)


@compiled(inline="always")
def _locate(
    x: float, y: float, z: float, f: int, basis: Floats, inverse: Floats, cells: Indices
) -> tuple[float, float, float, int, int, int]:
    """Wrap a position into the box, and find its cell."""
    u, v, w = row_times_matrix(x, y, z, inverse, f)
    i, j, k = np.floor(u), np.floor(v), np.floor(w)
    dx, dy, dz = row_times_matrix(i, j, k, basis, f)
    return (
        x - dx,
        y - dy,
        z - dz,
        min(int((u - i) * cells[f, 0]), cells[f, 0] - 1),
        min(int((v - j) * cells[f, 1]), cells[f, 1] - 1),
        min(int((w - k) * cells[f, 2]), cells[f, 2] - 1),
    )


@compiled
def search(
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
                if atom < 0:
                    continue
                sx, sy, sz = row_times_matrix(float(u), float(v), float(w), basis, f)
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
