"""What can be wrong with a two-state rate, each as a verdict and a note."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import chdtrc, stdtr

from ...core.display import listed
from ...core.estimate import Estimate
from ...core.findings import Finding
from ...core.types import Floats, Integers
from .intervals import ratio
from .options import Options
from .process import NoRateError, SlowProcess
from .stays import ageing
from .trace import Trace

#: With fewer transitions no interval holds.
_FEWEST_TRANSITIONS = 10
#: An upper end this many times the value says little. A one-way rate rests on half the events.
#: Precision is judged by these alone: a least count would pass the rates that came out too high.
_WIDE_RATE, _WIDE_ONE_WAY = 1.5, 1.75
#: So does an interval of a population that is wider than this.
_WIDE_POPULATION = 0.4
#: Stays age if their rate of ending falls by this power of the age, and by so many errors. A
#: trap that holds a quarter of the amplitude gives a power near 0.9.
_AGEING, _AGEING_ERRORS = 0.35, 1.75
#: Relaxation times that the scan must cover, lest a slower decay hide, and that a filter may blur.
_LEAST_COVERED, _LONGEST_FILTER = 0.25, 0.1
#: How many times faster the next process must be for two states to suffice.
_SEPARATION = 4.0
#: A rate this many times the slowest, beyond both intervals, belongs to another process.
OTHER_PROCESS = 1.5
#: The continuity is 0 for two levels, 0.25 for three equal and evenly spaced, 1 for one well.
_MOST_CONTINUITY, _NO_STATES, _MAYBE_ONE_WELL = 0.15, 0.5, 0.6
#: Standard errors by which the continuity must clear zero to show more than two levels.
_CLEAR = 2.0
#: The chance that a test flags sound data. The search for a hump makes about a hundred tests.
_FALSE_ALARMS, _HUMP_TESTS = 1e-3, 100
#: A bias matters from about this many standard errors of the result, and a hump from fewer.
_HARMFUL, _HARMFUL_HUMP = 0.5, 0.1
#: With fewer runs or gaps than this, their scatter is unknown.
_FEWEST_BREAKS = 5
#: A shared trend is negligible below this sum over the runs, for each relaxation time of data.
_LEAST_TREND = 0.01
#: The relaxation times over which an end of a piece is averaged, for its state and for a trend.
_END, _TREND_END = 0.1, 0.5

_RATES, _SPLIT = ("kappa", "k_ab", "k_ba"), ("k_ab", "k_ba", "pi_a")


def _doubt(note: str, *about: str) -> Finding:
    return Finding("uncertain", note, about)


def has_no_two_states(continuity: Estimate) -> bool:
    """Return whether the slow variable clearly takes more than two values."""
    return continuity.low > _MOST_CONTINUITY and continuity.value > _NO_STATES


def require_transitions(n_transitions: float) -> None:
    """Raise `NoRateError` if there are too few transitions for any interval to hold."""
    if n_transitions < _FEWEST_TRANSITIONS:
        raise NoRateError(
            f"The slowest change in the signal happens only about {max(n_transitions, 1):.0f} "
            f"time(s), and a rate needs at least {_FEWEST_TRANSITIONS} transitions. Record for "
            "longer. If the signal drifts, remove the drift first."
        )


def check_precision(
    n_transitions: float, kappa: Estimate, k_ab: Estimate, k_ba: Estimate, pi_a: Estimate
) -> Iterator[Finding]:
    """Report wide intervals."""
    is_wide = {
        "kappa": kappa.high >= _WIDE_RATE * kappa.value,
        "k_ab": k_ab.high >= _WIDE_ONE_WAY * k_ab.value,
        "k_ba": k_ba.high >= _WIDE_ONE_WAY * k_ba.value,
        "pi_a": pi_a.high - pi_a.low > _WIDE_POPULATION,
    }
    if wide := [name for name in is_wide if is_wide[name]]:
        yield _doubt(
            f"The interval is wide for {listed(wide)}, with about {n_transitions:,.0f} "
            "transitions. Record for longer or find a better coordinate, and check for drift.",
            *wide,
        )


def check_plateau(process: SlowProcess, options: Options) -> Iterator[Finding]:
    """Report a rate that depends on the lag, or that could not be shown not to."""
    plateau, as_time = process.plateau, options.step.text
    relaxation = 1 / process.rate[0]
    covered = process.correlation.reach(plateau.lag)
    if process.resolved:
        yield Finding(
            "ok", "A faster process outlasts the useful lags, so it was fitted beside the slowest."
        )
    elif not plateau.levels_off:
        yield _doubt(
            "The rate has no plateau: it still changes with the lag at "
            f"{as_time(plateau.start)}. No single rate describes this signal; there may be "
            "more states, drift or an oscillation.",
        )
    elif not plateau.found:
        yield _doubt(
            "The scan of rate against lag is too short or too noisy to show a plateau, so a "
            "different lag may give a different rate. Record for longer, and check for drift.",
        )
    elif plateau.lag < plateau.start:
        yield _doubt(
            f"lag={plateau.lag} comes before the plateau, which starts at {plateau.start} frames, "
            "so faster processes bias the rate. Raise the lag, or leave it to be chosen.",
        )
    elif process.decays:
        chosen = options.lag or options.window
        yield _doubt(
            "The correlation is not one exponential over the fit, so the slowest rate is lower "
            "than this one. "
            + ("Leave lag and window unset." if chosen else "Record for longer; check for drift.")
        )
    if covered < _LEAST_COVERED * relaxation:
        yield _doubt(
            f"The correlation could be followed for only {as_time(covered)} of a relaxation "
            f"time of {as_time(relaxation)}, so the rate is extrapolated and a slower one "
            "could hide behind it. Use longer unbroken runs.",
            *_RATES,
        )
    if options.filter_frames > max(_LONGEST_FILTER * relaxation, 1):
        yield _doubt(
            f"The filter ({as_time(options.filter_frames)}) is longer than a tenth of the "
            f"relaxation time ({as_time(relaxation)}), so it blurs the states. Shorten it.",
        )


def check_hidden_states(process: SlowProcess, pi_a: Estimate) -> Iterator[Finding]:
    """Report stays that are not exponential, unless a second process accounts for them."""
    if process.decays or not pi_a.value > 0:
        return
    powers = ageing(process, pi_a.value)
    if any(power > max(_AGEING, _AGEING_ERRORS * stderr) for power, stderr in powers):
        yield _doubt(
            "Long stays are too common for two states: one level of the signal may hide a third, "
            "and the slowest rate is then lower than this one. Record for longer."
        )


def check_two_states(
    kappa: Estimate, next_kappa: Estimate, continuity: Estimate
) -> Iterator[Finding]:
    """Report signs that there are more states than two, or none."""
    if has_no_two_states(continuity):
        yield _doubt(
            "There is a slow relaxation, but no two states: the slow variable takes many values, "
            "as in a single well or with three or more states. kappa is its rate; populations and "
            "rates between A and B are not defined.",
            *_SPLIT,
        )
    elif continuity.value > max(_MOST_CONTINUITY, _CLEAR * continuity.stderr):
        yield _doubt(
            "The slow variable spends much time between A and B: there is a third state, or the "
            "barrier is low. The populations and the rates between A and B are approximate.",
            *_SPLIT,
        )
    elif not continuity.high < _MAYBE_ONE_WELL:
        yield _doubt(
            "These data cannot tell two states from relaxation in a single well, so the "
            "populations and the rates between A and B rest on there being two. More frames or a "
            "better coordinate would help.",
            *_SPLIT,
        )
    if next_kappa.value < _SEPARATION * kappa.value:
        yield _doubt(
            f"Another process runs at {next_kappa.value / kappa.value:.2g} times this rate, "
            "so two states may not suffice. Consider a model with more states.",
            # So close a process mixes into the eigenvector, and so into kappa.
            *(_SPLIT if next_kappa.value > OTHER_PROCESS * kappa.value else ()),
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
        yield _doubt(
            "The runs move the same way from start to end, so they are not in equilibrium and the "
            "populations and rates are biased. Drop the start of each run, or run for longer.",
        )
    elif _oscillates(process, kappa):
        yield _doubt(
            "The correlation oscillates, which relaxation cannot cause, and this biases the rate. "
            "Remove periodic interference such as mains hum, or filter over one period of it.",
        )
    elif _wanders(process, kappa):
        yield _doubt(
            "Distant parts of the data differ more than this rate explains: the signal drifts, the "
            "runs differ, or there is a slower process. Remove the drift, or analyse the parts "
            "one by one.",
        )


def _runs_share_a_trend(process: SlowProcess) -> bool:
    trace = process.trace
    ends, lengths = trace.ends[trace.lengths > 1], trace.lengths[trace.lengths > 1]
    if len(lengths) < _FEWEST_BREAKS:
        return False
    total = process.total
    part = np.minimum(lengths // 4, _TREND_END / process.rate[0]).clip(1).astype(int)
    starts = ends - lengths
    rises = (total[ends] - total[ends - part] - total[starts + part] + total[starts]) / part
    if abs(rises.sum()) < _LEAST_TREND * len(trace) * process.rate[0]:
        return False
    score = abs(rises.mean()) / (rises.std(ddof=1) / math.sqrt(len(rises)) + 1e-12)
    return bool(2 * stdtr(len(rises) - 1, -score) < _FALSE_ALARMS)


def _oscillates(process: SlowProcess, kappa: Estimate) -> bool:
    """Look for a hump in the correlation: a sum of decays never rises above its chords."""
    tail = process.correlation.lags >= process.plateau.lag
    lags, values = process.correlation.lags[tail], process.correlation.values[:, tail]
    harmful = _HARMFUL_HUMP * process.amplitude[0] * kappa.stderr / kappa.value
    errors = process.bootstrap.quantile(1 - _FALSE_ALARMS / _HUMP_TESTS)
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
        harmful = bias > _HARMFUL * kappa.stderr / kappa.value
        if harmful and chdtrc(n_parts - 1, scatter / inefficiency) < _FALSE_ALARMS:
            return True
    return False


def note_missing(trace: Trace) -> Iterator[Finding]:
    """Remark on missing values."""
    if trace.n_missing:
        yield Finding(
            "ok",
            f"{trace.n_missing:,} value(s) are missing, which leaves {len(trace.lengths):,} "
            "unbroken piece(s). Nothing is counted across two pieces.",
        )


def check_gaps(process: SlowProcess) -> Iterator[Finding]:
    """Report breaks that depend on the signal, and are frequent enough to bias the result."""
    fill = "with one fixed value, such as the median, which only lowers the quality."
    if process.trace.n_missing:
        breaks, advice = "The gaps", f"If they are brief, fill them {fill}"
    else:
        breaks = "The ends of the runs"
        advice = (
            "End the runs at times that do not depend on the signal. If they are the pieces of a "
            f"recording with a few frames left out, put those back {fill}"
        )
    if _ends_favour_a_state(process) or _gaps_hide_transitions(process):
        yield _doubt(
            f"{breaks} depend on the signal: they favour one state, or coincide with transitions. "
            "The unbroken pieces are then no fair sample, which biases the rates and populations. "
            f"{advice}",
        )


def _ends_favour_a_state(process: SlowProcess) -> bool:
    trace = process.trace
    width = np.minimum(trace.lengths, math.ceil(_END / process.rate[0]))
    total = process.total
    at_ends = (total[trace.ends] - total[trace.ends - width]) / width
    frames, totals = process.sums[:2, :, 0] @ process.bootstrap.weights.T
    shift = _mean(process, trace.ends - 1, at_ends) - totals / frames
    return _matters(process, shift / math.sqrt(min(process.amplitude[0], 1.0)), len(at_ends))


def _gaps_hide_transitions(process: SlowProcess) -> bool:
    """Compare the change across each short gap with the usual change over that lag."""
    trace, correlation = process.trace, process.correlation
    lags = np.diff(trace.origins) - trace.lengths[:-1] + 1
    is_short = (np.diff(trace.runs) == 0) & (lags <= correlation.lags[-1])
    after = trace.ends[:-1][is_short]
    change = (process.series[after] - process.series[after - 1]) ** 2 / 2
    usual = 1 - np.interp(lags[is_short], correlation.lags, correlation.values[0])
    lost = _mean(process, after, change - usual) / min(process.amplitude[0], 1.0)
    return lost[0] > 0 and _matters(process, lost, len(after))


def _mean(process: SlowProcess, frames: Integers, values: Floats) -> Floats:
    """Return replicates of the mean of `values`, each of which belongs to one of `frames`."""
    trace, weights = process.trace, process.bootstrap.weights
    blocks = frames // trace.block_length
    totals, counts = (np.bincount(blocks, part, trace.n_blocks) for part in (values, None))
    return ratio(weights @ totals, weights @ counts)


def _matters(process: SlowProcess, effect: Floats, n_breaks: int) -> bool:
    """Judge replicates of the mean `effect` of a break, in units of the slow variable's spread."""
    if n_breaks < _FEWEST_BREAKS:
        return False
    bootstrap = process.bootstrap
    n_relaxations = len(process.trace) * process.rate[0]
    bias = abs(effect[0]) * n_breaks / n_relaxations
    noise = bootstrap.quantile(1 - _FALSE_ALARMS / 2) * bootstrap.stderr(effect)
    return bool(abs(effect[0]) > noise and bias > _HARMFUL * math.sqrt(2 / n_relaxations))
