import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from mdakit_pointproc.estimators.states import series_mean
from mdakit_pointproc.estimators.states.coordinates import bin_coordinates
from tests.validation.battery.states import autoregressive

FRAMES = np.arange(20_000)


def noise(seed=0, n_frames=20_000):
    return autoregressive(np.random.default_rng(seed), 20, n_frames)


def test_the_interval_is_students_over_the_segments():
    result = series_mean(noise(), n_segments=25)
    means = noise().reshape(25, -1).mean(axis=1)
    expected = stats.t.interval(0.95, 24, means.mean(), stats.sem(means))
    assert (result.mean.low, result.mean.high) == pytest.approx(expected)
    assert (result.equilibration, result.verdict) == (0, "ok")


def test_an_equilibrium_run_keeps_its_start_and_has_the_exact_size():
    results = [series_mean(noise(seed)) for seed in range(60)]
    assert np.mean([each.equilibration > 0 for each in results]) <= 0.05
    assert np.mean([each.ess.value for each in results]) == pytest.approx(500, rel=0.15)
    assert np.mean([each.mean.low < 0 < each.mean.high for each in results]) >= 0.88


@pytest.mark.parametrize(("height", "decay"), [(10, 200), (1e4, 5), (-3, 600)])
def test_a_relaxation_is_left_out(height, decay):
    result = series_mean(noise() + height * np.exp(-FRAMES / decay), dt="2ps")
    hidden_in_the_noise = 2 * decay * np.log(abs(height))
    assert hidden_in_the_noise < result.equilibration < 5 * hidden_in_the_noise
    assert result.verdict == "ok"
    assert result.mean.low < 0 < result.mean.high
    assert "without the first" in result.answer()


def test_agrees_with_pymbar():
    timeseries = pytest.importorskip("pymbar.timeseries")
    values = noise() + 10 * np.exp(-FRAMES / 200)
    start, _, size = timeseries.detect_equilibration(values, nskip=500)
    result = series_mean(values)
    assert result.ess.low < size < result.ess.high
    assert result.mean.value == pytest.approx(values[start:].mean(), abs=result.mean.stderr / 2)


def test_every_run_loses_its_start_and_missing_values_are_passed_over():
    runs = [noise(seed, 3000 + 500 * seed) for seed in range(5)]
    for run in runs:
        run += 8 * np.exp(-np.arange(len(run)) / 50)
        run[::7] = np.nan
    result = series_mean(runs)
    assert 100 < result.equilibration < 600
    kept = np.concatenate([run[int(result.equilibration) :] for run in runs])
    assert result.mean.value == pytest.approx(np.nanmean(kept))


@pytest.mark.parametrize(
    ("shift", "words"),
    [(5.0 * (FRAMES < 2000), "never return"), (2 * FRAMES / 20_000, "longer")],
)
def test_a_state_left_for_good_and_a_drift_are_no_equilibration(shift, words):
    result = series_mean(noise() + shift)
    assert result.verdict != "ok"
    assert words in result.notes[0]


def test_one_long_visit_to_other_values_is_not_ok():
    for seed in range(5):
        values = np.random.default_rng(seed).normal(size=20_000)
        values[9000:9150] += 8
        assert series_mean(values).verdict == "uncertain"


def test_units_and_offsets_change_nothing():
    plain, shifted = series_mean(noise()), series_mean(1e-20 * (noise() + 1e4))
    assert shifted.mean.stderr == pytest.approx(1e-20 * plain.mean.stderr, rel=1e-6, abs=0)
    assert shifted.verdict == plain.verdict


def test_an_angle_has_a_mean_direction_or_none():
    straight = series_mean(175 + 10 * noise()).mean
    wrapped = series_mean((355 + 10 * noise()) % 360 - 180, period=360).mean
    assert (wrapped.value, wrapped.stderr) == pytest.approx((straight.value, straight.stderr), 0.02)
    flat = series_mean(np.random.default_rng(0).uniform(0, 360, 5000), period=360)
    assert (flat.verdict, np.isnan(flat.mean.value)) == ("insufficient", True)


@given(
    st.lists(
        st.lists(st.sampled_from([0.0, 0.5, -3.0, 90.0, np.nan]), max_size=30),
        min_size=1,
        max_size=14,
    ).filter(any),
    st.sampled_from([None, 360]),
)
def test_any_small_input_gives_a_result_with_reasons_and_bins(runs, period):
    result = series_mean(runs, period=period)
    assert result.verdict == "ok" or result.notes
    assert result.verdict != "ok" or result.mean.low < result.mean.high
    assert result.verdict in str(result)
    json.dumps(result.to_dict(), allow_nan=False)
    values = np.concatenate(runs)
    bins = bin_coordinates([values], [period], 20, 0)
    np.testing.assert_array_equal(bins < 0, np.isnan(values))
    assert len(set(bins[bins >= 0])) == len(set(values[bins >= 0]))


def test_an_infinite_value_is_named():
    with pytest.raises(ValueError, match="energy is infinite at frame 1"):
        series_mean([0.0, np.inf], name="energy")
