"""Mean times and their 95% intervals, in closed form. All times here are in frames.

Each mean time is a ratio of sums over visits, so its relative error is a sum of one residual for
each visit. The variance of that sum takes in the pairs of visits that are close enough in one run
to be correlated. The interval is that of a gamma variable with this relative variance, widened by
Student's t for the noise in the variance.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ..result import Estimate
from .stays import Integers

Floats = NDArray[np.float64]

#: A few visits say little about their own spread, so this many of a Poisson process are added.
_PRIOR_VISITS = 2
#: Fewer visits than this cannot show serial correlation.
_FEWEST_FOR_CORRELATION = 16
#: Standard errors by which a band of lags must be correlated to count.
_SIGNIFICANT = 2.8
#: The window spans at least this many times the statistical inefficiency.
_WINDOW_FACTOR = 3.0


class Window(NamedTuple):
    """The visits that each visit may be correlated with: those after it, up to `last`."""

    last: Integers | None = None
    #: How many independent stretches the visits amount to.
    stretches: float = math.inf

    def inefficiency(self, residuals: Floats) -> float:
        """Return the factor by which serial correlation raises the variance of a sum."""
        if self.last is None:
            return 1.0
        own = residuals @ residuals
        if own == 0:
            return 1.0
        total = residuals.cumsum()
        shared = residuals @ (total[self.last] - total)
        # Residuals about their own mean lack one stretch's worth of variance.
        return max(1.0, float(1 + 2 * shared / own) / (1 - 1 / self.stretches))


def correlation_window(lengths: Floats, run: Integers) -> Window:
    """Find how far serial correlation reaches, doubling the range of lags each time.

    Logarithms of the lengths are used, so that one long visit does not hide the pattern.
    """
    count = len(lengths)
    if count < _FEWEST_FOR_CORRELATION:
        return Window()
    centred = np.log(lengths)
    centred -= centred.sum() / count
    own = float(centred @ centred)
    if own < 1e-12 * count:
        return Window()
    total = centred.cumsum()
    offset = float(centred @ total)
    index = np.arange(count)
    run_last = run.searchsorted(run, side="right") - 1
    chosen, reach, needed = 0, 1, 0.0
    pairs, inefficiency = 0, 1.0
    while True:
        last = np.minimum(index + reach, run_last)
        new_pairs = int(last.sum()) - count * (count - 1) // 2
        if new_pairs == pairs or count + 2 * new_pairs > 0.51 * count**2:
            break
        new = 1 + 2 * (float(centred @ total[last]) - offset) / own
        noise = 2 * math.sqrt(new_pairs - pairs) / count * max(1.0, inefficiency)
        significant = new - inefficiency > _SIGNIFICANT * noise
        if significant or reach < 2 * needed:
            chosen, chosen_pairs = reach, new_pairs
            needed = max(2 * reach if significant else 0, _WINDOW_FACTOR * new)
        pairs, inefficiency, reach = new_pairs, new, 2 * reach
    if not chosen:
        return Window()
    return Window(np.minimum(index + chosen, run_last), count**2 / (count + 2 * chosen_pairs))


def interval(value: float, variance: float, freedom: float) -> tuple[float, float]:
    """Return the 95% interval of a positive `value` with the relative `variance`."""
    tail = special.ndtr(special.stdtrit(max(freedom, 2.0), 0.025))
    shape = 1 / variance
    small = float(special.gammaincinv(shape, tail))
    large = float(special.gammainccinv(shape, tail))
    return min(value, value * shape / large), value * shape / small if small > 1e-100 else math.inf


def mean_times(lengths: Floats, window: Window) -> tuple[Estimate, Estimate]:
    """Return the mean residence and survival times of one or more complete visits."""
    count = len(lengths)
    mean = float(lengths.sum()) / count
    mean_square = float(lengths @ lengths) / count
    survival = mean_square / (2 * mean)
    scaled = lengths / mean
    of_residence = scaled - 1
    of_survival = scaled * (lengths / (2 * survival) - 1)
    squares_r, squares_s = float(of_residence @ of_residence), float(of_survival @ of_survival)
    # Eqs 22 and S55, in a form that cannot cancel to less than zero.
    stderr_r = mean * math.sqrt(squares_r / (count * (count - 1))) if count > 1 else math.nan
    stderr_s = survival * math.sqrt(squares_s) / count if count > 1 else math.nan

    freedom = min(count + _PRIOR_VISITS, window.stretches) - 1
    spread = (squares_r + _PRIOR_VISITS) / (count - 1 + _PRIOR_VISITS)
    variance_r = spread / count * window.inefficiency(of_residence)
    # A sample that lacks the rare long visits looks precise just when it is too short. So the
    # variance is at least that of gamma-distributed visits or, if less, of an exponential tail.
    least = min(spread * (1 + 3 * spread) / (1 + spread), 1 + spread)
    variance_s = max(squares_s / count, least) / count * window.inefficiency(of_survival)
    return (
        Estimate(mean, stderr_r, *interval(mean, variance_r, freedom)),
        Estimate(survival, stderr_s, *interval(survival, variance_s, freedom)),
    )


def exchange_time(
    lengths: Floats, exchanged: NDArray[np.bool_], inefficiency: float, stretches: float
) -> Estimate:
    """Return the time spent in the site for each exchange, or a lower bound if none was seen."""
    # Whether a guest leaves after its run's last frame is not seen.
    exposure = lengths - ~exchanged
    total, events = float(exposure.sum()), int(np.count_nonzero(exchanged))
    if total == 0:
        return Estimate()
    if events == 0:
        return Estimate(low=total / -math.log(0.05), high=math.inf)
    value = total / events
    residuals = exposure / value - exchanged
    spread = (float(residuals @ residuals) + _PRIOR_VISITS) / (events - 1 + _PRIOR_VISITS)
    variance = spread / events * inefficiency
    freedom = min(len(lengths) + _PRIOR_VISITS, stretches) - 1
    return Estimate(value, value * math.sqrt(variance), *interval(value, variance, freedom))


def uncensored_survival(complete: Floats, every: Floats, run_lengths: Integers) -> float:
    """Return the mean survival time with what can be known of the effect of censoring.

    It is the larger of two values. One weights each complete visit by the inverse of the number
    of ways in which it fits into the runs. The other takes the censored visits as complete.
    """
    room = np.sort(run_lengths) - 1.0
    if len(room) == 1:
        ways = room[0] - complete
    else:
        too_short = room.searchsorted(complete)
        beyond = np.append(room[::-1].cumsum()[::-1], 0)
        ways = beyond[too_short] - complete * (len(room) - too_short)
    weighted = complete / np.maximum(ways, 1)
    return float(max(weighted @ complete / weighted.sum(), every @ every / every.sum())) / 2
