"""Rates between bins to a sequence of merges.

Nodes are numbered as in scipy: the n bins come first, and merge i makes node n + i.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...core.types import Floats, Integers, Mask
from .labels import BinnedFrames
from .relaxation import count_states

#: A transient bin holds less than this part of an even share of the frames,
_TRANSIENT_SHARE = 0.25
#: and its stays are shorter than this part of its fastest transition time.
_TRANSIENT_STAY = 0.1


@dataclass(frozen=True, eq=False)
class Merges:
    """The merges in order, the fastest first."""

    #: The two nodes that each merge joins.
    children: Integers
    #: Per frame; zero for nodes that no passage links.
    rates: Floats
    #: The transient bins, which the first merges attach to their neighbours.
    transient: Integers
    #: Which bins (columns) each node (row) holds.
    members: Mask


def merge_bins(binned: BinnedFrames, rates: Floats, linkage: str) -> Merges:
    """Attach the transient bins, then merge the rest in order of falling rate."""
    from scipy.cluster import hierarchy

    n_bins = len(binned.bins)
    if n_bins < 2:
        none = np.empty((0, 2), dtype=np.int64)
        return Merges(none, np.empty(0), none[:, 0], node_members(none, n_bins))
    # Ties are settled by this order, so that the user's numbering does not matter.
    order = np.lexsort((-np.sort(rates, axis=1).sum(axis=1), -binned.counts))
    is_transient = _is_transient(binned, rates)
    exit_rates = binned.jumps.sum(axis=1) / binned.counts
    transient, core = order[is_transient[order]], order[~is_transient[order]]
    transient = transient[np.argsort(-exit_rates[transient], kind="stable")]
    hosts = _hosts(binned.jumps, is_transient, order)[transient]
    node_of = np.arange(n_bins)
    children = []
    for guest, host in zip(transient, hosts, strict=True):
        children.append((node_of[host], guest))
        node_of[host] = n_bins + len(children) - 1
    merge_rates = np.empty(0)
    if len(core) > 1:
        # Rates are averaged, not times: a pair that is never crossed then counts as zero.
        steps = hierarchy.linkage(
            -rates[np.ix_(core, core)][np.triu_indices(len(core), 1)], method=linkage
        )
        nodes = np.concatenate([node_of[core], np.arange(n_bins + len(transient), 2 * n_bins - 1)])
        children.extend(nodes[steps[:, :2].astype(int)])
        merge_rates = np.abs(steps[:, 2])
    exit_rates = np.maximum(exit_rates[transient], merge_rates.max(initial=0.0))
    pairs, merge_rates = np.array(children), np.concatenate([exit_rates, merge_rates])
    return Merges(pairs, merge_rates, transient, node_members(pairs, n_bins))


def _is_transient(binned: BinnedFrames, rates: Floats) -> Mask:
    """Find the rare bins that are left at once.

    A bin on top of a barrier drains to both sides, so its passages to any one bin are as slow as
    the barrier, and it would pass for a state.
    """
    from scipy.sparse.csgraph import connected_components

    counts, jumps = binned.counts, binned.jumps
    least_exits = rates.max(axis=1) / _TRANSIENT_STAY
    is_fleeting = (counts < _TRANSIENT_SHARE * counts.mean()) & (
        jumps.sum(axis=1) / counts > least_exits
    )
    if not is_fleeting.any():
        return is_fleeting
    # Fleeting bins that lead to one another may add up to a rare state, which is not left at once.
    region = connected_components(jumps * np.outer(is_fleeting, is_fleeting), directed=False)[1]
    exits = np.bincount(region, jumps[:, ~is_fleeting].sum(axis=1)) / np.bincount(region, counts)
    return is_fleeting & (exits[region] > least_exits)


def _hosts(jumps: Integers, is_transient: Mask, order: Integers) -> Integers:
    """Give each transient bin the host of its main neighbour, working in from the other bins."""
    hosts = np.where(is_transient, -1, np.arange(len(jumps)))
    while len(waiting := np.flatnonzero(hosts < 0)):
        placed = order[hosts[order] >= 0]
        exchanges = (jumps[waiting] + jumps.T[waiting])[:, placed]
        hosts[waiting] = np.where(
            exchanges.any(axis=1), hosts[placed[exchanges.argmax(axis=1)]], -1
        )
    return hosts


def node_members(children: Integers, n_bins: int) -> Mask:
    """Return which bins (columns) each node (row) holds."""
    members = np.eye(n_bins + len(children), n_bins, dtype=bool)
    for node, (left, right) in enumerate(children, n_bins):
        members[node] = members[left] | members[right]
    return members


def suggest_cut(merges: Merges, counts: Integers, times: Floats) -> tuple[int, float, bool]:
    """Return the number of states, the ratio of merge times there, and whether they are distinct.

    `times` are the relaxation times of the bins.
    """
    rates = merges.rates[len(merges.transient) :]
    if not len(rates):
        return min(len(counts), 1), np.nan, False
    if rates[-1] == 0:
        return int(np.count_nonzero(rates == 0)) + 1, np.inf, True
    found = count_states(times)
    n_states = min(found or 2, len(rates) + 1)
    # Below the first merge lies the rate at which independent draws would link its two bins.
    first_pair = merges.members[len(counts) + len(merges.transient)]
    falling = np.r_[counts[first_pair].sum() / (2 * counts.sum()), rates]
    return n_states, float(falling[-n_states] / falling[1 - n_states]), found is not None
