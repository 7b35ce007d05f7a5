import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mdakit_pointproc.core.runs import as_runs
from mdakit_pointproc.estimators.residence import Stays, residence_stats
from mdakit_pointproc.estimators.residence.occupancy import as_stays
from tests.estimators.residence import naive

MODES = st.sampled_from(["skip", "end"])


@pytest.mark.parametrize(
    ("occupancy", "options", "visits", "n_censored"),
    [
        ([1, 7, 7, -1, 7, 9], {}, [3], 2),
        ([1, 7, 7, -1, 7, 9], {"vacancies": "end"}, [2, 1], 2),
        ([1, 7, 7, -1, 7, 9], {"vacancies": "end", "tolerance": 1}, [4], 2),
        ([-1, 7, 7, 9, -1], {}, [2, 1], 0),
        ([0, 7, 7, 0, 9, 9], {"vacant": 0}, [2], 1),
        ([1, 7, 7, 9, 7, 7, 2], {"tolerance": 1}, [5], 2),
        ([1, 7, 9, 7, 9, 9, 2], {"tolerance": 1}, [3, 2], 2),
        ([1, 7, 7, 9, 9, 7, 2], {"tolerance": 1}, [2, 2, 1], 2),
        ([1, 7, 7, 9, 7, 7, 2], {"min_frames": 2}, [2, 2], 2),
        ([[1, 7, 7], [7, 7, 2]], {"tolerance": 10**30}, [], 4),
        ([1, 7, 7, np.nan, 7, 9, 2], {}, [1], 4),
        (np.array([[1, 2], [3, 2], [2, 3], [2, 4], [5, -1]]), {}, [2, 1], 3),
    ],
)
def test_visits_by_hand(occupancy, options, visits, n_censored):
    stats = residence_stats(occupancy, **options)
    assert (stats.visits.tolist(), stats.n_censored) == (visits, n_censored)


@given(naive.occupancies(), MODES, st.integers(0, 4))
def test_visits_equal_the_naive_twin(runs, vacancies, tolerance):
    stats = residence_stats(runs, vacancies=vacancies, tolerance=tolerance)
    found = [visit for run in runs for visit in naive.visits(run, vacancies, tolerance)]
    assert stats.visits.tolist() == [len(frames) for frames, cut in found if not cut]
    assert stats.n_censored == sum(cut for _, cut in found)
    guests = (np.concatenate(runs) >= 0).sum(axis=1)
    assert stats.occupancy == pytest.approx(guests.mean())
    assert stats.occupied_fraction == pytest.approx((guests > 0).mean())


@given(naive.occupancies(), MODES, st.integers(0, 3))
def test_labels_columns_and_the_order_of_runs_do_not_matter(runs, vacancies, tolerance):
    random = np.random.default_rng(0)
    names = np.append(10**9 * random.permutation(5), -1)
    changed = [random.permuted(names[run], axis=1) for run in runs[::-1]]
    one, other = (
        residence_stats(data, vacancies=vacancies, tolerance=tolerance) for data in (runs, changed)
    )
    assert sorted(one.visits) == sorted(other.visits)
    assert (one.verdict, one.notes) == (other.verdict, other.notes)
    for name in ("tau_r", "tau_s", "lifetime"):
        assert getattr(one, name).to_dict() == pytest.approx(getattr(other, name).to_dict())


@given(naive.occupancies())
def test_stays_go_back_to_an_array(runs):
    stays = as_stays(runs, -1)
    array = stays.to_array()
    assert [len(run) for run in as_runs(array, "array", columns=True)] == list(map(len, runs))
    np.testing.assert_array_equal(np.sort(array, axis=1), np.sort(np.concatenate(runs), axis=1))
    for guest, start, stop in zip(stays.guest, stays.start, stays.stop, strict=True):
        assert (array[start:stop] == guest).all(axis=0).any()
    assert residence_stats(array).to_dict() == residence_stats(stays).to_dict()


def no_stays(n_frames, places):
    none = np.zeros(0, dtype=np.int64)
    return Stays(guest=none, start=none, stop=none, run_lengths=np.array([n_frames]), places=places)


@pytest.mark.parametrize(("places", "vacancies"), [(1, "skip"), (3, "end")])
def test_stays_may_be_empty(places, vacancies):
    stats = residence_stats(no_stays(5, places), tolerance=2)
    assert (stats.verdict, stats.vacancies, stats.occupancy) == ("insufficient", vacancies, 0)
    np.testing.assert_array_equal(no_stays(5, places).to_array(), np.full((5, places), -1))


def test_an_array_that_cannot_fit_is_refused():
    with pytest.raises(ValueError, match="above the limit"):
        no_stays(10**9, 100).to_array()


@pytest.mark.parametrize(
    "occupancy",
    [
        [1, 2, 2, 3, 3, 3, 4],
        np.array([1, 2, 2, 3, 3, 3, 4], dtype=np.float32),
        np.array([1, 2, 2, 3, 3, 3, 4], dtype=np.uint8),
        np.array([[1], [2], [2], [3], [3], [3], [4]]),
        10**9 * np.array([1, 2, 2, 3, 3, 3, 4]),
        [[], [1, 2, 2, 3], [], [3], [2, 3, 3, 3, 4], []],
        [np.array([1, 2, 2, 3], dtype=np.int8), np.array([[1, 500]] + [[3, 500]] * 3 + [[4, 500]])],
    ],
)
def test_every_form_of_input_reads_alike(occupancy):
    assert residence_stats(occupancy).visits.tolist() == [2, 3]


def test_the_input_is_neither_changed_nor_aliased():
    occupancy = np.array([1, 2, -1, 2, 3, 2, 4, 5])
    occupancy.flags.writeable = False
    assert not np.shares_memory(residence_stats(occupancy, tolerance=1).visits, occupancy)


@pytest.mark.parametrize(
    ("occupancy", "options", "error", "message"),
    [
        ([], {}, ValueError, "empty"),
        ([np.nan], {}, ValueError, "NaN throughout"),
        ([1.5, 2], {}, ValueError, "whole numbers"),
        ([True, False], {}, TypeError, "dwell_times"),
        ([1, -2, 3], {}, ValueError, "holds -2"),
        (np.array([[1, 2], [2, 2], [2, 3]]), {}, ValueError, "Guest 2 holds two places at frame 1"),
        (np.array([[1, 2], [np.nan, 2]]), {}, ValueError, "some places only"),
        (np.zeros((2, 2, 2)), {}, ValueError, "shape"),
        ([1], {"dt": 0}, ValueError, "dt"),
        ([1], {"time_unit": 1}, TypeError, "time_unit"),
        ([1], {"vacant": "x"}, TypeError, "vacant"),
        ([1], {"vacancies": "keep"}, ValueError, "vacancies"),
        ([1], {"tolerance": -1}, ValueError, "tolerance"),
        ([1], {"min_frames": 0}, ValueError, "min_frames"),
    ],
)
def test_bad_input_is_refused_with_its_cause(occupancy, options, error, message):
    with pytest.raises(error, match=message):
        residence_stats(occupancy, **options)
