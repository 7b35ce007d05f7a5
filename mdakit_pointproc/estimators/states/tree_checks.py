"""Reasons to doubt the transition times of a hierarchy."""

from collections.abc import Iterator

import numpy as np

from ...core.findings import Finding
from ...core.types import Floats
from ...core.units import TimeStep
from .labels import BinnedFrames, how_often_crossed, list_bins, name_state
from .merging import Merges
from .passages import Passages
from .relaxation import relaxation_times
from .tree import NO_STATES, StateHierarchy

#: Fewer crossings of a barrier than this, in both directions together, are too few.
ENOUGH_CROSSINGS = 10
#: The crossings of a single visit, in and out, which say nothing of how often visits come.
ONE_VISIT = 2
#: Visits shorter than this many frames show no barrier: they are the tail of another state.
SHORTEST_VISIT = 3
#: Cut-off passages are pointed out when they make the slowest time this many times longer.
_TRUNCATION = 1.5
#: The states of a cut must keep this share of each slow relaxation time. Recrossed borders cost
#: up to a half, and a cut that misses a state leaves a tenth or less.
_RESOLVED = 0.25
#: Findings about the times of the merges, and about the states of the suggested cut.
TIMES, CUT = ("merge_times",), ("n_states",)


def check_tree(
    tree: StateHierarchy, binned: BinnedFrames, passages: Passages, merges: Merges, times: Floats
) -> Iterator[Finding]:
    """Report what is weak in a hierarchy, whose bins have the relaxation `times`."""
    if not passages.counts.any():
        yield Finding("insufficient", "No run ever moves from one bin to another: simulate longer.")
        return
    if not tree.distinct:
        yield Finding("ok", f"{NO_STATES} The suggested cut only divides a continuum.", CUT)
    elif np.isfinite(tree.gap):
        kept = relaxation_times(binned, tree.state_labels(tree.bins))
        if (kept < _RESOLVED * times[: len(kept)]).any():
            yield Finding(
                "uncertain",
                f"The relaxation times show {tree.n_states} states, but the tree does not separate "
                "them: a visit to a state sees too few of its bins. Use fewer bins, or frames "
                "that lie closer together.",
                CUT,
            )
    yield from _check_barriers(tree, passages, merges)
    yield from _check_truncation(passages, merges, TimeStep(tree.dt, tree.time_unit))
    yield from _remarks(tree, passages)


def _check_barriers(tree: StateHierarchy, passages: Passages, merges: Merges) -> Iterator[Finding]:
    """Report the slowest merge between the suggested states that rests on few passages."""
    for pair in merges.children[::-1][: tree.n_states - 1]:
        sides = merges.members[pair] * tree.counts
        # Between the fullest bins, because a bin on the boundary is recrossed many times.
        i, j = sides.argmax(axis=1)
        crossings = int(passages.counts[i, j] + passages.counts[j, i])
        frames = sides.sum(axis=1)
        is_blip = crossings >= ONE_VISIT and frames.min() < SHORTEST_VISIT * (crossings // 2)
        if crossings < ENOUGH_CROSSINGS and not is_blip:
            bins = set(tree.bins[merges.members[pair[frames.argmin()]]].tolist())
            state = name_state(bins, dict(enumerate(tree.cut())))
            yield Finding(
                "uncertain",
                f"The barrier around {state} {how_often_crossed(crossings)}, so its "
                "transition time is not known. Simulate longer.",
                TIMES,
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
            TIMES,
        )


def _remarks(tree: StateHierarchy, passages: Passages) -> Iterator[Finding]:
    crossed = passages.counts > 0
    directions = (crossed.astype(int) + crossed.T)[np.triu_indices(len(crossed), 1)]
    never, one_way, _ = np.bincount(directions, minlength=3)
    if never or one_way:
        yield Finding(
            "ok",
            f"Pairs of bins crossed one way only: {one_way:,}; never: {never:,}. "
            "A direction without a passage counts as a rate of zero.",
        )
    if tree.transient_bins:
        yield Finding(
            "ok",
            "Rare bins that are left at once were joined to their main neighbour: "
            f"{list_bins(tree.transient_bins)}.",
        )
