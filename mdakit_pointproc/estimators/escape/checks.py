"""What is weak in a set of escapes."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import optimize

from ...core.estimate import Z95, Estimate
from ...core.findings import Finding
from .eatr import BiasedRun
from .options import Runs
from .poisson import p_value

#: With fewer events the interval spans a factor of ten or more.
FEWEST_EVENTS = 4
#: With fewer, the test of a Poisson process notices hardly anything.
ENOUGH_EVENTS = 10
#: Fewer groups say too little about their own scatter.
ENOUGH_GROUPS = 4
#: The level of the test of a Poisson process, and where the mean leans on it for censored runs.
LEVEL, CENSORED_LEVEL = 0.05, 0.1
#: Varied times need their mean to this relative error, or the longest may not have been seen.
LARGEST_VARIED_ERROR = 0.2
#: So many equal longest times are a time limit, not chance.
TIED_AT_LIMIT = 2
#: Factors between two estimates of one rate. Published rates lay between the two estimators.
SOME_GAP, WIDE_GAP = 3.0, 10.0
#: The factor by which a sparsely printed bias may miss the acceleration that PLUMED kept.
PRINTING_ERROR = 1.25
#: A misfit of the acceleration by both these factors, in itself and in kT, is a wrong input.
WRONG_ACCELERATION, WRONG_ENERGY = 2.0, 1.1
#: In kT. No event that ever happens needs as much, so the unit is wrong.
HIGHEST_BIAS = 150.0
#: In kT: how far the lowest bias of OPES may lie from minus its barrier.
BARRIER_ERROR = 0.25
#: PLUMED prints its first row at time 0, or within this many rows of it.
LATEST_START = 2

BIAS_CAVEAT = (
    "The intervals hold only the statistical error. They leave out the error from the bias, which "
    "can be tenfold; sets of runs at several bias strengths can show it."
)


def counts(runs: Runs) -> Iterator[Finding]:
    """Judge the numbers of events and of groups."""
    events = int(runs.escaped.sum())
    if not events:
        yield Finding("insufficient", "No run escaped, so there are only bounds. Run for longer.")
    elif events < ENOUGH_EVENTS:
        yield Finding(
            "insufficient" if events < FEWEST_EVENTS else "uncertain",
            f"Only {events} of the runs escaped; it takes {ENOUGH_EVENTS} to test whether escape "
            "has a rate at all.",
        )
    if runs.groups is not None and runs.groups.max() + 1 < ENOUGH_GROUPS:
        yield Finding(
            "uncertain",
            f"With {runs.groups.max() + 1} group(s), their scatter is hardly known. Start runs "
            f"from {ENOUGH_GROUPS} or more independent structures.",
        )


def time_limit(runs: Runs) -> Iterator[Finding]:
    """Notice runs that were stopped, but are counted as escapes."""
    _, ties = np.unique(runs.times, return_counts=True)
    if runs.escaped.all() and ties[-1] >= max(TIED_AT_LIMIT, 2 * ties[:-1].max(initial=0)):
        yield Finding(
            "uncertain",
            f"{ties[-1]} runs end at the longest time, as at a time limit. If they never escaped, "
            "say so with escaped (--escaped or --limit); otherwise the times are too short.",
        )


def is_poisson(runs: Runs, score: float) -> bool:
    """Say whether the test finds no departure from a constant hazard."""
    return not p_value(score) < (LEVEL if runs.escaped.all() else CENSORED_LEVEL)


def shape(runs: Runs, score: float, rate: Estimate, median: Estimate) -> Iterator[Finding]:
    """Judge what rests on the times being exponential."""
    censored = int((~runs.escaped).sum())
    if is_poisson(runs, score):
        if 0 < censored < len(runs.times):
            note = f"Beyond the ends of the {censored:,} stopped runs, the rate is taken to go on."
            yield Finding("ok", note)
        return
    unsure = censored or (score > 0 and rate.stderr > LARGEST_VARIED_ERROR * rate.value)
    yield Finding(
        "uncertain",
        f"The times are more {'varied' if score > 0 else 'alike'} than those of a Poisson process "
        f"(p = {p_value(score):.2g}), so one rate does not describe them"
        + (", and the mean depends on times that were not seen." if unsure else "."),
        ("rate", "mean") if unsure else ("rate",),
    )
    if math.isinf(median.high):
        note = "Too few runs were followed to their escape to bound the median from above."
        yield Finding("insufficient", note, ("median",))


def bias(score: float, rate: Estimate, eatr_rate: Estimate) -> Iterator[Finding]:
    """Judge the signs that the bias has spoilt the rate."""
    gap = max(rate.value / eatr_rate.value, eatr_rate.value / rate.value)
    if gap > SOME_GAP or rate.value < eatr_rate.low:
        yield Finding(
            "insufficient" if gap > WIDE_GAP else "uncertain",
            f"The two rates differ by a factor of {gap:,.1f}: the bias does not speed up escape as "
            "much as rescaling assumes. Add bias more slowly, or bias a better coordinate.",
        )
    if p_value(score) < LEVEL:
        yield Finding(
            "uncertain",
            f"The rescaled times are not those of a Poisson process (p = {p_value(score):.2g}), as "
            "when bias falls on the barrier or misses a slow coordinate.",
        )
    yield Finding("ok", BIAS_CAVEAT)


def acceleration(runs: Sequence[BiasedRun], temperature: float) -> Iterator[Finding]:
    """Compare the acceleration that PLUMED kept with that of the printed bias."""
    kept = [run for run in runs if not math.isnan(run.acceleration)]

    def misfit(scale: float) -> float:
        return float(np.median([math.log(r.integral(scale) / r.rescaled_time()) for r in kept]))

    if not kept or abs(off := misfit(1.0)) < math.log(PRINTING_ERROR):
        return
    # The search covers a mix-up of kJ and kcal, short of overflow.
    most = min(10.0, 600 / max(1.0, *(float(run.bias.max()) for run in kept)))
    scale = optimize.brentq(misfit, 1e-3, most) if misfit(1e-3) < 0 < misfit(most) else math.nan
    fits = "no temperature" if math.isnan(scale) else f"{temperature / scale:.0f} K"
    note = (
        f"The acceleration in the files is {math.exp(-off):.2g} times that of their bias at "
        f"{temperature:g} K, and fits {fits}. Check temperature, energy_unit and bias."
    )
    if abs(off) > math.log(WRONG_ACCELERATION) and not abs(math.log(scale)) < math.log(
        WRONG_ENERGY
    ):
        raise ValueError(note)
    yield Finding("uncertain", note)


def trend(rates: Sequence[Estimate], slope: Estimate) -> Iterator[Finding]:
    """Judge how the rate changes with the strength of the bias."""
    if abs(slope.value) > Z95 * slope.stderr:
        values = [rate.value for rate in rates if rate.value > 0]
        gap = max(values) / min(values)
        yield Finding(
            "insufficient" if gap > WIDE_GAP else "uncertain",
            f"The rate {'rises' if slope.value > 0 else 'falls'} as the bias grows, over a factor "
            f"of {gap:,.1f}. Even the weakest set may be off: add sets with less bias until it "
            "levels off.",
        )


def plausible_bias(runs: Sequence[BiasedRun], is_opes: bool) -> Iterator[Finding]:
    """Notice a barrier, a unit or a start that does not fit the files."""
    lowest, highest = min(run.bias.min() for run in runs), max(run.bias.max() for run in runs)
    if highest > HIGHEST_BIAS:
        raise ValueError(f"The bias reaches {highest:.0f} kT. Check temperature and energy_unit.")
    if is_opes and lowest < -BARRIER_ERROR:
        raise ValueError(
            f"The bias falls {-lowest:.1f} kT below minus barrier: barrier is too low."
        )
    if is_opes and lowest > BARRIER_ERROR:
        yield Finding(
            "uncertain",
            f"OPES starts at minus its BARRIER, but the bias stays {lowest:.1f} kT above that. If "
            "barrier is too high, the rate is too low.",
        )
    if late := sum(run.time[0] > LATEST_START * (run.time[1] - run.time[0]) for run in runs):
        yield Finding(
            "uncertain",
            f"{late} of the files start long after time 0, which is taken as the start of the run. "
            "Join the pieces of a restarted run, or shift the times.",
        )
