"""Figures of the states in time, of their hierarchy and of the effective sample size."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm, to_rgba_array
from matplotlib.ticker import MaxNLocator, NullFormatter
from numpy.typing import NDArray

from ..analysis.results import PhysicalStatesResults
from ..core.display import say
from ..core.inputs import check_choice
from ..estimators.states import SampleSize, StateHierarchy
from ..estimators.states.segments import FLOOR_PER_SEGMENT, WANTED_PER_SEGMENT
from .axes import (
    COLORS,
    PlainLog,
    add_key,
    begin,
    expect,
    legend,
    literal,
    log_scale,
    show_reason,
    time_scale,
)

_MOST_LABELS = 50
_MOST_EDGES = 2000
_GREY = "0.45"
_WINDOWS, _MOST_POINTS = 400, 5000


def state_trace(
    result: PhysicalStatesResults,
    ax: Axes | None = None,
    *,
    label: str | None = None,
    color: Any = None,
) -> Axes:
    """Draw the state against time: a band for each, as thick as its share of the moment.

    Parameters
    ----------
    result : PhysicalStatesResults
        The `results` of `PhysicalStates`. Runs lie end to end, with a line between them.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, a new figure.
    label, color : str, optional
        A name and one colour for this result, to tell it from others on the same axes.

    Returns
    -------
    matplotlib.axes.Axes
    """
    expect(result, PhysicalStatesResults, "PhysicalStates")
    (ax, style), labels = begin(ax, label, color), np.asarray(result.labels)
    frame_time = _time_axis(result, ax)
    edges = np.linspace(0, len(labels), min(len(labels), _WINDOWS) + 1).astype(int)
    states = list(result.states.states)[:_MOST_LABELS]
    for state in states:
        share = np.add.reduceat(labels == state, edges[:-1], dtype=float) / np.diff(edges)
        half = 0.45 * np.append(share, share[-1])
        look = style.band(state, alpha=1.0 if style.alone else 0.6)
        bounds = edges * frame_time, state - half, state + half
        ax.fill_between(*bounds, step="post", label="" if state else style.named(), **look)
    ax.set_ylabel("State")
    ax.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    return legend(ax, "above", ncols=3)


def coordinate_trace(
    result: PhysicalStatesResults,
    ax: Axes | None = None,
    *,
    name: str | None = None,
    label: str | None = None,
    color: Any = None,
) -> Axes:
    """Draw a coordinate against time, with its mean and the start that the mean leaves out.

    Parameters
    ----------
    result : PhysicalStatesResults
        The `results` of `PhysicalStates` for an observable or a numeric series.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, a new figure.
    name : str, optional
        A key of ``result.means``. Default: the first.
    label, color : str, optional
        A name and one colour for this result, to tell it from others on the same axes.

    Returns
    -------
    matplotlib.axes.Axes
    """
    expect(result, PhysicalStatesResults, "PhysicalStates")
    if not result.means:
        raise ValueError("These states come from no coordinate; state_trace draws them.")
    name = check_choice(next(iter(result.means)) if name is None else name, "name", result.means)
    ax, style = begin(ax, label, color)
    found, values = result.means[name], np.asarray(result.coordinates[name])
    frame_time = _time_axis(result, ax)
    frames = np.arange(0, len(values), -(-len(values) // _MOST_POINTS))
    states = np.asarray(result.labels)[frames] * result.hierarchy.distinct
    seen, which = np.unique(states, return_inverse=True)
    colors = to_rgba_array([style.color(state) for state in seen])[which]
    ax.scatter(frames * frame_time, values[frames], s=3, c=colors, lw=0, alpha=0.6, rasterized=True)
    if np.isfinite(found.mean.value):
        text = style.named(f"mean {literal(say(found.mean, found.value_unit))}")
        ax.axhline(found.mean.value, color=style.color("black"), linewidth=1, label=text)
    elif style.label:
        add_key(ax, style.named("no mean"), color=style.color(), marker=".", linestyle="")
    if found.equilibration:
        starts = (np.cumsum(result.run_lengths) - result.run_lengths) * frame_time
        widths = np.minimum(found.equilibration / result.dt, result.run_lengths) * frame_time
        look = style.band(_GREY, label=style.named("left out"))
        spans = list(zip(starts, widths, strict=True))
        ax.broken_barh(spans, (0, 1), transform=ax.get_xaxis_transform(), **look)
    ax.set_ylabel(literal(f"{name} ({found.value_unit})" if found.value_unit else name))
    return legend(ax, "above")


def _time_axis(result: PhysicalStatesResults, ax: Axes) -> float:
    """Label the time axis, mark where runs join, and return the length of a frame on it."""
    ends = np.cumsum(result.run_lengths)
    factor, unit = time_scale(result, ends[-1] * result.dt, ax)
    ax.set_xlabel(f"Time ({unit}){', runs end to end' * (len(ends) > 1)}")
    for end in ends[:-1] if len(ends) <= _MOST_LABELS else ():
        ax.axvline(end * result.dt * factor, color=_GREY, linewidth=0.5)
    ax.margins(x=0)
    return result.dt * factor


def dendrogram(result: StateHierarchy, ax: Axes | None = None) -> Axes:
    """Draw the merge tree against transition time, coloured by the suggested states.

    Parameters
    ----------
    result : StateHierarchy
        From `state_hierarchy`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    expect(result, StateHierarchy, "state_hierarchy")
    ax, style = begin(ax)
    crossed = result.merge_rates > 0
    factor, unit = time_scale(result, result.merge_times[crossed].max(initial=0.0), ax)
    ax.set(xlabel="Bin", ylabel=f"Transition time ({unit})")
    if not crossed.any():
        return show_reason(ax, style, result.notes[0])
    times = result.merge_times * factor
    floor, ceiling = times[0] / 2, 3 * times[crossed].max()
    n_bins, order = len(result.bins), _leaf_order(result)
    heights = np.concatenate([np.full(n_bins, floor), np.where(crossed, times, ceiling)])
    places = np.argsort(order).astype(float).tolist()
    colors = _bin_colors(result)
    n_within = n_bins - result.n_states
    brackets = []
    for step, (left, right) in enumerate(result.merges):
        x, y = [places[left], places[right]], heights[[left, n_bins + step, right]]
        brackets.append([(x[0], y[0]), (x[0], y[1]), (x[1], y[1]), (x[1], y[2])])
        places.append(sum(x) / 2)
        colors.append(colors[left] if step < n_within else _GREY)
    styles = ["-" if is_crossed else ":" for is_crossed in crossed]
    ax.add_collection(LineCollection(brackets, colors=colors[n_bins:], linestyles=styles))
    ax.scatter(places[:n_bins], heights[:n_bins], s=16, c=colors[:n_bins], zorder=3, clip_on=False)
    if result.n_states > 1:
        level = np.sqrt(heights[n_bins + n_within - 1] * heights[n_bins + n_within])
        label = (
            f"Suggested cut: {result.n_states} {'states' if result.distinct else 'parts, no gap'}"
        )
        ax.axhline(level, color="0.2", linestyle="--", linewidth=0.8, label=label)
    if not crossed.all():
        ax.plot([], [], ":", color=_GREY, label="Never crossed")
    log_scale(ax, "y")
    ax.set(xlim=(-0.7, n_bins - 0.3), ylim=(floor, 2.5 * heights[-1]))
    named = order if n_bins <= _MOST_LABELS else order[:0]
    names = [str(label) for label in result.bins[named]]
    ax.set_xticks(range(len(named)), names, fontsize=8, rotation=90 * (len("".join(names)) > 50))
    return legend(ax, "upper center", ncols=2)


