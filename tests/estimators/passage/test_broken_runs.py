import numpy as np
import pytest

from mdakit_pointproc.estimators.passage import history_scan, mfpt
from mdakit_pointproc.estimators.passage.steps import Frames, Steps
from mdakit_pointproc.estimators.passage.study import Study
from tests.validation.passage import BARRIER, crude, seeded, unassigned


def covers(result, exact):
    return result.ab.low < exact.ab < result.ab.high and result.ba.low < exact.ba < result.ba.high


def noted(result, words):
    return any(words in note for note in result.notes)


@pytest.mark.parametrize("starts", [[12], range(24)])
def test_runs_not_started_from_equilibrium_are_not_ok(starts):
    runs, exact = seeded(starts, 600, 1 / 2)(0)
    result = mfpt(runs, 0, 7)
    assert result.ab.value < 0.85 * exact.ab
    assert result.verdict == "uncertain"
    assert noted(result, "guessed colours")
    assert covers(result, exact)
    scan = history_scan(runs, 0, 7, histories=[0, 10**4])
    assert (scan.verdict, scan.levelled_off) == ("uncertain", False)


def test_color_is_right_for_long_runs_from_the_barrier():
    runs, exact = seeded([12], 100, 2)(0)
    result = mfpt(runs, 0, 7, method="color")
    assert result.verdict == "ok"
    assert covers(result, exact)
    assert history_scan(runs, 0, 7, histories=[0, 10**4], methods="color").levelled_off


def test_markovian_labels_may_start_anywhere():
    runs, exact = seeded([12], 300, 1 / 2, fine=True)(0)
    result = mfpt(runs, 0, 7)
    assert result.verdict == "ok"
    assert covers(result, exact)


@pytest.mark.parametrize("lag", [1, 3])
def test_survival_weights_equal_a_naive_count(lag):
    runs = [np.random.default_rng(n).choice(3, n, p=[0.1, 0.8, 0.1]) for n in range(5, 40)]
    steps = Steps(Frames(runs, 0, 2), lag)
    room = np.concatenate([np.arange(len(run))[::-1] for run in runs])
    weights = steps.survival_weights()
    for frame in np.flatnonzero(steps.outside & (steps.color < 2)):
        departed = (steps.age == lag) & (steps.color == steps.color[frame])
        assert 1 / weights[frame] == pytest.approx(np.mean(room[departed] >= steps.age[frame]))


def test_weighted_colours_remove_the_bias_of_short_runs():
    runs, exact = seeded([12], 8000, 1 / 4)(0)
    study = Study(Frames(runs, 0, 7), 1, 0)
    assert study.without_guesses.times[0].value == pytest.approx(exact.ab, rel=0.1)
    assert study.fit("color").times[0].value > 1.1 * exact.ab


@pytest.mark.parametrize("method", ["direct", "color", "markov+color"])
def test_unassigned_frames_on_the_barrier_are_not_ok(method):
    labels, exact = unassigned(200, BARRIER, 0.03)(0)
    result = mfpt(labels, 0, 7, method=method)
    assert result.verdict != "ok"
    assert noted(result, "Give those frames a label")
    assert covers(result, exact)


def test_a_scan_with_such_frames_has_not_levelled_off():
    labels, _ = unassigned(200, BARRIER, 0.03)(0)
    assert not history_scan(labels, 0, 7, histories=[0, 10**4]).levelled_off


def test_a_few_such_frames_get_a_note_only():
    result = mfpt(unassigned(100, BARRIER, 5e-4)(0)[0], 0, 7)
    assert result.verdict == "ok"
    assert noted(result, "Unassigned frames")


def test_core_set_labels_are_told_to_label_the_rest():
    labels, exact = unassigned(30, range(3, 21), 1)(0)
    result = mfpt(labels, 0, 7)
    assert result.verdict == "insufficient"
    assert "Give those frames a label" in result.notes[0]
    assert result.ab.low < exact.ab
    assert result.direct_ab.low < exact.ab
    assert covers(mfpt(np.where(labels < 0, 1, labels), 0, 7), exact)
    assert noted(mfpt([0, 0, -1, 2, 2, -1] * 20, 0, 2), "Give those frames a label")


def test_gaps_that_ignore_the_state_only_shorten_the_runs():
    assert not noted(mfpt(unassigned(100, range(24), 2e-4)(0)[0], 0, 7), "Unassigned")
    runs, _ = crude(30, 1 / 4)(0)
    joined = np.concatenate([np.r_[run, -1] for run in runs])
    assert mfpt(joined, 0, 7).to_dict() == mfpt(runs, 0, 7).to_dict()
