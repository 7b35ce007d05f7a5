import numpy as np
import pytest
from matplotlib.figure import Figure

from mdakit_pointproc.analysis.passage import FirstPassage
from mdakit_pointproc.datasets.chains import binned_chain
from mdakit_pointproc.estimators.passage import history_scan, lag_scan, mfpt
from mdakit_pointproc.plot import passage as plot

FIGURES = [
    (plot.history_scan, history_scan),
    (plot.lag_scan, lag_scan),
    (plot.passage_times, mfpt),
    (plot.committor, mfpt),
]


@pytest.fixture(scope="module")
def labels():
    return binned_chain(30_000, barrier=1.0).labels


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.mark.parametrize(("draw", "estimate"), FIGURES)
def test_figures_are_labelled(draw, estimate, labels, ax):
    assert draw(estimate(labels, 0, 7), ax) is ax
    ax.figure.draw_without_rendering()
    assert ax.lines
    assert all([ax.get_xlabel(), ax.get_ylabel(), ax.get_legend()])


def test_a_scan_is_drawn_in_a_readable_unit_with_the_direct_mean(labels, ax):
    scan = history_scan(labels, 0, 7, methods="markov+color", dt=100.0, time_unit="ps")
    plot.history_scan(scan, ax, direction="ba")
    assert ax.get_ylabel().endswith("(ns)")
    line, level = (line for line in ax.lines if len(line.get_xdata()))
    expected = [estimate.value / 1000 for estimate in scan.ba["markov+color"]]
    np.testing.assert_allclose(line.get_xydata(), np.c_[scan.histories / 10, expected])
    assert level.get_ydata()[0] == pytest.approx(scan.direct_ba.value / 1000)
    assert len(ax.collections) == 1


@pytest.mark.parametrize(("draw", "estimate"), FIGURES)
def test_two_conditions_share_one_axis(draw, estimate, labels, ax):
    for name, color in (("1ps", "C2"), ("1ns", "C3")):
        draw(estimate(labels[:5000], 0, 7, dt=name), ax, label=name, color=color)
    legend = " ".join(text.get_text() for text in ax.get_legend().get_texts())
    assert all(name in legend for name in ("1ps: A", "1ns: A"))
    assert {"C2", "C3"} <= {line.get_color() for line in ax.lines}


def test_the_coordinate_is_drawn_with_a_range_that_wraps(ax):
    angle = np.random.default_rng(0).normal(0, 20, 9000).cumsum() % 360 - 180
    results = FirstPassage.from_series(angle, a=(150, -150), b=(45, 75), period=360)
    assert results.figures()[0].function == "passage.coordinate"
    plot.coordinate(results, ax)
    shaded = [patch.get_bbox().intervaly for patch in ax.patches]
    for value, count in ((-170, 1), (0, 0), (60, 1), (170, 1)):
        assert sum(low < value < high for low, high in shaded) == count
    assert ax.lines[0].get_ydata().max() == angle.max()
    assert len(ax.child_axes) == 1


@pytest.mark.parametrize(("draw", "estimate"), FIGURES)
def test_insufficient_results_show_the_reason(draw, estimate, ax):
    draw(estimate([0, 1] * 20, 0, 7), ax)
    assert "No frame is in B" in ax.texts[0].get_text()


def test_the_wrong_kind_of_result_is_named(labels):
    with pytest.raises(TypeError, match="lag_scan"):
        plot.lag_scan(mfpt(labels, 0, 7))
