"""What each kind of trajectory file says about time, found without reading its coordinates."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from MDAnalysis.coordinates.DCD import DCDReader
from MDAnalysis.coordinates.LAMMPS import DumpReader
from MDAnalysis.coordinates.XDR import XDRBaseReader
from MDAnalysis.lib.formats.libdcd import DCDFile
from numpy.typing import NDArray

from .. import internals
from ..blocks import Indices
from ..files import READ_ERRORS, TrajectoryFile
from ..formats.binary import DCDHeader
from ..formats.stated import Stated
from ..readers.direct import is_on_disk, xdr_portion
from ..readers.xdr import XDRPortion
from .regularity import JITTER, measure_regularity

_PS_PER_AKMA = 4.888821e-2
# The unit of a DCD file's step in ps, by a word in its title. These write a placeholder, or like
# LAMMPS a step in a unit that they leave out.
_DCD_STEP_UNITS = {"cp2k": 1e-3, "cpptraj": np.nan, "lammps": np.nan, "by loos": np.nan}
# No simulation saves frames closer together than this, in ps, or further apart.
_CLOSEST, _FURTHEST = 1e-5, 1e9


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
    cut_off : bool
        Whether a broken last frame was left out.
    interpolated : bool
        Whether only a few times were read, and the rest filled in.
    joins_lost : bool
        Whether these are frames in memory from several files, or from one with breaks.
    has_positions : ndarray of bool or None
        Which of the file's frames hold coordinates, if not all. Only those are in `values`.
    grown : bool
        Whether frames were written after the file was opened.
    damage : str or None
        What to say, if damage hides the frames after these.
    """

    name: str
    values: NDArray[Any]
    in_ps: bool = True
    stated_dt: float | None = None
    cut_off: bool = False
    interpolated: bool = False
    joins_lost: bool = False
    has_positions: NDArray[np.bool_] | None = None
    grown: bool = False
    damage: str | None = None

    @property
    def frames(self) -> Indices:
        """The number in the file of each frame in `values`."""
        if self.has_positions is None:
            return np.arange(len(self.values))
        return np.flatnonzero(self.has_positions)

    @property
    def passed_over(self) -> int:
        """How many frames hold no coordinates."""
        return 0 if self.has_positions is None else len(self.has_positions) - len(self.values)

    @property
    def warning(self) -> str | None:
        """What to say of frames at the end that are left out."""
        if self.grown:
            return (
                f"{self.name} is still being written: the {len(self.values)} frames that it had "
                "when it was opened are used."
            )
        if self.cut_off:
            return (
                f"The last frame of {self.name} is cut off, as by a job that crashed or is still "
                f"running; the {len(self.values)} frames before it are used."
            )
        return None

    def first(self, count: int) -> RecordedTimes:
        """Keep only the file's first frames."""
        flags = None if self.has_positions is None else self.has_positions[:count]
        values = self.values[: count if flags is None else flags.sum()]
        return replace(self, values=values, has_positions=flags)


def read_recorded_times(file: TrajectoryFile) -> RecordedTimes:
    """Return the times of one file. This may move its reader."""
    if file.stated.refusal:
        raise ValueError(f"{file.name} {file.stated.refusal}")
    # Readers warn of a missing dt and of failed seeks; both get our own words.
    with warnings.catch_warnings(action="ignore"):
        if file.in_memory:
            return _memory_times(file)
        recorded = _file_times(file.reader, file.name, file.stated)
        if len(recorded.values):
            file.check_identity(int(recorded.frames[-1]))
    # A continuous chain has dropped the ends of its files.
    return recorded.first(file.stop - file.first)


def _file_times(reader: Any, name: str, stated: Stated) -> RecordedTimes:
    given = internals.given_dt(reader)
    if isinstance(reader, DCDReader):
        recorded = _dcd_times(reader, name)
    elif (portion := xdr_portion(reader)) is not None:
        recorded = _xdr_times(portion, name, given)
    elif stated.times is not None and isinstance(reader, DumpReader):
        # A LAMMPS dump counts steps, and the dt given to its reader is the length of one step.
        recorded = RecordedTimes(
            name, stated.times * (given or 1), bool(given), None, stated.cut_off
        )
    else:
        recorded = _probed_times(reader, name, given)
        recorded = replace(recorded, cut_off=recorded.cut_off or stated.cut_off)
        if stated.times is None or len(stated.times) < len(recorded.values):
            return recorded
        values = stated.times[: len(recorded.values)]
        recorded = RecordedTimes(name, values, stated.in_ps, given, recorded.cut_off)
    offset = reader.ts.data.get("time_offset", 0) if recorded.in_ps else 0
    return replace(recorded, values=recorded.values + offset) if offset else recorded


