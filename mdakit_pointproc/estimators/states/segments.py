"""The scatter of populations between segments, and the sample size that it implies."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from ...core.estimate import CONFIDENCE, Estimate
from ...core.types import Floats, Integers, Mask
from .labels import segment_lengths

#: The fewest segments chosen, and the fewest runs that serve as segments by themselves.
FEWEST_SEGMENTS = 10
#: Independent samples that a segment should hold.
WANTED_PER_SEGMENT = 20
#: At this many or fewer, a sample size only reflects the number of segments.
FLOOR_PER_SEGMENT = 2
#: A level is checked against the one with segments a quarter as long, this many halvings on.
_CHECK_DEPTH = 2
#: From 10 to 160 segments. With more, the bias of short segments would outgrow the interval.
_N_LEVELS = 5
#: Segments with this many independent samples should give nearly the true size:
_NEAR_PLATEAU = 4
#: longer ones raise the variance by at most about this factor when all is well.
_EXPECTED_GROWTH = 1.15
#: The chance that sound data fail a test, over all states together.
FALSE_ALARM = 0.005
#: The same for a drift of the slowest state, where a trend is likeliest to show.
_FALSE_DRIFT = 0.01
#: Segments for the test of a trend: more add little power, and shorter ones are correlated.
_MOST_FOR_TREND, _SAMPLES_FOR_TREND = 160, 8
#: A bias of this many standard errors lowers an interval's coverage from 95% to 92%.
_HARMLESS_BIAS = 0.5
#: The chance that the truth lies beyond one end of an interval.
TAIL = round((1 - CONFIDENCE) / 2, 12)


@dataclass(frozen=True, eq=False)
class Level:
    """The variance of each state's overall population, from one division into segments."""

    n_segments: int
    #: Degrees of freedom: ``n_segments - 1`` if the segments are equally long, else fewer.
    dof: float
    variance: Floats
    #: The variance of a single draw: p (1 - p) for a state.
    binomial: Floats

    @property
    def raw_sizes(self) -> Floats:
        """The paper's sample sizes; infinite for a state whose population does not vary."""
        sizes = np.full(len(self.variance), np.inf)
        return np.divide(self.binomial, self.variance, out=sizes, where=self.variance > 0)

    @property
    def sizes(self) -> Floats:
        """The same without the bias that comes of inverting a variance."""
        return self.raw_sizes * (1 - 2 / self.dof)

    def per_segment(self, states: Integers) -> float:
        """Return the independent samples in a segment, for the worst of `states`."""
        return float(self.sizes[states].min() / (self.dof + 1))

    def size(self, states: Integers) -> Estimate:
        """Return the least sample size among `states`, with its chi-square interval."""
        raw = self.raw_sizes[states]
        least = raw.min()
        if np.isinf(least):
            return Estimate()
        # The least of several close estimates is low by chance, so allow for their number. It is
        # then hardly ever too high, which leaves both tails to the upper end.
        rivals = raw[raw * self._quantile(TAIL) <= least * self._quantile(1 - TAIL)]
        n_rivals = len(np.unique(np.round(rivals / least, 6)))
        high = least * self._quantile(1 - 2 * TAIL / max(n_rivals, 2))
        if self.per_segment(states) <= FLOOR_PER_SEGMENT:
            return Estimate(high=high)
        value = self.sizes[states].min()
        stderr = value * np.sqrt(2 / (self.dof - 4)) if self.dof > 4 else np.nan
        return Estimate(value, stderr, least * self._quantile(TAIL), high)

    def _quantile(self, probability: float) -> float:
        return float(special.chdtri(self.dof, 1 - probability) / self.dof)


