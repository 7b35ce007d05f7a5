import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mdakit_pointproc.core.units import TimeStep
from mdakit_pointproc.datasets.visits import exchanging_site
from mdakit_pointproc.estimators.residence import residence_stats, returns, total_survival
from mdakit_pointproc.estimators.residence.occupancy import as_stays
from mdakit_pointproc.estimators.residence.options import Options
from mdakit_pointproc.estimators.residence.visits import find_visits
from tests.estimators.residence import naive


@given(naive.occupancies(), st.sampled_from(["skip", "end"]), st.none() | st.integers(0, 50))
def test_curves_equal_the_naive_twin(runs, vacancies, max_lag):
    result = total_survival(runs, n_guests=9, vacancies=vacancies, max_lag=max_lag)
    if any((run >= 0).any() for run in runs):
        expected = naive.total_curves(runs, vacancies, result.max_lag)
        np.testing.assert_array_equal([result.q_ts, result.q_tr], expected)
    else:
        assert result.verdict == "insufficient"


@pytest.mark.parametrize("pairs_per_frame", [0, 10**6])
def test_pairs_and_transforms_both_equal_the_twin(monkeypatch, pairs_per_frame):
    monkeypatch.setattr(returns, "_PAIRS_PER_FRAME", pairs_per_frame)
    monkeypatch.setattr(returns, "_PAIRS_AT_ONCE", 500)
    runs = list(np.random.default_rng(0).integers(-1, 2, (2, 400)))
    result = total_survival(runs, n_guests=2, vacancies="end", max_lag=150)
    np.testing.assert_array_equal([result.q_ts, result.q_tr], naive.total_curves(runs, "end", 150))


@given(naive.occupancies(), st.integers(0, 50))
def test_the_shares_of_the_visits_add_up_to_the_counts(runs, max_lag):
    visits, census = find_visits(as_stays(runs, -1), Options(TimeStep(), "end"))
    if census.guest_frames:
        counter = returns.Returns(visits, max_lag)
        after_frames, after_arrival = counter.totals()
        shares = [after_frames.sum(), after_arrival[~counter.visits.cut_start].sum()]
        assert shares == [count.sum() for count in counter.counts()]


def test_mean_times_are_eq_18():
    site = exchanging_site(5000, means=10, n_guests=4)
    result = total_survival(site.occupancy, n_guests=4, dt=0.5, max_lag=60)
    assert result.tau_ts.value == pytest.approx(0.5 / 3 * (4 * result.q_ts - 1).sum())
    assert result.tau_tr.value == pytest.approx(0.5 / 3 * (4 * result.q_tr - 1).sum())
    assert result.time[-1] == 30


@pytest.mark.parametrize("n_guests", [2, 5, 1000])
def test_random_replacement_has_its_exact_mean_time(n_guests):
    site = exchanging_site(200_000, means=20, n_guests=n_guests)
    result = total_survival(site.occupancy, n_guests=n_guests)
    exact = 20 * (n_guests - 1) / n_guests
    assert result.verdict == "ok"
    for mean in (result.tau_ts, result.tau_tr):
        assert mean.low < exact < mean.high < 1.4 * exact


def test_flicker_shortens_the_survival_time_but_hardly_the_total_one():
    occupancy = exchanging_site(300_000, means=200).occupancy
    occupancy[np.random.default_rng(1).random(len(occupancy)) < 0.05] = -1
    assert residence_stats(occupancy, vacancies="end").tau_s.value < 20
    total = total_survival(occupancy, n_guests=1000, vacancies="end")
    assert total.tau_ts.low < 0.95 * 200 < total.tau_ts.high


def test_a_curve_that_has_not_decayed_is_not_ok():
    result = total_survival(exchanging_site().occupancy, n_guests=1000, max_lag=150)
    assert result.verdict == "uncertain"
    assert "max_lag" in result.notes[0]


def test_a_weak_slow_tail_beyond_max_lag_is_not_ok():
    # One visit in ten is by a neighbour, who changes every 200 visits.
    rng = np.random.default_rng(0)
    n_visits = 60_000
    neighbour = rng.integers(200, size=n_visits)[np.cumsum(rng.random(n_visits) < 1 / 200)]
    guests = np.where(rng.random(n_visits) < 0.1, neighbour, rng.integers(200, size=n_visits))
    occupancy = np.repeat(guests, rng.geometric(0.2, n_visits))
    exact = 5 + 0.1**2 * (1000 - 5)
    result = total_survival(occupancy, n_guests=200, max_lag=50)
    assert result.tau_ts.value < 0.4 * exact < exact < result.tau_ts.high
    assert result.verdict == "uncertain"
    assert "max_lag cuts off" in result.notes[0]
    assert total_survival(occupancy, n_guests=200, max_lag=6000).verdict == "ok"


def test_a_max_lag_that_holds_the_decay_is_ok():
    for seed in range(5):
        occupancy = exchanging_site(100_000, means=20, seed=seed).occupancy
        assert total_survival(occupancy, n_guests=1000, max_lag=120).verdict == "ok"


@pytest.mark.parametrize("occupancy", [[3], [3] * 50, [-1] * 50, [3, -1, 3, 3]])
@pytest.mark.parametrize("n_guests", [1, 100])
def test_no_exchange_gives_no_mean_time(occupancy, n_guests):
    result = total_survival(occupancy, n_guests=n_guests, max_lag=10**15)
    assert result.verdict == "insufficient"
    assert np.isnan([result.tau_ts.value, result.tau_tr.value]).all()
    assert "n/a" in str(result)


def test_fewer_guests_than_seen_are_refused():
    with pytest.raises(ValueError, match="n_guests is 2, but 3 guests"):
        total_survival([1, 2, 3], n_guests=2)
