"""The intermittent correlation functions, summed over blocks of time origins.

One pair at a time is written as bits, so that 64 origins are counted at once, and only the words
that hold a bond are visited. The work grows with the bonds seen, and not with pairs times frames.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...core.compiled import compiled
from ...core.types import Floats, Integers
from ..periods import cut_at, present_by_frame
from ..residence.stays import Stays, run_of

_EVEN_LAGS, _LAG_GROWTH = 200, 1.02
_ONE, _ALL = np.uint64(1), np.uint64(2**64 - 1)
_EVERY_SECOND, _TWO_OF_FOUR = np.uint64(0x5555555555555555), np.uint64(0x3333333333333333)
_HALF_BYTES, _BYTES = np.uint64(0x0F0F0F0F0F0F0F0F), np.uint64(0x0101010101010101)


class Sums(NamedTuple):
    """Counts for each block of origins and each lag: (blocks, lags)."""

    #: Bonds at origins whose run goes on for the lag.
    origins: Floats
    #: Those whose pair is bonded after the lag, and those whose pair is near but not bonded.
    bonded: Floats
    loose: Floats


def lags_up_to(max_lag: int) -> Integers:
    """Return every lag at first, and then lags that grow in proportion."""
    if max_lag <= _EVEN_LAGS:
        return np.arange(max_lag + 1)
    count = int(np.ceil(np.log(max_lag / _EVEN_LAGS) / np.log(_LAG_GROWTH)))
    later = np.geomspace(_EVEN_LAGS, max_lag, count + 1).round().astype(np.int64)
    return np.union1d(np.arange(_EVEN_LAGS), later)


def block_sums(bonds: Stays, loose: Stays, edges: Integers, lags: Integers) -> Sums:
    """Count over the origins between each two `edges`. Guests are numbers of pairs."""
    lengths = bonds.run_lengths

    def by_pair(pair: Integers, start: Integers, stop: Integers, *more: Integers) -> Any:
        # Room after each run keeps every lag from reaching into the next.
        shift = int(lags[-1]) * run_of(start, lengths)
        order = pair.argsort(kind="stable")
        return np.array([pair, start + shift, stop + shift, *more]).take(order, axis=1)

    row, block, start, stop = cut_at(edges, bonds.start, bonds.stop)
    bits = np.zeros((2, (lengths.sum() + lags[-1] * len(lengths)) // 64 + 3), dtype=np.uint64)
    found = np.zeros((2, len(edges) - 1, len(lags)), dtype=np.uint64)
    unbonded = by_pair(loose.guest, loose.start, loose.stop)
    _count(by_pair(bonds.guest[row], start, stop, block), unbonded, lags, bits, found)
    return Sums(_origins(bonds, edges, lags), *found.astype(float))


def _origins(bonds: Stays, edges: Integers, lags: Integers) -> Floats:
    before = np.append(0, present_by_frame(bonds).cumsum())
    ends = bonds.run_lengths.cumsum()
    run, block, start, stop = cut_at(edges, ends - bonds.run_lengths, ends)
    last = np.clip(ends[run, None] - lags, start[:, None], stop[:, None])
    origins = np.zeros((len(edges) - 1, len(lags)))
    np.add.at(origins, block, before[last] - before[start, None])
    return origins


@compiled(inline="always")
def _mask(word: int, start: int, stop: int) -> Any:
    """Return the bits of one word that stand for frames from `start` to before `stop`."""
    low, high = max(start - 64 * word, 0), min(stop - 64 * word, 64)
    return (_ALL << np.uint64(low)) & (_ALL >> np.uint64(64 - high))


@compiled
def _flip(bits: Any, table: Integers, first: int, after: int) -> None:
    for row in range(first, after):
        for word in range(table[1, row] // 64, (table[2, row] + 63) // 64):
            bits[word] ^= _mask(word, table[1, row], table[2, row])


@compiled
def _add_overlaps(mask: Any, bits: Any, word: int, lags: Integers, found: Any) -> None:
    for place in range(len(lags)):
        later, shift = np.uint64(word + (lags[place] >> 6)), np.uint64(lags[place] & 63)
        x = mask & (bits[later] >> shift | bits[later + _ONE] << _ONE << (np.uint64(63) - shift))
        # The compiler turns these lines into the one instruction that counts bits.
        x -= (x >> _ONE) & _EVERY_SECOND
        x = (x & _TWO_OF_FOUR) + ((x >> np.uint64(2)) & _TWO_OF_FOUR)
        found[place] += ((x + (x >> np.uint64(4))) & _HALF_BYTES) * _BYTES >> np.uint64(56)


@compiled
def _count(bonds: Integers, loose: Integers, lags: Integers, bits: Any, found: Any) -> None:
    """Fill `found` from rows of pair, start, stop and (for `bonds`) block, by pair and time."""
    first = first_loose = 0
    while first < bonds.shape[1]:
        after, after_loose = first, first_loose
        while after < bonds.shape[1] and bonds[0, after] == bonds[0, first]:
            after += 1
        while after_loose < loose.shape[1] and loose[0, after_loose] <= bonds[0, first]:
            first_loose += loose[0, after_loose] < bonds[0, first]
            after_loose += 1
        _flip(bits[0], bonds, first, after)
        _flip(bits[1], loose, first_loose, after_loose)
        mask = np.uint64(0)
        for row in range(first, after):
            start, stop, block = bonds[1, row], bonds[2, row], bonds[3, row]
            for word in range(start // 64, (stop + 63) // 64):
                mask |= _mask(word, start, stop)
                if (
                    row + 1 < after
                    and bonds[1, row + 1] // 64 == word
                    and bonds[3, row + 1] == block
                ):
                    continue
                for kind in range(2):
                    _add_overlaps(mask, bits[kind], word, lags, found[kind, block])
                mask = np.uint64(0)
        _flip(bits[0], bonds, first, after)
        _flip(bits[1], loose, first_loose, after_loose)
        first, first_loose = after, after_loose
