"""The files behind a Universe, and what they state beyond what its readers pass on."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property
from typing import Any

import numpy as np
from MDAnalysis.coordinates.core import reader as open_reader
from MDAnalysis.coordinates.memory import MemoryReader
from MDAnalysis.units import get_conversion_factor

from . import internals
from .blocks import Boxes, box_vectors, dimensions_of
from .formats.recognise import recognise
from .formats.stated import Stated
from .formats.survey import reader_for, survey, survey_file
from .readers.direct import file_portion, is_on_disk

#: What MDAnalysis's readers raise on a frame that they cannot parse.
READ_ERRORS = (OSError, EOFError, ValueError, IndexError, StopIteration, TypeError)
# Topologies that hold a simulation's box, which their MDAnalysis reader gets right.
_WITH_BOX = ("GRO", "TPR", "DATA", "TXYZ", "ARC", "LAMMPSDUMP")


class TrajectoryFile:
    """One file of a trajectory, or the frames in memory.

    Attributes
    ----------
    reader
        MDAnalysis's reader of this file alone.
    name : str
        For messages.
    first, stop : int
        The numbers of its frames in the whole trajectory.
    path : str or None
        The file, if it can be opened by name. Frames in memory may have come from it.
    """

    def __init__(self, reader: Any, name: str, first: int, stop: int) -> None:
        self.reader, self.name, self.first, self.stop = reader, name, first, stop
        self.path = os.path.abspath(reader.filename) if is_on_disk(reader) else None
        self.in_memory = isinstance(reader, MemoryReader)
        unit = None if getattr(reader, "convert_units", True) else reader.units.get("length")
        if unit and get_conversion_factor("length", unit, "Angstrom") != 1:
            raise ValueError(
                f"{name} was opened with convert_units=False, so its lengths are in {unit}. Open "
                "it without that option: all lengths here are in Å."
            )

    @contextmanager
    def reopened(self) -> Iterator[Any]:
        """Open the file anew, without the user's changes; yield None if that cannot be done."""
        with warnings.catch_warnings(action="ignore"):
            reader, options = None, {"n_atoms": self.reader.n_atoms}
            options["convert_units"] = getattr(self.reader, "convert_units", True)
            if self.path:
                format = type(self.reader)
                if self.in_memory:
                    format = reader_for(self.path, recognise(self.path))
                with suppress(*READ_ERRORS):
                    reader = open_reader(self.path, format=format, **options)
            try:
                yield reader
            finally:
                if reader is not None:
                    reader.close()

    @cached_property
    def stated(self) -> Stated:
        """What the file states and the reader drops or gets wrong."""
        if not self.in_memory:
            return survey(self.reader) if self.path else Stated()
        with self.reopened() as reader:
            return Stated() if reader is None else survey(reader)

    @property
    def has_box(self) -> bool:
        """Whether the reader gives a box, or the file states one."""
        return self.reader.ts.dimensions is not None or self.stated.boxes is not None

    def was_given(self, box: Boxes) -> bool:
        """Say whether `box`, as it was read in the first frame, is the user's own doing."""
        with self.reopened() as reader:
            if reader is None:
                return False
            # The frames in memory may be any of the file's.
            frames = reader if self.in_memory else [reader.ts]
            boxes = (box_vectors(dimensions_of(timestep)[None])[0] for timestep in frames)
            return not any(np.allclose(own, box, atol=1e-2, equal_nan=True) for own in boxes)

    def stated_boxes(self) -> Boxes:
        """Return the stated box of each of the reader's frames, or one for all."""
        boxes = self.stated.boxes
        assert boxes is not None
        if (boxes == boxes[0]).all():
            return boxes[:1]
        if not self.in_memory or len(boxes) == self.reader.n_frames:
            return boxes

        def mark(positions: Any, dimensions: Any) -> bytes:
            return (dimensions if dimensions.any() else positions[0]).tobytes()

        with self.reopened() as reader:
            rows = {mark(ts.positions, dimensions_of(ts)): ts.frame for ts in reader}
        kept = zip(self.reader.timeseries(order="fac"), self.reader.dimensions_array, strict=True)
        try:
            return boxes[[rows[mark(*frame)] for frame in kept]]
        except KeyError:
            raise ValueError(
                f"MDAnalysis misreads the boxes of {self.name}, and which of its frames are in "
                "memory is lost. Read them from the file."
            ) from None

    def check_identity(self, frame: int) -> None:
        """Refuse a name that leads to another file than the reader has open. This moves it.

        Workers, and our own readers, open the file by its name. `frame` is a whole one.
        """
        if not is_on_disk(self.reader) or self.in_memory:
            return
        named = os.stat(self.reader.filename)
        held = [os.fstat(each) for each in internals.open_descriptors(self.reader)]
        same = not held or any(os.path.samestat(named, each) for each in held)
        if (portion := file_portion(self.reader)) is not None:
            atoms = np.unique(np.linspace(0, self.reader.n_atoms - 1, 16).astype(np.int64))
            try:
                ours = next(portion.take(np.array([frame]), atoms).read(atoms))[0][0]
            except ValueError:
                # The pass names the damage, if it gets there.
                return
            except READ_ERRORS:
                same = False
            else:
                theirs = internals.untransformed_positions(self.reader, frame)
                same = theirs is None or np.allclose(ours, theirs[atoms], atol=1e-3, equal_nan=True)
        if not same:
            raise ValueError(
                f"{self.reader.filename} is not the file that the Universe opened: it was "
                "replaced, or the working directory has changed. Open it again, by a full path."
            )


def trajectory_files(readers: Sequence[Any], first_frames: Sequence[int]) -> list[TrajectoryFile]:
    """Return the file of each reader, named by as little of its path as tells them apart."""
    paths = [os.path.abspath(str(each.filename)) if each.filename else "" for each in readers]
    names = [os.path.basename(path) for path in paths]
    if all(paths) and len(set(map(os.path.dirname, paths))) > 1:
        with suppress(ValueError):
            shared = os.path.commonpath(paths)
            names = [os.path.relpath(path, shared) for path in paths]
    rows = zip(readers, names, first_frames, first_frames[1:], strict=False)
    return [TrajectoryFile(each, name or "the trajectory", *span) for each, name, *span in rows]


class TopologyFile:
    """The file that a Universe's topology came from. It is read only when asked."""

    def __init__(self, path: str, n_atoms: int) -> None:
        self.path, self.name, self._n_atoms = path, os.path.basename(path), n_atoms

    @classmethod
    def of(cls, universe: Any) -> TopologyFile | None:
        """Return it, if there is one on disk."""
        path = (
            os.fspath(universe.filename) if isinstance(universe.filename, str | os.PathLike) else ""
        )
        return cls(path, len(universe.atoms)) if os.path.isfile(path) else None

    @cached_property
    def format(self) -> str:
        """MDAnalysis's name for its format."""
        return recognise(self.path)

    @cached_property
    def stated(self) -> Stated:
        """What it states and MDAnalysis drops."""
        return survey_file(self.path, self.format)

    def box(self) -> Boxes | None:
        """Return the vectors of its box, unless it has none or that of a crystal."""
        box = None if self.stated.boxes is None else self.stated.boxes[0]
        if box is None and self.format in _WITH_BOX:
            format = reader_for(self.path, self.format)
            with (
                suppress(*READ_ERRORS),
                warnings.catch_warnings(action="ignore"),
                open_reader(self.path, format=format, n_atoms=self._n_atoms) as reader,
            ):
                box = box_vectors(dimensions_of(reader.ts)[None])[0]
        return box if box is not None and box.any() and np.isfinite(box).all() else None
