"""What each kind of trajectory file says about time, found without reading its coordinates."""

from __future__ import annotations

import os
import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from MDAnalysis.coordinates.core import reader as open_reader
from MDAnalysis.coordinates.DCD import DCDReader
from MDAnalysis.coordinates.LAMMPS import DumpReader
from MDAnalysis.coordinates.memory import MemoryReader
from MDAnalysis.coordinates.XDR import XDRBaseReader
from MDAnalysis.coordinates.XTC import XTCReader
from MDAnalysis.coordinates.XYZ import XYZReader
from MDAnalysis.lib.formats.libdcd import DCDFile
from numpy.typing import NDArray

from .. import internals
from ..readers.direct import is_on_disk
from ..readers.xtc import XTCPortion
from .regularity import JITTER, measure_regularity

#: What MDAnalysis's readers raise on a frame that they cannot parse.
READ_ERRORS = (OSError, EOFError, ValueError, IndexError, StopIteration, TypeError)

_PS_PER_AKMA = 4.888821e-2


@dataclass(frozen=True)
class RecordedTimes:
    """The times that one file holds, as it holds them.

    Attributes
    ----------
    name : str
        The file's name, for messages.
    values : ndarray
        One time for each whole frame.
    in_ps : bool
        Whether the values are in ps, rather than frame or step numbers.
    stated_dt : float or None
        The spacing in ps that the user gave to the reader.
    interpolated : bool
        Whether only a few times were read, and the rest filled in.
    cut_off : bool
        Whether a broken last frame was left out.
    joins_lost : bool
        Whether these are frames in memory from several files, or from one with breaks.
    """

    name: str
    values: NDArray[Any]
    in_ps: bool = True
    stated_dt: float | None = None
    cut_off: bool = False
    interpolated: bool = False
    joins_lost: bool = False


def read_recorded_times(reader: Any) -> RecordedTimes:
    """Return the times of a single-file MDAnalysis reader. This may move the reader."""
    name = os.path.basename(str(reader.filename)) if reader.filename else "the trajectory"
    with warnings.catch_warnings():
        # Readers warn of a missing dt and of failed seeks; both get our own words.
        warnings.simplefilter("ignore")
        if isinstance(reader, MemoryReader):
            return _memory_times(reader, name)
        if isinstance(reader, DCDReader):
            return _dcd_times(reader, name)
        stated = internals.given_dt(reader)
        if isinstance(reader, XTCReader) and is_on_disk(reader):
            times, cut_off = XTCPortion.of_reader(reader).times()
            return RecordedTimes(name, times, True, stated, cut_off)
        return _probed_times(reader, name, stated)


def _dcd_times(reader: Any, name: str) -> RecordedTimes:
    dt = float(reader.ts.dt)
    with DCDFile(reader.filename) as file:
        header, cut_off = file.header, internals.dcd_is_cut_off(file)
    from_header = np.isclose(dt, header["delta"] * header["nsavc"] * _PS_PER_AKMA, rtol=1e-4)
    remarks = str(header["remarks"]).lower()
    # VMD, MDTraj and cpptraj write a placeholder, and LAMMPS a step in units that it leaves out.
    placeholder = header["delta"] == 1 and header["nsavc"] == 1
    in_ps = not (from_header and (placeholder or "cpptraj" in remarks or "lammps" in remarks))
    first = header["istart"] / max(header["nsavc"], 1)
    values = (first + np.arange(reader.n_frames)) * dt
    return RecordedTimes(name, values, in_ps, cut_off=cut_off)


def _memory_times(reader: Any, name: str) -> RecordedTimes:
    dt, n_frames = reader.ts.dt, reader.n_frames
    # A MemoryReader that was given no dt has the integer 1.
    in_memory = RecordedTimes(
        name, np.arange(n_frames) * float(dt), not (isinstance(dt, int) and dt == 1)
    )
    if not is_on_disk(reader):
        return in_memory
    # transfer_to_memory() keeps only the file's first step, however coarse or made up that is.
    try:
        with open_reader(reader.filename, n_atoms=reader.n_atoms) as source:
            first_step = float(source.ts.dt)
            on_disk = read_recorded_times(source)
    except READ_ERRORS:
        return in_memory
    stride = dt / first_step if first_step > 0 else 0.0
    if stride < 0.999 or abs(stride - round(stride)) > 1e-4 * stride:
        return in_memory
    thinned = on_disk.values[:: round(stride)]
    if len(thinned) == n_frames:
        return replace(on_disk, values=thinned, cut_off=False, interpolated=False)
    regularity = measure_regularity(on_disk.values)
    values = np.arange(n_frames) * regularity.step * round(stride)
    lost = n_frames > len(thinned) or len(regularity.breaks) > 0
    return RecordedTimes(name, values, on_disk.in_ps, joins_lost=lost)


def _probed_times(reader: Any, name: str, stated: float | None) -> RecordedTimes:
    n_frames, cut_off = reader.n_frames, False
    try:
        reader[n_frames - 1]
        # These readers count only the frames that have all their lines.
        if isinstance(reader, XYZReader | DumpReader):
            file = reader.xyzfile if isinstance(reader, XYZReader) else internals.dump_file(reader)
            cut_off = file is not None and bool(file.read(4096).strip())
    except READ_ERRORS:
        n_frames, cut_off = n_frames - 1, True
    timestep = reader[0]
    if "time" not in timestep.data or (stated and isinstance(reader, XDRBaseReader)):
        dt = timestep.data.get("dt")
        values = np.arange(n_frames) * float(dt if dt is not None else 1)
        return RecordedTimes(name, values, dt is not None, stated, cut_off)

    def times_of(frames: Any) -> NDArray[Any]:
        values = np.array([reader[frame].time for frame in frames], dtype=np.float64)
        single = values.astype(np.float32)
        return single if (single == values).all() else values

    # If a few frames lie on a line the rest are taken to, which the pass then checks.
    probes = np.unique(np.r_[0, min(1, n_frames - 1), np.linspace(0, n_frames - 1, 5)].astype(int))
    probed = times_of(probes.tolist())
    line = np.linspace(float(probed[0]), float(probed[-1]), n_frames)
    step = (line[-1] - line[0]) / max(n_frames - 1, 1)
    even = (np.abs(line[probes] - probed) <= JITTER * step).all()
    if even and n_frames > 2 and step > 0:
        even = abs(line[-1] - line[0] - (n_frames - 1) * float(probed[1] - probed[0])) < step / 2
    values = line.astype(probed.dtype) if even else times_of(range(n_frames))
    # A LAMMPS dump counts steps, and the dt given to its reader is the length of one step.
    if isinstance(reader, DumpReader):
        return RecordedTimes(name, values, stated is not None, None, cut_off, bool(even))
    return RecordedTimes(name, values, True, stated, cut_off, bool(even))
