"""Readers that fill blocks without MDAnalysis's cost for each frame.

A `Portion` names some frames of one file or array. It is small and can be sent to a worker.
"""

from __future__ import annotations

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
from MDAnalysis.coordinates.DCD import DCDReader
from MDAnalysis.coordinates.memory import MemoryReader
from MDAnalysis.coordinates.TRR import TRRReader
from MDAnalysis.coordinates.XTC import XTCReader
from MDAnalysis.lib.formats.libdcd import DCDFile
from MDAnalysis.lib.mdamath import triclinic_box
from numpy.typing import NDArray

from .. import internals
from ..blocks import Boxes, Indices, Positions, box_vectors, frames_per_block
from ..formats.binary import CHARMM_MATRIX
from .trr import TRRPortion
from .xdr import XDRPortion
from .xtc import XTCPortion


class Portion(Protocol):
    """Frames of one file or array."""

    def take(self, frames: Indices, atoms: Indices) -> Portion:
        """Narrow the whole file down to some frames, of which only `atoms` will be read."""

    def read(self, atoms: Indices) -> Iterator[tuple[Positions, Boxes]]:
        """Yield the frames in order, a bounded number at a time."""


@dataclass(frozen=True)
class DCDPortion:
    """Frames of a DCD file."""

    path: str
    frames: Indices

    def take(self, frames: Indices, atoms: Indices) -> Portion:
        """Narrow the file down to some frames."""
        return replace(self, frames=frames)

    def read(self, atoms: Indices) -> Iterator[tuple[Positions, Boxes]]:
        """Yield the frames in order."""
        size = frames_per_block(len(atoms))
        with DCDFile(self.path) as file:
            # A file with fixed atoms holds them in its first frame only.
            file.read()
            for first in range(0, len(self.frames), size):
                frames = self.frames[first : first + size]
                positions = np.empty((len(frames), len(atoms), 3), dtype=np.float32)
                cells = np.zeros((len(frames), 6))
                for row, frame in enumerate(frames.tolist()):
                    if file.tell() != frame:
                        file.seek(frame)
                    xyz, cells[row] = file.read()
                    positions[row] = xyz[atoms]
                yield positions, _dcd_boxes(cells if file.is_periodic else np.zeros_like(cells))


def _dcd_boxes(cells: NDArray[np.float64]) -> Boxes:
    """Decode unit cells as MDAnalysis does: they hold angles, their cosines, or a matrix."""
    dimensions = cells[:, [0, 2, 5, 4, 3, 1]]
    cosines = (np.abs(dimensions[:, 3:]) <= 1).all(axis=1)
    matrix = (dimensions < 0).any(axis=1) | (dimensions[:, 3:] > 180).any(axis=1)
    dimensions[cosines, 3:] = 90 - np.degrees(np.arcsin(dimensions[cosines, 3:]))
    for row in np.flatnonzero(matrix & ~cosines):
        dimensions[row] = triclinic_box(*cells[row, CHARMM_MATRIX])
    return box_vectors(dimensions)


@dataclass(frozen=True)
class ArrayPortion:
    """Frames in memory. A worker is sent only the frames and the atoms that it needs.

    Attributes
    ----------
    coordinates, dimensions : ndarray
        Coordinates in units of `scale` Å, and box lengths in Å with angles.
    frames : ndarray of int
        The rows to read.
    atoms : ndarray of int or None
        The atoms that `coordinates` holds, in rising order, if not all.
    wanted : ndarray of int or None
        The atoms that will be read.
    """

    coordinates: Positions
    dimensions: NDArray[Any]
    scale: np.float32
    frames: Indices
    atoms: Indices | None = None
    wanted: Indices | None = None

    def take(self, frames: Indices, atoms: Indices) -> Portion:
        """Narrow the array down to some frames, without copying it."""
        return replace(self, frames=frames, wanted=atoms)

    def _columns(self, atoms: Indices) -> Indices:
        return atoms if self.atoms is None else np.searchsorted(self.atoms, atoms)

    def read(self, atoms: Indices) -> Iterator[tuple[Positions, Boxes]]:
        """Yield the frames in order."""
        size, columns = frames_per_block(self.coordinates.shape[1]), self._columns(atoms)
        for first in range(0, len(self.frames), size):
            frames = self.frames[first : first + size]
            consecutive = frames[-1] - frames[0] == len(frames) - 1
            rows = slice(frames[0], frames[-1] + 1) if consecutive else frames
            positions = np.asarray(self.coordinates[rows]).take(columns, axis=1)
            positions *= self.scale
            yield positions, box_vectors(self.dimensions[rows])

    def __reduce__(self) -> Any:
        atoms = self.atoms if self.wanted is None else self.wanted
        columns = np.arange(self.coordinates.shape[1]) if atoms is None else self._columns(atoms)
        coordinates = np.asarray(self.coordinates[np.ix_(self.frames, columns)])
        rows = np.arange(len(self.frames))
        return ArrayPortion, (coordinates, self.dimensions[self.frames], self.scale, rows, atoms)


def direct_portion(reader: Any) -> Portion | None:
    """Return all of a reader's frames for direct reading, or None if only it can read them."""
    if type(reader) is MemoryReader:
        # Its transformations were applied to the array when they were added.
        order = [reader.stored_order.index(axis) for axis in "fac"]
        coordinates = reader.coordinate_array.transpose(order)
        frames = np.arange(reader.n_frames)
        return ArrayPortion(coordinates, reader.dimensions_array, np.float32(1), frames)
    return None if reader.transformations else file_portion(reader)


def file_portion(reader: Any) -> Portion | None:
    """Return the frames of a reader's file before any transformation, if we can read those."""
    if type(reader) not in (DCDReader, XTCReader, TRRReader) or not is_on_disk(reader):
        return None
    if type(reader) is DCDReader:
        return DCDPortion(os.path.abspath(reader.filename), np.arange(reader.n_frames))
    return xdr_portion(reader) if internals.reads_all_atoms(reader) else None


def xdr_portion(reader: Any) -> XDRPortion | None:
    """Return all frames and atoms of the file of a reader, if that is an XTC or TRR file."""
    if not isinstance(reader, XTCReader | TRRReader) or not is_on_disk(reader):
        return None
    return (XTCPortion if isinstance(reader, XTCReader) else TRRPortion).of_reader(reader)


def is_on_disk(reader: Any) -> bool:
    """Say whether a reader's file can be opened by its name."""
    return isinstance(reader.filename, str) and os.path.isfile(reader.filename)
