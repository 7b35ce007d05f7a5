"""Figures of two-state rates."""

from __future__ import annotations

import textwrap
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from matplotlib.axes import Axes

from ..core.result import Result
from ..estimators.spectral import CoordinateRanking, EstimatorComparison, SpectralRates
from ..estimators.spectral.results import per
from .axes import COLORS, expect, get_axes, literal, show_reason, time_scale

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
_DRAWN: WeakKeyDictionary[Axes, int] = WeakKeyDictionary()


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
    label : str, optional
        The name of this result in the legend, to tell it from others on the same axes.
    color : color, optional
        Its colour.
    xlabel : str, optional
        The name of the signal.

    Returns
    -------
    matplotlib.axes.Axes
    """
    expect(result, SpectralRates, "spectral_rates")
    ax = get_axes(ax)
    signal = "slowest combination of the signals" if len(result.signal_means) else "signal"
    ax.set(xlabel=literal(xlabel or signal), ylabel="probability density")
    if not result.kappa.value > 0:
        return _explain(ax, result)
    pi_a, parts = result.pi_a.value, (result.density_a, result.density_b)
    names = (f"A ({pi_a:.1%})", f"B ({1 - pi_a:.1%})") if pi_a > 0 else ("one end", "other end")
    # Outliers stretch the outer bins, so leave out those too low to see.
    seen = np.flatnonzero(result.density > 1e-3 * result.density.max())
    ends, top = list(result.edges[[seen[0], seen[-1] + 1]]), 1.3 * result.density.max()
    if ax.has_data():
        ends, top = [*ends, *ax.get_xlim()], max(top, ax.get_ylim()[1])
    if label is None and color is None:
        for density, own, name in zip(parts, COLORS, names, strict=False):
            ax.stairs(density, result.edges, fill=True, color=own, alpha=0.5, label=name)
        ax.stairs(result.density, result.edges, color="black", label="all frames")
    else:
        color = _color(ax, color)
        for density, style, name in zip(parts, ("-", "--"), names, strict=True):
            ax.stairs(density, result.edges, color=color, ls=style, lw=1.5, label=_of(label, name))
    ax.set(xlim=(min(ends), max(ends)), ylim=(0, top))
    return _legend(ax, ncols=3 if label is None else 2, loc="upper center")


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
    label : str, optional
        The name of this result in the legend, to tell it from others on the same axes.
    color : color, optional
        Its colour.

    Returns
    -------
    matplotlib.axes.Axes
    """
    expect(result, SpectralRates, "spectral_rates")
    ax = get_axes(ax)
    factor = _label_rate_axes(ax, result)
    if not result.kappa.value > 0 or result.lag is None:
        return _explain(ax, result)
    step, alone = result.dt * factor, label is None and color is None
    lags, kappa = result.scan_lags * step, result.kappa.scaled(1 / factor)
    top = 1.4 * max(np.nanmax(result.scan_kappa) / factor, min(kappa.high, 3 * kappa.value))
    top, color = max(top, ax.get_ylim()[1] * ax.has_data()), _color(ax, color)

    def named(name: str) -> str:
        return name if alone else ""

    name = named("fit from this lag") or _of(label)
    ax.plot(lags, result.scan_kappa / factor, ".-", color=color, label=name)
    low, high = result.scan_low / factor, result.scan_high / factor
    ax.fill_between(lags, low, high, color=color, alpha=0.2, lw=0, label=named("95% interval"))
    mark, chosen = COLORS[1] if alone else color, "chosen"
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
    ax.set(xscale="log", ylim=(0, top))
    return _legend(ax, ncols=2, loc="upper center")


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
    label : str, optional
        The name of this result in the legend, to tell it from others on the same axes.
    color : color, optional
        One colour for all its estimators, which differ by their lines.

    Returns
    -------
    matplotlib.axes.Axes
    """
    expect(result, EstimatorComparison, "compare_estimators")
    ax = get_axes(ax)
    factor = _label_rate_axes(ax, result.rates)
    if not result.rates.kappa.value > 0:
        return _explain(ax, result)
    lags = result.lags * result.dt * factor
    for name, rates in result.scans.items():
        own, style = _STYLES[name]
        width = 2.5 if name == "spectral" else 1.3
        own = own if color is None else color
        ax.plot(lags, rates / factor, ls=style, color=own, lw=width, label=_of(label, name))
    ax.set(xscale="log", yscale="log")
    ax.autoscale(axis="y")
    bottom, top = ax.get_ylim()
    kappa = result.rates.kappa.scaled(1 / factor)
    ax.axhspan(kappa.low, kappa.high, color="0.4" if color is None else color, alpha=0.2, lw=0)
    ax.set_ylim(min(bottom, kappa.value / 1.2), top * (top / bottom) ** (0.05 * len(ax.lines)))
    return _legend(ax, ncols=2, loc="upper center", fontsize="small" if label is None else 7)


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
    label : str, optional
        The name of this result in the legend, to tell it from others on the same axes.
    color : color, optional
        Its colour.

    Returns
    -------
    matplotlib.axes.Axes
    """
    expect(result, CoordinateRanking, "rank_coordinates")
    ax = get_axes(ax)
    ax.set(xlabel="observation quality", xlim=(0, 1.02))
    if not result.quality[result.names[0]].value > 0:
        return _explain(ax, result)
    drawn = [tick.get_text() for tick in ax.get_yticklabels()] if ax.containers else []
    rows = list(dict.fromkeys([*drawn, *map(literal, result.names)]))
    shift, color = 0.15 * len(ax.containers), _color(ax, color)
    points = []
    for name in result.names:
        row, quality = rows.index(literal(name)) + shift, result.quality[name]
        if quality.value > 0:
            points.append((quality.value, row, quality.low, quality.high))
        else:
            faster = result.rates[name].kappa.value > 0
            reason = "shows only a faster process" if faster else "gives no rate"
            ax.text(0.01, row, reason, va="center", color=color, fontsize="small")
    value, row, low, high = np.transpose(points)
    errors = [value - low, high - value]
    ax.errorbar(value, row, xerr=errors, fmt="o", color=color, capsize=3, label=_of(label))
    ax.set_yticks(range(len(rows)), rows)
    ax.set_ylim(len(rows) - 0.5 + shift, -0.5)
    ax.grid(axis="y", color="0.9")
    return _legend(ax)


def _color(ax: Axes, color: Any) -> Any:
    """Return `color`, or the next one that no result on `ax` has."""
    number = _DRAWN[ax] = _DRAWN.get(ax, -1) + 1
    return COLORS[number % len(COLORS)] if color is None else color


def _of(label: str | None, part: str = "") -> str:
    return literal(": ".join(filter(None, [label, part])))


def _legend(ax: Axes, fontsize: str | int = "small", **placing: Any) -> Axes:
    if ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False, fontsize=fontsize, **placing)
    return ax


def _label_rate_axes(ax: Axes, rates: SpectralRates) -> float:
    """Label the axes in the unit that suits both lags and rates, and return its factor."""
    factor, unit = time_scale(rates, 10 * rates.relaxation_time.value, ax)
    ax.set(xlabel=literal(f"lag ({unit})"), ylabel=literal(f"relaxation rate ({per(unit)})"))
    return factor


def _explain(ax: Axes, result: Result) -> Axes:
    return show_reason(ax, literal(textwrap.fill(result.notes[0], 55)))
