"""What is weak in a scan, in total curves and in components."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ...core.estimate import Estimate
from ...core.findings import Finding
from ...core.types import Floats
from .checks import ENOUGH_STRETCHES, FEWEST_VISITS, MOST, ROUGH, SENSITIVE
from .results import ResidenceStats
from .visits import Visits

#: Shares of a total time that may be left out beyond `max_lag`: as measured, and as extrapolated.
_NEGLIGIBLE_AREA, _NEGLIGIBLE_TAIL = 0.01, 0.1
#: A fit misses a curve by what a plot shows, plus the standard errors that noise seldom reaches.
_VISIBLE_MISFIT, _MISFIT_IN_ERRORS = 0.03, 3


def of_scan(results: Sequence[ResidenceStats]) -> Iterator[Finding]:
    """Say how much the mean times depend on the tolerance."""
    usable = [stats for stats in results if stats.verdict != "insufficient"]
    if not usable:
        yield from results[0].findings
    if len(usable) > 1:
        residence, survival = np.array([(s.tau_r.value, s.tau_s.value) for s in usable]).T
        by_r, by_s = residence.max() / residence.min(), survival.max() / survival.min()
        sensitive = max(by_r, by_s) > SENSITIVE
        advice = "Report the tolerance that you choose, or use total_survival, which needs none."
        yield Finding(
            "uncertain" if sensitive else "ok",
            f"Between tolerances of {usable[0].tolerance} and {usable[-1].tolerance} frames, tau_r "
            f"changes {by_r:.2f}-fold and tau_s {by_s:.2f}-fold. "
            + (advice if sensitive or len(usable) < len(results) else "The choice hardly matters."),
        )
    if usable and (weak := ", ".join(str(s.tolerance) for s in results if s.verdict != "ok")):
        note = f'The result is not "ok" at tolerance {weak}; see its own notes.'
        yield Finding("uncertain", note)


def of_total(
    visits: Visits, q_ts: Floats, plateau: float, tau_ts: Estimate, n_batches: int
) -> Iterator[Finding]:
    """Say whether the total curves have decayed, and how well they are sampled."""
    if np.count_nonzero(visits.exchanged) < FEWEST_VISITS or math.isnan(tau_ts.value):
        note = "Too few exchanges were seen for lags this long to give the mean times."
        yield Finding("insufficient", f"{note} Simulate for longer.")
        return
    excess = (q_ts - plateau) / (1 - plateau)
    # What the sum would gain if the curve kept its last level for as long again.
    tail = excess[len(excess) * 3 // 4 :].mean()
    if excess.min() > 0 and tail * len(excess) > _NEGLIGIBLE_TAIL * tau_ts.value:
        yield Finding(
            "insufficient" if tail > MOST else "uncertain",
            f"At the longest lag, q_ts still has {excess[-1]:.2g} of its decay left, so the mean "
            "times are too short. Raise max_lag or simulate for longer, and check n_guests.",
        )
    if n_batches < ENOUGH_STRETCHES or tau_ts.stderr > ROUGH * tau_ts.value:
        yield Finding(
            "uncertain",
            "The data hold few independent stretches as long as the longest lag, so the mean "
            "times and their intervals are rough. Simulate for longer.",
        )


def of_max_lag(parts: Sequence[Estimate], wholes: Sequence[Estimate]) -> list[Finding]:
    """Compare the total times at the given `max_lag` with those at the default one."""
    pairs = [(part, whole.value - part.value) for part, whole in zip(parts, wholes, strict=True)]
    if not any(more > max(_NEGLIGIBLE_AREA * part.value, part.stderr) for part, more in pairs):
        return []
    gain = max(more / part.value for part, more in pairs)
    note = (
        f"max_lag cuts off part of the decay: the lags beyond it add up to {gain:.0%} to the mean "
        "times, and the intervals reach that far. Raise max_lag, or leave it unset."
    )
    return [Finding("uncertain", note)]


def of_components(
    stats: ResidenceStats, times: Floats, misfit: Floats, noise: Floats
) -> Iterator[Finding]:
    """Say how well some exponentials, with `times` in frames, fit a curve."""
    if len(times) == 0:
        yield Finding("insufficient", "Too few visits are complete and resolved to fit a curve.")
        return
    yield Finding("ok", stats.disorder.statement)
    # The slowest time rests on the same visits as tau_s.
    yield from (f._replace(about=()) if "tau_s" in f.about else f for f in stats.graded_notes())
    if times.min() < 1:
        note = "A decay time below one frame is not resolved; it stands for the briefest visits."
        yield Finding("ok", note)
    visible = (misfit > _VISIBLE_MISFIT + _MISFIT_IN_ERRORS * noise).any()
    if visible and misfit.max() > 1 / np.sqrt(stats.n_visits):
        yield Finding(
            "uncertain",
            f"The components miss the curve by up to {misfit.max():.2f}. No sum of exponentials "
            "fits visits that have a shortest or a typical length, as with min_frames.",
        )
