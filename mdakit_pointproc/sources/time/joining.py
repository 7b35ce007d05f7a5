"""From the time stamps of one or more files to evenly spaced, independent runs."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.units import ASK_FOR_DT
from .regularity import JITTER, Regularity, measure_regularity, simplest_within

ASK_FOR_REPLICAS = (
    "Are these independent replicas (replicas=True, --replicas) "
    "or consecutive pieces of one run (replicas=False, --no-replicas)?"
)


@dataclass(frozen=True)
class EvenRuns:
    """The frames of all files, joined into evenly spaced runs.

    Attributes
    ----------
    dt : float
        Time between frames.
    keep : ndarray of int
        The frames to use, counted through all files end to end.
    run_lengths : tuple of int
        How many of those belong to each run.
    notes : tuple of str
        What was dropped, split or assumed.
    origins : ndarray
        The time at which each run starts, as a multiple of `dt`.
    """

    dt: float
    keep: NDArray[np.int64]
    run_lengths: tuple[int, ...]
    notes: tuple[str, ...]
    origins: NDArray[np.float64]


def even_times(starts: Iterable[float], run_lengths: Sequence[int], dt: float) -> NDArray[Any]:
    """Return the time of each frame of runs that begin at `starts`."""
    runs = zip(starts, run_lengths, strict=True)
    return np.concatenate(
        [np.empty(0), *(start + dt * np.arange(length) for start, length in runs)]
    )


@dataclass(frozen=True)
class _Stretch:
    """Evenly spaced frames of one file, from `start` up to `stop`."""

    file: int
    start: int
    stop: int


def join_into_runs(
    times: Sequence[NDArray[Any]],
    *,
    names: Sequence[str],
    dt: float | None = None,
    replicas: bool | None = None,
    resolution: float = 0.0,
    repeated_joins: Collection[int] = (),
) -> EvenRuns:
    """Work out the spacing, drop what a restart wrote twice, and split at gaps.

    Parameters
    ----------
    times : list of ndarray
        The stamps of each file, in the precision in which the file holds them.
    names : list of str
        The files' names, for messages.
    dt : float, optional
        Overrides the spacing. Usable stamps still show repeats and gaps.
    replicas : bool, optional
        Whether the files are independent runs. If None, the clocks must settle it.
    resolution : float
        The rounding step of stamps that were read from text.
    repeated_joins : collection of int
        Files whose first frame is known to be a copy of the last frame of the file before.
    """
    notes: list[str] = []
    stamps = [np.asarray(file_times) for file_times in times]
    regularities = []
    for file, name in enumerate(names):
        regularity = _usable_regularity(stamps[file], name, dt, resolution, notes)
        if regularity is None:
            stamps[file] = np.arange(len(stamps[file]), dtype=float)
            regularity = measure_regularity(stamps[file])
        regularities.append(regularity)
    step = _common_step(stamps, regularities, names, dt, notes)

    joiner = _Joiner(stamps, regularities, names, step, replicas, repeated_joins)
    for file, regularity in enumerate(regularities):
        for start, stop in pairwise([0, *regularity.breaks.tolist(), len(stamps[file])]):
            if stop > start:
                joiner.add(_Stretch(file, start, stop))
    offsets = np.cumsum([0, *map(len, stamps)])
    kept = [offsets[s.file] + np.arange(s.start, s.stop) for run in joiner.runs for s in run]
    lengths = tuple(sum(s.stop - s.start for s in run) for run in joiner.runs)
    keep = np.concatenate(kept) if kept else np.empty(0, dtype=np.int64)
    if repeated := int(offsets[-1]) - len(keep):
        notes.append(f"{repeated} frame(s) that a restart wrote twice were used once.")
    if joiner.unconfirmed:
        notes.append(check_order(names))
    if joiner.gaps:
        notes.append(
            f"Time has {len(joiner.gaps)} gap(s), the first {joiner.gaps[0]}. The data were "
            "split there, and nothing is counted across a gap."
        )
    origins = np.array([joiner.first_time(run[0]) for run in joiner.runs]) / step
    return EvenRuns(step if dt is None else dt, keep, lengths, tuple(notes), origins)


def check_order(names: Sequence[str]) -> str:
    """Refuse files in a shell's order, 1, 10, 2; else return a note that the order was trusted."""

    def by_number(name: str) -> list[Any]:
        return [int(part) if odd % 2 else part for odd, part in enumerate(re.split(r"(\d+)", name))]

    for before, after in pairwise(names):
        first, second = by_number(before), by_number(after)
        # Shells differ in whether 10 comes before 1, but all put it before 2.
        if first[::2] == second[::2] and first > second and before < after:
            raise ValueError(
                f"{before} is listed before {after}, as a shell sorts names, and the files' times "
                "cannot confirm that order. List them by number, as `ls -v` does."
            )
    return f"The {len(names)} files were joined in the order given, which no times can confirm."


