"""Reasons to doubt the transition times of a hierarchy."""

from collections.abc import Iterator

import numpy as np

from ...core.findings import Finding
from ...core.units import TimeStep
from .labels import BinnedFrames, how_often_crossed, list_bins, name_state
from .merging import CLEAR_GAP, Merges
from .passages import Passages

#: Fewer crossings of a barrier than this, in both directions together, are too few.
ENOUGH_CROSSINGS = 10
#: The crossings of a single visit, in and out, which say nothing of how often visits come.
ONE_VISIT = 2
#: Visits shorter than this many frames show no barrier: they are the tail of another state.
SHORTEST_VISIT = 3
#: Cut-off passages are pointed out when they make the slowest time this many times longer.
_TRUNCATION = 1.5


def check_tree(
    binned: BinnedFrames, passages: Passages, merges: Merges, gap: float, step: TimeStep
) -> Iterator[Finding]:
    """Report what is weak in a hierarchy."""
    if not passages.counts.any():
        yield Finding("insufficient", "No run ever moves from one bin to another: simulate longer.")
        return
    yield from _check_barriers(binned, passages, merges)
    yield from _check_truncation(passages, merges, step)
    yield from _remarks(binned, passages, merges, gap)


def _check_barriers(binned: BinnedFrames, passages: Passages, merges: Merges) -> Iterator[Finding]:
    """Report the slowest merge that rests on few passages."""
    for pair in merges.children[::-1]:
        sides = merges.members[pair] * binned.counts
        # Between the fullest bins, because a bin on the boundary is recrossed many times.
        i, j = sides.argmax(axis=1)
        crossings = int(passages.counts[i, j] + passages.counts[j, i])
        frames = sides.sum(axis=1)
        is_blip = crossings >= ONE_VISIT and frames.min() < SHORTEST_VISIT * (crossings // 2)
        if crossings < ENOUGH_CROSSINGS and not is_blip:
            state = name_state(binned.bins[merges.members[pair[frames.argmin()]]])
            yield Finding(
                "uncertain",
                f"The barrier around {state} {how_often_crossed(crossings)}, so its "
                "transition time is not known. Simulate longer.",
            )
            return


def _check_truncation(passages: Passages, merges: Merges, step: TimeStep) -> Iterator[Finding]:
    """Report runs so short that only the quick passages are completed."""
    crossed = merges.children[merges.rates > 0]
    if not len(crossed):
        return
    across = np.ix_(*merges.members[crossed[-1]])
    direct = passages.rates()[across].mean()
    corrected = passages.rates(with_unfinished=True)[across].mean()
    if direct > _TRUNCATION * corrected:
        yield Finding(
            "uncertain",
            "The ends of the runs cut off the slow passages, so the transition times are too "
            f"short. With the unfinished ones, the slowest is about "
            f"{step.text(1 / corrected)}, not {step.text(1 / direct)}. "
            "The states themselves suffer less.",
        )


def _remarks(
    binned: BinnedFrames, passages: Passages, merges: Merges, gap: float
) -> Iterator[Finding]:
    crossed = passages.counts > 0
    directions = (crossed.astype(int) + crossed.T)[np.triu_indices(len(crossed), 1)]
    never, one_way, _ = np.bincount(directions, minlength=3)
    if never or one_way:
        yield Finding(
            "ok",
            f"Pairs of bins crossed one way only: {one_way:,}; never: {never:,}. "
            "A direction without a passage counts as a rate of zero.",
        )
    if len(merges.transient):
        yield Finding(
            "ok",
            "Rare bins that are left at once were joined to their main neighbour: "
            f"{list_bins(binned.bins[merges.transient])}.",
        )
    if gap < CLEAR_GAP:
        yield Finding(
            "ok",
            "The transition times have no clear gap, so the suggested cut is one of many.",
        )
