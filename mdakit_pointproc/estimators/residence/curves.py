"""Correlation functions of a set of visits, at lags from 0 to the longest visit."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...core.types import Floats, Integers


class Curves(NamedTuple):
    """Both correlation functions and their standard errors for independent visits."""

    q_r: Floats
    q_s: Floats
    q_r_err: Floats
    q_s_err: Floats
    q_s_err_s85: Floats


class KaplanMeier(NamedTuple):
    """The residence correlation function with the visits that the end of a run cut off.

    Attributes
    ----------
    time : ndarray
        Lag times, in the unit of `dt`.
    q_r : ndarray
        The chance that a visit lasts longer than `time`.
    q_r_err : ndarray
        Greenwood's standard error.
    """

    time: Floats
    q_r: Floats
    q_r_err: Floats


class LogHistogram(NamedTuple):
    """Complete visits in bins of about equal width on a logarithmic axis.

    Attributes
    ----------
    edges : ndarray
        Edges of the bins, halfway between whole numbers of frames, in the unit of `dt`.
    counts : ndarray of int
        Visits in each bin.
    density : ndarray
        Probability density of the residence time, per unit of `dt`.
    """

    edges: Floats
    counts: Integers
    density: Floats


def _from_here_on(values: Floats) -> Floats:
    return values[::-1].cumsum()[::-1]


def _before_here(values: Floats) -> Floats:
    return values.cumsum() - values


def correlation_functions(visits: Integers) -> Curves:
    """Return eqs 11, 13, 23 and S85, and the delta-method error of eq 13."""
    count = len(visits)
    if count == 0:
        return Curves(*np.zeros((5, 0)))
    longer = count - np.bincount(visits).cumsum().astype(float)
    # Sums over the visits of what is left of each after the lag, and of its square.
    left = _from_here_on(longer)
    left_squared = _from_here_on(2 * left - longer)
    q_r, q_s = longer / count, left / left[0]
    if count == 1:
        return Curves(q_r, q_s, *np.full((3, len(q_r)), np.nan))
    lag = np.arange(len(q_r))
    residual = left_squared - 2 * q_s * (left_squared + lag * left) + q_s**2 * left_squared[0]
    s85 = _before_here((2 * lag + 1) * q_r) - _before_here(q_r) ** 2
    q_s_errors = np.sqrt(np.maximum([residual, s85 * count], 0)) / left[0]
    return Curves(q_r, q_s, np.sqrt(q_r * (1 - q_r) / (count - 1)), *q_s_errors)


def kaplan_meier(visits: Integers, unfinished: Integers, dt: float) -> KaplanMeier:
    """Return the product-limit estimate from complete visits and those that hold a last frame."""
    # A visit that is cut off after n frames is known only to be longer than n - 1.
    followed = np.bincount(np.concatenate((visits, unfinished - 1))).astype(float)
    ended = np.bincount(visits, minlength=len(followed))
    at_risk = _from_here_on(followed)
    q_r = np.cumprod(1 - ended / at_risk, dtype=np.float64)
    greenwood = np.cumsum(ended / (at_risk * np.maximum(at_risk - ended, 1)))
    return KaplanMeier(dt * np.arange(len(q_r), dtype=float), q_r, q_r * np.sqrt(greenwood))


def log_histogram(visits: Integers, bins_per_decade: int, dt: float) -> LogHistogram:
    """Bin visits so that each bin holds one whole number of frames or more."""
    if len(visits) == 0:
        return LogHistogram(np.zeros(0), np.zeros(0, dtype=np.int64), np.zeros(0))
    steps = np.arange(int(np.log10(visits.max()) * bins_per_decade) + 3)
    shortest = np.unique(np.ceil(10 ** (steps / bins_per_decade) - 1e-9))
    edges = shortest[: shortest.searchsorted(visits.max(), side="right") + 1] - 0.5
    counts = np.histogram(visits, edges)[0]
    return LogHistogram(dt * edges, counts, counts / (len(visits) * dt * np.diff(edges)))


def missed_fraction(single: float) -> float:
    """Estimate the share of visits that fall between frames from the share that last one frame."""
    if single in (0, 1):
        return single
    return 1 + single / math.log1p(-single)
