"""The table of visits, and visits of which only the lengths are known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mdakit_pointproc.estimators.residence import ResidenceStats, dwell_times, residence_stats
from tests.estimators.residence import naive


@given(naive.occupancies(), st.sampled_from(["skip", "end"]), st.integers(0, 2))
def test_the_table_says_who_and_when(runs, vacancies, tolerance):
    stats = residence_stats(runs, dt=2, time_unit="ps", vacancies=vacancies, tolerance=tolerance)
    table = stats.tables()["all_visits"]
    columns = [table[name].tolist() for name in ("run", "start (ps)", "time seen (ps)", "censored")]
    assert list(zip(*columns, strict=True)) == [
        (number, 2 * frames[0], 2 * len(frames), censored)
        for number, run in enumerate(runs)
        for frames, censored in naive.visits(run, vacancies, tolerance)
    ]
    for run, start, guest in zip(table["run"], table["start (ps)"], table["guest"], strict=True):
        assert guest in runs[run][int(start) // 2]
    assert [n for n in table["frames"] if not np.isnan(n)] == stats.visits.tolist()
    assert list(stats.tables()["visits"]["frames"]) == stats.visits.tolist()
    assert np.nansum(table["residence time (ps)"]) == 2 * stats.visits.sum()


def test_missing_frames_keep_the_runs_and_times_as_given():
    runs = [[1, 1, np.nan, 2, 3, 3], [np.nan, 4, 3]]
    table = residence_stats(runs).tables()["all_visits"]
    assert (table["run"].tolist(), table["start (frames)"].tolist()) == (
        [0, 0, 0, 1, 1],
        [0, 3, 4, 1, 2],
    )
    assert dwell_times(runs)[3].tables()["all_visits"]["start (frames)"].tolist() == [4, 2]


def test_durations_give_what_an_occupancy_does():
    lengths = np.random.default_rng(0).geometric(0.05, 400)
    expected = residence_stats(naive.from_lengths(lengths), dt=0.1, time_unit="ns")
    for stats in (
        ResidenceStats.from_durations(0.1 * lengths, time_unit="ns"),
        ResidenceStats.from_durations(0.1 * lengths, dt="100ps", time_unit="ns"),
        ResidenceStats.from_durations(0.1 * np.sort(lengths), dt="0.1ns"),
    ):
        assert (stats.verdict, stats.dt, stats.unit) == ("ok", pytest.approx(0.1), "ns")
        assert stats.tau_s.value == pytest.approx(expected.tau_s.value)
        assert stats.tau_r.low == pytest.approx(expected.tau_r.low)


def test_censored_durations_in_continuous_time_give_the_lifetime():
    times = np.random.default_rng(0).exponential(3e-4, 2000)
    seen, cut = np.minimum(times, 4e-4), times > 4e-4
    stats = ResidenceStats.from_durations(seen, censored=cut)
    assert stats.lifetime.value == pytest.approx(seen.sum() / (~cut).sum(), rel=1e-4)
    assert (stats.n_censored, stats.verdicts["lifetime"]) == (cut.sum(), "ok")
    assert stats.verdicts["tau_r"] != "ok"


@pytest.mark.parametrize(
    ("durations", "options", "message"),
    [
        ([], {}, "empty"),
        ([1, 0], {}, "number 2 is 0"),
        ([1, np.nan], {}, "number 2 is nan"),
        ([1, 2], {"censored": [True]}, "for each of 2"),
        ([1, 2.5], {"dt": 1}, "no multiple of dt"),
        ([1, 2], {"dt": 1e-9}, "leave dt unset"),
    ],
)
def test_bad_durations_are_refused(durations, options, message):
    with pytest.raises(ValueError, match=message):
        ResidenceStats.from_durations(durations, **options)
