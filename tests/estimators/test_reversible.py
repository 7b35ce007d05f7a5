import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from mdakit_pointproc.estimators.reversible import reversible_flux


def random_counts(rng, n, orders=2):
    counts = 10 ** rng.uniform(-orders, orders, (n, n)) * (rng.random((n, n)) < 0.3)
    counts[np.arange(n), (np.arange(n) + 1) % n] += 10 ** rng.uniform(-orders, orders, n)
    return counts


def assert_is_the_maximum(counts, flux):
    counts = sparse.csr_array(counts)
    both = (counts + counts.T).tocoo()
    ratio = counts.sum(axis=1) / flux.sum(axis=1)
    expected = both.data / (ratio[both.row] + ratio[both.col])
    np.testing.assert_allclose(flux[both.row, both.col], expected, rtol=1e-8)
    assert abs(flux - flux.T).max() == 0
    assert flux.sum() == pytest.approx(1)


@given(st.integers(0, 10**6), st.integers(1, 25), st.integers(0, 4))
def test_meets_the_conditions_for_a_maximum(seed, n, orders):
    counts = random_counts(np.random.default_rng(seed), n, orders)
    assert_is_the_maximum(counts, reversible_flux(counts))


def test_agrees_with_deeptime():
    from deeptime.markov.tools.estimation import transition_matrix

    counts = random_counts(np.random.default_rng(0), 12, 1)
    flux = reversible_flux(counts).toarray()
    expected = transition_matrix(counts, reversible=True, maxerr=1e-14)
    np.testing.assert_allclose(flux / flux.sum(axis=1)[:, None], expected, atol=1e-10)


@pytest.mark.parametrize("n", [30, 8000])
def test_a_very_metastable_line_keeps_its_counted_probabilities(n):
    rng = np.random.default_rng(1)
    up, down = rng.uniform(500, 600, (2, n - 1))
    up[n // 2], down[n // 2] = 1e-3, 1e-2
    counts = sparse.diags_array([down, np.full(n, 1e9), up], offsets=[-1, 0, 1]).tocsr()
    flux = reversible_flux(counts)
    expected = up / counts.sum(axis=1)[:-1]
    np.testing.assert_allclose(flux.diagonal(1) / flux.sum(axis=1)[:-1], expected, rtol=1e-8)


def test_two_well_connected_basins_of_thousands_of_states():
    rng = np.random.default_rng(2)
    source = np.repeat(np.arange(8000), 20)
    target = rng.integers(4000, size=len(source)) + 4000 * (source >= 4000)
    source, target = np.r_[source, 0, 7000], np.r_[target, 5000, 1]
    counts = sparse.csr_array((rng.integers(1, 50, len(source)), (source, target)))
    assert_is_the_maximum(counts, reversible_flux(counts))


def test_input_is_left_alone():
    counts = sparse.csr_array(([0.0, 2.0, 1.0], ([0, 0, 1], [0, 1, 0])))
    reversible_flux(counts)
    assert counts.data.tolist() == [0, 2, 1]


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        ([[1, 1], [0, 1]], "connected"),
        ([[1, -1], [1, 1]], "negative"),
        ([[0]], "zero"),
        ([[1, 2, 3]], "square"),
    ],
)
def test_bad_counts_are_named(counts, message):
    with pytest.raises(ValueError, match=message):
        reversible_flux(counts)
