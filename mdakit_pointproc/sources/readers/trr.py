"""Reading TRR files: only the bytes from the first atom that is needed to the last."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ..blocks import NM_TO_ANGSTROM, Boxes, Indices, Positions, frames_per_block
from .xdr import Bytes, Headers, XDRPortion, rows_at, xdr_ints

_SIGNATURE = xdr_ints(1993, 13, 12) + b"GMX_trn_file"
# The sizes are in bytes. The time and lambda follow, in the file's precision, and then the arrays.
_FIXED = np.dtype(
    [
        ("signature", f"S{len(_SIGNATURE)}"),
        ("unused", ">i4", 2),
        ("matrices", ">i4", 3),  # box, virial, pressure
        ("also_unused", ">i4", 2),
        ("vectors", ">i4", 3),  # positions, velocities, forces
        ("n_atoms", ">i4"),
        ("step", ">i4"),
        ("n_energies", ">i4"),
    ]
)
_WIDTHS = 4, 8
# The time, lambda and the box, in double precision.
_HEADER_SIZE = _FIXED.itemsize + 11 * 8


class TRRPortion(XDRPortion):
    """Frames of a TRR file, in single or double precision."""

    @property
    def _signature(self) -> bytes:
        return _SIGNATURE

    @property
    def _header_size(self) -> int:
        return _HEADER_SIZE

    def _layout(self, headers: Bytes) -> tuple[Indices, Indices, Indices]:
        """Return the sizes of each frame's matrices and vectors, and that of one number."""
        fields = headers[:, : _FIXED.itemsize].view(_FIXED)[:, 0]
        matrices, vectors = fields["matrices"].astype(np.int64), fields["vectors"].astype(np.int64)
        widths = np.maximum(matrices[:, 0] // 9, vectors.max(axis=1) // (3 * self.n_atoms))
        sound = (fields["signature"] == _SIGNATURE) & (fields["n_atoms"] == self.n_atoms)
        sound &= ((matrices == 0) | (matrices == 9 * widths[:, None])).all(axis=1)
        sound &= ((vectors == 0) | (vectors == 3 * self.n_atoms * widths[:, None])).all(axis=1)
        return matrices, vectors, np.where(sound & np.isin(widths, _WIDTHS), widths, 0)

    def _parse(self, headers: Bytes) -> Headers:
        matrices, vectors, widths = self._layout(headers)
        n_bytes = _FIXED.itemsize + 2 * widths + matrices.sum(axis=1) + vectors.sum(axis=1)
        return Headers(widths > 0, n_bytes, _reals(headers, widths, 1)[:, 0], vectors[:, 0] > 0)

    def read(self, atoms: Indices) -> Iterator[tuple[Positions, Boxes]]:
        """Yield the frames in order."""
        for rows, data, places in self._pieces(frames_per_block(1), 0, _HEADER_SIZE):
            headers = rows_at(data, places, _HEADER_SIZE)
            matrices, vectors, widths = self._layout(headers)
            if not (sound := (widths > 0) & (vectors[:, 0] > 0)).all():
                raise self._damaged(rows.start + int(sound.argmin()))
            boxes = _reals(headers, widths, 11)[:, 2:].astype(np.float32).reshape(-1, 3, 3)
            boxes = np.where(matrices[:, :1, None] > 0, boxes, 0) * NM_TO_ANGSTROM
            skips = _FIXED.itemsize + 2 * widths + matrices.sum(axis=1)
            # Files of both precisions may have been joined into one.
            for same in np.split(np.arange(len(widths)), np.flatnonzero(np.diff(widths)) + 1):
                alike = self.take(rows.start + same, atoms)
                for some, positions in alike._positions(atoms, skips[same], int(widths[same[0]])):
                    yield positions, boxes[same[some]].astype(np.float64)

    def _positions(
        self, atoms: Indices, skips: Indices, width: int
    ) -> Iterator[tuple[slice, Positions]]:
        first, span = int(atoms[0]), int(atoms[-1] - atoms[0]) + 1
        columns, size = atoms - first, 3 * width * span
        pieces = self._pieces(frames_per_block(span), skips + 3 * width * first, size)
        for rows, data, places in pieces:
            numbers = rows_at(data, places, size).view(f">f{width}").reshape(len(places), span, 3)
            numbers = numbers if len(atoms) == span else numbers.take(columns, axis=1)
            positions = numbers.astype(np.float32)
            positions *= NM_TO_ANGSTROM
            yield rows, positions


def _reals(headers: Bytes, widths: Indices, count: int) -> np.ndarray:
    """Return the first numbers after the fixed part of each header, in its own precision."""
    rest = headers[:, _FIXED.itemsize :]
    single, double = (rest[:, : width * count].view(f">f{width}") for width in _WIDTHS)
    if not (widths == 8).any():
        return single.astype(np.float32)
    with np.errstate(invalid="ignore"):
        return np.where(widths[:, None] == 8, double, single)
