"""Figures of first-passage times."""

from __future__ import annotations

import math
import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import LogFormatter, MaxNLocator

from ..core.inputs import check_choice
from ..estimators.passage import METHODS, HistoryScan, LagScan, ObservedPassages, PassageTimes
from .axes import COLORS, expect, get_axes, literal, show_reason, time_scale

#: Name and colour of each direction.
_DIRECTIONS = {"ab": ("A to B", COLORS[0]), "ba": ("B to A", COLORS[1])}
_MARKERS = dict(zip(METHODS, "xs^oDv", strict=True))
_LINES = dict(zip(METHODS, ("none", "--", "-.", "-", (0, (5, 1)), (0, (3, 1, 1, 1))), strict=True))
#: With more of the waiting time cut off than this, observed passages are marked as too short.
_MOST_UNFINISHED = 0.2
_MOST_STEPS_DRAWN = 2000
_LEGEND_ABOVE: dict[str, Any] = {
    "fontsize": "small",
    "frameon": False,
    "loc": "lower center",
    "bbox_to_anchor": (0.5, 1),
}


def history_scan(
    result: HistoryScan, ax: Axes | None = None, *, direction: str | None = None
) -> Axes:
    """Draw passage times against history, over the 95% band of the direct mean.

    Parameters
    ----------
    result : HistoryScan
        From `mdakit_pointproc.history_scan`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default a new figure.
    direction : {"ab", "ba"}, optional
        One direction alone; by default both, told apart by colour.

    Returns
    -------
    matplotlib.axes.Axes
    """
    expect(result, HistoryScan, "history_scan")
    ax = get_axes(ax)
    factor, unit = time_scale(result, result.histories[-1] * result.dt)
    ax.set_xlabel(literal(f"History ({unit})"))
    step = result.dt * factor
    ax.set_xscale("symlog", linthresh=result.lag * step, linscale=0.4)
    if _draw_scan(ax, result, result.histories * step, direction):
        ax.set_xlim(left=-0.3 * result.lag * step)
    return ax


def lag_scan(result: LagScan, ax: Axes | None = None, *, direction: str | None = None) -> Axes:
    """Draw passage times against lag, with the long-lag limit and the direct mean's band at lag 1.

    Parameters
    ----------
    result : LagScan
        From `mdakit_pointproc.lag_scan`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default a new figure.
    direction : {"ab", "ba"}, optional
        One direction alone; by default both, told apart by colour.

    Returns
    -------
    matplotlib.axes.Axes
    """
    expect(result, LagScan, "lag_scan")
    ax = get_axes(ax)
    factor, unit = time_scale(result, result.lags[-1] * result.dt)
    ax.set(xlabel=literal(f"Lag ({unit})"), xscale="log")
    _draw_scan(ax, result, result.lags * result.dt * factor, direction)
    return ax


def passage_times(
    result: PassageTimes, ax: Axes | None = None, *, direction: str | None = None
) -> Axes:
    """Draw the share of passages that outlast each time, in the model and as observed.

    Parameters
    ----------
    result : PassageTimes
        From `mdakit_pointproc.mfpt`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default a new figure.
    direction : {"ab", "ba"}, optional
        One direction alone; by default both, told apart by colour.

    Returns
    -------
    matplotlib.axes.Axes
    """
    expect(result, PassageTimes, "mfpt")
    ax, keys = get_axes(ax), _directions(direction)
    factor, unit = time_scale(result, _largest([getattr(result, key).value for key in keys]))
    ax.set(xlabel=literal(f"First-passage time ({unit})"), ylabel="Share of passages still waiting")
    starts = []
    for key in keys:
        name, color = _DIRECTIONS[key]
        model, times = result.passage_distribution(key), np.sort(getattr(result, f"times_{key}"))
        if len(model.time):
            label = f"{name}, {'color' if result.method == 'direct' else result.method} model"
            ax.plot(model.time * factor, model.survival, "--", color=color, label=label)
            starts.append(model.time[np.argmax(model.survival < 0.99)])
        if len(times):
            drawn = np.unique(np.linspace(0, len(times) - 1, _MOST_STEPS_DRAWN).astype(int))
            label = f"{name}, {getattr(result, f'n_{key}'):,} observed{_caveat(result)}"
            left = np.r_[1, 1 - (drawn + 1) / len(times)]
            ax.step(times[np.r_[0, drawn]] * factor, left, where="post", color=color, label=label)
            starts.append(times[0])
    if not starts:
        return _show_notes(ax, result)
    ax.set(xscale="log", ylim=(-0.02, 1.02))
    ax.set_xlim(left=min(starts) * factor / 1.5)
    ax.legend(ncols=2, **_LEGEND_ABOVE)
    return ax


