"""Figures of many sites: their ranking, their times along the sequence, and who is in them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..analysis.results.residence import SiteResidenceResults
from ..core.inputs import check_count
from ..core.types import Integers
from ..estimators.residence import ResidenceStats, Stays, by_lifetime
from .axes import Style, begin, expect, legend, literal, log_scale, show_reason, time_scale

_LONGEST_NAME, _MOST_NAMED = 32, 4
#: A timeline shows no more frames, or places of one site, than can be told apart.
_MOST_COLUMNS, _MOST_LANES = 1500, 12
_NOTHING = "No site is occupied for long enough to measure."


def sites(
    result: Any,
    ax: Axes | None = None,
    *,
    top: int = 20,
    label: str | None = None,
    color: Any = None,
) -> Axes:
    """Draw the lifetimes of sites with their 95% intervals, longest-lived first.

    A site without any exchange is an arrow from its lower bound.

    Parameters
    ----------
    result : mapping of str to ResidenceStats
        The statistics by site name, or any object that has such a mapping as ``stats``.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, a new figure.
    top : int
        The most sites to show. A further result on the same axes is drawn at the same sites.
    label, color : str, optional
        A name and one colour for this result, to tell it from others on the same axes.

    Returns
    -------
    matplotlib.axes.Axes
    """
    stats = _by_site(result)
    top = check_count(top, "top", least=1)
    ax, style = begin(ax, label, color)
    measured = [name for name in by_lifetime(stats) if not math.isnan(stats[name].lifetime.low)]
    if not measured:
        ax.set_xlabel(ax.get_xlabel() or "Lifetime")
        return show_reason(ax, style, _NOTHING)
    names = style.drawn.rows
    shown = [name for name in names if name in measured] or measured[:top]
    rows = np.array(style.rows(shown))
    unit = _draw_lifetimes(ax, rows, [stats[name] for name in shown], style, upright=False)
    ax.set_yticks(range(len(names)), map(_short, names), fontsize="small")
    ax.set(xlabel=f"Lifetime ({unit})", ylim=(len(names) - 0.2, -0.6))
    if len(names) < len(stats):
        ax.set_title(f"The {len(names)} longest-lived of {len(stats):,} sites", fontsize="medium")
    return legend(ax, "below")


def sequence(
    result: Any, ax: Axes | None = None, *, label: str | None = None, color: Any = None
) -> Axes:
    """Draw the lifetime at each residue against its number, and name the longest-lived.

    Parameters
    ----------
    result : SiteResidence or SiteResidenceResults
        With sites that lie on one residue each, as from `sites_per_residue`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, a new figure.
    label, color : str, optional
        A name and one colour for this result, to tell it from others on the same axes.

    Returns
    -------
    matplotlib.axes.Axes
    """
    results, (ax, style) = _results(result), begin(ax, label, color)
    atoms, stats = results._residue_sites(), results.stats
    ax.set(xlabel="Residue number", ylabel=ax.get_ylabel() or "Lifetime")
    names = [n for n in by_lifetime(stats) if n in atoms and not math.isnan(stats[n].lifetime.low)]
    if not names:
        return show_reason(ax, style, _NOTHING if atoms else "No site lies on one residue.")
    resids = results.structure.resids
    numbers = resids[[atoms[name] for name in names]]
    unit = _draw_lifetimes(ax, numbers, [stats[name] for name in names], style, upright=True)
    ax.set_ylabel(f"Lifetime ({unit})")
    ax.update_datalim([(resids[atom], 1) for atom in atoms.values()], updatey=False)
    ax.autoscale_view(scaley=False)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    # Names run along the top, where they hide no point; one too near another is left out.
    named: list[int] = []
    for name, number in list(zip(names, numbers, strict=True))[: _MOST_NAMED * (not style.place)]:
        if all(abs(number - other) > np.ptp(ax.get_xlim()) / 8 for other in named):
            named.append(number)
            edge = ax.get_xaxis_transform()
            ax.text(number, 1.02, _short(name), transform=edge, ha="center", fontsize="small")
            ax.axvline(number, color="0.85", linewidth=0.8, zorder=0)
    return legend(ax, "below")


def timeline(result: Any, ax: Axes | None = None, *, top: int = 8) -> Axes:
    """Draw who is in the longest-lived sites, and when. A change of colour is a change of guest.

    Parameters
    ----------
    result : SiteResidence or SiteResidenceResults
        An analysis that has run, or its `results`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, a new figure.
    top : int
        The most sites to show.

    Returns
    -------
    matplotlib.axes.Axes
    """
    results, (ax, style) = _results(result), begin(ax)
    occupied = [name for name in results.parts() if results.stats[name].occupancy > 0]
    if not (names := occupied[: check_count(top, "top", least=1)]):
        ax.set(xlabel="Time", yticks=[])
        return show_reason(ax, style, "No site is ever occupied.")
    ends = results.stays[names[0]].run_lengths.cumsum()
    factor, unit = time_scale(results, results.dt * ends[-1], ax)
    factor *= results.dt
    columns = min(int(ends[-1]), _MOST_COLUMNS)
    frames = ((np.arange(columns) + 0.5) * ends[-1] / columns).astype(np.int64)
    lanes = [_lanes(results.stays[name], frames) for name in names]
    # Guests take the colours in turn as they first appear, so that successive ones differ.
    seen = np.concatenate([own.T[own.T >= 0] for own in lanes] + [[0]])
    guests, first = np.unique(seen, return_index=True)
    turn = first.argsort().argsort()
    palette = colormaps["tab20"](np.r_[0:20:2, 1:20:2])
    for row, own in enumerate(lanes):
        image = palette[turn[guests.searchsorted(own)] % len(palette)]
        image[own < 0] = (0.96, 0.96, 0.96, 1)
        extent = (0, factor * ends[-1], row + 0.42, row - 0.42)
        ax.imshow(image, extent=extent, aspect="auto", interpolation="none")
    ax.vlines(factor * ends[:-1], -0.5, len(names) - 0.5, color="black", linewidth=0.6)
    ax.set_yticks(range(len(names)), map(_short, names), fontsize="small")
    runs = ", runs end to end" * (len(ends) > 1)
    ax.set(xlabel=f"Time ({unit}){runs}", ylim=(len(names) - 0.5, -0.5))
    ax.set_title("Colours tell guests apart; pale is vacant", fontsize="medium")
    return ax


def _lanes(stays: Stays, frames: Integers) -> Integers:
    """Return the guest in each place at some frames, or -1."""
    place = stays._columns()
    lanes = np.full((min(place.max() + 1, _MOST_LANES), len(frames)), -1)
    for number, lane in enumerate(lanes):
        own = np.flatnonzero(place == number)
        stay = own[np.maximum(stays.start[own].searchsorted(frames, side="right") - 1, 0)]
        present = (stays.start[stay] <= frames) & (frames < stays.stop[stay])
        lane[present] = stays.guest[stay[present]]
    return lanes


def _results(result: Any) -> SiteResidenceResults:
    results = getattr(result, "results", result)
    expect(results, SiteResidenceResults, "SiteResidence")
    return results


def _short(name: Any) -> str:
    text = str(name)
    return literal(text if len(text) <= _LONGEST_NAME else text[: _LONGEST_NAME - 1] + "…")


def _by_site(result: Any) -> Mapping[Any, ResidenceStats]:
    stats = getattr(getattr(result, "results", result), "stats", result)
    expect(stats, Mapping, "SiteResidence (or a mapping from site names to residence_stats)")
    for one in stats.values():
        expect(one, ResidenceStats, "residence_stats for each site")
    if len(units := {one.unit for one in stats.values()}) > 1:
        raise ValueError(f"The sites have different time units: {', '.join(sorted(units))}.")
    return stats


def _draw_lifetimes(
    ax: Axes, at: Any, stats: list[ResidenceStats], style: Style, upright: bool
) -> str:
    """Draw intervals and bounds along a logarithmic axis, and return its unit."""
    factor, unit = time_scale(stats[0], stats[0].ranking_time(), ax)
    rows = [(s.lifetime.value, s.lifetime.low, s.lifetime.high, s.ranking_time()) for s in stats]
    value, low, high, rank = factor * np.array(rows).T
    bound, order = np.isnan(value), slice(None, None, -1 if upright else 1)
    # After one or two exchanges the upper end is orders of magnitude away; it runs off the edge.
    edge = 4 * rank.max()
    bars = ax.vlines if upright else ax.hlines
    thin: dict[str, Any] = {"linewidth": 0.8, "alpha": 0.25} if len(stats) > 50 else {}
    for curve, own, mark, name in (
        (0, ~bound, "o", "Value and 95% interval"),
        (1, bound, "^" if upright else ">", "Lower bound (no exchange)"),
    ):
        if own.any():
            color = style.color(curve)
            bars(
                at[own],
                low[own],
                np.where(bound, rank, np.minimum(high, edge))[own],
                color=color,
                **thin,
            )
            points = (rank[own], at[own])[order]
            ax.plot(*points, mark, color=color, markersize=4, label=style.named(name))
    log_scale(ax, "y" if upright else "x")
    (ax.set_ymargin if upright else ax.set_xmargin)(0)
    ax.update_datalim(
        [
            (low[low > 0].min(initial=rank.min()) / 1.2, at[0])[order],
            (1.2 * rank.max(), at[0])[order],
        ]
    )
    ax.autoscale_view()
    return unit
