"""Figures of escape times and weighted ensembles."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..core.estimate import Z95
from ..estimators.ensemble.results import EnsembleRate
from ..estimators.escape.results import BiasedEscape, EscapeTimes
from .axes import COLORS, expect, get_axes, literal, show_reason, time_scale


def _named(label: str | None, part: str) -> str:
    return part if label is None else f"{literal(label)}: {part}"


def escape_curve(
    result: EscapeTimes, ax: Axes | None = None, *, label: str | None = None, color: str = COLORS[0]
) -> Axes:
    """Draw the Kaplan-Meier curve with its 95% band, and the decay at the fitted rate.

    Parameters
    ----------
    result : EscapeTimes
        From `escape_times` or `biased_escape`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, a new figure.
    label, color : str, optional
        The name and colour of this condition, to overlay several.

    Returns
    -------
    matplotlib.axes.Axes
    """
    expect(result, EscapeTimes, "escape_times")
    ax, (time, left, error) = get_axes(ax), result.kaplan_meier
    factor, unit = time_scale(result, float(np.median(result.times)), ax)
    low, high = np.clip([left - Z95 * error, left + Z95 * error], 0, 1)
    ax.fill_between(factor * time, low, high, step="post", color=color, alpha=0.2, linewidth=0)
    ax.step(factor * time, left, where="post", color=color, label=_named(label, "runs"))
    stopped = np.searchsorted(time, result.times[~result.escaped])
    ax.plot(factor * time[stopped], left[stopped], "|", color=color, markersize=9)
    if result.n_escaped:
        even = np.linspace(0, time[-1], 400)
        decay = np.exp(-result.rate.value * even)
        ax.plot(factor * even, decay, "--", color=color, label=_named(label, "one rate"))
    what = "rescaled time" if hasattr(result, "gamma") else "time"
    ax.set(xlabel=f"{what} ({unit})", ylabel="share not yet escaped", ylim=(0, 1.03))
    ax.legend(frameon=False)
    return ax


def bias_trend(
    result: BiasedEscape,
    ax: Axes | None = None,
    *,
    label: str | None = None,
    color: str = COLORS[0],
) -> Axes:
    """Draw the escape time of each set by both estimators, against its acceleration.

    Parameters
    ----------
    result : BiasedEscape
        From `biased_escape`, best with several sets.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, a new figure.
    label, color : str, optional
        The name and colour of this condition, to overlay several.

    Returns
    -------
    matplotlib.axes.Axes
    """
    expect(result, BiasedEscape, "biased_escape")
    ax = get_axes(ax)
    sets = [each for each in result.sets.values() or [result] if each.n_escaped]
    if not sets:
        return show_reason(ax, "No run escaped.")
    factor, unit = time_scale(result, result.mean.value, ax)
    strength = [each.acceleration for each in sets]
    for name, part, style in (("rate", "rescaled time", "o-"), ("eatr_rate", "EATR", "s--")):
        times = [factor / getattr(each, name) for each in sets]
        value, low, high = np.array([(t.value, t.low, t.high) for t in times]).T
        arms, face = (value - low, high - value), color if name == "rate" else "white"
        ax.errorbar(
            strength,
            value,
            arms,
            fmt=style,
            color=color,
            mfc=face,
            capsize=3,
            label=_named(label, part),
        )
    ax.set(xlabel="acceleration", ylabel=f"escape time ({unit})", xscale="log", yscale="log")
    ax.legend(frameon=False)
    return ax


def ensemble_flux(
    result: EnsembleRate,
    ax: Axes | None = None,
    *,
    label: str | None = None,
    color: str = COLORS[0],
) -> Axes:
    """Draw the flux against the iteration, with the transient and the steady rate.

    Parameters
    ----------
    result : EnsembleRate
        From `ensemble_rate`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, a new figure.
    label, color : str, optional
        The name and colour of this condition, to overlay several.

    Returns
    -------
    matplotlib.axes.Axes
    """
    expect(result, EnsembleRate, "ensemble_rate")
    ax = get_axes(ax)
    if not result.flux.any():
        return show_reason(ax, "No weight arrived.")
    factor, unit = time_scale(result, result.mfpt.value, ax)
    scale = 1 / (factor * result.dt * np.where(result.waiting > 0, result.waiting, np.nan))

    def draw(flux: np.ndarray, style: str, **options: Any) -> None:
        rate = np.where(flux > 0, flux * scale[: len(flux)], np.nan)
        ax.plot(np.arange(1, len(flux) + 1), rate, style, color=color, markersize=2, **options)

    if len(result.run_fluxes) > 1:
        for flux in result.run_fluxes:
            draw(flux, ".", alpha=0.15, rasterized=True)
    draw(result.flux, ".-", linewidth=0.7, label=_named(label, "mean flux"))
    used, rate = (result.transient + 0.5, len(result.flux)), result.rate / factor
    ax.axvspan(0, used[0], color="0.5", alpha=0.12, linewidth=0, label=_named(label, "left out"))
    ax.set(xlabel="iteration", ylabel=f"flux (1/{unit})", yscale="log")
    if rate.value > 0:
        # The first arrivals carry weights that would squeeze the rest into a line.
        ax.set_ylim(max(ax.get_ylim()[0], 1e-4 * rate.value), ax.get_ylim()[1])
        ax.fill_between(used, rate.low, rate.high, color="black", alpha=0.2, linewidth=0)
        ax.plot(used, [rate.value] * 2, color="black", label=_named(label, "rate"))
    ax.legend(loc="lower right")
    return ax
