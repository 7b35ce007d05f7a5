"""What is weak in the kinetics of hydrogen bonds, in plain sentences."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ...core.display import listed
from ...core.estimate import Estimate
from ...core.findings import Finding
from ...core.types import Floats
from ...core.units import TimeStep
from ..residence.checks import ENOUGH_VISITS, FEWEST_VISITS
from .decay import Curves

RATES = ("k_break", "k_reform")
_KINETICS = ("tau_c", *RATES)

#: Two rates need more steps of the curve than two, or any curve would fit.
FEWEST_FITTED = 4
#: Blocks this many times as long as tau_c are close to independent.
MEMORY_IN_TIMES = 3
#: With fewer independent blocks, their variance is uncertain by a factor of two or more.
_ENOUGH_GROUPS = 8
#: Above this relative error, the error is itself poorly known.
_ROUGH = 0.25
#: If the first frame takes more of the decay, the trapezoid rule errs by over 2%.
_FIRST_DROP = 0.4
#: A change of the rates with the fit's start that shows in their first digit.
_NOTABLE_CHANGE = 0.15
#: A plateau this high is no effect of the box.
_HIGH_PLATEAU = 0.2

NO_BONDS = Finding(
    "insufficient", "No hydrogen bond was found. Check the selections and the geometry."
)
NO_DECAY = Finding(
    "insufficient", "c does not decay within the runs. Simulate for longer.", _KINETICS
)
NEVER_LOOSE = Finding(
    "insufficient", "No pair stays near after its bond breaks, so none can re-form.", ("k_reform",)
)
TOO_FEW_LAGS = Finding(
    "insufficient",
    "Too few frames lie between fit_start and the end of the decay to fit the rates. Save frames "
    "more often, or if the runs are short, simulate for longer.",
    RATES,
)


def of_breaks(n_breaks: int) -> Iterator[Finding]:
    """Say whether enough bonds broke."""
    if n_breaks < ENOUGH_VISITS:
        note = f"Bonds broke {n_breaks} time(s); about {ENOUGH_VISITS} are needed."
        yield Finding("uncertain", f"{note} Simulate for longer.")
        if n_breaks < FEWEST_VISITS:
            yield Finding("insufficient", f"{note} Simulate for longer.", _KINETICS)


def of_count(stretches: float, groups: int) -> Iterator[Finding]:
    """Say whether the number of bonds is well sampled."""
    if min(stretches, groups) < _ENOUGH_GROUPS:
        note = (
            "The runs hold few independent stretches of the number of bonds, so its interval may "
            "be too narrow. Leave out the equilibration, or simulate for longer."
        )
        yield Finding("uncertain", note, ("n_bonds",))


def of_decay(
    curves: Curves, last: int, tau_c: Estimate, groups: int, step: TimeStep
) -> Iterator[Finding]:
    """Say whether the curve is resolved, and whether it has levelled off by the place `last`."""
    drop = (1 - curves.c[1]) / (1 - curves.plateau)
    if drop > _FIRST_DROP:
        note = f"c loses {min(drop, 1):.0%} of its decay in one frame. Save frames more often."
        yield Finding("uncertain", note, _KINETICS)
    unfinished = 2 * curves.lags[last] >= curves.lags[-1]
    if unfinished or groups < _ENOUGH_GROUPS or tau_c.stderr > _ROUGH * tau_c.value:
        note = (
            f"c falls for {step.text(curves.lags[last])} or more, which is too much of the runs, "
            "or of max_lag, to fix its plateau: tau_c may be too short. Simulate for longer."
        )
        yield Finding("uncertain", note, ("tau_c",))
    if curves.plateau > _HIGH_PLATEAU:
        note = (
            f"c levels off at {curves.plateau:.2f}, as some pairs are held together, or "
            "outlast the runs. tau_c and the rates describe only the decay to that level."
        )
        yield Finding("ok", note, _KINETICS)


def of_rates(rates: Sequence[Estimate], groups: int) -> Iterator[Finding]:
    """Say whether the data tell the two rates apart."""
    if rough := tuple(n for n, k in zip(RATES, rates, strict=True) if k.stderr >= _ROUGH * k.value):
        note = (
            "c and n fall too much in step, or are too noisy, to tell breaking from re-forming "
            "well. Save frames more often, or simulate for longer."
        )
        yield Finding("uncertain", note, rough if rates[1].value else RATES)
    if groups < _ENOUGH_GROUPS:
        note = "The runs are only a few times tau_c, so the rates' intervals may be too narrow."
        yield Finding("uncertain", note, RATES)


def of_later_start(rates: Floats, change: Sequence[Estimate], start: str) -> Iterator[Finding]:
    """Say whether the rates change beyond their noise when the fit begins at `start`."""
    rows = zip(RATES, rates, change, strict=True)
    moved = {name: by.value / rate for name, rate, by in rows if by.low > 0 and rate > 0}
    if moved:
        changes = listed(f"{name} moves by {by:.0%}" for name, by in moved.items())
        note = (
            f"If the fit starts at {start}, {changes}. Two rates describe these bonds only "
            "roughly: report fit_start with them."
        )
        much = tuple(name for name, by in moved.items() if by > _NOTABLE_CHANGE)
        yield Finding("uncertain" if much else "ok", note, much or tuple(moved))
