import numpy as np
import pytest
from matplotlib.figure import Figure

from mdakit_pointproc import PhysicalStates
from mdakit_pointproc.datasets.populations import metastable_bins
from mdakit_pointproc.estimators.states import effective_sample_size, state_hierarchy
from mdakit_pointproc.plot.states import (
    coordinate_trace,
    dendrogram,
    rate_graph,
    sample_size,
    state_trace,
)

LABELS = metastable_bins(30_000).labels


def drawn(plot, result):
    ax = Figure().subplots()
    assert plot(result, ax) is ax
    ax.figure.draw_without_rendering()
    return ax


def test_dendrogram_shows_each_merge_in_a_readable_unit():
    tree = state_hierarchy(LABELS, dt=100.0, time_unit="ps")
    ax = drawn(dendrogram, tree)
    assert ax.get_ylabel() == "Transition time (ns)"
    heights = [bracket[1, 1] for bracket in ax.collections[0].get_segments()]
    np.testing.assert_allclose(heights, tree.merge_times / 1000)
    states = [int(label.get_text()) // 5 for label in ax.get_xticklabels()]
    assert np.count_nonzero(np.diff(states)) == 2


def test_rate_graph_shows_each_crossed_pair():
    tree = state_hierarchy([[0, 1, 2] * 9, [7, 8] * 9])
    edges, nodes = drawn(rate_graph, tree).collections
    assert (len(edges.get_segments()), len(nodes.get_offsets())) == (4, 5)
    legend = drawn(dendrogram, tree).get_legend()
    assert "Never crossed" in [text.get_text() for text in legend.get_texts()]


@pytest.mark.parametrize("labels", [LABELS // 5, [0] * 500 + [1] * 500])
def test_sample_size_marks_what_is_reported(labels):
    result = effective_sample_size(labels)
    (ring,) = (line for line in drawn(sample_size, result).lines if "Reported" in line.get_label())
    expected = [result.n_segments, np.fmin(result.ess.value, result.ess.high)]
    assert ring.get_xydata().tolist() == [expected]


@pytest.mark.parametrize(
    ("plot", "function"),
    [
        (dendrogram, state_hierarchy),
        (rate_graph, state_hierarchy),
        (sample_size, effective_sample_size),
    ],
)
def test_nothing_to_draw_gives_the_reason(plot, function):
    result = function([3] * 20)
    assert drawn(plot, result).texts[0].get_text().split() == result.notes[0].split()
    with pytest.raises(TypeError, match=function.__name__):
        plot(LABELS)


def test_traces_show_the_populations_and_the_mean_of_two_conditions():
    values = LABELS // 5 + np.random.default_rng(0).normal(0, 0.1, len(LABELS))
    first, second = (PhysicalStates.from_series(values, dt=dt) for dt in ("1ps", "1ns"))
    bands = drawn(state_trace, first).collections
    for band, population in zip(bands, first.states.populations.values(), strict=True):
        x, y = band.get_paths()[0].vertices.T
        area = abs(x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2
        assert area / (0.9 * 30) == pytest.approx(population.value)
    ax = coordinate_trace(first, Figure().subplots(), label="a", color="red")
    coordinate_trace(second, ax, label="b", color="blue")
    assert ax.lines[0].get_ydata()[0] == pytest.approx(values.mean())
    assert (ax.get_xlabel(), ax.get_xlim()[1]) == ("Time (ns)", pytest.approx(30_000, rel=0.01))
    assert [text.get_text()[:2] for text in ax.get_legend().get_texts()] == ["a:", "b:"]
