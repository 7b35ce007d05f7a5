"""One answer for several equivalent sites."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from .blocks import chance_if_alike, tally
from .checks import of_pool
from .means import summarise
from .options import Options
from .results import ResidenceStats
from .stays import Stays
from .visits import find_visits


def pooled_stats(sites: Mapping[Any, Stays], options: Options) -> ResidenceStats:
    """Return the statistics of the visits to some sites, by name, in the same frames."""
    stays = _end_to_end(list(sites.values()))
    options = options.for_site(stays)
    visits, census = find_visits(stays, options, len(sites))
    p_alike, spread = chance_if_alike(visits)
    exposure, exchanges = (part.sum(axis=1) for part in tally(visits, 1)[:2])
    lifetimes = dict(zip(sites, exposure / np.maximum(exchanges, 1), strict=True))
    stats = summarise(visits, census, options, of_pool(lifetimes, p_alike, spread, options))
    n_frames = stats.n_frames // len(sites)
    return replace(stats, n_frames=n_frames, sites=tuple(map(str, sites)), p_alike=p_alike)


def _end_to_end(sites: list[Stays]) -> Stays:
    """Lay the sites out as further runs."""
    first = sites[0]
    if len({each.places if each.limited else None for each in sites}) > 1:
        raise ValueError(
            "Sites of different capacity are not equivalent, so they cannot be pooled."
        )
    offsets = np.repeat(
        np.arange(len(sites)) * first.run_lengths.sum(), [len(each.start) for each in sites]
    )
    return replace(
        first,
        guest=np.concatenate([each.guest for each in sites]),
        start=np.concatenate([each.start for each in sites]) + offsets,
        stop=np.concatenate([each.stop for each in sites]) + offsets,
        run_lengths=np.tile(first.run_lengths, len(sites)),
        places=max(each.places for each in sites),
    )
