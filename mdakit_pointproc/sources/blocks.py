"""Blocks of coordinates: the one form in which every source hands over its frames."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.int64]
#: Coordinates in Å, (frames, atoms, 3) or (atoms, 3).
Positions = NDArray[np.float32]
#: Box vectors in Å as rows, (frames, 3, 3) or (3, 3); a direction without images has zeros.
Boxes = NDArray[np.float64]

NM_TO_ANGSTROM = np.float32(10)

# Small enough to stay in the processor's cache, large enough to hide Python's overhead.
_BLOCK_BYTES = 2**22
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
    walled_boxes : ndarray or None
        The whole boxes, if `boxes` lacks vectors because their directions are not periodic.
    """

    positions: Positions
    boxes: Boxes
    atoms: Indices
    frames: Indices
    first: int = 0
    walled_boxes: Boxes | None = None

    def __post_init__(self) -> None:
        check_finite(self.positions, self.frames, "coordinates")

    @property
    def volumes(self) -> NDArray[np.float64]:
        """The true volume of each frame's box in Å³, or NaN if it has no box or a flat one."""
        boxes = self.boxes if self.walled_boxes is None else self.walled_boxes
        volumes = np.abs(np.linalg.det(boxes))
        return np.where(volumes > 0, volumes, np.nan)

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


def check_finite(values: NDArray[Any], frames: Indices, what: str) -> None:
    """Refuse the first of `frames` whose coordinates or box vectors are not all numbers."""
    if not np.isfinite(values).all():
        sound = np.isfinite(values).all(axis=(1, 2))
        raise ValueError(
            f"Frame {frames[np.argmin(sound)]} has NaN or infinite values in its {what}; the "
            "simulation may have blown up. Stop before it with stop (-e)."
        )


def frames_per_block(n_atoms: int) -> int:
    """Return how many frames of `n_atoms` atoms make a block."""
    return min(max(_BLOCK_BYTES // (12 * max(n_atoms, 1)), 1), _MOST_FRAMES)


def box_vectors(dimensions: NDArray[Any]) -> Boxes:
    """Turn rows of three lengths and three angles in degrees into box vectors.

    A length of 0 gives a vector of zeros, and an angle of 0 was left out and is a right one.
    """
    dimensions = np.asarray(dimensions, dtype=np.float32).astype(np.float64)
    a, b, c = dimensions[:, :3].T
    angles = np.where(dimensions[:, 3:] == 0, 90, dimensions[:, 3:])
    cos_alpha, cos_beta, cos_gamma = np.where(angles == 90, 0.0, np.cos(np.radians(angles))).T
    boxes = np.zeros((len(dimensions), 3, 3))
    with np.errstate(invalid="ignore", divide="ignore"):
        sin_gamma = np.sqrt(1 - cos_gamma**2)
        tilt = (cos_alpha - cos_beta * cos_gamma) / sin_gamma
        boxes[:, 0, 0] = a
        boxes[:, 1, :2] = np.c_[b * cos_gamma, b * sin_gamma]
        boxes[:, 2] = c[:, None] * np.c_[cos_beta, tilt, np.sqrt(1 - cos_beta**2 - tilt**2)]
    boxes[(dimensions < 0).any(axis=1)] = 0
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
        raise ValueError(f"Frame {timestep.frame} holds no coordinates, only velocities or forces.")
    return timestep.positions
