"""Residence and survival times of the guests of one site."""

from __future__ import annotations

import math

import numpy as np

from ...core.findings import worst
from ...core.runs import Series
from .intervals import Mean, correlation_window, exchange_time, mean_times, uncensored_survival
from .occupancy import as_stays
from .result import ResidenceStats
from .stays import Stays
from .verdict import HEAVY_CENSORING, Evidence, judge
from .visits import Census, Settings, Visits, check_settings, find_visits

_UNKNOWN = (Mean(), Mean(), 1.0)


def residence_stats(
    occupancy: Series | Stays,
    *,
    dt: float = 1.0,
    time_unit: str = "",
    vacant: int = -1,
    vacancies: str | None = None,
    tolerance: int = 0,
    min_frames: int = 1,
) -> ResidenceStats:
    r"""Measure how long guests stay in a site.

    From complete visits of :math:`n` frames, the mean residence and survival times are

    .. math:: \tau_R = \Delta t \langle n \rangle, \qquad
              \tau_S = \Delta t \langle n^2 \rangle / (2 \langle n \rangle).

    Parameters
    ----------
    occupancy : array, list of arrays or Stays
        Guest ids (0 or more), with shape ``(frames,)`` for a site with one place or
        ``(frames, places)``. A list holds independent runs. A frame of NaN splits the run.
    dt : float
        Time between frames. Every time in the result is in its unit.
    time_unit : str
        The name of that unit, for display.
    vacant : int
        The value that marks an empty place.
    vacancies : {"skip", "end"}, optional
        "skip" first removes the frames in which the site is empty, so that a visit lasts until
        another guest comes. With "end", a visit is an unbroken stay. The default is "skip" for
        one place and "end" for several.
    tolerance : int
        A guest that is back after at most this many frames never left. It keeps its place
        meanwhile, so a stand-in for which there is no other place is not counted.
    min_frames : int
        Leave out the visits that are shorter than this.

    Returns
    -------
    ResidenceStats

    References
    ----------
    B. Halle and F. Persson, J. Chem. Theory Comput. 2013, 9, 2838, doi:10.1021/ct400161u.
    """
    stays = as_stays(occupancy, vacant)
    settings = check_settings(stays.places, dt, time_unit, vacancies, tolerance, min_frames)
    return summarise(*find_visits(stays, settings), settings)


def summarise(
    visits: Visits, census: Census, settings: Settings, notes: tuple[str, ...] = ()
) -> ResidenceStats:
    """Turn visits into a result, with `notes` after its own."""
    n_censored = int(np.count_nonzero(visits.cut_start | visits.cut_stop))
    if settings.min_frames > 1:
        visits = visits.select(visits.stop - visits.start >= settings.min_frames)
    frames = visits.stop - visits.start
    complete = ~(visits.cut_start | visits.cut_stop)
    evidence = _estimate(visits, complete, n_censored)
    findings = judge(evidence, visits, census, settings)
    return ResidenceStats(
        verdict=worst(each.verdict for each in findings),
        notes=(*(each.note for each in findings), *notes),
        visits=frames[complete],
        n_visits=evidence.n_visits,
        n_censored=n_censored,
        n_exchanges=evidence.n_exchanges,
        n_frames=census.n_frames,
        occupancy=census.guest_frames / census.n_frames,
        occupied_fraction=census.occupied_frames / census.n_frames,
        tau_r=evidence.tau_r.in_time(settings.dt),
        tau_s=evidence.tau_s.in_time(settings.dt),
        lifetime=evidence.lifetime.in_time(settings.dt),
        _run=visits.run[complete],
        _unfinished=frames[visits.cut_stop & ~visits.cut_start],
        _censoring_matters=evidence.censoring_bias > 0,
        **settings._asdict(),
    )


def _estimate(visits: Visits, complete: np.ndarray, n_censored: int) -> Evidence:
    every = (visits.stop - visits.start).astype(float)
    lengths = every[complete]
    window = correlation_window(lengths, visits.run[complete])
    tau_r, tau_s, inefficiency = mean_times(lengths, window) if len(lengths) else _UNKNOWN
    lifetime = exchange_time(every, visits.exchanged, inefficiency, window.stretches)
    uncensored = math.nan
    if len(lengths):
        uncensored = uncensored_survival(lengths, every, visits.run_lengths)
        ratio = lifetime.value / tau_r.value
        high_s = math.inf
        if ratio <= HEAVY_CENSORING:
            high_s = tau_s.high * max(1, ratio, uncensored / tau_s.value)
        tau_r = tau_r._replace(high=max(tau_r.high, lifetime.high))
        tau_s = tau_s._replace(high=high_s)
    elif lifetime.low > 0:
        tau_r = tau_s = Mean(low=lifetime.low, high=math.inf)
    return Evidence(
        n_visits=len(lengths),
        n_censored=n_censored,
        n_exchanges=int(np.count_nonzero(visits.exchanged)),
        n_single=int(np.count_nonzero(lengths == 1)),
        tau_r=tau_r,
        tau_s=tau_s,
        lifetime=lifetime,
        uncensored_tau_s=uncensored,
        inefficiency=inefficiency,
        stretches=window.stretches,
    )