def committor(result: PassageTimes, ax: Axes | None = None) -> Axes:
    """Draw each state's probability of reaching B before A.

    Parameters
    ----------
    result : PassageTimes
        From `mdakit_pointproc.mfpt`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    expect(result, PassageTimes, "mfpt")
    ax = get_axes(ax)
    ax.set(xlabel="State label", ylabel="Committor (probability of B before A)")
    if np.isnan(result.committor).all():
        return _show_notes(ax, result)
    in_a, in_b = np.isin(result.states, result.a), np.isin(result.states, result.b)
    ax.axhline(0.5, color="0.8", linewidth=1)
    for label, chosen, color, marker in (
        ("Other states", ~(in_a | in_b), "0.3", "o" if len(result.states) <= 100 else "."),
        ("A", in_a, COLORS[0], "s"),
        ("B", in_b, COLORS[1], "s"),
    ):
        if chosen.any():
            points = result.states[chosen], result.committor[chosen]
            ax.plot(*points, marker, color=color, label=label)
    ax.set_ylim(-0.04, 1.04)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.legend(fontsize="small")
    return ax


def _directions(direction: str | None) -> list[str]:
    if direction is None:
        return list(_DIRECTIONS)
    return [check_choice(direction, "direction", _DIRECTIONS)]


def _largest(values: list[float]) -> float:
    return max(filter(math.isfinite, values), default=math.nan)


def _caveat(result: ObservedPassages) -> str:
    return " (biased low)" if result.unfinished_fraction > _MOST_UNFINISHED else ""


def _show_notes(ax: Axes, result: ObservedPassages) -> Axes:
    ax.set(xscale="linear", xticks=[], yticks=[])
    return show_reason(ax, literal(textwrap.fill(" ".join(result.notes[:2]), 55)))


def _draw_scan(ax: Axes, scan: HistoryScan | LagScan, x: Any, direction: str | None) -> bool:
    """Draw the curves, bands and legend, or else the reason and return False."""
    keys = _directions(direction)
    values = [one.value for key in keys for curve in getattr(scan, key).values() for one in curve]
    factor, unit = time_scale(scan, _largest(values))
    ax.set_ylabel(literal(f"Mean first-passage time ({unit})"))
    if np.isnan(values).all():
        _show_notes(ax, scan)
        return False
    values += [getattr(scan, f"direct_{key}").value for key in keys]
    # Neither a wide interval nor the long-lag limit may set the scale.
    ax.set(yscale="log", ylim=factor * np.array([np.nanmin(values) / 2, np.nanmax(values) * 2]))
    ax.yaxis.set_major_formatter(_PlainLog(minor_thresholds=(2, 0.5)))
    ax.yaxis.set_minor_formatter(_PlainLog(minor_thresholds=(2, 0.5)))
    for key in keys:
        color, direct = _DIRECTIONS[key][1], getattr(scan, f"direct_{key}").scaled(factor)
        if math.isfinite(direct.value):
            ax.axhspan(direct.low, direct.high, color=color, alpha=0.15, linewidth=0)
        for method, curve in getattr(scan, key).items():
            value, low, high = factor * np.array([(e.value, e.low, e.high) for e in curve]).T
            ax.plot(x, value, **_style(method, color))
            ax.vlines(x, low, high, color=color, alpha=0.35, linewidth=1)

    handles: list[Any] = [Line2D([], [], label=m, **_style(m, "0.2")) for m in scan.ab]
    if isinstance(scan, LagScan):
        for key in keys:
            ax.plot(x, getattr(scan, f"limit_{key}") * factor, ":", color=_DIRECTIONS[key][1])
        handles.append(Line2D([], [], linestyle=":", color="0.2", label="lag / p(target)"))
    if scan.n_ab or scan.n_ba:
        handles.append(Patch(color="0.85", label=f"direct mean{_caveat(scan)}"))
    handles += [Patch(color=_DIRECTIONS[key][1], label=_DIRECTIONS[key][0]) for key in keys]
    ax.legend(handles=handles, ncols=3, **_LEGEND_ABOVE)
    return True


def _style(method: str, color: str) -> dict[str, Any]:
    return {
        "color": color,
        "linestyle": _LINES[method],
        "linewidth": 1.2,
        "marker": _MARKERS[method],
        "markersize": 4 if method == "markov+color" else 6,
        "markerfacecolor": color if method == "markov+color" else "none",
    }


class _PlainLog(LogFormatter):
    """Labels a log axis as 2000 rather than 2e+03."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{x:g}" if super().__call__(x, pos) else ""
