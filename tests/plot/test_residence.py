from types import SimpleNamespace

import numpy as np
import pytest
from matplotlib.figure import Figure

from mdakit_pointproc.analysis.residence import SiteResidence
from mdakit_pointproc.datasets.visits import exchanging_site
from mdakit_pointproc.estimators.residence import decompose, residence_stats, tolerance_scan
from mdakit_pointproc.plot import residence as plot

PICOSECONDS = {"dt": 250, "time_unit": "ps"}
FIGURES = {
    plot.correlation_functions: residence_stats,
    plot.visits: residence_stats,
    plot.components: lambda data, **options: decompose(residence_stats(data, **options)),
    plot.tolerance_scan: tolerance_scan,
    plot.sites: lambda data, **options: {"W1": residence_stats(data, **options)},
}


def draw(figure, result, **options):
    ax = Figure().subplots()
    assert figure(result, ax, **options) is ax
    ax.figure.draw_without_rendering()
    return ax


@pytest.mark.parametrize("figure", FIGURES)
def test_figures_have_data_and_a_readable_unit(figure):
    ax = draw(figure, FIGURES[figure](exchanging_site(10_000).occupancy, **PICOSECONDS))
    assert ax.lines
    assert "(ns)" in ax.get_xlabel() + ax.get_ylabel()


@pytest.mark.parametrize("figure", FIGURES)
@pytest.mark.parametrize("occupancy", [[-1] * 9, [3] * 9, [1, 2, 3], [1, 2, 2, 3]])
def test_too_little_data_gives_the_reason_or_what_there_is(figure, occupancy):
    ax = draw(figure, FIGURES[figure](occupancy))
    assert ax.texts or ax.lines


@pytest.mark.parametrize("figure", FIGURES)
def test_another_kind_of_result_is_refused(figure):
    with pytest.raises(TypeError, match="This figure shows"):
        figure([1, 2, 3])


def test_curves_are_drawn_at_their_values():
    stats = residence_stats(exchanging_site(300, n_runs=30).occupancy, **PICOSECONDS)
    residence, survival, limit = draw(plot.correlation_functions, stats).lines
    np.testing.assert_allclose(survival.get_xydata().T, [stats.time[1:] / 1000, stats.q_s[1:]])
    assert limit.get_ydata()[100] > residence.get_ydata()[100]


def test_sites_are_ranked_cut_and_named_literally():
    stats = {f"site {n}": residence_stats(np.arange(300) // n) for n in range(1, 100)}
    stats[r"$\oops$"] = residence_stats([7] * 300)
    ax = draw(plot.sites, SimpleNamespace(stats=stats), top=5)
    names = [label.get_text() for label in ax.get_yticklabels()]
    assert (len(names), names[0]) == (5, r"\$\oops\$")
    assert "5 longest-lived of 100" in ax.get_title()
    assert any("Lower bound" in text.get_text() for text in ax.get_legend().get_texts())


def test_sites_in_different_units_are_refused():
    with pytest.raises(ValueError, match="different time units"):
        plot.sites({"a": residence_stats([1]), "b": residence_stats([1], **PICOSECONDS)})


@pytest.mark.parametrize("figure", FIGURES)
def test_two_conditions_overlay_in_one_unit(figure):
    occupancy = exchanging_site(5000).occupancy
    ax = draw(figure, FIGURES[figure](occupancy, **PICOSECONDS), label="$wild", color="green")
    count = len(ax.lines)
    figure(FIGURES[figure](occupancy, dt=0.25, time_unit="ns"), ax, label="mutant")
    first, second = ax.lines[0], ax.lines[count]
    axis = 0 if figure is plot.sites else slice(None)
    np.testing.assert_allclose(first.get_xydata()[:, axis], second.get_xydata()[:, axis])
    assert first.get_color() == "green" != second.get_color()
    legend = " ".join(text.get_text() for text in ax.get_legend().get_texts())
    assert r"\$wild" in legend
    assert "mutant" in legend


def test_the_timeline_changes_colour_with_the_guest():
    results = SiteResidence.from_series(np.repeat([4, -1, 9, 4], 5), vacancies="end")
    (image,) = draw(plot.timeline, results).images
    first, vacant, second, again = map(tuple, image.get_array()[0, ::5])
    assert first == again
    assert len({first, vacant, second}) == 3
    assert "one residue" in draw(plot.sequence, results).texts[0].get_text()
