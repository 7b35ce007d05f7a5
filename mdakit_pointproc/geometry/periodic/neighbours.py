"""The compiled neighbour search behind `Lattice.closest_pairs`.

The points of a group that lie close together form a cluster. The atoms around a cluster are
copied from the grid into flat arrays once, and each point then meets them all in a loop that
vectorises. All of it is in double precision, so a cutoff decides as it does by brute force.

numba's cache does not notice a change in grid.py in the loops here.
"""

from __future__ import annotations

import numpy as np

from ...core.compiled import compiled
from ...core.types import Floats
from ...sources.blocks import Indices, Positions
from .grid import SLACK, Grid, SortedAtoms, lay_grid, sort_atoms

# A cluster has at most this many points, and spans at most this many Å: about one residue.
_MOST_POINTS, _WIDEST = 32, 10.0
# Candidates are padded to a multiple of this, so that no scalar loop is left over.
_LANES = 8


@compiled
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
) -> tuple[Indices, Indices, Floats]:
    """Return the rows of each frame, their point and atom, and their squared distance and vector.

    Without `locate` there are no vectors, and the point is any of its group.
    """
    reach, n_groups = 0.0, 0
    for radius in radii:
        reach = max(reach, radius)
    for group in atom_groups:
        n_groups = max(n_groups, group + 1)
    counts, row_of_group = np.zeros(len(points), dtype=np.int64), np.full(n_groups, -1)
    room, found = 4 * len(points) * min(len(radii), n_groups) + 64, 0
    pairs, values = np.empty((room, 2), dtype=np.int64), np.empty((room, 4 if locate else 1))
    near = np.empty((5, 1024))
    for f in range(len(points) if len(radii) and len(atoms) else 0):
        grid, moved, fractions = lay_grid(points[f], reach, len(atoms), basis[f], inverse[f])
        cells = sort_atoms(positions[f], atoms, grid, basis[f], inverse[f])
        while True:
            end = _search_frame(
                moved, fractions, radii, point_groups, grid, cells, basis[f], atom_groups,
                row_of_group, near, pairs, values, found,
            )  # fmt: skip
            if end >= 0:
                break
            if end == _FEW_ROWS:
                pairs, values = _longer(pairs, found), _longer(values, found)
            else:
                near = np.empty((5, 4 * near.shape[1]))
            for group in range(n_groups):
                row_of_group[group] = -1
        counts[f], found = end - found, end
    return counts, pairs[:found], values[:found]


_FEW_ROWS, _FEW_CANDIDATES = -1, -2


@compiled
def _longer(table: np.ndarray, filled: int) -> np.ndarray:
    longer = np.empty((3 * len(table), table.shape[1]), dtype=table.dtype)
    for row in range(filled):
        for column in range(table.shape[1]):
            longer[row, column] = table[row, column]
    return longer


