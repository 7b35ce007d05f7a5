"""Chunks of an MDTraj trajectory that can be read only once, as from `mdtraj.iterload`."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import Any
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import NDArray

from ..blocks import NM_TO_ANGSTROM, Block, Indices
from ..time.choosing import ChosenFrames, FrameRange, choose_from_files
from ..time.recorded import RecordedTimes
from . import from_mdtraj
from .direct import ArrayPortion, Portion

_NAME = "The MDTraj stream"
_STREAMS: WeakValueDictionary[int, Stream] = WeakValueDictionary()


class Stream:
    """An iterator of `mdtraj.Trajectory` chunks. Its times are known only after it is read."""

    def __init__(self, chunks: Iterator[Any]) -> None:
        self.first_chunk: Any = next(chunks, None)
        if self.first_chunk is None:
            raise ValueError("The stream holds no frames; an iterator can be used only once.")
        self._check(self.first_chunk)
        # It is kept for life, so that its id is not given to another.
        self._iterator = chunks
        self._rest: Iterator[Any] | None = chunks
        self._times: list[NDArray[Any]] = []

    @classmethod
    def of(cls, chunks: Iterator[Any]) -> Stream:
        """Return the one stream of an iterator, so that analyses take no chunks from each other."""
        return _STREAMS.get(id(chunks)) or _STREAMS.setdefault(id(chunks), cls(chunks))

    def _check(self, chunk: Any) -> None:
        if not from_mdtraj.is_mdtraj(chunk):
            raise TypeError(f"A stream must yield mdtraj.Trajectory, not {type(chunk).__name__}.")
        if chunk.n_atoms != self.first_chunk.n_atoms:
            raise ValueError("The chunks of the stream differ in their number of atoms.")

    def _chunks(self) -> Iterator[Any]:
        if self._rest is None:
            raise ValueError("The stream was already read; call mdtraj.iterload again.")
        rest, self._rest = self._rest, None
        for chunk in chain([self.first_chunk], rest):
            self._check(chunk)
            self._times.append(chunk.time)
            yield chunk

    def blocks(self, wanted: FrameRange, atoms: Indices) -> Iterator[Block]:
        """Yield the wanted frames of `atoms`."""
        start, stop, step = _frame_numbers(wanted)
        seen = done = 0
        for chunk in self._chunks():
            frames = seen + np.arange(chunk.n_frames)
            frames = frames[(frames >= start) & (frames < stop) & ((frames - start) % step == 0)]
            portion = from_mdtraj.portion_of(chunk).take(frames - seen, atoms)
            for positions, boxes in portion.read(atoms):
                yield Block(positions, boxes, atoms, frames[: len(positions)], done)
                frames, done = frames[len(positions) :], done + len(positions)
            seen += chunk.n_frames
            if seen >= stop:
                return

    def choose_frames(
        self, wanted: FrameRange, dt: float | None, replicas: bool | None
    ) -> tuple[ChosenFrames, Indices]:
        """Return the frames to analyse, and their places among those that were read."""
        recorded = self._recorded_times()
        n_frames = len(recorded.values)
        start, stop, step = _frame_numbers(wanted)
        chosen = choose_from_files([recorded], [0, n_frames], wanted, dt=dt, replicas=replicas)
        read = np.arange(start, min(stop, n_frames), step)
        if not np.isin(chosen.frames, read).all():
            raise ValueError(
                "A restart repeated frames in the stream, which puts the step out of line. "
                "Use step=1, or open the file as an MDAnalysis Universe."
            )
        return chosen, np.searchsorted(read, chosen.frames)

    def _recorded_times(self) -> RecordedTimes:
        return from_mdtraj.recorded_times_of(np.concatenate(self._times), _NAME)

    def spool(self, atoms: Indices) -> tuple[Portion, RecordedTimes]:
        """Read everything, and keep `atoms` in a temporary file that vanishes with the result."""
        dimensions = []
        with tempfile.TemporaryFile() as file:
            for chunk in self._chunks():
                file.write(chunk.xyz.take(atoms, axis=1).tobytes())
                dimensions.append(from_mdtraj.dimensions_of(chunk))
            file.flush()
            recorded = self._recorded_times()
            shape = (len(recorded.values), len(atoms), 3)
            coordinates = np.memmap(file, dtype=np.float32, mode="r", shape=shape)
        frames = np.arange(len(coordinates))
        portion = ArrayPortion(coordinates, np.concatenate(dimensions), NM_TO_ANGSTROM, frames)
        return replace(portion, atoms=atoms), recorded


def _frame_numbers(wanted: FrameRange) -> tuple[int, int, int]:
    numbers = []
    for value, default in ((wanted.start, 0), (wanted.stop, 2**62), (wanted.step, 1)):
        if isinstance(value, str) or (value is not None and value < 0):
            raise ValueError(
                f"A stream takes start, stop and step as frame numbers from 0, not {value!r}."
            )
        numbers.append(default if value is None else value)
    return numbers[0], numbers[1], numbers[2]
