"""Binding sites as communities of the residues that touch one guest at the same time."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import networkx
import numpy as np
from scipy import sparse

from ...core.types import Integers
from ..residence.stays import Stays, ranges

_PAIRS_AT_ONCE = 2**20


class Community(NamedTuple):
    """The places of its members among the sites, and how well each half of the frames agrees."""

    members: list[int]
    #: The members shared with the most similar community over those in either, in the worse half.
    stability: float


def communities(sites: Sequence[Stays], n_guests: int, min_size: int, seed: int) -> list[Community]:
    """Find the communities of at least `min_size` sites, by Louvain's method."""
    n_frames = int(sites[0].run_lengths.sum())

    def partition(first: int, after: int) -> list[set[int]]:
        weights = contact_correlations(sites, n_guests, first, after)
        graph = networkx.from_scipy_sparse_array(weights)
        return networkx.community.louvain_communities(graph, seed=seed) if weights.nnz else []

    whole = [own for own in partition(0, n_frames) if len(own) >= min_size]
    halves = partition(0, n_frames // 2), partition(n_frames // 2, n_frames)

    def likeness(own: set[int], others: list[set[int]]) -> float:
        return max((len(own & other) / len(own | other) for other in others), default=0.0)

    return [
        Community(sorted(map(int, own)), min(likeness(own, half) for half in halves))
        for own in whole
        if any(len(sites[member].guest) for member in own)
    ]


def contact_correlations(sites: Sequence[Stays], n_guests: int, first: int, after: int) -> Any:
    """Return the positive correlations of the sites' contacts, as a sparse matrix.

    A contact is 1 while a guest is in a site, and the samples are all guests in the frames from
    `first` to before `after`.
    """
    site = np.repeat(np.arange(len(sites)), [len(stays.guest) for stays in sites])
    line = np.concatenate([stays.guest for stays in sites]) * (after + 1)
    start = line + np.concatenate([stays.start for stays in sites]).clip(first, after)
    stop = line + np.concatenate([stays.stop for stays in sites]).clip(first, after)
    order = np.flatnonzero(stop > start)
    order = order[start[order].argsort()]
    site, start, stop = site[order], start[order], stop[order]

    n_samples = max(n_guests * (after - first), 1)
    both = (_overlaps(site, start, stop, len(sites)) / n_samples).tocoo()
    share = np.bincount(site, stop - start, len(sites)) / n_samples
    spread = np.sqrt(share * (1 - share))
    scale = spread[both.row] * spread[both.col]
    covariance = both.data - share[both.row] * share[both.col]
    kept = (covariance > 0) & (scale > 0)
    places = both.row[kept], both.col[kept]
    return sparse.csr_array((covariance[kept] / scale[kept], places), shape=both.shape)


def _overlaps(site: Integers, start: Integers, stop: Integers, n_sites: int) -> Any:
    """Sum, for each two sites, the time that their periods share. The periods come by start."""
    rows = np.arange(len(start))
    partners = start.searchsorted(stop) - rows
    total = sparse.csr_array((n_sites, n_sites))
    for some in np.split(rows, np.flatnonzero(np.diff(partners.cumsum() // _PAIRS_AT_ONCE)) + 1):
        earlier, later = some.repeat(partners[some]), ranges(some, partners[some])
        shared = np.minimum(stop[earlier], stop[later]) - start[later]
        # A period is its own first partner, which the transpose counts again.
        shared = np.where(earlier == later, shared / 2, shared)
        total += sparse.csr_array((shared, (site[earlier], site[later])), shape=total.shape)
    return total + total.T
