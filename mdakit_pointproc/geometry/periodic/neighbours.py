"""The compiled neighbour search behind `Lattice.closest_pairs`.

The points of a group that lie close together share a brick. The atoms near a brick are copied
from the grid into flat arrays once, and each point then meets them all in a loop that vectorises.
All of it is in double precision, so a cutoff decides as it does by brute force.

numba's cache does not notice a change in grid.py or lanes.py in the loops here.
"""

from __future__ import annotations

import math

import numpy as np

from ...core.compiled import compiled
from ...core.types import Floats
from ...sources.blocks import Indices, Positions
from .grid import (
    CELLS,
    CENTRE,
    HALF,
    HIGH,
    IMAGE,
    LOW,
    SLACK,
    START,
    WIDTH,
    Numbers,
    find_bricks,
    lay_grid,
    most_cells,
    sort_atoms,
)
from .lanes import LANES, lowest_bit, near_brick

_FEW_ROWS, _FEW_CANDIDATES = -1, -2


def search(
    points: Floats,
    radii: Floats,
    point_groups: Indices,
    positions: Positions,
    atoms: Indices,
    atom_groups: Indices,
    basis: Floats,
    inverse: Floats,
    locate: bool,
) -> tuple[Indices, Floats]:
    """Return rows of frame, point and atom, and rows of their distance and vector.

    Without `locate` there are no vectors, and the point is any of its group.
    """
    n_frames, n_points, n_atoms = len(points), len(radii), len(atoms)
    n_groups, (across, n_cells) = atom_groups.max(initial=0) + 1, most_cells(n_atoms)
    scratch = (
        np.empty((n_points, 5, 3)),
        np.empty(n_points, dtype=np.int64),
        np.empty((3, 3)),
        np.empty((3, n_atoms)),
        np.empty((3, n_atoms + LANES)),
        np.empty((3, n_atoms + 1), dtype=np.uint32),
        np.empty(n_cells + 1, dtype=np.uint32),
    )
    # Memory that is never touched costs nothing.
    room, candidates = 8 * n_frames * min(n_points, n_groups) + 64, 1024
    pairs, values = np.empty((3, room), dtype=np.int64), np.empty((4 if locate else 1, room))
    frame = found = 0
    while frame < n_frames and n_points and n_atoms:
        near = np.empty((4, candidates)), np.empty(candidates, dtype=np.uint32)
        frame, found, lack = _search(
            points, radii, point_groups, positions, atoms, atom_groups, basis, inverse, across,
            *scratch, *near, np.full(n_groups, -1), pairs, values, frame, found,
        )  # fmt: skip
        if lack == _FEW_CANDIDATES:
            candidates *= 4
        elif lack == _FEW_ROWS:
            room = max(3 * room, 5 * found * n_frames // (4 * frame + 1))
            pairs, values = (_longer(table, found, room) for table in (pairs, values))
    return pairs[:, :found], values[:, :found]


def _longer(table: np.ndarray, filled: int, room: int) -> np.ndarray:
    longer = np.empty((len(table), room), dtype=table.dtype)
    longer[:, :filled] = table[:, :filled]
    return longer


@compiled(error_model="numpy")
def _search(
    points: Floats,
    radii: Floats,
    point_groups: Indices,
    positions: Positions,
    atoms: Indices,
    atom_groups: Indices,
    basis: Floats,
    inverse: Floats,
    across: int,
    bricks: Floats,
    ends: Indices,
    grid: Floats,
    moved: Floats,
    xyz: Floats,
    numbers: Numbers,
    firsts: Numbers,
    near: Floats,
    near_atoms: Numbers,
    row_of_group: Indices,
    pairs: Indices,
    values: Floats,
    first_frame: int,
    found: int,
) -> tuple[int, int, int]:
    """Add rows after the `found` ones; return the frames and rows done, and what was too short."""
    xs, ys, zs, squares = near[0], near[1], near[2], near[3]
    for f in range(first_frame, len(points)):
        n_bricks = find_bricks(points[f], radii, point_groups, bricks, ends)
        lay_grid(bricks[:n_bricks], ends, radii, inverse[f], across, grid)
        sort_atoms(positions[f], atoms, basis[f], inverse[f], grid, moved, xyz, numbers, firsts)
        stop, found_before, group_begins = 0, found, found
        for brick in range(n_bricks):
            first, stop = stop, ends[brick]
            if first and point_groups[first] != point_groups[first - 1]:
                group_begins = found
            radius = radii[first]
            count = _gather(
                bricks, brick, radius, basis, f, grid, xyz, numbers, firsts, near, near_atoms
            )
            if count < 0 or found + count > pairs.shape[1]:
                return f, found_before, _FEW_CANDIDATES if count < 0 else _FEW_ROWS

            # Whole vectors leave no scalar loop. What the padding gives is never read.
            padded = (count + LANES - 1) & -LANES
            for candidate in range(count, padded):
                xs[candidate] = ys[candidate] = zs[candidate] = 0.0
            for point in range(first, stop):
                px, py, pz = points[f, point, 0], points[f, point, 1], points[f, point, 2]
                for candidate in range(padded):
                    x, y, z = xs[candidate] - px, ys[candidate] - py, zs[candidate] - pz
                    before = math.inf if point == first else squares[candidate]
                    squares[candidate] = min(before, x * x + y * y + z * z)

            for candidate in range(count):
                if squares[candidate] > radius * radius:
                    continue
                atom, distance = near_atoms[candidate], math.sqrt(squares[candidate])
                group = np.uint64(atom_groups[atom])
                row = row_of_group[group]
                if row < group_begins:
                    row = row_of_group[group] = found
                    found += 1
                elif distance >= values[0, row]:
                    continue
                at = np.uint64(row)
                pairs[0, at], pairs[1, at], pairs[2, at], values[0, at] = f, first, atom, distance
                for point in range(first, stop if len(values) > 1 else first):
                    x, y = xs[candidate] - points[f, point, 0], ys[candidate] - points[f, point, 1]
                    z = zs[candidate] - points[f, point, 2]
                    if x * x + y * y + z * z == squares[candidate]:
                        pairs[1, at], values[1, at], values[2, at], values[3, at] = point, x, y, z
                        break
    return len(points), found, 0


@compiled(inner=True)
def _gather(
    bricks: Floats,
    brick: int,
    radius: float,
    basis: Floats,
    f: int,
    grid: Floats,
    xyz: Floats,
    numbers: Numbers,
    firsts: Numbers,
    near: Floats,
    near_atoms: Numbers,
) -> int:
    """Copy the images within `radius` of a brick; return how many, or -1 if there is no room."""
    cx, cy, cz = bricks[brick, CENTRE, 0], bricks[brick, CENTRE, 1], bricks[brick, CENTRE, 2]
    half = bricks[brick, HALF, 0], bricks[brick, HALF, 1], bricks[brick, HALF, 2]
    limit, count = (radius + SLACK) * (radius + SLACK), 0
    n_a, a, u, steps_a = _cells_along(bricks, brick, grid, 0)
    n_b, b0, v0, steps_b = _cells_along(bricks, brick, grid, 1)
    n_c, c0, w0, steps_c = _cells_along(bricks, brick, grid, 2)
    for _ in range(steps_a):
        b, v = b0, v0
        for _ in range(steps_b):
            c, w, left = c0, w0, steps_c
            while left:
                length = left if left < n_c - c else n_c - c
                cell = (a * n_b + b) * n_c + c
                place = np.int64(firsts[np.uint64(cell)])
                end = np.int64(firsts[np.uint64(cell + length)])
                if count + end - place + LANES > len(near_atoms):
                    return -1
                sx = u * basis[f, 0, 0] + v * basis[f, 1, 0] + w * basis[f, 2, 0]
                sy = u * basis[f, 0, 1] + v * basis[f, 1, 1] + w * basis[f, 2, 1]
                sz = u * basis[f, 0, 2] + v * basis[f, 1, 2] + w * basis[f, 2, 2]
                while place < end:
                    bits = near_brick(xyz, place, (cx - sx, cy - sy, cz - sz), half, limit)
                    bits &= (1 << (end - place if end - place < LANES else LANES)) - 1
                    while bits:
                        own, at = np.uint64(place + lowest_bit(bits)), np.uint64(count)
                        near[0, at], near[1, at] = xyz[0, own] + sx, xyz[1, own] + sy
                        near[2, at], near_atoms[at] = xyz[2, own] + sz, numbers[0, own]
                        bits, count = bits & (bits - 1), count + 1
                    place += LANES
                # A cell beyond a face is a cell inside the box, one box vector away.
                c, w, left = 0, w + 1, left - length
            b, v = (b + 1, v) if b + 1 < n_b else (0, v + 1)
        a, u = (a + 1, u) if a + 1 < n_a else (0, u + 1)
    return count


@compiled(inner=True)
def _cells_along(
    bricks: Floats, brick: int, grid: Floats, axis: int
) -> tuple[int, int, float, int]:
    """Return an axis's cells, and a brick's first one, its image, and how many it reaches."""
    cells = grid[CELLS, axis]
    scale = cells / grid[WIDTH, axis]
    low = np.floor((bricks[brick, LOW, axis] - grid[START, axis]) * scale)
    high = np.floor((bricks[brick, HIGH, axis] - grid[START, axis]) * scale)
    beyond = np.floor(low / cells)
    first, image = int(low - beyond * cells), bricks[brick, IMAGE, axis] + beyond
    return int(cells), first, image, int(high - low) + 1
