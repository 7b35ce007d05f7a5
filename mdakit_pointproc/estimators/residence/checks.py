"""What is weak in a set of visits, in plain sentences."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ...core.display import listed
from ...core.estimate import Z95, Estimate
from ...core.findings import Finding, Verdict, judge, remarks
from ...core.types import Floats
from .curves import missed_fraction
from .options import BRIEF_ABSENCE, LONG_VACANCY, MANY_FUSED, Options
from .results import ResidenceStats
from .stays import chain_ends
from .visits import Census, Visits, thinned_lengths

#: With fewer visits an interval spans a decade; with fewer than enough, their spread is a guess.
FEWEST_VISITS, ENOUGH_VISITS = 5, 30
#: Beyond this ratio of lifetime to tau_r, visits longer than the runs may hold much of the time.
HEAVY_CENSORING = 1.25
#: A fault that concerns more than this share is the rule, not the exception.
MOST = 0.5
#: Above this relative error, the error is itself poorly known.
ROUGH = 0.25
#: Fewer independent stretches leave their variance uncertain by a factor of two or more.
ENOUGH_STRETCHES = 6
#: A time that changes by more than this factor with an option depends on that option.
SENSITIVE = 1.2
#: Standard errors by which tau_s must exceed tau_r for visits to be of several kinds.
_DISORDERED = 2.5
#: Such visits may hide a slower kind, the more so the more they vary. So the first number of
#: them is needed for each (tau_s / tau_r)², up to the second, which shows a kind as rare as 1%.
_VISITS_FOR_DISORDER, _VISITS_FOR_RARE_KIND = 100, 500
#: Their tail is resolved if this many outlast tau_s, and its upper end is within this factor.
_ENOUGH_IN_TAIL, _LONGEST_ARM = 25, 3
#: A bias is told above both of these: a smaller one leaves the coverage intact.
_LEAST_BIAS, _BIAS_IN_ERRORS = 0.02, 0.75
#: A bias that changes the second digit of a time.
_NOTABLE_BIAS = 0.05
#: The statistical inefficiency that makes an error a fifth larger.
_CORRELATED = 1.5
#: With this share of one-frame visits, a tenth are missed; fewer than three may be chance.
_MANY_SINGLE, _FEWEST_SINGLE = 0.2, 3
#: Frames that a mean time must span for its rounding to whole frames not to matter.
_RESOLVED = 3
#: This share of brief returns shortens the times by as much.
_MANY_RETURNS = 0.25
#: Pooled sites differ if chance explains their scatter this seldom, and by a share that matters.
_ALIKE_LEVEL, _NOTABLE_SPREAD = 0.01, 0.1

_MEANS = ("tau_r", "lifetime")

NEVER_OCCUPIED = Finding(
    "insufficient", "The site is never occupied. Check its definition and the guests."
)
CONCATENATED = Finding(
    "ok",
    "Joining the frames of a state cuts short the visits that span a change of state. "
    'assign="majority" keeps them whole.',
)


class Tail(NamedTuple):
    """The numbers that rest on too few long visits, and whether nothing limits tau_s from above."""

    unresolved: tuple[str, ...] = ()
    open_ended: bool = False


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
    tail: Tail

    def censoring_bias(self) -> dict[str, float]:
        """Return the shares by which censoring shortens the means, where that is above noise."""
        fuller = {"tau_r": self.lifetime.value, "tau_s": self.uncensored_tau_s}
        return {
            name: 1 - mean.value / fuller[name]
            for name, mean in (("tau_r", self.tau_r), ("tau_s", self.tau_s))
            if fuller[name] - mean.value
            > max(_LEAST_BIAS * mean.value, _BIAS_IN_ERRORS * mean.stderr)
        }


def unresolved(complete: Floats, every: Floats, n_exchanges: int, tau_s: Estimate) -> Tail:
    """Say which numbers more visits might well raise, by bringing longer ones."""

    def look(lengths: Floats, count: int) -> tuple[bool, bool]:
        """Say whether the visits are of several kinds, and whether they are too few."""
        if count < FEWEST_VISITS:
            return False, False
        ratio = len(lengths) * float(lengths @ lengths / lengths.sum() ** 2) / 2
        if ratio <= 1 + _DISORDERED / math.sqrt(count):
            return False, False
        needed = min(_VISITS_FOR_DISORDER * ratio**2, _VISITS_FOR_RARE_KIND)
        return True, count < max(needed, ENOUGH_VISITS * ratio)

    varied, few = look(complete, len(complete))
    thin = np.count_nonzero(complete > tau_s.value) < _ENOUGH_IN_TAIL
    open_ended = varied and bool(few or thin or tau_s.high > _LONGEST_ARM * tau_s.value)
    rough = tau_s.stderr > ROUGH * tau_s.value
    weak = {"tau_r": few, "tau_s": open_ended or rough, "lifetime": look(every, n_exchanges)[1]}
    return Tail(tuple(name for name in weak if weak[name]), open_ended)


def of_visits(
    evidence: Evidence, visits: Visits, census: Census, options: Options
) -> list[Finding]:
    """Return the notes, each with the best verdict that it allows the numbers that it is about."""
    if census.guest_frames == 0:
        return [NEVER_OCCUPIED]
    findings = list(_too_few(evidence, options))
    if evidence.n_visits >= FEWEST_VISITS and evidence.n_exchanges:
        findings += _censoring(evidence)
    if evidence.n_exchanges >= FEWEST_VISITS:
        findings += _correlation(evidence)
        findings += _recrossing(evidence, visits, options)
    if evidence.n_visits >= FEWEST_VISITS:
        spacing = list(_thinning(evidence, visits, options))
        findings += spacing + [f for f in _resolution(evidence) if f.verdict != "ok" or not spacing]
    return findings + list(_bridging(evidence, visits, options))


def _by_count(count: int) -> Verdict:
    return (
        "insufficient" if count < FEWEST_VISITS else "uncertain" if count < ENOUGH_VISITS else "ok"
    )


def _too_few(evidence: Evidence, options: Options) -> Iterator[Finding]:
    count, events = evidence.n_visits, evidence.n_exchanges
    if events == 0 and evidence.lifetime.low > 0:
        yield Finding(
            "insufficient",
            "No exchange was seen, so there is only a lower bound: the lifetime is above "
            f"{options.step.text(evidence.lifetime.low)} (95%, if exchange is a Poisson process). "
            "Simulate for longer.",
        )
        return
    apart = _by_count(count) != _by_count(events)
    about = ("tau_r", "tau_s") * apart
    needed = f"the intervals need about {ENOUGH_VISITS} to be reliable. Simulate for longer."
    if count == 0:
        long_enough = f" of {options.min_frames} frames or more" if options.min_frames > 1 else ""
        yield Finding(
            "insufficient",
            f"No visit{long_enough} was seen from arrival to departure, so tau_r and tau_s are "
            "undetermined. Simulate for longer.",
            about,
        )
    elif count < ENOUGH_VISITS:
        yield Finding(_by_count(count), f"Only {count} complete visit(s) seen; {needed}", about)
    if apart and events < ENOUGH_VISITS:
        note = f"The lifetime rests on {events} exchange(s); {needed}"
        yield Finding(_by_count(events), note, ("lifetime",))
    counts = {"tau_r": count, "tau_s": count, "lifetime": events}
    if names := tuple(n for n in evidence.tail.unresolved if counts[n] >= ENOUGH_VISITS):
        note = (
            f"Of the visits, a few long ones set {listed(names)}, and longer ones may not have "
            "been seen yet: read as a lower bound. Simulate for longer."
        )
        yield Finding("uncertain", note, names)


def _censoring(evidence: Evidence) -> Iterator[Finding]:
    if not (biases := evidence.censoring_bias()):
        return
    note = (
        f"Leaving out the {evidence.n_censored:,} censored visits, which the ends of a run cut "
        f"off, shortens tau_r or tau_s by up to {max(biases.values()):.0%}; their intervals allow "
        "for it. The lifetime is free of this bias. Longer runs would help, but not more runs."
    )
    for name, bias in biases.items():
        verdict: Verdict = "uncertain" if bias > _NOTABLE_BIAS else "ok"
        yield Finding("insufficient" if bias > MOST else verdict, note, (name,))


def _correlation(evidence: Evidence) -> Iterator[Finding]:
    if evidence.inefficiency < _CORRELATED:
        return
    if evidence.stretches < ENOUGH_STRETCHES:
        yield Finding(
            "uncertain",
            "Long and short visits come in spells that last for much of the data, so the error "
            "does not level off and the intervals may be too narrow. Simulate for longer, or "
            "analyse each conformational state by itself.",
        )
    else:
        yield Finding(
            "ok",
            "The visits are correlated, which makes the error of tau_r "
            f"{math.sqrt(evidence.inefficiency):.1f} times its stderr. The intervals allow for it.",
        )


def _resolution(evidence: Evidence) -> Iterator[Finding]:
    single = evidence.n_single / evidence.n_visits
    if single < _MANY_SINGLE or evidence.n_single < _FEWEST_SINGLE:
        return
    resolved = evidence.tau_s.value >= _RESOLVED
    yield Finding(
        "ok" if resolved and single < MOST else "uncertain",
        f"The frames are too far apart for the shortest visits: {single:.0%} last one frame, and "
        f"about {missed_fraction(single):.0%} are missed. That lengthens tau_r and the lifetime, "
        f"{'but hardly' if resolved else 'and also'} tau_s. Save frames more often, or set a "
        "tolerance if these are recrossings.",
        _MEANS * resolved,
    )


def _thinning(evidence: Evidence, visits: Visits, options: Options) -> Iterator[Finding]:
    if evidence.n_visits < ENOUGH_VISITS:
        return
    lengths, lifetime = thinned_lengths(visits)
    if len(lengths) < FEWEST_VISITS:
        return
    survival = lengths @ lengths / (2 * lengths.sum())
    thinned = {"tau_r": lengths.mean(), "tau_s": survival, "lifetime": lifetime}
    change, moved, grave = {}, [], []
    for name, value in thinned.items():
        mean = getattr(evidence, name)
        change[name] = value / mean.value - 1
        error = (mean.value - mean.low) / mean.value / Z95
        moved += [name] * bool(change[name] > max(error, _LEAST_BIAS))
        grave += [name] * bool(change[name] > max(Z95 * error, SENSITIVE - 1))
    if not moved:
        return
    first = "lifetime" if moved == ["lifetime"] else "tau_r"
    steady = "tau_s stays within its error"
    if "tau_s" in moved:
        steady = f"tau_s by {change['tau_s']:.0%}; total_survival's tau_ts ignores brief absences"
    note = (
        f"The frame spacing matters: on taking every second frame, {first} grows by "
        f"{change[first]:.0%}, and {steady}. Quote the spacing, and compare only at the same one."
    )
    yield Finding("uncertain" if grave else "ok", note, tuple(grave or moved))


def _recrossing(evidence: Evidence, visits: Visits, options: Options) -> Iterator[Finding]:
    if options.vacancies != "end":
        return
    order = visits.guest.argsort(kind="stable")
    columns = (visits.guest[order], visits.start[order], visits.stop[order])
    first, _ = chain_ends(*columns, visits.run_lengths, BRIEF_ABSENCE)
    share = np.count_nonzero(~first) / evidence.n_exchanges
    if share > _MANY_RETURNS:
        yield Finding(
            "uncertain" if share > MOST else "ok",
            f"After {share:.0%} of the departures, the guest is back within {BRIEF_ABSENCE} "
            "frames. If these are recrossings of the boundary, the times are too short: set an "
            "exit cutoff or a tolerance.",
        )


def _bridging(evidence: Evidence, visits: Visits, options: Options) -> Iterator[Finding]:
    long = (visits.bridged >= LONG_VACANCY) | (visits.bridged > visits.stop - visits.start)
    if count := np.count_nonzero(long):
        yield Finding(
            "uncertain"
            if max(count, visits.fused.sum()) > MANY_FUSED * evidence.n_visits
            else "ok",
            f"Long vacancies, of up to {options.step.text(visits.bridged.max())}, were bridged in "
            f"{count:,} of the visits because the same guest came back. That fuses rebindings "
            'into one visit; if the guest had really left, use vacancies="end".',
        )


def of_pool(
    lifetimes: Mapping[Any, float], p_alike: float, spread: float, options: Options
) -> Iterator[Finding]:
    """Say whether pooled sites, with these lifetimes in frames, are alike."""
    if empty := [name for name in lifetimes if lifetimes[name] == 0]:
        count = f"{len(empty):,} of the {len(lifetimes):,} pooled sites"
        yield Finding("ok", f"No guest stays in {count}, such as {empty[0]}.")
    if p_alike < _ALIKE_LEVEL:
        ranked = sorted((n for n in lifetimes if lifetimes[n]), key=lifetimes.__getitem__)
        ends = [f"{options.step.text(lifetimes[n])} at {n}" for n in (ranked[0], ranked[-1])]
        yield Finding(
            "uncertain" if spread > _NOTABLE_SPREAD else "ok",
            f"The pooled sites are not alike: beyond noise their lifetimes scatter by {spread:.0%}"
            f", from {' to '.join(ends)}. They differ in kind, or in a slow state.",
        )


def of_vacancies(stats: ResidenceStats) -> ResidenceStats:
    """Return the statistics of the vacancies, with notes that say so."""
    if stats.occupancy == 0:
        return replace(stats, **judge([Finding("insufficient", "The site is never empty.")]))
    note = "The visits counted here are vacancies: the periods in which the site is empty."
    return stats._with_findings(remarks([note]))
