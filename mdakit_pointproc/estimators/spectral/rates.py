"""Spectral estimation of two-state rates."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from ...core.estimate import Estimate
from ...core.findings import worst
from ...core.runs import Series
from ...core.types import Floats
from . import checks
from .gaps import check_gaps, note_missing
from .populations import hidden_shape, memberships, pure_memberships
from .process import NoRateError, Options, SlowProcess, find_slow_process, prepare
from .result import SpectralRates
from .trace import Trace


def spectral_rates(
    signal: Series,
    *,
    dt: float = 1.0,
    lag: int | None = None,
    window: int | None = None,
    n_bins: int | None = None,
    filter_frames: int = 1,
    period: float | None = None,
    time_unit: str = "",
    seed: int = 0,
) -> SpectralRates:
    r"""Estimate two-state rates from a signal in which the states may overlap.

    The slow eigenfunction :math:`\psi` comes from a reversible transition matrix between bins of
    the signal :math:`o`. The tail of its autocorrelation gives the relaxation rate :math:`\kappa`
    and the observation quality :math:`\alpha`, and the populations split the rate:

    .. math::

        \langle \psi(o_t)\, \psi(o_{t+\tau}) \rangle = \alpha e^{-\kappa\tau}, \qquad
        k_{AB} = \pi_B \kappa, \qquad k_{BA} = \pi_A \kappa.

    See Prinz, Chodera and Noé, Phys. Rev. X 2014, 4, 011020, doi:10.1103/PhysRevX.4.011020.

    Parameters
    ----------
    signal : array_like, shape (frames,), or a list of them
        Evenly spaced values from a system in equilibrium, or a list of independent runs. NaN
        marks a missing value and splits the run. Gaps must not depend on the signal.
    dt : float
        The time between frames. Rates are in the inverse of its unit.
    lag : int, optional
        The lag of the transition matrix and the start of the fit, in frames. By default the fit
        starts on the plateau of rate against lag.
    window : int, optional
        The length of the fit in frames. By default, half to one relaxation time.
    n_bins : int, optional
        The most bins to use, from 2 to 200. By default 10 to 50, by the length of the signal.
    filter_frames : int
        Replace the signal by its running mean over this many frames. Keep it below a tenth of the
        relaxation time.
    period : float, optional
        The period of a periodic signal, such as 360 for a dihedral in degrees.
    time_unit : str
        The name of the unit of `dt`, for display.
    seed : int
        The seed of the block bootstrap.

    Returns
    -------
    SpectralRates
        Rates, populations, quality, partial densities, and the scan of rate against lag.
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
    return analyse(prepare(signal, options), options)[0]


def analyse(trace: Trace, options: Options) -> tuple[SpectralRates, SlowProcess | None]:
    """Return the rates of a prepared signal, and the process behind them if there is one."""
    settings: dict[str, Any] = dataclasses.asdict(options) | {"n_frames": len(trace)}
    try:
        process = find_slow_process(trace, options)
        return SpectralRates(**(settings | _describe(process, options))), process
    except NoRateError as reason:
        notes = (str(reason), *note_missing(trace))
        return SpectralRates(verdict="insufficient", notes=notes, **settings), None


def _describe(process: SlowProcess, options: Options) -> dict[str, Any]:
    """Return the fields of the result (steps 5 and 6 of the paper), with the verdict."""
    plateau, bootstrap, shares = process.plateau, process.bootstrap, process.bins.shares
    kappa, next_kappa = bootstrap.positive(plateau.rate), process.next_kappa
    quality = _quality(bootstrap.estimate(plateau.amplitude))
    population, shape = hidden_shape(process)
    continuity = bootstrap.estimate(shape)
    if checks.has_no_two_states(continuity):
        population = np.full_like(population, np.nan)
    pi_a = bootstrap.fraction(population)

    pure = pure_memberships(process.eigenvector, shares * len(process.trace), quality.value)
    membership = pure
    if pi_a.value > 0:
        membership = memberships(process.eigenvector, shares, quality.value, pi_a.value)
    share_a = float(shares @ membership)
    n_transitions = 2 * len(process.trace) * kappa.value * share_a * (1 - share_a)
    checks.require_transitions(n_transitions)

    means = _state_means(process, membership) if pi_a.value > 0 else (np.nan, np.nan)
    findings = [
        *checks.check_stationary(process, kappa),
        *check_gaps(process),
        *checks.check_precision(n_transitions, kappa, pi_a),
        *checks.check_plateau(process, options),
        *checks.check_two_states(kappa, next_kappa, continuity),
        *checks.check_means(*means),
    ]
    per_time = 1 / options.dt
    return {
        "verdict": worst(each.verdict for each in findings),
        "notes": (*(each.note for each in findings), *note_missing(process.trace)),
        "kappa": kappa.scaled(per_time),
        "k_ab": bootstrap.positive(plateau.rate * (1 - population)).scaled(per_time),
        "k_ba": bootstrap.positive(plateau.rate * population).scaled(per_time),
        "pi_a": pi_a,
        "quality": quality,
        "next_kappa": next_kappa.scaled(per_time),
        "continuity": continuity,
        "pi_a_pure": float(shares @ pure),
        "n_transitions": n_transitions,
        "mean_a": means[0],
        "mean_b": means[1],
        **_densities(process, membership),
        **_curves(process, options.dt),
    }


def _quality(amplitude: Estimate) -> Estimate:
    value, low, high = np.clip([amplitude.value, amplitude.low, amplitude.high], 0.0, 1.0)
    return Estimate(value, amplitude.stderr, low, high)


def _state_means(process: SlowProcess, membership: Floats) -> tuple[float, ...]:
    bins = process.bins
    moments = np.bincount(bins.labels, process.trace.values) / len(process.trace)
    return tuple(
        float(moments @ part / (bins.shares @ part)) for part in (membership, 1 - membership)
    )


def _densities(process: SlowProcess, membership: Floats) -> dict[str, Any]:
    bins = process.bins
    density = bins.shares / np.diff(bins.edges)
    return {
        "n_bins": len(bins),
        "edges": bins.edges,
        "density": density,
        "density_a": density * membership,
        "density_b": density * (1 - membership),
        "membership_a": membership,
        "eigenvector": process.eigenvector,
        "eigenvector_lag": process.eigenvector_lag,
    }


def _curves(process: SlowProcess, dt: float) -> dict[str, Any]:
    plateau, correlation = process.plateau, process.correlation
    rates = [process.bootstrap.positive(column).scaled(1 / dt) for column in plateau.rates.T]
    return {
        "time": correlation.lags * dt,
        "correlation": correlation.values[0].copy(),
        "correlation_err": correlation.stderr,
        "scan_lags": plateau.lags,
        "scan_kappa": np.array([rate.value for rate in rates]),
        "scan_low": np.array([rate.low for rate in rates]),
        "scan_high": np.array([rate.high for rate in rates]),
        "scan_quality": np.minimum(plateau.amplitudes[0], 1.0),
        "plateau_lag": plateau.start if plateau.found else None,
        "lag": plateau.lag,
        "window": plateau.window,
    }
