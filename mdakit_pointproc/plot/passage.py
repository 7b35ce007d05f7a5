"""Figures of first-passage times."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb
from matplotlib.ticker import MaxNLocator

from ..analysis.results.passage import FirstPassageResults
from ..core.inputs import check_choice
from ..estimators.passage import METHODS, HistoryScan, LagScan, ObservedPassages, PassageTimes
from ..estimators.passage.options import judged_method
from .axes import (
    COLORS,
    Style,
    add_key,
    begin,
    expect,
    legend,
    literal,
    log_scale,
    show_reason,
    time_scale,
)

_DIRECTIONS = {"ab": "A to B", "ba": "B to A"}
_MARKERS = dict(zip(METHODS, "xs^oDv", strict=True))
_LINES = dict(zip(METHODS, ("none", "--", "-.", "-", (0, (5, 1)), (0, (3, 1, 1, 1))), strict=True))
#: With more of the waiting time cut off than this, observed passages are marked as too short.
_MOST_UNFINISHED = 0.2
_MOST_STEPS_DRAWN = 2000
_MOST_JOINS_DRAWN = 30


def coordinate(
    result: FirstPassageResults,
    ax: Axes | None = None,
    *,
    label: str | None = None,
    color: Any = None,
) -> Axes:
    """Draw the coordinate in time, with its histogram beside it and A and B marked.

    Parameters
    ----------
    result : FirstPassageResults
        The `results` of `mdakit_pointproc.FirstPassage`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, a new figure.
    label, color : str, optional
        A name and one colour for this result, to tell it from others on the same axes.

    Returns
    -------
    matplotlib.axes.Axes
    """
    expect(result, FirstPassageResults, "FirstPassage")
    ax, style = begin(ax, label, color)
    values, color = np.asarray(result.series, float), style.color("0.25")
    if labels := result.settings["n_bins"] is None:
        values = np.where(values < 0, np.nan, values)
    factor, unit = time_scale(result, len(values) * result.dt, ax)
    name = f"{result.series_name} ({result.series_unit})".removesuffix(" ()")
    runs = ", runs end to end" if len(result.run_lengths) > 1 else ""
    ax.set(xlabel=f"Time ({unit}){runs}", ylabel=literal(name))
    if not len(known := values[~np.isnan(values)]):
        return show_reason(ax, style, "No frame has a value.")
    # The extremes of each stretch keep the brief visits that a stride would miss.
    stride = -(-len(values) // _MOST_STEPS_DRAWN)
    first, step = np.arange(0, len(values), stride), result.dt * factor
    shown = [np.fmin.reduceat(values, first), values[first], np.fmax.reduceat(values, first)]
    dots: dict[str, Any] = {"color": color, "ms": 2, "mew": 0, "rasterized": True}
    ax.plot(np.tile(first * step, 3), np.concatenate(shown), "o", label=style.named(), **dots)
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
        style.drawn.colors.update(map(to_hex, COLORS[:2]))
    return legend(ax, "above", ncols=4, markerscale=3)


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
    color: Any = None,
) -> Axes:
    """Draw passage times against history, with the direct mean as a level line.

    Parameters
    ----------
    result : HistoryScan
        From `mdakit_pointproc.history_scan`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, a new figure.
    direction : {"ab", "ba"}, optional
        One direction alone; by default both, told apart by colour.
    label, color : str, optional
        A name and one colour for this result, to tell it from others on the same axes.

    Returns
    -------
    matplotlib.axes.Axes
    """
    expect(result, HistoryScan, "history_scan")
    ax, style = begin(ax, label, color)
    factor, unit = time_scale(result, result.histories[-1] * result.dt, ax)
    ax.set_xlabel(f"History ({unit})")
    step = result.dt * factor
    if _draw_scan(ax, result, result.histories * step, style, direction):
        # Linear up to the first power of ten, so that no tick crowds the zero.
        linear = 10 ** math.floor(math.log10(result.lag * step))
        if style.place and ax.get_xscale() == "symlog":
            linear = min(linear, ax.xaxis.get_transform().linthresh)  # type: ignore[attr-defined]
        log_scale(ax, "x", "symlog", linthresh=linear, linscale=0.4)
        ax.set_xlim(-0.3 * linear, 1.3 * ax.dataLim.x1)
    return ax


def lag_scan(
    result: LagScan,
    ax: Axes | None = None,
    *,
    direction: str | None = None,
    label: str | None = None,
    color: Any = None,
) -> Axes:
    """Draw passage times against lag, with the long-lag limit and the direct mean at lag 1.

    Parameters
    ----------
    result : LagScan
        From `mdakit_pointproc.lag_scan`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, a new figure.
    direction : {"ab", "ba"}, optional
        One direction alone; by default both, told apart by colour.
    label, color : str, optional
        A name and one colour for this result, to tell it from others on the same axes.

    Returns
    -------
    matplotlib.axes.Axes
    """
    expect(result, LagScan, "lag_scan")
    ax, style = begin(ax, label, color)
    factor, unit = time_scale(result, result.lags[-1] * result.dt, ax)
    ax.set_xlabel(f"Lag ({unit})")
    if _draw_scan(ax, result, result.lags * result.dt * factor, style, direction):
        log_scale(ax, "x")
    return ax


def passage_times(
    result: PassageTimes,
    ax: Axes | None = None,
    *,
    direction: str | None = None,
    label: str | None = None,
    color: Any = None,
) -> Axes:
    """Draw the share of passages that outlast each time, in the model and as observed.

    Parameters
    ----------
    result : PassageTimes
        From `mdakit_pointproc.mfpt`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, a new figure.
    direction : {"ab", "ba"}, optional
        One direction alone; by default both, told apart by colour.
    label, color : str, optional
        A name and one colour for this result, to tell it from others on the same axes.

    Returns
    -------
    matplotlib.axes.Axes
    """
    expect(result, PassageTimes, "mfpt")
    ax, style = begin(ax, label, color)
    looks = _directions(direction, style)
    factor, unit = time_scale(result, _largest([getattr(result, key).value for key in looks]), ax)
    ax.set(xlabel=f"First-passage time ({unit})", ylabel="Share still waiting")
    starts, earlier = [], [ax.get_xlim()[0]] if ax.lines else []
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
        return show_reason(ax, style, " ".join(result.notes[:2]))
    log_scale(ax, "x")
    ax.set_xlim(min([min(starts) * factor / 1.5, *earlier]), 1.5 * ax.dataLim.x1)
    ax.set_ylim(-0.02, 1.02)
    return legend(ax, "above")


def committor(
    result: PassageTimes, ax: Axes | None = None, *, label: str | None = None, color: Any = None
) -> Axes:
    """Draw each state's probability of reaching B before A.

    Parameters
    ----------
    result : PassageTimes
        From `mdakit_pointproc.mfpt`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, a new figure.
    label, color : str, optional
        A name and one colour for this result, to tell it from others on the same axes.

    Returns
    -------
    matplotlib.axes.Axes
    """
    expect(result, PassageTimes, "mfpt")
    ax, style = begin(ax, label, color)
    ax.set(xlabel="State label", ylabel="Committor, P(B before A)")
    if np.isnan(result.committor).all():
        return show_reason(ax, style, " ".join(result.notes[:2]))
    in_a, in_b = np.isin(result.states, result.a), np.isin(result.states, result.b)
    ax.axhline(0.5, color="0.8", linewidth=1)
    for name, chosen, shade, marker in (
        ("Other states", ~(in_a | in_b), "0.3", "o" if len(result.states) <= 100 else "."),
        ("A", in_a, COLORS[0], "s"),
        ("B", in_b, COLORS[1], "D"),
    ):
        if chosen.any():
            points = result.states[chosen], result.committor[chosen]
            ax.plot(*points, marker, color=style.color(shade), label=style.named(name))
    ax.set_ylim(-0.04, 1.04)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    return legend(ax, "above", ncols=3)


def _directions(direction: str | None, style: Style) -> dict[str, Any]:
    """Return the name and colour of each direction. In one colour, the way back is paler."""
    looks: dict[str, Any] = {}
    for curve, (key, name) in enumerate(_DIRECTIONS.items()):
        if direction is None or key == check_choice(direction, "direction", _DIRECTIONS):
            color = style.color(curve)
            if looks and not style.alone:
                color = tuple((1 + part) / 2 for part in to_rgb(color))
            looks[key] = style.named(name), color
    return looks


def _largest(values: list[float]) -> float:
    return max(filter(math.isfinite, values), default=math.nan)


def _caveat(result: ObservedPassages) -> str:
    return " (biased low)" if result.unfinished_fraction > _MOST_UNFINISHED else ""


def _draw_scan(
    ax: Axes, scan: HistoryScan | LagScan, x: Any, style: Style, direction: str | None
) -> bool:
    """Draw the curves and the legend, or else the reason and return False."""
    looks = _directions(direction, style)
    values = [one.value for key in looks for curve in getattr(scan, key).values() for one in curve]
    factor, unit = time_scale(scan, _largest(values), ax)
    ax.set_ylabel(f"Mean first-passage time ({unit})")
    if np.isnan(values).all():
        show_reason(ax, style, " ".join(scan.notes[:2]))
        return False
    values += [getattr(scan, f"direct_{key}").value for key in looks]
    # Neither a wide interval nor the long-lag limit may set the scale.
    ends = [factor * np.nanmin(values) / 1.5, factor * np.nanmax(values) * 1.5]
    ends += ax.get_ylim() if ax.lines else ()
    log_scale(ax, "y")
    ax.set_ylim(min(ends), max(ends))
    styles = {method: _method_line(method) for method in scan.ab}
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
    for name, look in styles.items():
        add_key(ax, name, **look)
    legend(ax, "above", ncols=2 if style.label else 3)
    return True


def _method_line(method: str) -> dict[str, Any]:
    mark = {"ms": 4} if method == "markov+color" else {"ms": 6, "fillstyle": "none"}
    return {"linestyle": _LINES[method], "linewidth": 1.2, "marker": _MARKERS[method], **mark}
