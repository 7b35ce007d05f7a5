"""Figures of two-state rates."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..estimators.spectral import CoordinateRanking, EstimatorComparison, SpectralRates
from ..estimators.spectral.results import per
from .axes import (
    COLORS,
    add_key,
    begin,
    expect,
    legend,
    literal,
    log_scale,
    show_reason,
    time_scale,
)

#: Colour and line style. Dashes mark single-lag estimators, as in the paper.
_STYLES: dict[str, tuple[str, Any]] = {
    "transition counting": (COLORS[4], (0, (4, 1, 1, 1, 1, 1))),
    "reactive flux": (COLORS[3], ":"),
    "correlation integral": (COLORS[5], "-."),
    "single-lag dividing surface": (COLORS[2], (0, (8, 2))),
    "multi-lag dividing surface": (COLORS[2], "-"),
    "single-lag Markov model": (COLORS[0], "--"),
    "spectral": (COLORS[0], "-"),
}


def partial_densities(
    result: SpectralRates,
    ax: Axes | None = None,
    *,
    label: str | None = None,
    color: Any = None,
    xlabel: str | None = None,
) -> Axes:
    """Draw the density of the signal, and the parts that belong to each state.

    Parameters
    ----------
    result : SpectralRates
        From `spectral_rates`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, a new figure.
    label, color : str, optional
        A name and one colour for this result, to tell it from others on the same axes.
    xlabel : str, optional
        The name of the signal.

    Returns
    -------
    matplotlib.axes.Axes
    """
    expect(result, SpectralRates, "spectral_rates")
    ax, style = begin(ax, label, color)
    signal = "Slowest combination of the signals" if len(result.signal_means) else "Signal"
    ax.set(xlabel=literal(xlabel or signal), ylabel="Probability density")
    if not result.kappa.value > 0:
        return show_reason(ax, style, result.notes[0])
    pi_a, parts = result.pi_a.value, (result.density_a, result.density_b)
    names = (f"A ({pi_a:.1%})", f"B ({1 - pi_a:.1%})") if pi_a > 0 else ("one end", "other end")
    # Outliers stretch the outer bins, so leave out those too low to see.
    seen = np.flatnonzero(result.density > 1e-3 * result.density.max())
    ends, top = list(result.edges[[seen[0], seen[-1] + 1]]), 1.3 * result.density.max()
    if ax.has_data():
        ends, top = [*ends, *ax.get_xlim()], max(top, ax.get_ylim()[1])
    for curve, (density, name) in enumerate(zip(parts, names, strict=True)):
        look = {"fill": True, "alpha": 0.5} if style.alone else {"linewidth": 1.5}
        ax.stairs(density, result.edges, **style.line(curve, name, **look))
    if style.alone:
        ax.stairs(result.density, result.edges, color=style.color("black"), label="all frames")
    ax.set(xlim=(min(ends), max(ends)), ylim=(0, top))
    return legend(ax, "upper center", ncols=3 if style.alone else 2)


def rate_scan(
    result: SpectralRates, ax: Axes | None = None, *, label: str | None = None, color: Any = None
) -> Axes:
    """Draw the rate of one exponential against the lag, with the plateau and the chosen value.

    Parameters
    ----------
    result : SpectralRates
        From `spectral_rates`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, a new figure.
    label, color : str, optional
        A name and one colour for this result, to tell it from others on the same axes.

    Returns
    -------
    matplotlib.axes.Axes
    """
    expect(result, SpectralRates, "spectral_rates")
    ax, style = begin(ax, label, color)
    factor = _label_rate_axes(ax, result)
    if not result.kappa.value > 0 or result.lag is None:
        return show_reason(ax, style, result.notes[0])
    step = result.dt * factor
    lags, kappa = result.scan_lags * step, result.kappa.scaled(1 / factor)
    top = 1.4 * max(np.nanmax(result.scan_kappa) / factor, min(kappa.high, 3 * kappa.value))
    top, color = max(top, ax.get_ylim()[1] * ax.has_data()), style.color()

    def named(name: str) -> str:
        return name if style.alone else ""

    name = named("fit from this lag") or style.named()
    ax.plot(lags, result.scan_kappa / factor, ".-", color=color, label=name)
    low, high = result.scan_low / factor, result.scan_high / factor
    ax.fill_between(lags, low, high, label=named("95% interval"), **style.band())
    mark, chosen = style.color(1), "chosen"
    if result.n_exponentials == 2:
        chosen = "slower of two exponentials"
        ax.hlines(kappa.value, result.lag * step, lags[-1], mark, "--")
    elif result.plateau_lag is None:
        chosen = "chosen (no plateau)"
    else:
        start = result.plateau_lag * step
        ax.hlines(kappa.value, start, lags[-1], mark, "--", label=named("plateau"))
    errors = [[kappa.value - kappa.low], [kappa.high - kappa.value]]
    ax.errorbar(result.lag * step, kappa.value, errors, fmt="o", color=mark, label=named(chosen))
    log_scale(ax, "x")
    ax.set_ylim(0, top)
    return legend(ax, "upper center", ncols=2)


def estimator_comparison(
    result: EstimatorComparison,
    ax: Axes | None = None,
    *,
    label: str | None = None,
    color: Any = None,
) -> Axes:
    """Draw each estimator's rate against the lag, over the interval of the spectral estimate.

    Parameters
    ----------
    result : EstimatorComparison
        From `compare_estimators`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, a new figure.
    label, color : str, optional
        A name and one colour for this result, to tell it from others on the same axes.

    Returns
    -------
    matplotlib.axes.Axes
    """
    expect(result, EstimatorComparison, "compare_estimators")
    ax, style = begin(ax, label, color)
    factor = _label_rate_axes(ax, result.rates)
    if not result.rates.kappa.value > 0:
        return show_reason(ax, style, result.notes[0])
    lags = result.lags * result.dt * factor
    for name, rates in result.scans.items():
        own, dashes = _STYLES[name]
        look: dict[str, Any] = {
            "linestyle": dashes,
            "linewidth": 2.5 if name == "spectral" else 1.3,
        }
        ax.plot(lags, rates / factor, color=style.color(own), label=name * style.alone, **look)
        if not style.alone:
            add_key(ax, name, **look)
    log_scale(ax, "xy")
    ax.autoscale(axis="y")
    bottom, top = ax.get_ylim()
    kappa = result.rates.kappa.scaled(1 / factor)
    ax.axhspan(kappa.low, kappa.high, label=style.named(), **style.band("0.4"))
    room = (top / bottom) ** (0.35 * style.alone)  # For the legend.
    ax.set_ylim(min(bottom, kappa.value / 1.2), max(top, 1.2 * kappa.value) * room)
    return legend(ax, "upper right" if style.alone else "below", ncols=2)


def coordinate_ranking(
    result: CoordinateRanking,
    ax: Axes | None = None,
    *,
    label: str | None = None,
    color: Any = None,
) -> Axes:
    """Draw the observation quality of each coordinate, with the best at the top.

    Parameters
    ----------
    result : CoordinateRanking
        From `rank_coordinates`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, a new figure. Rows that it has keep their places.
    label, color : str, optional
        A name and one colour for this result, to tell it from others on the same axes.

    Returns
    -------
    matplotlib.axes.Axes
    """
    expect(result, CoordinateRanking, "rank_coordinates")
    ax, style = begin(ax, label, color)
    ax.set(xlabel="Observation quality", xlim=(0, 1.02))
    if not result.quality[result.names[0]].value > 0:
        return show_reason(ax, style, result.notes[0])
    color, points = style.color(), []
    for name, row in zip(result.names, style.rows(result.names), strict=True):
        quality = result.quality[name]
        if quality.value > 0:
            points.append((quality.value, row, quality.low, quality.high))
        else:
            faster = result.rates[name].kappa.value > 0
            reason = "shows only a faster process" if faster else "gives no rate"
            ax.text(0.01, row, reason, va="center", color=color, fontsize="small")
    value, row, low, high = np.transpose(points)
    errors = [value - low, high - value]
    ax.errorbar(value, row, xerr=errors, fmt="o", color=color, capsize=3, label=style.named())
    rows = style.drawn.rows
    ax.set_yticks(range(len(rows)), map(literal, rows))
    ax.set_ylim(len(rows) - 0.5 + style.shift, -0.5)
    ax.grid(axis="y", color="0.9")
    return legend(ax, "above")


def _label_rate_axes(ax: Axes, rates: SpectralRates) -> float:
    """Label the axes in the unit that suits both lags and rates, and return its factor."""
    factor, unit = time_scale(rates, 10 * rates.relaxation_time.value, ax)
    ax.set(xlabel=f"Lag ({unit})", ylabel=f"Relaxation rate ({per(unit)})")
    return factor