@compiled(error_model="numpy")
def _search_frame(
    points: Floats,
    fractions: Floats,
    radii: Floats,
    point_groups: Indices,
    grid: Grid,
    cells: SortedAtoms,
    basis: Floats,
    atom_groups: Indices,
    row_of_group: Indices,
    near: Floats,
    pairs: Indices,
    values: Floats,
    found: int,
) -> int:
    """Add one frame's rows after the `found` ones; return their end, or what is too short."""
    xyz, numbers, firsts = cells
    xs, ys, zs, squares, places = near[0], near[1], near[2], near[3], near[4].view(np.uint64)
    n_a, n_b, n_c = grid.cells[0], grid.cells[1], grid.cells[2]
    bounds = np.empty((2, 3), dtype=np.int64)
    first = first_row = 0
    while first < len(points):
        if first == 0 or point_groups[first] != point_groups[first - 1]:
            first_row = found
        radius = radii[first]

        # The cluster, and the brick around it.
        x0, y0, z0 = x1, y1, z1 = points[first, 0], points[first, 1], points[first, 2]
        stop = first + 1
        while stop < min(len(points), first + _MOST_POINTS):
            if point_groups[stop] != point_groups[first] or radii[stop] != radius:
                break
            x, y, z = points[stop, 0], points[stop, 1], points[stop, 2]
            if max(x - x0, x1 - x, y - y0, y1 - y, z - z0, z1 - z) > _WIDEST:
                break
            x0, y0, z0 = min(x0, x), min(y0, y), min(z0, z)
            x1, y1, z1 = max(x1, x), max(y1, y), max(z1, z)
            stop += 1
        for axis in range(3):
            low = high = fractions[first, axis]
            for point in range(first + 1, stop):
                low, high = min(low, fractions[point, axis]), max(high, fractions[point, axis])
            margin = (radius + SLACK) * grid.per_angstrom[axis]
            scale = grid.cells[axis] / grid.width[axis]
            bounds[0, axis] = np.floor((low - margin) * scale)
            bounds[1, axis] = np.floor((high + margin) * scale) + 1

        # The atoms within the radius of that brick.
        cx, cy, cz = (x0 + x1) / 2, (y0 + y1) / 2, (z0 + z1) / 2
        hx, hy, hz, limit = x1 - cx, y1 - cy, z1 - cz, (radius + SLACK) ** 2
        n = np.uint64(0)
        for i in range(bounds[0, 0], bounds[1, 0]):
            u, a = _wrapped(i, n_a)
            for j in range(bounds[0, 1], bounds[1, 1]):
                v, b = _wrapped(j, n_b)
                k = bounds[0, 2]
                while k < bounds[1, 2]:
                    w, c = _wrapped(k, n_c)
                    length = min(bounds[1, 2] - k, n_c - c)
                    k += length
                    cell = (a * n_b + b) * n_c + c
                    begin, end = firsts[np.uint64(cell)], firsts[np.uint64(cell + length)]
                    if np.int64(n) + end - begin + _LANES > len(xs):
                        return _FEW_CANDIDATES
                    sx = u * basis[0, 0] + v * basis[1, 0] + w * basis[2, 0]
                    sy = u * basis[0, 1] + v * basis[1, 1] + w * basis[2, 1]
                    sz = u * basis[0, 2] + v * basis[1, 2] + w * basis[2, 2]
                    for place in range(np.uint64(begin), np.uint64(end)):
                        x, y, z = xyz[0, place] + sx, xyz[1, place] + sy, xyz[2, place] + sz
                        xs[n], ys[n], zs[n], places[n] = x, y, z, place
                        gx, gy, gz = _gap(x - cx, hx), _gap(y - cy, hy), _gap(z - cz, hz)
                        n += np.uint64(gx * gx + gy * gy + gz * gz <= limit)

        count = np.int64(n)
        padded = -(-count // _LANES) * _LANES if stop > first + 1 else count
        for candidate in range(count, padded):
            xs[candidate] = ys[candidate] = zs[candidate] = 0.0
        for candidate in range(padded):
            squares[candidate] = np.inf
        for point in range(first, stop, 2):
            other = min(point + 1, stop - 1)
            px, py, pz = points[point, 0], points[point, 1], points[point, 2]
            qx, qy, qz = points[other, 0], points[other, 1], points[other, 2]
            for candidate in range(padded):
                x, y, z = xs[candidate], ys[candidate], zs[candidate]
                nearer = min(_square(x - px, y - py, z - pz), _square(x - qx, y - qy, z - qz))
                squares[candidate] = min(squares[candidate], nearer)

        if found + count > len(pairs):
            return _FEW_ROWS
        for candidate in range(count):
            square = squares[candidate]
            if square > radius**2:
                continue
            atom = numbers[places[candidate]]
            group = np.uint64(atom_groups[atom])
            row = row_of_group[group]
            if row < first_row:
                row = row_of_group[group] = found
                found += 1
            elif square >= values[row, 0]:
                continue
            pairs[row, 0], pairs[row, 1], values[row, 0] = first, atom, square
            for point in range(first, stop if values.shape[1] > 1 else first):
                x, y = xs[candidate] - points[point, 0], ys[candidate] - points[point, 1]
                z = zs[candidate] - points[point, 2]
                if _square(x, y, z) == square:
                    pairs[row, 0], values[row, 1], values[row, 2], values[row, 3] = point, x, y, z
                    break
        first = stop
    return found


@compiled(inline="always")
def _wrapped(cell: int, n_cells: int) -> tuple[int, int]:
    """Return how many box vectors away a cell is, and the cell inside the box that it repeats."""
    return (0, cell) if 0 <= cell < n_cells else divmod(cell, n_cells)


@compiled(inline="always")
def _gap(offset: float, half_width: float) -> float:
    return max(abs(offset) - half_width, 0.0)


@compiled(inline="always")
def _square(x: float, y: float, z: float) -> float:
    return x * x + y * y + z * z
