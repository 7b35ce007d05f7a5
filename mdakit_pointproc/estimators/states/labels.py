"""The user's labels as consecutive codes, and back."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence, Set
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...core.display import listed
from ...core.runs import JoinedRuns, Series, as_integer_runs, join_runs, stretches, unbroken_pieces
from ...core.types import Integers, Mask

MAX_BINS = 2000
_LARGEST_TABLE = 2**16
_MOST_NAMED = 5


@dataclass(frozen=True, eq=False)
class BinnedFrames:
    """The frames that have a label, with the runs end to end."""

    #: The labels that occur, in ascending order.
    bins: Integers
    #: For each frame, an index into `bins`.
    codes: Integers
    #: For each frame, whether it opens a run or follows a frame without a label.
    opens_piece: Mask
    #: Labelled frames in each run that has any.
    run_lengths: Integers
    #: Frames from the first label of a run to its last, summed over the runs.
    n_simulated: int

    @cached_property
    def counts(self) -> Integers:
        """Frames in each bin."""
        return np.bincount(self.codes, minlength=len(self.bins))

    @cached_property
    def jumps(self) -> Integers:
        """Steps from the bin of each row straight to the bin of each column."""
        n_bins = len(self.bins)
        pairs = (self.codes[:-1] * n_bins + self.codes[1:])[~self.opens_piece[1:]]
        jumps = np.bincount(pairs, minlength=n_bins**2).reshape(n_bins, n_bins)
        np.fill_diagonal(jumps, 0)
        return jumps

    def counts_by_segment(self, frames: Integers) -> Integers:
        """Return the frames in each segment and bin, for successive segments of `frames`."""
        n_bins = len(self.bins)
        cells = np.repeat(np.arange(len(frames)) * n_bins, frames)
        cells += self.codes
        return np.bincount(cells, minlength=len(frames) * n_bins).reshape(len(frames), n_bins)


def segment_lengths(run_lengths: Integers, parts: Integers) -> Integers:
    """Return the frames in each segment, with each run cut into its number of `parts`."""
    parts = np.minimum(parts, run_lengths)
    place = np.arange(parts.sum()) - np.repeat(np.cumsum(parts) - parts, parts)
    length, count = np.repeat(run_lengths, parts), np.repeat(parts, parts)
    return (place + 1) * length // count - place * length // count


def encode(labels: Series) -> BinnedFrames:
    """Check the labels, and number them from zero."""
    runs = as_integer_runs(labels, "labels")
    joined = runs[0] if len(runs) == 1 else np.concatenate(runs)
    pieces = unbroken_pieces(joined >= 0, [len(run) for run in runs])
    bins, codes = _number(joined[joined >= 0])
    if len(bins) > MAX_BINS:
        raise ValueError(
            f"labels has {len(bins):,} different values, but at most {MAX_BINS:,} bins fit. "
            "Use coarser bins: 20 to 100 are usual."
        )
    opens_piece = np.zeros(len(codes), dtype=bool)
    opens_piece[pieces.starts] = True
    _, first, stop = stretches(pieces.runs, [len(pieces.runs)])
    run_lengths = np.diff(pieces.starts[first], append=len(codes))
    n_simulated = ((pieces.origins + pieces.lengths)[stop - 1] - pieces.origins[first]).sum()
    return BinnedFrames(bins, codes, opens_piece, run_lengths, int(n_simulated))


def _number(labels: Integers) -> tuple[Integers, Integers]:
    if int(labels.max(initial=0)) >= _LARGEST_TABLE:
        bins = np.unique(labels)
        return bins.astype(np.int64), np.searchsorted(bins, labels).astype(np.int32)
    occurs = np.bincount(labels) > 0
    return np.flatnonzero(occurs), (np.cumsum(occurs, dtype=np.int32) - 1)[labels]


def relabel(labels: Series, states: Sequence[Collection[int]]) -> Any:
    """Replace each bin by the index of its state, or by -1, keeping the form of `labels`."""
    runs = as_integer_runs(labels, "labels")
    pairs = [(label, index) for index, state in enumerate(states) for label in state]
    bins, state_of_bin = np.array([(-1, -1), *sorted(pairs)], dtype=np.int64).T
    relabelled = []
    for run in runs:
        place = np.searchsorted(bins, run).clip(max=len(bins) - 1)
        relabelled.append(np.where(bins[place] == run, state_of_bin[place], -1))
    if isinstance(labels, JoinedRuns):
        return join_runs(np.concatenate(relabelled), [len(run) for run in runs])
    several = len(runs) > 1 or len(labels) != len(runs[0])
    is_nested = isinstance(labels, list | tuple) and np.ndim(labels[0]) > 0
    return relabelled if several or is_nested else relabelled[0]


def list_bins(bins: Collection[int], most: int = 8) -> str:
    """Write some labels in ascending order, cut short if there are more than `most`."""
    names = [str(label) for label in sorted(bins)]
    if len(names) <= most:
        return ", ".join(names)
    return f"{', '.join(names[: most - 2])} and {len(names) - most + 2} more"


def name_state(bins: Set[int], states: Mapping[int, Set[int]]) -> str:
    """Name a set of bins for a sentence, by the `states` that it overlaps."""
    touched = [number for number, state in states.items() if state & bins]
    is_whole = all(states[number] <= bins for number in touched)
    if len(touched) == 1:
        return f"{'' if is_whole else 'a part of '}state {touched[0]}"
    names = f"states {listed(touched)}" if len(touched) <= _MOST_NAMED else f"{len(touched)} states"
    return f"the union of {names}" if is_whole else f"a region within {names}"


def how_often_crossed(count: int) -> str:
    """Say that a barrier is crossed only `count` times."""
    times = {1: "once", 2: "twice"}.get(count, f"{count:,} times")
    return f"is crossed only {times}" if count else "is never crossed"
