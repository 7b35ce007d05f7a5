"""One sweep over some frames: filling blocks, and collecting what a kernel makes of them."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from MDAnalysis.analysis.base import AnalysisBase
from MDAnalysis.lib.mdamath import triclinic_box
from numpy.typing import NDArray

from ...geometry.kernel import Kernel, Output
from ...geometry.threads import one_openmp_thread
from ...sources.blocks import (
    Block,
    Indices,
    box_vectors,
    dimensions_of,
    frames_per_block,
    positions_of,
)
from ...sources.readers.direct import Portion
from ...sources.system import read_frame, read_portions

# Outputs are merged once this many new bytes wait, or as many as the last merge left.
_MERGE_BYTES = 2**22


@dataclass(frozen=True)
class Part:
    """Consecutive analysed frames, of which `first` come before.

    `portions` reads them directly; without it they come from the Universe. `expected` is the
    matching part of `ChosenFrames.expected`.
    """

    frames: Indices
    first: int
    portions: list[Portion] | None
    expected: NDArray[np.float64] | None


class Sweep(AnalysisBase):
    """The half of an analysis that reads. It is all that a worker gets."""

    def __init__(self, kernel: Kernel, universe: Any, symmetric_cell: bool) -> None:
        super().__init__(None if universe is None else universe.trajectory)
        self._kernel, self._universe, self._symmetric_cell = kernel, universe, symmetric_cell

    def _sweep(self, part: Part, progress: Callable[[int], Any] = int) -> Output:
        """Return the kernel's output for a part, and tell `progress` of the frames done."""
        if part.portions is not None:
            blocks = read_portions(part.portions, part.frames, self._kernel.atoms, part.first)
            return self._sweep_blocks(blocks, progress)
        self._prepare()
        reader = self._universe.trajectory
        size = len(self._positions)
        for first in range(0, len(part.frames), size):
            frames = part.frames[first : first + size]
            for self._frame_index, frame in enumerate(frames.tolist()):
                self._ts = read_frame(reader, frame, onward=bool(first or self._frame_index))
                if part.expected is not None:
                    _check_time(self._ts, *part.expected[first + self._frame_index])
                self._single_frame()
            count = len(frames)
            positions, boxes = self._positions[:count], box_vectors(self._dimensions[:count])
            self._collect(Block(positions, boxes, self._kernel.atoms, frames, part.first + first))
            progress(count)
        return self._collected()

    def _sweep_blocks(self, blocks: Iterable[Block], progress: Callable[[int], Any]) -> Output:
        """Return the kernel's output for blocks that a direct reader has filled."""
        self._prepare()
        for block in blocks:
            if self._kernel.functions:
                self._replay(block)
            self._collect(block)
            progress(len(block.frames))
        return self._collected()

    def _prepare(self) -> None:
        size = frames_per_block(len(self._kernel.atoms))
        self._positions = np.empty((size, len(self._kernel.atoms), 3), dtype=np.float32)
        self._dimensions = np.empty((size, 6), dtype=np.float32)
        self._values: dict[str, list[float]] = {name: [] for name in self._kernel.functions}
        self._outputs: list[Output] = []
        self._merged_bytes = self._waiting_bytes = 0

    def _single_frame(self) -> None:
        row = self._frame_index
        positions_of(self._ts).take(self._kernel.atoms, 0, out=self._positions[row], mode="clip")
        self._dimensions[row] = dimensions_of(self._ts)
        self._call_functions()

    def _call_functions(self) -> None:
        for name, function in self._kernel.functions.items():
            self._values[name].append(function(self._universe))

    def _replay(self, block: Block) -> None:
        """Show MDTraj's frames to users' functions, in the Universe built from its topology."""
        timestep = self._universe.trajectory.ts
        for positions, box, frame in zip(block.positions, block.boxes, block.frames, strict=True):
            timestep.positions, timestep.frame = positions, frame
            timestep.dimensions = triclinic_box(*box) if box.any() else None
            self._call_functions()
        timestep.frame = 0

    def _collect(self, block: Block) -> None:
        if self._symmetric_cell:
            block = block.with_symmetric_boxes()
        output = self._kernel(block) | {name: np.array(v) for name, v in self._values.items()}
        self._values = {name: [] for name in self._values}
        self._outputs.append(output)
        self._waiting_bytes += _size(output)
        if self._waiting_bytes > max(_MERGE_BYTES, self._merged_bytes):
            self._outputs = [self._kernel.merge(self._outputs)]
            self._merged_bytes, self._waiting_bytes = _size(self._outputs[0]), 0

    def _collected(self) -> Output:
        outputs, self._outputs = self._outputs, []
        del self._positions
        return self._kernel.merge(outputs) if outputs else {}


def sweep_copy(pickled: bytes, part: Part) -> Output:
    """Sweep a part with a private copy of a pickled `Sweep`, so that parts share nothing."""
    import cloudpickle

    sweep = cloudpickle.loads(pickled)
    # Users' functions and transformations may hold OpenMP loops.
    with one_openmp_thread():
        return sweep._sweep(part)


def _size(output: Output) -> int:
    # Each array has a header, which counts when blocks are single frames.
    return sum(values.nbytes + 128 for values in output.values())


def _check_time(timestep: Any, low: float, high: float) -> None:
    if np.isfinite(low) and not low <= timestep.time <= high:
        raise ValueError(
            f"Frame {timestep.frame} has the time {timestep.time:g}, where even spacing gives "
            f"{(low + high) / 2:g}. Analyse the even stretches apart with start and stop."
        )
