import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import mdakit_pointproc as pp

RUNS = st.lists(st.tuples(st.integers(1, 12), st.booleans()), min_size=1, max_size=25)


def test_the_rate_counts_the_time_of_all_runs_and_has_the_chi_square_interval():
    times = stats.expon.ppf((np.arange(20) + 0.5) / 20)
    rate = pp.escape_times(times).rate
    assert rate.value == pytest.approx(20 / times.sum())
    expected = stats.chi2.ppf([0.025, 0.975], 40) / (2 * times.sum())
    assert [rate.low, rate.high] == pytest.approx(expected)
    stopped = pp.escape_times(times.clip(max=1), limit=1, time_unit="ns")
    assert stopped.mean.value == pytest.approx(times.clip(max=1).sum() / (times < 1).sum())
    assert stopped.verdicts == {"mean": "ok", "median": "ok", "rate": "ok"}


@given(RUNS)
def test_the_curve_equals_scipys(runs):
    times, escaped = map(np.array, zip(*runs, strict=True))
    result = pp.escape_times(times, escaped=escaped)
    peer = stats.ecdf(stats.CensoredData.right_censored(times, ~escaped)).sf
    np.testing.assert_allclose(result.kaplan_meier.q_r, peer.evaluate(result.kaplan_meier.time))
    assert not result.median.low > result.median.value
    assert not result.median.value > result.median.high


def test_no_escape_gives_bounds():
    result = pp.escape_times([10, 20], escaped=[0, 0], time_unit="ns")
    assert result.verdict == "insufficient"
    assert (result.mean.low, result.mean.high) == (pytest.approx(30 / math.log(20)), math.inf)
    assert "> 10 ns" in result.answer()


@pytest.mark.parametrize(("n_runs", "limit"), [(12, math.inf), (40, 0.7)])
def test_the_poisson_test_is_calibrated(n_runs, limit):
    draws = np.random.default_rng(0).exponential(size=(600, n_runs))
    p_values = [pp.escape_times(t.clip(max=limit), escaped=t < limit).p_value for t in draws]
    assert stats.kstest(p_values, "uniform").pvalue > 0.01


def test_two_rates_are_noticed_and_groups_widen_the_interval():
    scales = np.repeat([0.2, 0.3, 1, 3, 5, 6], 20)
    times = np.random.default_rng(0).exponential(scales)
    mixed, grouped = pp.escape_times(times), pp.escape_times(times, groups=scales.astype(str))
    assert mixed.p_value < 1e-4 < grouped.p_value
    assert mixed.verdicts["rate"] == "uncertain"
    assert grouped.mean.high > 1.5 * mixed.mean.high


def test_runs_at_a_time_limit_are_not_taken_for_escapes_in_silence():
    times = np.random.default_rng(0).exponential(size=40).clip(max=2)
    assert "time limit" in " ".join(pp.escape_times(times).notes)


@pytest.mark.parametrize(
    "text",
    [
        "run,time (ns),escaped\n1,2,1\n2,5,0\n3,3,1\n",
        "time (ns),escaped,\n2,1,\n5,0,\n3,1,\n",
        "name\tcensored\tt_ps\na\t0\t2000\nb\t1\t5000\nc\t0\t3000\n",
    ],
)
def test_a_file_states_its_unit_and_events(tmp_path, text):
    (tmp_path / "t.csv").write_text(text)
    assert pp.escape_times(tmp_path / "t.csv", time_unit="ns").mean.value == pytest.approx(5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"times": []}, "flat list"),
        ({"times": [1, np.nan]}, "run 2 has nan"),
        ({"times": [1, 2], "escaped": [1]}, "there are 2 runs"),
        ({"times": [1, 2], "escaped": [1, 2]}, "True or False"),
        ({"times": [1, 2], "limit": "2ns"}, "the times have none"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        pp.escape_times(**options)
