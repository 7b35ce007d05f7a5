"""What is weak in binding rates, in plain sentences."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ...core.display import say
from ...core.estimate import Estimate
from ...core.findings import Finding, Verdict
from ...core.types import Floats, Mask
from ..residence.checks import ENOUGH_VISITS, FEWEST_VISITS
from ..residence.visits import Visits
from .cycles import Cycles
from .kinds import odds_of_two_kinds

_ON, _OFF, _RATES = ("k_on", "k_d"), ("k_off", "k_d"), ("k_on", "k_off")

#: Above this relative error, the error is itself poorly known.
_ROUGH = 0.25
#: Fewer independent stretches leave their variance uncertain by a factor of two or more.
_ENOUGH_STRETCHES = 6
#: Standard errors that chance reaches in one direction once in a hundred times.
_CLEAR = 2.3
#: Odds of two kinds that waits of one kind reach about once in twenty times.
_TWO_KINDS = 2
#: With fewer events, a hidden state that lasts for tens of them does not show as correlation.
_ENOUGH_MIXED = 200
#: Shares of events missed between frames: worth a note, and too many to extrapolate.
_SOME_MISSED, _MANY_MISSED = 0.03, 0.1
#: Shares of time that change a rate's third digit, and its second.
_SOME, _MUCH = 0.01, 0.1
#: Less alike than this, two communities differ in more members than they share.
_STABLE = 0.5


def of_events(cycles: Cycles, on: Estimate, off: Estimate, stretches: float) -> Iterator[Finding]:
    """Say whether there were enough events, and enough independent ones."""
    sides = (
        ("binding", int(cycles.arrived.sum()), on, _ON, "No free guest ever met a free place"),
        ("unbinding", int(cycles.departures.sum()), off, _OFF, "The site is never occupied"),
    )
    for event, count, rate, about, no_chance in sides:
        if math.isnan(rate.high):
            yield Finding("insufficient", f"{no_chance}, so {about[0]} is undetermined.", about)
        elif count == 0:
            note = f"No {event} was seen, so {about[0]} is only a bound. Simulate for longer."
            yield Finding("insufficient", note, about)
        elif count < ENOUGH_VISITS:
            yield Finding(
                "insufficient" if count < FEWEST_VISITS else "uncertain",
                f"Only {count} {event}{'s were' if count > 1 else ' was'} seen; the intervals need "
                f"about {ENOUGH_VISITS} to be reliable. Simulate for longer.",
                about,
            )
        elif rate.stderr > _ROUGH * rate.value:
            note = f"A few long waits for {event} set {about[0]}, and longer ones may be unseen."
            yield Finding("uncertain", f"{note} Simulate for longer.", about)
    if stretches < _ENOUGH_STRETCHES:
        yield Finding(
            "uncertain",
            "The rates change slowly, or differ between a few runs, so the intervals may be too "
            "narrow. Simulate for longer, or add runs.",
        )


def of_frames(brief: float, hidden: float, n_events: int) -> Iterator[Finding]:
    """Say whether the frames resolve the events, from the two shares that they may miss."""
    if (missed := max(brief, hidden)) <= _SOME_MISSED or n_events < FEWEST_VISITS:
        return
    note = (
        f"With every other frame, both rates would be {missed:.0%} lower; k_d would not. Their "
        "intervals allow for as much again. Set a wider exit cutoff if guests rattle at the "
        "boundary, or else save frames more often."
        if brief >= hidden
        else f"Escapes between frames may lower both rates by about {missed:.0%}, but not k_d. "
        "Their intervals allow for it. Four times as many frames would halve that."
    )
    yield Finding("uncertain" if missed > _MANY_MISSED else "ok", note, _RATES)


def of_sharing(shared: float, elsewhere: float) -> Iterator[Finding]:
    """Say what was assumed of guests that share the site, or that other sites hold."""
    if shared > _SOME:
        yield Finding(
            "uncertain" if shared > _MUCH else "ok",
            f"The site holds several guests in {shared:.0%} of its occupied frames, but has no "
            "capacity, so k_on is for the first guest. Give it a capacity, or tighten it.",
            _ON,
        )
    if elsewhere > _SOME:
        note = (
            f"Other sites hold {elsewhere:.0%} of the guests outside this one; those are not free."
        )
        yield Finding("ok", note, _ON)


def of_waits(cycles: Cycles, visits: Visits, k_d: Estimate, occupied: float) -> Iterator[Finding]:
    """Say when waits that are not exponential make the rates doubtful.

    They hint at hidden states, which need many events, and runs that begin at equilibrium.
    `occupied` is the k_d from the occupancy, which is then the same as that from the rates.
    """
    stays = (visits.stop - visits.start - ~visits.exchanged).astype(float)
    sides = {
        "waits": (cycles.exposure, cycles.arrived, cycles.run, _ON),
        "stays": (stays, visits.exchanged, visits.run, _OFF),
    }
    ageing: tuple[str, ...] = ()
    for what, (times, ended, run, about) in sides.items():
        count = np.count_nonzero(ended)
        early = _early_excess(times, ended) if count >= FEWEST_VISITS else 0
        ageing += about * (abs(early) > _CLEAR)
        few = ENOUGH_VISITS <= count < _ENOUGH_MIXED
        if few and odds_of_two_kinds(times, ended, run) > _TWO_KINDS:
            yield Finding(
                "uncertain",
                f"The {what} seem to be of several kinds, as with hidden poses or conformations; "
                f"{about[0]} then needs about {_ENOUGH_MIXED} events, not {count}.",
                about,
            )
    if not (k_d.value > 0 and occupied > 0):
        return
    disagree = abs(math.log(occupied / k_d.value)) > k_d.stderr / k_d.value
    note = f"The occupancy gives a k_d of {say(occupied, 'M')}"
    if cycles.shared > _SOME:
        if disagree:
            yield Finding("uncertain", f"{note}: the guests may help or hinder each other.", _OFF)
    elif disagree or _fills_or_empties(visits):
        then = "As the waits are not exponential, the rates depend on how they began."
        yield Finding(
            "uncertain" if ageing else "ok",
            f"{note}, but the runs are not at equilibrium. "
            + (then if ageing else "The rates hold if the waits are exponential, as they seem."),
            tuple(dict.fromkeys(ageing)) or ("k_d",),
        )


def _early_excess(times: Floats, ended: Mask) -> float:
    """Return by how many standard errors more waits end early than a constant rate would have."""
    age = np.median(times[ended])
    share = np.minimum(times, age).sum() / (times.sum() or 1)
    count, early = np.count_nonzero(ended), np.count_nonzero(times[ended] <= age)
    return float((early - count * share) / math.sqrt(max(count * share * (1 - share), 1)))


def _fills_or_empties(visits: Visits) -> bool:
    """Test whether the runs end with more guests bound than they began with, or with fewer."""
    gain = np.bincount(visits.run, 1.0 * visits.cut_stop - visits.cut_start)
    return bool(abs(gain.sum()) > _CLEAR * math.sqrt(gain @ gain))


def of_community(stability: float) -> Iterator[tuple[Verdict, str]]:
    """Say whether a binding site's members are the same in both halves of the frames."""
    if stability < _STABLE:
        yield (
            "uncertain",
            f"In one half of the frames these residues group otherwise ({stability:.0%} alike), "
            "so the site's outline is unsettled. Simulate for longer.",
        )
