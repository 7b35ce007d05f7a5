import numpy as np
import pytest

from mdakit_pointproc.datasets.visits import exchanging_site


def test_exact_answers_match_a_long_sample():
    site = exchanging_site(5_000_000, means=(4, 30), weights=(3, 1), mixing=0.5)
    lengths = np.diff(np.flatnonzero(np.diff(site.occupancy)))
    assert lengths.mean() == pytest.approx(site.tau_r, rel=0.02)
    assert (lengths**2).sum() / (2 * lengths.sum()) == pytest.approx(site.tau_s, rel=0.03)
    q_s = np.maximum(lengths - 10, 0).sum() / lengths.sum()
    assert q_s == pytest.approx(site.amplitudes @ np.exp(-10 / site.times), abs=0.01)


def test_runs_begin_at_equilibrium_and_places_hold_different_guests():
    site = exchanging_site(3, means=(4, 30), places=2, n_runs=1000, n_guests=5)
    assert site.occupancy.run_lengths == (3,) * 1000
    assert np.mean(site.kind[::3]) == pytest.approx(30 / 34, abs=0.025)
    assert (site.occupancy[:, 0] != site.occupancy[:, 1]).all()
    assert len(np.unique(site.occupancy)) == site.n_guests == 4


def test_the_seed_decides():
    one, same, other = (exchanging_site(1000, seed=seed).occupancy for seed in (1, 1, 2))
    assert np.array_equal(one, same)
    assert not np.array_equal(one, other)


@pytest.mark.parametrize(
    "options",
    [{"means": 1}, {"weights": (1, 2)}, {"mixing": 2}, {"n_guests": 1}, {"n_runs": 10**9}],
)
def test_bad_options_are_refused(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        exchanging_site(**options)
