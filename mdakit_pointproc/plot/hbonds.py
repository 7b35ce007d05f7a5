"""Figures of hydrogen-bond kinetics."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..estimators.hbonds import HBondKinetics
from .axes import COLORS, expect, get_axes, literal, show_reason, time_scale


def _prepare(result: Any, ax: Axes | None) -> tuple[HBondKinetics, Axes, float, str]:
    kinetics = getattr(result, "kinetics", result)
    expect(kinetics, HBondKinetics, "HBondLifetimes")
    ax = get_axes(ax)
    factor, unit = time_scale(kinetics, kinetics.tau_c.value, ax)
    ax.set_xlabel(f"Time ({literal(unit)})")
    return kinetics, ax, factor, literal(unit)


def hbond_correlations(
    result: Any, ax: Axes | None = None, *, label: str | None = None, color: Any = None
) -> Axes:
    """Draw the intermittent and continuous correlation functions, and that of near pairs.

    Parameters
    ----------
    result : HBondLifetimesResults or HBondKinetics
        From `HBondLifetimes`. Only the first holds the continuous function.
    ax : matplotlib.axes.Axes, optional
        Where to draw; a new figure by default.
    label : str, optional
        The condition's name in the legend, to overlay several.
    color : optional
        One colour for all its curves.

    Returns
    -------
    matplotlib.axes.Axes
    """
    kinetics, ax, factor, _ = _prepare(result, ax)
    ax.set(ylabel="Correlation function", ylim=(0, 1.02))
    if len(kinetics.time) < 2:
        return show_reason(ax, "No bond can be followed over time.")
    curves = [("Intermittent, $c$", kinetics.time, kinetics.c, "-")]
    if result is not kinetics and result.stats.n_visits:
        curves.append(("Continuous, $Q_S$", result.stats.time, result.stats.q_s, "--"))
    curves.append(("Near but not bonded, $n$", kinetics.time, kinetics.n, ":"))
    for (name, time, curve, style), own in zip(curves, COLORS, strict=False):
        name = name if label is None else f"{literal(label)}: {name}"
        ax.plot(factor * time[1:], curve[1:], style, color=color or own, label=name)
    ax.axhline(kinetics.plateau, color=color or "0.6", linewidth=0.6)
    ax.set_xscale("log")
    ax.legend(frameon=False)
    return ax


def hbond_fit(
    result: Any, ax: Axes | None = None, *, label: str | None = None, color: Any = None
) -> Axes:
    """Draw -dc/dt, and k c - k' n over the fitted lags. They agree if two rates describe it.

    Parameters
    ----------
    result, ax, label, color
        As for `hbond_correlations`.

    Returns
    -------
    matplotlib.axes.Axes
    """
    kinetics, ax, factor, unit = _prepare(result, ax)
    ax.set_ylabel(f"Loss of bonds (1/{unit})")
    if math.isnan(kinetics.k_break.value):
        return show_reason(ax, "The rates are undetermined.")
    shown = kinetics.time <= kinetics.dt * kinetics.fit_stop
    time, c, n = kinetics.time[shown], kinetics.c[shown], kinetics.n[shown]
    model = kinetics.k_break.value * (c - kinetics.plateau)
    model -= np.nan_to_num(kinetics.k_reform.value) * (n - kinetics.n_plateau)
    middle, fitted = (
        factor * (time[1:] + time[:-1]) / 2,
        time[:-1] >= kinetics.dt * kinetics.fit_start,
    )
    prefix = "" if label is None else f"{literal(label)}: "
    loss, fit = -np.diff(c) / np.diff(time) / factor, (model[1:] + model[:-1]) / 2 / factor
    ax.plot(middle, loss, ".", color=color or COLORS[0], label=f"{prefix}$-dc/dt$")
    ax.plot(middle[fitted], fit[fitted], color=color or COLORS[1], label=f"{prefix}$kc - k'n$")
    ax.set_yscale("log", nonpositive="mask")
    ax.legend(frameon=False)
    return ax
