import numpy as np
import pytest
from matplotlib.figure import Figure

from mdakit_pointproc.datasets.wells import double_well
from mdakit_pointproc.estimators.spectral import compare_estimators, rank_coordinates
from mdakit_pointproc.plot import spectral as plot


@pytest.fixture(scope="module")
def comparison():
    return compare_estimators(double_well(100_000).signal, dt=20.0, time_unit="ps")


def draw(figure, result):
    ax = Figure().subplots()
    assert figure(result, ax) is ax
    ax.figure.draw_without_rendering()
    return ax


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_partial_densities(comparison):
    ax = draw(plot.partial_densities, comparison.rates)
    np.testing.assert_array_equal(ax.patches[0].get_data().values, comparison.rates.density_a)
    assert legend(ax)[0] == f"A ({comparison.rates.pi_a.value:.1%})"


def test_rate_scan_converts_both_axes(comparison):
    rates = comparison.rates
    ax = draw(plot.rate_scan, rates)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Lag (ns)", "Relaxation rate (1/ns)")
    np.testing.assert_allclose(
        ax.lines[0].get_data(), [rates.scan_lags / 50, rates.scan_kappa * 1e3]
    )
    assert {"plateau", "chosen"} <= set(legend(ax))


def test_estimator_comparison(comparison):
    ax = draw(plot.estimator_comparison, comparison)
    assert legend(ax) == list(comparison.estimates)
    np.testing.assert_allclose(ax.lines[-1].get_ydata(), comparison.scans["spectral"] * 1e3)


def test_names_in_the_ranking_stay_literal():
    slow, fast = double_well(50_000).positions.T
    ranking = rank_coordinates({"fast": fast, r"$\nonsense$": slow})
    ax = draw(plot.coordinate_ranking, ranking)
    assert [label.get_text() for label in ax.get_yticklabels()] == [r"\$\nonsense\$", "fast"]
    assert list(ax.lines[0].get_xdata()) == [ranking.quality[r"$\nonsense$"].value]


def test_insufficient_results_show_the_reason():
    flat = compare_estimators(np.zeros(100))
    for figure, result in [
        (plot.partial_densities, flat.rates),
        (plot.rate_scan, flat.rates),
        (plot.estimator_comparison, flat),
        (plot.coordinate_ranking, rank_coordinates({"flat": np.zeros(100)})),
    ]:
        assert "constant" in draw(figure, result).texts[0].get_text()


def test_another_result_is_refused(comparison):
    with pytest.raises(TypeError, match="spectral_rates"):
        plot.rate_scan(comparison)


def test_two_conditions_overlay_in_one_unit(comparison):
    other = compare_estimators(double_well(30_000, seed=1).signal, dt=0.1, time_unit="ps")
    for figure, part in [
        (plot.partial_densities, lambda result: result.rates),
        (plot.estimator_comparison, lambda result: result),
        (plot.rate_scan, lambda result: result.rates),
    ]:
        ax = Figure().subplots()
        figure(part(comparison), ax, label="wild type")
        figure(part(other), ax, label="mutant", color="red")
        names = {text.split(":")[0] for text in legend(ax)}
        assert names - set(comparison.estimates) == {"wild type", "mutant"}
    (line,) = (line for line in ax.lines if line.get_label() == "mutant")
    assert (line.get_color(), ax.get_xlabel()) == ("red", "Lag (ns)")
    np.testing.assert_allclose(line.get_ydata(), other.rates.scan_kappa * 1e3)


def test_overlaid_rankings_share_their_rows():
    slow, fast = double_well(30_000).positions.T
    ax = Figure().subplots()
    plot.coordinate_ranking(rank_coordinates({"a": slow, "b": slow + fast}), ax, label="one")
    plot.coordinate_ranking(rank_coordinates({"b": slow, "c": slow + fast}), ax, label="two")
    assert [label.get_text() for label in ax.get_yticklabels()] == ["a", "b", "c"]
    assert np.rint(ax.containers[1].lines[0].get_ydata()).tolist() == [1, 2]
    assert legend(ax) == ["one", "two"]
