"""Which frames an analysis reads, how far apart they are, and in which runs."""

from __future__ import annotations

import math
import numbers
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.runs import lengths_after
from ...core.units import ASK_FOR_DT, parse_time, time_in, whole_frames
from ..blocks import Indices
from .joining import check_order, even_times, join_into_runs
from .recorded import RecordedTimes

#: A frame number, or a time with its unit such as "50ns".
Moment = int | str | None


@dataclass(frozen=True)
class ChosenFrames:
    """The analysed frames.

    Attributes
    ----------
    frames : ndarray of int
        Their numbers in the trajectory.
    times : ndarray
        Their times, evenly spaced within each run.
    expected : ndarray or None
        If times were filled in rather than read, the range in which each must lie, (frames, 2).
    run_lengths : tuple of int
        How many belong to each independent run.
    dt : float
        Time between them, in `time_unit`.
    time_unit : str
        "ps", or "frames" if the files hold no times.
    dt_source : str
        Where `dt` came from.
    notes, warnings : tuple of str
        What was assumed or dropped; the warnings are those of the notes that need action.
    """

    frames: Indices
    times: NDArray[np.float64]
    expected: NDArray[np.float64] | None
    run_lengths: tuple[int, ...]
    dt: float
    time_unit: str
    dt_source: str
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class FrameRange:
    """The frames that the user asked for, as a slice whose ends and step may be times."""

    start: Moment = None
    stop: Moment = None
    step: Moment = None

    def __post_init__(self) -> None:
        for name in ("start", "stop", "step"):
            value = getattr(self, name)
            if isinstance(value, str):
                parse_time(value)
            elif value is not None and not isinstance(value, numbers.Integral):
                raise TypeError(
                    f"{name} must be a frame number or a time such as '50ns', not {value!r}."
                )
        if isinstance(self.step, numbers.Integral) and self.step < 1:
            raise ValueError(f"step must be 1 or more, not {self.step}: time cannot be reversed.")

    @classmethod
    def of_frames(cls, frames: Any, n_frames: int) -> FrameRange:
        """Turn evenly spaced frame numbers, a mask or a slice into a range."""
        if isinstance(frames, slice):
            return cls(frames.start, frames.stop, frames.step)
        if hasattr(frames, "trajectory"):
            frames = [timestep.frame for timestep in frames]
        chosen = np.asarray(list(frames))
        if chosen.dtype == bool:
            if len(chosen) != n_frames:
                raise ValueError(f"frames has {len(chosen)} flags for {n_frames} frames.")
            chosen = np.flatnonzero(chosen)
        if chosen.size == 0:
            raise ValueError("frames is empty: there is nothing to analyse.")
        if chosen.ndim != 1 or chosen.dtype.kind not in "iu":
            raise TypeError("frames must be a flat list of whole frame numbers.")
        chosen = chosen.astype(np.int64)
        if chosen.max() >= n_frames or chosen.min() < -n_frames:
            raise ValueError(f"frames reaches outside the trajectory's {n_frames} frames.")
        chosen %= n_frames
        steps = np.diff(chosen)
        if (steps <= 0).any():
            raise ValueError("frames must be in rising order, without repeats.")
        if (steps != steps[:1]).any():
            raise ValueError("frames must be evenly spaced, because times are counted in frames.")
        return cls(int(chosen[0]), int(chosen[-1]) + 1, int(steps[0]) if len(steps) else 1)


def choose_frames(
    wanted: FrameRange,
    frames: Indices,
    times: NDArray[np.float64],
    n_frames: int,
    dt: float,
    time_unit: str,
) -> tuple[Indices, int]:
    """Return the places in `frames` that `wanted` selects, and the stride."""
    ends = [None if isinstance(end, str) else end for end in (wanted.start, wanted.stop)]
    first, stop, _ = slice(*ends).indices(n_frames)
    inside = (frames >= first) & (frames < stop)
    if isinstance(wanted.start, str):
        inside &= times >= time_in(wanted.start, time_unit, "start") - 0.01 * dt
    if isinstance(wanted.stop, str):
        inside &= times <= time_in(wanted.stop, time_unit, "stop") + 0.01 * dt
    stride = 1 if wanted.step is None else whole_frames(wanted.step, dt, time_unit, "step")
    if stride < 1:
        raise ValueError(f"step must be at least one frame, not {wanted.step}.")
    chosen = np.flatnonzero(inside)[::stride]
    if not len(chosen):
        span = f", from {times.min():g} to {times.max():g} {time_unit}" if len(times) else ""
        raise ValueError(
            f"No frames lie between start {wanted.start} and stop {wanted.stop}: "
            f"there are {n_frames} frames{span}."
        )
    return chosen, stride


