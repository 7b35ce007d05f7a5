"""Each classical estimator has the bias that theory predicts."""

import numpy as np
import pytest

from mdakit_pointproc.datasets.wells import double_well
from mdakit_pointproc.estimators.spectral import compare_estimators
from tests.validation.spectral import hops, telegraph


@pytest.mark.parametrize(("angle", "noise"), [(45, 0), (72, 1)])
def test_single_lag_bias_follows_eq_29(angle, noise):
    well = double_well(500_000, angle=angle, noise=noise)
    result = compare_estimators(well.signal)
    bound = well.kappa - np.log(well.quality) / result.lags
    rates, settled = (
        result.scans["single-lag Markov model"],
        (result.lags > 12) & (result.lags < 200),
    )
    assert settled.sum() >= 4
    np.testing.assert_allclose(rates[settled], bound[settled], rtol=0.08)
    assert (rates[result.lags <= 12] < 1.05 * bound[result.lags <= 12]).all()
    assert (result.scans["single-lag dividing surface"] > rates).all()
    assert result.surface_quality.value < result.rates.quality.value
    assert result.estimates["spectral"] == result.rates.kappa


def test_all_agree_on_a_perfect_signal():
    result = compare_estimators(telegraph(0, noise=0, pi_a=0.7).signal, dt=2.0)
    assert len(result.estimates) == 7
    for rate in result.estimates.values():
        assert rate.value == pytest.approx(0.005, rel=0.1)
        assert rate.low < rate.value < rate.high
    assert result.threshold == 0.5


def test_exact_biases_when_frames_are_misread():
    rng = np.random.default_rng(0)
    signal = np.abs(hops(rng, 500_000, 20) - (rng.random(500_000) < 0.1))
    amplitude, kappa, lag = 0.8**2, 1 / 20, 5
    exact = {
        "reactive flux": amplitude * kappa * np.exp(-kappa * lag),
        "correlation integral": 1 / (amplitude / kappa + (1 - amplitude) / 2),
        "single-lag dividing surface": kappa - np.log(amplitude) / lag,
        "single-lag Markov model": kappa - np.log(amplitude) / lag,
        "multi-lag dividing surface": kappa,
        "spectral": kappa,
    }
    result = compare_estimators(signal, lag=lag)
    for name, rate in exact.items():
        assert result.estimates[name].value == pytest.approx(rate, rel=0.04), name

    low = np.convolve(signal, np.ones(lag), "valid") < lag / 2
    leaving = sum(np.mean(side[1:][~side[:-1]]) for side in (low, ~low))
    assert result.estimates["transition counting"].value == pytest.approx(leaving, rel=1e-3)


def test_threshold_is_used_checked_and_wrapped():
    signal = telegraph(0, n=20_000, time=20, noise=0.2).signal
    result = compare_estimators(signal, threshold=0.8)
    assert result.surface_pi_a == np.mean(signal < 0.8)
    with pytest.raises(ValueError, match="within the signal"):
        compare_estimators(signal, threshold=50)
    with pytest.raises(TypeError, match="threshold"):
        compare_estimators(signal, threshold="middle")

    angles = (150 + 100 * signal + 180) % 360 - 180
    periodic = compare_estimators(angles, threshold=-130, period=360)
    assert periodic.surface_pi_a == result.surface_pi_a
    counted = [r.scans["transition counting"][:3] for r in (periodic, result)]
    np.testing.assert_allclose(*counted, rtol=0.05)
