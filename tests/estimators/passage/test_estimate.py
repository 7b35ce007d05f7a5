import json
import math
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mdakit_pointproc.core.runs import join_runs
from mdakit_pointproc.datasets.chains import binned_chain, metastable_chain
from mdakit_pointproc.estimators.passage import METHODS, bin_coordinate, mfpt
from tests.validation.passage import crude, study


@pytest.fixture(scope="module")
def chain():
    return binned_chain(1_000_000, barrier=2.0)


@pytest.fixture(scope="module")
def short():
    return binned_chain(30_000, barrier=1.0).labels


def values(result):
    return [result.ab.value, result.ba.value]


def noted(result, words):
    return any(words in note for note in result.notes)


def test_markov_is_biased_on_crude_bins_and_says_so(chain):
    result = mfpt(chain.labels, 0, 7, method="markov")
    assert result.ab.high < 0.5 * chain.ab
    assert result.direct_ab.low < chain.ab < result.direct_ab.high
    assert result.verdict == "uncertain"
    assert noted(result, "looks biased")
    assert "Direct mean, A to B" in str(result)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["color", "markov+color", "second-order+color"])
def test_color_reaches_the_exact_value_as_history_grows(chain, method):
    little, much = (mfpt(chain.labels[:500_000], 0, 7, method=method, history=h) for h in (20, 400))
    assert little.ab.value != pytest.approx(chain.ab, rel=0.3)
    assert little.verdict != "ok"
    assert values(much) == pytest.approx([chain.ab, chain.ba], rel=0.1)
    assert much.verdict == "ok"


@pytest.mark.parametrize(("method", "rel"), [("markov+color", 1e-3), ("second-order+color", 0.05)])
def test_no_history_gives_the_markov_value(short, method, rel):
    markov = mfpt(short, 0, 7, method="markov")
    result = mfpt(short, 0, 7, method=method, history=0)
    assert values(result) == pytest.approx(values(markov), rel=rel)
    assert result.unknown_fraction == 1


def test_full_history_gives_the_direct_value(chain):
    result = mfpt(chain.labels, 0, 7)
    assert values(result) == pytest.approx([result.direct_ab.value, result.direct_ba.value], 0.01)
    assert result.ab.stderr == pytest.approx(result.direct_ab.stderr, rel=0.05)
    assert (result.verdict, result.notes) == ("ok", ())
    np.testing.assert_allclose(result.committor, chain.committor, atol=0.02)
    assert (result.population_alpha + result.population_beta).sum() == pytest.approx(1)
    assert result.passage_distribution("ba").mean == pytest.approx(result.ba.value)


@pytest.mark.slow
def test_fragments_a_quarter_of_the_passage_time_long():
    exact = binned_chain(1)
    runs = binned_chain([int(exact.ba / 4)] * 8000).labels
    for method in ("color", "markov+color"):
        result = mfpt(runs, 0, 7, method=method)
        assert values(result) == pytest.approx([exact.ab, exact.ba], rel=0.15)
    assert noted(result, "direct mean is likely too short")