def _usable_regularity(
    stamps: NDArray[Any], name: str, dt: float | None, resolution: float, notes: list[str]
) -> Regularity | None:
    """Return how regular the stamps are, or None if they are useless and `dt` stands in."""
    if not np.isfinite(stamps).all():
        problem = f"The time of frame {np.argmin(np.isfinite(stamps))} in {name} is not a number."
    elif (regularity := measure_regularity(stamps, resolution)).step <= 0:
        if stamps[-1] < stamps[0]:
            problem = f"Time runs backwards in {name}."
        else:
            problem = f"The time between frames in {name} is 0."
    elif regularity.erratic:
        problem = (
            f"The frames of {name} are not evenly spaced in time: the spacing of "
            f"{regularity.step:.6g} breaks {len(regularity.breaks)} times, first at frame "
            f"{regularity.breaks[0]}."
        )
    else:
        return regularity
    if dt is None:
        raise ValueError(f"{problem} If the stamps are wrong: {ASK_FOR_DT}")
    notes.append(f"{problem} Its stamps were ignored, and the frames taken as dt apart.")
    return None


def _common_step(
    stamps: list[NDArray[Any]],
    regularities: list[Regularity],
    names: Sequence[str],
    dt: float | None,
    notes: list[str],
) -> float:
    known = [
        file for file, regularity in enumerate(regularities) if not math.isnan(regularity.step)
    ]
    if not known:
        across_files = measure_regularity(np.concatenate(stamps))
        return simplest_within(across_files.step, 0) if across_files.step > 0 else dt or 1.0
    best = min(known, key=lambda file: regularities[file].error)
    step, error = regularities[best].step, regularities[best].error
    for file in known:
        if abs(regularities[file].step - step) > regularities[file].error + error + 1e-3 * step:
            problem = (
                f"The frames are {step:.6g} apart in {names[best]} "
                f"but {regularities[file].step:.6g} apart in {names[file]}."
            )
            if dt is None:
                raise ValueError(f"{problem} Analyse them apart, or thin them to one spacing.")
            notes.append(f"{problem} All were taken as dt apart.")
            break
    if dt is None and error > 0.01 * step:
        notes.append(
            f"The time stamps are so coarse that their spacing is known only to "
            f"{100 * error / step:.0f}%. {ASK_FOR_DT}"
        )
    return simplest_within(step, error)


