"""Figures of binding rates."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.text import Annotation

from ..core.display import say
from ..core.estimate import Estimate
from ..estimators.binding import BindingRates
from .axes import begin, expect, legend, literal, log_scale, show_reason

_MOST_NAMED = 8
#: Width and height, as shares of the axes.
_ROOM_OF_A_NAME = (0.13, 0.06)
_GUIDE = "equal k_d"


def binding_map(
    result: BindingRates | Mapping[str, BindingRates],
    ax: Axes | None = None,
    *,
    label: str | None = None,
    color: Any = None,
) -> Axes:
    """Draw k_on against k_off with their 95% intervals, over lines of equal k_d.

    An arrow marks a rate that is only an upper bound.

    Parameters
    ----------
    result : BindingRates or dict of them
        From `binding_rates`, or from ``results.binding()``, whose first sites are named.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, a new figure.
    label, color : str, optional
        A name and one colour for this result, to tell it from others on the same axes.

    Returns
    -------
    matplotlib.axes.Axes
    """
    sites = result if isinstance(result, Mapping) else {"": result}
    for rates in sites.values():
        expect(rates, BindingRates, "binding_rates")
    ax, style = begin(ax, label, color)
    ax.set(xlabel=r"$k_\mathrm{off}$ (s$^{-1}$)", ylabel=r"$k_\mathrm{on}$ (M$^{-1}$ s$^{-1}$)")
    drawn = {name: r for name, r in sites.items() if math.isfinite(r.k_on.high + r.k_off.high)}
    if not drawn:
        return show_reason(ax, style, "No site has both rates, or bounds on both.")
    log_scale(ax, "xy")
    x, x_arms, x_bound = _points([rates.k_off for rates in drawn.values()])
    y, y_arms, y_bound = _points([rates.k_on for rates in drawn.values()])
    look: dict[str, Any] = {"color": style.color(), "elinewidth": 1, "label": style.named()}
    ax.errorbar(x, y, y_arms, x_arms, "o", uplims=y_bound, xuplims=x_bound, **look)
    _guides(ax)
    # A name that would cover another is left out.
    to_share = (ax.transScale + ax.transLimits).transform
    for site, place in list(zip(drawn, zip(x, y, strict=True), strict=True))[:_MOST_NAMED]:
        named = [to_share(text.xy) for text in ax.texts if isinstance(text, Annotation)]
        if site and all((abs(to_share(place) - other) > _ROOM_OF_A_NAME).any() for other in named):
            ax.annotate(literal(site), place, (4, 4), textcoords="offset points", fontsize="small")
    return legend(ax, "above", ncols=3)


def _points(rates: list[Estimate]) -> tuple[Any, Any, Any]:
    value, low, high = np.array([(k.value, k.low, k.high) for k in rates]).T
    bound = np.isnan(value)
    value[bound] = high[bound]
    return value, np.array([value - np.where(low > 0, low, value / 2), high - value]), bound


def _guides(ax: Axes) -> None:
    """Show over a decade each way, with a line for each power of ten in k_d."""
    for artist in [each for each in (*ax.lines, *ax.texts) if each.get_gid() == _GUIDE]:
        artist.remove()
    box = ax.dataLim
    (left, right), (bottom, top) = limits = [
        (a / 6, b * 6) for a, b in (box.intervalx, box.intervaly)
    ]
    ax.set(xlim=limits[0], ylim=limits[1])
    for power in range(math.ceil(math.log10(left / top)), math.ceil(math.log10(right / bottom))):
        k_d = 10.0**power
        x = np.array([max(left, k_d * bottom), min(right, k_d * top)])
        ax.add_artist(Line2D(x, x / k_d, color="0.8", linewidth=0.8, zorder=0, gid=_GUIDE))
        # The lower left end, unless the line only cuts a corner.
        at = x[0] * (right / left) ** 0.02
        if x[1] / x[0] > (right / left) ** 0.3:
            text = f"$K_d$ = {say(k_d, 'M')}"
            ax.text(at, at / k_d, text, color="0.45", fontsize="x-small", va="bottom", gid=_GUIDE)
