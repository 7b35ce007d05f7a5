"""A compiled decoder of XTC's packed coordinates.

It gives the same bits as the xdrfile library, which takes most of a pass's time: that divides
byte by byte, cannot stop after the last atom that is needed, and does not check what it reads.
"""

from __future__ import annotations

import sys
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic
from numpy import int64, uint64
from numpy.typing import NDArray

from ...core.compiled import compiled
from ..blocks import Indices, Positions
from .xdr import Bytes

Triple = tuple[Any, Any, Any]
Integers = NDArray[np.uint32]

# Unsigned, so that numba does not test for a negative index.
_Y, _Z = uint64(1), uint64(2)
_LITTLE_ENDIAN = sys.byteorder == "little"
# A word that is loaded from any byte holds this many bits after any bit of that byte.
_WORD_BITS = 56
# No group holds more atoms.
_LARGEST_GROUP = 11
# The format's ranges for the steps between neighbouring atoms, by the bits that three steps take.
_NARROWEST, _WIDEST = 9, 72
_RANGES = np.array([
    8, 10, 12, 16, 20, 25, 32, 40, 50, 64, 80, 101, 128, 161, 203, 256, 322, 406, 512, 645, 812,
    1024, 1290, 1625, 2048, 2580, 3250, 4096, 5060, 6501, 8192, 10321, 13003, 16384, 20642, 26007,
    32768, 41285, 52015, 65536, 82570, 104031, 131072, 165140, 208063, 262144, 330280, 416127,
    524287, 660561, 832255, 1048576, 1321122, 1664510, 2097152, 2642245, 3329021, 4194304,
    5284491, 6658042, 8388607, 10568983, 13316085, 16777216,
])  # fmt: skip
_RECIPROCALS = np.array([2**64 // int(span) + 1 for span in _RANGES], dtype=uint64)
# Multiplying by a reciprocal divides exactly while number and divisor together fit a word.
_WIDEST_QUICK_STEP = 47


@intrinsic
def _load(_: Any, address: Any) -> Any:
    """Return the word at any address."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = context.get_value_type(types.uint64).as_pointer()
        return builder.load(builder.inttoptr(values[0], pointer), align=1)

    return types.uint64(types.int64), build


@intrinsic
def _swap_bytes(_: Any, word: Any) -> Any:
    return types.uint64(types.uint64), lambda _, builder, __, values: builder.bswap(values[0])


@intrinsic
def _bit_length(_: Any, number: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        zeros = builder.ctlz(values[0], context.get_constant(types.boolean, False))
        return builder.sub(zeros.type(64), zeros)

    return types.int64(types.int64), build


@intrinsic
def _upper_product(_: Any, a: Any, b: Any) -> Any:
    """Return the upper word of the product of two words."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        double = type(values[0].type)(128)
        product = builder.mul(*(builder.zext(value, double) for value in values))
        return builder.trunc(builder.lshr(product, double(64)), values[0].type)

    return types.uint64(types.uint64, types.uint64), build


@compiled
def _window(base: int, bit: int) -> uint64:
    """Return the bits from `bit` on, at the top of a word."""
    word = _load(base + (bit >> 3))
    return (_swap_bytes(word) if _LITTLE_ENDIAN else word) << uint64(bit & 7)


@compiled
def _number(base: int, bit: int, bits: int) -> uint64:
    """Return a number that fits a word, and whose bytes are stored from the lowest on."""
    word, whole = _window(base, bit), uint64((bits - 1) & ~7)
    low = _swap_bytes(word) & ((uint64(1) << whole) - uint64(1))
    return low | (word << whole) >> (uint64(64 - bits) + whole) << whole


@compiled
def _split(number: uint64, range_y: int, range_z: int, over_y: uint64, over_z: uint64) -> Triple:
    """Split a number in mixed radix, given the reciprocals of the ranges."""
    rest = _upper_product(number, over_z)
    x = int64(_upper_product(rest, over_y))
    return x, int64(rest) - x * range_y, int64(number) - int64(rest) * range_z


@compiled(error_model="numpy")
def _split_any(base: int, bit: int, bits: int, range_y: int, range_z: int) -> Triple:
    """Split a number of up to 72 bits, by long division with its lower 32 bits apart."""
    upper = int64(_number(base, bit + 32, bits - 32)) if bits > 32 else 0
    lower = (upper % range_z << 32) + int64(_number(base, bit, min(bits, 32)))
    rest = (upper // range_z << 32) + lower // range_z
    return rest // range_y, rest % range_y, lower % range_z


@compiled(inline="always")
def _bits_of_atom(range_x: int, range_y: int, range_z: int) -> int:
    """Return the bit length of a product that may not fit a word."""
    area = range_x * range_y
    upper = (area >> 24) * range_z + (area % 2**24 * range_z >> 24)
    return 24 + _bit_length(upper) if upper else _bit_length(area * range_z)


@compiled(error_model="numpy", inline="always")
def _decode(
    base: int, bit: int, end: int, ranges: Triple, step_bits: int, count: int, points: Integers
) -> tuple[int, int]:
    """Decode at least `count` atoms; return their number, or 0 if they are damaged, and the bit."""
    range_x, range_y, range_z = ranges
    bits_x, bits_y, bits_z = _bit_length(range_x), _bit_length(range_y), _bit_length(range_z)
    separate = max(bits_x, bits_y, bits_z) > 24
    bits = bits_x + bits_y + bits_z if separate else _bits_of_atom(range_x, range_y, range_z)
    quick = bits <= min(_WORD_BITS, 64 - max(bits_y, bits_z)) and min(range_y, range_z) > 1
    quick &= not separate
    over_y = ~uint64(0) // uint64(range_y) + uint64(1)
    over_z = ~uint64(0) // uint64(range_z) + uint64(1)
    atom = n_steps = margin = 0
    while atom < count and bit < end:
        # A group is one atom in full, and then some as steps from the one before.
        if quick:
            x, y, z = _split(_number(base, bit, bits), range_y, range_z, over_y, over_z)
        elif separate:
            x = int64(_window(base, bit) >> uint64(64 - bits_x))
            y = int64(_window(base, bit + bits_x) >> uint64(64 - bits_y))
            z = int64(_window(base, bit + bits_x + bits_y) >> uint64(64 - bits_z))
        else:
            x, y, z = _split_any(base, bit, bits, range_y, range_z)
        flags = _window(base, bit + bits) >> uint64(58)
        bit, change = bit + bits + 1, 0
        if flags >= uint64(32):
            n_steps = int(int64((flags - uint64(32)) // uint64(3)))
            change, bit = int(int64(flags)) - 33 - 3 * n_steps, bit + 5
        # The first two are stored swapped, so that a water's oxygen is in the middle.
        place, following = uint64(3 * (atom + (n_steps > 0))), uint64(3 * atom)
        points[place], points[place + _Y], points[place + _Z] = x, y, z
        if n_steps:
            if not _NARROWEST <= step_bits <= _WIDEST:
                return 0, bit
            size = _RANGES[uint64(step_bits - _NARROWEST)]
            over, half = _RECIPROCALS[uint64(step_bits - _NARROWEST)], size >> 1
            for _ in range(n_steps):
                if step_bits <= _WIDEST_QUICK_STEP:
                    dx, dy, dz = _split(_number(base, bit, step_bits), size, size, over, over)
                else:
                    dx, dy, dz = _split_any(base, bit, step_bits, size, size)
                # A step is less than half its range, so that no digit is 0.
                margin |= (dx - 1) | (dy - 1) | (dz - 1)
                x, y, z, bit = x + dx - half, y + dy - half, z + dz - half, bit + step_bits
                points[following], points[following + _Y], points[following + _Z] = x, y, z
                following = place = place + uint64(3)
        atom, step_bits = atom + n_steps + 1, step_bits + change
    return (atom if margin >= 0 and bit <= end else 0), bit


@compiled(error_model="numpy")
def unpack(
    data: Bytes,
    spans: Indices,
    limits: Indices,
    scales: NDArray[np.float32],
    n_decoded: int,
    n_atoms: int,
    atoms: Indices,
    positions: Positions,
) -> int:
    """Decode frames into `positions`, in Å; return how many come before the first damaged one.

    For each frame, `spans` has the first byte and the end of its packed bits, `limits` the least
    and the greatest x, y and z and the bits of a step, and `scales` the nm in one unit.
    The first `n_decoded` of its `n_atoms` are decoded and checked, and `atoms` of those are kept.
    """
    base, ten = int64(data.ctypes.data), np.float32(10)
    # Each atom's x, y and z, above the frame's least.
    points = np.empty(3 * (n_decoded + _LARGEST_GROUP), dtype=np.uint32)
    for frame in range(len(spans)):
        low_x, low_y, low_z = limits[frame, 0], limits[frame, 1], limits[frame, 2]
        ranges = (
            limits[frame, 3] - low_x + 1,
            limits[frame, 4] - low_y + 1,
            limits[frame, 5] - low_z + 1,
        )
        first, end = 8 * spans[frame, 0], 8 * spans[frame, 1]
        count, bit = _decode(base, first, end, ranges, limits[frame, 6], n_decoded, points)
        if not n_decoded <= count <= n_atoms or (count == n_atoms and bit <= end - 8):
            return frame
        top_x = top_y = top_z = np.uint32(0)
        for atom in range(count):
            top_x = max(top_x, points[3 * atom])
            top_y = max(top_y, points[3 * atom + 1])
            top_z = max(top_z, points[3 * atom + 2])
        if top_x >= ranges[0] or top_y >= ranges[1] or top_z >= ranges[2]:
            return frame
        scale = scales[frame]
        for column in range(len(atoms)):
            place = uint64(3 * atoms[column])
            positions[frame, column, 0] = np.float32(np.int32(points[place] + low_x)) * scale * ten
            positions[frame, column, 1] = (
                np.float32(np.int32(points[place + _Y] + low_y)) * scale * ten
            )
            positions[frame, column, 2] = (
                np.float32(np.int32(points[place + _Z] + low_z)) * scale * ten
            )
    return len(spans)
