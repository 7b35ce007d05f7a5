"""Total, or intermittent, correlation functions: the guest may have been away in between."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...core.estimate import Estimate
from ...core.findings import judge
from ...core.types import Floats, Integers
from . import checks, derived_checks
from .derived import TotalSurvival
from .intervals import interval
from .options import Options
from .returns import Returns, batches, origins, room_after
from .stays import Stays
from .visits import Visits, find_visits

#: More batches of time origins would hardly steady the error further.
_MOST_BATCHES = 32


def survival(stays: Stays, options: Options, n_guests: int, max_lag: int | None) -> TotalSurvival:
    """Return both curves, and their sums above the plateau."""
    visits, census = find_visits(stays, options)
    plateau = census.guest_frames / int(visits.run_lengths.sum()) / n_guests
    q_ts = q_tr = np.zeros(0)
    tau_ts = tau_tr = Estimate()
    findings = [checks.NEVER_OCCUPIED]
    if census.guest_frames:
        lags = _choose_max_lag(visits, plateau) if max_lag is None else max_lag
        returns = Returns(visits, min(lags, int(visits.run_lengths.max()) - 1))
        q_ts, q_tr = _curves(returns)
        if plateau < 1 and visits.exchanged.any():
            tau_ts, tau_tr = _mean_times(returns, q_ts, q_tr, plateau)
        n_batches = len(np.unique(_batches(visits, len(q_ts))[0]))
        findings = list(derived_checks.of_total(visits, q_ts, plateau, tau_ts, n_batches))
        whole = None if max_lag is None else _whole_means(visits, q_ts, plateau, tau_ts)
        if whole and (cut := derived_checks.of_max_lag((tau_ts, tau_tr), whole)):
            findings += cut
            tau_ts = replace(tau_ts, high=max(tau_ts.high, whole[0].high))
            tau_tr = replace(tau_tr, high=max(tau_tr.high, whole[1].high))
    dt = options.step.dt
    return TotalSurvival(
        **judge(findings),
        **options.step._asdict(),
        time=dt * np.arange(len(q_ts), dtype=float),
        q_ts=q_ts,
        q_tr=q_tr,
        tau_ts=dt * tau_ts,
        tau_tr=dt * tau_tr,
        plateau=plateau,
        n_guests=n_guests,
        max_lag=max(len(q_ts) - 1, 0),
        vacancies=options.vacancies,
    )


def _curves(returns: Returns) -> list[Floats]:
    pairs = zip(returns.counts(), origins(returns.visits, returns.max_lag), strict=True)
    return [np.where(tries > 0, found, np.nan) / np.maximum(tries, 1) for found, tries in pairs]


def _choose_max_lag(visits: Visits, plateau: float) -> int:
    """Look ever further for the end of the decay, as the work grows with the lag."""
    limit = int(room_after(visits)[0].max()) // 2
    lag = min(limit, int((visits.stop - visits.start).max()))
    while True:
        decayed = np.flatnonzero(_curves(Returns(visits, lag))[0] <= plateau)
        if len(decayed) or lag == limit:
            return min(limit, 2 * int(decayed[0])) if len(decayed) else limit
        lag = min(limit, 4 * lag)


def _mean_times(returns: Returns, q_ts: Floats, q_tr: Floats, plateau: float) -> list[Estimate]:
    """Return eq 18 for both curves, with errors from batches of time origins."""
    visits, lags = returns.visits, returns.max_lag + 1
    batch, frames = _batches(visits, lags)
    lengths = visits.stop - visits.start

    def by_batch(values: Integers) -> Floats:
        return np.bincount(batch, values, len(frames)).astype(float)

    def lags_within(room: Integers) -> Integers:
        """Return the sum of min(lags, r) for r from 1 to `room`."""
        short = np.minimum(room, lags)
        return short * (short + 1) // 2 + lags * (room - short)

    from_start, from_stop = room_after(visits)
    after_frames, after_arrival = returns.totals()
    seen = ~visits.cut_start
    sums = (
        (q_ts, after_frames, lags_within(from_start) - lags_within(from_stop), 2),
        (q_tr, after_arrival * seen, np.minimum(from_start, lags) * seen, 1),
    )
    plateau_error = plateau * (by_batch(lengths) / lengths.sum() - frames / frames.sum())
    n_batches = len(np.unique(batch))
    estimates = []
    for curve, found, tries, poisson_spread in sums:
        value = float((curve - plateau).sum()) / (1 - plateau)
        if not value > 0:
            estimates.append(Estimate())
            continue
        mean = found.sum() / tries.sum()
        residuals = (by_batch(found) - mean * by_batch(tries)) / tries.sum()
        residuals -= plateau_error * (1 - mean) / (1 - plateau)
        variance = float(residuals @ residuals) * (lags / (1 - plateau) / value) ** 2
        variance *= n_batches / max(n_batches - 1, 1)
        # As for tau_s, data that lack the rare long episodes look more precise than they are.
        variance = max(variance, poisson_spread * value / int(lengths.sum()))
        bounds = interval(value, variance, n_batches - 1) if n_batches > 1 else ()
        stderr = value * math.sqrt(variance) if bounds else math.nan
        estimates.append(Estimate(value, stderr, *bounds))
    return estimates


def _whole_means(visits: Visits, q_ts: Floats, plateau: float, tau_ts: Estimate) -> list[Estimate]:
    """Return the mean times at the default `max_lag`, if `q_ts` ends before it.

    A slow tail can hold most of the area and be too low to see at the end of the curve.
    """
    if math.isnan(tau_ts.value) or q_ts.min() <= plateau:
        return []
    if (max_lag := _choose_max_lag(visits, plateau)) < len(q_ts):
        return []
    whole_ts, whole_tr = _curves(returns := Returns(visits, max_lag))
    return _mean_times(returns, whole_ts, whole_tr, plateau)


def _batches(visits: Visits, lags: int) -> tuple[Integers, Floats]:
    return batches(visits, max(lags, int(visits.run_lengths.sum()) // _MOST_BATCHES))
