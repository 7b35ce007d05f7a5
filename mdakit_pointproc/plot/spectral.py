"""Figures of two-state rates."""

from __future__ import annotations

import textwrap

import numpy as np
from matplotlib.axes import Axes

from ..core.result import Result
from ..estimators.spectral import CoordinateRanking, EstimatorComparison, SpectralRates
from ..estimators.spectral.results import per
from .axes import COLORS, expect, get_axes, literal, show_reason, time_scale

#: Colour and line style. Dashes mark single-lag estimators, as in the paper.
_STYLES = {
    "transition counting": (COLORS[4], "-"),
    "reactive flux": (COLORS[3], ":"),
    "correlation integral": (COLORS[5], "-."),
    "single-lag dividing surface": (COLORS[2], "--"),
    "multi-lag dividing surface": (COLORS[2], "-"),
    "single-lag Markov model": (COLORS[0], "--"),
    "spectral": (COLORS[0], "-"),
}


def partial_densities(result: SpectralRates, ax: Axes | None = None) -> Axes:
    """Draw the density of the signal, and the parts that belong to each state.

    Parameters
    ----------
    result : SpectralRates
        From `spectral_rates`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    expect(result, SpectralRates, "spectral_rates")
    ax = get_axes(ax)
    ax.set(xlabel="signal", ylabel="probability density")
    if result.verdict == "insufficient":
        return _explain(ax, result)
    pi_a = result.pi_a.value
    labels = (f"A ({pi_a:.1%})", f"B ({1 - pi_a:.1%})")
    if not pi_a > 0:
        labels = ("one end of the slow process", "the other end")
    for density, color, label in zip(
        (result.density_a, result.density_b), COLORS, labels, strict=False
    ):
        ax.stairs(density, result.edges, fill=True, color=color, alpha=0.5, label=label)
    ax.stairs(result.density, result.edges, color="black", label="all frames")
    # Outliers stretch the outer bins, so leave out those too low to see.
    seen = np.flatnonzero(result.density > 1e-3 * result.density.max())
    left, right = result.edges[seen[0]], result.edges[seen[-1] + 1]
    ax.set_xlim(left - (right - left) / 20, right + (right - left) / 20)
    ax.set_ylim(0, 1.3 * result.density.max())
    ax.legend(frameon=False, ncols=3, loc="upper center", fontsize="small")
    return ax


def rate_scan(result: SpectralRates, ax: Axes | None = None) -> Axes:
    """Draw the fitted rate against the lag, with the plateau and the chosen value.

    Parameters
    ----------
    result : SpectralRates
        From `spectral_rates`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    expect(result, SpectralRates, "spectral_rates")
    ax = get_axes(ax)
    factor = _label_rate_axes(ax, result)
    if result.verdict == "insufficient" or result.lag is None:
        return _explain(ax, result)
    step = result.dt * factor
    lags, kappa = result.scan_lags * step, result.kappa.scaled(1 / factor)
    ax.plot(lags, result.scan_kappa / factor, ".-", color=COLORS[0], label="fit from this lag")
    low, high = result.scan_low / factor, result.scan_high / factor
    ax.fill_between(lags, low, high, color=COLORS[0], alpha=0.2, lw=0, label="95% interval")
    if result.plateau_lag is not None:
        ax.hlines(kappa.value, result.plateau_lag * step, lags[-1], "0.3", "--", label="plateau")
    errors = [[kappa.value - kappa.low], [kappa.high - kappa.value]]
    label = "chosen" if result.plateau_lag is not None else "chosen (no plateau)"
    ax.errorbar(result.lag * step, kappa.value, errors, fmt="o", color=COLORS[1], label=label)
    top = max(np.nanmax(result.scan_kappa) / factor, min(kappa.high, 3 * kappa.value))
    ax.set(xscale="log", ylim=(0, 1.3 * top))
    ax.legend(frameon=False)
    return ax


def estimator_comparison(result: EstimatorComparison, ax: Axes | None = None) -> Axes:
    """Draw each estimator's rate against the lag, over the interval of the spectral estimate.

    Parameters
    ----------
    result : EstimatorComparison
        From `compare_estimators`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    expect(result, EstimatorComparison, "compare_estimators")
    ax = get_axes(ax)
    factor = _label_rate_axes(ax, result.rates)
    if result.verdict == "insufficient":
        return _explain(ax, result)
    for name, rates in result.scans.items():
        color, style = _STYLES[name]
        width = 2.5 if name == "spectral" else 1.3
        lags = result.lags * result.dt * factor
        ax.plot(lags, rates / factor, style, color=color, lw=width, label=name)
    ax.set(xscale="log", yscale="log")
    bottom, top = ax.get_ylim()
    kappa = result.rates.kappa.scaled(1 / factor)
    ax.axhspan(kappa.low, kappa.high, color="0.85", zorder=0)
    ax.set_ylim(bottom, top * (top / bottom) ** 0.35)
    ax.legend(frameon=False, ncols=2, loc="upper center", fontsize="small")
    return ax


def coordinate_ranking(result: CoordinateRanking, ax: Axes | None = None) -> Axes:
    """Draw the observation quality of each coordinate, with the best at the top.

    Parameters
    ----------
    result : CoordinateRanking
        From `rank_coordinates`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    expect(result, CoordinateRanking, "rank_coordinates")
    ax = get_axes(ax)
    ax.set(xlabel="observation quality", xlim=(0, 1.02))
    if result.verdict == "insufficient":
        return _explain(ax, result)
    for row, name in enumerate(result.names):
        quality = result.quality[name]
        if quality.value > 0:
            errors = [[quality.value - quality.low], [quality.high - quality.value]]
            ax.barh(row, quality.value, 0.6, xerr=errors, color=COLORS[0], capsize=3)
        else:
            faster = result.rates[name].kappa.value > 0
            reason = "shows only a faster process" if faster else "gives no rate"
            ax.text(0.01, row, reason, va="center", color="0.35")
    ax.set_yticks(range(len(result.names)), [literal(name) for name in result.names])
    ax.set_ylim(len(result.names) - 0.5, -0.5)
    return ax


def _label_rate_axes(ax: Axes, rates: SpectralRates) -> float:
    """Label the axes in the unit that suits the relaxation time, and return its factor."""
    factor, unit = time_scale(rates, rates.relaxation_time.value)
    ax.set(xlabel=literal(f"lag ({unit})"), ylabel=literal(f"relaxation rate ({per(unit)})"))
    return factor


def _explain(ax: Axes, result: Result) -> Axes:
    return show_reason(ax, literal(textwrap.fill(result.notes[0], 55)))
