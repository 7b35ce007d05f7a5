"""Reading XTC files by their frames' byte offsets."""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, BinaryIO

import numpy as np
from MDAnalysis.lib.formats.libmdaxdr import XTCFile
from numpy.typing import NDArray

from .. import internals
from ..blocks import NM_TO_ANGSTROM, Boxes, Indices, Positions, frames_per_block
from . import xtc_decoder as unpacking

_MAGIC = 1995
# A frame of so few atoms holds plain floats.
_MOST_PLAIN_ATOMS = 9
_COMMON = [
    ("magic", ">i4"),
    ("n_atoms", ">i4"),
    ("step", ">i4"),
    ("time", ">f4"),
    ("box", ">f4", (3, 3)),
    ("n_atoms_again", ">i4"),
]
_PACKED = np.dtype([*_COMMON, ("precision", ">f4"), ("limits", ">i4", 7), ("n_bytes", ">i4")])
# No packed atom takes more bytes, and no group holds more atoms.
_LARGEST_ATOM, _LARGEST_GROUP = 8, 11


@dataclass(frozen=True)
class XTCPortion:
    """Frames of an XTC file: where each starts and how long it is, in bytes."""

    path: str
    n_atoms: int
    starts: Indices
    sizes: Indices

    @classmethod
    def of_reader(cls, reader: Any) -> XTCPortion:
        """Return all the frames of an MDAnalysis reader, whose last may be cut off."""
        path, starts = os.path.abspath(reader.filename), internals.frame_offsets(reader)
        n_atoms = reader.parse_n_atoms(path)
        return cls(path, n_atoms, starts, np.diff(starts, append=os.path.getsize(path)))

    def take(self, frames: Indices, atoms: Indices) -> XTCPortion:
        """Narrow the file down to some frames."""
        return replace(self, starts=self.starts[frames], sizes=self.sizes[frames])

    @property
    def _header(self) -> np.dtype[Any]:
        if self.n_atoms > _MOST_PLAIN_ATOMS:
            return _PACKED
        return np.dtype([*_COMMON, ("xyz", ">f4", (self.n_atoms, 3))])

    def times(self) -> tuple[NDArray[np.float32], bool]:
        """Return the time of each whole frame, and whether the file ends in a broken one."""
        size = self._header.itemsize
        times, whole = np.empty(len(self.starts), np.float32), np.zeros(len(self.starts), bool)
        needed = np.full(len(self.starts), size)
        n_headers = len(self.starts) - int(self.sizes[-1] < size)
        for rows, _, _, headers in self._chunks(n_headers, frames_per_block(1), size):
            if self.n_atoms > _MOST_PLAIN_ATOMS:
                needed[rows] += -(-headers["n_bytes"] // 4) * 4
            times[rows] = headers["time"]
            whole[rows] = self._are_sound(headers) & (needed[rows] <= self.sizes[rows])
        # A crash may leave part of a frame, or zeros where the last ones should be.
        count = int(whole.sum())
        if not whole[:count].all():
            raise self._damaged(int(whole.argmin()))
        return times[:count], bool(count < len(whole) or needed[-1] < self.sizes[-1])

    def _are_sound(self, headers: NDArray[Any]) -> NDArray[np.bool_]:
        return (headers["magic"] == _MAGIC) & (headers["n_atoms"] == self.n_atoms)

    def _chunks(
        self, n_frames: int, count: int, most_bytes: int
    ) -> Iterator[tuple[slice, NDArray[np.uint8], Indices, NDArray[Any]]]:
        """Yield `count` frames at a time: their rows, bytes, places in those, and headers."""
        with open(self.path, "rb", buffering=0) as file:
            for first in range(0, n_frames, count):
                rows = slice(first, min(first + count, n_frames))
                sizes = np.clip(self.sizes[rows], self._header.itemsize, most_bytes)
                data, places = _read_pieces(file, self.starts[rows], sizes)
                windows = np.lib.stride_tricks.sliding_window_view(data, self._header.itemsize)
                headers = windows[places].view(self._header)[:, 0]
                yield rows, data, np.c_[places, places + sizes], headers

    def read(self, atoms: Indices) -> Iterator[tuple[Positions, Boxes]]:
        """Yield the frames in order."""
        columns = np.full(atoms[-1] + 1, -1)
        columns[atoms] = np.arange(len(atoms))
        most_bytes = self._header.itemsize + _LARGEST_ATOM * (len(columns) + _LARGEST_GROUP)
        chunks = self._chunks(len(self.starts), frames_per_block(len(columns)), most_bytes)
        for rows, data, spans, headers in chunks:
            if not (sound := self._are_sound(headers)).all():
                raise self._damaged(rows.start + int(sound.argmin()))
            boxes = (headers["box"] * NM_TO_ANGSTROM).astype(np.float64)
            if self.n_atoms <= _MOST_PLAIN_ATOMS:
                yield np.multiply(headers["xyz"][:, atoms], NM_TO_ANGSTROM, order="C"), boxes
                continue
            spans[:, 0] += _PACKED.itemsize
            spans[:, 1] = np.minimum(spans[:, 1], spans[:, 0] + headers["n_bytes"])
            with np.errstate(all="ignore"):
                scales = (1 / headers["precision"].astype(np.float64)).astype(np.float32)
            limits = headers["limits"].astype(np.int64)
            positions = np.empty((len(headers), len(atoms), 3), dtype=np.float32)
            report, row = unpacking.unpack(data, spans, limits, scales, columns, positions)
            if report == unpacking.DAMAGED:
                raise self._damaged(rows.start + row)
            if report == unpacking.TOO_WIDE:
                self._read_with_library(range(rows.start + row, rows.stop), atoms, positions[row:])
            yield positions, boxes

    def _read_with_library(self, rows: range, atoms: Indices, positions: Positions) -> None:
        """Read frames of such precision or extent that an atom does not fit in one word."""
        with XTCFile(self.path) as file:
            # It takes frame 0 to start at byte 0, so ours are numbered from 1.
            file.set_offsets(np.r_[0, self.starts[rows.start : rows.stop]])
            for number, row in enumerate(rows):
                try:
                    file.seek(number + 1)
                    positions[number] = file.read().x[atoms] * NM_TO_ANGSTROM
                except (OSError, StopIteration) as error:
                    raise self._damaged(row) from error

    def _damaged(self, row: int) -> ValueError:
        return ValueError(
            f"{self.path} is damaged in the frame at byte {self.starts[row]:,}, or has changed "
            "since it was opened."
        )


def _read_pieces(file: BinaryIO, starts: Indices, sizes: Indices) -> tuple[Any, Indices]:
    """Read rising pieces of a file into one array; return it, and where each piece is in it."""
    extent = int(starts[-1] + sizes[-1] - starts[0])
    # Where the gaps are short, one read costs less than skipping them.
    if extent <= sizes.sum() + 2048 * len(starts):
        places, reads = starts - starts[0], [(int(starts[0]), 0, extent)]
    else:
        places = np.cumsum(sizes) - sizes
        reads = list(zip(starts.tolist(), places.tolist(), sizes.tolist(), strict=True))
    data = np.zeros(places[-1] + sizes[-1] + unpacking.OVERRUN, dtype=np.uint8)
    for start, place, size in reads:
        file.seek(start)
        if file.readinto(data.data[place : place + size]) < size:  # type: ignore[attr-defined]
            raise ValueError(f"{file.name} ends too early; it has changed since it was opened.")
    return data, places