def _xdr_times(portion: XDRPortion, name: str, given: float | None) -> RecordedTimes:
    times, has_positions, ending, end = portion.contents()
    damage = (
        f"{name} is damaged in its frame {len(times)}, at byte {end:,}, and more frames follow; "
        "or it was replaced after it was opened."
    )
    return RecordedTimes(
        name,
        times[has_positions],
        stated_dt=given,
        cut_off=ending == "cut off",
        has_positions=None if has_positions.all() else has_positions,
        grown=ending == "grown",
        damage=damage if ending == "damaged" else None,
    )


def _dcd_times(reader: Any, name: str) -> RecordedTimes:
    if not is_on_disk(reader):
        raise ValueError(
            f"{reader.filename} was moved after it was opened, or the working directory has "
            "changed. Open the Universe again, by a full path."
        )
    with DCDFile(reader.filename) as file:
        header, cut_off, n_frames = file.header, internals.dcd_is_cut_off(file), len(file)
    dt, interval, in_ps = float(reader.ts.dt), max(header["nsavc"], 1), True
    if np.isclose(dt, header["delta"] * interval * _PS_PER_AKMA, 1e-4, 0, equal_nan=True):
        # The user gave no dt, nor the unit of the step.
        title, delta = str(header["remarks"]).lower(), DCDHeader.of_file(reader.filename).delta
        unit = next((u for word, u in _DCD_STEP_UNITS.items() if word in title), _PS_PER_AKMA)
        dt = delta * interval * unit
        # VMD and MDTraj write a step of 1 for every frame.
        placeholder = delta == 1 and interval == 1 and unit == _PS_PER_AKMA
        in_ps = _CLOSEST < dt < _FURTHEST and not placeholder
    values = (header["istart"] / interval + np.arange(reader.n_frames)) * (dt if in_ps else 1.0)
    return RecordedTimes(name, values, in_ps, cut_off=cut_off, grown=n_frames > reader.n_frames)


def _memory_times(file: TrajectoryFile) -> RecordedTimes:
    name, dt, n_frames = file.name, file.reader.ts.dt, file.reader.n_frames
    # A MemoryReader that was given no dt has the integer 1.
    in_ps = not (isinstance(dt, int) and dt == 1)
    in_memory = RecordedTimes(name, np.arange(n_frames) * float(dt), in_ps)
    # transfer_to_memory() keeps only the file's first step, however coarse or made up that is.
    try:
        with file.reopened() as source:
            if source is None:
                return in_memory
            first_step, is_dump = float(source.ts.dt), isinstance(source, DumpReader)
            on_disk = _file_times(source, name, file.stated)
            is_whole = n_frames == source.n_frames == len(on_disk.values) and np.array_equal(
                source[-1].positions, file.reader.timeseries(order="fac")[-1]
            )
    except READ_ERRORS:
        return in_memory
    if is_dump:
        # Its dt is the length of one step, times the stride.
        if len(on_disk.values) == n_frames:
            return RecordedTimes(name, on_disk.values * dt, dt != 1)
        return replace(in_memory, in_ps=False)
    # MDAnalysis's garbled step of a DCD file may be 0, or not a number.
    stride = dt / first_step if first_step > 0 else float(dt == first_step or np.isnan(dt))
    if stride < 0.999 or abs(stride - round(stride)) > 1e-4 * stride:
        return in_memory
    if is_whole and round(stride) > 1:
        # No frame was skipped, so the Universe was given this dt.
        return in_memory
    thinned = on_disk.values[:: round(stride)]
    if len(thinned) == n_frames:
        return RecordedTimes(name, thinned, on_disk.in_ps)
    regularity = measure_regularity(on_disk.values)
    values = np.arange(n_frames) * regularity.step * round(stride)
    lost = n_frames > len(thinned) or len(regularity.breaks) > 0
    return RecordedTimes(name, values, on_disk.in_ps, joins_lost=lost)


def _probed_times(reader: Any, name: str, given: float | None) -> RecordedTimes:
    n_frames, cut_off = reader.n_frames, False
    try:
        reader[n_frames - 1]
    except READ_ERRORS:
        n_frames, cut_off = n_frames - 1, True
    timestep = reader[0]
    if "time" not in timestep.data or (given and isinstance(reader, XDRBaseReader)):
        dt = timestep.data.get("dt")
        values = np.arange(n_frames) * float(dt if dt is not None else 1)
        return RecordedTimes(name, values, dt is not None, given, cut_off)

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
        return RecordedTimes(name, values, given is not None, None, cut_off, bool(even))
    # Only H5MD and TNG leave a time in another unit, or in none, without convert_units.
    in_ps = getattr(reader, "convert_units", True) or reader.units.get("time") == "ps"
    return RecordedTimes(name, values, in_ps, given, cut_off, bool(even))
