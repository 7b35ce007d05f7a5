"""What holds for every figure."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from matplotlib.colors import to_hex, to_rgba_array
from matplotlib.figure import Figure

import mdakit_pointproc as pp
from mdakit_pointproc.core.units import showing_in
from mdakit_pointproc.plot.axes import log_scale

SAVED = Path(__file__).parents[1] / "storage" / "version_2"
#: Two of these on one pair of axes could not be read.
SINGLE = {"dendrogram", "network", "rate_graph", "timeline"}
OVERLAID = sorted(set(pp.plot.__all__) - SINGLE)


def examples():
    """Return a result to draw for each figure."""
    saved = {path.stem: pp.load(path) for path in sorted(SAVED.glob("*.npz"))}
    subjects = {}
    for result in saved.values():
        for drawing in result.figures(True) if hasattr(result, "figures") else ():
            subjects.setdefault(drawing.function.split(".")[1], drawing.subject)
    rates = pp.compare_estimators(pp.datasets.double_well(30_000).signal, dt="20ps")
    return subjects | {
        "committor": saved["passage"].passage,
        "rate_graph": saved["states"].hierarchy,
        "sequence": saved["pooled"],
        "estimator_comparison": rates,
        "partial_densities": rates.rates,
        "rate_scan": rates.rates,
    }


@pytest.fixture(scope="module")
def subjects():
    return examples()


def colors(artists):
    found = set()
    for artist in artists:
        for getter in ("get_color", "get_facecolor", "get_edgecolor"):
            if hasattr(artist, getter):
                found |= {to_hex(c) for c in to_rgba_array(getattr(artist, getter)()) if c[3]}
    return found


def marks(ax):
    return {*ax.lines, *ax.collections, *ax.patches}


@pytest.mark.slow
@pytest.mark.parametrize("name", OVERLAID)
def test_conditions_overlay(name, subjects):
    draw, result, ax = getattr(pp.plot, name), subjects[name], Figure().subplots()
    with showing_in("fs"):
        assert draw(result, ax) is ax
    first, labels, extent = marks(ax), (ax.get_xlabel(), ax.get_ylabel()), ax.dataLim.frozen()
    assert first

    with showing_in("s"):
        draw(result, ax, label=r"_wild $\oops$")
    assert colors(marks(ax) - first) - colors(first)
    assert (ax.get_xlabel(), ax.get_ylabel()) == labels
    np.testing.assert_allclose(ax.dataLim.x1, extent.x1, rtol=0.5)

    second = marks(ax)
    draw(result, ax, label=310, color=(0.2, 0.4, 0.6))
    assert "#336699" in colors(marks(ax) - second)
    legend = " ".join(text.get_text() for text in ax.get_legend().get_texts())
    assert r"_wild \$\oops\$" in legend
    assert "310" in legend
    ax.get_legend().get_window_extent()  # Lays out the text, which fails if it is mathematics.


def test_overlaid_ratios_keep_the_row_of_their_name(subjects):
    one = subjects["ratios"]
    other = replace(one, ratios=dict(reversed(one.ratios.items())))
    ax = pp.plot.ratios(other, pp.plot.ratios(one, Figure().subplots()))
    names = [label.get_text() for label in ax.get_yticklabels()]
    points = [line.get_xydata()[0] for line in ax.lines if line.get_marker() == "o"]
    assert len(points) > 2
    assert all(one.ratios[names[round(row)]].value == ratio for ratio, row in points)


def test_panels_that_share_an_axis_share_its_unit_until_they_are_cleared():
    upper, lower = Figure().subplots(2, sharex=True)
    fast, slow = (pp.residence_stats(np.arange(90) // 9, dt=dt) for dt in ("1ps", "1ns"))
    pp.plot.correlation_functions(fast, upper)
    pp.plot.correlation_functions(slow, lower)
    assert (lower.get_xlabel(), lower.lines[0].get_xdata()[0]) == ("Time (ps)", 1000)
    ax = pp.plot.correlation_functions(fast, Figure().subplots())
    ax.clear()
    assert pp.plot.correlation_functions(slow, ax).get_xlabel() == "Time (ns)"


@pytest.mark.parametrize("name", ["history_scan", "lag_scan"])
def test_an_empty_condition_leaves_the_other_as_it_was(name, subjects):
    draw = getattr(pp.plot, name)
    ax = draw(subjects[name], Figure().subplots())
    before = ax.get_xscale(), ax.axis()
    draw(getattr(pp, name)([0, 1] * 20, 0, 7, dt="1ps"), ax, label="mutant")
    assert (ax.get_xscale(), ax.axis()) == before
    assert ax.texts[0].get_text().startswith("mutant: No frame is in B")


@pytest.mark.parametrize(
    ("limits", "expected"),
    [
        ((35, 70), {"40", "50", "60", "70"}),
        ((0.3, 30), {"0.5", "1", "2", "5", "10", "20"}),
        ((0.5, 2000), {"1", "10", "100", "1000"}),
        ((1.5e8, 1.5e9), {r"$2\times10^{8}$", r"$5\times10^{8}$", "$10^{9}$"}),
    ],
)
def test_logarithmic_axes_have_plain_numbers(limits, expected):
    ax = Figure().subplots()
    log_scale(ax, "x")
    ax.set_xlim(limits)
    ticks = ax.get_xticklabels(which="both")
    shown = {t.get_text() for t in ticks if limits[0] <= t.get_position()[0] <= limits[1]}
    assert shown - {""} == expected
