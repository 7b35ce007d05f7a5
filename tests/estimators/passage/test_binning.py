import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mdakit_pointproc.core.runs import join_runs
from mdakit_pointproc.estimators.passage import bin_coordinate, mfpt

INF = np.inf


def test_two_macrostates_and_forty_eight_even_bins():
    values = np.arange(-100, 580) / 10 + 0.05
    labels = bin_coordinate(values, (-INF, 0), (48, INF))
    np.testing.assert_array_equal(labels, np.clip(np.floor(values) + 1, 0, 49))
    np.testing.assert_array_equal(bin_coordinate(values, (48, INF), (-INF, 0)), 49 - labels)


@given(st.permutations([-170, -100, -20, 30, 95, 160]), st.integers(5, 60), st.booleans())
def test_no_bin_reaches_across_a_macrostate(ends, n_bins, periodic):
    ends = np.roll(sorted(ends[:4]), ends[4] % 4 if periodic else 2 * (ends[4] > 0))
    a, b = ends[:2], ends[2:]
    values = np.arange(-180.0, 180, 0.25)
    labels = bin_coordinate(values, a, b, n_bins=n_bins, period=360 if periodic else None)
    for (low, high), label in ((a, 0), (b, n_bins - 1)):
        both = np.logical_and if low < high else np.logical_or
        np.testing.assert_array_equal(labels == label, both(values >= low, values <= high))
    assert set(labels) == set(range(n_bins))
    assert np.count_nonzero(labels != np.roll(labels, 1)) == n_bins


def test_angles_may_be_given_from_0_to_360():
    values = np.arange(-180.0, 180)
    expected = bin_coordinate(values, (150, -150), (-75, -45), period=360)
    for series in (values, values % 360):
        for a, b in (((150, 210), (285, 315)), ((150, -150), (-75, -45))):
            np.testing.assert_array_equal(bin_coordinate(series, a, b, period=360), expected)
    open_ended = bin_coordinate([170, -170, 0], (150, INF), (-INF, -150), period=360)
    assert open_ended.tolist() == [0, 49, 1]


def test_labels_come_in_the_form_of_the_series():
    ranges = (0, 1), (2, 3)
    assert bin_coordinate(np.float32([0, np.nan, 3]), *ranges).tolist() == [0, -1, 49]
    runs = bin_coordinate([[0, 1.5], [], [2]], *ranges)
    assert [run.tolist() for run in runs] == [[0, 1], [], [49]]
    assert isinstance(bin_coordinate([[0, 2]], *ranges), list)
    assert bin_coordinate(join_runs(np.arange(5.0), [2, 3]), *ranges).run_lengths == (2, 3)


def test_ranges_may_touch():
    assert bin_coordinate([0, 1, 2], (-INF, 1), (1, INF), n_bins=2).tolist() == [0, 1, 1]
    assert bin_coordinate([0, 90, 180], (0, 180), (180, 360), period=360).tolist() == [0, 0, 49]


@pytest.mark.parametrize("series", [[0.5] * 9, [1.5], [np.nan], [5, 6, 7]])
def test_a_macrostate_never_visited_is_insufficient(series):
    result = mfpt(bin_coordinate(series, (0, 1), (2, 3)), 0, 49)
    assert result.verdict == "insufficient"
    assert any("No frame is in B" in note for note in result.notes)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"a": (1, 0)}, "reversed"),
        ({"a": (0, 2.5)}, "overlap"),
        ({"a": (-INF, INF)}, "overlap"),
        ({"a": (150, -150), "b": (-160, -100), "period": 360}, "overlap"),
        ({"a": (-180, 180), "period": 360}, "whole period"),
        ({"a": (200, INF), "period": 360}, "finite ends"),
        ({"a": (np.nan, 1)}, "not a range"),
        ({"a": 1}, "two numbers"),
        ({"n_bins": 4}, "at least 5"),
        ({"n_bins": 10**9}, "at most"),
        ({"series": [0, INF]}, "infinite at frame 1"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        bin_coordinate(**{"series": [-1, 1.5, 4], "a": (0, 1), "b": (2, 3)} | arguments)
