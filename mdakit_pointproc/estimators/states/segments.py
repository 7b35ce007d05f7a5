"""The scatter of populations between segments, and the sample size that it implies."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from ...core.estimate import CONFIDENCE, Estimate
from ...core.types import Floats, Integers, Mask
from .labels import BinnedFrames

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
#: The chance that the truth lies beyond one end of an interval.
TAIL = round((1 - CONFIDENCE) / 2, 12)


@dataclass(frozen=True, eq=False)
class Level:
    """The variance of each state's overall population, from one division into segments."""

    n_segments: int
    #: Degrees of freedom: ``n_segments - 1`` if the segments are equally long, else fewer.
    dof: float
    variance: Floats
    #: p (1 - p) for each state: the variance of a single draw.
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
        # The least of several close estimates is low by chance, so allow for their number.
        rivals = raw[raw * self._quantile(TAIL) <= least * self._quantile(1 - TAIL)]
        n_rivals = len(np.unique(np.round(rivals / least, 6)))
        high = least * self._quantile(1 - TAIL / n_rivals)
        if self.per_segment(states) <= FLOOR_PER_SEGMENT:
            return Estimate(high=high)
        value = self.sizes[states].min()
        stderr = value * np.sqrt(2 / (self.dof - 4)) if self.dof > 4 else np.nan
        return Estimate(value, stderr, least * self._quantile(TAIL), high)

    def _quantile(self, probability: float) -> float:
        return float(special.chdtri(self.dof, 1 - probability) / self.dof)


class Segmenter:
    """Cuts the runs into segments, none of which spans two runs."""

    def __init__(self, binned: BinnedFrames, members: Mask) -> None:
        self._binned = binned
        self._members = members.T.astype(np.float64)
        self._shares = binned.run_lengths / len(binned.codes)
        #: Whether there are enough runs, of similar length, to serve as the segments.
        self.has_enough_runs = np.square(self._shares).sum() <= 1 / (FEWEST_SEGMENTS - 0.5)
        self.frames_in_state = binned.counts @ self._members
        self.populations = self.frames_in_state / max(len(binned.codes), 1)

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
        return Level(len(weights), dof, variance, self.populations * (1 - self.populations))

    def ladder(self, *, whole_runs: bool) -> list[Level]:
        """Return levels that each halve the segments of the one before."""
        parts = self.parts_for(0 if whole_runs else FEWEST_SEGMENTS)
        n_levels = (1 if whole_runs else _N_LEVELS) + _CHECK_DEPTH
        return [self.level(parts << halvings) for halvings in range(n_levels)]

    def drifts(self, states: Integers) -> bool:
        """Test whether the runs agree that their second halves differ from their first."""
        halved = self._binned.run_lengths > 1
        n_runs = np.count_nonzero(halved)
        if n_runs < 2:
            return False
        excess = self._excess(halved + 1)[0][np.repeat(halved, halved + 1)][:, states]
        change = excess[1::2] - excess[::2]
        limit = special.stdtrit(n_runs - 1, 1 - FALSE_ALARM / (2 * len(states)))
        error = change.std(axis=0, ddof=1) / np.sqrt(n_runs)
        return bool((np.abs(change.mean(axis=0)) > limit * error + 1e-13).any())

    def _excess(self, parts: Integers) -> tuple[Floats, Floats]:
        """Return each segment's weighted departure from the populations, and its weight."""
        counts, n_frames = self._binned.counts_by_segment(parts), len(self._binned.codes)
        frames = counts.sum(axis=1)
        excess = counts @ self._members
        excess -= frames[:, None] * self.populations
        excess /= n_frames
        return excess, frames / n_frames


def choose_level(ladder: list[Level], states: Integers) -> tuple[Level, bool]:
    """Return the finest level whose segments are long enough, and whether the size has settled."""
    for index in reversed(range(len(ladder) - _CHECK_DEPTH)):
        level, coarser = ladder[index], ladder[: index + 1]
        check, *finer = ladder[index + _CHECK_DEPTH :]
        is_long = index == 0 or level.per_segment(states) >= WANTED_PER_SEGMENT
        if is_long and not _grows(check, coarser, states):
            # The coarsest levels are too noisy to prove a plateau after a fall that short segments
            # do not explain.
            has_fallen = any(
                fine.per_segment(states) >= _NEAR_PLATEAU and _grows(fine, coarser, states)
                for fine in finer
            )
            return level, index >= _CHECK_DEPTH or not has_fallen
    return ladder[0], False


def _grows(fine: Level, coarser: list[Level], states: Integers) -> bool:
    """Test whether longer segments scatter more than they would if the `fine` were independent."""
    states = states[fine.variance[states] > 0]
    for level in coarser:
        if fine.dof > level.dof and len(states):
            # The share of the sum of squares between the long segments is beta-distributed.
            growth = (level.variance[states] / fine.variance[states]).max() / _EXPECTED_GROWTH
            between = min(growth * level.dof / fine.dof, 1.0)
            chance = special.betainc((fine.dof - level.dof) / 2, level.dof / 2, 1 - between)
            if chance < FALSE_ALARM / (len(states) * len(coarser)):
                return True
    return False
