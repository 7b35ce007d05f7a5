import copy
import pickle

import numpy as np
import pytest

from mdakit_pointproc.core.runs import as_runs, join_runs

JOINED = join_runs(np.arange(5.0), [2, 3])


@pytest.mark.parametrize(
    "derive",
    [
        lambda x: 2 * x > 1,
        lambda x: x.astype(int),
        lambda x: np.digitize(x, [1, 3]),
        lambda x: np.where(x > 1, 1, 0),
        lambda x: np.select([x < 1, x > 3], [0, 2], 1),
        lambda x: pickle.loads(pickle.dumps(x)),
        copy.deepcopy,
    ],
)
def test_values_derived_frame_by_frame_keep_their_runs(derive):
    runs = as_runs(derive(JOINED), "x")
    assert [len(run) for run in runs] == [2, 3]
    np.testing.assert_array_equal(np.concatenate(runs), derive(np.arange(5.0)))


@pytest.mark.parametrize(
    "derive", [lambda x: x[::-1], lambda x: x[1:], lambda x: np.where(x >= 0)[0]]
)
def test_values_in_another_order_claim_no_runs(derive):
    assert len(as_runs(derive(JOINED), "x")) == 1
