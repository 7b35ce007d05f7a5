"""Figures of hydrogen-bond kinetics."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..estimators.hbonds import HBondKinetics
from .axes import begin, expect, legend, log_scale, show_reason, time_scale


def _kinetics(result: Any) -> HBondKinetics:
    kinetics = getattr(result, "kinetics", result)
    expect(kinetics, HBondKinetics, "HBondLifetimes")
    return kinetics


def hbond_correlations(
    result: Any, ax: Axes | None = None, *, label: str | None = None, color: Any = None
) -> Axes:
    """Draw the intermittent and continuous correlation functions, and that of near pairs.

    Parameters
    ----------
    result : HBondLifetimesResults or HBondKinetics
        From `HBondLifetimes`. Only the first holds the continuous function.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, a new figure.
    label, color : str, optional
        A name and one colour for this result, to tell it from others on the same axes.

    Returns
    -------
    matplotlib.axes.Axes
    """
    kinetics, (ax, style) = _kinetics(result), begin(ax, label, color)
    factor, unit = time_scale(kinetics, kinetics.tau_c.value, ax)
    ax.set(xlabel=f"Time ({unit})", ylabel="Correlation function", ylim=(0, 1.02))
    if len(kinetics.time) < 2:
        return show_reason(ax, style, "No bond can be followed over time.")
    curves = [("Intermittent, $c$", kinetics.time, kinetics.c, "-")]
    if result is not kinetics and result.stats.n_visits:
        curves.append(("Continuous, $Q_S$", result.stats.time, result.stats.q_s, "--"))
    curves.append(("Near but not bonded, $n$", kinetics.time, kinetics.n, ":"))
    for number, (name, time, curve, dashes) in enumerate(curves):
        ax.plot(factor * time[1:], curve[1:], **style.line(number, name, linestyle=dashes))
    ax.axhline(kinetics.plateau, color=style.color("0.6"), linewidth=0.6)
    log_scale(ax, "x")
    return legend(ax)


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
    kinetics, (ax, style) = _kinetics(result), begin(ax, label, color)
    factor, unit = time_scale(kinetics, kinetics.tau_c.value, ax)
    ax.set(xlabel=f"Time ({unit})", ylabel=f"Loss of bonds (1/{unit})")
    if math.isnan(kinetics.k_break.value):
        return show_reason(ax, style, "The rates are undetermined.")
    shown = kinetics.time <= kinetics.dt * kinetics.fit_stop
    time, c, n = kinetics.time[shown], kinetics.c[shown], kinetics.n[shown]
    model = kinetics.k_break.value * (c - kinetics.plateau)
    model -= np.nan_to_num(kinetics.k_reform.value) * (n - kinetics.n_plateau)
    middle, fitted = (
        factor * (time[1:] + time[:-1]) / 2,
        time[:-1] >= kinetics.dt * kinetics.fit_start,
    )
    loss, fit = -np.diff(c) / np.diff(time) / factor, (model[1:] + model[:-1]) / 2 / factor
    ax.plot(middle, loss, ".", color=style.color(0), label=style.named("$-dc/dt$"))
    ax.plot(middle[fitted], fit[fitted], color=style.color(1), label=style.named("$kc - k'n$"))
    log_scale(ax, "y", nonpositive="mask")
    return legend(ax)
