"""What can be wrong with a two-state rate, each as a verdict and a note."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import chdtrc, stdtr

from ...core.estimate import Estimate
from ...core.findings import Finding
from ...core.units import format_time, unit_label
from .process import NoRateError, Options, SlowProcess

_FEWEST_TRANSITIONS = 10
_ENOUGH_TRANSITIONS = 50
#: How many times faster the next process must be for two states to suffice.
_SEPARATION = 4.0
#: The continuity is 0 for two levels, 0.25 for three equal and evenly spaced, 1 for one well.
_MOST_CONTINUITY = 0.15
_FALSE_ALARMS = 1e-3


def has_no_two_states(continuity: Estimate) -> bool:
    """Return whether the slow variable clearly takes more than two values."""
    return continuity.low > _MOST_CONTINUITY and continuity.value > 0.5


def require_transitions(n_transitions: float) -> None:
    """Raise `NoRateError` if there are too few transitions for any interval to hold."""
    if n_transitions < _FEWEST_TRANSITIONS:
        raise NoRateError(
            f"The slowest change in the signal happens only about {max(n_transitions, 1):.0f} "
            f"time(s), and a rate needs at least {_FEWEST_TRANSITIONS} transitions. Record for "
            "longer. If the signal drifts, remove the drift first."
        )


def _time(frames: float, options: Options) -> str:
    return format_time(frames * options.dt, unit_label(options.dt, options.time_unit))


def check_precision(n_transitions: float, kappa: Estimate, pi_a: Estimate) -> Iterator[Finding]:
    """Report few transitions and wide intervals."""
    if n_transitions < _ENOUGH_TRANSITIONS:
        yield Finding(
            "uncertain",
            f"There are only about {n_transitions:.0f} transitions, so the intervals are rough. "
            f"Record for longer: {_ENOUGH_TRANSITIONS} is the least for sound ones. Drift can "
            "also pass for rare transitions.",
        )
    elif not kappa.high < 1.5 * kappa.value or pi_a.high - pi_a.low > 0.4:
        yield Finding(
            "uncertain", "The intervals are wide. More frames or a better coordinate would help."
        )


def check_plateau(process: SlowProcess, options: Options) -> Iterator[Finding]:
    """Report a rate that depends on the lag, or that could not be shown not to."""
    plateau = process.plateau
    relaxation = 1 / plateau.rate[0]
    covered = plateau.lags[-1] + plateau.window
    if not plateau.levels_off:
        yield Finding(
            "uncertain",
            "The rate has no plateau: it still changes with the lag at "
            f"{_time(plateau.start, options)}. No single rate describes this signal; there may be "
            "more states, drift or an oscillation.",
        )
    elif not plateau.found:
        yield Finding(
            "uncertain",
            "The scan of rate against lag is too short or too noisy to show a plateau, so a "
            "different lag may give a different rate. Record for longer, and check for drift.",
        )
    elif plateau.lag < plateau.start:
        yield Finding(
            "uncertain",
            f"lag={plateau.lag} comes before the plateau, which starts at {plateau.start} frames, "
            "so faster processes bias the rate. Raise the lag, or leave it to be chosen.",
        )
    elif covered < relaxation / 4:
        yield Finding(
            "uncertain",
            f"The correlation could be followed for only {_time(covered, options)} of a relaxation "
            f"time of {_time(relaxation, options)}, so the rate is extrapolated and a slower one "
            "could hide behind it. Use longer unbroken runs.",
        )
    if options.filter_frames > max(relaxation / 10, 1):
        yield Finding(
            "uncertain",
            f"The filter ({_time(options.filter_frames, options)}) is longer than a tenth of the "
            f"relaxation time ({_time(relaxation, options)}), so it blurs the states. Shorten it.",
        )


def check_two_states(
    kappa: Estimate, next_kappa: Estimate, continuity: Estimate
) -> Iterator[Finding]:
    """Report signs that there are more states than two, or none."""
    if has_no_two_states(continuity):
        yield Finding(
            "uncertain",
            "There is a slow relaxation, but no two states: the slow variable takes many values, "
            "as in a single well or with three or more states. kappa is its rate; populations and "
            "rates between A and B are not defined.",
        )
    elif continuity.value > _MOST_CONTINUITY and continuity.value > 2 * continuity.stderr:
        yield Finding(
            "uncertain",
            "The slow variable spends much time between A and B: there is a third state, or the "
            "barrier is low. The populations and the rates between A and B are approximate.",
        )
    elif not continuity.high < 0.6:
        yield Finding(
            "uncertain",
            "These data cannot tell two states from relaxation in a single well, so the "
            "populations and the rates between A and B rest on there being two. More frames or a "
            "better coordinate would help.",
        )
    if math.isnan(next_kappa.value):
        yield Finding("ok", "No second process is visible, so there is no next-slowest rate.")
    elif next_kappa.value < _SEPARATION * kappa.value:
        yield Finding(
            "uncertain",
            f"Another process runs at {next_kappa.value / kappa.value:.2g} times this rate, "
            "so two states may not suffice. Consider a model with more states.",
        )


def check_means(mean_a: float, mean_b: float) -> Iterator[Finding]:
    """Report outliers that reverse the order of the states' means."""
    if mean_a > mean_b:
        yield Finding(
            "ok", "Outliers dominate the mean signals. A is the state that is lower without them."
        )


