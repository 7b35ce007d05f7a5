"""One face for a Universe, an AtomGroup and MDTraj's trajectories."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from MDAnalysis import Universe
from MDAnalysis.coordinates.chain import ChainReader
from MDAnalysis.core.groups import AtomGroup

from . import internals
from .blocks import Block, Boxes, Indices, Positions, snapshot
from .readers import from_mdtraj
from .readers.direct import Portion, direct_portion, has_symmetric_cell
from .readers.stream import Stream
from .selections import Selection, check_selection, select
from .time.choosing import ChosenFrames, FrameRange, choose_from_files
from .time.recorded import READ_ERRORS, RecordedTimes, read_recorded_times

# Two copies of a frame may have been rounded differently by compression, in Å.
_SAME_FRAME = 0.011


class System:
    """Atoms to select from, and frames to read.

    Parameters
    ----------
    system : Universe, AtomGroup, mdtraj.Trajectory, or a list or iterator of the last
        An AtomGroup limits every selection to its atoms. A list holds the pieces or the
        replicas of a run, and an iterator the chunks of one, as from `mdtraj.iterload`.

    Attributes
    ----------
    universe : Universe
        The user's own, or one built from MDTraj's topology that holds a single frame.
    atoms : AtomGroup
        What selection strings select from.
    native : bool
        Whether the frames come from `universe`.
    symmetric_cell : bool
        Whether blocks need `Block.with_symmetric_boxes`.
    stream : Stream or None
        The frames, if they can be read only once.
    """

    def __init__(self, system: Any) -> None:
        self.native = isinstance(system, Universe | AtomGroup)
        self.stream: Stream | None = None
        self._arrays: list[tuple[Portion, RecordedTimes]] = []
        if self.native:
            self.atoms = check_selection(system.atoms, "system")
            if not hasattr(self.atoms.universe, "trajectory"):
                raise ValueError("The Universe has no coordinates: load a trajectory into it.")
        elif isinstance(system, Iterator):
            self.stream = Stream(system)
            self.atoms = from_mdtraj.universe_of(self.stream.first_chunk).atoms
        else:
            self.atoms = self._adopt(system if isinstance(system, list | tuple) else [system])
        self.universe = self.atoms.universe
        self.symmetric_cell = self.native and has_symmetric_cell(self._readers[0])

    def _adopt(self, trajectories: Sequence[Any]) -> Any:
        if not trajectories or not all(map(from_mdtraj.is_mdtraj, trajectories)):
            found = type(trajectories[0] if trajectories else trajectories).__name__
            raise TypeError(
                f"system must be a Universe, an AtomGroup or an mdtraj.Trajectory, not {found}. "
                "Several files go into one Universe: MDAnalysis.Universe(topology, [files])."
            )
        if len({trajectory.n_atoms for trajectory in trajectories}) > 1:
            raise ValueError("The MDTraj trajectories differ in their number of atoms.")
        for number, trajectory in enumerate(trajectories):
            name = "The MDTraj trajectory" + (f" {number}" if len(trajectories) > 1 else "")
            recorded = from_mdtraj.recorded_times_of(trajectory.time, name)
            self._arrays.append((from_mdtraj.portion_of(trajectory), recorded))
        return from_mdtraj.universe_of(trajectories[0]).atoms

    def select(self, selection: Selection, name: str) -> Any:
        """Return the atoms of a selection; `name` says in errors what it was for."""
        return select(self.atoms, selection, name)

    def spool(self, atoms: Indices) -> None:
        """Make a stream readable more than once, by writing `atoms` to a temporary file."""
        if self.stream is not None:
            self._arrays, self.stream = [self.stream.spool(atoms)], None

    @property
    def _readers(self) -> list[Any]:
        reader = self.universe.trajectory
        return reader.readers if isinstance(reader, ChainReader) else [reader]

    @property
    def first_frames(self) -> list[int]:
        """The number of each file's first frame, and then the number of frames."""
        if not self.native:
            return np.cumsum([0, *(len(recorded.values) for _, recorded in self._arrays)]).tolist()
        reader = self.universe.trajectory
        starts = internals.chain_starts(reader) if isinstance(reader, ChainReader) else [0]
        return [*starts, int(reader.n_frames)]

    @property
    def n_frames(self) -> int:
        """The number of frames in all files."""
        return self.first_frames[-1]

    @property
    def file_names(self) -> list[str]:
        """The topology and the trajectory files, as far as they have names."""
        names = [self.universe.filename, *(reader.filename for reader in self._readers)]
        return list(dict.fromkeys(str(name) for name in names if name and self.native))

    @contextmanager
    def keeping_frame(self) -> Iterator[None]:
        """Put the user's Universe back on its current frame afterwards."""
        reader = self.universe.trajectory
        frame = reader.ts.frame
        try:
            yield
        finally:
            # A single frame was never left, and reading it again would undo changes made to it.
            if self.native and reader.n_frames > 1:
                try:
                    reader[frame]
                except READ_ERRORS:
                    reader[0]

    @cached_property
    def first_frame(self) -> tuple[Positions, Boxes]:
        """All coordinates and the box of frame 0, from which molecules' shapes are learnt."""
        return self.frame(0) if self.native else snapshot(self.universe.trajectory.ts)

    def frame(self, number: int) -> tuple[Positions, Boxes]:
        """Return all coordinates and the box of one frame."""
        n_frames = self.n_frames
        if self.stream is not None:
            raise ValueError("A stream cannot jump to a frame; pass a structure as the reference.")
        if not -n_frames <= number < n_frames:
            raise ValueError(f"There is no frame {number}: the trajectory has {n_frames} frames.")
        frames = np.array([number % n_frames])
        block = next(self.blocks(frames, np.arange(len(self.universe.atoms))))
        return block.positions[0], block.boxes[0]

    def choose_frames(
        self, wanted: FrameRange, dt: float | None, replicas: bool | None
    ) -> ChosenFrames:
        """Decide which frames are analysed, and how they lie in time."""
        first_frames = self.first_frames
        with self.keeping_frame():
            if self.native:
                files = [read_recorded_times(reader) for reader in self._readers]
            else:
                files = [recorded for _, recorded in self._arrays]
        # A continuous chain has already dropped the ends of its files.
        files = [
            replace(file, values=file.values[: stop - start])
            for file, (start, stop) in zip(files, pairwise(first_frames), strict=True)
        ]
        joins = [] if replicas else self._repeated_joins(files)
        return choose_from_files(
            files, first_frames, wanted, dt=dt, replicas=replicas, repeated_joins=joins
        )

    time_axis = choose_frames

    def _repeated_joins(self, files: Sequence[RecordedTimes]) -> list[int]:
        starts, joins = self.first_frames, []
        for file, (before, after) in enumerate(pairwise(files), start=1):
            if len(before.values) and len(after.values):
                last = starts[file - 1] + len(before.values) - 1
                end = self.frame(last)[0]
                equal = np.abs(self.frame(starts[file])[0] - end).max() <= _SAME_FRAME
                # Where nothing moves anyway, equal frames prove nothing.
                if equal and (
                    not last or np.abs(self.frame(last - 1)[0] - end).max() > _SAME_FRAME
                ):
                    joins.append(file)
        return joins

    def portions(self, frames: Indices, atoms: Indices) -> list[Portion] | None:
        """Return rising `frames` as portions to read directly, or None if they cannot be."""
        if isinstance(chain := self.universe.trajectory, ChainReader) and chain.transformations:
            return None
        starts, portions = self.first_frames, []
        edges = np.searchsorted(frames, starts)
        for file in np.flatnonzero(np.diff(edges)).tolist():
            whole = direct_portion(self._readers[file]) if self.native else self._arrays[file][0]
            if whole is None:
                return None
            portions.append(whole.take(frames[edges[file] : edges[file + 1]] - starts[file], atoms))
        return portions

    def blocks(self, frames: Indices, atoms: Indices) -> Iterator[Block]:
        """Yield `atoms` in a few rising `frames`, by whichever reader can."""
        for block in self._blocks(frames, atoms):
            yield block.with_symmetric_boxes() if self.symmetric_cell else block

    def _blocks(self, frames: Indices, atoms: Indices) -> Iterator[Block]:
        if (portions := self.portions(frames, atoms)) is not None:
            yield from read_portions(portions, frames, atoms)
            return
        reader, current = self.universe.trajectory, self.universe.trajectory.ts.frame
        for first, frame in enumerate(frames.tolist()):
            positions, box = snapshot(read_frame(reader, frame))
            if first == len(frames) - 1 and frame != current:
                reader[current]
            yield Block(positions[None, atoms], box[None], atoms, frames[first : first + 1], first)


def read_frame(reader: Any, frame: int, onward: bool = False) -> Any:
    """Move a reader to a frame; if it was reading `onward`, without a needless seek."""
    try:
        return reader.next() if onward and reader.ts.frame == frame - 1 else reader[frame]
    except READ_ERRORS as error:
        cause = str(error) or "the file ends or is damaged there"
        raise ValueError(f"Frame {frame} of {reader.filename} cannot be read: {cause}") from error


def read_portions(
    portions: Sequence[Portion], frames: Indices, atoms: Indices, first: int = 0
) -> Iterator[Block]:
    """Yield the blocks of consecutive portions; `first` analysed frames come before them."""
    done = 0
    for portion in portions:
        for positions, boxes in portion.read(atoms):
            yield Block(positions, boxes, atoms, frames[done : done + len(positions)], first + done)
            done += len(positions)
