import numpy as np
import pytest

from mdakit_pointproc.datasets.populations import independent_draws, metastable_bins


@pytest.mark.parametrize(
    "make",
    [
        lambda seed: independent_draws(50, seed=seed),
        lambda seed: metastable_bins(60, relaxation_time=20, seed=seed),
    ],
)
def test_the_stated_size_matches_the_scatter_between_runs(make):
    shares = [np.mean(make(seed).states == 1) for seed in range(3000)]
    sample = make(0)
    population = sample.populations[1]
    assert np.mean(shares) == pytest.approx(population, abs=0.02)
    assert population * (1 - population) / np.var(shares) == pytest.approx(sample.ess, rel=0.08)


def test_bins_belong_to_their_states():
    sample = metastable_bins(2000, populations=(3, 1), bins_per_state=4)
    np.testing.assert_array_equal(sample.labels // 4, sample.states)
    assert sample.populations.tolist() == [0.75, 0.25]
    with pytest.raises(ValueError, match="two states"):
        metastable_bins(populations=(1,))
