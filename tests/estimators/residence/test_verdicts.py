"""Each number's own verdict, the default for vacancies, and the effect of the frame spacing."""

import math

import numpy as np
import pytest
from hypothesis import given

from mdakit_pointproc.core.units import TimeStep
from mdakit_pointproc.datasets.visits import exchanging_site
from mdakit_pointproc.estimators.residence import decompose, residence_stats
from mdakit_pointproc.estimators.residence.occupancy import as_stays
from mdakit_pointproc.estimators.residence.options import Options
from mdakit_pointproc.estimators.residence.visits import find_visits, thinned_lengths
from tests.estimators.residence import naive
from tests.validation.battery import harness
from tests.validation.battery import residence as battery


def ligands(count, bound=50, free=50, n_bindings=200):
    random = np.random.default_rng(0)
    lengths = random.geometric([1 / free, 1 / bound], (n_bindings, 2))
    guests = np.column_stack([np.full(n_bindings, -1), random.integers(count, size=n_bindings)])
    return np.repeat(guests.ravel(), lengths.ravel())


@pytest.mark.parametrize(("count", "free"), [(1, 50), (1, 2), (3, 50), (30, 500)])
def test_ligands_that_rebind_are_seen_to_leave(count, free):
    stats = residence_stats(occupancy := ligands(count, free=free))
    assert (stats.vacancies, stats.n_exchanges) == ("end", 199)
    assert stats.lifetime.value == pytest.approx(((occupancy >= 0).sum() - 1) / 199)
    assert 'vacancies="end"' in str(stats)


def test_a_solvent_that_flickers_keeps_its_visits():
    occupancy = exchanging_site().occupancy
    occupancy[np.random.default_rng(0).random(len(occupancy)) < 0.03] = -1
    occupancy[500:520] = -1
    assert residence_stats(occupancy).vacancies == "skip"


@pytest.mark.parametrize("count", [1, 2])
def test_skipping_gives_no_bound_that_long_vacancies_contradict(count):
    stats = residence_stats(ligands(count, free=200), vacancies="skip")
    assert stats.verdicts["lifetime"] != "ok"
    assert 35 < stats.lifetime.low < 55


def test_short_replicas_give_a_good_lifetime_and_weak_means():
    stats = residence_stats(exchanging_site(500, means=50, n_runs=100).occupancy)
    assert stats.verdicts == {"tau_r": "uncertain", "tau_s": "uncertain", "lifetime": "ok"}
    assert "uncertain for tau_r and tau_s; ok for lifetime" in str(stats)
    assert "lifetime" in stats.answer()


def test_an_unresolved_tail_leaves_tau_s_open_above():
    stats = battery.counted(battery.POWER, 3000, 0)
    assert stats.verdicts == {"tau_r": "ok", "tau_s": "uncertain", "lifetime": "ok"}
    assert stats.tau_s.high == math.inf
    assert decompose(stats).verdicts == {"slowest": "uncertain"}


def test_the_slowest_component_has_an_interval():
    site = exchanging_site(300_000, means=(10, 300), weights=(0.9, 0.1))
    fit = decompose(residence_stats(site.occupancy))
    assert fit.slowest.value == pytest.approx(site.times[1], abs=3 * fit.slowest.stderr)
    assert fit.slowest.low < fit.times.max() < fit.slowest.high < 1.3 * fit.slowest.low


@given(naive.occupancies())
def test_thinning_visits_equals_thinning_frames(runs):
    # A guest in the last frame of the thinned run is censored there, so the run ends empty.
    run = max(runs, key=len)
    run = np.vstack([run, np.full((2, run.shape[1]), -1)])
    visits, _ = find_visits(as_stays(run, -1), Options(TimeStep(), "end"))
    expected = 2 * residence_stats(run[::2], vacancies="end").visits
    assert sorted(thinned_lengths(visits)[0]) == sorted(expected)


def test_the_effect_of_the_frame_spacing_is_told_with_its_size():
    occupancy = exchanging_site(600_000, means=(3, 300), weights=(0.9, 0.1)).occupancy
    fine, coarse = residence_stats(occupancy), residence_stats(occupancy[::2], dt=2)
    (note,) = (note for note in fine.notes if "frame spacing" in note)
    assert f"tau_r grows by {coarse.tau_r.value / fine.tau_r.value - 1:.0%}" in note
    assert "tau_s stays" in note


@pytest.mark.slow
@pytest.mark.parametrize(
    "process",
    [p for p in battery.PROCESSES if p.family in ("power law", "lipid", "short runs", "rebinding")],
    ids=lambda process: process.name,
)
def test_ok_is_seldom_wrong(process):
    for number, score in harness.measure(process, range(100)).items():
        # The target, plus two standard errors of so few trials.
        assert score["wrong"] <= harness.MOST_OK_BUT_WRONG + 0.045, number
        assert score["ok"] >= harness.LEAST_OK or not score["suffices"], number