@pytest.mark.parametrize("length", [5, 30, 150])
def test_fragments_that_are_too_short_are_never_ok(length):
    runs = binned_chain([length] * (100_000 // length), barrier=2.0).labels
    result = mfpt(runs, 0, 7)
    assert result.verdict != "ok"
    assert noted(result, "runs are too short")
    assert mfpt(runs, 0, 7, method="direct").verdict == "insufficient"


def test_markov_agrees_with_deeptime():
    from deeptime.markov.msm import MaximumLikelihoodMSM

    runs = metastable_chain([20_000, 30_000, 500], n_states=30).labels
    for lag in (1, 5):
        peer = MaximumLikelihoodMSM(reversible=True, lagtime=lag, maxerr=1e-13).fit_fetch(runs)
        result = mfpt(runs, 0, 29, method="markov", lag=lag)
        assert values(result) == pytest.approx([peer.mfpt([0], [29]), peer.mfpt([29], [0])], 1e-6)


@pytest.mark.reference
def test_butane(reference_data):
    import mdtraj

    folder = reference_data / "butane"
    trajectory = mdtraj.load(folder / "butane.xtc", top=folder / "butane.pdb")
    carbons = [trajectory.topology.select(f"name C{n}")[0] for n in (1, 2, 3, 4)]
    angle = np.degrees(mdtraj.compute_dihedrals(trajectory, [carbons])[:, 0])
    labels = bin_coordinate(angle, (150, -150), (45, 75), period=360)
    direct = mfpt(labels, 0, 49, method="direct")
    assert (direct.n_ab, direct.n_ba) == (533, 532)
    assert values(direct) == pytest.approx([156.37, 31.31], abs=0.005)
    model = mfpt(labels, 0, 49)
    assert values(model) == pytest.approx([156.37, 31.31], rel=0.01)
    assert direct.verdict == model.verdict == "ok"


@pytest.mark.slow
@pytest.mark.parametrize("method", ["direct", "markov+color"])
def test_intervals_cover_with_thirty_passages(method):
    assert 0.88 <= study(crude(30), {"method": method}, trials=100)["Covers exact"] <= 0.99


@pytest.mark.slow
def test_thousands_of_states_take_little_memory():
    labels = metastable_chain(1_000_000, n_states=8000).labels
    tracemalloc.start()
    result = mfpt(labels, 0, 7999)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 200e6
    assert values(result) == pytest.approx([result.direct_ab.value, result.direct_ba.value], 0.2)


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=2)
@given(seed=st.integers(1, 10**6))
def test_relabelling_and_reordering_change_nothing(short, method, seed):
    rng = np.random.default_rng(seed)
    runs = np.split(short, np.sort(rng.integers(len(short), size=5)))
    names = rng.choice(10**9, 8, replace=False)
    before = mfpt(runs, [0, 1], 7, method=method)
    after = mfpt([names[run] for run in runs[::-1]], set(names[:2]), names[7], method=method)
    assert values(after) == pytest.approx(values(before))
    assert after.states.tolist() == sorted(names)
    np.testing.assert_allclose(after.committor, before.committor[np.argsort(names)], atol=1e-9)
    if not method.startswith("second-order"):
        assert (after.ab.low, after.ba.high) == pytest.approx((before.ab.low, before.ba.high))


def test_every_form_of_the_same_runs_gives_the_same_result(short):
    first, second = short[:9000].copy(), short[9000:].copy()
    first.flags.writeable = False
    expected = mfpt([first, second], 0, 7).to_dict()
    for labels in (
        [first.tolist(), second.tolist()],
        [[], first.astype(np.float32), np.zeros(0), second.astype(np.uint8)],
        np.r_[first, -1, -5, second],
        np.r_[np.nan, first, np.nan, second],
        join_runs(short, [9000, len(second)]),
    ):
        assert mfpt(labels, 0, 7).to_dict() == expected


def test_nothing_is_counted_across_runs():
    result = mfpt([[0, 0, 1], [2, 2, 1]] * 20, 0, 2)
    assert (result.n_ab, result.n_ba, result.verdict) == (0, 0, "insufficient")


def test_the_seed_steers_the_simulation(short):
    one, again, other = (mfpt(short, 0, 7, method="second-order", seed=s) for s in (1, 1, 2))
    assert one.ab == again.ab != other.ab
    assert one.history == 1


def test_fallback_to_first_order_is_reported(short):
    result = mfpt(np.split(short, 100), 0, 7, method="second-order", history=10**12)
    assert result.fallback_fraction == 1
    assert noted(result, "100% of the simulated steps fell back")


def test_a_loop_at_the_end_of_a_run_does_not_trap_the_simulation():
    rng = np.random.default_rng(0)
    run = np.r_[
        np.repeat(np.tile([0, 3, 2, 3], 50), np.c_[rng.geometric(0.02, 100), [1] * 100].ravel()),
        3,
        3,
    ]
    result = mfpt(run, 0, 2, method="second-order")
    assert result.ab.low < result.direct_ab.value < result.ab.high


@pytest.mark.parametrize("method", METHODS[1:])
def test_disconnected_states_are_dropped_and_reported(short, method):
    result = mfpt([np.r_[50, short, 60], [70, 71] * 2000], 0, 7, method=method)
    assert result.dropped.tolist() == [50, 60, 70, 71]
    assert np.isnan(result.committor[8:]).all()
    assert result.verdict == "uncertain"
    assert noted(result, "4 of 12 states (50, 60, 70, 71), with 12% of the frames")
    if not method.startswith("second-order"):
        assert values(result) == pytest.approx(values(mfpt(short, 0, 7, method=method)))


@pytest.mark.parametrize("method", METHODS)
def test_no_passage_gives_a_lower_bound(method):
    result = mfpt([0, 1] * 1500, 0, 2, method=method, dt=2.0)
    assert result.verdict == "insufficient"
    assert math.isnan(result.ab.value)
    assert (result.ab.low, result.ab.high) == (pytest.approx(2000, rel=0.01), math.inf)
    assert math.isnan(result.ba.low)
    assert noted(result, "No frame is in B")


def test_runs_too_short_to_cross_do_not_add_up_to_a_bound():
    assert mfpt([[0, 1, 2, 3]] * 1000, 0, 9).ab.low < 4


def test_runs_that_stop_on_arrival_give_one_direction():
    waits = np.random.default_rng(0).geometric(0.01, 100)
    result = mfpt([[0] * wait + [1, 2] for wait in waits], 0, 2)
    assert result.ab.value == pytest.approx(waits.mean() + 1)
    assert result.ab.low < 101 < result.ab.high
    assert math.isnan(result.ba.value)
    assert result.verdict == "insufficient"


@pytest.mark.parametrize(("trips", "verdict"), [(1, "insufficient"), (6, "uncertain"), (20, "ok")])
def test_few_passages_lower_the_verdict(trips, verdict):
    labels = np.r_[np.tile(np.repeat([0, 1, 2, 1], 10), trips), 0]
    for method in ("direct", "markov+color"):
        assert mfpt(labels, 0, 2, method=method).verdict == verdict


def test_independent_frames_are_not_kinetics():
    result = mfpt(np.random.default_rng(0).integers(5, size=5000), 0, 4)
    assert result.verdict == "uncertain"
    assert noted(result, "independent frames")


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("labels", "lag"),
    [([0], 1), ([3] * 9, 1), ([0] * 9, 1), ([-1, -1], 1), ([[0], [2]], 1), ([0, 1, 2] * 9, 10**8)],
)
def test_degenerate_series_are_insufficient(labels, lag, method):
    result = mfpt(labels, 0, 2, method=method, lag=lag)
    assert result.verdict == "insufficient"
    assert result.notes
    assert np.isnan(values(result)).all()
    json.dumps(result.to_dict(), allow_nan=False)
    assert len(result.tables()["distribution"]["survival"]) == 0


