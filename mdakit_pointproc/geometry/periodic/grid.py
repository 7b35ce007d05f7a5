"""The grid of cells into which the neighbour search sorts the atoms of one frame.

It lies along the box vectors, and covers only the window in which the points can reach atoms.
Atoms beyond the window are dropped, and a wall or a missing box needs no code of its own.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.compiled import compiled
from ...core.types import Floats
from ...sources.blocks import Indices, Positions

#: Added to a radius, in Å, wherever rounding must not lose a candidate.
SLACK = 1e-4
# Cells along the last axis follow each other in memory, so that thin ones cost no more steps.
_CELLS_PER_RADIUS = (1.0, 1.0, 3.0)
_SLICES = 32


class Grid(NamedTuple):
    """For each box vector: the window's start and width in box lengths, and its cells.

    A width of 1 is the whole box, whose cells wrap around.
    """

    start: Floats
    width: Floats
    cells: Indices
    per_angstrom: Floats


class SortedAtoms(NamedTuple):
    """The atoms in the window, cell by cell: coordinates (3, n), numbers, and each cell's first."""

    xyz: Floats
    numbers: NDArray[np.uint32]
    firsts: NDArray[np.uint32]


@compiled(error_model="numpy")
def lay_grid(
    points: Floats, reach: float, n_atoms: int, basis: Floats, inverse: Floats
) -> tuple[Grid, Floats, Floats]:
    """Return the grid, and the points moved into it: in Å, and in box lengths from its start."""
    grid = Grid(np.empty(3), np.empty(3), np.empty(3, dtype=np.int64), np.empty(3))
    moved, fractions = points.copy(), np.empty((len(points), 3))
    for axis in range(3):
        a, b, c = inverse[0, axis], inverse[1, axis], inverse[2, axis]
        occupied = 0
        for point in range(len(points)):
            u = points[point, 0] * a + points[point, 1] * b + points[point, 2] * c
            fractions[point, axis] = u
            occupied |= 1 << (int(np.floor(u * _SLICES)) & (_SLICES - 1))
        # Cutting the box where it has no points keeps a molecule together that the box broke.
        cut = _middle_of_widest_gap(occupied)
        cut += np.floor(fractions[0, axis] - cut)
        low, high = np.inf, -np.inf
        for point in range(len(points)):
            image = np.floor(fractions[point, axis] - cut)
            u = fractions[point, axis] = fractions[point, axis] - image
            low, high = min(low, u), max(high, u)
            for other in range(3):
                moved[point, other] -= image * basis[axis, other]
        grid.per_angstrom[axis] = math.sqrt(a * a + b * b + c * c)
        margin = (reach + 2 * SLACK) * grid.per_angstrom[axis]
        width = min(high - low + 2 * margin, 1.0)
        grid.start[axis], grid.width[axis] = low - margin if width < 1 else cut, width
        # More cells than this would take longer to clear than to search.
        across = min(width / margin, 1.5 * n_atoms ** (1 / 3))
        grid.cells[axis] = max(int(across * _CELLS_PER_RADIUS[axis]), 1)
        for point in range(len(points)):
            fractions[point, axis] -= grid.start[axis]
    return grid, moved, fractions


@compiled
def _middle_of_widest_gap(occupied: int) -> float:
    middle, widest, gap = 0.0, 0, 0
    for place in range(2 * _SLICES):
        gap = 0 if (occupied >> (place & (_SLICES - 1))) & 1 else gap + 1
        if gap > widest:
            middle, widest = (place + 1 - gap / 2) / _SLICES, gap
    return middle


@compiled(error_model="numpy")
def sort_atoms(
    positions: Positions, atoms: Indices, grid: Grid, basis: Floats, inverse: Floats
) -> SortedAtoms:
    """Move the `atoms` of one frame into the window, drop those outside, and sort the rest."""
    n = len(atoms)
    xs, ys, zs, cell_of = np.empty(n), np.empty(n), np.empty(n), np.empty(n, dtype=np.int32)
    for atom in range(n):
        column = np.uint64(atoms[atom])
        xs[atom], ys[atom], zs[atom] = (
            positions[column, 0],
            positions[column, 1],
            positions[column, 2],
        )
    _locate(xs, ys, zs, grid, basis, inverse, cell_of)

    inside, count = np.empty(n + 1, dtype=np.uint32), np.uint64(0)
    for atom in range(n):
        inside[count] = atom
        count += np.uint64(cell_of[atom] >= 0)
    firsts = np.zeros(grid.cells[0] * grid.cells[1] * grid.cells[2] + 1, dtype=np.uint32)
    for row in range(count):
        firsts[np.uint32(cell_of[inside[row]])] += 1
    total = 0
    for cell in range(len(firsts)):
        total += firsts[cell]
        firsts[cell] = total
    xyz, numbers = np.empty((3, np.int64(count))), np.empty(np.int64(count), dtype=np.uint32)
    for row in range(count):
        number = inside[row]
        own = np.uint32(cell_of[number])
        place = firsts[own] = np.uint32(firsts[own] - 1)
        xyz[0, place], xyz[1, place], xyz[2, place] = xs[number], ys[number], zs[number]
        numbers[place] = number
    return SortedAtoms(xyz, numbers, firsts)


@compiled(error_model="numpy")
def _locate(
    xs: Floats,
    ys: Floats,
    zs: Floats,
    grid: Grid,
    basis: Floats,
    inverse: Floats,
    cell_of: NDArray[np.int32],
) -> None:
    """Wrap the atoms, and find their cells or -1. The loop has no branch, so it vectorises."""
    a, b, c = _row(basis, 0), _row(basis, 1), _row(basis, 2)
    p, q, r = _row(inverse, 0), _row(inverse, 1), _row(inverse, 2)
    start = grid.start[0], grid.start[1], grid.start[2]
    width = grid.width[0], grid.width[1], grid.width[2]
    cells = float(grid.cells[0]), float(grid.cells[1]), float(grid.cells[2])
    scale = cells[0] / width[0], cells[1] / width[1], cells[2] / width[2]
    for atom in range(len(xs)):
        x, y, z = xs[atom], ys[atom], zs[atom]
        u = x * p[0] + y * q[0] + z * r[0] - start[0]
        v = x * p[1] + y * q[1] + z * r[1] - start[1]
        w = x * p[2] + y * q[2] + z * r[2] - start[2]
        i, j, k = np.floor(u), np.floor(v), np.floor(w)
        xs[atom] = x - (i * a[0] + j * b[0] + k * c[0])
        ys[atom] = y - (i * a[1] + j * b[1] + k * c[1])
        zs[atom] = z - (i * a[2] + j * b[2] + k * c[2])
        u, v, w = u - i, v - j, w - k
        cell = min(np.floor(u * scale[0]), cells[0] - 1) * cells[1]
        cell = (cell + min(np.floor(v * scale[1]), cells[1] - 1)) * cells[2]
        cell += min(np.floor(w * scale[2]), cells[2] - 1)
        inside = (u <= width[0]) & (v <= width[1]) & (w <= width[2])
        cell_of[atom] = np.int32(cell if inside else -1.0)


@compiled(inline="always")
def _row(matrix: Floats, row: int) -> tuple[float, float, float]:
    return matrix[row, 0], matrix[row, 1], matrix[row, 2]
