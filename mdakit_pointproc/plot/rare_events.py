"""Figures of escape times and weighted ensembles."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ..core.estimate import Z95
from ..estimators.ensemble.results import EnsembleRate
from ..estimators.escape.results import BiasedEscape, EscapeTimes
from .axes import begin, expect, legend, log_scale, show_reason, time_scale


def escape_curve(
    result: EscapeTimes, ax: Axes | None = None, *, label: str | None = None, color: Any = None
) -> Axes:
    """Draw the Kaplan-Meier curve with its 95% band, and the decay at the fitted rate.

    Parameters
    ----------
    result : EscapeTimes
        From `escape_times` or `biased_escape`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, a new figure.
    label, color : str, optional
        A name and one colour for this result, to tell it from others on the same axes.

    Returns
    -------
    matplotlib.axes.Axes
    """
    expect(result, EscapeTimes, "escape_times")
    ax, style = begin(ax, label, color)
    color, (time, left, error) = style.color(), result.kaplan_meier
    factor, unit = time_scale(result, float(np.median(result.times)), ax)
    low, high = np.clip([left - Z95 * error, left + Z95 * error], 0, 1)
    ax.fill_between(factor * time, low, high, step="post", **style.band())
    ax.step(factor * time, left, where="post", color=color, label=style.named("runs"))
    stopped = np.searchsorted(time, result.times[~result.escaped])
    ax.plot(factor * time[stopped], left[stopped], "|", color=color, markersize=9)
    if result.n_escaped:
        even = np.linspace(0, time[-1], 400)
        decay = np.exp(-result.rate.value * even)
        ax.plot(factor * even, decay, "--", color=color, label=style.named("one rate"))
    what = "Rescaled time" if hasattr(result, "gamma") else "Time"
    ax.set(xlabel=f"{what} ({unit})", ylabel="Share not yet escaped", ylim=(0, 1.03))
    return legend(ax, "above")


def bias_trend(
    result: BiasedEscape, ax: Axes | None = None, *, label: str | None = None, color: Any = None
) -> Axes:
    """Draw the escape time of each set by both estimators, against its acceleration.

    Parameters
    ----------
    result : BiasedEscape
        From `biased_escape`, best with several sets.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, a new figure.
    label, color : str, optional
        A name and one colour for this result, to tell it from others on the same axes.

    Returns
    -------
    matplotlib.axes.Axes
    """
    expect(result, BiasedEscape, "biased_escape")
    ax, style = begin(ax, label, color)
    sets = [each for each in result.sets.values() or [result] if each.n_escaped]
    if not sets:
        return show_reason(ax, style, "No run escaped.")
    factor, unit = time_scale(result, result.mean.value, ax)
    color, strength = style.color(), [each.acceleration for each in sets]
    for name, part, marks in (("rate", "rescaled time", ".-"), ("eatr_rate", "EATR", "s--")):
        times = [factor / getattr(each, name) for each in sets]
        value, low, high = np.array([(t.value, t.low, t.high) for t in times]).T
        arms, face = (value - low, high - value), color if name == "rate" else "none"
        look: dict[str, Any] = {"fmt": marks, "color": color, "mfc": face, "ms": 9, "capsize": 3}
        ax.errorbar(strength, value, arms, label=style.named(part), **look)
    ax.set(xlabel="Acceleration", ylabel=f"Escape time ({unit})")
    log_scale(ax, "xy")
    return legend(ax)


def ensemble_flux(
    result: EnsembleRate, ax: Axes | None = None, *, label: str | None = None, color: Any = None
) -> Axes:
    """Draw the flux against the iteration, with the transient and the steady rate.

    Parameters
    ----------
    result : EnsembleRate
        From `ensemble_rate`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, a new figure.
    label, color : str, optional
        A name and one colour for this result, to tell it from others on the same axes.

    Returns
    -------
    matplotlib.axes.Axes
    """
    expect(result, EnsembleRate, "ensemble_rate")
    ax, style = begin(ax, label, color)
    if not result.flux.any():
        return show_reason(ax, style, "No weight arrived.")
    factor, unit = time_scale(result, result.mfpt.value, ax)
    scale = 1 / (factor * result.dt * np.where(result.waiting > 0, result.waiting, np.nan))
    earlier = ax.get_ylim()[:1] if ax.has_data() else ()

    def draw(flux: np.ndarray, marks: str, **options: Any) -> None:
        rate = np.where(flux > 0, flux * scale[: len(flux)], np.nan)
        ax.plot(np.arange(1, len(flux) + 1), rate, marks, color=style.color(), ms=2, **options)

    if len(result.run_fluxes) > 1:
        for flux in result.run_fluxes:
            draw(flux, ".", alpha=0.15, rasterized=True)
    draw(result.flux, ".-", linewidth=0.7, label=style.named("mean flux"))
    used, rate = (result.transient + 0.5, len(result.flux)), result.rate / factor
    left_out = style.band("0.3", fill=False, hatch="//" if style.place % 2 else r"\\")
    ax.axvspan(0, used[0], label=style.named("left out"), **left_out)
    ax.set(xlabel="Iteration", ylabel=f"Flux (1/{unit})")
    log_scale(ax, "y")
    ax.autoscale(axis="y")
    if rate.value > 0:
        ax.fill_between(used, rate.low, rate.high, **style.band("black"))
        ax.plot(used, [rate.value] * 2, color=style.color("black"), label=style.named("rate"))
        # The first arrivals carry weights that would squeeze the rest into a line.
        ax.set_ylim(bottom=max(ax.get_ylim()[0], min([1e-4 * rate.value, *earlier])))
    return legend(ax, "above", ncols=3)
