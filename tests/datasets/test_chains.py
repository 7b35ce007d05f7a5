import numpy as np
import pytest

from mdakit_pointproc.datasets.chains import binned_chain, metastable_chain
from mdakit_pointproc.estimators.passage import mfpt


@pytest.mark.parametrize(
    "make", [lambda n: binned_chain(n, barrier=0.5), lambda n: metastable_chain(n, n_states=10)]
)
def test_the_exact_times_are_those_of_the_runs(make):
    sample = make(1_000_000)
    seen = mfpt(sample.labels, sample.a, sample.b, method="direct")
    assert abs(seen.ab.value - sample.ab) < 3 * seen.ab.stderr
    assert abs(seen.ba.value - sample.ba) < 3 * seen.ba.stderr


def test_runs_have_the_lengths_asked_for_and_follow_the_seed():
    runs = binned_chain([3, 500], seed=1).labels
    assert [len(run) for run in runs] == [3, 500]
    np.testing.assert_array_equal(runs[1], binned_chain([3, 500], seed=1).labels[1])
    assert (runs[1] != binned_chain([3, 500], seed=2).labels[1]).any()


def test_impossible_sizes_are_refused():
    with pytest.raises(ValueError, match="at most"):
        binned_chain(10**12)
    with pytest.raises(ValueError, match="n_states"):
        metastable_chain(n_states=10**6)
