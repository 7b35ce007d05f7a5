"""Find the slowest process in a signal, and the one after it (steps 1 to 4 of the paper)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ...core.estimate import Estimate
from ...core.runs import Series
from ...core.types import Floats
from .bins import Bins, make_bins
from .combining import combine
from .correlation import Correlation, lag_grid, lagged_sums
from .decays import Decays, fit_decays
from .intervals import Bootstrap
from .markov import Transitions
from .options import Options
from .plateau import Plateau, find_plateau, rough_rate
from .trace import Trace, as_traces

#: Fewer frames than this cannot hold the transitions that a rate needs.
_FEWEST_FRAMES = 50
#: A second process counts if its amplitude is at least this share of the first one's.
_VISIBLE = 0.02
#: One-sided confidence that a second exponential is real: to fit it, which if it is false costs
#: only precision, and to doubt the rate because of one that cannot be fitted.
_BENT, _SURELY_BENT = 0.98, 0.995
#: Two exponentials that agree less than this with the correlation are tried from a later lag.
_AGREES = 0.01
#: The fit starts after this many of the faster process's times, when its overtones have gone.
#: For each halving of the relative error below `_PRECISE` it starts one later, up to `_LATEST`.
_SETTLED, _PRECISE, _LATEST = 0.8, 0.1, 2.3
#: The bias of one exponential that is tolerated, in its standard errors.
_NEGLIGIBLE = 0.3
#: With a larger relative error, or fewer of its times in the data, the slower of two exponentials
#: is only a suspicion, and may be drift.
_ROUGHEST, _FEWEST_TIMES = 0.5, 50

_ONLY_NOISE = (
    "No slow process stands clear of the noise. It may be faster than the frames, too rare for "
    "this much data, or invisible in this signal. Try more frames, a filter or another coordinate."
)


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
    #: Two exponentials, if they show that the plateau's rate is biased.
    decays: Decays | None = None
    #: Whether they give the `rate` and `amplitude`.
    resolved: bool = False

    @property
    def rate(self) -> Floats:
        """Replicates of the slowest rate, per frame."""
        return (self.decays if self.decays and self.resolved else self.plateau).rate

    @property
    def amplitude(self) -> Floats:
        """Replicates of its amplitude."""
        return (self.decays if self.decays and self.resolved else self.plateau).amplitude

    @cached_property
    def total(self) -> Floats:
        """The sum of `series` before each frame, and after the last."""
        total = np.zeros(len(self.series) + 1)
        np.cumsum(self.series, out=total[1:])
        return total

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


def prepare(signal: Series, options: Options, name: str = "signal") -> list[Trace]:
    """Check and filter each column of a signal. A periodic one is cut where it is emptiest."""
    traces = as_traces(signal, name)
    periods = options.periods(len(traces))
    longest = int(traces[0].lengths.max(initial=0))
    if not longest:
        return traces
    needed = (options.lag or options.filter_frames) + (options.window or 1) + options.filter_frames
    if longest < needed and (options.lag or options.window or options.filter_frames > 1):
        raise ValueError(
            f"lag, window and filter_frames need {needed:,} frames in a row, but the longest "
            f"unbroken run has {longest:,}."
        )
    prepared = []
    for trace, period in zip(traces, periods, strict=True):
        smooth = trace.filtered(options.filter_frames, period)
        prepared.append(smooth.wrapped(trace.emptiest_value(period), period) if period else smooth)
    return prepared


def find_slow_process(signals: Sequence[Trace], options: Options) -> SlowProcess:
    """Return the slowest process that stands clear of the noise, or raise `NoRateError`."""
    trace, first = signals[0], options.filter_frames
    if len(trace) < _FEWEST_FRAMES or trace.longest_lag <= first:
        raise NoRateError(
            f"There are too few frames in a row for a rate: {len(trace):,} in all, and "
            f"{trace.lengths.max(initial=0):,} in the longest unbroken run. Record for longer."
        )
    if all(each.values.min() == each.values.max() for each in signals):
        raise NoRateError("The signal is constant, so it shows no transitions.")
    combined = trace if len(signals) == 1 else combine(signals, first, options.lag)
    if combined is None:
        raise NoRateError(_ONLY_NOISE)
    transitions = Transitions(combined, make_bins(combined, options.n_bins))
    if not (memory := transitions.memory(first)):
        raise NoRateError(_ONLY_NOISE)
    # Near the end of the memory, only the slowest process is left.
    process = _follow(transitions, options.lag or max(first, memory // 4), memory, options)
    if process.plateau.lag > 2 * process.eigenvector_lag:
        process = _follow(transitions, process.plateau.lag, memory, options)
    apart = _next_eigenvector_rate(process, options.filter_frames)
    process = replace(process, next_kappa=_slower(apart, _unexplained_rate(process, first)))
    if options.lag is None and process.next_kappa.value > 0:
        # The paper's rule. It removes a bias too small for the scan to detect.
        moved = process.plateau.moved_towards(3 / process.next_kappa.value)
        process = replace(process, plateau=moved)
    process = _with_decays(process, options)
    if process.decays and process.resolved:
        within = process.bootstrap.positive(process.decays.fast_rate)
        process = replace(process, next_kappa=_slower(apart, within))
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


def _with_decays(process: SlowProcess, options: Options) -> SlowProcess:
    """Fit a second exponential, and keep it if it shows that the plateau's rate is too high.

    The scan looks level wherever its noise hides the fall, which may be long before a process
    only a few times faster has died out.
    """
    plateau, correlation, bootstrap = process.plateau, process.correlation, process.bootstrap
    rate, first = plateau.rate[0], max(int(plateau.lags[0]), plateau.start // 4)
    decays = fit_decays(correlation, first, rate)
    while decays and decays.agreement < _AGREES and 2 * first <= plateau.start:
        first *= 2
        decays = fit_decays(correlation, first, rate)
    if decays is None or decays.gain < bootstrap.quantile(_BENT):
        return process
    model = replace(correlation, values=decays.curve(correlation.lags)[None])
    bias = model.fit(plateau.lag, plateau.window)[0][0] - decays.rate[0]
    if bias < _NEGLIGIBLE * bootstrap.stderr(plateau.rate):
        return process
    slow, chosen = decays.rate[0], options.lag or options.window
    if not chosen and decays.agreement >= _AGREES and slow * len(process.trace) >= _FEWEST_TIMES:
        # The slower rate needs longer blocks.
        longer = Bootstrap.of(process.trace, 1 / slow, options.seed)
        correlation = Correlation.of(process.sums, correlation.lags, longer)
        if again := _past_overtones(correlation, first, rate, decays.fast_rate[0]):
            return replace(process, correlation=correlation, decays=again, resolved=True)
    sure = decays.gain > bootstrap.quantile(_SURELY_BENT)
    return replace(process, decays=decays) if sure else process


def _past_overtones(
    correlation: Correlation, first: int, rate: float, fast_rate: float
) -> Decays | None:
    """Fit again from a later lag: the more precise the result, the less bias it can bear."""

    def fit(fast_times: float) -> tuple[Decays | None, float]:
        decays = fit_decays(correlation, max(first, round(fast_times / fast_rate)), rate)
        if decays is None:
            return None, math.inf
        return decays, float(correlation.bootstrap.stderr(decays.rate)) / decays.rate[0]

    decays, error = fit(_SETTLED)
    if 0 < error < _PRECISE:
        later, later_error = fit(min(_SETTLED + math.log2(_PRECISE / error), _LATEST))
        return later if later_error < 2 * error else decays
    return decays if error < _ROUGHEST else None


def _unexplained_rate(process: SlowProcess, first: int) -> Estimate:
    """Return the rate of what the fit leaves unexplained of the correlation."""
    plateau, whole = process.plateau, process.correlation
    lags = whole.lags[whole.lags <= plateau.lag + plateau.window // 2]
    decay = np.exp(-np.outer(np.maximum(plateau.rate, 0.0), lags))
    left = whole.values[:, : len(lags)] - plateau.amplitude[:, None] * decay
    return _tail_rate(Correlation(lags, left, process.bootstrap), first, process)


def _next_eigenvector_rate(process: SlowProcess, first: int) -> Estimate:
    transitions, slowest = process.transitions, process.eigenvector
    memory = transitions.memory(first, slowest, _VISIBLE * process.amplitude[0])
    if not memory:
        return Estimate()
    vector = transitions.slowest(max(first, memory // 2), slowest)[1]
    lags = process.correlation.lags[process.correlation.lags <= 2 * memory]
    sums = lagged_sums(process.trace, vector[process.bins.labels], lags)
    return _tail_rate(Correlation.of(sums, lags, process.bootstrap), first, process)


def _tail_rate(tail: Correlation, first: int, process: SlowProcess) -> Estimate:
    reach = tail.reach(first, _VISIBLE * process.amplitude[0])
    if reach <= first:
        return Estimate()
    lag = max(first, reach // 4)
    return tail.bootstrap.positive(tail.fit(lag, max(3 * reach // 4 - lag, 1))[0])


def _slower(*rates: Estimate) -> Estimate:
    return min((rate for rate in rates if rate.value > 0), key=float, default=Estimate())
