"""Figures that set conditions or replicas side by side."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ..core.display import typical
from ..core.estimate import Estimate
from ..core.inputs import check_choice
from ..estimators.comparison.checks import DIFFERS
from ..estimators.comparison.results import Comparison, ReplicaSpread
from .axes import Style, add_key, begin, expect, legend, literal, log_scale, show_reason, unit_scale


def _draw_rows(
    ax: Axes, style: Style, estimates: Mapping[Any, Estimate], filled: Sequence[bool]
) -> None:
    """Draw each estimate in the row of its name, and a bound as an arrowhead."""
    color = style.color()
    for row, each, full in zip(style.rows(estimates), estimates.values(), filled, strict=True):
        marker = "o" if np.isfinite(each.value) else ">" if np.isinf(each.high) else "<"
        if np.isfinite(each.value):
            ends = np.nan_to_num([each.low, each.high], posinf=1e3 * abs(each.value))
            ax.plot(ends, [row, row], color=color)
        ax.plot(typical(each), row, marker, color=color, mfc=color if full else "white")
    ax.set_ylim(len(style.drawn.rows) - 0.5 + style.shift, -0.5)


def ratios(
    result: Comparison,
    ax: Axes | None = None,
    *,
    top: int = 20,
    label: str | None = None,
    color: Any = None,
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
        A name and one colour for this result, to tell it from others on the same axes.

    Returns
    -------
    matplotlib.axes.Axes
    """
    expect(result, Comparison, "compare")
    ax, style = begin(ax, label, color)
    names = [name for name, ratio in result.ratios.items() if typical(ratio) > 0][:top]
    if not names:
        return show_reason(ax, style, "No ratio is determined.")
    differs = [result.conclusions[name] == DIFFERS for name in names]
    ax.axvline(1, color="0.5", linewidth=1)
    _draw_rows(ax, style, {name: result.ratios[name] for name in names}, differs)
    rows, (a, b) = style.drawn.rows, result.labels
    ax.set_yticks(range(len(rows)), map(literal, rows), fontsize="small")
    what = f"{result.number or 'Ratio'}: {b} over {a}"
    style.drawn.quantity = what if style.drawn.quantity in (None, what) else "Ratio"
    ax.set_xlabel(literal(f"{style.drawn.quantity} (filled if it differs)"))
    log_scale(ax, "x")
    ax.autoscale(axis="x")
    low, high = ax.get_xlim()
    ax.set_xlim(min(low, 0.45), max(high, 2.2))
    if style.label:
        add_key(ax, style.label, color=style.color(), marker="o")
    return legend(ax, "above", ncols=3)


def replicas(
    result: ReplicaSpread,
    ax: Axes | None = None,
    *,
    number: str | None = None,
    label: str | None = None,
    color: Any = None,
) -> Axes:
    """Draw one number in each replica, over the band from all replicas together.

    Parameters
    ----------
    result : ReplicaSpread
        From ``results.by_replica()``.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, a new figure.
    number : str, optional
        A key of ``result.values``. Default: the one on `ax`, or else that which scatters most.
    label, color : str, optional
        A name and one colour for this result, to tell it from others on the same axes.

    Returns
    -------
    matplotlib.axes.Axes
    """
    expect(result, ReplicaSpread, "by_replica")
    ax, style = begin(ax, label, color)
    name = number or style.drawn.quantity or next(iter(result.values))
    name = style.drawn.quantity = check_choice(name, "number", result.values)
    factor, unit = unit_scale(result.units[name], typical(result.overall[name]), ax)
    overall, own = factor * result.overall[name], [factor * each for each in result.values[name]]
    if np.isfinite(overall.high - overall.low):
        ax.axvspan(overall.low, overall.high, label=style.named("all replicas"), **style.band())
    elif style.label:
        add_key(ax, style.label, color=style.color(), marker="o")
    _draw_rows(ax, style, dict(enumerate(own)), [True] * len(own))
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.yaxis.set_major_formatter(lambda row, _: f"{row + 1:.0f}")
    ax.set(xlabel=literal(name) + (f" ({unit})" if unit else ""), ylabel="Replica")
    return legend(ax, "above")
