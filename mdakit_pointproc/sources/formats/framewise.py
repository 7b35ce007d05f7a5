"""Readers for text files in which MDAnalysis can parse each frame, but cannot find them."""

from __future__ import annotations

import io
import warnings
from typing import Any

from MDAnalysis.coordinates.base import ReaderBase
from MDAnalysis.coordinates.core import get_reader_for
from MDAnalysis.lib.util import NamedStream, anyopen, store_init_arguments

from . import text


class FramewiseReader(ReaderBase):  # type: ignore[misc]
    """Hands each frame to MDAnalysis's reader of the format, as if it were a file of its own.

    Attributes
    ----------
    stated : Stated
        What the file states, with the bytes at which its frames lie.
    """

    #: MDAnalysis's name of the format. A class attribute `format` would replace its own reader.
    frame_format: str
    look_up: Any
    units = {"time": "ps", "length": "Angstrom"}  # noqa: RUF012

    @store_init_arguments  # type: ignore[untyped-decorator]
    def __init__(self, filename: str, **options: Any) -> None:
        super().__init__(filename, **options)
        self.format, self.stated = self.frame_format, type(self).look_up(self.filename)
        self._file, self.n_frames = anyopen(self.filename, "rb"), len(self.stated.spans)
        self.n_atoms = self._parse(0).n_atoms
        self.ts = self._Timestep(self.n_atoms, **self._ts_kwargs)
        self._read_frame(0)

    def frame_as_file(self, frame: int) -> Any:
        """Return the text of one frame, in the form that the format's reader and parser take."""
        start, stop = self.stated.spans[frame]
        self._file.seek(start)
        frame_text = self._file.read(stop - start).decode(errors="replace")
        return NamedStream(io.StringIO(frame_text), f"frame {frame}")

    def _parse(self, frame: int, **options: Any) -> Any:
        stream = self.frame_as_file(frame)
        with (
            warnings.catch_warnings(action="ignore"),
            get_reader_for(stream, format=self.frame_format)(stream, **options) as reader,
        ):
            return reader.ts

    def _read_frame(self, frame: int) -> Any:
        parsed, scale = self._parse(frame, n_atoms=self.n_atoms), self.stated.angstroms
        if parsed.n_atoms != self.n_atoms:
            raise ValueError(f"it has {parsed.n_atoms:,} atoms, and frame 0 has {self.n_atoms:,}.")
        box = parsed.dimensions
        self.ts.frame, self.ts.positions = frame, scale * parsed.positions
        self.ts.dimensions = None if box is None else box * [scale, scale, scale, 1, 1, 1]
        if self.stated.in_ps:
            self.ts.data["time"] = float(self.stated.times[frame])
        return self.ts

    def _read_next_timestep(self, ts: Any = None) -> Any:
        if self.ts.frame + 1 >= self.n_frames:
            raise EOFError
        return self._read_frame(self.ts.frame + 1)

    def _reopen(self) -> None:
        self.ts.frame = -1

    def close(self) -> None:
        """Close the file."""
        if hasattr(self, "_file"):
            self._file.close()


class _GROFrames(FramewiseReader):
    frame_format, look_up = "GRO", text.gro


class _PDBFrames(FramewiseReader):
    frame_format, look_up = "PDB", text.pdb


class _DumpFrames(FramewiseReader):
    frame_format, look_up = "LAMMPSDUMP", text.lammps_dump


#: By MDAnalysis's name of the format.
FRAMEWISE_READERS = {each.frame_format: each for each in (_GROFrames, _PDBFrames, _DumpFrames)}
