"""What is weak in a set of visits, in plain sentences."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...core.findings import Finding
from ...core.units import format_time, unit_label
from .intervals import Mean
from .stays import chain_ends
from .visits import Census, Settings, Visits

#: Fewer complete visits than this are "insufficient", and fewer than `ENOUGH_VISITS` "uncertain".
FEWEST_VISITS = 5
ENOUGH_VISITS = 30
#: Beyond this ratio of lifetime to tau_r, visits longer than the runs may hold much of the time.
HEAVY_CENSORING = 1.25
_LONG_VACANCY = 10
_BRIEF_ABSENCE = 2
_ENOUGH_STRETCHES = 6


class Evidence(NamedTuple):
    """What a verdict rests on. Times are in frames."""

    n_visits: int
    n_censored: int
    n_exchanges: int
    #: Complete visits of one frame.
    n_single: int
    tau_r: Mean
    tau_s: Mean
    lifetime: Mean
    #: The mean survival time with an allowance for censoring.
    uncensored_tau_s: float
    inefficiency: float
    stretches: float

    @property
    def censoring_bias(self) -> float:
        """The share by which censoring shortens a mean time, or 0 if that is within its noise."""
        bias = 0.0
        for mean, fuller in (
            (self.tau_r, self.lifetime.value),
            (self.tau_s, self.uncensored_tau_s),
        ):
            if fuller - mean.value > max(0.02 * mean.value, 0.75 * mean.stderr):
                bias = max(bias, 1 - mean.value / fuller)
        return bias


def missed_fraction(single: float) -> float:
    """Estimate the share of visits that fall between frames from the share that last one frame."""
    if single in (0, 1):
        return single
    return 1 + single / math.log1p(-single)


def judge(evidence: Evidence, visits: Visits, census: Census, settings: Settings) -> list[Finding]:
    """Return the notes, each with the best verdict that it allows."""
    findings = list(_too_few(evidence, census, settings))
    if evidence.n_visits and evidence.n_exchanges:
        findings += _censoring(evidence, settings)
    if evidence.n_visits >= FEWEST_VISITS:
        findings += _correlation(evidence)
        findings += _resolution(evidence)
        findings += _recrossing(evidence, visits, settings)
    findings += _bridging(evidence, visits, settings)
    return findings


def _time(frames: float, settings: Settings) -> str:
    return format_time(frames * settings.dt, unit_label(settings.dt, settings.time_unit))


def _too_few(evidence: Evidence, census: Census, settings: Settings) -> Iterator[Finding]:
    count = evidence.n_visits
    if census.guest_frames == 0:
        yield Finding(
            "insufficient", "The site is never occupied. Check its definition and the guests."
        )
    elif evidence.n_exchanges == 0 and evidence.lifetime.low > 0:
        bound = _time(evidence.lifetime.low, settings)
        yield Finding(
            "insufficient",
            f"No exchange was seen, so there is only a lower bound: the lifetime is above {bound} "
            "(95%, if exchange is a Poisson process). Simulate for longer.",
        )
    elif count == 0:
        long_enough = f" of {settings.min_frames} frames or more" if settings.min_frames > 1 else ""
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
        if long_visits < ENOUGH_VISITS or evidence.tau_s.stderr > 0.25 * evidence.tau_s.value:
            yield Finding(
                "uncertain",
                f"Of the {count:,} visits, a few long ones set tau_s, and longer ones may not "
                "have been seen yet. Simulate for longer.",
            )


def _censoring(evidence: Evidence, settings: Settings) -> Iterator[Finding]:
    bias = evidence.censoring_bias
    if not bias:
        return
    yield Finding(
        "insufficient" if bias > 0.5 else "uncertain" if bias > 0.05 else "ok",
        f"Leaving out the censored visits ({evidence.n_censored:,}), which the ends of a run cut "
        f"off, biases the mean times low, by about {bias:.0%}; their intervals allow for it. "
        f"The lifetime, {_time(evidence.lifetime.value, settings)} for each exchange, is free of "
        "this bias. Longer runs would help; more runs of this length would not.",
    )


def _correlation(evidence: Evidence) -> Iterator[Finding]:
    if evidence.inefficiency < 1.5:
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
    if single < 0.2 or evidence.n_single < 3:
        return
    resolved = evidence.tau_s.value >= 3
    yield Finding(
        "ok" if resolved and single < 0.5 else "uncertain",
        f"The frames are too far apart to resolve the shortest visits: {single:.0%} of the visits "
        f"last one frame, and about {missed_fraction(single):.0%} of all are missed. This binning "
        f"error lengthens tau_r and the lifetime, {'but hardly' if resolved else 'and also'} "
        "tau_s. Save frames more often or, if these are recrossings of the boundary, set a "
        "tolerance.",
    )


def _recrossing(evidence: Evidence, visits: Visits, settings: Settings) -> Iterator[Finding]:
    if settings.vacancies != "end":
        return
    order = visits.guest.argsort(kind="stable")
    columns = (visits.guest[order], visits.start[order], visits.stop[order])
    first, _ = chain_ends(*columns, visits.run_lengths, _BRIEF_ABSENCE)
    share = np.count_nonzero(~first) / evidence.n_exchanges
    if share > 0.25:
        yield Finding(
            "uncertain" if share > 0.5 else "ok",
            f"After {share:.0%} of the departures, the guest is back within {_BRIEF_ABSENCE} "
            "frames. If these are recrossings of the boundary, the times are too short: set a "
            "tolerance, and see tolerance_scan for its effect.",
        )


def _bridging(evidence: Evidence, visits: Visits, settings: Settings) -> Iterator[Finding]:
    if settings.vacancies != "skip":
        return
    long = (visits.bridged >= _LONG_VACANCY) | (visits.bridged > visits.stop - visits.start)
    count = np.count_nonzero(long)
    if count:
        yield Finding(
            "uncertain" if count > 0.1 * evidence.n_visits else "ok",
            f"Long vacancies, of up to {_time(visits.bridged.max(), settings)}, were bridged in "
            f"{count:,} of the visits because the same guest came back. That fuses rebindings "
            'into one visit; if the guest had really left, use vacancies="end".',
        )
