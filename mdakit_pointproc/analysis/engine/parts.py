"""The parts into which a pass is cut, and their frames as MDAnalysis's timesteps."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.types import Floats
from ...sources.blocks import Block, Boxes, Indices
from ...sources.readers.direct import Portion
from ...sources.readers.xtc import XTCPortion
from ...sources.system import read_frame, read_portions

# Frames are verified this many ahead, so that a long pass shows progress from its start.
_AHEAD = 256


@dataclass(frozen=True)
class Part:
    """Consecutive analysed frames, of which `first` come before.

    `times` and `expected` are the matching parts of `ChosenFrames`. `portions` reads the frames
    directly; without it they come from the Universe, whose decoder would crash on damage in
    the `unchecked` ones.
    """

    frames: Indices
    first: int
    times: Floats
    expected: Floats | None
    portions: list[Portion] | None
    unchecked: list[XTCPortion]

    def blocks(self, atoms: Indices) -> Iterator[Block]:
        """Yield the frames of the portions."""
        return read_portions(self.portions or (), self.frames, atoms, self.first)

    def timesteps(self, universe: Any) -> Iterator[Any]:
        """Put a Universe on each frame in turn."""
        if self.portions is not None:
            for block in self.blocks(np.arange(len(universe.atoms))):
                yield from replay(block, universe, self.times[block.first - self.first :])
            return
        reader = universe.trajectory
        unchecked, verified = self._unchecked_pieces(), 0
        for row, frame in enumerate(self.frames.tolist()):
            if row >= verified and (portion := next(unchecked, None)) is not None:
                portion.verify()
                verified += len(portion.starts)
            yield read_frame(reader, frame, onward=row > 0)

    def _unchecked_pieces(self) -> Iterator[XTCPortion]:
        for portion in self.unchecked:
            rows = np.arange(len(portion.starts))
            for first in range(0, len(rows), _AHEAD):
                yield portion.take(rows[first : first + _AHEAD], rows[:0])

    def check_time(self, row: int, timestep: Any) -> None:
        """Refuse a frame whose time was filled in, and turns out to be another."""
        low, high = (-np.inf, np.inf) if self.expected is None else self.expected[row]
        if low > -np.inf and not low <= timestep.time <= high:
            raise ValueError(
                f"Frame {timestep.frame} has the time {timestep.time:g}, where even spacing gives "
                f"{(low + high) / 2:g}. Analyse the even stretches apart with start and stop."
            )


@dataclass(frozen=True)
class Replayed:
    """MDTraj's frames in the place of a sliced MDAnalysis trajectory."""

    part: Part
    universe: Any

    def __len__(self) -> int:
        return len(self.part.frames)

    def __iter__(self) -> Iterator[Any]:
        return self.part.timesteps(self.universe)


def replay(block: Block, universe: Any, times: Iterable[float] | None) -> Iterator[Any]:
    """Show each frame of a block of all atoms in a Universe that was built from its topology."""
    timestep = universe.trajectory.ts
    times = block.frames.astype(float) if times is None else times
    rows = zip(
        block.positions, _dimensions(block.boxes), block.frames.tolist(), times, strict=False
    )
    try:
        for timestep.positions, dimensions, timestep.frame, timestep.time in rows:
            timestep.dimensions = dimensions if dimensions[:3].any() else None
            yield timestep
    finally:
        timestep.frame = 0


def _dimensions(boxes: Boxes) -> Floats:
    """Undo `box_vectors`, in double precision, so that the very same boxes come back."""
    lengths = np.linalg.norm(boxes, axis=2)
    units = boxes / np.where(lengths > 0, lengths, 1)[..., None]
    cosines = (units[:, [1, 0, 0]] * units[:, [2, 2, 1]]).sum(axis=2)
    return np.hstack([lengths, np.degrees(np.arccos(cosines))])
