"""Figures that set conditions or replicas side by side."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FormatStrFormatter, LogLocator, MaxNLocator, NullFormatter

from ..core.display import typical
from ..core.estimate import Estimate
from ..core.inputs import check_choice
from ..core.units import readable_unit
from ..estimators.comparison.checks import DIFFERS
from ..estimators.comparison.results import Comparison, ReplicaSpread
from .axes import COLORS, expect, get_axes, literal, show_reason


def _draw_rows(ax: Axes, estimates: Sequence[Estimate], filled: Sequence[bool], color: str) -> None:
    """Draw each estimate in its own row, and a bound as an arrowhead."""
    for row, (each, full) in enumerate(zip(estimates, filled, strict=True)):
        marker = "o" if np.isfinite(each.value) else ">" if np.isinf(each.high) else "<"
        if np.isfinite(each.value):
            ends = np.nan_to_num([each.low, each.high], posinf=1e3 * abs(each.value))
            ax.plot(ends, [row, row], color=color)
        ax.plot(typical(each), row, marker, color=color, mfc=color if full else "white")
    ax.set_ylim(len(estimates) - 0.5, -0.5)


def ratios(
    result: Comparison,
    ax: Axes | None = None,
    *,
    top: int = 20,
    label: str | None = None,
    color: str = COLORS[0],
) -> Axes:
    """Draw each ratio with its interval. Those that differ from 1 are filled.

    Parameters
    ----------
    result : Comparison
        From `compare`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, a new figure.
    top : int
        The most rows to draw.
    label, color : str, optional
        The name in the legend, and the colour.

    Returns
    -------
    matplotlib.axes.Axes
    """
    expect(result, Comparison, "compare")
    ax = get_axes(ax)
    names = [name for name, ratio in result.ratios.items() if typical(ratio) > 0][:top]
    if not names:
        return show_reason(ax, "No ratio is determined.")
    differs = [result.conclusions[name] == DIFFERS for name in names]
    ax.axvline(1, color="0.5", linewidth=1)
    _draw_rows(ax, [result.ratios[name] for name in names], differs, color)
    a, b = map(literal, result.labels)
    ax.set_yticks(range(len(names)), [literal(name) for name in names], fontsize="small")
    ax.set(xscale="log", xlabel=f"{result.number or 'ratio'}: {b} over {a} (filled if it differs)")
    low, high = ax.get_xlim()
    ax.set_xlim(min(low, 0.45), max(high, 2.2))
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
    ax.xaxis.set_major_formatter(FormatStrFormatter("%g"))
    ax.xaxis.set_minor_formatter(NullFormatter())
    if label is not None:
        ax.plot([], "o", color=color, label=literal(label))
        ax.legend(frameon=False)
    return ax


def replicas(
    result: ReplicaSpread,
    ax: Axes | None = None,
    *,
    number: str | None = None,
    label: str | None = None,
    color: str = COLORS[0],
) -> Axes:
    """Draw one number in each replica, over the band from all replicas together.

    Parameters
    ----------
    result : ReplicaSpread
        From ``results.by_replica()``.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, a new figure.
    number : str, optional
        A key of ``result.values``. Default: the one that scatters most.
    label, color : str, optional
        The name in the legend, and the colour.

    Returns
    -------
    matplotlib.axes.Axes
    """
    expect(result, ReplicaSpread, "by_replica")
    ax = get_axes(ax)
    name = check_choice(number or next(iter(result.values)), "number", result.values)
    factor, unit = readable_unit(typical(result.overall[name]), result.units[name])
    overall, own = factor * result.overall[name], [factor * each for each in result.values[name]]
    if np.isfinite(overall.high - overall.low):
        named = literal(label or "all replicas")
        ax.axvspan(overall.low, overall.high, color=color, alpha=0.15, linewidth=0, label=named)
        ax.legend(frameon=False)
    _draw_rows(ax, own, [True] * len(own), color)
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.yaxis.set_major_formatter(lambda row, _: f"{row + 1:.0f}")
    ax.set(xlabel=literal(name) + (f" ({unit})" if unit else ""), ylabel="replica")
    return ax
