"""From the slow process to rates, populations and densities (steps 5 and 6 of the paper)."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core.estimate import Estimate
from ...core.findings import Finding, judge
from ...core.types import Floats
from . import checks
from .options import Options
from .populations import hidden_shape, memberships, pure_memberships
from .process import NoRateError, SlowProcess, find_slow_process
from .results import SpectralRates
from .trace import Trace


def analyse(signals: Sequence[Trace], options: Options) -> tuple[SpectralRates, SlowProcess | None]:
    """Return the rates of prepared signals, and the process behind them if there is one."""
    fields: dict[str, Any] = vars(options) | {"n_frames": len(signals[0])}
    fields |= fields.pop("step")._asdict()
    try:
        process = find_slow_process(signals, options)
        return SpectralRates(**(fields | _describe(process, signals, options))), process
    except NoRateError as reason:
        findings = [Finding("insufficient", str(reason)), *checks.note_missing(signals[0])]
        return SpectralRates(**judge(findings), **fields), None


def _describe(process: SlowProcess, signals: Sequence[Trace], options: Options) -> dict[str, Any]:
    """Return the fields of the result, with the verdict."""
    bootstrap, shares = process.bootstrap, process.bins.shares
    kappa, next_kappa = bootstrap.positive(process.rate), process.next_kappa
    quality = _quality(bootstrap.estimate(process.amplitude))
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

    parts = np.array([membership, 1 - membership]) * (1.0 if pi_a.value > 0 else np.nan)
    means = _state_means(process, parts, process.trace)
    several = [_state_means(process, parts, each) for each in signals if len(signals) > 1]
    k_ab, k_ba = (bootstrap.positive(process.rate * p) for p in (1 - population, population))
    findings = [
        *checks.check_stationary(process, kappa),
        *checks.check_gaps(process),
        *checks.check_plateau(process, options),
        *checks.check_hidden_states(process, pi_a),
        *checks.check_two_states(kappa, next_kappa, continuity),
        *checks.check_precision(n_transitions, kappa, k_ab, k_ba, pi_a),
        *checks.check_means(*means),
        *checks.note_missing(process.trace),
    ]
    per_time = 1 / options.step.dt
    return {
        **judge(findings),
        "kappa": kappa.scaled(per_time),
        "k_ab": k_ab.scaled(per_time),
        "k_ba": k_ba.scaled(per_time),
        "pi_a": pi_a,
        "quality": quality,
        "next_kappa": next_kappa.scaled(per_time),
        "continuity": continuity,
        "pi_a_pure": float(shares @ pure),
        "n_transitions": n_transitions,
        "mean_a": means[0],
        "mean_b": means[1],
        "signal_means": np.reshape(several, (-1, 2)),
        **_densities(process, membership),
        **_curves(process, options.step.dt),
    }


def _quality(amplitude: Estimate) -> Estimate:
    value, low, high = np.clip([amplitude.value, amplitude.low, amplitude.high], 0.0, 1.0)
    return Estimate(value, amplitude.stderr, low, high)


def _state_means(process: SlowProcess, parts: Floats, signal: Trace) -> list[float]:
    moments = np.bincount(process.bins.labels, signal.values) / len(signal)
    return [float(moments @ part / (process.bins.shares @ part)) for part in parts]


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
    lag, window = plateau.lag, plateau.window
    if process.decays and process.resolved:
        lag, window = int(process.decays.lags[0]), int(np.ptp(process.decays.lags))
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
        "lag": lag,
        "window": window,
        "n_exponentials": 1 + process.resolved,
    }
