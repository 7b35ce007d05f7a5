"""The bricks around the points of one frame, and the grid of cells that holds its atoms.

The grid lies along the box vectors, and covers only the window in which the points can reach
atoms. Atoms beyond the window are dropped, and a wall or a missing box needs no code of its own.

All arrays are made by the caller, since each call of NumPy would add to the time of compilation.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from ...core.compiled import compiled
from ...core.types import Floats
from ...sources.blocks import Indices, Positions

Numbers = NDArray[np.uint32]

#: Added to a radius, in Å, wherever rounding must not lose a candidate.
SLACK = 1e-4
#: What a brick has for each axis: its centre and half width in Å, and along that box vector the
#: ends of its reach, in box lengths, once it is moved by IMAGE of them into the window.
CENTRE, HALF, LOW, HIGH, IMAGE = range(5)
#: What the grid has for each box vector: the window in box lengths, and its number of cells.
#: A width of 1 is the whole box, whose cells wrap around.
START, WIDTH, CELLS = range(3)

# A brick has at most this many points, and spans at most this many Å: about one residue.
_MOST_POINTS, _WIDEST = 32, 10.0
# Cells along the last axis follow each other in memory, so that thin ones cost no more steps.
_THINNER = 3
_SLICES = 32


def most_cells(n_atoms: int) -> tuple[int, int]:
    """Return the most cells across and in all: more would take longer to clear than to search."""
    across = int(1.5 * n_atoms ** (1 / 3)) + 1
    return across, _THINNER * across**3


@compiled(inner=True)
def find_bricks(
    points: Floats, radii: Floats, groups: Indices, bricks: Floats, ends: Indices
) -> int:
    """Put bricks around consecutive points of one group and radius; return how many."""
    count = first = 0
    while first < len(points):
        x0, y0, z0 = x1, y1, z1 = points[first, 0], points[first, 1], points[first, 2]
        stop = first + 1
        while stop < len(points) and stop < first + _MOST_POINTS:
            x, y, z = points[stop, 0], points[stop, 1], points[stop, 2]
            spread = max(max(max(x - x0, x1 - x), max(y - y0, y1 - y)), max(z - z0, z1 - z))
            if groups[stop] != groups[first] or radii[stop] != radii[first] or spread > _WIDEST:
                break
            x0, y0, z0 = min(x0, x), min(y0, y), min(z0, z)
            x1, y1, z1 = max(x1, x), max(y1, y), max(z1, z)
            stop += 1
        for axis, (low, high) in enumerate(((x0, x1), (y0, y1), (z0, z1))):
            bricks[count, CENTRE, axis], bricks[count, HALF, axis] = (
                (low + high) / 2,
                (high - low) / 2,
            )
        first = ends[count] = stop
        count += 1
    return count


@compiled(inner=True)
def lay_grid(
    bricks: Floats, ends: Indices, radii: Floats, inverse: Floats, most_across: int, grid: Floats
) -> None:
    """Choose the window and its cells, and move the bricks into it."""
    for axis in range(3):
        a, b, c = inverse[0, axis], inverse[1, axis], inverse[2, axis]
        per_angstrom, occupied, reach = math.sqrt(a * a + b * b + c * c), 0, 0.0
        for row in range(len(bricks)):
            u = bricks[row, CENTRE, 0] * a + bricks[row, CENTRE, 1] * b + bricks[row, CENTRE, 2] * c
            radius = (radii[ends[row] - 1] + SLACK) * per_angstrom
            extent = bricks[row, HALF, 0] * abs(a) + bricks[row, HALF, 1] * abs(b)
            extent += bricks[row, HALF, 2] * abs(c) + radius
            bricks[row, LOW, axis], bricks[row, HIGH, axis] = u - extent, u + extent
            bricks[row, IMAGE, axis], reach = u, max(reach, radius)
            occupied |= 1 << (math.floor(u * _SLICES) & (_SLICES - 1))

        # Cutting the box where it has no points keeps a molecule together that the box broke.
        cut, widest, gap = 0.0, 0, 0
        for place in range(2 * _SLICES):
            gap = 0 if (occupied >> (place & (_SLICES - 1))) & 1 else gap + 1
            if gap > widest:
                cut, widest = (place + 1 - gap / 2) / _SLICES, gap
        cut += np.floor(bricks[0, IMAGE, axis] - cut)

        low, high = math.inf, -math.inf
        for row in range(len(bricks)):
            image = bricks[row, IMAGE, axis] = np.floor(bricks[row, IMAGE, axis] - cut)
            bricks[row, LOW, axis] -= image
            bricks[row, HIGH, axis] -= image
            low, high = min(low, bricks[row, LOW, axis]), max(high, bricks[row, HIGH, axis])
        width = min(high - low + 2 * SLACK * per_angstrom, 1.0)
        grid[START, axis], grid[WIDTH, axis] = low - SLACK * per_angstrom, width
        across = min(width / reach, float(most_across)) * (_THINNER if axis == 2 else 1)
        grid[CELLS, axis] = max(np.floor(across), 1.0)


@compiled(inner=True)
def sort_atoms(
    positions: Positions,
    atoms: Indices,
    basis: Floats,
    inverse: Floats,
    grid: Floats,
    moved: Floats,
    xyz: Floats,
    numbers: Numbers,
    firsts: Numbers,
) -> None:
    """Move the `atoms` into the window, drop those outside, and sort the rest by cell.

    The result is in `xyz`, (3, n), and ``numbers[0]``; `firsts` has each cell's first place.
    """
    xs, ys, zs, cells, inside = moved[0], moved[1], moved[2], numbers[1], numbers[2]
    for atom in range(len(atoms)):
        column = np.uint64(atoms[atom])
        xs[atom], ys[atom] = positions[column, 0], positions[column, 1]
        zs[atom] = positions[column, 2]

    # This loop has no branch and reads only local numbers, so it vectorises.
    ax, ay, az, bx, by, bz, cx, cy, cz = _nine(basis)
    xu, xv, xw, yu, yv, yw, zu, zv, zw = _nine(inverse)
    u0, v0, w0, u_width, v_width, w_width, n_u, n_v, n_w = _nine(grid)
    per_u, per_v, per_w, outside = n_u / u_width, n_v / v_width, n_w / w_width, n_u * n_v * n_w
    for atom in range(len(atoms)):
        x, y, z = xs[atom], ys[atom], zs[atom]
        u = x * xu + y * yu + z * zu - u0
        v = x * xv + y * yv + z * zv - v0
        w = x * xw + y * yw + z * zw - w0
        i, j, k = np.floor(u), np.floor(v), np.floor(w)
        xs[atom] = x - (i * ax + j * bx + k * cx)
        ys[atom] = y - (i * ay + j * by + k * cy)
        zs[atom] = z - (i * az + j * bz + k * cz)
        u, v, w = u - i, v - j, w - k
        cell = min(np.floor(u * per_u), n_u - 1) * n_v + min(np.floor(v * per_v), n_v - 1)
        cell = cell * n_w + min(np.floor(w * per_w), n_w - 1)
        cells[atom] = np.int32(
            cell if (u <= u_width) & (v <= v_width) & (w <= w_width) else outside
        )

    n_cells, count, total = int(outside), 0, 0
    for atom in range(len(atoms)):
        inside[np.uint64(count)] = atom
        count += cells[atom] < n_cells
    for number in range(n_cells + 1):
        firsts[number] = 0
    for row in range(count):
        firsts[cells[inside[row]]] += 1
    for number in range(n_cells + 1):
        total = firsts[number] = total + firsts[number]
    for row in range(count):
        own = inside[row]
        place = firsts[cells[own]] = np.uint32(firsts[cells[own]] - 1)
        xyz[0, place], xyz[1, place], xyz[2, place], numbers[0, place] = (
            xs[own],
            ys[own],
            zs[own],
            own,
        )


@compiled(inner=True)
def _nine(m: Floats) -> tuple[float, ...]:
    return m[0, 0], m[0, 1], m[0, 2], m[1, 0], m[1, 1], m[1, 2], m[2, 0], m[2, 1], m[2, 2]
