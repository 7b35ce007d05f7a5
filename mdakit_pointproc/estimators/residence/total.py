"""Total, or intermittent, correlation functions: the guest may have been away in between."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ...core.display import Headline
from ...core.estimate import Estimate
from ...core.findings import Finding, worst
from ...core.inputs import check_count
from ...core.result import Result
from ...core.runs import Series
from ...core.tables import Table
from ...core.types import Floats, Integers
from .intervals import interval
from .occupancy import as_stays
from .result import PAPER
from .returns import Returns, batches, origins, room_after
from .stays import Stays
from .verdict import FEWEST_VISITS
from .visits import Visits, check_settings, find_visits

_FEWEST_BATCHES = 6
#: A smaller share of a mean time may lie beyond `max_lag`, however precise the estimate.
_NEGLIGIBLE_AREA = 0.01


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TotalSurvival(Result):
    """The result of `total_survival`.

    Attributes
    ----------
    time : ndarray
        Lag times from 0 to `max_lag` frames, in the unit of `dt`.
    q_ts : ndarray
        The chance that a guest which is in the site is there again after `time`.
    q_tr : ndarray
        The same from the moment of an arrival (eq 19). NaN at lags that no arrival has room for.
    tau_ts, tau_tr : Estimate
        The sums of the two curves above `plateau` (eq 18), in the unit of `dt`.
    plateau : float
        The chance that any one guest is in the site, to which both curves decay.
    n_guests, max_lag : int
        The settings used.
    vacancies : str
        The setting used.
    """

    title: ClassVar[str] = "Total survival"
    paper: ClassVar[str] = PAPER

    time: Floats
    q_ts: Floats
    q_tr: Floats
    tau_ts: Estimate
    tau_tr: Estimate
    plateau: float
    n_guests: int
    max_lag: int
    vacancies: str

    def headlines(self) -> list[Headline]:
        """Return the main numbers, each with a label and a unit."""
        return [
            Headline("mean total survival time, tau_ts", self.tau_ts, self.unit),
            Headline("mean total residence time, tau_tr", self.tau_tr, self.unit),
            Headline("longest lag", self.max_lag * self.dt, self.unit),
        ]

    def tables(self) -> dict[str, Table]:
        """Return the summary and the curves."""
        curves = {f"time ({self.unit})": self.time, "q_ts": self.q_ts, "q_tr": self.q_tr}
        return super().tables() | {"curves": curves}


def total_survival(
    occupancy: Series | Stays,
    *,
    n_guests: int,
    dt: float = 1.0,
    time_unit: str = "",
    max_lag: int | None = None,
    vacant: int = -1,
    vacancies: str | None = None,
) -> TotalSurvival:
    r"""Measure how long guests stay associated with a site, whether or not they leave in between.

    Each curve is averaged over the time origins that their run outlasts by the lag, and

    .. math:: \tau_{tS} = \Delta t \sum_{n=0}^{n_\max} \frac{Q_{tS}(n) - p}{1 - p},

    where :math:`p` is the mean number of guests in the site over `n_guests`. For one place with
    vacancies skipped, this is eq 18 of Halle and Persson.

    Parameters
    ----------
    occupancy, dt, time_unit, vacant, vacancies
        As for `residence_stats`.
    n_guests : int
        Guests in the whole system, whether or not they ever come to the site.
    max_lag : int, optional
        The longest lag in frames, which is cut to what the longest run holds. The default is
        twice the lag at which `q_ts` first reaches :math:`p`, and at most half the longest run.
        A shorter one is checked against the default, for the area that it leaves out.

    Returns
    -------
    TotalSurvival

    References
    ----------
    B. Halle and F. Persson, J. Chem. Theory Comput. 2013, 9, 2838, section 2.4.
    """
    stays = as_stays(occupancy, vacant)
    settings = check_settings(stays.places, dt, time_unit, vacancies, 0, 1)
    n_guests = check_count(n_guests, "n_guests", least=1)
    if n_guests < (seen := len(np.unique(stays.guest))):
        raise ValueError(f"n_guests is {n_guests:,}, but {seen:,} guests come to the site.")
    max_lag = None if max_lag is None else check_count(max_lag, "max_lag")
    visits, census = find_visits(stays, settings)
    plateau = census.guest_frames / int(visits.run_lengths.sum()) / n_guests
    q_ts = q_tr = np.zeros(0)
    tau_ts = tau_tr = Estimate()
    findings: list[Finding] = [Finding("insufficient", "The site is never occupied.")]
    if census.guest_frames:
        chosen = max_lag is not None
        if max_lag is None:
            max_lag = _choose_max_lag(visits, plateau)
        returns = Returns(visits, min(max_lag, int(visits.run_lengths.max()) - 1))
        q_ts, q_tr = _curves(returns)
        if plateau < 1 and visits.exchanged.any():
            tau_ts, tau_tr = _mean_times(returns, q_ts, q_tr, plateau)
        whole = _beyond(visits, q_ts, plateau, (tau_ts, tau_tr)) if chosen else None
        findings = _judge(visits, q_ts, plateau, tau_ts)
        if whole:
            gain = max(whole[0].value / tau_ts.value, whole[1].value / tau_tr.value) - 1
            note = (
                f"max_lag cuts off part of the decay: the lags beyond it add up to {gain:.0%} to "
                "the mean times, and the intervals reach that far. Raise max_lag, or leave it "
                "unset."
            )
            findings.append(Finding("uncertain", note))
            tau_ts = replace(tau_ts, high=max(tau_ts.high, whole[0].high))
            tau_tr = replace(tau_tr, high=max(tau_tr.high, whole[1].high))
    return TotalSurvival(
        verdict=worst(each.verdict for each in findings),
        notes=tuple(each.note for each in findings),
        dt=settings.dt,
        time_unit=time_unit,
        time=settings.dt * np.arange(len(q_ts), dtype=float),
        q_ts=q_ts,
        q_tr=q_tr,
        tau_ts=tau_ts.scaled(settings.dt),
        tau_tr=tau_tr.scaled(settings.dt),
        plateau=plateau,
        n_guests=n_guests,
        max_lag=max(len(q_ts) - 1, 0),
        vacancies=settings.vacancies,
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
    batch, frames = batches(visits, _batch_length(visits, lags))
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
        estimates.append(
            Estimate(value, value * math.sqrt(variance) if bounds else math.nan, *bounds)
        )
    return estimates


def _beyond(
    visits: Visits, q_ts: Floats, plateau: float, means: tuple[Estimate, Estimate]
) -> list[Estimate] | None:
    """Return the mean times at the default `max_lag`, if `means` leave out an area that matters.

    A slow tail can hold most of the area and be too low to see at the end of the curve.
    """
    if math.isnan(means[0].value) or q_ts.min() <= plateau:
        return None
    max_lag = _choose_max_lag(visits, plateau)
    if max_lag < len(q_ts):
        return None
    returns = Returns(visits, max_lag)
    whole_ts, whole_tr = _curves(returns)
    whole = _mean_times(returns, whole_ts, whole_tr, plateau)
    for part, full in zip(means, whole, strict=True):
        if full.value - part.value > max(_NEGLIGIBLE_AREA * part.value, part.stderr):
            return whole
    return None


def _batch_length(visits: Visits, lags: int) -> int:
    return max(lags, int(visits.run_lengths.sum()) // 32)


def _judge(visits: Visits, q_ts: Floats, plateau: float, tau_ts: Estimate) -> list[Finding]:
    if np.count_nonzero(visits.exchanged) < FEWEST_VISITS or math.isnan(tau_ts.value):
        note = "Too few exchanges were seen for lags this long to give the mean times."
        return [Finding("insufficient", f"{note} Simulate for longer.")]
    findings: list[Finding] = []
    excess = (q_ts - plateau) / (1 - plateau)
    # What the sum would gain if the curve kept its last level for as long again.
    tail = excess[len(excess) * 3 // 4 :].mean()
    if excess.min() > 0 and tail * len(excess) > 0.1 * tau_ts.value:
        findings.append(
            Finding(
                "insufficient" if tail > 0.5 else "uncertain",
                f"At the longest lag, q_ts still has {excess[-1]:.2g} of its decay left, so the "
                "mean times are too short. Raise max_lag or simulate for longer, and check "
                "n_guests.",
            )
        )
    n_batches = len(np.unique(batches(visits, _batch_length(visits, len(q_ts)))[0]))
    if n_batches < _FEWEST_BATCHES or tau_ts.stderr > 0.25 * tau_ts.value:
        findings.append(
            Finding(
                "uncertain",
                "The data hold few independent stretches as long as the longest lag, so the mean "
                "times and their intervals are rough. Simulate for longer.",
            )
        )
    return findings
