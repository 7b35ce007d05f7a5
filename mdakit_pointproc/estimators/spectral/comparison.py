"""The classical rate estimators beside the spectral one (Figure 2 of the paper)."""

from __future__ import annotations

import math
import numbers
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np

from ...core.display import Drawing, Headline
from ...core.estimate import Estimate
from ...core.result import Result
from ...core.runs import Series
from ...core.tables import Table
from ...core.types import Floats, Integers
from .bootstrap import log, ratio
from .correlation import Correlation, lagged_sums
from .process import Options, SlowProcess, prepare
from .rates import analyse
from .result import PAPER, SpectralRates, empty, per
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


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class EstimatorComparison(Result):
    """The relaxation rate by seven estimators, in the inverse of the unit of `dt`.

    The estimators are "transition counting", "reactive flux", "correlation integral", "single-lag
    dividing surface", "multi-lag dividing surface", "single-lag Markov model" and "spectral".
    The verdict is that of the spectral estimate.

    Attributes
    ----------
    estimates : dict of str to Estimate
        Each estimator's rate at the spectral estimate's lag; the integral takes the whole tail.
        The intervals show statistical error only, not the estimator's bias.
    lags : ndarray of int
        The lags of the scan, in frames. For transition counting this is the length of the filter,
        and for the integral its upper limit.
    scans : dict of str to ndarray
        Each estimator's rate at those lags; NaN where it has none.
    threshold : float
        The dividing surface.
    surface_quality : Estimate
        The amplitude of the slow process with the dividing surface, to set beside the
        observation quality.
    surface_pi_a : float
        The share of frames below the dividing surface.
    rates : SpectralRates
        The full spectral result, with the settings.
    """

    title: ClassVar[str] = "Rate estimators"
    paper: ClassVar[str] = PAPER

    estimates: dict[str, Estimate]
    lags: Any = field(default_factory=empty)
    scans: dict[str, Floats]
    threshold: float = math.nan
    surface_quality: Estimate = field(default_factory=Estimate)
    surface_pi_a: float = math.nan
    rates: SpectralRates

    def figures(self, thorough: bool = False) -> list[Drawing]:
        """Return the figures to draw."""
        return [Drawing("spectral.estimator_comparison", self, "Rate estimators compared")]

    def headlines(self) -> list[Headline]:
        """Return each estimator's rate, and the dividing surface."""
        lines = [Headline(name, rate, per(self.unit)) for name, rate in self.estimates.items()]
        return [*lines, Headline("dividing surface", self.threshold)]

    def tables(self) -> dict[str, Table]:
        """Return "summary" and "scan"."""
        scans = {f"{name} ({per(self.unit)})": rates for name, rates in self.scans.items()}
        return super().tables() | {"scan": {f"lag ({self.unit})": self.lags * self.dt, **scans}}


def compare_estimators(
    signal: Series,
    *,
    dt: float = 1.0,
    threshold: float | None = None,
    lag: int | None = None,
    window: int | None = None,
    n_bins: int | None = None,
    filter_frames: int = 1,
    period: float | None = None,
    time_unit: str = "",
    seed: int = 0,
) -> EstimatorComparison:
    r"""Estimate the relaxation rate in all the ways that the paper compares.

    With :math:`C(\tau)` the normalised autocorrelation of "the signal is below `threshold`":

    - transition counting is :math:`k_{AB} + k_{BA}` from the crossings of the running mean;
    - reactive flux is :math:`-dC/d\tau`;
    - the correlation integral is :math:`1 / \int_0^\tau C`;
    - the single-lag estimates are :math:`-\ln C(\tau) / \tau` and, for the Markov model,
      :math:`-\ln \lambda_2(\tau) / \tau`;
    - the multi-lag estimates fit the tail of :math:`C` or, for the spectral estimate, that of the
      slow eigenfunction's autocorrelation.

    See Prinz, Chodera and Noé, Phys. Rev. X 2014, 4, 011020, doi:10.1103/PhysRevX.4.011020.

    Parameters
    ----------
    signal : array_like, shape (frames,), or a list of them
        As for `spectral_rates`.
    threshold : float, optional
        The dividing surface, in the unit of the signal. By default, the one that best follows the
        slow eigenfunction. A periodic signal has a second surface at its emptiest value.
    dt, lag, window, n_bins, filter_frames, period, time_unit, seed
        As for `spectral_rates`.

    Returns
    -------
    EstimatorComparison
        Each estimator's rate at one lag, and against lag.
    """
    options = Options(
        dt=dt,
        time_unit=time_unit,
        lag=lag,
        window=window,
        n_bins=n_bins,
        filter_frames=filter_frames,
        period=period,
        seed=seed,
    )
    trace = prepare(signal, options)
    if threshold is not None:
        threshold = _check_threshold(threshold, trace, options.period)
    rates, process = analyse(trace, options)
    fields: dict[str, Any] = {
        "estimates": dict.fromkeys(ESTIMATORS, Estimate()),
        "scans": {name: np.empty(0) for name in ESTIMATORS},
    }
    if process is not None:
        fields = _compare(
            process, _best_surface(process) if threshold is None else threshold, options
        )
    return EstimatorComparison(
        verdict=rates.verdict,
        notes=rates.notes,
        dt=options.dt,
        time_unit=time_unit,
        rates=rates,
        **fields,
    )


def _check_threshold(threshold: Any, trace: Trace, period: float | None) -> float:
    if isinstance(threshold, bool) or not isinstance(threshold, numbers.Real):
        raise TypeError(f"threshold must be a number, not {threshold!r}.")
    value = float(threshold)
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
            _counting(process, threshold, lag, options),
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
    return {
        "estimates": {
            name: bootstrap.positive(rate).scaled(1 / options.dt) for name, rate in chosen.items()
        },
        "lags": lags,
        "scans": dict(
            zip(ESTIMATORS, np.where(values > 0, values, np.nan).T / options.dt, strict=True)
        ),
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


def _counting(process: SlowProcess, threshold: float, frames: int, options: Options) -> Floats:
    """Return k_ab + k_ba from crossings after filtering, which is 1 - C at a lag of one frame."""
    trace = process.trace.filtered(frames, options.period)
    if options.period is not None and frames > 1:
        values = process.trace.values
        trace = trace.wrapped((values.min() + values.max() - options.period) / 2, options.period)
    lags: Integers = np.array([1])
    sums = lagged_sums(trace, (trace.values < threshold).astype(float), lags)
    bootstrap = replace(process.bootstrap, n_finest=trace.n_blocks)
    return 1 - Correlation.of(sums, lags, bootstrap).values[:, 0]


def _markov(process: SlowProcess, lag: int) -> Floats:
    """Return the implied rate, whose scatter is to first order that at a fixed eigenvector."""
    eigenvalue, vector = process.transitions.slowest(lag)
    lags: Integers = np.array([lag])
    sums = lagged_sums(process.trace, vector[process.bins.labels], lags)
    values = Correlation.of(sums, lags, process.bootstrap).values[:, 0]
    return -log(values - values[0] + eigenvalue) / lag
