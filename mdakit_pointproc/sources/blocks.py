"""Blocks of coordinates: the one form in which every source hands over its frames."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.int64]
#: Coordinates in Å, (frames, atoms, 3) or (atoms, 3).
Positions = NDArray[np.float32]
#: Box vectors in Å as rows, (frames, 3, 3) or (3, 3); all zero where there is no box.
Boxes = NDArray[np.float64]

NM_TO_ANGSTROM = np.float32(10)

# Small enough to stay in the processor's cache, large enough to hide Python's overhead.
_BLOCK_BYTES = 2**21
_MOST_FRAMES = 4096


@dataclass(frozen=True)
class Block:
    """Some frames of the atoms that an analysis needs.

    Attributes
    ----------
    positions, boxes : ndarray
        Coordinates and box vectors in Å.
    atoms : ndarray of int
        The atoms' indices in the system, rising.
    frames : ndarray of int
        The frames' numbers in the trajectory, for messages.
    first : int
        How many analysed frames come before this block.
    """

    positions: Positions
    boxes: Boxes
    atoms: Indices
    frames: Indices
    first: int = 0

    def __post_init__(self) -> None:
        for what, values in (("coordinates", self.positions), ("box", self.boxes)):
            if not np.isfinite(values).all():
                sound = np.isfinite(values).all(axis=(1, 2))
                raise ValueError(
                    f"Frame {self.frames[np.argmin(sound)]} has NaN or infinite values in its "
                    f"{what}; the simulation may have blown up. Stop before it with stop (-e)."
                )

    def with_symmetric_boxes(self) -> Block:
        """Turn the boxes the way that CHARMM has them, which lengths and angles cannot tell."""
        squares, axes = np.linalg.eigh(self.boxes @ self.boxes.transpose(0, 2, 1))
        roots = axes * np.sqrt(np.abs(squares))[:, None] @ axes.transpose(0, 2, 1)
        return replace(self, boxes=roots)

    def columns(self, atoms: Indices) -> Indices:
        """Return where some of the system's atoms are in `positions`."""
        return self._column_of_atom[atoms]

    @cached_property
    def _column_of_atom(self) -> Indices:
        column = np.empty(self.atoms[-1] + 1, dtype=np.int64)
        column[self.atoms] = np.arange(len(self.atoms))
        return column

    def positions_of(self, atoms: Indices) -> NDArray[np.float64]:
        """Return a copy of some atoms' coordinates, in double precision."""
        return self.positions.take(self.columns(atoms), axis=1).astype(np.float64)


def frames_per_block(n_atoms: int) -> int:
    """Return how many frames of `n_atoms` atoms make a block."""
    return min(max(_BLOCK_BYTES // (12 * max(n_atoms, 1)), 1), _MOST_FRAMES)


def box_vectors(dimensions: NDArray[Any]) -> Boxes:
    """Turn rows of three lengths and three angles in degrees into box vectors."""
    dimensions = np.asarray(dimensions, dtype=np.float32).astype(np.float64)
    a, b, c = dimensions[:, :3].T
    angles = dimensions[:, 3:]
    cos_alpha, cos_beta, cos_gamma = np.where(angles == 90, 0.0, np.cos(np.radians(angles))).T
    boxes = np.zeros((len(dimensions), 3, 3))
    with np.errstate(invalid="ignore", divide="ignore"):
        sin_gamma = np.sqrt(1 - cos_gamma**2)
        tilt = (cos_alpha - cos_beta * cos_gamma) / sin_gamma
        boxes[:, 0, 0] = a
        boxes[:, 1, :2] = np.c_[b * cos_gamma, b * sin_gamma]
        boxes[:, 2] = c[:, None] * np.c_[cos_beta, tilt, np.sqrt(1 - cos_beta**2 - tilt**2)]
    boxes[(dimensions <= 0).any(axis=1)] = 0
    return boxes


def dimensions_of(timestep: Any) -> NDArray[np.float32]:
    """Return a timestep's box lengths and angles, or zeros if it has no box."""
    dimensions = timestep.dimensions
    return np.zeros(6, dtype=np.float32) if dimensions is None else dimensions


def snapshot(timestep: Any) -> tuple[Positions, Boxes]:
    """Copy the coordinates and the box out of a timestep."""
    return np.array(positions_of(timestep)), box_vectors(dimensions_of(timestep)[None])[0]


def positions_of(timestep: Any) -> Positions:
    """Return a timestep's coordinates, which a TRR frame may lack."""
    if not timestep.has_positions:
        raise ValueError(
            f"Frame {timestep.frame} holds no coordinates, only velocities or forces. "
            "Choose a step (--step) that meets only frames with coordinates."
        )
    return timestep.positions
