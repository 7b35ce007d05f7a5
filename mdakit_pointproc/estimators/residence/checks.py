"""What is weak in a set of visits, in plain sentences."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.estimate import Estimate
from ...core.findings import Finding, judge, remarks
from ...core.types import Floats
from .curves import missed_fraction
from .options import Options
from .results import ResidenceStats
from .stays import chain_ends
from .visits import Census, Visits

#: With fewer visits an interval spans a decade; with fewer than enough, their spread is a guess.
FEWEST_VISITS, ENOUGH_VISITS = 5, 30
#: Beyond this ratio of lifetime to tau_r, visits longer than the runs may hold much of the time.
HEAVY_CENSORING = 1.25
#: A fault that concerns more than this share is the rule, not the exception.
_MOST = 0.5
#: Above this relative error, the error is itself poorly known.
_ROUGH = 0.25
#: A bias from censoring is told above both of these: a smaller one leaves the coverage intact.
_LEAST_BIAS, _BIAS_IN_ERRORS = 0.02, 0.75
#: A bias that changes the second digit of a time.
_NOTABLE_BIAS = 0.05
#: The statistical inefficiency that makes an error a fifth larger.
_CORRELATED = 1.5
#: Fewer independent stretches leave their variance uncertain by a factor of two or more.
_ENOUGH_STRETCHES = 6
#: With this share of one-frame visits, a tenth are missed; fewer than three may be chance.
_MANY_SINGLE, _FEWEST_SINGLE = 0.2, 3
#: Frames that a mean time must span for its rounding to whole frames not to matter.
_RESOLVED = 3
#: No guest gets far in so few frames; this share of such returns shortens the times by as much.
_BRIEF_ABSENCE, _MANY_RETURNS = 2, 0.25
#: A vacancy of this many frames is no flicker; bridging it in this share of visits shifts a mean.
_LONG_VACANCY, _MANY_BRIDGED = 10, 0.1
#: A mean time that changes by more than this factor over a scan depends on the tolerance.
_SENSITIVE = 1.2
#: Shares of a total time that may be left out beyond `max_lag`: as measured, and as extrapolated.
_NEGLIGIBLE_AREA, _NEGLIGIBLE_TAIL = 0.01, 0.1
#: A fit misses a curve by what a plot shows, plus the standard errors that noise seldom reaches.
_VISIBLE_MISFIT, _MISFIT_IN_ERRORS = 0.03, 3

NEVER_OCCUPIED = Finding(
    "insufficient", "The site is never occupied. Check its definition and the guests."
)
CONCATENATED = Finding(
    "ok",
    "Joining the frames of a state cuts short the visits that span a change of state. "
    'assign="majority" keeps them whole.',
)


class Evidence(NamedTuple):
    """What a verdict rests on. Times are in frames."""

    n_visits: int
    n_censored: int
    n_exchanges: int
    #: Complete visits of one frame.
    n_single: int
    tau_r: Estimate
    tau_s: Estimate
    lifetime: Estimate
    #: The mean survival time with an allowance for censoring.
    uncensored_tau_s: float
    inefficiency: float
    stretches: float

    @property
    def censoring_bias(self) -> float:
        """The share by which censoring shortens a mean time, or 0 if that is within its noise."""
        bias = 0.0
        pairs = (self.tau_r, self.lifetime.value), (self.tau_s, self.uncensored_tau_s)
        for mean, fuller in pairs:
            if fuller - mean.value > max(_LEAST_BIAS * mean.value, _BIAS_IN_ERRORS * mean.stderr):
                bias = max(bias, 1 - mean.value / fuller)
        return bias


def of_visits(
    evidence: Evidence, visits: Visits, census: Census, options: Options
) -> list[Finding]:
    """Return the notes, each with the best verdict that it allows."""
    findings = list(_too_few(evidence, census, options))
    if evidence.n_visits and evidence.n_exchanges:
        findings += _censoring(evidence, options)
    if evidence.n_visits >= FEWEST_VISITS:
        findings += _correlation(evidence)
        findings += _resolution(evidence)
        findings += _recrossing(evidence, visits, options)
    findings += _bridging(evidence, visits, options)
    return findings


def _too_few(evidence: Evidence, census: Census, options: Options) -> Iterator[Finding]:
    count = evidence.n_visits
    if census.guest_frames == 0:
        yield NEVER_OCCUPIED
    elif evidence.n_exchanges == 0 and evidence.lifetime.low > 0:
        bound = options.step.text(evidence.lifetime.low)
        yield Finding(
            "insufficient",
            f"No exchange was seen, so there is only a lower bound: the lifetime is above {bound} "
            "(95%, if exchange is a Poisson process). Simulate for longer.",
        )
    elif count == 0:
        long_enough = f" of {options.min_frames} frames or more" if options.min_frames > 1 else ""
        yield Finding(
            "insufficient",
            f"No visit{long_enough} was seen from arrival to departure, so the mean times are "
            "undetermined. Simulate for longer.",
        )
    elif count < ENOUGH_VISITS:
        yield Finding(
            "insufficient" if count < FEWEST_VISITS else "uncertain",
            f"Only {count} complete visit{'s were' if count > 1 else ' was'} seen; the intervals "
            f"need about {ENOUGH_VISITS} to be reliable. Simulate for longer.",
        )
    else:
        long_visits = count * evidence.tau_r.value / evidence.tau_s.value
        if long_visits < ENOUGH_VISITS or evidence.tau_s.stderr > _ROUGH * evidence.tau_s.value:
            yield Finding(
                "uncertain",
                f"Of the {count:,} visits, a few long ones set tau_s, and longer ones may not "
                "have been seen yet. Simulate for longer.",
            )


def _censoring(evidence: Evidence, options: Options) -> Iterator[Finding]:
    bias = evidence.censoring_bias
    if not bias:
        return
    yield Finding(
        "insufficient" if bias > _MOST else "uncertain" if bias > _NOTABLE_BIAS else "ok",
        f"Leaving out the censored visits ({evidence.n_censored:,}), which the ends of a run cut "
        f"off, biases the mean times low, by about {bias:.0%}; their intervals allow for it. "
        f"The lifetime, {options.step.text(evidence.lifetime.value)} for each exchange, is free of "
        "this bias. Longer runs would help; more runs of this length would not.",
    )


def _correlation(evidence: Evidence) -> Iterator[Finding]:
    if evidence.inefficiency < _CORRELATED:
        return
    if evidence.stretches < _ENOUGH_STRETCHES:
        yield Finding(
            "uncertain",
            "Long and short visits come in spells that last for much of the data, so the error "
            "does not level off and the intervals may be too narrow. Simulate for longer, or "
            "analyse each conformational state by itself.",
        )
    else:
        yield Finding(
            "ok",
            "Successive visits are correlated, which makes the error of tau_r "
            f"{math.sqrt(evidence.inefficiency):.1f} times its stderr. The intervals allow for it.",
        )


def _resolution(evidence: Evidence) -> Iterator[Finding]:
    single = evidence.n_single / evidence.n_visits
    if single < _MANY_SINGLE or evidence.n_single < _FEWEST_SINGLE:
        return
    resolved = evidence.tau_s.value >= _RESOLVED
    yield Finding(
        "ok" if resolved and single < _MOST else "uncertain",
        f"The frames are too far apart to resolve the shortest visits: {single:.0%} of the visits "
        f"last one frame, and about {missed_fraction(single):.0%} of all are missed. This binning "
        f"error lengthens tau_r and the lifetime, {'but hardly' if resolved else 'and also'} "
        "tau_s. Save frames more often or, if these are recrossings of the boundary, set a "
        "tolerance.",
    )


def _recrossing(evidence: Evidence, visits: Visits, options: Options) -> Iterator[Finding]:
    if options.vacancies != "end":
        return
    order = visits.guest.argsort(kind="stable")
    columns = (visits.guest[order], visits.start[order], visits.stop[order])
    first, _ = chain_ends(*columns, visits.run_lengths, _BRIEF_ABSENCE)
    share = np.count_nonzero(~first) / evidence.n_exchanges
    if share > _MANY_RETURNS:
        yield Finding(
            "uncertain" if share > _MOST else "ok",
            f"After {share:.0%} of the departures, the guest is back within {_BRIEF_ABSENCE} "
            "frames. If these are recrossings of the boundary, the times are too short: set a "
            "tolerance, and see tolerance_scan for its effect.",
        )


def _bridging(evidence: Evidence, visits: Visits, options: Options) -> Iterator[Finding]:
    if options.vacancies != "skip":
        return
    long = (visits.bridged >= _LONG_VACANCY) | (visits.bridged > visits.stop - visits.start)
    count = np.count_nonzero(long)
    if count:
        yield Finding(
            "uncertain" if count > _MANY_BRIDGED * evidence.n_visits else "ok",
            f"Long vacancies, of up to {options.step.text(visits.bridged.max())}, were bridged in "
            f"{count:,} of the visits because the same guest came back. That fuses rebindings "
            'into one visit; if the guest had really left, use vacancies="end".',
        )


def of_vacancies(stats: ResidenceStats) -> ResidenceStats:
    """Return the statistics of the vacancies, with notes that say so."""
    if stats.occupancy == 0:
        return replace(stats, **judge([Finding("insufficient", "The site is never empty.")]))
    note = "The visits counted here are vacancies: the periods in which the site is empty."
    return stats._with_findings(remarks([note]))


def of_scan(results: Sequence[ResidenceStats]) -> Iterator[Finding]:
    """Say how much the mean times depend on the tolerance."""
    usable = [stats for stats in results if stats.verdict != "insufficient"]
    if not usable:
        yield from results[0].findings
    if len(usable) > 1:
        residence, survival = np.array([(s.tau_r.value, s.tau_s.value) for s in usable]).T
        by_r, by_s = residence.max() / residence.min(), survival.max() / survival.min()
        sensitive = max(by_r, by_s) > _SENSITIVE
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
            "insufficient" if tail > _MOST else "uncertain",
            f"At the longest lag, q_ts still has {excess[-1]:.2g} of its decay left, so the mean "
            "times are too short. Raise max_lag or simulate for longer, and check n_guests.",
        )
    if n_batches < _ENOUGH_STRETCHES or tau_ts.stderr > _ROUGH * tau_ts.value:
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
    yield from (Finding("ok", stats.disorder.statement), *stats.graded_notes())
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