def choose_from_files(
    files: Sequence[RecordedTimes],
    first_frames: Sequence[int],
    wanted: FrameRange,
    *,
    dt: float | None,
    replicas: bool | None,
    repeated_joins: Collection[int] = (),
) -> ChosenFrames:
    """Combine the files' times with the user's choices.

    `first_frames` holds the number of each file's first frame, and then the number of frames.
    """
    warnings = [file.warning for file in files if file.warning]
    names, notes = [file.name for file in files], []
    if not any(len(file.values) for file in files):
        raise ValueError(files[0].damage or f"{files[0].name} holds no frame with coordinates.")
    if replicas is not False and any(file.joins_lost for file in files):
        raise ValueError(
            "The frames in memory came from several files, or from one with breaks in time, and "
            "where they join is lost. Read them from the files, or pass replicas=False if they "
            "are one unbroken run."
        )
    source = "given" if dt is not None else "from the time stamps"
    if dt is None and (dt := files[0].stated_dt) is not None:
        source = "given to the Universe"
    unit = "ps"
    untimed = [file.name for file in files if not file.in_ps]
    recorded = [file.values for file in files]
    single = all(len(values) < 2 for values in recorded)
    # Files of one frame each may still count steps, which then show any gaps.
    uncounted = single and not (np.diff(np.concatenate(recorded)) > 0).all()
    if untimed and (len(untimed) < len(files) or uncounted):
        recorded = [np.arange(len(v)) + float(n * single) for n, v in enumerate(recorded)]
        if single and len(files) > 1 and not replicas:
            notes.append(check_order(names))
    if untimed and dt is None:
        dt, unit, source = 1.0, "frames", "unknown: the files hold no times"
        warnings.append(f"{untimed[0]} holds no times, so results count frames. {ASK_FOR_DT}")

    runs = join_into_runs(
        recorded, names=names, dt=dt, replicas=replicas, repeated_joins=repeated_joins
    )
    frames = np.concatenate(
        [first + file.frames for first, file in zip(first_frames, files, strict=False)]
    )[runs.keep]
    times = even_times(runs.origins * runs.dt, runs.run_lengths, runs.dt)

    if passed_over := sum(file.passed_over for file in files):
        notes.append(f"{passed_over:,} frame(s) without coordinates were passed over.")
        wanted = _among_frames_with_positions(wanted, files)
    chosen, stride = choose_frames(wanted, frames, times, first_frames[-1], runs.dt, unit)
    for first, file in zip(first_frames, files, strict=False):
        # Frames before the damage may be asked for, but nothing is left out unasked.
        end = first + file.frames.max(initial=-1) if file.damage else 0
        if file.damage and (wanted.stop is None or frames[chosen[-1]] > end):
            raise ValueError(f"{file.damage} To use the frames before it: stop={end + 1} (-e).")
    if stride > 1:
        source += f", times a step of {stride}"
    # One after the other, and without a copy of all: each takes 8 bytes a frame.
    frames = frames[chosen] if len(chosen) < len(frames) else frames
    times = times[chosen] if len(chosen) < len(times) else times
    interpolated = any(file.interpolated for file in files)
    return ChosenFrames(
        frames=frames,
        times=times,
        expected=_expected(files, runs.keep[chosen]) if interpolated else None,
        run_lengths=lengths_after(chosen, runs.run_lengths),
        dt=float(f"{runs.dt * stride:.15g}"),
        time_unit=unit,
        dt_source=source,
        notes=(*warnings, *notes, *runs.notes),
        warnings=(*warnings, *(note for note in runs.notes if ASK_FOR_DT in note)),
    )


def _among_frames_with_positions(wanted: FrameRange, files: Sequence[RecordedTimes]) -> FrameRange:
    """Where every so many frames have coordinates, let a step count all frames, as a slice does."""
    periods = np.unique(np.concatenate([np.diff(file.frames) for file in files]))
    if len(periods) != 1 or not isinstance(wanted.step, numbers.Integral):
        return wanted
    return replace(wanted, step=int(wanted.step) // math.gcd(wanted.step, int(periods[0])))


def _expected(files: Sequence[RecordedTimes], rows: Indices) -> NDArray[np.float64]:
    ranges = []
    for file in files:
        values = file.values.astype(np.float64)
        slack = np.inf
        if file.interpolated and len(values) > 1:
            slack = 0.3 * np.ptp(values) / (len(values) - 1) + np.spacing(abs(file.values).max())
        ranges.append(np.c_[values - slack, values + slack])
    return np.concatenate(ranges)[rows]
