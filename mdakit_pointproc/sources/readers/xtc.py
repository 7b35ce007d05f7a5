"""Reading XTC files."""

from __future__ import annotations

import os
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..blocks import NM_TO_ANGSTROM, Boxes, Indices, Positions, frames_per_block
from .xdr import Bytes, Headers, XDRPortion, rows_at, xdr_ints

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
_LARGEST_ATOM, _LARGEST_GROUP = 13, 11
# The bits of a step with which a frame may start.
_NARROWEST, _WIDEST = 9, 73
# A frame must end where its header says. That is worth a few more atoms than are needed.
_NEARLY_ALL = 0.95


class XTCPortion(XDRPortion):
    """Frames of an XTC file."""

    @property
    def _signature(self) -> bytes:
        return xdr_ints(_MAGIC, self.n_atoms)

    @property
    def _layout(self) -> np.dtype[Any]:
        if self.n_atoms > _MOST_PLAIN_ATOMS:
            return _PACKED
        return np.dtype([*_COMMON, ("xyz", ">f4", (self.n_atoms, 3))])

    @property
    def _header_size(self) -> int:
        return self._layout.itemsize

    def _parse(self, headers: Bytes) -> Headers:
        fields = headers.view(self._layout)[:, 0]
        sound = (fields["magic"] == _MAGIC) & (fields["n_atoms"] == self.n_atoms)
        sound &= fields["n_atoms_again"] == self.n_atoms
        n_bytes = np.full(len(fields), self._header_size)
        if self.n_atoms > _MOST_PLAIN_ATOMS:
            limits = np.ascontiguousarray(fields["limits"].T, dtype=np.int32)
            packed = fields["n_bytes"].astype(np.int64)
            sound &= (packed > 0) & (packed <= _LARGEST_ATOM * self.n_atoms)
            sound &= (fields["precision"] > 0) & (limits[:3] <= limits[3:6]).all(axis=0)
            sound &= (limits[6] >= _NARROWEST) & (limits[6] <= _WIDEST)
            n_bytes += (packed + 3) & ~3
        return Headers(sound, n_bytes, fields["time"].astype(np.float32), np.ones_like(sound))

    def read(self, atoms: Indices) -> Iterator[tuple[Positions, Boxes]]:
        """Yield the frames in order."""
        # numba takes long to import, and a look at the headers does without.
        from .xtc_decoder import unpack

        n_decoded = self.n_atoms if atoms[-1] >= _NEARLY_ALL * self.n_atoms else int(atoms[-1]) + 1
        atoms = np.ascontiguousarray(atoms, dtype=np.int64)
        size = self._header_size
        sizes = np.clip(self.sizes, size, size + _LARGEST_ATOM * (n_decoded + _LARGEST_GROUP))
        for rows, data, places in self._pieces(frames_per_block(n_decoded), 0, sizes):
            headers = rows_at(data, places, size)
            sound, n_bytes, _, _ = self._parse(headers)
            if not (sound := sound & (n_bytes <= self.sizes[rows])).all():
                raise self._damaged(rows.start + int(sound.argmin()))
            fields = headers.view(self._layout)[:, 0]
            with np.errstate(all="ignore"):
                boxes = (fields["box"] * NM_TO_ANGSTROM).astype(np.float64)
                if self.n_atoms <= _MOST_PLAIN_ATOMS:
                    positions = np.multiply(fields["xyz"][:, atoms], NM_TO_ANGSTROM, order="C")
                else:
                    scales = (1 / fields["precision"].astype(np.float64)).astype(np.float32)
            if self.n_atoms > _MOST_PLAIN_ATOMS:
                spans = np.c_[
                    places + size, places + np.minimum(sizes[rows], size + fields["n_bytes"])
                ]
                limits = fields["limits"].astype(np.int64)
                positions = np.empty((len(fields), len(atoms), 3), dtype=np.float32)
                count = unpack(
                    data, spans, limits, scales, n_decoded, self.n_atoms, atoms, positions
                )
                if count < len(fields):
                    raise self._damaged(rows.start + count)
            yield positions, boxes

    def verify(self) -> None:
        """Decode every atom. Damage that this finds can crash the library that MDAnalysis uses."""
        for _ in self.read(np.array([self.n_atoms - 1])):
            pass


def verify_start(path: str, n_frames: int = 2) -> None:
    """Refuse damage in the first frames: MDAnalysis decodes two when it opens a file."""
    with open(path, "rb") as file:
        head = file.read(8).ljust(8)
    n_atoms, start = int.from_bytes(head[4:]), 0
    if head[:4] != xdr_ints(_MAGIC) or not 0 < n_atoms < 2**29:
        return
    for number in range(n_frames):
        rest = os.path.getsize(path) - start
        frame = XTCPortion(path, n_atoms, *np.array([[number], [start], [rest]]))
        if rest == 0:
            return
        if not frame._is_intact(0):
            raise ValueError(
                f"{path} is damaged or cut off in its frame {number}, at byte {start:,}, so that "
                "MDAnalysis cannot open it."
                + f" To keep the frames before it: head -c {start} old > new"
                * (number > 0)
            )
        start += int(frame._headers().n_bytes[0])
