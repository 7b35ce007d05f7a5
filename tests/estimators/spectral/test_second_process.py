"""A second process close to the slowest: fitted where the data allow, and flagged where not."""

import numpy as np
import pytest

from mdakit_pointproc.estimators.spectral import compare_estimators, spectral_rates
from mdakit_pointproc.estimators.spectral.correlation import Correlation, lag_grid
from mdakit_pointproc.estimators.spectral.decays import _whitening, fit_decays
from mdakit_pointproc.estimators.spectral.intervals import Bootstrap
from mdakit_pointproc.estimators.spectral.stays import _falling_hazard
from tests.validation.battery import spectral as battery
from tests.validation.battery.harness import measure


def test_two_exponentials_are_recovered():
    lags = lag_grid(2000)
    noise = np.random.default_rng(0).normal(0, 1e-4, (501, len(lags)))
    noise[0] = 0
    values = 0.2 * np.exp(-lags / 300) + 0.6 * np.exp(-lags / 60) + noise
    fit = fit_decays(Correlation(lags, values, Bootstrap(np.ones((501, 50)), 50)), 5, 1 / 120)
    found = [fit.rate[0], fit.amplitude[0], fit.fast_rate[0], fit.fast_amplitude[0]]
    assert found == pytest.approx([1 / 300, 0.2, 1 / 60, 0.6], rel=0.01)
    assert fit.gain > 10


def test_weights_follow_a_naive_sum_of_bartletts_formula():
    lags, k = np.array([1, 3, 10, 40]), np.arange(-2000, 2000)

    def rho(t):
        return 0.3 * np.exp(-abs(t) / 30) + 0.5 * np.exp(-abs(t) / 4) + 0.2 * (t == 0)

    naive = [[rho(k) @ (rho(k + s - t) + rho(k + s + t)) for t in lags] for s in lags]
    whiten = _whitening(lags, np.array([1 / 30, 1 / 4]), np.array([0.3, 0.5]))
    np.testing.assert_allclose(whiten @ naive @ whiten.T, np.eye(4), atol=1e-9)


def test_coloured_noise_is_fitted_beside_the_hopping():
    signal = battery.coloured(np.random.default_rng(0), 3000)
    comparison = compare_estimators(signal)
    result = comparison.rates
    assert (result.n_exponentials, result.verdicts["kappa"]) == (2, "ok")
    assert result.kappa.low < 1 / battery.TIME < result.kappa.high
    assert result.next_kappa.value == pytest.approx(5 / battery.TIME, rel=0.3)
    assert comparison.estimates["spectral"] == result.kappa

    chosen = spectral_rates(signal, lag=20, window=30)
    assert (chosen.n_exponentials, chosen.lag, chosen.window) == (1, 20, 30)
    assert chosen.verdicts["kappa"] == "uncertain"


def test_a_hidden_trap_is_not_ok_at_the_faster_rate():
    for seed in range(4):
        result = spectral_rates(battery.trapped(np.random.default_rng(seed), 30_000))
        assert result.verdicts["kappa"] != "ok" or result.kappa.low < 0.01 < result.kappa.high


def test_only_mixed_stays_age_however_they_are_cut_off():
    rng = np.random.default_rng(0)
    cut = rng.integers(1, 80, 20_000)
    plain, mixed = (
        rng.geometric(rng.choice(chances, len(cut))) for chances in ([0.05], [0.1, 0.02])
    )
    power, stderr = _falling_hazard(np.minimum(plain, cut), plain < cut)
    assert abs(power) < 3 * stderr < 0.1
    assert _falling_hazard(np.minimum(mixed, cut), mixed < cut)[0] > 0.35


@pytest.mark.slow
@pytest.mark.parametrize("name", ["5% state", "5 times faster, 1,000", "400 slow times"])
def test_the_known_faults_stay_mended(name):
    (process,) = (each for each in battery.PROCESSES if name in each.name)
    score = measure(process, range(50))["kappa"]
    assert score["wrong"] <= 0.08
    assert score["ok"] >= 0.8 or not process.suffices
