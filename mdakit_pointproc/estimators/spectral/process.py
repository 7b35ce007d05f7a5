"""Find the slowest process in a signal, and the one after it (steps 1 to 4 of the paper)."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from ...core.estimate import Estimate
from ...core.runs import Series
from ...core.types import Floats
from .bins import Bins, make_bins
from .correlation import Correlation, lag_grid, lagged_sums
from .intervals import Bootstrap
from .markov import Transitions
from .options import Options
from .plateau import Plateau, find_plateau, rough_rate
from .trace import Trace, as_trace

#: Fewer frames than this cannot hold the transitions that a rate needs.
_FEWEST_FRAMES = 50
#: A second process counts if its amplitude is at least this share of the first one's.
_VISIBLE = 0.02


class NoRateError(Exception):
    """The data determine no rate. The message is a note that says why."""


@dataclass(frozen=True, eq=False)
class SlowProcess:
    """The slow eigenvector over the bins, its value in each frame (`series`), and its decay."""

    transitions: Transitions
    eigenvector: Floats
    eigenvector_lag: int
    series: Floats
    #: What `lagged_sums` gave for `series`.
    sums: Floats
    correlation: Correlation
    plateau: Plateau
    #: The second-slowest rate, per frame.
    next_kappa: Estimate = field(default_factory=Estimate)

    @property
    def trace(self) -> Trace:
        """The signal."""
        return self.transitions.trace

    @property
    def bins(self) -> Bins:
        """The bins."""
        return self.transitions.bins

    @property
    def bootstrap(self) -> Bootstrap:
        """The resampling that all intervals share."""
        return self.correlation.bootstrap


def prepare(signal: Series, options: Options, name: str = "signal") -> Trace:
    """Check and filter a signal. A periodic one is cut open where it is emptiest."""
    trace = as_trace(signal, name)
    longest = int(trace.lengths.max(initial=0))
    if not longest:
        return trace
    needed = (options.lag or options.filter_frames) + (options.window or 1) + options.filter_frames
    if longest < needed and (options.lag or options.window or options.filter_frames > 1):
        raise ValueError(
            f"lag, window and filter_frames need {needed:,} frames in a row, but the longest "
            f"unbroken run has {longest:,}."
        )
    if options.period is None:
        return trace.filtered(options.filter_frames, None)
    start = trace.emptiest_value(options.period)
    return trace.filtered(options.filter_frames, options.period).wrapped(start, options.period)


def find_slow_process(trace: Trace, options: Options) -> SlowProcess:
    """Return the slowest process that stands clear of the noise, or raise `NoRateError`."""
    first = options.filter_frames
    if len(trace) < _FEWEST_FRAMES or trace.longest_lag <= first:
        raise NoRateError(
            f"There are too few frames in a row for a rate: {len(trace):,} in all, and "
            f"{trace.lengths.max(initial=0):,} in the longest unbroken run. Record for longer."
        )
    transitions = Transitions(trace, make_bins(trace, options.n_bins))
    if len(transitions.bins) == 1:
        raise NoRateError("The signal is constant, so it shows no transitions.")
    memory = transitions.memory(first)
    if not memory:
        raise NoRateError(
            "No slow process stands clear of the noise. It may be faster than the frames, too "
            "rare for this much data, or invisible in this signal. Try more frames, a filter or "
            "another coordinate."
        )
    # Near the end of the memory, only the slowest process is left.
    process = _follow(transitions, options.lag or max(first, memory // 4), memory, options)
    if process.plateau.lag > 2 * process.eigenvector_lag:
        process = _follow(transitions, process.plateau.lag, memory, options)
    process = replace(process, next_kappa=_next_rate(process, options))
    if options.lag is None and process.next_kappa.value > 0:
        # The paper's rule. It removes a bias too small for the scan to detect.
        return replace(process, plateau=process.plateau.moved_towards(3 / process.next_kappa.value))
    return process


def _follow(transitions: Transitions, lag: int, memory: int, options: Options) -> SlowProcess:
    """Fix the eigenvector at `lag`, and fit the tail of its autocorrelation."""
    trace, bins, first = transitions.trace, transitions.bins, options.filter_frames
    asked = (options.lag or first) + (options.window or 1)
    longest = max(min(4 * max(memory, asked), trace.longest_lag), asked)
    lags = lag_grid(longest, first, options.lag or first, asked)

    eigenvector = transitions.slowest(lag)[1]
    if (bins.shares * eigenvector) @ bins.centres < 0:
        eigenvector = -eigenvector
    series = eigenvector[bins.labels]
    sums = lagged_sums(trace, series, lags)
    correlation = Correlation.of(sums, lags, Bootstrap.of(trace, memory, options.seed))
    first = correlation.onset(first, lag)
    rate = rough_rate(correlation, first)
    plateau = None
    if rate > 0:
        correlation = Correlation.of(sums, lags, Bootstrap.of(trace, 1 / rate, options.seed))
        plateau = find_plateau(correlation, first, options.lag, options.window)
    if plateau is not None:
        return SlowProcess(transitions, eigenvector, lag, series, sums, correlation, plateau)
    if options.lag or options.window:
        advice = "Try a shorter lag and window, or leave them to be chosen."
    elif 2 * memory > trace.longest_lag:
        advice = "There are too few transitions, or the signal drifts or oscillates."
    else:
        advice = "Record for longer or with less time between frames, and mark glitches as NaN."
    raise NoRateError(f"The correlation shows no decay that could be fitted. {advice}")


def _next_rate(process: SlowProcess, options: Options) -> Estimate:
    """Estimate the second-slowest rate, which is NaN if no second process is visible.

    A second process shows in the next eigenvector, or as what the fit leaves unexplained of the
    first one's autocorrelation. The slower of the two is taken.
    """
    first, plateau, whole = options.filter_frames, process.plateau, process.correlation
    floor = _VISIBLE * plateau.amplitude[0]
    lags = whole.lags[whole.lags <= plateau.lag + plateau.window // 2]
    decay = np.exp(-np.outer(np.maximum(plateau.rate, 0.0), lags))
    left = whole.values[:, : len(lags)] - plateau.amplitude[:, None] * decay
    tails = [Correlation(lags, left, process.bootstrap)]

    memory = process.transitions.memory(first, process.eigenvector, floor)
    if memory:
        vector = process.transitions.slowest(max(first, memory // 2), process.eigenvector)[1]
        lags = whole.lags[whole.lags <= 2 * memory]
        sums = lagged_sums(process.trace, vector[process.bins.labels], lags)
        tails.append(Correlation.of(sums, lags, process.bootstrap))

    rates = []
    for tail in tails:
        reach = tail.reach(first, floor)
        if reach > first:
            lag = max(first, reach // 4)
            rates.append(process.bootstrap.positive(tail.fit(lag, max(3 * reach // 4 - lag, 1))[0]))
    return min((rate for rate in rates if rate.value > 0), key=float, default=Estimate())
