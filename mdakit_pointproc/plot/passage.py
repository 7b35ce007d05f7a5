"""Figures of first-passage times."""

from __future__ import annotations

import math
import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.ticker import LogFormatter, MaxNLocator

from ..analysis.results.passage import FirstPassageResults
from ..core.inputs import check_choice
from ..estimators.passage import METHODS, HistoryScan, LagScan, ObservedPassages, PassageTimes
from ..estimators.passage.options import judged_method
from .axes import COLORS, expect, get_axes, literal, show_reason, time_scale

#: Name and colour of each direction.
_DIRECTIONS = {"ab": ("A to B", COLORS[0]), "ba": ("B to A", COLORS[1])}
_MARKERS = dict(zip(METHODS, "xs^oDv", strict=True))
_LINES = dict(zip(METHODS, ("none", "--", "-.", "-", (0, (5, 1)), (0, (3, 1, 1, 1))), strict=True))
#: With more of the waiting time cut off than this, observed passages are marked as too short.
_MOST_UNFINISHED = 0.2
_MOST_STEPS_DRAWN = 2000
_MOST_JOINS_DRAWN = 30
_LEGEND_ABOVE: dict[str, Any] = {
    "fontsize": "small",
    "frameon": False,
    "loc": "lower center",
    "bbox_to_anchor": (0.5, 1),
}


