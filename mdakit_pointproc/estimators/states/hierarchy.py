"""Physical states from the rates between bins."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ...core.findings import Finding, worst
from ...core.inputs import check_choice, check_positive
from ...core.runs import Series
from ...core.units import format_time, unit_label
from .labels import BinnedFrames, encode, how_often_crossed, list_bins, name_state
from .merging import CLEAR_GAP, Merges, largest_gap, merge_bins, node_members
from .passages import Passages, count_passages
from .tree import StateHierarchy

#: Fewer crossings of a barrier than this, in both directions together, are too few.
ENOUGH_CROSSINGS = 10
#: Visits shorter than this many frames show no barrier: they are the tail of another state.
SHORTEST_VISIT = 3
#: Cut-off passages are pointed out when they make the slowest time this many times longer.
_TRUNCATION = 1.5


def state_hierarchy(
    labels: Series, *, dt: float = 1.0, time_unit: str = "", linkage: str = "average"
) -> StateHierarchy:
    r"""Merge bins into physical states, the fastest transitions first.

    The rate between bins :math:`i` and :math:`j` is

    .. math:: k_{ij} = \tfrac12 \left(1 / T_{i \to j} + 1 / T_{j \to i}\right),

    where :math:`T` is the mean length of the passages seen, and a direction without any adds zero
    (Zhang, Bhatt and Zuckerman, J. Chem. Theory Comput. 2010, 6, 3048, appendix).

    Parameters
    ----------
    labels : array_like of int, or list of them
        The bin of each frame, for one run or for several. A negative label splits the run.
        At most 2,000 different labels.
    dt : float
        Time between frames.
    time_unit : str
        The name of the unit of `dt`.
    linkage : {"average", "single", "complete"}
        The rate between two groups is the mean, the highest or the lowest over their pairs of bins.

    Returns
    -------
    StateHierarchy
    """
    dt = check_positive(dt, "dt")
    check_choice(linkage, "linkage", ("average", "single", "complete"))
    binned = encode(labels)
    passages = count_passages(binned)
    rates = passages.rates()
    merges = merge_bins(binned, rates, linkage)
    members = node_members(merges.children, len(binned.bins))
    n_states, gap = largest_gap(merges, binned.counts, members)
    findings: list[Finding]
    if not rates.any():
        findings = [
            Finding("insufficient", "No run ever moves from one bin to another: simulate longer.")
        ]
    else:
        findings = [
            *_check_barriers(binned, passages, merges, members),
            *_check_truncation(passages, merges, members, dt, unit_label(dt, time_unit)),
            *_remarks(binned, passages, merges, gap),
        ]
    return StateHierarchy(
        verdict=worst(each.verdict for each in findings),
        notes=tuple(each.note for each in findings),
        dt=dt,
        time_unit=time_unit,
        bins=binned.bins,
        counts=binned.counts,
        rates=rates / dt,
        n_passages=passages.counts,
        merges=merges.children,
        merge_rates=merges.rates / dt,
        transient_bins=tuple(sorted(binned.bins[merges.transient].tolist())),
        n_states=n_states,
        gap=gap,
        linkage=linkage,
    )


def _check_barriers(
    binned: BinnedFrames, passages: Passages, merges: Merges, members: NDArray[np.bool_]
) -> Iterator[Finding]:
    """Report the slowest merge that rests on few passages."""
    for pair in merges.children[::-1]:
        sides = members[pair] * binned.counts
        # Between the fullest bins, because a bin on the boundary is recrossed many times.
        i, j = sides.argmax(axis=1)
        crossings = int(passages.counts[i, j] + passages.counts[j, i])
        frames = sides.sum(axis=1)
        is_blip = crossings >= 2 and frames.min() < SHORTEST_VISIT * (crossings // 2)
        if crossings < ENOUGH_CROSSINGS and not is_blip:
            state = name_state(binned.bins[members[pair[frames.argmin()]]])
            yield Finding(
                "uncertain",
                f"The barrier around {state} {how_often_crossed(crossings)}, so its "
                "transition time is not known. Simulate longer.",
            )
            return


def _check_truncation(
    passages: Passages, merges: Merges, members: NDArray[np.bool_], dt: float, unit: str
) -> Iterator[Finding]:
    """Report runs so short that only the quick passages are completed."""
    crossed = merges.children[merges.rates > 0]
    if not len(crossed):
        return
    across = np.ix_(*members[crossed[-1]])
    direct = passages.rates()[across].mean()
    corrected = passages.rates(with_unfinished=True)[across].mean()
    if direct > _TRUNCATION * corrected:
        yield Finding(
            "uncertain",
            "The ends of the runs cut off the slow passages, so the transition times are too "
            f"short. With the unfinished ones, the slowest is about "
            f"{format_time(dt / corrected, unit)}, not {format_time(dt / direct, unit)}. "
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
