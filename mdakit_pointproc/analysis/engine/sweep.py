"""One sweep over some frames, for one or more analyses."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from copy import deepcopy
from typing import Any, NamedTuple

import numpy as np
from MDAnalysis.analysis.base import AnalysisBase
from MDAnalysis.analysis.results import Results, ResultsGroup

from ...core.types import Floats
from ...geometry.kernel import Output
from ...geometry.topology.composition import distinct
from ...sources.blocks import Block, Indices
from .collector import Collector, Work
from .parts import Part, replay
from .progress import Progress


class Swept(NamedTuple):
    """What comes back from a part: the kernel's output, and what MDAnalysis expects."""

    output: Output
    results: Results
    frames: Indices | None
    times: Floats | None


class Sweep(AnalysisBase):
    """The half of an analysis that reads. Unless a subclass has hooks, a worker gets no more."""

    results: Any

    def __init__(self, work: Work, universe: Any) -> None:
        super().__init__(None if universe is None else universe.trajectory)
        self._work, self._universe = work, universe
        self._initial_results: Results | None = None
        self._part: Part | None = None
        self._collector: Collector | None = None

    def _prepare(self) -> None:
        """Get ready for the frames of one part."""
        first = 0 if self._part is None else self._part.first
        self._collector = Collector(self._work, self._universe, first)

    def _single_frame(self) -> None:
        """Take the coordinates and the box from `_ts`."""
        collector, frame = self._prepared(), self._ts.frame
        if self._part is not None and collector.count < len(self._part.frames):
            self._part.check_time(collector.count, self._ts)
            frame = self._part.frames[collector.count]
        collector.add_timestep(self._ts, frame)

    def _get_aggregator(self) -> ResultsGroup:
        """Return how to join the keys that a subclass keeps in `results`, after a parallel run."""
        return ResultsGroup(lookup={})

    @property
    def _has_hooks(self) -> bool:
        """Whether a subclass must see the frames."""
        return False

    @property
    def _needs_timesteps(self) -> bool:
        return self._has_hooks or bool(self._work.kernel.functions)

    def _prepared(self) -> Collector:
        if self._collector is None:
            raise ValueError(
                f"{type(self).__name__} was not prepared: _prepare must run before the frames, "
                "and an override of it must call super()._prepare()."
            )
        return self._collector

    def _reset_results(self) -> None:
        """Go back to what `results` held before the first run: a subclass may have set keys."""
        if self._initial_results is None:
            self._initial_results = self.results
        self.results = deepcopy(self._initial_results)

    def _begin(self, part: Part | None) -> None:
        """Turn to a part, or with None to a stream, whose frames are not known yet."""
        self._reset_results()
        self._part, self._collector = part, None
        if part is not None:
            self.frames, self.times, self.n_frames = part.frames, part.times, len(part.frames)
        if part is not None and self._has_hooks:
            self.frames, self.times = part.frames.copy(), part.times.copy()

    def _end(self) -> Swept:
        part, collector = self._part, self._prepared()
        self._part = self._collector = None
        if part is None:
            return Swept(collector.output(), self.results, None, None)
        if collector.count != len(part.frames):
            raise ValueError(
                f"{type(self).__name__} got {collector.count:,} of its {len(part.frames):,} "
                "frames: _single_frame must run once in each, and an override of it must call "
                "super()._single_frame()."
            )
        return Swept(collector.output(), self.results, part.frames, part.times)


def atoms_for(sweeps: Sequence[Sweep]) -> Indices:
    """Return the atoms that blocks must hold."""
    for each in sweeps:
        if each._needs_timesteps:
            return np.arange(len(each._universe.atoms))
    wanted = [each._work.kernel.atoms for each in sweeps]
    return wanted[0] if len(wanted) == 1 else distinct(*wanted)


def sweep(sweeps: Sequence[Sweep], part: Part, progress: Progress = int) -> list[Swept]:
    """Read a part once, and return what each sweep makes of it."""
    if part.portions is not None:
        return sweep_blocks(sweeps, part.blocks(atoms_for(sweeps)), progress, part)
    _start(sweeps, part)
    # Users' code may move the atoms, which the other analyses must not see.
    shielded = [each for each in sweeps[:-1] if each._needs_timesteps]
    for row, timestep in enumerate(part.timesteps(sweeps[0]._universe)):
        unmoved = timestep.copy() if shielded else None
        for each in sweeps:
            each._frame_index, each._ts = row, timestep
            each._single_frame()
            if unmoved is not None and each in shielded:
                timestep.positions, timestep.dimensions = unmoved.positions, unmoved.dimensions
        progress(1)
    return [each._end() for each in sweeps]


def sweep_blocks(
    sweeps: Sequence[Sweep], blocks: Iterable[Block], progress: Progress, part: Part | None = None
) -> list[Swept]:
    """Return what each sweep makes of blocks that a direct reader or a stream has filled."""
    _start(sweeps, part)
    done = 0
    for block in blocks:
        for each in sweeps:
            if not each._needs_timesteps:
                each._prepared().add_block(block)
                continue
            times = None if part is None else part.times[done:]
            for row, timestep in enumerate(replay(block, each._universe, times), done):
                each._frame_index, each._ts = row, timestep
                each._single_frame()
        done += len(block.frames)
        progress(len(block.frames))
    return [each._end() for each in sweeps]


def _start(sweeps: Sequence[Sweep], part: Part | None) -> None:
    for each in sweeps:
        each._begin(part)
        each._prepare()
