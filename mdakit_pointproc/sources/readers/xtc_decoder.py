"""A compiled decoder of XTC's packed coordinates.

It gives the same bits as the xdrfile library, which takes most of a pass's time: that divides
byte by byte, and cannot stop after the last atom that is needed.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ...core.compiled import compiled
from ..blocks import Indices, Positions

Bytes = NDArray[np.uint8]

#: What `unpack` reports for a frame.
UNPACKED, TOO_WIDE, DAMAGED = 0, 1, 2
#: The decoder reads up to this many bytes beyond a frame's end before it notices.
OVERRUN = 128

# One unaligned 64-bit load holds this many bits.
_WIDEST = 57
# The format's ranges for the steps between neighbouring atoms, by the bits that three steps take.
_NARROWEST = 9
_RANGES = np.array([
    8, 10, 12, 16, 20, 25, 32, 40, 50, 64, 80, 101, 128, 161, 203, 256, 322, 406, 512, 645, 812,
    1024, 1290, 1625, 2048, 2580, 3250, 4096, 5060, 6501, 8192, 10321, 13003, 16384, 20642, 26007,
    32768, 41285, 52015, 65536, 82570, 104031, 131072, 165140, 208063, 262144, 330280, 416127,
    524287,
])  # fmt: skip


@compiled(inline="always")
def _window(data: Bytes, bit: int) -> np.uint64:
    """Return the bits from `bit` on, at the top of a word."""
    first, word = np.uint64(bit >> 3), np.uint64(0)
    for byte in range(8):
        word |= np.uint64(data[first + np.uint64(byte)]) << np.uint64(56 - 8 * byte)
    return word << np.uint64(bit & 7)


@compiled(error_model="numpy")
def _triple(word: np.uint64, bits: int, range_y: int, range_z: int) -> tuple[int, int, int]:
    """Split a number in mixed radix, whose bytes are stored from the least significant on."""
    whole = np.uint64((bits - 1) & ~7)
    number = np.uint64(0)
    for byte in range(8):
        number |= ((word >> np.uint64(56 - 8 * byte)) & np.uint64(255)) << np.uint64(8 * byte)
    number &= (np.uint64(1) << whole) - np.uint64(1)
    number |= (word << whole) >> (np.uint64(64 - bits) + whole) << whole
    rest = number // np.uint64(range_z)
    x = rest // np.uint64(range_y)
    y, z = rest - x * np.uint64(range_y), number - rest * np.uint64(range_z)
    return np.int64(x), np.int64(y), np.int64(z)  # type: ignore[return-value]


@compiled(error_model="numpy")
def unpack(
    data: Bytes,
    spans: Indices,
    limits: Indices,
    scales: NDArray[np.float32],
    columns: Indices,
    positions: Positions,
) -> tuple[int, int]:
    """Decode frames into `positions`, in Å; return a report, and the frame that it is about.

    For each frame, `spans` has the first byte and the end of its packed bits, `limits` the least
    and the greatest x, y and z and the bits of a step, and `scales` the nm in one unit.
    `columns` says where each atom goes, or -1, up to the last atom that is needed.
    """
    n_atoms, ten = len(columns), np.float32(10)
    for frame in range(len(spans)):
        low_x, low_y, low_z = limits[frame, 0], limits[frame, 1], limits[frame, 2]
        range_x = limits[frame, 3] - low_x + 1
        range_y = limits[frame, 4] - low_y + 1
        range_z = limits[frame, 5] - low_z + 1
        if min(range_x, range_y, range_z) < 1:
            return DAMAGED, frame
        if max(range_x, range_y, range_z) >= 2**24 or 1.0 * range_x * range_y * range_z > 2.0**56:
            return TOO_WIDE, frame
        bits = 1
        while (range_x * range_y * range_z) >> bits:
            bits += 1
        step_bits, scale = limits[frame, 6], scales[frame]
        bit, end = 8 * spans[frame, 0], 8 * spans[frame, 1]
        atom = n_steps = 0
        while atom < n_atoms:
            # A group is one atom in full, and then some as steps from the one before.
            x, y, z = _triple(_window(data, bit), bits, range_y, range_z)
            if x >= range_x:
                return DAMAGED, frame
            x, y, z = x + low_x, y + low_y, z + low_z
            flags = int(np.int64(_window(data, bit + bits) >> np.uint64(58)))
            bit, change = bit + bits + 1, 0
            if flags >= 32:
                n_steps, change, bit = (flags - 32) // 3, (flags - 32) % 3 - 1, bit + 5
            if n_steps and not _NARROWEST <= step_bits <= _WIDEST:
                return DAMAGED if step_bits < _NARROWEST else TOO_WIDE, frame
            for member in range(n_steps + 1):
                if member:
                    span = _RANGES[step_bits - _NARROWEST]
                    dx, dy, dz = _triple(_window(data, bit), step_bits, span, span)
                    x, y, z = x + dx - span // 2, y + dy - span // 2, z + dz - span // 2
                    bit += step_bits
                # The first two are stored swapped, so that a water's oxygen is in the middle.
                place = atom + (1 - member if n_steps and member < 2 else member)
                if place < n_atoms and columns[place] >= 0:
                    positions[frame, columns[place], 0] = np.float32(x) * scale * ten
                    positions[frame, columns[place], 1] = np.float32(y) * scale * ten
                    positions[frame, columns[place], 2] = np.float32(z) * scale * ten
            if bit > end:
                return DAMAGED, frame
            atom, step_bits = atom + n_steps + 1, step_bits + change
    return UNPACKED, 0
