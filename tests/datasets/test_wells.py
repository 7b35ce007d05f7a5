import numpy as np
import pytest

from mdakit_pointproc.datasets.wells import double_well


def test_exact_answers_match_the_hidden_states():
    well = double_well(2_000_000, angle=72, noise=1)
    in_a = well.positions[:, 0] < 0
    assert in_a.mean() == pytest.approx(well.pi_a, abs=0.02)
    early, late = (np.corrcoef(in_a[:-lag], in_a[lag:])[0, 1] for lag in (10, 60))
    assert np.log(early / late) / 50 == pytest.approx(well.kappa, rel=0.05)
    assert well.k_ab + well.k_ba == pytest.approx(well.kappa)
    assert well.k_ab * well.pi_a == pytest.approx(well.k_ba * (1 - well.pi_a))

    bins = np.digitize(well.signal, np.linspace(-3, 3, 60))
    chance_of_a = (np.bincount(bins, in_a) / np.bincount(bins))[bins]
    assert chance_of_a.var() / in_a.var() == pytest.approx(well.quality, abs=0.005)


def test_the_signal_is_a_projection_plus_noise():
    perfect, average, noisy = (
        double_well(5000, angle=angle, noise=noise) for angle, noise in [(0, 0), (45, 0), (45, 1)]
    )
    np.testing.assert_array_equal(perfect.signal, noisy.positions[:, 0])
    np.testing.assert_allclose(average.signal, perfect.positions.mean(axis=1), atol=1e-12)
    assert 0.99 < np.abs(noisy.signal - average.signal).max() <= 1
    assert perfect.quality == pytest.approx(1)
    assert double_well(1, angle=90).quality == pytest.approx(0)
    assert not np.array_equal(double_well(5000, seed=1).signal, average.signal)


@pytest.mark.parametrize(
    "options", [{"n_steps": 0}, {"n_steps": 10**12}, {"angle": 120}, {"noise": -1}]
)
def test_bad_options_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        double_well(**options)
