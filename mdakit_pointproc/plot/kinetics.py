"""Figures of the times between many states."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle, FancyArrowPatch
from matplotlib.ticker import PercentFormatter

from ..core.display import say
from ..core.types import Floats, Integers
from ..estimators.kinetics import StateKinetics
from .axes import begin, expect, legend, literal, log_scale, show_reason, time_scale

#: Only the busiest arrows are drawn, and fewer still carry their time.
_MOST_ARROWS, _MOST_TIMES = 60, 14
_BEND = 0.18
_MARKERS = "os^Dvx*+"


def network(
    result: StateKinetics,
    ax: Axes | None = None,
    *,
    populations: Sequence[float] | None = None,
    label: str | None = None,
    color: Any = None,
) -> Axes:
    """Draw the states with their populations, and the direct moves with their passage times.

    An arrow is wider the more moves it stands for, and dashed if its time is not "ok".

    Parameters
    ----------
    result : StateKinetics
        From `mdakit_pointproc.state_kinetics`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, a new figure.
    populations : sequence of float, optional
        The share of each state, in place of the result's own.
    label : str, optional
        A title, to tell networks apart that stand side by side.
    color : str, optional
        One colour for all states; by default each has its own.

    Returns
    -------
    matplotlib.axes.Axes
    """
    expect(result, StateKinetics, "state_kinetics")
    (ax, style), moves = begin(ax, None, color), result.n_moves
    ax.set(aspect="equal", title=literal(label or ""), xticks=[], yticks=[], frame_on=False)
    if not moves.any():
        return show_reason(ax, style, result.answer())
    shares = result.populations if populations is None else np.asarray(populations, float)
    if shares.shape != (len(moves),):
        raise ValueError(f"populations must hold one share for each of the {len(moves)} states.")
    centres, largest = _on_a_circle(moves), min(0.34, 0.55 * np.sin(np.pi / len(moves)))
    colors = [style.color(place) for place in range(len(moves))]
    size, discs = np.clip(42 * largest, 4, 10), []
    for place, centre in enumerate(centres):
        radius = largest * max(np.sqrt(shares[place] / shares.max()), 0.55)
        discs.append(Circle(tuple(centre), radius, fc=(colors[place], 0.3), ec=colors[place]))
        ax.add_patch(discs[-1])
        text = f"{'state ' * (len(moves) <= 5)}{place}\n{float(f'{100 * shares[place]:.2g}'):g}%"
        ax.text(centre[0], centre[1], text, ha="center", va="center", fontsize=size)
    busiest = sorted(np.argwhere(moves).tolist(), key=lambda ij: -(moves + moves.T)[*ij])
    for rank, (i, j) in enumerate(busiest[:_MOST_ARROWS]):
        arrow = FancyArrowPatch(
            tuple(centres[i]),
            tuple(centres[j]),
            patchA=discs[i],
            patchB=discs[j],
            arrowstyle="-|>",
            connectionstyle=f"arc3,rad={_BEND}",
            mutation_scale=12,
            color=colors[i],
            linewidth=0.4 + 1.8 * moves[i, j] / moves.max(),
            linestyle="-" if result.mfpt_verdicts[i, j] == "ok" else (0, (3, 2)),
        )
        ax.add_patch(arrow)
        if rank < _MOST_TIMES:
            # Off the middle, where the arrows between opposite states would all meet.
            along, t = centres[j] - centres[i], 0.5 if len(moves) < 4 else 0.42
            x, y = centres[i] + t * along + 2 * t * (1 - t) * _BEND * along[::-1] * (1, -1)
            box = {"boxstyle": "round,pad=0.15", "fc": "white", "ec": "none", "alpha": 0.85}
            time = literal(say(result.mfpt[i, j].value, result.unit))
            ax.text(x, y, time, ha="center", va="center", fontsize=0.85 * size, bbox=box)
    low, high = centres.min(axis=0) - largest - 0.1, centres.max(axis=0) + largest + 0.1
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    ax.set_xlabel('Direct moves, with mean first-passage times; dashed if not "ok"', size="small")
    return ax


def _on_a_circle(moves: Integers) -> Floats:
    """Place the states so that each is followed by the one that it exchanges with most."""
    exchange = (moves + moves.T).astype(float)
    order = [int((exchange > 0).sum(axis=1).argmin())]
    while len(order) < len(moves):
        exchange[:, order[-1]] = -1
        order.append(int(exchange[order[-1]].argmax()))
    angle = 1.5 * np.pi - 2 * np.pi * (np.argsort(order) + 0.5) / len(moves)
    return np.c_[np.cos(angle), np.sin(angle)]


def levelling(
    result: StateKinetics, ax: Axes | None = None, *, label: str | None = None, color: Any = None
) -> Axes:
    """Draw each state's lifetime as the cores shrink, with the cores that were used ringed.

    Parameters
    ----------
    result : StateKinetics
        From `mdakit_pointproc.state_kinetics`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, a new figure.
    label, color : str, optional
        A name and one colour for this result, to tell it from others on the same axes.

    Returns
    -------
    matplotlib.axes.Axes
    """
    expect(result, StateKinetics, "state_kinetics")
    (ax, style), lifetimes = begin(ax, label, color), result.scan_lifetimes
    if np.isnan(lifetimes).all():
        return show_reason(ax, style, result.answer())
    factor, unit = time_scale(result, np.nanmedian(lifetimes), ax)
    outside, chosen = 1 - result.scan_shares, result.scan_chosen
    for place, times in enumerate(factor * lifetimes.T):
        own, mark = style.color(place), _MARKERS[place % len(_MARKERS)]
        ax.plot(outside, times, marker=mark, ms=4, color=own, label=style.named(f"state {place}"))
        ax.plot(outside[chosen], times[chosen], "o", color=own, fillstyle="none", markersize=10)
    ax.set(xlabel="Frames outside the cores", ylabel=f"Time per departure ({unit})")
    log_scale(ax, "y")
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    return legend(ax, "above", ncols=3 if style.label else 5)
