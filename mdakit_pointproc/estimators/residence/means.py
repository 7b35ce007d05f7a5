"""From visits to their mean times, with a verdict."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ...core.estimate import Estimate
from ...core.findings import Finding, judge
from ...core.types import Mask
from .checks import HEAVY_CENSORING, Evidence, of_visits
from .intervals import correlation_window, exchange_time, mean_times, uncensored_survival
from .options import Options
from .results import ResidenceStats
from .stays import Stays
from .visits import Census, Visits, find_visits

_UNKNOWN = (Estimate(), Estimate(), 1.0)


def site_stats(stays: Stays, options: Options) -> ResidenceStats:
    """Return the statistics of one site."""
    options = options.for_site(stays)
    return summarise(*find_visits(stays, options), options)


def summarise(
    visits: Visits, census: Census, options: Options, more: Iterable[Finding] = ()
) -> ResidenceStats:
    """Turn visits into a result, with `more` findings after its own."""
    n_censored = int(np.count_nonzero(visits.cut_start | visits.cut_stop))
    if options.min_frames > 1:
        visits = visits.select(visits.stop - visits.start >= options.min_frames)
    frames = visits.stop - visits.start
    complete = ~(visits.cut_start | visits.cut_stop)
    evidence = _estimate(visits, complete, n_censored)
    return ResidenceStats(
        **judge([*of_visits(evidence, visits, census, options), *more]),
        **options.step._asdict(),
        **{name: getattr(options, name) for name in ("vacancies", "tolerance", "min_frames")},
        **{name: getattr(evidence, name) * options.step.dt for name in ResidenceStats.judged},
        visits=frames[complete],
        n_visits=evidence.n_visits,
        n_censored=n_censored,
        n_exchanges=evidence.n_exchanges,
        n_frames=census.n_frames,
        occupancy=census.guest_frames / census.n_frames,
        occupied_fraction=census.occupied_frames / census.n_frames,
        _run=visits.run[complete],
        _unfinished=frames[visits.cut_stop & ~visits.cut_start],
        _censoring_matters=evidence.censoring_bias > 0,
    )


def _estimate(visits: Visits, complete: Mask, n_censored: int) -> Evidence:
    every = (visits.stop - visits.start).astype(float)
    lengths = every[complete]
    window = correlation_window(lengths, visits.run[complete])
    tau_r, tau_s, inefficiency = mean_times(lengths, window) if len(lengths) else _UNKNOWN
    lifetime = exchange_time(every, visits.exchanged, inefficiency, window.stretches)
    uncensored = math.nan
    if len(lengths):
        uncensored = uncensored_survival(lengths, every, visits.run_lengths)
        ratio = lifetime.value / tau_r.value
        bias = max(1, ratio, uncensored / tau_s.value) if ratio <= HEAVY_CENSORING else math.inf
        tau_r = replace(tau_r, high=max(tau_r.high, lifetime.high))
        tau_s = replace(tau_s, high=tau_s.high * bias)
    elif lifetime.low > 0:
        tau_r = tau_s = Estimate(low=lifetime.low, high=math.inf)
    counts = len(lengths), n_censored, int(visits.exchanged.sum()), int((lengths == 1).sum())
    return Evidence(*counts, tau_r, tau_s, lifetime, uncensored, inefficiency, window.stretches)
