"""Mean times and their 95% intervals, in closed form. All times here are in frames.

Each mean time is a ratio of sums over visits, so its relative error is a sum of one residual for
each visit. The variance of that sum takes in the pairs of visits that are close enough in one run
to be correlated. The interval is that of a gamma variable with this relative variance, widened by
Student's t for the noise in the variance.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from ...core.estimate import Estimate
from ...core.types import Floats, Integers, Mask

#: A few visits say little about their own spread, so this many of a Poisson process are added.
_PRIOR_VISITS = 2
#: Fewer visits than this cannot show serial correlation.
_FEWEST_FOR_CORRELATION = 16
#: Standard errors by which a band of lags must be correlated to count.
_SIGNIFICANT = 2.5
#: The window spans at least this many correlation times.
_WINDOW_FACTOR = 2.5
#: The visit that more data would add is taken to be this much longer than the longest so far.
_NEXT_LONGEST = 1.25
#: How fast that visit grows with the tail's spread; tuned on power laws and log-normal visits.
_HEAVY_POWER = 1.5


class Window(NamedTuple):
    """The visits that each visit may be correlated with: those after it, up to `last`."""

    last: Integers | None = None
    #: How many independent stretches the visits amount to.
    stretches: float = math.inf
    #: The inefficiency that blocks of time show, and how many independent blocks there are.
    least: float = 1.0
    blocks: float = math.inf

    def independent(self, inefficiency: float) -> float:
        """Return how many independent stretches or blocks an inefficiency rests on."""
        return self.blocks if 1 < inefficiency == self.least else self.stretches

    def inefficiency(self, residuals: Floats) -> float:
        """Return the factor by which serial correlation raises the variance of a sum."""
        if self.last is None or (own := residuals @ residuals) == 0:
            return self.least
        total = residuals.cumsum()
        shared = residuals @ (total[self.last] - total)
        # Residuals about their own mean lack one stretch's worth of variance.
        return max(self.least, float(1 + 2 * shared / own) / (1 - 1 / self.stretches))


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
    run_last = run.searchsorted(run, side="right") - 1
    chosen, chosen_pairs, needed = 0, 0, 0.0
    pairs, inefficiency, strongest = 0, 1.0, 0.0
    for reach, new_pairs, shared in _widening_sums(centred, run_last):
        if new_pairs == pairs or count + 2 * new_pairs > 0.51 * count**2:
            break
        new = 1 + 2 * shared / own
        strongest = max(strongest, (new - 1) / reach)
        noise = 2 * math.sqrt(new_pairs - pairs) / count * max(1.0, inefficiency)
        significant = new - inefficiency > _SIGNIFICANT * noise
        if significant or reach < 2 * needed:
            chosen, chosen_pairs = reach, new_pairs
            # The correlation time is the area under the correlation over its height.
            correlation_time = (new - 1) / strongest if strongest else 0.0
            needed = max(2 * reach if significant else 0, _WINDOW_FACTOR * correlation_time)
        pairs, inefficiency = new_pairs, new
    if not chosen:
        return Window()
    last = np.minimum(np.arange(count) + chosen, run_last)
    return Window(last, count**2 / (count + 2 * chosen_pairs))


def _widening_sums(values: Floats, run_last: Integers) -> Iterator[tuple[int, int, float]]:
    """Yield reaches of 1, 2, 4..., with the number and the summed products of pairs within each."""
    count = len(values)
    index, total = np.arange(count), values.cumsum()
    reaches = 1 << np.arange(count.bit_length())
    if run_last[0] == count - 1:
        # In one run, slices do the work of the look-ups below.
        own = total @ values
        for reach in np.minimum(reaches, count - 1).tolist():
            within = total[reach:] @ values[:-reach] + total[-1] * (total[-1] - total[-reach - 1])
            yield reach, reach * count - reach * (reach + 1) // 2, float(within - own)
        return
    at_once = 1 + 100_000 // count
    for first in range(0, len(reaches), at_once):
        some = reaches[first : first + at_once]
        last = np.minimum(index + some[:, None], run_last)
        pairs = last.sum(axis=1) - count * (count - 1) // 2
        products = total.take(last) @ values - total @ values
        yield from zip(some.tolist(), pairs.tolist(), products.tolist(), strict=True)


def interval(
    value: float, variance: float, freedom: float, *, unseen: float = 0.0, spells: float = 0.0
) -> tuple[float, float]:
    """Return the 95% interval of a positive `value` with the relative `variance`.

    `unseen` is further variance for the upper end alone. `spells` is the share of the variance
    that comes from serial correlation, which is less skewed than a gamma variable.
    """
    deviations = float(special.stdtrit(max(freedom, 2.0), 0.975))
    tail = math.erfc(deviations / math.sqrt(2)) / 2
    large = variance * float(special.gammainccinv(1 / variance, tail))
    small = (variance + unseen) * float(special.gammaincinv(1 / (variance + unseen), tail))
    skewed = 1 / max(large, 1.0)
    symmetric = max(0.0, 1 - deviations * math.sqrt(variance))
    low = skewed + spells / 2 * (symmetric - skewed)
    return value * low, value / small if small > 1e-100 else math.inf


def heaviness(lengths: Floats) -> float:
    """Return the factor, 1 or more, by which the longest visits outgrow an exponential tail.

    It is the spread of what the visits last beyond tau_s, so a mixture whose slowest part is well
    sampled counts as exponential, and a power law never does.
    """
    beyond = lengths - lengths @ lengths / (2 * lengths.sum())
    beyond = beyond[beyond > 0]
    return max(len(beyond) * float(beyond @ beyond / beyond.sum() ** 2) / 2, 1.0) ** _HEAVY_POWER


def mean_times(
    lengths: Floats, window: Window, window_s: Window
) -> tuple[Estimate, Estimate, float]:
    """Return tau_r, tau_s and the statistical inefficiency of one or more complete visits."""
    count = len(lengths)
    mean = float(lengths.sum()) / count
    survival = float(lengths @ lengths) / (2 * count * mean)
    scaled = lengths / mean
    of_residence = scaled - 1
    of_survival = scaled * (lengths / (2 * survival) - 1)
    squares_r, squares_s = float(of_residence @ of_residence), float(of_survival @ of_survival)
    # Eqs 22 and S55, in a form that cannot cancel to less than zero.
    stderr_r = mean * math.sqrt(squares_r / (count * (count - 1))) if count > 1 else math.nan
    stderr_s = survival * math.sqrt(squares_s) / count if count > 1 else math.nan

    most_freedom = count + _PRIOR_VISITS - 1
    spread = (squares_r + _PRIOR_VISITS) / most_freedom
    growth_r, growth_s = window.inefficiency(of_residence), window_s.inefficiency(of_survival)
    freedom = min(most_freedom, window.independent(growth_r) - 1)
    heavy, longest = heaviness(lengths), float(lengths.max())
    # A heavy tail that is not yet sampled may hold this share of the mean.
    unseen = ((heavy - 1) * longest / (count * mean)) ** 2
    bounds_r = interval(
        mean, spread / count * growth_r, freedom, unseen=unseen, spells=1 - 1 / growth_r
    )

    # A sample that lacks the rare long visits looks precise just when it is too short. So for the
    # upper end, the variance is at least that of gamma-distributed visits (or of an exponential
    # tail, if that is less), and at least what one more visit, longer than any seen, would make it.
    variance = (squares_s + 2 * _PRIOR_VISITS) / most_freedom / count * growth_s
    least = min(spread * (1 + 3 * spread) / (1 + spread), 1 + spread) / count * growth_s
    longer = _NEXT_LONGEST * heavy * longest
    with_longer = variance + (longer / mean * (longer / (2 * survival) - 1) / count) ** 2
    unseen = max(least, with_longer) - variance
    # Only the correlated share of the variance rests on the few stretches.
    freedom = min(
        most_freedom, max(window_s.independent(growth_s) - 1, 0) / max(1 - 1 / growth_s, 1e-3) ** 2
    )
    bounds_s = interval(survival, variance, freedom, unseen=unseen)
    return Estimate(mean, stderr_r, *bounds_r), Estimate(survival, stderr_s, *bounds_s), growth_r


def exchange_time(
    lengths: Floats, exchanged: Mask, inefficiency: float, stretches: float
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
    unseen = ((heaviness(lengths) - 1) * float(lengths.max() / lengths.sum())) ** 2
    bounds = interval(value, variance, freedom, unseen=unseen, spells=1 - 1 / inefficiency)
    return Estimate(value, value * math.sqrt(variance), *bounds)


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
