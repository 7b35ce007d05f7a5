import numpy as np
import pytest
from matplotlib.figure import Figure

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


def test_a_scan_is_drawn_in_a_readable_unit_over_the_direct_band(labels, ax):
    scan = history_scan(labels, 0, 7, methods="markov+color", dt=100.0, time_unit="ps")
    plot.history_scan(scan, ax, direction="ba")
    assert ax.get_ylabel().endswith("(ns)")
    (line,) = ax.lines
    expected = [estimate.value / 1000 for estimate in scan.ba["markov+color"]]
    np.testing.assert_allclose(line.get_xydata(), np.c_[scan.histories / 10, expected])
    assert len(ax.patches) == 1


@pytest.mark.parametrize(("draw", "estimate"), FIGURES)
def test_insufficient_results_show_the_reason(draw, estimate, ax):
    draw(estimate([0, 1] * 20, 0, 7), ax)
    assert "No frame is in B" in ax.texts[0].get_text()


def test_the_wrong_kind_of_result_is_named(labels):
    with pytest.raises(TypeError, match="lag_scan"):
        plot.lag_scan(mfpt(labels, 0, 7))
