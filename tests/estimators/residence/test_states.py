from collections import Counter, defaultdict

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mdakit_pointproc.datasets.visits import exchanging_site
from mdakit_pointproc.estimators.residence import (
    dwell_times,
    residence_by_state,
    residence_stats,
    vacancy_stats,
)
from mdakit_pointproc.estimators.residence.occupancy import as_stays
from tests.estimators.residence import naive

MODES = st.sampled_from(["skip", "end"])


def random_states(runs):
    """Labels that include unassigned frames; the first frame of each run is assigned."""
    random = np.random.default_rng(0)
    drawn = (random.choice([-1, 0, 3, 10**9], len(run)).repeat(2) for run in runs)
    return [np.append(3, more)[: len(run)] for run, more in zip(runs, drawn, strict=True)]


@given(naive.occupancies(), MODES, st.integers(0, 2))
def test_majority_equals_the_naive_twin(runs, vacancies, tolerance):
    states = random_states(runs)
    expected = defaultdict(list)
    for run, labels in zip(runs, states, strict=True):
        for frames, censored in naive.visits(run, vacancies, tolerance):
            votes = Counter(label for label in labels[frames] if label >= 0)
            if votes and not censored:
                expected[votes.most_common(1)[0][0]].append(len(frames))
    results = residence_by_state(runs, states, vacancies=vacancies, tolerance=tolerance)
    labels, guests = np.concatenate(states), (np.concatenate(runs) >= 0).sum(axis=1)
    assert results.keys() == set(labels) - {-1}
    for state, stats in results.items():
        assert stats.visits.tolist() == expected[state]
        assert stats.occupancy == pytest.approx(guests[labels == state].mean())
        assert stats.occupied_fraction == pytest.approx((guests[labels == state] > 0).mean())


@given(naive.occupancies(), MODES, st.integers(0, 2))
def test_concatenation_equals_the_frames_of_the_state(runs, vacancies, tolerance):
    states = random_states(runs)
    options = {"assign": "concatenate", "vacancies": vacancies, "tolerance": tolerance}
    for state, stats in residence_by_state(runs, states, **options).items():
        joined = [run[labels == state] for run, labels in zip(runs, states, strict=True)]
        assert stats.visits.tolist() == naive.complete_visits(joined, vacancies, tolerance)


def test_states_recover_their_own_mean_times():
    site = exchanging_site(50_000, means=(10, 100), mixing=0.1, n_runs=3)
    for occupancy in (site.occupancy, as_stays(site.occupancy, -1)):
        for states in (site.kind, np.asarray(site.kind), np.split(np.asarray(site.kind), 3)):
            results = residence_by_state(occupancy, states, dt=2)
            assert [r.tau_r.value for r in results.values()] == pytest.approx([20, 200], rel=0.07)
    assert [stats.disorder.kind for stats in results.values()] == ["poisson", "poisson"]


def test_states_stay_aligned_past_missing_frames():
    results = residence_by_state([1, np.nan, 2, 3, 3, 4, 5], [0, 0, 0, 1, 1, 0, 0])
    assert {state: stats.visits.tolist() for state, stats in results.items()} == {0: [1], 1: [2]}


@pytest.mark.parametrize(
    ("states", "options", "message"),
    [
        ([0, 0, 0], {}, "states has 3 frames, but occupancy has 5"),
        ([[0, 0], [0, 0, 0]], {}, "cut into runs differently"),
        ([-1] * 5, {}, "no assigned frame"),
        ([0] * 5, {"assign": "vote"}, "assign"),
    ],
)
def test_states_that_do_not_fit_are_refused(states, options, message):
    with pytest.raises(ValueError, match=message):
        residence_by_state([[1, 2, 3], [4, 5]], states, **options)


def test_dwells_end_at_runs_and_at_unassigned_frames():
    labels = [[0, 5, 5, 0, 0, 0, 10**9, 5, -1, 5, 0, 5], [], [5, 5, 0, np.nan]]
    dwells = dwell_times(labels)
    found = {label: (stats.visits.tolist(), stats.n_censored) for label, stats in dwells.items()}
    assert found == {0: ([3, 1], 2), 5: ([2], 4), 10**9: ([1], 0)}
    assert dwells[5].occupancy == 7 / 14


def test_a_tolerance_absorbs_brief_excursions():
    dwells = dwell_times([0, 1, 1, 2, 1, 0, 0], tolerance=1)
    assert (dwells[1].visits.tolist(), dwells[2].n_visits) == ([4], 0)


def test_dwell_times_of_a_two_state_chain():
    lengths = np.random.default_rng(0).geometric([1 / 10, 1 / 50], (2000, 2)).ravel()
    dwells = dwell_times(np.repeat(np.arange(4000) % 2 == 1, lengths))
    assert [stats.verdict for stats in dwells.values()] == ["ok", "ok"]
    assert [stats.tau_r.value for stats in dwells.values()] == pytest.approx([10, 50], rel=0.06)


def test_dwell_times_of_degenerate_series():
    assert dwell_times([4] * 9)[4].verdict == dwell_times([4])[4].verdict == "insufficient"
    with pytest.raises(ValueError, match="no assigned frame"):
        dwell_times([-1, -1])
    with pytest.raises(ValueError, match="above the limit"):
        dwell_times(np.arange(50_000))


@given(naive.occupancies(), st.integers(0, 2))
def test_vacancies_are_the_visits_of_nobody(runs, tolerance):
    nobody = [np.where((run < 0).all(axis=1), 0, -1) for run in runs]
    stats = vacancy_stats(runs, tolerance=tolerance)
    assert stats.visits.tolist() == naive.complete_visits(nobody, "end", tolerance)
    assert stats.occupancy == pytest.approx(1 - residence_stats(runs).occupied_fraction)
