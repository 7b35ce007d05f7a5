"""Blocks of time, which show what the places, runs or sites of one estimate have in common.

Guests that are present at once may leave together, so their visits are not independent. The time
spent and the exchanges are therefore summed over all places in each block. A visit is shared out
among the blocks that it spans, so the blocks at the ends of a run are like any other.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ...core.types import Floats, Integers
from .intervals import Window
from .stays import ranges
from .visits import Visits

#: A block's sum is nearly normal with this many exchanges.
_EXCHANGES_PER_BLOCK = 8
#: Fewer blocks give no usable variance, and more would hardly steady it.
_FEWEST_BLOCKS, _MOST_BLOCKS = 8, 64
#: In one site and run, fewer exchanges make too few blocks to add to what the visits show.
_FEWEST_IN_ONE_RUN = 128
#: Blocks overrule the visits' own variance if chance would seldom make them scatter as much.
_SELDOM = 0.1
#: Blocks that are more correlated than this are all one; the cap keeps the error finite.
_MOST_MEMORY = 0.9


class Tally(NamedTuple):
    """Frames spent in each site and exchanges there, as (sites, blocks)."""

    exposure: Floats
    exchanges: Floats
    #: The run of each block, and the block in the middle of each visit.
    run: Integers
    middle: Integers


def tally(visits: Visits, n_blocks: int) -> Tally:
    """Cut the runs into about `n_blocks` in all, and at least one each."""
    lengths, _, n_sites, _ = visits.timeline
    total = int(lengths.sum())
    per_run = np.minimum(np.ceil(n_blocks * lengths / total).astype(np.int64), lengths)
    run = np.repeat(np.arange(len(lengths)), per_run)
    within = ranges(np.zeros_like(per_run), per_run) * lengths[run] // per_run[run]
    edges = np.append((lengths.cumsum() - lengths)[run] + within, total)

    site, begin = np.divmod(visits.arrival, total)
    span = visits.departure - visits.arrival
    first, last = (edges.searchsorted(at, side="right") - 1 for at in (begin, begin + span - 1))
    visit, block = (
        np.repeat(np.arange(len(site)), last + 1 - first),
        ranges(first, last + 1 - first),
    )
    inside = np.minimum((begin + span)[visit], edges[block + 1])
    inside -= np.maximum(begin[visit], edges[block])
    density = (visits.stop - visits.start - ~visits.exchanged) / span

    def summed(site: Integers, block: Integers, weights: Any) -> Any:
        sums = np.bincount(site * len(run) + block, weights, n_sites * len(run))
        return sums.reshape(n_sites, -1)

    exposure = summed(site[visit], block, inside * density[visit])
    return Tally(exposure, summed(site, last, 1.0 * visits.exchanged), run, (first + last) // 2)


def may_share(visits: Visits, events: int) -> bool:
    """Say whether blocks could show more than the correlation of successive visits does."""
    if len(visits.run_lengths) > 1:
        return events >= _FEWEST_BLOCKS
    return events >= _FEWEST_IN_ONE_RUN and bool((visits.start[1:] < visits.stop[:-1]).any())


def with_shared_variance(window: Window, visits: Visits) -> tuple[Window, Window]:
    """Return `window` with what the blocks add, for the mean residence and survival times."""
    events = int(visits.exchanged.sum())
    blocks = tally(visits, min(max(events // _EXCHANGES_PER_BLOCK, _FEWEST_BLOCKS), _MOST_BLOCKS))
    lifetime, count = blocks.exposure.sum() / events, len(blocks.run)
    sums = (blocks.exposure / lifetime - blocks.exchanges).sum(axis=0)
    lengths = (visits.stop - visits.start).astype(float)
    own = (lengths - ~visits.exchanged) / lifetime - visits.exchanged
    # Visits more regular than exponential ones still scatter a block's sum by about one.
    scatter = float(sums @ sums / max(own @ own, count))
    if count < 2 or special.chdtrc(count - 1, count * scatter) > _SELDOM:
        return window, window
    serial = _serial_factor(sums, blocks.run)
    shared = window._replace(least=scatter * count / (count - 1) * serial, blocks=count / serial**2)
    lengths *= ~(visits.cut_start | visits.cut_stop)
    own = lengths * (lengths * lengths.sum() / max(lengths @ lengths, 1) - 1)
    if not own.any():
        return shared, shared
    # Whole visits are too short at the ends of a run, so this can only lower the factor.
    sums = np.bincount(blocks.middle, own, count).astype(float)
    factor = (
        float(sums @ sums / (own @ own)) * count / (count - 1) * _serial_factor(sums, blocks.run)
    )
    return shared, shared._replace(least=min(max(factor, 1), shared.least))


def _serial_factor(sums: Floats, run: Integers) -> float:
    """Return the inefficiency of blocks, if what outlasts one decays exponentially."""
    following = (sums[1:] * sums[:-1])[run[1:] == run[:-1]]
    # The second term undoes the bias from taking off the mean.
    memory = following.sum() / (sums @ sums or 1) + len(following) / len(sums) ** 2
    memory = min(max(float(memory), 0), _MOST_MEMORY)
    return (1 + memory) / (1 - memory)


def chance_if_alike(visits: Visits) -> tuple[float, float]:
    """Test whether the sites of a pool have one lifetime.

    Returns the p-value of an analysis of variance by site and block, and the relative spread of
    the sites' lifetimes beyond their noise. Both are NaN if there are too few exchanges.
    """
    blocks = tally(visits, _FEWEST_BLOCKS)
    used = blocks.exposure.any(axis=1)
    exposure, exchanges = blocks.exposure[used], blocks.exchanges[used]
    (n_sites, n_blocks), events = exposure.shape, exchanges.sum()
    if min(n_sites, n_blocks) < 2 or events < max(n_sites, _FEWEST_BLOCKS):
        return math.nan, math.nan
    # Each block has a rate of its own, so that what all sites go through together cancels.
    expected = exposure * exchanges.sum(axis=0) / np.maximum(exposure.sum(axis=0), 1e-9)
    ratio = exchanges.sum(axis=1) / np.maximum(size := expected.sum(axis=1), 1e-9)
    between = float(size @ (ratio - 1) ** 2) / (n_sites - 1)
    freedom = (n_sites - 1) * (n_blocks - 1)
    scatter = ((exchanges - ratio[:, None] * expected) ** 2).sum() / events
    within = scatter * n_sites * n_blocks / freedom
    # A visit longer than a block hides its scatter from the blocks, but not from the visits.
    site = np.cumsum(used)[visits.arrival // visits.timeline.run_lengths.sum()] - 1
    rate = exchanges.sum(axis=1) / exposure.sum(axis=1)
    own = (visits.stop - visits.start - ~visits.exchanged) * rate[site] - visits.exchanged
    noise = max(within, float(own @ own) / max(events - n_sites, 1), 1e-9)
    spread = math.sqrt(max(between - noise, 0) * n_sites / events)
    return float(special.fdtrc(n_sites - 1, freedom, between / noise)), spread