def rate_graph(result: StateHierarchy, ax: Axes | None = None) -> Axes:
    """Draw the bins on a circle, grouped by the suggested states, with the rates between them.

    The area of a bin shows its population. Faster transitions are darker and thicker. At most the
    2,000 fastest are drawn.

    Parameters
    ----------
    result : StateHierarchy
        From `state_hierarchy`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    expect(result, StateHierarchy, "state_hierarchy")
    ax, style = begin(ax)
    ax.set_axis_off()
    pairs = np.argwhere(np.triu(result.rates) > 0)
    if not len(pairs):
        return show_reason(ax, style, result.notes[0])
    pairs = pairs[np.argsort(result.rates[tuple(pairs.T)])[-_MOST_EDGES:]]
    times = 1 / result.rates[tuple(pairs.T)]
    factor, unit = time_scale(result, float(np.median(times)), ax)
    times *= factor
    scale = LogNorm(times.min() / 1.2, 2 * times.max())
    states, order = result.state_labels(result.bins), _leaf_order(result)
    # Each state is followed by an empty place on the circle.
    steps = np.cumsum(1 + (states[order] != np.roll(states[order], 1)))
    angles = (2 * np.pi * steps / steps[-1])[np.argsort(order)]
    points = np.column_stack([np.sin(angles), np.cos(angles)])
    widths = 0.3 + 2.2 * (1 - np.asarray(scale(times))) ** 2
    edges = LineCollection(
        list(points[pairs]), array=times, norm=scale, cmap="gray", linewidths=widths
    )
    ax.add_collection(edges)
    populations = result.counts / result.counts.sum()
    areas = 8 + 2000 * populations / max(1, 4 * populations.max())
    ax.scatter(
        points[:, 0], points[:, 1], s=areas, c=_bin_colors(result), edgecolors="white", zorder=3
    )
    if len(result.bins) <= _MOST_LABELS:
        for label, (x, y) in zip(result.bins, 1.19 * points, strict=True):
            ax.text(x, y, str(label), ha="center", va="center", fontsize=8)
    ax.set(xlim=(-2.3, 1.9), ylim=(-1.35, 1.35), aspect="equal")
    if result.n_states <= len(COLORS):
        for state in range(result.n_states):
            add_key(ax, f"State {state}", color=COLORS[state], marker="o", linestyle="")
        legend(ax, "center left", handletextpad=0.2)
    bar = ax.figure.colorbar(edges, cax=ax.inset_axes((0.9, 0.15, 0.025, 0.7)), format=PlainLog())
    bar.ax.yaxis.set_minor_formatter(PlainLog())
    bar.set_label(f"Transition time ({unit})")
    return ax


def sample_size(
    result: SampleSize, ax: Axes | None = None, *, label: str | None = None, color: Any = None
) -> Axes:
    """Draw the sample size against the number of segments.

    An estimate can be trusted where the curve is level and above the dotted line. A curve that
    runs parallel to the lines measures the number of segments, not the sampling.

    Parameters
    ----------
    result : SampleSize
        From `effective_sample_size`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, a new figure.
    label, color : str, optional
        A name and one colour for this result, to tell it from others on the same axes.

    Returns
    -------
    matplotlib.axes.Axes
    """
    expect(result, SampleSize, "effective_sample_size")
    ax, style = begin(ax, label, color)
    ax.set(xlabel="Number of segments", ylabel="Effective sample size")
    if np.isnan(result.ess.high):
        return show_reason(ax, style, result.notes[0])
    counts, (value, low, high) = result.scan_segments, result.scan_ess.T
    is_bound = np.isnan(value)
    is_first, own = not ax.has_data(), style.color()

    def key(text: str) -> str:
        return text if is_first else "_"

    if not is_bound.all():
        errors = [value - low, high - value]
        ax.errorbar(
            counts, value, errors, fmt="o-", color=own, label=style.label or "Size, 95% interval"
        )
    if is_bound.any():
        ax.plot(counts[is_bound], high[is_bound], "v", color=own, label=style.named("Upper bound"))
    reported = np.fmin(result.ess.value, result.ess.high)
    ring = key("Reported") if style.label else f"Reported ({result.verdict})"
    look: dict[str, Any] = {"ms": 13, "mfc": "none", "mew": 2, "color": style.color(1)}
    ax.plot(result.n_segments, reported, "o", label=ring, **look)
    if np.isfinite(result.ess_from_transitions):
        text = key("From transitions")
        ax.axhline(result.ess_from_transitions, ls="--", color=style.color(2), label=text)
    if not is_first:
        counts = np.union1d(counts, ax.get_xticks().astype(int))
    span = np.array([counts[0] / 1.4, counts[-1] * 1.4])
    wanted = key(f"{WANTED_PER_SEGMENT} samples a segment")
    ax.plot(span, WANTED_PER_SEGMENT * span, ":", color=_GREY, label=wanted)
    log_scale(ax, "xy")
    ax.autoscale(axis="y")
    ax.set_xlim(*span)
    bottom = min(ax.get_ylim()[0], FLOOR_PER_SEGMENT * span[0] / 2)
    floor = FLOOR_PER_SEGMENT * span
    ax.fill_between(span, bottom, floor, color="0.9", zorder=0, label=key("Too short to tell"))
    ax.set_ylim(bottom=bottom)
    ax.set_xticks(counts, map(str, counts))
    ax.xaxis.set_minor_formatter(NullFormatter())
    return legend(ax, "above", ncols=3)


def _leaf_order(result: StateHierarchy) -> NDArray[np.intp]:
    """Order the bins so that those of every node are neighbours."""
    orders = [[index] for index in range(len(result.bins))]
    for left, right in result.merges:
        orders.append(orders[left] + orders[right])
    return np.array(orders[-1])


def _bin_colors(result: StateHierarchy) -> list[str]:
    return [COLORS[state % len(COLORS)] for state in result.state_labels(result.bins)]