class Segmenter:
    """Cuts the runs into segments, none of which spans two runs.

    `sums` takes the lengths of successive segments, and returns the sum of each quantity (column)
    in each. The quantities are whether a frame is in a state, unless their `spread`, the variance
    over the frames, is given.
    """

    def __init__(
        self,
        run_lengths: Integers,
        sums: Callable[[Integers], Floats],
        spread: Floats | None = None,
    ) -> None:
        self.run_lengths, self._sums, self._n_frames = run_lengths, sums, run_lengths.sum()
        self._shares = run_lengths / self._n_frames
        #: Whether there are enough runs, of similar length, to serve as the segments.
        self.has_enough_runs = np.square(self._shares).sum() <= 1 / (FEWEST_SEGMENTS - 0.5)
        self.totals = sums(run_lengths).sum(axis=0)
        self.means = self.totals / max(self._n_frames, 1)
        self._spread = self.means * (1 - self.means) if spread is None else spread

    def parts_for(self, n_segments: int) -> Integers:
        """Share about `n_segments` out among the runs, with at least one for each."""
        return np.maximum(np.floor(n_segments * self._shares + 0.5), 1).astype(np.int64)

    def level(self, parts: Integers) -> Level:
        """Measure the scatter with each run cut into its number of `parts`."""
        excess, weights = self._excess(parts)
        # With equal weights, this is the variance between the segments over their number.
        variance = np.einsum("ij,ij,i->j", excess, excess, 1 / np.maximum(1 - weights, 1e-12))
        variance[variance < 1e-26] = 0.0
        dof = round(1 / np.square(weights).sum() - 1, 9)
        return Level(len(weights), dof, variance, self._spread)

    def ladder(self, *, whole_runs: bool) -> list[Level]:
        """Return levels that each halve the segments of the one before."""
        parts = self.parts_for(0 if whole_runs else FEWEST_SEGMENTS)
        n_levels = (1 if whole_runs else _N_LEVELS) + _CHECK_DEPTH
        return [self.level(parts << halvings) for halvings in range(n_levels)]

    def drifts(self, states: Integers, level: Level) -> bool:
        """Test whether the segments follow a trend in time that all runs share."""
        wanted = min(level.sizes[states].min() / _SAMPLES_FOR_TREND, _MOST_FOR_TREND)
        parts = np.maximum(self.parts_for(int(max(wanted, FEWEST_SEGMENTS))), 2)
        parts = np.minimum(parts, self.run_lengths)
        if (dof := parts.sum() - len(parts) - 1) < 1:
            return False
        excess, first = self._excess(parts)[0][:, states], np.cumsum(parts) - parts
        excess -= np.repeat(np.add.reduceat(excess, first) / parts[:, None], parts, axis=0)
        time = np.arange(parts.sum()) - np.repeat(first + (parts - 1) / 2, parts)
        trend = time @ excess / np.linalg.norm(time)
        error = np.sqrt(np.maximum(np.square(excess).sum(axis=0) - trend**2, 0) / dof)
        return bool(_stands_out(trend, error, dof, level.sizes[states].argmin()).any())

    def remembers_start(self, states: Integers, level: Level) -> bool:
        """Test whether the runs began out of equilibrium by enough to bias their means.

        A run whose first frame is off by d has a mean that is off by d / 2n, with n independent
        samples in the run. That shows in the first frames long before it shows as a trend.
        """
        lengths = self.run_lengths
        sums = self._sums(np.column_stack([np.ones_like(lengths), lengths - 1]).ravel())[:, states]
        offsets = sums[::2] - (sums[::2] + sums[1::2]) / lengths[:, None]
        offset, error = offsets.mean(axis=0), offsets.std(axis=0, ddof=1) / np.sqrt(len(lengths))
        sizes = level.sizes[states]
        bias = np.abs(offset) * len(lengths) / (2 * sizes)
        matters = bias > _HARMLESS_BIAS * np.sqrt(level.variance[states])
        return bool((matters & _stands_out(offset, error, len(lengths) - 1, sizes.argmin())).any())

    def _excess(self, parts: Integers) -> tuple[Floats, Floats]:
        """Return each segment's weighted departure from the means, and its weight."""
        frames = segment_lengths(self.run_lengths, parts)
        excess = self._sums(frames)
        excess -= frames[:, None] * self.means
        excess /= self._n_frames
        return excess, frames / self._n_frames


def _stands_out(effects: Floats, errors: Floats, dof: int, slowest: np.intp) -> Mask:
    chances = np.full(len(effects), FALSE_ALARM / len(effects))
    chances[slowest] = _FALSE_DRIFT
    return np.abs(effects) > special.stdtrit(dof, 1 - chances / 2) * errors + 1e-13


def choose_level(ladder: list[Level], states: Integers) -> tuple[Level, bool]:
    """Return the finest level whose segments are long enough, and whether the size has settled."""
    for index in reversed(range(len(ladder) - _CHECK_DEPTH)):
        level, coarser = ladder[index], ladder[: index + 1]
        check, *finer = ladder[index + _CHECK_DEPTH :]
        # The steadier estimate from quarters must agree, or a size that is high by chance would
        # choose itself. Each quarter holds half a sample more than its share.
        held = min(level.per_segment(states), 2**_CHECK_DEPTH * (check.per_segment(states) - 1 / 2))
        is_long = index == 0 or held >= WANTED_PER_SEGMENT
        # Whole runs may be short. With n samples each, quarters scatter less by at most 1 + 3/n.
        is_runs = len(ladder) == _CHECK_DEPTH + 1
        expected = max(_EXPECTED_GROWTH, 1 + is_runs * 3 / level.per_segment(states))
        if is_long and not _grows(check, coarser, states, expected):
            # The coarsest levels are too noisy to prove a plateau after a fall that short segments
            # do not explain.
            has_fallen = any(
                fine.per_segment(states) >= _NEAR_PLATEAU and _grows(fine, coarser, states)
                for fine in finer
            )
            return level, index >= _CHECK_DEPTH or not has_fallen
    return ladder[0], False


def _grows(
    fine: Level, coarser: list[Level], states: Integers, expected: float = _EXPECTED_GROWTH
) -> bool:
    """Test whether longer segments scatter more than they would if the `fine` were independent."""
    states = states[fine.variance[states] > 0]
    for level in coarser:
        if fine.dof > level.dof and len(states):
            # The share of the sum of squares between the long segments is beta-distributed.
            growth = (level.variance[states] / fine.variance[states]).max() / expected
            between = min(growth * level.dof / fine.dof, 1.0)
            chance = special.betainc((fine.dof - level.dof) / 2, level.dof / 2, 1 - between)
            if chance < FALSE_ALARM / (len(states) * len(coarser)):
                return True
    return False
