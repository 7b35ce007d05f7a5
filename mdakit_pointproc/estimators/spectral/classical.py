"""The classical rate estimators beside the spectral one (Figure 2 of the paper)."""

from __future__ import annotations

import math
import numbers
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.estimate import Estimate
from ...core.findings import judge
from ...core.types import Floats
from .correlation import Correlation, lagged_sums
from .intervals import Bootstrap, log, ratio
from .options import Options
from .process import SlowProcess
from .results import EstimatorComparison, SpectralRates
from .trace import Trace

ESTIMATORS = (
    "transition counting",
    "reactive flux",
    "correlation integral",
    "single-lag dividing surface",
    "multi-lag dividing surface",
    "single-lag Markov model",
    "spectral",
)


def compare(
    rates: SpectralRates, process: SlowProcess | None, threshold: float | None, options: Options
) -> EstimatorComparison:
    """Set the classical estimates beside the spectral `rates`."""
    fields: dict[str, Any] = {
        "estimates": dict.fromkeys(ESTIMATORS, Estimate()),
        "scans": {name: np.empty(0) for name in ESTIMATORS},
    }
    if process is not None:
        threshold = _best_surface(process) if threshold is None else threshold
        fields = _compare(process, threshold, options)
        fields["estimates"]["spectral"] = rates.kappa
    fields |= judge(rates.findings) | options.step._asdict()
    return EstimatorComparison(rates=rates, **fields)


def check_threshold(threshold: Any, signals: Sequence[Trace]) -> float:
    """Return a dividing surface that lies within the signal, moved by whole periods if need be."""
    if isinstance(threshold, bool) or not isinstance(threshold, numbers.Real):
        raise TypeError(f"threshold must be a number, not {threshold!r}.")
    if len(signals) > 1:
        raise ValueError("threshold needs one signal. With several, leave it to be chosen.")
    value, trace, period = float(threshold), signals[0], signals[0].period
    if not len(trace):
        return value
    low, high = trace.values.min(), trace.values.max()
    if period is not None and math.isfinite(value):
        value -= period * math.floor((value - low) / period)
    if not low < value <= high:
        raise ValueError(
            f"threshold ({threshold}) must lie within the signal, {low:g} to {high:g}."
        )
    return value


def _best_surface(process: SlowProcess) -> float:
    """Return the bin edge whose step function has the most overlap with the eigenfunction."""
    below = np.cumsum(process.bins.shares)[:-1]
    overlap = np.cumsum(process.bins.shares * process.eigenvector)[:-1]
    return float(process.bins.edges[1 + np.argmax(overlap**2 / (below * (1 - below)))])


def _compare(process: SlowProcess, threshold: float, options: Options) -> dict[str, Any]:
    trace, plateau, bootstrap = process.trace, process.plateau, process.bootstrap
    grid = process.correlation.lags
    below = (trace.values < threshold).astype(float)
    surface = Correlation.of(lagged_sums(trace, below, grid), grid, bootstrap)
    areas = np.cumsum(np.diff(grid) * (surface.values[:, 1:] + surface.values[:, :-1]) / 2, axis=1)

    def at(lag: int) -> list[Floats]:
        """Return the replicates of each estimator, in the order of `ESTIMATORS`."""
        column = int(np.searchsorted(grid, lag))
        before, after = column - 1, min(column + 1, len(grid) - 1)
        return [
            _counting(process, threshold, lag),
            (surface.values[:, before] - surface.values[:, after]) / (grid[after] - grid[before]),
            ratio(np.ones(1), areas[:, before]),
            -surface.logarithm[:, column] / lag,
            surface.fit(lag, plateau.window)[0],
            _markov(process, lag),
            process.correlation.fit(lag, plateau.window)[0],
        ]

    lags = np.union1d(np.append(plateau.lags[:4], plateau.lags[::3]), [plateau.lag])
    replicates = {lag: at(lag) for lag in lags.tolist()}
    values = np.array([[rate[0] for rate in rates] for rates in replicates.values()])
    chosen = dict(zip(ESTIMATORS, replicates[plateau.lag], strict=True))
    chosen["correlation integral"] = _whole_integral(surface, areas, process)
    dt = options.step.dt
    return {
        "estimates": {name: bootstrap.positive(k).scaled(1 / dt) for name, k in chosen.items()},
        "lags": lags,
        "scans": dict(zip(ESTIMATORS, np.where(values > 0, values, np.nan).T / dt, strict=True)),
        "threshold": threshold,
        "surface_quality": bootstrap.estimate(surface.fit(plateau.lag, plateau.window)[1]),
        "surface_pi_a": float(below.mean()),
    }


def _whole_integral(surface: Correlation, areas: Floats, process: SlowProcess) -> Floats:
    """Integrate to the end of the fit, and add the fitted tail: measured, it is mostly noise."""
    plateau = process.plateau
    column = int(np.searchsorted(surface.lags, plateau.lag + plateau.window, side="right")) - 1
    tail = ratio(surface.values[:, column], surface.fit(plateau.lag, plateau.window)[0])
    return ratio(np.ones(1), areas[:, column - 1] + tail)


def _counting(process: SlowProcess, threshold: float, frames: int) -> Floats:
    """Return k_ab + k_ba from crossings after filtering, which is 1 - C at a lag of one frame."""
    period = process.trace.period
    trace = process.trace.filtered(frames, period)
    if period is not None and frames > 1:
        values = process.trace.values
        trace = trace.wrapped((values.min() + values.max() - period) / 2, period)
    bootstrap = replace(process.bootstrap, n_finest=trace.n_blocks)
    return 1 - _at_lag(trace, (trace.values < threshold).astype(float), 1, bootstrap)


def _markov(process: SlowProcess, lag: int) -> Floats:
    """Return the implied rate, whose scatter is to first order that at a fixed eigenvector."""
    eigenvalue, vector = process.transitions.slowest(lag)
    values = _at_lag(process.trace, vector[process.bins.labels], lag, process.bootstrap)
    return -log(values - values[0] + eigenvalue) / lag


def _at_lag(trace: Trace, series: Floats, lag: int, bootstrap: Bootstrap) -> Floats:
    lags = np.array([lag])
    return Correlation.of(lagged_sums(trace, series, lags), lags, bootstrap).values[:, 0]
