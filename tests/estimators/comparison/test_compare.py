import math

import MDAnalysis as mda
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import mdakit_pointproc as pp
from mdakit_pointproc.estimators.comparison.intervals import p_value, ratio
from tests.validation.comparison import many_sites, visits

SIZES = st.floats(0.01, 3)


@st.composite
def estimates(draw):
    value = draw(st.floats(1e-3, 1e3))
    return pp.Estimate(value, 0, value * math.exp(-draw(SIZES)), value * math.exp(draw(SIZES)))


def stays(count, mean, **options):
    """Visits at the quantiles of their distribution, so that chance plays no part."""
    lengths = stats.geom.ppf((np.arange(count) + 0.5) / count, 1 / mean).astype(int)
    shuffled = np.random.default_rng(0).permutation(lengths)
    return pp.residence_stats(np.repeat(np.arange(count), shuffled), **options)


@given(estimates(), estimates())
def test_a_ratio_turns_over_and_differs_when_its_interval_leaves_out_one(a, b):
    forth, back = ratio(a, b), 1 / ratio(b, a)
    assert (forth.low, forth.value, forth.high) == pytest.approx((back.low, back.value, back.high))
    if min(abs(forth.low - 1), abs(forth.high - 1)) > 1e-9:
        assert (p_value(forth, True) < 0.05) == (not forth.low < 1 < forth.high)


def test_the_ratio_of_two_rates_has_the_exact_interval_of_the_f_distribution():
    a, b = (pp.escape_times(stats.expon.ppf((np.arange(n) + 0.5) / n)) for n in (10, 40))
    found = pp.compare(a, b).ratios["mean"]
    exact = found.value / stats.f.ppf([0.975, 0.025], 80, 20)
    assert [found.low, found.high] == pytest.approx(exact, rel=0.03)


@pytest.mark.parametrize(
    ("count", "mean", "said"),
    [(400, 40, "differs"), (400, 20, "agrees within"), (12, 20, "cannot tell")],
)
def test_three_conclusions(count, mean, said):
    found = pp.compare(stays(400, 20), stays(count, mean))
    assert found.conclusions["lifetime"].startswith(said)
    assert found.ratios["lifetime"].low < mean / 20 < found.ratios["lifetime"].high


def test_a_bound_gives_a_bound_and_two_bounds_nothing():
    never = pp.residence_stats(np.zeros(3000))
    found = pp.compare(stays(100, 20), never)
    assert math.isnan(found.ratios["lifetime"].value)
    assert 30 < found.ratios["lifetime"].low < 50
    assert found.conclusions["lifetime"] == "differs"
    assert pp.compare(never, never).conclusions["lifetime"] == "cannot tell"


def test_units_are_converted_and_unequal_settings_noticed():
    a = stays(300, 20, dt="1ns")
    same = pp.compare(a, stays(300, 20, dt="1000ps"))
    assert (same.ratios["tau_r"].value, same.verdict) == (pytest.approx(1), "ok")
    notes = " ".join(pp.compare(a, stays(300, 20, dt="2ns", tolerance=1)).notes)
    assert "frame spacing is 1 ns in a, but 2 ns in b" in notes
    assert "option tolerance is 0" in notes
    with pytest.raises(ValueError, match="cannot be set beside"):
        pp.compare(a, stays(300, 20))
    with pytest.raises(TypeError, match="of one kind"):
        pp.compare(a, pp.escape_times([1, 2]))


def test_of_many_sites_the_changed_ones_are_found():
    found = many_sites(np.random.default_rng(0), 10)
    assert len(set(map(int, found.changed)) ^ set(range(10))) <= 2
    assert len(str(found).splitlines()) <= 40
    assert found.sites["0"].ratios["lifetime"] == found.ratios["0"]


def test_analyses_are_matched_by_site_and_their_cutoffs_checked(ion, tmp_path):
    a, b = (
        pp.SiteResidence(ion, pp.sites_per_atom("name NA CL", cutoff=c)).run() for c in (3.2, 3.8)
    )
    found = pp.compare(a, b)
    assert (found.sites.keys(), found.verdict) == (a.results.stats.keys(), "uncertain")
    assert "cutoff=3.2" in " ".join(found.notes)
    pp.report(found, tmp_path / "report.html")


def test_halves_of_one_run_agree_in_every_analysis():
    butane, angle = mda.Universe(*pp.datasets.butane()), pp.Dihedral("name C1 C2 C3 C4")
    for analysis in (
        pp.FirstPassage(butane, angle, a=(150, -150), b=(45, 85)),
        pp.TwoStateRate(butane, pp.Distance("name C1", "name C4")),
        pp.PhysicalStates(butane),
    ):
        halves = [analysis.run(start, start + 12_000).results for start in (0, 12_000)]
        assert min(pp.compare(*halves).p_values.values()) > 0.01


@pytest.mark.parametrize(("means", "scattered"), [((20, 20, 20), False), ((20, 20, 45), True)])
def test_each_replica_equals_its_own_analysis(means, scattered):
    random = np.random.default_rng(0)
    runs = [visits(random, 150, mean) for mean in means]
    spread = pp.SiteResidence.from_series(runs, dt="1ps").by_replica()
    assert spread.values["tau_r"] == tuple(pp.residence_stats(run).tau_r for run in runs)
    assert (bool(spread.scattered), spread.verdict != "ok") == (scattered, scattered)


def test_every_analysis_shows_its_replicas(make, ion_files, tmp_path):
    twice = mda.Universe(ion_files[0], [ion_files[1]] * 2)
    results = make(twice, replicas=True).run().results
    spread = results.by_replica()
    assert all(first == second for first, second in spread.values.values())
    assert not spread.scattered
    pp.report(spread, tmp_path / "report.html")
