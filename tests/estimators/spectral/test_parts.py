"""The fast parts against naive twins, exact answers and deeptime."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mdakit_pointproc.datasets.wells import double_well
from mdakit_pointproc.estimators.spectral.bins import make_bins
from mdakit_pointproc.estimators.spectral.correlation import Correlation, lag_grid, lagged_sums
from mdakit_pointproc.estimators.spectral.intervals import Bootstrap
from mdakit_pointproc.estimators.spectral.markov import Transitions
from mdakit_pointproc.estimators.spectral.trace import as_traces

LENGTHS = st.lists(st.integers(1, 200), min_size=1, max_size=5)


def random_trace(lengths):
    rng = np.random.default_rng(0)
    trace = as_traces([rng.normal(size=length) for length in lengths], "signal")[0]
    return trace, np.split(trace.values, trace.ends[:-1])


@given(LENGTHS)
def test_lagged_sums_equal_a_loop_over_pairs(lengths):
    trace, _ = random_trace(lengths)
    piece = np.repeat(np.arange(len(lengths)), trace.lengths)
    lags = np.array([0, 1, 7, 150])
    naive = np.zeros((4, trace.n_blocks, len(lags)))
    for column, lag in enumerate(lags):
        for t in range(len(trace) - lag):
            if piece[t] == piece[t + lag]:
                x, y = trace.values[[t, t + lag]]
                naive[:, t // trace.block_length, column] += (
                    1,
                    (x + y) / 2,
                    (x * x + y * y) / 2,
                    x * y,
                )
    np.testing.assert_allclose(lagged_sums(trace, trace.values, lags), naive, atol=1e-9)


@given(LENGTHS, st.integers(1, 30))
def test_filter_equals_a_convolution_of_each_piece(lengths, frames):
    trace, pieces = random_trace(lengths)
    box = np.ones(frames) / frames
    naive = [np.convolve(piece, box, "valid") for piece in pieces if len(piece) >= frames]
    filtered = trace.filtered(frames, None)
    assert filtered.lengths.tolist() == [len(piece) for piece in naive]
    np.testing.assert_allclose(filtered.values, np.concatenate([[], *naive]), atol=1e-12)


def test_filter_keeps_a_discrete_signal_discrete():
    signal = np.random.default_rng(0).choice([0.1, 0.7], 100_000)
    assert len(np.unique(as_traces(signal, "signal")[0].filtered(3, None).values)) == 4


def test_fit_is_exact_for_an_exponential():
    lags = lag_grid(5000)
    bootstrap = Bootstrap(np.ones((1, 1)), 1)
    rate, amplitude = Correlation(lags, 0.3 * np.exp(-lags[None] / 700), bootstrap).fit(37, 2001)
    assert (rate[0], amplitude[0]) == pytest.approx((1 / 700, 0.3))


def test_no_bin_is_thin_and_a_burst_gets_none_of_its_own():
    signal = np.random.default_rng(0).standard_t(3, 200_000)
    signal[5000:5500] = 1e6
    bins = make_bins(as_traces(signal, "signal")[0], 60)
    np.testing.assert_allclose(bins.shares, np.histogram(signal, bins.edges)[0] / len(signal))
    assert len(bins) > 40
    assert bins.shares.min() >= 5e-4
    assert bins.shares[-1] > 500 / len(signal)


def test_eigenvector_equals_deeptime():
    from deeptime.markov.msm import MaximumLikelihoodMSM

    signal = double_well(30_000).signal
    trace = as_traces([signal[:10_000], signal[10_000:]], "signal")[0]
    bins = make_bins(trace, 12)
    value, vector = Transitions(trace, bins).slowest(20)
    runs = np.split(bins.labels, trace.ends[:-1])
    model = MaximumLikelihoodMSM(lagtime=20, maxerr=1e-12).fit_fetch(runs)
    assert value == pytest.approx(model.eigenvalues(2)[1])
    assert abs(np.corrcoef(vector, model.eigenvectors_right(2)[:, 1])[0, 1]) == pytest.approx(1)
