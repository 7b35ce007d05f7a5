"""Signals as users bring them, bad arguments, and what must not change the answer."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mdakit_pointproc.estimators.spectral import compare_estimators, spectral_rates
from tests.validation.spectral import hops, telegraph

SIGNAL = telegraph(0, n=20_000, time=20, pi_a=0.7).signal
RUNS = [SIGNAL[:3000], SIGNAL[3000:12_000], SIGNAL[12_000:]]


@pytest.mark.parametrize(
    ("signal", "words"),
    [
        (np.full(1000, 2.5), "constant"),
        ([1.0], "too few frames"),
        (np.full(1000, np.nan), "too few frames"),
        ([[0.0, 1.0]] * 500, "too few frames"),
        (np.repeat([0, 1], 5000), "transitions"),
        ([np.zeros(5000), np.ones(5000)], "transitions"),
        (np.arange(5000), "drift"),
        (np.arange(5000) % 2, "oscillates"),
    ],
)
def test_degenerate_signals_are_insufficient(signal, words):
    result = spectral_rates(signal)
    assert result.verdict == "insufficient"
    assert words in result.notes[0]
    assert np.isnan([result.kappa.value, result.pi_a.value, result.quality.value]).all()
    assert result.answer().startswith(f"The data give no rate. {result.notes[0][:20]}")
    assert set(result.verdicts.values()) == {"insufficient"}


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"dt": 0}, ValueError, "dt"),
        ({"lag": 0}, ValueError, "lag"),
        ({"lag": 2.5}, ValueError, "lag"),
        ({"lag": 10**12}, ValueError, "longest unbroken run has 20,000"),
        ({"window": 10**12}, ValueError, "longest unbroken run"),
        ({"filter_frames": 10**12}, ValueError, "longest unbroken run"),
        ({"lag": 2, "filter_frames": 5}, ValueError, "at least filter_frames"),
        ({"n_bins": 1}, ValueError, "n_bins"),
        ({"n_bins": 10**9}, ValueError, "at most 200"),
        ({"period": -360}, ValueError, "period"),
        ({"seed": "one"}, TypeError, "seed"),
        ({"time_unit": 1}, TypeError, "time_unit"),
    ],
)
def test_bad_options_are_named(options, error, words):
    with pytest.raises(error, match=words):
        spectral_rates(SIGNAL, **options)


@pytest.mark.parametrize(
    ("signal", "words"), [([], "empty"), ([1.0, np.inf], "inf"), (np.ones((9, 2, 2)), "shape")]
)
def test_bad_signals_are_named(signal, words):
    with pytest.raises(ValueError, match=words):
        spectral_rates(signal)


def test_a_lag_beyond_the_decay_is_insufficient():
    result = spectral_rates(SIGNAL, lag=1000)
    assert result.verdict == "insufficient"
    assert "shorter lag" in result.notes[0]


def test_order_of_runs_empty_runs_and_lists_change_nothing():
    expected = spectral_rates(RUNS).to_dict()
    assert expected["verdict"] == "ok"
    assert spectral_rates([RUNS[2], [], RUNS[0].tolist(), RUNS[1]]).to_dict() == expected


def test_missing_values_split_the_run():
    gappy = np.concatenate([RUNS[0], [np.nan], RUNS[1], [np.nan] * 9, RUNS[2]])
    joined, apart = (spectral_rates(signal, lag=2, window=10) for signal in (gappy, RUNS))
    assert joined.kappa.value == pytest.approx(apart.kappa.value, rel=1e-9)
    assert joined.n_frames == len(SIGNAL)


def test_nothing_is_counted_across_runs():
    rng = np.random.default_rng(0)
    runs = [hops(rng, 30, 100) for _ in range(3000)]
    assert spectral_rates(runs).kappa.value == pytest.approx(0.01, rel=0.15)
    assert spectral_rates(np.concatenate(runs)).kappa.value > 0.03


def test_units_type_and_sign_of_the_signal():
    base = spectral_rates(SIGNAL)
    for signal in (SIGNAL.astype(np.float32), 1e-12 * SIGNAL, SIGNAL + 1e9):
        assert spectral_rates(signal).k_ab.value == pytest.approx(base.k_ab.value, rel=1e-3)
    assert spectral_rates(-SIGNAL).k_ba.value == pytest.approx(base.k_ab.value, rel=1e-2)
    states = SIGNAL > 0.5
    assert spectral_rates(states * 10**9).k_ab == spectral_rates(states).k_ab


def test_dt_scales_every_rate():
    frames, timed = spectral_rates(SIGNAL), spectral_rates(SIGNAL, dt=0.25, time_unit="ms")
    for name in ("kappa", "k_ab", "k_ba", "next_kappa"):
        assert getattr(timed, name) == getattr(frames, name).scaled(4)
    np.testing.assert_allclose(timed.scan_kappa, 4 * frames.scan_kappa)
    assert timed.relaxation_time.value == pytest.approx(0.25 / frames.kappa.value)
    assert timed.kappa.value == timed.scan_kappa[timed.scan_lags == timed.lag]
    assert timed.pi_a == frames.pi_a
    assert "kappa (1/ms)" in timed.tables()["scan"]


def test_lengths_and_dt_may_be_times():
    timed = spectral_rates(SIGNAL, dt="2ps", lag="8ps", window="0.02ns", filter_frames="4ps")
    plain = spectral_rates(SIGNAL, dt=2, time_unit="ps", lag=4, window=10, filter_frames=2)
    assert timed.to_dict() == plain.to_dict()


def test_seed_sets_the_intervals_and_the_input_is_untouched():
    signal = SIGNAL.copy()
    signal.flags.writeable = False
    first, again, other = (spectral_rates(signal, lag=2, window=9, seed=s).kappa for s in (0, 0, 1))
    assert first == again
    assert other.value == first.value
    assert other.low != first.low


@given(
    st.lists(st.tuples(st.integers(1, 1500), st.floats(0.3, 100)), min_size=1, max_size=4),
    st.sampled_from([0.0, 0.01, 1.0]),
    st.sampled_from([0.5, 0.98]),
    st.fixed_dictionaries(
        {},
        optional={
            "n_bins": st.integers(2, 40),
            "window": st.integers(1, 20),
            "lag": st.integers(3, 20),
            "filter_frames": st.integers(1, 3),
            "period": st.just(3.0),
        },
    ),
)
def test_any_small_signal_gives_a_sound_result(runs, noise, pi_a, options):
    signal = [telegraph(n, n, time, pi_a, noise).signal for n, time in [*runs, (60, 2)]]
    comparison = compare_estimators(signal, **options)
    result = comparison.rates
    json.dumps(comparison.to_dict(), allow_nan=False)
    for table in (*result.tables().values(), *comparison.tables().values()):
        assert len({len(column) for column in table.values()}) == 1
    assert result.verdict == "ok" or result.notes
    if result.verdict != "insufficient":
        assert 0 < result.kappa.low <= result.kappa.value <= result.kappa.high
    if result.verdict == "ok":
        assert 0 < result.pi_a.low <= result.pi_a.value <= result.pi_a.high < 1