def check_stationary(process: SlowProcess, kappa: Estimate) -> Iterator[Finding]:
    """Report drift, oscillation and runs that are out of equilibrium. `kappa` is per frame."""
    if _runs_share_a_trend(process):
        yield Finding(
            "uncertain",
            "The runs move the same way from start to end, so they are not in equilibrium and the "
            "populations and rates are biased. Drop the start of each run, or run for longer.",
        )
    elif _oscillates(process, kappa):
        yield Finding(
            "uncertain",
            "The correlation oscillates, which relaxation cannot cause, and this biases the rate. "
            "Remove periodic interference such as mains hum, or filter over one period of it.",
        )
    elif _wanders(process, kappa):
        yield Finding(
            "uncertain",
            "Distant parts of the data differ more than this rate explains: the signal drifts, the "
            "runs differ, or there is a slower process. Remove the drift, or analyse the parts "
            "one by one.",
        )


def _runs_share_a_trend(process: SlowProcess) -> bool:
    trace = process.trace
    ends, lengths = trace.ends[trace.lengths > 1], trace.lengths[trace.lengths > 1]
    if len(lengths) < 5:
        return False
    total = np.append(0.0, np.cumsum(process.series))
    part = np.maximum(np.minimum(lengths // 4, 0.5 / process.plateau.rate[0]), 1).astype(int)
    starts = ends - lengths
    rises = (total[ends] - total[ends - part] - total[starts + part] + total[starts]) / part
    # A trend in runs of many relaxation times touches few of the frames.
    if abs(rises.sum()) < 0.01 * len(trace) * process.plateau.rate[0]:
        return False
    score = abs(rises.mean()) / (rises.std(ddof=1) / math.sqrt(len(rises)) + 1e-12)
    return bool(2 * stdtr(len(rises) - 1, -score) < _FALSE_ALARMS)


def _oscillates(process: SlowProcess, kappa: Estimate) -> bool:
    """Look for a hump in the correlation: a sum of decays never rises above its chords."""
    tail = process.correlation.lags >= process.plateau.lag
    lags, values = process.correlation.lags[tail], process.correlation.values[:, tail]
    harmful = 0.1 * process.plateau.amplitude[0] * kappa.stderr / kappa.value
    errors = process.bootstrap.quantile(1 - _FALSE_ALARMS / 100)
    for step in (1, 2, 4):
        left, middle, right = (np.arange(len(lags) - 2 * step) + k * step for k in range(3))
        share = (lags[middle] - lags[left]) / (lags[right] - lags[left])
        humps = values[:, middle] - (1 - share) * values[:, left] - share * values[:, right]
        if (humps[0] > np.maximum(errors * process.bootstrap.stderr(humps), harmful)).any():
            return True
    return False


def _wanders(process: SlowProcess, kappa: Estimate) -> bool:
    """Compare the scatter of the means of long stretches with what the fitted decay predicts."""
    plateau, correlation = process.plateau, process.correlation
    early = correlation.lags <= plateau.lag
    values = correlation.values[0, early]
    head = np.diff(correlation.lags[early]) @ (values[1:] + values[:-1]) / 2
    slowest = max(kappa.value - kappa.stderr, kappa.low)
    inefficiency = max(2 * (head + values[-1] / math.tanh(slowest / 2) / 2), 1.0)

    n_blocks = process.bootstrap.n_blocks
    for n_parts in (3, min(n_blocks, 12), n_blocks):
        firsts = np.arange(n_parts) * process.trace.n_blocks // n_parts
        frames, totals = np.add.reduceat(process.sums[:2, :, 0], firsts, axis=1)
        scatter = np.sum(totals**2 / frames)
        # A constant under the correlation slows its decay by about its share of the amplitude.
        bias = (scatter - (n_parts - 1) * inefficiency) / frames.sum() / values[-1]
        harmful = bias > 0.5 * kappa.stderr / kappa.value
        if harmful and chdtrc(n_parts - 1, scatter / inefficiency) < _FALSE_ALARMS:
            return True
    return False