def coordinate(
    result: FirstPassageResults,
    ax: Axes | None = None,
    *,
    label: str | None = None,
    color: str | None = None,
) -> Axes:
    """Draw the coordinate in time, with its histogram beside it and A and B marked.

    Parameters
    ----------
    result : FirstPassageResults
        The `results` of `mdakit_pointproc.FirstPassage`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default a new figure.
    label, color : str, optional
        A name and one colour for this result, so that several can share `ax`.

    Returns
    -------
    matplotlib.axes.Axes
    """
    expect(result, FirstPassageResults, "FirstPassage")
    ax, values, color = get_axes(ax), np.asarray(result.series, float), color or "0.25"
    if labels := result.settings["n_bins"] is None:
        values = np.where(values < 0, np.nan, values)
    factor, unit = time_scale(result, len(values) * result.dt, ax)
    name = f"{result.series_name} ({result.series_unit})".removesuffix(" ()")
    runs = ", runs end to end" if len(result.run_lengths) > 1 else ""
    ax.set(xlabel=literal(f"Time ({unit}){runs}"), ylabel=literal(name))
    if not len(known := values[~np.isnan(values)]):
        return show_reason(ax, "No frame has a value.")
    # The extremes of each stretch keep the brief visits that a stride would miss.
    stride = -(-len(values) // _MOST_STEPS_DRAWN)
    first, step = np.arange(0, len(values), stride), result.dt * factor
    shown = [np.fmin.reduceat(values, first), values[first], np.fmax.reduceat(values, first)]
    dots: dict[str, Any] = {
        "color": color,
        "markersize": 2,
        "markeredgewidth": 0,
        "rasterized": True,
    }
    ax.plot(
        np.tile(first * step, 3), np.concatenate(shown), "o", label=literal(label or ""), **dots
    )
    if len(result.run_lengths) <= _MOST_JOINS_DRAWN:
        for join in np.cumsum(result.run_lengths)[:-1]:
            ax.axvline(join * step, color="0.8", linewidth=0.6, zorder=0)
    if is_first := not ax.child_axes:
        ax.inset_axes((1.02, 0, 0.2, 1), sharey=ax).tick_params(labelleft=False)
    beside: Any = ax.child_axes[0]
    bins: Any = (
        np.arange(known.min() - 0.5, known.max() + 1) if labels and np.ptp(known) < 200 else 60
    )
    beside.stairs(*np.histogram(known, bins, density=True), orientation="horizontal", color=color)
    beside.set(xlabel="Log density", xscale="log", xticks=[])
    beside.set_xticks([], minor=True)
    if is_first:
        _mark_states((ax, beside), result, known.min(), known.max())
    ax.legend(ncols=4, markerscale=3, **_LEGEND_ABOVE)
    return ax


def _mark_states(axes: tuple[Axes, ...], result: Any, least: float, most: float) -> None:
    """Shade A and B, also where they lie outside the values seen."""
    spans, period = {}, result.period
    for name in "AB":
        ends = result.settings[name.lower()]
        if result.settings["n_bins"] is None:
            spans[name] = [
                (each - 0.5, each + 0.5) for each in getattr(result.passage, name.lower())
            ]
        elif period:
            low, high = np.nan_to_num(ends, neginf=-period / 2, posinf=period / 2)
            starts = np.arange(least - period + (low - least) % period, most, period)
            spans[name] = [(start, start + (high - low) % period) for start in starts]
        else:
            spans[name] = [tuple(ends)]
    if not period:
        nearest = [np.clip((least + most) / 2, *own[0]) for own in spans.values()]
        least, most = min(least, *nearest), max(most, *nearest)
    margin = max(0.06 * (most - least), 0.5 * (result.settings["n_bins"] is None)) or 1
    bottom, top = least - margin, most + margin
    for ax in axes:
        for (name, own), color in zip(spans.items(), COLORS, strict=False):
            for number, ends in enumerate(np.clip(own, bottom, top)):
                ax.axhspan(*ends, color=color, alpha=0.25, lw=0, label="" if number else name)


def history_scan(
    result: HistoryScan,
    ax: Axes | None = None,
    *,
    direction: str | None = None,
    label: str | None = None,
    color: str | None = None,
) -> Axes:
    """Draw passage times against history, with the direct mean as a level line.

    Parameters
    ----------
    result : HistoryScan
        From `mdakit_pointproc.history_scan`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default a new figure.
    direction : {"ab", "ba"}, optional
        One direction alone; by default both, told apart by colour.
    label, color : str, optional
        A name and one colour for this result, so that several can share `ax`.

    Returns
    -------
    matplotlib.axes.Axes
    """
    expect(result, HistoryScan, "history_scan")
    ax = get_axes(ax)
    factor, unit = time_scale(result, result.histories[-1] * result.dt, ax)
    ax.set_xlabel(literal(f"History ({unit})"))
    step = result.dt * factor
    ax.set_xscale("symlog", linthresh=result.lag * step, linscale=0.4)
    if _draw_scan(ax, result, result.histories * step, _looks(direction, label, color)):
        ax.set_xlim(left=-0.3 * result.lag * step)
    return ax


def lag_scan(
    result: LagScan,
    ax: Axes | None = None,
    *,
    direction: str | None = None,
    label: str | None = None,
    color: str | None = None,
) -> Axes:
    """Draw passage times against lag, with the long-lag limit and the direct mean at lag 1.

    Parameters
    ----------
    result : LagScan
        From `mdakit_pointproc.lag_scan`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default a new figure.
    direction : {"ab", "ba"}, optional
        One direction alone; by default both, told apart by colour.
    label, color : str, optional
        A name and one colour for this result, so that several can share `ax`.

    Returns
    -------
    matplotlib.axes.Axes
    """
    expect(result, LagScan, "lag_scan")
    ax = get_axes(ax)
    factor, unit = time_scale(result, result.lags[-1] * result.dt, ax)
    ax.set(xlabel=literal(f"Lag ({unit})"), xscale="log")
    _draw_scan(ax, result, result.lags * result.dt * factor, _looks(direction, label, color))
    return ax


def passage_times(
    result: PassageTimes,
    ax: Axes | None = None,
    *,
    direction: str | None = None,
    label: str | None = None,
    color: str | None = None,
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
    label, color : str, optional
        A name and one colour for this result, so that several can share `ax`.

    Returns
    -------
    matplotlib.axes.Axes
    """
    expect(result, PassageTimes, "mfpt")
    ax, looks = get_axes(ax), _looks(direction, label, color)
    factor, unit = time_scale(result, _largest([getattr(result, key).value for key in looks]), ax)
    ax.set(xlabel=literal(f"First-passage time ({unit})"), ylabel="Share of passages still waiting")
    starts = [1.5 * ax.get_xlim()[0] / factor] if ax.lines else []
    for key, (name, shade) in looks.items():
        model, times = result.passage_distribution(key), np.sort(getattr(result, f"times_{key}"))
        if len(model.time):
            text = f"{name}, {'color' if result.method == 'direct' else result.method} model"
            ax.plot(model.time * factor, model.survival, "--", color=shade, label=text)
            starts.append(model.time[np.argmax(model.survival < 0.99)])
        if len(times):
            drawn = np.unique(np.linspace(0, len(times) - 1, _MOST_STEPS_DRAWN).astype(int))
            text = f"{name}, {getattr(result, f'n_{key}'):,} observed{_caveat(result)}"
            left = np.r_[1, 1 - (drawn + 1) / len(times)]
            ax.step(times[np.r_[0, drawn]] * factor, left, where="post", color=shade, label=text)
            starts.append(times[0])
    if not starts:
        return _show_notes(ax, result)
    ax.set(xscale="log", ylim=(-0.02, 1.02))
    ax.set_xlim(min(starts) * factor / 1.5, 1.5 * ax.dataLim.x1)
    ax.legend(ncols=2, **_LEGEND_ABOVE)
    return ax


def committor(
    result: PassageTimes,
    ax: Axes | None = None,
    *,
    label: str | None = None,
    color: str | None = None,
) -> Axes:
    """Draw each state's probability of reaching B before A.

    Parameters
    ----------
    result : PassageTimes
        From `mdakit_pointproc.mfpt`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default a new figure.
    label, color : str, optional
        A name and one colour for this result, so that several can share `ax`.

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
    for name, chosen, shade, marker in (
        ("Other states", ~(in_a | in_b), "0.3", "o" if len(result.states) <= 100 else "."),
        ("A", in_a, COLORS[0], "s"),
        ("B", in_b, COLORS[1], "s"),
    ):
        if chosen.any():
            points = result.states[chosen], result.committor[chosen]
            ax.plot(*points, marker, color=color or shade, label=_named(label, name))
    ax.set_ylim(-0.04, 1.04)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.legend(fontsize="small")
    return ax


def _looks(direction: str | None, label: str | None, color: str | None) -> dict[str, Any]:
    """Return the name and colour of each direction. Of one `color`, the way back is paler."""
    keys = (
        [*_DIRECTIONS] if direction is None else [check_choice(direction, "direction", _DIRECTIONS)]
    )
    shades: list[Any] = [_DIRECTIONS[key][1] for key in keys]
    if color is not None:
        shades = [color, tuple((1 + part) / 2 for part in to_rgb(color))]
    return {key: (_named(label, _DIRECTIONS[key][0]), shades[n]) for n, key in enumerate(keys)}


def _named(label: str | None, name: str) -> str:
    return literal(f"{label}: {name}") if label else name


def _largest(values: list[float]) -> float:
    return max(filter(math.isfinite, values), default=math.nan)


def _caveat(result: ObservedPassages) -> str:
    return " (biased low)" if result.unfinished_fraction > _MOST_UNFINISHED else ""


def _show_notes(ax: Axes, result: ObservedPassages) -> Axes:
    ax.set(xscale="linear", xticks=[], yticks=[])
    return show_reason(ax, literal(textwrap.fill(" ".join(result.notes[:2]), 55)))


def _draw_scan(ax: Axes, scan: HistoryScan | LagScan, x: Any, looks: dict[str, Any]) -> bool:
    """Draw the curves and the legend, or else the reason and return False."""
    values = [one.value for key in looks for curve in getattr(scan, key).values() for one in curve]
    factor, unit = time_scale(scan, _largest(values), ax)
    ax.set_ylabel(literal(f"Mean first-passage time ({unit})"))
    if np.isnan(values).all():
        _show_notes(ax, scan)
        return False
    values += [getattr(scan, f"direct_{key}").value for key in looks]
    # Neither a wide interval nor the long-lag limit may set the scale.
    ends = [factor * np.nanmin(values) / 1.5, factor * np.nanmax(values) * 1.5]
    ends += ax.get_ylim() if ax.lines else ()
    ax.set(yscale="log", ylim=(min(ends), max(ends)))
    ax.yaxis.set_major_formatter(_PlainLog(minor_thresholds=(2, 0.5)))
    ax.yaxis.set_minor_formatter(_PlainLog(minor_thresholds=(2, 0.5)))
    styles = {method: _style(method) for method in scan.ab}
    for key, (name, color) in looks.items():
        for method, curve in getattr(scan, key).items():
            value, low, high = factor * np.array([(e.value, e.low, e.high) for e in curve]).T
            ax.plot(x, value, color=color, **styles[method])
            # One band for each direction: more would hide the curves.
            if method == judged_method(scan.ab):
                text = f"{name}, 95% interval"
                ax.fill_between(x, low, high, color=color, alpha=0.18, linewidth=0, label=text)
        if math.isfinite(direct := getattr(scan, f"direct_{key}").value * factor):
            styles[f"direct mean{_caveat(scan)}"] = {"linewidth": 0.7}
            ax.axhline(direct, color=color, linewidth=0.7)
        if isinstance(scan, LagScan):
            styles["lag / p(target)"] = {"linestyle": ":"}
            ax.plot(x, getattr(scan, f"limit_{key}") * factor, ":", color=color)
    for name, style in styles.items():
        if name not in ax.get_legend_handles_labels()[1]:
            ax.plot([], [], color="0.2", label=name, **style)
    ax.legend(ncols=3, **_LEGEND_ABOVE)
    return True


def _style(method: str) -> dict[str, Any]:
    return {
        "linestyle": _LINES[method],
        "linewidth": 1.2,
        "marker": _MARKERS[method],
        "markersize": 4 if method == "markov+color" else 6,
        "fillstyle": "full" if method == "markov+color" else "none",
    }


class _PlainLog(LogFormatter):
    """Labels a log axis as 2000 rather than 2e+03."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return f"{x:g}" if super().__call__(x, pos) else ""
