"""Figures of residence and survival times."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..estimators.residence import Decomposition, ResidenceStats, ToleranceScan
from .axes import begin, expect, legend, log_scale, show_reason, time_scale
from .residence_sites import sequence, sites, timeline

__all__ = [
    "components", "correlation_functions", "sequence", "sites", "timeline", "tolerance_scan",
    "visits",
]  # fmt: skip

_CURVE_POINTS = 2000


def _why_no_visits(stats: ResidenceStats) -> str:
    if stats.occupancy == 0:
        return "The site is never occupied."
    if math.isnan(stats.lifetime.low):
        return "No visit is complete."
    return f"No visit is complete. Lifetime: {stats.lifetime} {stats.unit}"


def _lags(length: int) -> Any:
    """Return lags from 1 to the end of a curve: as many as a logarithmic axis can show."""
    return np.unique(np.geomspace(1, length - 1, _CURVE_POINTS).round().astype(int))


def correlation_functions(
    result: ResidenceStats, ax: Axes | None = None, *, label: str | None = None, color: Any = None
) -> Axes:
    """Draw the residence and survival correlation functions, with bands of one standard error.

    The Kaplan-Meier curve is added where the ends of the runs cut off many visits.

    Parameters
    ----------
    result : ResidenceStats
        From `residence_stats`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, a new figure.
    label, color : str, optional
        A name and one colour for this result, to tell it from others on the same axes.

    Returns
    -------
    matplotlib.axes.Axes
    """
    expect(result, ResidenceStats, "residence_stats")
    ax, style = begin(ax, label, color)
    factor, unit = time_scale(result, result.tau_s.value, ax)
    ax.set(xlabel=f"Time ({unit})", ylabel="Correlation function", ylim=(0, 1.02))
    if result.n_visits == 0:
        return show_reason(ax, style, _why_no_visits(result))
    if len(result.time) < 3:
        return show_reason(ax, style, "Every complete visit lasts one frame.")
    lags = _lags(len(result.time))
    time = factor * result.time[lags]
    curves = (
        ("Residence, $Q_R$", result.q_r[lags], result.q_r_err[lags]),
        ("Survival, $Q_S$", result.q_s[lags], result.q_s_err[lags]),
    )
    for number, (name, curve, error) in enumerate(curves):
        ax.plot(time, curve, **style.line(number, name))
        ax.fill_between(time, curve - error, curve + error, **style.band(number))
    limit = result.kaplan_meier
    if np.abs(limit.q_r[lags] - result.q_r[lags]).max() > 0.02:
        lags = _lags(len(limit.time))
        line = style.line(0, "$Q_R$ with censored visits (Kaplan-Meier)", linestyle=":")
        ax.plot(factor * limit.time[lags], limit.q_r[lags], **line)
    log_scale(ax, "x")
    return legend(ax)


def visits(
    result: ResidenceStats, ax: Axes | None = None, *, label: str | None = None, color: Any = None
) -> Axes:
    """Draw the complete visits in order, with their log-binned histogram at the side.

    Spells of long and of short visits are a sign of dynamical disorder.

    Parameters
    ----------
    result : ResidenceStats
        From `residence_stats`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, a new figure.
    label, color : str, optional
        A name and one colour for this result, to tell it from others on the same axes.

    Returns
    -------
    matplotlib.axes.Axes
        The axes of the sequence. Those of the histogram are its ``child_axes[0]``.
    """
    expect(result, ResidenceStats, "residence_stats")
    ax, style = begin(ax, label, color)
    factor, unit = time_scale(result, result.tau_r.value, ax)
    ax.set(xlabel="Visit number", ylabel=f"Residence time ({unit})")
    count = result.n_visits
    if count == 0:
        return show_reason(ax, style, _why_no_visits(result))
    ax.plot(
        np.arange(1, count + 1),
        factor * result.dt * result.visits,
        ".",
        color=style.color(0),
        label=style.label,
        markersize=float(np.clip(100 / math.sqrt(count), 1.5, 7)),
        rasterized=count > 2000,
    )
    log_scale(ax, "y")
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    legend(ax, "above")
    side: Any = ax.child_axes[0] if ax.child_axes else ax.inset_axes((1.03, 0, 0.22, 1), sharey=ax)
    edges, counts, _ = result.log_histogram()
    # The first bins, of whole frames, are uneven on this axis.
    per_decade = counts / np.diff(np.log10(edges))
    look = style.band(alpha=0.6, fill=True)
    side.stairs(per_decade, factor * edges, orientation="horizontal", **look)
    side.set_xlabel("Visits per decade")
    side.xaxis.set_major_locator(MaxNLocator(2, integer=True))
    side.tick_params(which="both", labelleft=False)
    return ax


def components(
    result: Decomposition, ax: Axes | None = None, *, label: str | None = None, color: Any = None
) -> Axes:
    """Draw each exponential component at its time, under the curve and its reconstruction.

    Parameters
    ----------
    result : Decomposition
        From `decompose`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, a new figure.
    label, color : str, optional
        A name and one colour for this result, to tell it from others on the same axes.

    Returns
    -------
    matplotlib.axes.Axes
    """
    expect(result, Decomposition, "decompose")
    ax, style = begin(ax, label, color)
    factor, unit = time_scale(result, result.times[0] if len(result.times) else math.nan, ax)
    symbol = "$Q_S$" if result.curve == "survival" else "$Q_R$"
    ax.set(xlabel=f"Time ({unit})", ylabel=f"{symbol}, amplitude", ylim=(0, 1.05))
    if len(result.times) == 0:
        return show_reason(ax, style, "Too few visits to fit a curve.")
    smooth = np.geomspace(result.dt, result.time[-1], 200)
    measured = style.line(0, f"Measured {symbol}", linestyle="", marker=".", alpha=0.4)
    ax.plot(factor * result.time[1:], result.q[1:], **measured)
    ax.plot(factor * smooth, result.reconstruct(smooth), **style.line(0, "Sum of components"))
    times = factor * result.times
    ax.vlines(times, 0, result.amplitudes, color=style.color(1))
    yerr, xerr = np.nan_to_num([result.amplitudes_err, factor * result.times_err])
    marks = style.line(1, "Components", linestyle="", marker="o")
    ax.errorbar(times, result.amplitudes, yerr, xerr, **marks)
    log_scale(ax, "x")
    return legend(ax)


def tolerance_scan(
    result: ToleranceScan, ax: Axes | None = None, *, label: str | None = None, color: Any = None
) -> Axes:
    """Draw both mean times, with their 95% intervals, against the tolerance.

    Parameters
    ----------
    result : ToleranceScan
        From `tolerance_scan`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, a new figure.
    label, color : str, optional
        A name and one colour for this result, to tell it from others on the same axes.

    Returns
    -------
    matplotlib.axes.Axes
    """
    expect(result, ToleranceScan, "tolerance_scan")
    ax, style = begin(ax, label, color)
    known = [estimate.value for estimate in result.tau_s if not math.isnan(estimate.value)]
    factor, unit = time_scale(result, max(known, default=math.nan), ax)
    ax.set(xlabel="Tolerance (frames)", ylabel=f"Mean time ({unit})")
    if not known:
        return show_reason(ax, style, _why_no_visits(result.stats[0]))
    means = ((r"Residence, $\tau_R$", result.tau_r), (r"Survival, $\tau_S$", result.tau_s))
    ceiling = 2 * factor * max(mean.value for _, row in means for mean in row if mean.value > 0)
    for number, (name, row) in enumerate(means):
        value, low, high = factor * np.array([(e.value, e.low, e.high) for e in row]).T
        ax.plot(result.tolerances, value, marker="o", ms=3.5, **style.line(number, name))
        # An interval without an upper end runs off the top.
        high = np.where(np.isnan(value), np.nan, np.minimum(high, ceiling))
        ax.fill_between(result.tolerances, low, high, **style.band(number))
    ax.set_ylim(bottom=0, auto=True)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    return legend(ax)
