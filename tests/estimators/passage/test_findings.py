import math

import numpy as np
import pytest

import mdakit_pointproc as pp
from mdakit_pointproc.datasets.chains import binned_chain, three_wells
from mdakit_pointproc.estimators.passage import mfpt
from tests.validation.battery import kinetics, passage
from tests.validation.battery.chains import Chain, double_well, network, two_channels
from tests.validation.battery.harness import measure


def noted(result, words):
    return any(words in note for note in result.notes)


def stopped_runs(waits, limit=math.inf, tail=(1, 2)):
    return [[0] * wait + list(tail) if wait < limit else [0] * limit for wait in waits]


def test_the_exact_times_of_the_battery_are_those_of_the_sample_chain():
    chain, sample = Chain(double_well(3.0), np.arange(24) // 3), binned_chain(1, barrier=3.0)
    assert [chain.mfpt(0, 7), chain.mfpt(7, 0)] == pytest.approx([sample.ab, sample.ba])


@pytest.mark.parametrize("options", [{}, {"lag": 2}, {"method": "direct"}])
def test_states_that_touch_are_not_ok(options):
    result = mfpt(binned_chain(200_000).labels // 4, 0, 1, **options)
    assert result.verdicts == {"ab": "uncertain", "ba": "uncertain"}
    assert all(word in result.notes[0] for word in ("recross", "state_kinetics"))


def test_a_border_with_a_third_state_is_recrossed_too():
    labels = three_wells(1_000_000, barrier=3.0).labels
    assert noted(mfpt(labels // 10, 0, 2), "recross")
    assert mfpt(labels, 4, 24).notes == ()


def test_states_that_touch_but_are_not_recrossed_are_ok():
    labels = np.repeat(np.arange(400) % 2, np.random.default_rng(0).geometric(0.01, 400))
    assert mfpt(labels, 0, 1).verdict == "ok"


def test_a_slow_hidden_hop_is_noticed_and_widens_the_interval():
    result = mfpt(two_channels(5, 2e-4).runs([60_000], 0), 0, 2)
    assert noted(result, "Successive passages")
    assert result.verdict == "uncertain"
    assert result.ab.stderr > 1.3 * result.times_ab.std() / math.sqrt(result.n_ab)


def test_the_effect_of_thinning_is_given():
    rates = {(0, 1): 0.1, (1, 0): 0.05, (1, 2): 0.02, (2, 1): 0.7}
    (labels,) = Chain(network(rates), range(3)).runs([100_000], 0)
    fine, coarse = mfpt(labels, 0, 2), mfpt(labels, 0, 2, lag=2)
    growth = coarse.direct_ab.value / fine.direct_ab.value - 1
    assert growth > 0.25
    assert noted(fine, f"from A to B grows by {growth:.0%}")
    assert fine.verdicts["ab"] == "uncertain"


def test_each_direction_has_its_own_verdict():
    result = mfpt(np.repeat(np.arange(20) % 2, 20), 0, 1)
    assert (result.n_ab, result.n_ba) == (10, 9)
    assert result.verdicts == {"ab": "ok", "ba": "uncertain"}


@pytest.mark.parametrize("tail", [(1, 2), (2,), (1, 2, 2, 1, 2, 2)])
@pytest.mark.parametrize("limit", [math.inf, 100])
def test_runs_that_stop_in_b_answer_for_a_to_b(limit, tail):
    waits = np.random.default_rng(0).geometric(0.01, 100)
    result = mfpt(stopped_runs(waits, limit, tail), 0, 2)
    assert result.ab.value == pytest.approx(waits.clip(max=limit).sum() / sum(waits < limit), 0.02)
    assert result.verdicts == {"ab": "ok", "ba": "insufficient"}
    assert math.isnan(result.ba.low)
    assert noted(result, "stop on reaching B")
    assert not noted(result, "spacing")
    assert "B to A" not in result.answer()


def test_runs_that_stop_in_a_answer_for_b_to_a():
    runs = stopped_runs(np.random.default_rng(0).geometric(0.01, 50))
    assert mfpt(runs, 2, 0).ba == mfpt(runs, 0, 2).ab
    assert mfpt(runs, 2, 0).verdicts == {"ab": "insufficient", "ba": "ok"}


def test_runs_that_go_on_in_b_bound_the_way_back():
    runs = stopped_runs(np.random.default_rng(0).geometric(0.01, 50), tail=[1] + [2] * 300)
    result = mfpt(runs, 0, 2)
    assert result.verdicts["ab"] == "ok"
    assert 4000 < result.ba.low < 15_000 / 2.99


def test_cut_off_runs_are_not_ok_if_the_rate_falls():
    waits = np.random.default_rng(0).geometric([0.02, 0.001] * 40)
    result = mfpt(stopped_runs(waits, 400), 0, 2)
    assert result.verdicts["ab"] == "uncertain"
    assert noted(result, "changes as they wait")


def test_arrivals_that_fall_between_frames_are_not_ok():
    runs = stopped_runs(np.random.default_rng(0).geometric(0.005, 100))
    thinned = mfpt([run[::2] for run in runs], 0, 2)
    assert thinned.verdicts["ab"] == "uncertain"
    assert noted(thinned, "end early")
    assert mfpt(runs, 0, 2, lag=2).verdicts["ab"] == "insufficient"


def test_no_interval_reaches_below_one_frame():
    assert mfpt(np.repeat([0, 1, 0, 1, 0], [5, 2, 5, 900, 5]), 0, 1).ba.low == 1


def test_an_empty_state_gives_the_range_seen():
    assert "labels seen run from 3 to 5" in mfpt([3, 5, 4], 0, 4).answer()
    results = pp.FirstPassage.from_series([0.25, np.nan, 0.41], a=(2, 3), b=(4, 5))
    assert results.answer().startswith("No frame is in A. The values seen run from 0.25 to 0.41")
    assert not noted(results, "labels")


def test_times_stand_for_numbers_of_frames():
    labels = binned_chain(5000, barrier=1.0).labels
    given = mfpt(labels, 0, 7, dt="2ps", lag="4ps", history="0.1ns")
    assert given.ab == mfpt(labels, 0, 7, dt=2.0, lag=2, history=50).ab
    assert pp.lag_scan(labels, 0, 7, dt="2ps", lags=["2ps", "6ps"]).lags.tolist() == [1, 3]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("battery", "name"),
    [
        (passage, "10-fold, 100 trips, 10 hops"),
        (passage, "100 runs, 37% cut off"),
        (kinetics, "3 kT, 15 round trips"),
    ],
)
def test_ok_is_seldom_wrong(battery, name):
    process = next(each for each in battery.PROCESSES if each.name == name)
    assert all(score["meets"] for score in measure(process, range(100)).values())