class _Joiner:
    """Takes even stretches in order, and joins them into runs."""

    def __init__(
        self,
        stamps: list[NDArray[Any]],
        regularities: list[Regularity],
        names: Sequence[str],
        step: float,
        replicas: bool | None,
        repeated_joins: Collection[int],
    ) -> None:
        self.stamps, self.regularities, self.names, self.step = stamps, regularities, names, step
        self.replicas, self.repeated_joins = replicas, repeated_joins
        self.runs: list[list[_Stretch]] = []
        self.gaps: list[str] = []
        #: Whether files were joined although no time and no repeated frame links them.
        self.unconfirmed = False

    def add(self, new: _Stretch) -> None:
        if not self.runs or (self.replicas and new.file != self.runs[-1][-1].file):
            self.runs.append([new])
            return
        old = self.runs[-1][-1]
        own_step = self.regularities[old.file].step
        step = self.step if math.isnan(own_step) else own_step
        rounding = max(self.regularities[old.file].rounding, self.regularities[new.file].rounding)
        slack = rounding + JITTER * step
        jump = self.first_time(new) - self.last_time(old)
        copied = new.start == 0 and new.file in self.repeated_joins
        stands_still = abs(jump) <= slack < abs(jump - step)
        # Files of one frame each may all carry the same stamp.
        restarts = stands_still and new.file != old.file and self._frames_on_this_clock() == 1

        if (copied and abs(jump) <= slack) or (stands_still and not restarts):
            self._drop_last(1)
        elif jump < -slack or restarts:
            if not self._goes_back(old, new, step, copied):
                self.runs.append([new])
                return
        elif abs(jump - step) > slack:
            self._split(old, new)
            return
        self.runs[-1].append(new)

    def _goes_back(self, old: _Stretch, new: _Stretch, step: float, copied: bool) -> bool:
        """Deal with a clock that goes back, and say whether the run goes on."""
        overlap = round((self.last_time(old) - self.first_time(new)) / step) + 1
        length = self._frames_on_this_clock()
        # A clock that starts again may do so one frame later, without the starting structure.
        most = length - 2 if self.replicas is False else length / 2
        if overlap < length and overlap <= max(2, most):
            # The later frames are the ones that the rest of the run follows from.
            self._drop_last(overlap)
            return True
        if self.replicas:
            return False
        if overlap > length and new.file != old.file:
            self._refuse_wrong_order(new.file, step)
        if self.replicas is None:
            raise ValueError(f"The clock goes back {self._between(old, new)}. {ASK_FOR_REPLICAS}")
        self._drop_last(int(copied))
        self.unconfirmed |= new.file != old.file and not copied
        return True

    def _frames_on_this_clock(self) -> int:
        """Count the frames of the current run since its clock last started again."""
        run = self.runs[-1]
        count = run[-1].stop - run[-1].start
        for later, earlier in pairwise(reversed(run)):
            if self.last_time(earlier) >= self.first_time(later):
                break
            count += earlier.stop - earlier.start
        return count

    def _refuse_wrong_order(self, file: int, step: float) -> None:
        own = self.stamps[file]
        for earlier, stamps in enumerate(self.stamps[:file]):
            if len(own) > 2 and len(stamps) and own[0] < stamps[0] and own[-1] < stamps[0] + step:
                raise ValueError(
                    f"{self.names[file]} ends before {self.names[earlier]} begins, but is listed "
                    "after it. List the pieces of a run in order of time, or say that they are "
                    "independent replicas (replicas=True, --replicas)."
                )

    def _drop_last(self, count: int) -> None:
        run = self.runs[-1]
        while count and run:
            last = run.pop()
            dropped = min(count, last.stop - last.start)
            count -= dropped
            if last.stop - dropped > last.start:
                run.append(replace(last, stop=last.stop - dropped))

    def _split(self, old: _Stretch, new: _Stretch) -> None:
        self.gaps.append(self._between(old, new))
        self.runs.append([new])

    def _between(self, old: _Stretch, new: _Stretch) -> str:
        where = f"in {self.names[new.file]}"
        if old.file != new.file:
            where = f"between {self.names[old.file]} and {self.names[new.file]}"
        return f"from {self.last_time(old):.10g} to {self.first_time(new):.10g} {where}"

    def first_time(self, stretch: _Stretch) -> float:
        return float(self.stamps[stretch.file][stretch.start])

    def last_time(self, stretch: _Stretch) -> float:
        return float(self.stamps[stretch.file][stretch.stop - 1])
