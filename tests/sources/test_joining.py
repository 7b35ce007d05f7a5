import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mdakit_pointproc.sources.time.joining import join_into_runs


def clock(*times, **options):
    names = [f"file{number}" for number in range(len(times))]
    return join_into_runs([np.asarray(t) for t in times], names=names, **options)


def span(start, stop, step=1.0):
    return np.arange(start, stop) * step


@pytest.mark.parametrize(
    ("start", "dt", "n"),
    [(1e6, 0.1, 200), (1e7, 0.1, 5000), (0, 0.002, 100_000), (5e5, 0.25, 50), (0, 0.7, 3)],
)
def test_single_precision_stamps_give_the_spacing_of_the_whole_span(start, dt, n):
    result = clock((start + span(0, n, dt)).astype(np.float32))
    assert (result.dt, result.run_lengths, result.notes) == (dt, (n,), ())


def test_a_clock_too_coarse_to_trust_is_noted():
    result = clock((1e7 + span(0, 40, 0.1)).astype(np.float32))
    assert "known only to" in result.notes[0]


def test_printed_stamps_may_be_rounded():
    result = clock(np.round(span(0, 400, 0.0125), 2), resolution=0.01)
    assert (result.dt, result.run_lengths) == (0.0125, (400,))


def test_one_missing_row_among_exactly_printed_stamps_is_a_gap():
    result = clock(np.delete(span(0, 100, 0.1), 50), resolution=0.1)
    assert (result.dt, result.run_lengths) == (0.1, (50, 49))


@given(
    cuts=st.lists(st.integers(20, 60), min_size=1, max_size=4),
    overlap=st.integers(0, 9),
    one_file=st.booleans(),
    replicas=st.sampled_from([None, False]),
)
def test_restarts_give_the_unbroken_run(cuts, overlap, one_file, replicas):
    ends = np.cumsum([*cuts, 30])
    starts = [0, *(ends[:-1] - overlap)]
    pieces = [span(a, b, 0.2).astype(np.float32) for a, b in zip(starts, ends, strict=True)]
    joined = np.concatenate(pieces)
    result = clock(*([joined] if one_file else pieces), replicas=replicas)
    assert result.run_lengths == (ends[-1],)
    np.testing.assert_allclose(joined[result.keep], span(0, ends[-1], 0.2), rtol=1e-6)


def test_an_overlap_keeps_the_later_file():
    assert clock(span(0, 6), span(4, 8)).keep.tolist() == [0, 1, 2, 3, 6, 7, 8, 9]


@pytest.mark.parametrize("second", [span(0, 10), span(2, 10), span(0, 4)])
def test_clocks_that_restart_ask_the_user(second):
    with pytest.raises(ValueError, match=r"replicas.*pieces of one run"):
        clock(span(0, 10), second)
    assert clock(span(0, 10), second, replicas=True).run_lengths == (10, len(second))


def test_pieces_with_their_own_clocks_are_joined():
    pieces = [span(0, 10)] * 3
    assert clock(*pieces, replicas=False).run_lengths == (30,)
    assert clock(*pieces, replicas=False, repeated_joins={1, 2}).run_lengths == (28,)


@pytest.mark.parametrize("replicas", [None, False])
def test_files_in_the_wrong_order_are_refused(replicas):
    with pytest.raises(ValueError, match="file1 ends before file0 begins"):
        clock(span(10, 20), span(0, 11), replicas=replicas)


@pytest.mark.parametrize("dt", [None, 5.0])
def test_a_gap_splits_the_run(dt):
    result = clock(span(0, 10), np.r_[span(15, 20), span(21, 30)], dt=dt)
    assert result.run_lengths == (10, 5, 9)
    assert "2 gap(s), the first from 9 to 15 between file0 and file1" in result.notes[0]


@pytest.mark.parametrize(
    ("times", "message"),
    [
        ([np.zeros(5)], "is 0"),
        ([span(0, 5, -1.0)], "backwards"),
        ([np.array([0, 1, np.nan])], "frame 2"),
        ([np.r_[span(0, 50), span(10, 20, 5.0)]], "not evenly spaced"),
        ([span(0, 10), span(5, 10, 2.0)], "2 apart in file1"),
    ],
)
def test_bad_stamps_are_refused_unless_dt_is_given(times, message):
    with pytest.raises(ValueError, match=message):
        clock(*times)
    result = clock(*times, dt=0.5)
    assert result.dt == 0.5
    assert any(message in note for note in result.notes)


def test_one_frame_in_each_file():
    result = clock(*[[t] for t in span(0, 5, 2.0)])
    assert (result.dt, result.run_lengths) == (2.0, (5,))


def test_a_clock_that_starts_again_one_frame_later_is_no_overlap():
    assert clock(span(0, 101), span(1, 101), span(1, 101), replicas=False).run_lengths == (301,)


def test_single_frames_with_one_stamp_are_not_repeats():
    files = [[0.0]] * 6
    assert clock(*files, dt=2, replicas=False).run_lengths == (6,)
    with pytest.raises(ValueError, match="replicas"):
        clock(*files, dt=2)
    assert clock([0.0], span(0, 9), repeated_joins={1}).run_lengths == (9,)
