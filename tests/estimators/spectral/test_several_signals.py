"""Several signals at once."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mdakit_pointproc as pp
from tests.validation.spectral import hops

RNG = np.random.default_rng(0)
STATES = hops(RNG, 30_000, 30, 0.7)
PAIR = STATES[:, None] * [1, -1] + RNG.normal(size=(len(STATES), 2))


def is_right(result):
    pairs = ((result.kappa, 1 / 30), (result.pi_a, 0.7))
    return all(abs(found.value - exact) < 3.5 * found.stderr for found, exact in pairs)


def test_two_poor_coordinates_make_a_good_one():
    well = pp.datasets.double_well(100_000)
    slow, fast = well.positions.T
    signals = np.column_stack([slow + 3 * fast, slow - 3 * fast])
    assert all(pp.spectral_rates(column).quality.value < 0.25 for column in signals.T)
    result = pp.spectral_rates(signals)
    assert result.quality.value > 0.95
    assert result.kappa.low < well.kappa < result.kappa.high


def test_independent_noise_averages_out_and_a_follows_the_first_signal():
    result = pp.spectral_rates(PAIR)
    best = pp.spectral_rates(PAIR[:, 0] - PAIR[:, 1])
    assert result.quality.value == pytest.approx(best.quality.value, abs=0.015)
    assert is_right(result)
    np.testing.assert_allclose(result.signal_means, [[0, 1], [0, -1]], atol=0.12)
    assert pp.spectral_rates(PAIR[:, ::-1]).pi_a.value == pytest.approx(1 - result.pi_a.value)


def test_a_state_that_shows_only_in_the_difference_of_two_angles():
    rng = np.random.default_rng(1)
    turn = rng.uniform(-180, 180, len(STATES))
    other = (turn + 120 * STATES + rng.normal(0, 30, len(STATES))) % 360
    result = pp.spectral_rates(np.column_stack([turn, other]), period=360)
    assert result.quality.value > 0.8
    assert result.kappa.value == pytest.approx(1 / 30, rel=0.2)


def test_copies_constants_decoys_and_outliers_do_no_harm():
    rng = np.random.default_rng(1)
    wild = np.where(rng.random(len(STATES)) < 0.01, 1e9, PAIR[:, 1])
    decoys = rng.normal(size=(len(STATES), 8))
    signals = np.column_stack([np.ones(len(STATES)), PAIR[:, 0], 2 * PAIR[:, 0], wild, decoys])
    assert is_right(pp.spectral_rates(signals))


def test_noise_alone_gives_no_rate():
    rng = np.random.default_rng(1)
    for n_signals in (2, 30):
        result = pp.spectral_rates(rng.normal(size=(3000, n_signals)))
        assert "No slow process" in result.answer()


def test_runs_gaps_and_a_single_column():
    gappy = PAIR.copy()
    gappy[9000, 1] = np.nan
    joined, apart = (
        pp.spectral_rates(signal, lag=2, window=15)
        for signal in (gappy, [PAIR[9001:], PAIR[:9000]])
    )
    assert joined.n_frames == len(PAIR) - 1
    assert joined.kappa.value == pytest.approx(apart.kappa.value, rel=1e-6)
    assert (
        pp.spectral_rates(PAIR[:, :1], period=[None]).kappa == pp.spectral_rates(PAIR[:, 0]).kappa
    )


@pytest.mark.parametrize(
    ("signal", "options", "words"),
    [
        (PAIR.T, {}, r"shape \(2, 30000\)"),
        ([PAIR, PAIR[:, 0]], {}, "the same 1 to 50 signals"),
        (np.column_stack([np.arange(100), STATES[:100]]), {}, "column 0 only rises"),
        (PAIR, {"period": [360]}, r"1 value\(s\) for 2 signal"),
        (PAIR, {"period": [360, -1]}, "period must be"),
        (PAIR, {"threshold": 0.5}, "threshold needs one signal"),
    ],
)
def test_bad_input_is_named(signal, options, words):
    with pytest.raises(ValueError, match=words):
        pp.compare_estimators(signal, **options)


@settings(max_examples=12)
@given(
    st.lists(st.integers(5, 900), min_size=1, max_size=3),
    st.lists(st.sampled_from([None, 3.0]), min_size=2, max_size=5),
    st.sampled_from([0.0, 0.3]),
    st.integers(1, 2),
)
def test_any_small_signals_give_a_sound_result(lengths, periods, noise, filter_frames):
    rng = np.random.default_rng(lengths)
    runs = [hops(rng, n, 5)[:, None] + rng.normal(0, noise, (n, len(periods))) for n in lengths]
    result = pp.compare_estimators(runs, period=periods, filter_frames=filter_frames).rates
    assert result.verdict == "insufficient" or 0 < result.kappa.low < result.kappa.high
    assert len(str(result).splitlines()) <= 40


def test_the_analysis_ranks_by_default_and_combines_on_request(tmp_path):
    ranked = pp.TwoStateRate.from_series([PAIR[:9000], PAIR[9000:]], dt="2ps")
    assert ranked.series.ndim == 1
    combined = ranked.reestimate(combine=True)
    assert combined.rates.kappa == pp.spectral_rates([PAIR[:9000], PAIR[9000:]], dt=2).kappa
    assert combined.rates.quality.value > max(q.high for q in combined.ranking.quality.values())
    assert combined.compare_estimators().rates.kappa == combined.rates.kappa
    pp.save(combined, tmp_path / "rates.npz")
    assert pp.load(tmp_path / "rates.npz").to_dict() == combined.to_dict()
    with pytest.raises(TypeError, match="combine"):
        ranked.reestimate(combine="no")
