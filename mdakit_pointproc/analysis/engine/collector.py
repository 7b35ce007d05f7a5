"""Gathering frames into blocks, and what a kernel makes of the blocks into one output."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...geometry.kernel import Kernel, Output
from ...sources.blocks import Block, box_vectors, dimensions_of, frames_per_block, positions_of

# Outputs are merged once this many new bytes wait, or as many as the last merge left.
_MERGE_BYTES = 2**22


@dataclass(frozen=True)
class Work:
    """What an analysis does with frames. It is small, and can be sent to a worker.

    Attributes
    ----------
    kernel : Kernel
    with_boxes : callable
        Gives a block, as it was read, the boxes that the kernel is to see.
    """

    kernel: Kernel
    with_boxes: Callable[[Block], Block]


class Collector:
    """Takes consecutive analysed frames, one by one or in blocks; `first` come before them.

    Attributes
    ----------
    count : int
        How many it has taken.
    """

    def __init__(self, work: Work, universe: Any, first: int) -> None:
        self._work, self._kernel, self._universe = work, work.kernel, universe
        self._first, self.count = first, 0
        self._frames: list[int] = []
        self._values: dict[str, list[float]] = {name: [] for name in self._kernel.functions}
        self._outputs: list[Output] = []
        self._merged_bytes = self._waiting_bytes = 0

    def add_timestep(self, timestep: Any, frame: int) -> None:
        """Take the frame that the Universe is on, and show it to users' functions."""
        atoms, row = self._kernel.atoms, len(self._frames)
        if row == 0:
            size = frames_per_block(len(atoms))
            self._positions = np.empty((size, len(atoms), 3), dtype=np.float32)
            self._dimensions = np.empty((size, 6), dtype=np.float32)
        positions_of(timestep).take(atoms, 0, out=self._positions[row], mode="clip")
        self._dimensions[row] = dimensions_of(timestep)
        self._frames.append(frame)
        self.count += 1
        for name, function in self._kernel.functions.items():
            self._values[name].append(function(self._universe))
        if row + 1 == len(self._positions):
            self._empty_rows()

    def add_block(self, block: Block) -> None:
        """Take a block that a direct reader has filled, perhaps for other analyses too."""
        atoms = self._kernel.atoms
        if len(block.atoms) > len(atoms):
            positions = block.positions.take(block.atoms.searchsorted(atoms), axis=1)
            block = replace(block, positions=positions, atoms=atoms)
        self.count += len(block.frames)
        self._compute(block)

    def output(self) -> Output:
        """Return the kernel's output for all frames, and forget it."""
        if self._frames:
            self._empty_rows()
        outputs, self._outputs = self._outputs, []
        return self._kernel.merge(outputs) if outputs else {}

    def _empty_rows(self) -> None:
        frames, self._frames = np.array(self._frames), []
        positions, boxes = self._positions[: len(frames)], self._dimensions[: len(frames)]
        first = self._first + self.count - len(frames)
        self._compute(Block(positions, box_vectors(boxes), self._kernel.atoms, frames, first))

    def _compute(self, block: Block) -> None:
        output = self._kernel(self._work.with_boxes(block))
        output |= {name: np.array(values) for name, values in self._values.items()}
        self._values = {name: [] for name in self._values}
        self._outputs.append(output)
        self._waiting_bytes += _size(output)
        if self._waiting_bytes > max(_MERGE_BYTES, self._merged_bytes):
            self._outputs = [self._kernel.merge(self._outputs)]
            self._merged_bytes, self._waiting_bytes = _size(self._outputs[0]), 0


def _size(output: Output) -> int:
    # Each array has a header, which counts when blocks are single frames.
    return sum(values.nbytes + 128 for values in output.values())
