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
from .boxes import BoxRule, check_box, check_periodic, settle_box
from .files import READ_ERRORS, TopologyFile, trajectory_files
from .readers import from_mdtraj
from .readers.direct import Portion, direct_portion, xdr_portion
from .readers.stream import Stream
from .readers.xtc import XTCPortion
from .selections import Selection, check_selection, select
from .time.choosing import ChosenFrames, FrameRange, choose_from_files
from .time.recorded import RecordedTimes, read_recorded_times

# Two copies of a frame may have been rounded differently by compression, in Å.
_SAME_FRAME = 0.011


class System:
    """Atoms to select from, and frames to read.

    Parameters
    ----------
    system : Universe, AtomGroup, mdtraj.Trajectory, or a list or iterator of the last
        An AtomGroup limits every selection to its atoms. A list holds the pieces or the
        replicas of a run, and an iterator the chunks of one, as from `mdtraj.iterload`.
    box : array_like, optional
        The box of every frame: one or three lengths in Å, three lengths and three angles, or
        three vectors. Default: what the trajectory states, or else the topology.
    periodic : str, bool or three of them, optional
        The directions with images, such as "xy" or "none". Default: what the files state.

    Attributes
    ----------
    universe : Universe
        The user's own, or one built from MDTraj's topology that holds a single frame.
    atoms : AtomGroup
        What selection strings select from.
    native : bool
        Whether the frames come from `universe`.
    stream : Stream or None
        The frames, if they can be read only once.
    """

    def __init__(self, system: Any, box: Any = None, periodic: Any = None) -> None:
        self._box, self._periodic = check_box(box), check_periodic(periodic)
        self.native = isinstance(system, Universe | AtomGroup)
        self.stream: Stream | None = None
        self._arrays: list[tuple[Portion, RecordedTimes]] = []
        if self.native:
            self.atoms = check_selection(system.atoms, "system")
            if not hasattr(self.atoms.universe, "trajectory"):
                raise ValueError("The Universe has no coordinates: load a trajectory into it.")
        elif isinstance(system, Iterator):
            self.stream = Stream.of(system)
            self.atoms = from_mdtraj.universe_of(self.stream.first_chunk).atoms
        else:
            self.atoms = self._adopt(system if isinstance(system, list | tuple) else [system])
        self.universe = self.atoms.universe
        self._files = trajectory_files(self._readers, self.first_frames) if self.native else []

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
    def _first_as_read(self) -> Block:
        atoms = np.arange(len(self.universe.atoms))
        if not self.native:
            positions, box = snapshot(self.universe.trajectory.ts)
            return Block(positions[None], box[None], atoms, np.array([0]))
        return next(self._blocks(np.array([self._with_positions(0)]), atoms))

    @cached_property
    def box_rule(self) -> BoxRule:
        """What gives blocks their boxes, unless they come from `blocks`, which has applied it."""
        for file in self._files:
            if file.stated.refusal and file.stop > 1:
                raise ValueError(f"{file.name} {file.stated.refusal}")
        topology = TopologyFile.of(self.universe)
        return settle_box(self._box, self._periodic, self._first_as_read, self._files, topology)

    @cached_property
    def first_block(self) -> Block:
        """All atoms in the first frame."""
        return self.box_rule.apply(self._first_as_read)

    @property
    def first_frame(self) -> tuple[Positions, Boxes]:
        """All coordinates and the box of frame 0, from which molecules' shapes are learnt."""
        return self.first_block.positions[0], self.first_block.boxes[0]

    @property
    def assumed_box(self) -> str:
        """A sentence that says which box the first frame has, and where it comes from."""
        return self.box_rule.describe(self.first_block)

    def frame(self, number: int) -> tuple[Positions, Boxes]:
        """Return all coordinates and the box of one frame, or of the nearest that has them."""
        n_frames = self.n_frames
        if self.stream is not None:
            raise ValueError("A stream cannot jump to a frame; pass a structure as the reference.")
        if not -n_frames <= number < n_frames:
            raise ValueError(f"There is no frame {number}: the trajectory has {n_frames} frames.")
        frames = np.array([self._with_positions(number % n_frames)])
        block = next(self.blocks(frames, np.arange(len(self.universe.atoms))))
        return block.positions[0], block.boxes[0]

    def _with_positions(self, frame: int) -> int:
        """Return the nearest frame of the same file that holds coordinates."""
        file = next((each for each in self._files if each.first <= frame < each.stop), None)
        portion = None if file is None else xdr_portion(file.reader)
        if file is None or portion is None or portion.holds_positions(frame - file.first):
            return frame
        flags = portion.contents().has_positions[: file.stop - file.first]
        if not len(frames := file.first + np.flatnonzero(flags)):
            raise ValueError(f"{file.name} holds no coordinates, only velocities or forces.")
        return int(frames[np.abs(frames - frame).argmin()])

    def choose_frames(
        self, wanted: FrameRange, dt: float | None, replicas: bool | None
    ) -> ChosenFrames:
        """Decide which frames are analysed, and how they lie in time."""
        if self._files and self._files[0].reader is not self._readers[0]:
            self._follow_new_trajectory()
        with self.keeping_frame():
            files = [*map(read_recorded_times, self._files), *(times for _, times in self._arrays)]
        joins = [] if replicas else self._repeated_joins(files)
        chosen = choose_from_files(
            files, self.first_frames, wanted, dt=dt, replicas=replicas, repeated_joins=joins
        )
        doubts = [f"{file.name} {file.stated.note}" for file in self._files if file.stated.note]
        return replace(chosen, notes=(*chosen.notes, *doubts[:1], *self.box_rule.notes))

    def _follow_new_trajectory(self) -> None:
        """Go on with a trajectory that was loaded later, unless the rule for the box differs."""
        later = System(self.atoms, self._box, self._periodic)
        rules = self.box_rule, later.box_rule
        as_read = all(not rule.repairs and rule.fallback is None for rule in rules)
        if rules[0].periodic != rules[1].periodic or not (as_read or self._box is not None):
            raise ValueError(
                "Another trajectory was loaded into the Universe after the analysis was made. "
                "Make the analysis again."
            )
        self._files = later._files

    def _repeated_joins(self, files: Sequence[RecordedTimes]) -> list[int]:
        """Return the files whose first frame is a copy of the last frame of the file before."""
        starts, joins, atoms = self.first_frames, [], np.arange(len(self.universe.atoms))

        def equal(*frames: int) -> bool:
            one, other = (next(self._blocks(np.array([each]), atoms)).positions for each in frames)
            return bool(np.abs(one - other).max() <= _SAME_FRAME)

        ends = [
            start + np.union1d(file.frames[:1], file.frames[-2:])
            for start, file in zip(starts, files, strict=False)
        ]
        for file, (before, after) in enumerate(pairwise(ends), start=1):
            if len(before) and len(after) and equal(before[-1], after[0]):
                # Where nothing moves anyway, equal frames prove nothing.
                earlier = np.concatenate(ends[:file])[-2:]
                if len(earlier) < 2 or not equal(*earlier):
                    joins.append(file)
        return joins

    def portions(self, frames: Indices, atoms: Indices) -> list[Portion] | None:
        """Return rising `frames` as portions to read directly, or None if they cannot be."""
        if isinstance(chain := self.universe.trajectory, ChainReader) and chain.transformations:
            return None
        portions = []
        for file, own_frames in self._by_file(frames):
            whole = direct_portion(self._readers[file]) if self.native else self._arrays[file][0]
            if whole is None:
                return None
            portions.append(whole.take(own_frames, atoms))
        return portions

    def unchecked(self, frames: Indices) -> list[XTCPortion]:
        """Return what to `verify` before MDAnalysis reads `frames`: damage in XTC can crash it."""
        if not self.native:
            return []
        found = ((xdr_portion(self._readers[file]), own) for file, own in self._by_file(frames))
        return [each.take(own, own[:0]) for each, own in found if isinstance(each, XTCPortion)]

    def _by_file(self, frames: Indices) -> Iterator[tuple[int, Indices]]:
        """Yield the files that hold some of rising `frames`, and the frames' numbers in them."""
        starts = self.first_frames
        edges = np.searchsorted(frames, starts)
        for file in np.flatnonzero(np.diff(edges)).tolist():
            yield file, frames[edges[file] : edges[file + 1]] - starts[file]

    def blocks(self, frames: Indices, atoms: Indices) -> Iterator[Block]:
        """Yield `atoms` in a few rising `frames`, by whichever reader can."""
        return map(self.box_rule.apply, self._blocks(frames, atoms))

    def _blocks(self, frames: Indices, atoms: Indices) -> Iterator[Block]:
        if (portions := self.portions(frames, atoms)) is not None:
            yield from read_portions(portions, frames, atoms)
            return
        for portion in self.unchecked(frames):
            portion.verify()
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
