import numpy as np
import pytest
from scipy import integrate

from mdakit_pointproc.datasets.visits import exchanging_site
from mdakit_pointproc.estimators.residence import decompose, residence_stats
from tests.estimators.residence import naive
from tests.validation import residence as study


@pytest.fixture(scope="module")
def site():
    return exchanging_site(1_000_000, means=(10, 300), weights=(0.9, 0.1))


def test_two_exponentials_are_recovered_within_their_errors(site):
    fit = decompose(residence_stats(site.occupancy, dt=0.5))
    assert (fit.verdict, fit.disorder.kind) == ("ok", "disordered")
    assert (abs(fit.amplitudes - site.amplitudes[::-1]) < 3 * fit.amplitudes_err).all()
    assert (abs(fit.times - 0.5 * site.times[::-1]) < 3 * fit.times_err).all()
    assert (fit.times_err < 0.03 * fit.times).all()
    assert (fit.amplitudes_err < 0.01).all()
    np.testing.assert_allclose(fit.reconstruct(fit.time), fit.q, atol=0.015)


def test_the_residence_curve_has_the_shares_of_the_visits(site):
    fit = decompose(residence_stats(site.occupancy), curve="residence")
    np.testing.assert_allclose(fit.amplitudes, [0.9, 0.1], atol=0.01)
    np.testing.assert_allclose(fit.times, site.times, rtol=0.06)


def test_the_papers_recipe_alone_finds_both_time_scales(site):
    fit = decompose(residence_stats(site.occupancy), refine=False)
    slow = fit.times > 50
    assert fit.amplitudes[slow].sum() == pytest.approx(site.amplitudes[1], abs=0.02)
    for part, time in zip((~slow, slow), site.times, strict=True):
        mean = np.average(fit.times[part], weights=fit.amplitudes[part])
        assert mean == pytest.approx(time, rel=0.1)
    assert (np.diff(np.log(np.sort(fit.times))) > np.log(1.1)).all()


@pytest.mark.parametrize("seed", range(5))
def test_a_poisson_process_has_one_component(seed):
    stats = residence_stats(exchanging_site(seed=seed).occupancy)
    fit = decompose(stats)
    assert fit.amplitudes.tolist() == [1]
    assert fit.times[0] == pytest.approx(-1 / np.log1p(-1 / stats.tau_r.value), rel=1e-4)
    assert fit.times_err[0] == pytest.approx(stats.tau_r.stderr, rel=0.15)
    assert "consistent with a Poisson process" in fit.notes[0]


def test_the_spectral_density_is_the_cosine_transform(site):
    fit = decompose(residence_stats(site.occupancy))
    omega = [0.001, 0.02, 0.5]
    exact = [integrate.quad(fit.reconstruct, 0, 20_000, weight="cos", wvar=w)[0] for w in omega]
    np.testing.assert_allclose(fit.spectral_density(omega), exact, rtol=1e-5)
    assert fit.spectral_density(0) == pytest.approx(site.tau_s, rel=0.05)


def test_visits_of_a_typical_length_are_no_sum_of_exponentials():
    fit = decompose(residence_stats(study.regular(2000, 0)[0]))
    assert (fit.verdict, fit.disorder.kind) == ("uncertain", "regular")


def test_no_visits_give_no_spectral_density():
    assert np.isnan(decompose(residence_stats([1] * 9)).spectral_density(0.1))


def test_bad_arguments_are_refused():
    with pytest.raises(TypeError, match="result of residence_stats"):
        decompose([1, 2, 3])
    with pytest.raises(ValueError, match="curve"):
        decompose(residence_stats([1]), curve="total")


@pytest.mark.parametrize(("mean", "min_frames"), [(2, 1), (50, 1), (50, 20)])
def test_the_poisson_test_has_uniform_p_values(mean, min_frames):
    occupancies = (study.counted(300, seed, means=(mean,))[0] for seed in range(300))
    tests = [residence_stats(data, min_frames=min_frames).disorder for data in occupancies]
    for p_values in np.transpose([(test.p_shape, test.p_serial) for test in tests]):
        assert np.mean(p_values < 0.1) == pytest.approx(0.1, abs=0.05)
        assert np.mean(p_values < 0.5) == pytest.approx(0.5, abs=0.09)


def test_exponential_visits_in_spells_are_disordered():
    lengths = np.sort(np.random.default_rng(0).geometric(0.02, (20, 20))).ravel()
    disorder = residence_stats(naive.from_lengths(lengths)).disorder
    assert disorder.kind == "disordered"
    assert disorder.p_serial < 1e-6 < 0.01 < disorder.p_shape
