"""Compiled loops over periodic images, behind `Lattice`.

numba's cache does not notice a change here in the loops of other files that call these.
"""

from __future__ import annotations

import math

import numpy as np

from ...core.compiled import compiled
from ...core.types import Floats
from ...sources.blocks import Indices, Positions

# A box this many Å wide stands in for none, as no image comes within reach.
_FAR = 2.0**30
# A box of less volume, in Å³, is no box.
_FLAT = 1e-6


@compiled
def reduce_and_invert(basis: Floats, inverse: Floats, half_width: Floats) -> None:
    """Replace each basis by the shortest one of the same lattice."""
    for frame in range(len(basis)):
        b = basis[frame]
        _push_walls_away(b)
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
        volume = _volume(b)
        for row in range(3):
            squares = 0.0
            for axis in range(3):
                inverse[frame, axis, row] = _cofactor(b, row, axis) / volume
                squares += inverse[frame, axis, row] ** 2
            half_height = 0.5 / math.sqrt(squares)
            if half_height < _FAR / 4:
                half_width[frame] = min(half_width[frame], half_height)


@compiled(inner=True)
def _push_walls_away(b: Floats) -> None:
    """Replace each zero vector by a very long one, at right angles to the others."""
    n_walls = wall = kept = 0
    for row in range(3):
        if b[row, 0] == b[row, 1] == b[row, 2] == 0:
            n_walls, wall = n_walls + 1, row
        else:
            kept = row
    if n_walls == 2:
        # The axis that is most nearly at right angles helps to find a vector that is.
        helper, wall, axis = (kept + 1) % 3, (kept + 2) % 3, 0
        for other in range(3):
            axis = other if abs(b[kept, other]) < abs(b[kept, axis]) else axis
        b[helper, axis] = 1.0
        _stand_upright(b, wall)
        wall = helper
    if 0 < n_walls < 3:
        _stand_upright(b, wall)
    if not abs(_volume(b)) >= _FLAT:
        for cell in range(9):
            b[cell // 3, cell % 3] = _FAR * (cell // 3 == cell % 3)


@compiled(inner=True)
def _stand_upright(b: Floats, row: int) -> None:
    x, y, z = _cofactor(b, row, 0), _cofactor(b, row, 1), _cofactor(b, row, 2)
    length = math.sqrt(x * x + y * y + z * z)
    b[row, 0], b[row, 1], b[row, 2] = _FAR * x / length, _FAR * y / length, _FAR * z / length


@compiled(inner=True)
def _volume(b: Floats) -> float:
    return (
        _cofactor(b, 0, 0) * b[0, 0] + _cofactor(b, 0, 1) * b[0, 1] + _cofactor(b, 0, 2) * b[0, 2]
    )


@compiled(inner=True)
def _cofactor(b: Floats, row: int, column: int) -> float:
    r, s, c, d = (row + 1) % 3, (row + 2) % 3, (column + 1) % 3, (column + 2) % 3
    return b[r, c] * b[s, d] - b[r, d] * b[s, c]


@compiled(inner=True)
def _times(x: float, y: float, z: float, m: Floats, f: int) -> tuple[float, float, float]:
    """Multiply a row vector by the matrix of frame `f`."""
    return (
        x * m[f, 0, 0] + y * m[f, 1, 0] + z * m[f, 2, 0],
        x * m[f, 0, 1] + y * m[f, 1, 1] + z * m[f, 2, 1],
        x * m[f, 0, 2] + y * m[f, 1, 2] + z * m[f, 2, 2],
    )


@compiled(inner=True)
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


@compiled(inline="always")
def separation(
    p: Positions, f: int, start: int, end: int, basis: Floats, inverse: Floats, half: Floats
) -> tuple[float, float, float]:
    """Return the shortest vector from one atom to another in frame `f`."""
    x = np.float64(p[f, end, 0]) - p[f, start, 0]
    y = np.float64(p[f, end, 1]) - p[f, start, 1]
    z = np.float64(p[f, end, 2]) - p[f, start, 2]
    if x * x + y * y + z * z <= half[f] ** 2:
        return x, y, z
    return _image(x, y, z, f, basis, inverse, half)


@compiled
def shorten(v: Floats, frames: Indices, basis: Floats, inverse: Floats, half: Floats) -> None:
    """Replace each vector by its shortest image."""
    for i in range(len(v)):
        x, y, z = _image(v[i, 0], v[i, 1], v[i, 2], frames[i], basis, inverse, half)
        v[i, 0], v[i, 1], v[i, 2] = x, y, z


@compiled
def unwrap(
    p: Floats, children: Indices, parents: Indices, basis: Floats, inverse: Floats, half: Floats
) -> None:
    """Move each child in turn to the image nearest its parent."""
    for f in range(len(p)):
        for link in range(len(children)):
            i, j = children[link], parents[link]
            dx, dy, dz = p[f, i, 0] - p[f, j, 0], p[f, i, 1] - p[f, j, 1], p[f, i, 2] - p[f, j, 2]
            x, y, z = _image(dx, dy, dz, f, basis, inverse, half)
            p[f, i, 0] += x - dx
            p[f, i, 1] += y - dy
            p[f, i, 2] += z - dz


@compiled
def gather(p: Floats, root: int, basis: Floats, inverse: Floats, half: Floats) -> None:
    """Add to a cluster, one at a time, the point and image that lie nearest to any of it."""
    n = p.shape[1]
    reach, shift, inside = np.empty(n), np.empty((n, 3)), np.full(n, False)
    for f in range(len(p)):
        reach[:], inside[:], j = np.inf, False, root
        for _ in range(n - 1):
            inside[j], nearest = True, -1
            for i in range(n):
                if inside[i]:
                    continue
                dx, dy = p[f, i, 0] - p[f, j, 0], p[f, i, 1] - p[f, j, 1]
                dz = p[f, i, 2] - p[f, j, 2]
                x, y, z = _image(dx, dy, dz, f, basis, inverse, half)
                if x * x + y * y + z * z < reach[i]:
                    reach[i] = x * x + y * y + z * z
                    shift[i, 0], shift[i, 1], shift[i, 2] = x - dx, y - dy, z - dz
                if nearest < 0 or reach[i] < reach[nearest]:
                    nearest = i
            j = nearest
            for axis in range(3):
                p[f, j, axis] += shift[j, axis]
