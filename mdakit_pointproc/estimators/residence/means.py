"""From visits to their mean times, with a verdict."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy import special

from ...core.estimate import CONFIDENCE, Estimate
from ...core.findings import Finding, judge
from ...core.types import Mask
from .blocks import may_share, with_shared_variance
from .checks import HEAVY_CENSORING, Evidence, of_visits, unresolved
from .intervals import correlation_window, exchange_time, mean_times, uncensored_survival
from .log import log_of
from .options import MANY_FUSED, Options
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
        **{name: getattr(evidence, name).scaled(options.step.dt) for name in ResidenceStats.judged},
        visits=frames[complete],
        n_visits=evidence.n_visits,
        n_censored=n_censored,
        n_exchanges=evidence.n_exchanges,
        n_frames=census.n_frames,
        occupancy=census.guest_frames / census.n_frames,
        occupied_fraction=census.occupied_frames / census.n_frames,
        _log=log_of(visits),
        _run=visits.series[complete],
        _unfinished=frames[visits.cut_stop & ~visits.cut_start],
        _censoring_matters=bool(evidence.censoring_bias()),
    )


def _estimate(visits: Visits, complete: Mask, n_censored: int) -> Evidence:
    every = (visits.stop - visits.start).astype(float)
    lengths, events = every[complete], int(np.count_nonzero(visits.exchanged))
    window = window_s = correlation_window(lengths, visits.series[complete])
    if may_share(visits, events):
        window, window_s = with_shared_variance(window, visits)
    tau_r, tau_s, inefficiency = mean_times(lengths, window, window_s) if len(lengths) else _UNKNOWN
    inefficiency = max(inefficiency, window.least)
    stretches = window.independent(inefficiency)
    lifetime = exchange_time(every, visits.exchanged, inefficiency, stretches)
    if (fused := int(visits.fused.sum())) > MANY_FUSED * events:
        # The guest may have left in each long vacancy, and no bound may deny that.
        shortest = every.sum() / special.gammainccinv(events + fused + 1, 1 - CONFIDENCE)
        lifetime = replace(lifetime, low=min(lifetime.low, shortest))
    uncensored, tail = math.nan, unresolved(lengths, every, events, tau_s)
    if len(lengths):
        uncensored = uncensored_survival(lengths, every, visits.run_lengths)
        ratio = lifetime.value / tau_r.value
        limited = ratio <= HEAVY_CENSORING and not tail.open_ended
        bias = max(1, ratio, uncensored / tau_s.value) if limited else math.inf
        tau_r = replace(tau_r, high=max(tau_r.high, lifetime.high))
        tau_s = replace(tau_s, high=tau_s.high * bias)
    elif lifetime.low > 0:
        tau_r = tau_s = Estimate(low=lifetime.low, high=math.inf)
    counts = len(lengths), n_censored, events, int(np.count_nonzero(lengths == 1))
    return Evidence(*counts, tau_r, tau_s, lifetime, uncensored, inefficiency, stretches, tail)
