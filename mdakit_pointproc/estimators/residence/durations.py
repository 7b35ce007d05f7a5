"""Visits of which only the lengths are known."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ...core.runs import as_runs
from ...core.types import Floats, Integers, Mask
from ...core.units import Time, TimeStep
from .means import summarise
from .options import Options
from .results import ResidenceStats
from .visits import Census, Timeline, Visits

#: The curves have a point for each frame of the longest visit.
_MOST_FRAMES = 10_000_000
#: Digits of the longest duration in which a common step is sought, and to which others round.
_EXACT_DIGITS, _KEPT_DIGITS = 6, 5
#: A duration that was written with few digits may miss its frame by this share of one.
_ROUNDING = 0.05


def duration_stats(
    durations: ArrayLike, censored: ArrayLike | None, dt: Time | None, time_unit: str
) -> ResidenceStats:
    """Return the statistics of visits that follow each other in one place."""
    times = np.concatenate(as_runs(durations, "durations")).astype(float)
    if not (valid := np.isfinite(times) & (times > 0)).all():
        row = valid.argmin()
        raise ValueError(f"durations must be above zero, but number {row + 1} is {times[row]:g}.")
    cut = (
        np.zeros(len(times)) if censored is None else np.concatenate(as_runs(censored, "censored"))
    )
    if len(cut) != len(times) or not np.isin(cut, (0, 1)).all():
        raise ValueError(f"censored must be True or False for each of {len(times):,} durations.")
    step = TimeStep.checked(_common_step(times) if dt is None else dt, time_unit)
    frames = np.maximum(np.rint(times / step.dt), 1)
    if frames.max() > _MOST_FRAMES:
        raise ValueError(
            f"The longest duration is above {_MOST_FRAMES:,} times dt; leave dt unset."
        )
    if dt is not None and (off := np.abs(frames - times / step.dt) > _ROUNDING).any():
        raise ValueError(
            f"The duration {times[off][0]:g} is no multiple of dt, {step.dt:g}. Give both in one "
            "unit, or leave dt unset."
        )
    # A visit is followed up to its last frame, which is one less than it holds.
    visits = _in_a_row(frames.astype(np.int64) + (cut == 1), cut == 1, times)
    total = int(visits.stop[-1])
    stats = summarise(visits, Census(total, total, total), Options(step, "end"))
    return replace(stats, occupancy=math.nan, occupied_fraction=math.nan, _log=None)


def _common_step(times: Floats) -> float:
    top = math.ceil(math.log10(times.max()))
    fine = 10.0 ** (top - _EXACT_DIGITS)
    whole = np.rint(times / fine)
    if np.allclose(whole * fine, times, rtol=1e-9, atol=0):
        return float(f"{fine * np.gcd.reduce(whole.astype(np.int64)):.12g}")
    return 10.0 ** (top - _KEPT_DIGITS)


def _in_a_row(frames: Integers, cut: Mask, times: Floats) -> Visits:
    stop, number, never = frames.cumsum(), np.arange(len(frames)), np.zeros_like(frames)
    # Neighbours in a sorted list are no neighbours in time.
    steps = np.diff(times[~cut])
    ordered = bool((steps < 0).any() and (steps > 0).any())
    spans, whole = (stop - frames, stop), stop[-1:]
    columns = (number, *spans, never, never > 0, cut, ~cut, never, never, *spans)
    return Visits._make((*columns, whole, Timeline(whole, None, 1, ordered)))
