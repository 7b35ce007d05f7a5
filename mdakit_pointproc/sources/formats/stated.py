"""The one form in which every format's look-up answers."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from ..blocks import Boxes

#: Whether there are images along each of the three box vectors.
Periodic = tuple[bool, ...]
#: Lengths and angles do not say how a cell is turned, so this is noted of CP2K's DCD and PDB files.
TURNING_CELL = (
    "has a flexible cell, which CP2K lets turn. Its boxes are right only if it was written with "
    "FORMAT DCD_ALIGNED_CELL."
)


@dataclass(frozen=True)
class Stated:
    """What one file states, as far as its MDAnalysis reader drops it or gets it wrong.

    Attributes
    ----------
    boxes : ndarray or None
        Box vectors in Å, for each frame or one for all.
    periodic : tuple of bool or None
    times : ndarray or None
        The time of each whole frame, or its step number.
    in_ps : bool
        Whether `times` are in ps.
    cut_off : bool
        Whether part of a frame follows the last whole one.
    lacks_angles : bool
        Whether the file holds only the box's lengths.
    refusal : str or None
        Why its frames cannot be analysed, to follow the file's name.
    spans : sequence of tuple
        The bytes at which each frame starts and stops, if it takes a `FramewiseReader` to find
        them. `refusal` then holds only for other readers.
    angstroms : float
        Its unit of length in Å, where only a `FramewiseReader` can read it.
    note : str or None
        What the file leaves open, to follow its name.
    box_note : str or None
        The same, about its box.
    """

    boxes: Boxes | None = None
    periodic: Periodic | None = None
    times: NDArray[Any] | None = None
    in_ps: bool = False
    cut_off: bool = False
    lacks_angles: bool = False
    refusal: str | None = None
    spans: Sequence[tuple[int, int]] = ()
    angstroms: float = 1.0
    note: str | None = None
    box_note: str | None = None
