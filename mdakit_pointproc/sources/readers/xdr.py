"""What XTC and TRR files share: frames that are found by their byte offsets."""

from __future__ import annotations

import os
import struct
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, BinaryIO, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from .. import internals
from ..blocks import Boxes, Indices, Positions, frames_per_block

Bytes = NDArray[np.uint8]

#: Every piece that is read is followed by so many bytes, which a decoder may run into.
OVERRUN = 256
# Where the gaps between pieces are shorter, one read costs less than skipping them.
_SHORT_GAP = 2048
_SEARCH_BYTES = 2**24


class Headers(NamedTuple):
    """Whether each frame's header can be right, and what it says."""

    sound: NDArray[np.bool_]
    n_bytes: Indices
    times: NDArray[Any]
    has_positions: NDArray[np.bool_]


class Contents(NamedTuple):
    """The whole frames of a file.

    Attributes
    ----------
    times, has_positions : ndarray
    ending : str
        What follows them: "" for nothing, "cut off" for part of a frame, "grown" for frames that
        were written after the file was opened, and "damaged" for damage and then more frames.
    end : int
        The byte at which they end.
    """

    times: NDArray[Any]
    has_positions: NDArray[np.bool_]
    ending: str
    end: int


@dataclass(frozen=True)
class XDRPortion:
    """Frames of a file: their numbers, where each starts and how long it is, in bytes."""

    path: str
    n_atoms: int
    frames: Indices
    starts: Indices
    sizes: Indices

    @classmethod
    def of_reader(cls, reader: Any) -> Self:
        """Return all the frames of an MDAnalysis reader, whose last may be cut off."""
        path = os.path.abspath(reader.filename)
        return cls.at(path, reader.parse_n_atoms(path), internals.frame_offsets(reader))

    @classmethod
    def at(cls, path: str, n_atoms: int, starts: Indices) -> Self:
        """Return the frames that start at some bytes."""
        # Damage can lead MDAnalysis's search for frames backwards.
        if (backwards := starts[1:] <= starts[:-1]).any():
            starts = starts[: backwards.argmax() + 1]
        sizes = np.append(starts[1:], os.path.getsize(path))
        sizes -= starts
        return cls(path, n_atoms, np.arange(len(starts)), starts, sizes)

    def take(self, frames: Indices, atoms: Indices) -> Self:
        """Narrow the file down to some frames."""
        if len(frames) and frames[-1] >= len(self.starts):
            raise self._damaged(len(self.starts) - 1)
        return replace(
            self, frames=self.frames[frames], starts=self.starts[frames], sizes=self.sizes[frames]
        )

    def read(self, atoms: Indices) -> Iterator[tuple[Positions, Boxes]]:
        """Yield the frames in order."""
        raise NotImplementedError

    @property
    def _signature(self) -> bytes:
        """What every frame starts with."""
        raise NotImplementedError

    @property
    def _header_size(self) -> int:
        raise NotImplementedError

    def _parse(self, headers: Bytes) -> Headers:
        """Make out headers, of which each row holds the bytes."""
        raise NotImplementedError

    def contents(self) -> Contents:
        """Go through the headers of all frames, and see what follows the last whole one."""
        sound, n_bytes, times, has_positions = self._headers()
        whole = sound & (n_bytes <= self.sizes)
        # A frame that ends before the next one starts is whole, but is the last to be trusted.
        count = int(
            np.logical_and.accumulate(whole & np.r_[True, (n_bytes == self.sizes)[:-1]]).sum()
        )
        end = int(self.starts[count - 1] + n_bytes[count - 1]) if count else 0
        ending = self._ending(end)
        if count and ending in ("cut off", "damaged") and not self._is_intact(count - 1):
            count, end = count - 1, int(self.starts[count - 1])
        return Contents(times[:count], has_positions[:count], ending, end)

    def holds_positions(self, frame: int) -> bool:
        """Say whether a frame has coordinates, or might but for damage, which reading reports."""
        if frame >= len(self.starts):
            return True
        headers = self.take(np.array([frame]), np.arange(0))._headers()
        return bool(headers.has_positions[0] or not headers.sound[0])

    def _headers(self) -> Headers:
        pieces = self._pieces(frames_per_block(1), 0, self._header_size)
        parsed = [
            self._parse(rows_at(data, places, self._header_size)) for _, data, places in pieces
        ]
        return Headers(*map(np.concatenate, zip(*parsed, strict=True)))

    def _ending(self, end: int) -> str:
        if end == os.path.getsize(self.path):
            return ""
        following = self.at(self.path, self.n_atoms, np.array([end]))
        sound, n_bytes, _, _ = following._headers()
        if sound[0] and n_bytes[0] <= following.sizes[0]:
            return "grown" if end >= self.starts[-1] else "damaged"
        with open(self.path, "rb") as file:
            for start in range(end + 1, end + following.sizes[0], _SEARCH_BYTES):
                file.seek(start)
                if self._signature in file.read(_SEARCH_BYTES + len(self._signature)):
                    return "damaged"
        return "cut off"

    def _is_intact(self, row: int) -> bool:
        try:
            self.take(np.array([row]), np.arange(0)).verify()
        except ValueError:
            return False
        return True

    def verify(self) -> None:
        """Refuse frames whose damage shows only when all their atoms are read."""

    def _pieces(
        self, count: int, skip: int | Indices, size: int | Indices
    ) -> Iterator[tuple[slice, Bytes, Indices]]:
        """Read `size` bytes of each frame after `skip`, `count` frames at a time.

        Yields their rows, the bytes, and where each frame's are. Beyond the file they are zero.
        """
        skips, sizes = (np.broadcast_to(each, self.starts.shape) for each in (skip, size))
        with open(self.path, "rb", buffering=0) as file:
            if os.fstat(file.fileno()).st_size < self.starts[-1] + self.sizes[-1]:
                raise ValueError(f"{self.path} ends too early; it has changed since it was opened.")
            for first in range(0, len(sizes), count):
                rows = slice(first, min(first + count, len(sizes)))
                yield rows, *_read_pieces(file, self.starts[rows] + skips[rows], sizes[rows])

    def _damaged(self, row: int) -> ValueError:
        return ValueError(
            f"{self.path} is damaged in the frame at byte {self.starts[row]:,}, which is its frame "
            f"{self.frames[row]}. Leave that out with start and stop (-b, -e)."
        )


def xdr_ints(*numbers: int) -> bytes:
    """Return whole numbers as a file holds them."""
    return struct.pack(f">{len(numbers)}i", *numbers)


def rows_at(data: Bytes, places: Indices, size: int) -> Bytes:
    """Return `size` bytes from each place, as rows."""
    return np.lib.stride_tricks.sliding_window_view(data, size)[places]


def _read_pieces(file: BinaryIO, starts: Indices, sizes: Indices) -> tuple[Bytes, Indices]:
    """Read rising pieces of a file into one array; return it, and where each piece is in it."""
    extent = int((starts + sizes).max() - starts[0])
    if extent <= sizes.sum() + _SHORT_GAP * len(starts):
        places, reads = starts - starts[0], [(int(starts[0]), 0, extent)]
    else:
        places, extent = np.cumsum(sizes) - sizes, int(sizes.sum())
        reads = list(zip(starts.tolist(), places.tolist(), sizes.tolist(), strict=True))
    data = np.empty(extent + OVERRUN, dtype=np.uint8)
    data[extent:] = 0
    for start, place, size in reads:
        file.seek(start)
        if (done := file.readinto(data.data[place : place + size])) < size:  # type: ignore[attr-defined]
            data[place + done : place + size] = 0
    return data, places
