import copy
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mdakit_pointproc as pp
from mdakit_pointproc.core.runs import as_runs, join_runs, unbroken_pieces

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
        copy.copy,
        np.unwrap,
        lambda x: np.clip(x, 1, 3),
        lambda x: x.reshape(-1, 1).ravel(),
        lambda x: np.column_stack([x, x]).mean(axis=1),
        lambda x: np.linalg.norm(np.stack([x, x], axis=1), axis=1),
    ],
)
def test_values_derived_frame_by_frame_keep_their_runs(derive):
    runs = as_runs(derive(JOINED), "x")
    assert [len(run) for run in runs] == [2, 3]
    np.testing.assert_array_equal(np.concatenate(runs), derive(np.arange(5.0)))


LENGTHS = st.lists(st.integers(1, 6), min_size=2, max_size=5)


@given(LENGTHS, st.data())
def test_no_slice_stride_or_mask_puts_two_runs_together(lengths, data):
    run = np.repeat(np.arange(len(lengths)), lengths)
    masks = st.lists(st.booleans(), min_size=len(run), max_size=len(run)).map(np.array)
    rows = data.draw(st.slices(len(run)) | masks | masks.map(np.flatnonzero))
    if len(run[rows]):
        parts = as_runs(join_runs(run, lengths)[rows], "x")
        assert [set(part) for part in parts] == [{each} for each in dict.fromkeys(run[rows])]
        np.testing.assert_array_equal(np.concatenate(parts), run[rows])


def test_concatenated_series_keep_all_their_joins():
    joined = np.concatenate([JOINED, np.zeros(4), JOINED[1:]])
    assert joined.run_lengths == (2, 3, 4, 1, 3)


@pytest.mark.parametrize(
    "derive",
    [
        np.diff,
        lambda x: np.convolve(x, [1, 1], "valid"),
        lambda x: np.roll(x, 1),
        lambda x: np.delete(x, 0)[1:] + 1,
        lambda x: x.repeat(2),
    ],
)
def test_lost_joins_are_reported(derive):
    with pytest.warns(pp.InputWarning, match="where they join was lost"):
        assert len(as_runs(derive(JOINED), "x")) == 1


def test_pieces_end_at_joins_and_unknown_frames():
    pieces = unbroken_pieces(np.array([1, 1, 0, 1, 1, 1, 0, 0], bool), [4, 3, 1])
    assert [each.tolist() for each in pieces] == [[0, 3, 4], [2, 1, 2], [0, 0, 1]]
    assert pieces.starts.tolist() == [0, 2, 3]