@settings(max_examples=150)
@given(
    st.lists(st.lists(st.integers(-1, 4), min_size=1, max_size=14), min_size=1, max_size=4),
    st.sampled_from(METHODS[:4]),
    st.sampled_from([None, 0, 2]),
    st.integers(1, 3),
)
def test_any_small_series_gives_a_sound_result(runs, method, history, lag):
    result = mfpt(runs, [0, 4], 2, method=method, history=history, lag=lag)
    for time in (result.ab, result.ba):
        assert math.isnan(time.value) or (0 < time.low <= time.value <= time.high)
    assert result.verdict == "ok" or result.notes
    for distribution in (result.passage_distribution(), result.event_distribution("ba")):
        assert (np.diff(distribution.survival) <= 1e-9).all()
    for table in result.tables().values():
        assert len({len(column) for column in table.values()}) == 1


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"a": [0, 2]}, ValueError, "overlap"),
        ({"a": []}, ValueError, "a is empty"),
        ({"a": -1}, ValueError, "at least 0"),
        ({"b": (1.5, 2.5)}, ValueError, "whole number"),
        ({"b": "B"}, TypeError, "label in b"),
        ({"method": "colour"}, ValueError, "method must be one of"),
        ({"lag": 0}, ValueError, "lag"),
        ({"history": -1}, ValueError, "history"),
        ({"dt": 0}, ValueError, "dt"),
        ({"labels": []}, ValueError, "empty"),
        ({"labels": [0.5, 1]}, ValueError, "whole numbers"),
        ({"labels": np.arange(100_001)}, ValueError, "limit is 100,000"),
    ],
)
def test_bad_input_is_named(arguments, error, message):
    with pytest.raises(error, match=message):
        mfpt(**{"labels": [0, 1, 2], "a": 0, "b": 2} | arguments)


def test_the_default_method_imports_nothing_slow():
    code = (
        "import sys; from mdakit_pointproc import mfpt; mfpt([0, 1, 2, 1] * 9, 0, 2); "
        "print(*{'numba', 'matplotlib', 'MDAnalysis', 'pandas', 'scipy.stats'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


@pytest.mark.slow
def test_intervals_allow_for_the_bias_of_fragments():
    figures = study(crude(150, 1 / 4), {"method": "markov+color"}, trials=25)
    assert figures["Median / exact"] < 0.96
    assert figures["Covers exact"] >= 0.88
