"""Figures of residence and survival times."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..core.estimate import Estimate
from ..core.inputs import check_count
from ..estimators.residence import Decomposition, ResidenceStats, ToleranceScan, by_lifetime
from .axes import COLORS, expect, get_axes, literal, show_reason, time_scale

_CURVE_POINTS = 2000
_LONGEST_NAME = 32


def _why_no_visits(stats: ResidenceStats) -> str:
    if stats.occupancy == 0:
        return "The site is never occupied."
    if math.isnan(stats.lifetime.low):
        return "No visit is complete."
    return literal(f"No visit is complete.\nLifetime: {stats.lifetime} {stats.unit}")


def _lags(length: int) -> Any:
    """Return lags from 1 to the end of a curve: as many as a logarithmic axis can show."""
    return np.unique(np.geomspace(1, length - 1, _CURVE_POINTS).round().astype(int))


def correlation_functions(result: ResidenceStats, ax: Axes | None = None) -> Axes:
    """Draw the residence and survival correlation functions, with bands of one standard error.

    The Kaplan-Meier curve is added where the ends of the runs cut off many visits.

    Parameters
    ----------
    result : ResidenceStats
        From `residence_stats`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; a new figure by default.

    Returns
    -------
    matplotlib.axes.Axes
    """
    expect(result, ResidenceStats, "residence_stats")
    ax = get_axes(ax)
    factor, unit = time_scale(result, result.tau_s.value)
    ax.set(xlabel=f"Time ({literal(unit)})", ylabel="Correlation function", ylim=(0, 1.02))
    if result.n_visits == 0:
        return show_reason(ax, _why_no_visits(result))
    if len(result.time) < 3:
        return show_reason(ax, "Every complete visit lasts one frame.")
    lags = _lags(len(result.time))
    time = factor * result.time[lags]
    curves = (
        ("Residence, $Q_R$", result.q_r[lags], result.q_r_err[lags]),
        ("Survival, $Q_S$", result.q_s[lags], result.q_s_err[lags]),
    )
    for (label, curve, error), color in zip(curves, COLORS, strict=False):
        ax.plot(time, curve, color=color, label=label)
        ax.fill_between(time, curve - error, curve + error, color=color, alpha=0.25, linewidth=0)
    limit = result.kaplan_meier
    if np.abs(limit.q_r[lags] - result.q_r[lags]).max() > 0.02:
        lags = _lags(len(limit.time))
        label = "$Q_R$ with censored visits (Kaplan-Meier)"
        ax.plot(factor * limit.time[lags], limit.q_r[lags], "--", color=COLORS[0], label=label)
    ax.set_xscale("log")
    ax.legend(frameon=False)
    return ax


def visits(result: ResidenceStats, ax: Axes | None = None) -> Axes:
    """Draw the complete visits in order, with their log-binned histogram at the side.

    Spells of long and of short visits are a sign of dynamical disorder.

    Parameters
    ----------
    result : ResidenceStats
        From `residence_stats`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; a new figure by default.

    Returns
    -------
    matplotlib.axes.Axes
        The axes of the sequence. Those of the histogram are its ``child_axes[0]``.
    """
    expect(result, ResidenceStats, "residence_stats")
    ax = get_axes(ax)
    factor, unit = time_scale(result, result.tau_r.value)
    ax.set(xlabel="Visit number", ylabel=f"Residence time ({literal(unit)})")
    count = result.n_visits
    if count == 0:
        return show_reason(ax, _why_no_visits(result))
    ax.plot(
        np.arange(1, count + 1),
        factor * result.dt * result.visits,
        ".",
        color=COLORS[0],
        markersize=float(np.clip(100 / math.sqrt(count), 1.5, 7)),
        rasterized=count > 2000,
    )
    ax.set_yscale("log")
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    side = ax.inset_axes((1.03, 0, 0.22, 1), sharey=ax)
    edges, counts, _ = result.log_histogram()
    # The first bins, of whole frames, are uneven on this axis.
    per_decade = counts / np.diff(np.log10(edges))
    side.stairs(per_decade, factor * edges, orientation="horizontal", fill=True, color=COLORS[0])
    side.set_xlabel("Visits per decade")
    side.xaxis.set_major_locator(MaxNLocator(2, integer=True))
    side.tick_params(which="both", labelleft=False)
    return ax


def components(result: Decomposition, ax: Axes | None = None) -> Axes:
    """Draw each exponential component at its time, under the curve and its reconstruction.

    Parameters
    ----------
    result : Decomposition
        From `decompose`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; a new figure by default.

    Returns
    -------
    matplotlib.axes.Axes
    """
    expect(result, Decomposition, "decompose")
    ax = get_axes(ax)
    factor, unit = time_scale(result, result.times[0] if len(result.times) else math.nan)
    symbol = "$Q_S$" if result.curve == "survival" else "$Q_R$"
    ax.set(xlabel=f"Time ({literal(unit)})", ylabel=f"{symbol}, amplitude", ylim=(0, 1.05))
    if len(result.times) == 0:
        return show_reason(ax, "Too few visits to fit a curve.")
    smooth = np.geomspace(result.dt, result.time[-1], 200)
    ax.plot(factor * result.time[1:], result.q[1:], ".", color="0.55", label=f"Measured {symbol}")
    ax.plot(factor * smooth, result.reconstruct(smooth), color=COLORS[0], label="Sum of components")
    times = factor * result.times
    ax.vlines(times, 0, result.amplitudes, color=COLORS[1])
    yerr, xerr = np.nan_to_num([result.amplitudes_err, factor * result.times_err])
    ax.errorbar(times, result.amplitudes, yerr, xerr, fmt="o", color=COLORS[1], label="Components")
    ax.set_xscale("log")
    ax.legend(frameon=False)
    return ax


def tolerance_scan(result: ToleranceScan, ax: Axes | None = None) -> Axes:
    """Draw both mean times, with their 95% intervals, against the tolerance.

    Parameters
    ----------
    result : ToleranceScan
        From `tolerance_scan`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; a new figure by default.

    Returns
    -------
    matplotlib.axes.Axes
    """
    expect(result, ToleranceScan, "tolerance_scan")
    ax = get_axes(ax)
    known = [estimate.value for estimate in result.tau_s if not math.isnan(estimate.value)]
    factor, unit = time_scale(result, max(known, default=math.nan))
    ax.set(xlabel="Tolerance (frames)", ylabel=f"Mean time ({literal(unit)})")
    if not known:
        return show_reason(ax, _why_no_visits(result.stats[0]))
    means = ((r"Residence, $\tau_R$", result.tau_r), (r"Survival, $\tau_S$", result.tau_s))
    ceiling = 2 * factor * max(mean.value for _, row in means for mean in row if mean.value > 0)
    for (label, row), color in zip(means, COLORS, strict=False):
        value, low, high = factor * np.array([(e.value, e.low, e.high) for e in row]).T
        ax.plot(result.tolerances, value, "o-", color=color, label=label)
        # An interval without an upper end runs off the top.
        high = np.where(np.isnan(value), np.nan, np.minimum(high, ceiling))
        ax.fill_between(result.tolerances, low, high, color=color, alpha=0.2, linewidth=0)
    ax.set_ylim(0, min(ceiling, ax.get_ylim()[1]))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.legend(frameon=False)
    return ax


def sites(result: Any, ax: Axes | None = None, *, top: int = 20) -> Axes:
    """Draw the lifetimes of sites with their 95% intervals, longest-lived first.

    A site without any exchange is an arrow from its lower bound.

    Parameters
    ----------
    result : mapping of str to ResidenceStats
        The statistics by site name, or any object that has such a mapping as ``stats``.
    ax : matplotlib.axes.Axes, optional
        Where to draw; a new figure by default.
    top : int
        The most sites to show.

    Returns
    -------
    matplotlib.axes.Axes
    """
    stats = _by_site(result)
    top = check_count(top, "top", least=1)
    ax = get_axes(ax)
    names = [name for name in by_lifetime(stats) if not math.isnan(stats[name].lifetime.low)][:top]
    if not names:
        ax.set(xlabel="Lifetime", yticks=[])
        return show_reason(ax, "No site is occupied for long enough to measure.")
    first = stats[names[0]]
    factor, unit = time_scale(first, first.lifetime.low)
    lifetimes = [stats[name].lifetime.scaled(factor) for name in names]
    _draw_lifetimes(ax, lifetimes)
    labels = [str(name) for name in names]
    labels = [n if len(n) <= _LONGEST_NAME else n[: _LONGEST_NAME - 1] + "…" for n in labels]
    ax.set_yticks(range(len(names)), map(literal, labels), fontsize="small")
    ax.set(xlabel=f"Lifetime ({literal(unit)})", ylim=(len(names) - 0.4, -0.6))
    if len(names) < len(stats):
        ax.set_title(f"The {len(names)} longest-lived of {len(stats):,} sites", fontsize="medium")
    # Every row may reach across the axes, so the legend goes below them.
    ax.legend(
        frameon=False, fontsize="small", loc="upper right", bbox_to_anchor=(1, -0.14), ncols=2
    )
    return ax


def _by_site(result: Any) -> Mapping[Any, ResidenceStats]:
    stats = getattr(result, "stats", result)
    expect(stats, Mapping, "SiteResidence (or a mapping from site names to residence_stats)")
    for one in stats.values():
        expect(one, ResidenceStats, "residence_stats for each site")
    if len(units := {one.unit for one in stats.values()}) > 1:
        raise ValueError(f"The sites have different time units: {', '.join(sorted(units))}.")
    return stats


def _draw_lifetimes(ax: Axes, lifetimes: list[Estimate]) -> None:
    value, low, high = np.array([(e.value, e.low, e.high) for e in lifetimes]).T
    row, bound = np.arange(len(lifetimes)), np.isnan(value)
    # After one or two exchanges the upper end is orders of magnitude away; it runs off the edge.
    edge = 10 * np.fmax(value, low).max()
    if not bound.all():
        errors = np.array([value - low, np.minimum(high, edge) - value])[:, ~bound]
        style: dict[str, Any] = {"fmt": "o", "markersize": 4, "color": COLORS[0]}
        ax.errorbar(value[~bound], row[~bound], xerr=errors, label="95% interval", **style)
    if bound.any():
        ax.hlines(row[bound], low[bound], 3 * low[bound], color=COLORS[1])
        ax.plot(low[bound], row[bound], "|", color=COLORS[1], markersize=8)
        ax.plot(3 * low[bound], row[bound], ">", color=COLORS[1], label="Lower bound (no exchange)")
    ax.set_xscale("log")
    ax.set_xlim(right=min(edge, ax.get_xlim()[1]))
