"""Everything that is measured about the sampling of a family of states."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ...core.estimate import Estimate
from ...core.types import Floats, Integers, Mask
from .labels import BinnedFrames, name_state
from .merging import merge_bins, node_members
from .options import Cut, SamplingOptions
from .passages import count_passages
from .relaxation import slowest_split
from .segments import WANTED_PER_SEGMENT, Level, Segmenter, choose_level
from .tree import StateHierarchy

MAX_SEGMENTS_TIMES_BINS = 4_000_000
#: The degrees of freedom of the fewest segments, with room for lengths that differ a little.
_LEAST_DOF = 2.5
#: A state counts if it is below the least population by at most this factor, and by this many
#: of its own standard errors, which shrink with it. Else chance would decide whether one near
#: the limit sets the size.
_MOST_DOUBT, _ERRORS = 1.5, 5


class Scatter:
    """The scatter of some quantities between segments, and the segments that the data choose."""

    def __init__(self, segmenter: Segmenter, options: SamplingOptions) -> None:
        self.segmenter, self.asked_segments = segmenter, options.n_segments
        self.time_ordered = bool(options.time_ordered)
        #: Whether the runs serve as the segments when their number is left open.
        self.whole_runs = bool(not self.time_ordered or segmenter.has_enough_runs)

    @cached_property
    def counted(self) -> Integers:
        """The quantities that set the overall size."""
        return np.arange(len(self.segmenter.means))

    @cached_property
    def watched(self) -> Integers:
        """The quantities whose segments must be long enough."""
        return self.counted

    @cached_property
    def ladder(self) -> list[Level]:
        """The scatter with ever shorter segments."""
        return self.segmenter.ladder(whole_runs=self.whole_runs)

    @cached_property
    def automatic(self) -> tuple[Level, bool]:
        """The level that the data choose, and whether the size has settled there."""
        if not self.time_ordered:
            return self.ladder[0], True
        return choose_level(self.ladder, self.watched)

    @cached_property
    def level(self) -> Level:
        """The level that is reported."""
        if self.asked_segments is None:
            return self.automatic[0]
        return self.segmenter.level(self.segmenter.parts_for(self.asked_segments))

    def level_for(self, row: int, finest: int | None = None) -> Level:
        """Return the level for one quantity, which may be slower than those that are watched."""
        if self.asked_segments is not None:
            return self.level
        rows = np.array([row])
        coarser = (each for each in self.ladder[:finest] if each.dof <= self.level.dof)
        long = [each for each in coarser if each.per_segment(rows) >= WANTED_PER_SEGMENT]
        return long[-1] if long else self.ladder[0]

    @property
    def has_segments(self) -> bool:
        """Whether there are segments enough to compare."""
        return self.ladder[0].dof >= _LEAST_DOF and self.level.dof >= _LEAST_DOF


class Survey(Scatter):
    """The scatter between segments for three groups of states, which index every array here.

    `states` are reported. `candidates` may set the overall size: the labels, or the nodes of the
    user's hierarchy. The rest are the nodes of a tree built from the labels themselves, which
    reveal a barrier that the candidates hide.
    """

    def __init__(
        self,
        binned: BinnedFrames,
        hierarchy: StateHierarchy | None,
        cut: Cut,
        options: SamplingOptions,
    ) -> None:
        self.states = states = _states_of_cut(binned, hierarchy, cut)
        _check_size(binned, options.n_segments)
        self.binned, self.hierarchy = binned, hierarchy
        self.min_population = float(options.min_population)
        shown = [np.isin(binned.bins, list(state)) for state in states.values()]
        groups = [
            np.array(shown, dtype=bool).reshape(len(states), len(binned.bins)),
            _candidates(binned, hierarchy),
        ]
        is_own = _was_built_from(hierarchy, binned)
        if is_own and hierarchy is not None and not hierarchy.distinct and len(binned.bins) > 2:
            # In a noisy continuum the tree follows the bins' populations, and misses its halves.
            groups[1] = np.vstack([groups[1], slowest_split(binned)])
        if options.time_ordered and not is_own:
            merges = merge_bins(binned, count_passages(binned).rates(), "average")
            groups.append(merges.members[len(binned.bins) :])
        self.members = np.concatenate(groups)
        columns = self.members.T.astype(np.float64)
        sums = lambda frames: binned.counts_by_segment(frames) @ columns  # noqa: E731
        super().__init__(Segmenter(binned.run_lengths, sums), options)
        self.populations = self.segmenter.means
        self.candidates = len(states) + np.arange(len(groups[1]))

    @cached_property
    def smaller_side(self) -> Floats:
        """The population of each state or of all the rest, whichever is less."""
        inside, total = self.segmenter.totals, len(self.binned.codes)
        return np.minimum(inside, total - inside) / max(total, 1)

    @cached_property
    def is_major(self) -> Mask:
        """Whether each state may pass the rule on the least population, within its error."""
        side = self.smaller_side
        reach = np.minimum(side + _ERRORS * np.sqrt(self.ladder[0].variance), _MOST_DOUBT * side)
        return (reach >= self.min_population) & (side > 0)

    @cached_property
    def counted(self) -> Integers:
        """The candidates that set the overall size: the major ones, or else the largest."""
        sides = self.smaller_side[self.candidates]
        is_major = self.is_major[self.candidates]
        return self.candidates[is_major if is_major.any() else sides >= sides.max() / 2]

    @cached_property
    def watched(self) -> Integers:
        """The states whose segments must be long enough."""
        return np.union1d(self.counted, np.flatnonzero(self.is_major))

    @property
    def is_measurable(self) -> bool:
        """Whether there are states to compare, and segments enough to compare them in."""
        return len(self.binned.bins) > 1 and self.has_segments

    @cached_property
    def limiting(self) -> int:
        """The state with the least sample size; of a state and all the rest, the smaller."""
        sizes = self.level.sizes[self.counted]
        tied = self.counted[np.isclose(sizes, sizes.min(), rtol=1e-9)]
        return int(tied[self.populations[tied].argmin()])

    @cached_property
    def crossings(self) -> Integers:
        """Steps into or out of each state."""
        jumps = (self.binned.jumps + self.binned.jumps.T).astype(np.float64)
        return np.sum(self.members @ jumps, axis=1, where=~self.members).astype(np.int64)

    @cached_property
    def size_from_crossings(self) -> float:
        """The size of a two-state Markov chain that crosses as often as the limiting state."""
        n_frames = len(self.binned.codes)
        n_steps = n_frames - np.count_nonzero(self.binned.opens_piece)
        crossings = self.crossings[self.limiting]
        if not (self.time_ordered and crossings):
            return np.nan
        # One minus the correlation between successive frames.
        loss = min(crossings / (2 * n_steps * self.level.binomial[self.limiting]), 1.0)
        return float(n_frames * loss / (2 - loss))

    def shown_sizes(self) -> dict[int, Estimate]:
        """Return the sample size of each state that is reported."""
        if not self.is_measurable:
            return dict.fromkeys(self.states, Estimate())
        rows = enumerate(self.states)
        return {state: self.level_for(row).size(np.array([row])) for row, state in rows}

    def name(self, members: Mask) -> str:
        """Name some of the bins for a sentence."""
        return name_state(set(self.binned.bins[members].tolist()), self.states)

    def bins_of(self, state: int) -> frozenset[int]:
        """Return the labels that make up a state."""
        return frozenset(self.binned.bins[self.members[state]].tolist())


def _states_of_cut(
    binned: BinnedFrames, hierarchy: StateHierarchy | None, cut: Cut
) -> dict[int, frozenset[int]]:
    """Return the bins of each state: a cut, then any bins that it lacks; or else the labels."""
    if hierarchy is None:
        if cut != Cut():
            raise ValueError(
                "n_states and rate cut a tree: pass hierarchy=state_hierarchy(labels)."
            )
        return {label: frozenset([label]) for label in binned.bins.tolist()}
    if not isinstance(hierarchy, StateHierarchy):
        raise TypeError(
            f"hierarchy must be the result of state_hierarchy, not a {type(hierarchy).__name__}."
        )
    unseen = [{label} for label in np.setdiff1d(binned.bins, hierarchy.bins).tolist()]
    return dict(enumerate(map(frozenset, hierarchy.cut(cut.n_states, rate=cut.rate) + unseen)))


def _check_size(binned: BinnedFrames, n_segments: int | None) -> None:
    if (n_segments or 0) > len(binned.codes):
        raise ValueError(
            f"n_segments is {n_segments:,}, but only {len(binned.codes):,} frames have a label."
        )
    most = max(len(binned.run_lengths), n_segments or 0)
    if most * len(binned.bins) > MAX_SEGMENTS_TIMES_BINS:
        raise ValueError(
            f"{most:,} runs or segments times {len(binned.bins):,} bins is above the limit of "
            f"{MAX_SEGMENTS_TIMES_BINS:,}. Use fewer of either."
        )


def _candidates(binned: BinnedFrames, hierarchy: StateHierarchy | None) -> Mask:
    singles = np.eye(len(binned.bins), dtype=bool)
    if hierarchy is None:
        return singles
    merged = node_members(hierarchy.merges, len(hierarchy.bins))[len(hierarchy.bins) :]
    nodes = np.zeros((len(merged), len(binned.bins)), dtype=bool)
    nodes[:, np.isin(binned.bins, hierarchy.bins)] = merged[:, np.isin(hierarchy.bins, binned.bins)]
    return np.concatenate([singles, nodes])


def _was_built_from(hierarchy: StateHierarchy | None, binned: BinnedFrames) -> bool:
    return (
        hierarchy is not None
        and np.array_equal(hierarchy.bins, binned.bins)
        and np.array_equal(hierarchy.counts, binned.counts)
    )
