import numpy as np
import pytest

from mdakit_pointproc.geometry.observables.rmsd import fitted_rmsd
from mdakit_pointproc.geometry.observables.voronoi import (
    nearest_reference,
    pick_references,
    sample_frames,
)


def structures(count, seed=0):
    return np.random.default_rng(seed).normal(size=(count, 6, 3)).astype(np.float32)


@pytest.mark.parametrize("seed", range(5))
def test_references_are_shared_out_by_population(seed):
    cluster = np.repeat([0, 1, 2], [120, 60, 20])
    sample = 5 * structures(3)[cluster] + 0.05 * structures(200, seed=1)
    picked = pick_references(sample, 10, seed)
    assert np.bincount(cluster[picked]).tolist() == [6, 3, 1]
    np.testing.assert_array_equal(pick_references(sample, 10, seed), picked)


def test_too_few_different_frames_give_fewer_references():
    assert sorted(pick_references(structures(3), 20)) == [0, 1, 2]
    assert len(pick_references(structures(1).repeat(50, axis=0), 20)) == 1
    assert sorted(pick_references(structures(2).repeat(50, axis=0), 20) // 50) == [0, 1]
    with pytest.raises(ValueError, match="no frames"):
        pick_references(structures(0), 20)


def test_nearest_reference_is_the_least_rmsd():
    frames = structures(300)
    references = frames[[5, 80, 5, 200]]
    rmsd = fitted_rmsd(frames, references)
    bins, least = nearest_reference(frames, references)
    np.testing.assert_array_equal(bins, rmsd.argmin(axis=1))
    np.testing.assert_array_equal(least, rmsd.min(axis=1))
    assert bins[[5, 80, 200]].tolist() == [0, 1, 3]


def test_the_sample_is_even_and_bounded():
    assert sample_frames(7, 4, 20).tolist() == list(range(7))
    assert sample_frames(100_000, 4, 20).tolist() == list(range(50, 100_000, 100))
    assert len(sample_frames(10**9, 50_000, 20)) * 50_000 * 12 <= 2**27
    assert len(sample_frames(10**9, 10**7, 20)) == 40
