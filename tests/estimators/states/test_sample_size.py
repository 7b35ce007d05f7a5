import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from mdakit_pointproc.core.runs import join_runs
from mdakit_pointproc.datasets.populations import independent_draws, metastable_bins
from mdakit_pointproc.estimators.states import (
    compare_binnings,
    effective_sample_size,
    representative_frames,
    state_hierarchy,
    state_populations,
)
from mdakit_pointproc.estimators.states.episodes import find_episode
from mdakit_pointproc.estimators.states.labels import encode
from tests.validation import states as study


@pytest.fixture(scope="module")
def sample():
    return metastable_bins()


def with_hierarchy(labels, **options):
    return effective_sample_size(labels, hierarchy=state_hierarchy(labels), **options)


def test_equals_the_formula(sample):
    result = effective_sample_size(sample.states, n_segments=20, dt=2.0)
    for state, size in result.per_state.items():
        shares = (sample.states == state).reshape(20, -1).mean(axis=1)
        raw = 20 * shares.mean() * (1 - shares.mean()) / shares.var(ddof=1)
        assert size.value == pytest.approx(raw * 17 / 19)
        assert [size.low, size.high] == pytest.approx(raw * stats.chi2.ppf([0.025, 0.975], 19) / 19)
    assert result.ess.value == min(size.value for size in result.per_state.values())
    assert result.decorrelation_time.value == pytest.approx(200_000 / result.ess.value)
    inside = np.isin(sample.states, list(result.limiting_bins))
    assert result.n_transitions == np.count_nonzero(np.diff(inside))
    assert result.ess_from_transitions == pytest.approx(sample.ess, rel=0.15)


@pytest.mark.slow
@pytest.mark.parametrize("n_draws", [2000, 4000])
def test_the_toy_model_is_unbiased_and_covered(n_draws):
    results = [effective_sample_size(independent_draws(n_draws, seed=s).labels) for s in range(300)]
    assert np.mean([r.ess.value for r in results]) == pytest.approx(n_draws, rel=0.025)
    assert 0.9 <= np.mean([r.ess.low <= n_draws <= r.ess.high for r in results]) <= 0.99
    assert np.mean([r.verdict == "ok" for r in results]) >= 0.98


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["Three states, 20 replicas", "Three states, 4 ragged runs", "Three states, short run"]
)
def test_intervals_cover_a_metastable_process(name):
    _, ratio, size_covered, population_covered, _ = study.accuracy(study.KNOWN_SIZES[name], 40)
    assert 0.55 < ratio < 1.05
    assert min(size_covered, population_covered) >= 0.85


@pytest.mark.slow
@pytest.mark.parametrize("name", study.POOR_RUNS)
def test_a_barrier_crossed_once_or_twice_is_never_ok(name):
    for found in study.verdicts(study.POOR_RUNS[name], 15 if "Blurred" in name else 40):
        assert found["ok"] == 0


def test_a_blurred_visit_split_evenly_between_two_segments_is_not_ok():
    states = np.zeros(20_000, dtype=int)
    states[5000:7000] = 1
    result = with_hierarchy(study.seen_through_bins(states, np.random.default_rng(0), overlap=0.3))
    assert result.verdict == "uncertain"
    assert "keeps falling" in result.notes[0]


@pytest.mark.parametrize("overlap", [0.02, 0.1])
@pytest.mark.parametrize("length", [300, 2000])
def test_one_visit_to_a_state_that_the_tree_misses_is_named(length, overlap):
    states = np.repeat([0, 1, 0], [25_000, length, 25_000 - length])
    labels = study.blurred(np.random.default_rng(0), states, overlap)
    tree = state_hierarchy(labels)
    assert effective_sample_size(labels, hierarchy=tree).verdict == "uncertain"
    assert state_populations(labels, hierarchy=tree).verdict == "uncertain"
    episode = find_episode(encode(labels), 3)
    assert np.flatnonzero(episode.members).tolist() == list(range(6, 12))
    assert (episode.crossings, episode.n_frames) == (2, pytest.approx(length, rel=0.4))


@pytest.mark.parametrize("n_bins", [10, 100, 1000])
def test_searching_many_bins_finds_no_episode_by_chance(n_bins):
    generator = np.random.default_rng(0)
    for _ in range(5):
        labels = np.repeat(generator.integers(n_bins, size=5000), 2)
        assert find_episode(encode(labels), 3) is None


def test_a_faint_visit_is_seldom_missed():
    (make,) = study.FAINT_RUNS.values()
    assert study.verdicts(make, 20)[0]["ok"] <= 2


def test_a_blurred_state_with_many_visits_is_ok():
    states = metastable_bins(100_000, populations=(0.9, 0.1), relaxation_time=50, seed=1).states
    labels = study.blurred(np.random.default_rng(0), states, 0.02)
    assert with_hierarchy(labels).verdict == "ok"


@pytest.mark.parametrize("n_segments", [4, 10, 100, 1000])
def test_no_number_of_segments_makes_a_poor_run_ok(n_segments):
    for make in study.POOR_RUNS.values():
        labels = make(np.random.default_rng(0))
        assert with_hierarchy(labels, n_segments=n_segments).verdict != "ok"


def test_one_sample_a_segment_gives_only_bounds():
    result = effective_sample_size([0] * 5000 + [1] * 5000)
    assert result.verdict == "insufficient"
    assert np.isnan(result.ess.value)
    assert result.ess.high < 25
    assert result.decorrelation_time.low == pytest.approx(10_000 / result.ess.high)
    assert result.extra_time().low > 10**6
    assert "crossed only once" in result.notes[0]


def test_unmerged_bins_overestimate_and_say_so(sample):
    result = effective_sample_size(sample.labels)
    assert result.ess.value > 3 * sample.ess
    assert result.verdict == "uncertain"
    assert "hierarchy=state_hierarchy(labels)" in result.notes[0]
    assert result.extra_time().value > len(sample.labels)
    assert np.isnan(result.extra_time(0.2).value)


def test_a_hierarchy_that_hides_the_barrier_is_found_out(sample):
    wrong = state_hierarchy(np.tile(np.arange(15).reshape(3, 5).T, 40).ravel())
    result = effective_sample_size(sample.labels, hierarchy=wrong)
    assert result.verdict == "uncertain"
    assert "too high" in result.notes[0]


def test_rare_states_do_not_set_the_size():
    labels = independent_draws(200_000).labels
    rare = metastable_bins(200_000, populations=(0.97, 0.03), relaxation_time=20).states
    labels[rare == 1] = 2
    result = effective_sample_size(labels)
    assert result.verdict == "ok"
    assert result.ess.value > 5 * result.per_state[2].value
    assert effective_sample_size(labels, min_population=0.01).limiting_bins == {2}
    alone = effective_sample_size(rare)
    assert alone.verdict == "uncertain"
    assert alone.ess.low < 5000 < alone.ess.high


def test_a_stray_frame_is_no_barrier(sample):
    labels = sample.labels.copy()
    labels[777] = 99
    assert with_hierarchy(labels).verdict == "ok"


def test_replicas_are_the_segments():
    runs = [run.states for run in study.replicas(0, [4000] * 12)]
    result = effective_sample_size(runs)
    assert result.n_segments == 12
    assert result.ess == effective_sample_size(np.concatenate(runs), n_segments=12).ess
    assert result.ess == effective_sample_size(join_runs(np.concatenate(runs), [4000] * 12)).ess


def test_replicas_that_remember_their_start_are_not_ok():
    runs = [run.states for run in study.replicas(0, [3000] * 60)]
    for run in runs:
        run[:400] = 2
    result = effective_sample_size(runs)
    assert result.verdict == "uncertain"
    assert "drift" in result.notes[0]


def test_ensembles_without_dynamics_use_a_hierarchy_from_pieces():
    runs = study.replicas(1, [5000] * 60)
    ensembles = [np.random.default_rng(i).permutation(run.labels) for i, run in enumerate(runs)]
    tree = state_hierarchy([run.labels for run in study.replicas(2, [300] * 50)])
    result = effective_sample_size(ensembles, hierarchy=tree, time_ordered=False)
    assert result.verdict == "ok"
    assert result.ess.low < sum(run.ess for run in runs) < result.ess.high
    assert result.n_transitions is None
    assert effective_sample_size(ensembles, hierarchy=tree).ess == result.ess
    assert effective_sample_size(ensembles, time_ordered=False).verdict == "uncertain"
    assert effective_sample_size(ensembles[0], time_ordered=False).verdict == "insufficient"


def test_bins_missing_on_either_side_are_reported(sample):
    fewer = sample.labels[sample.states < 2]
    unvisited = effective_sample_size(fewer, hierarchy=state_hierarchy(sample.labels))
    assert unvisited.verdict == "uncertain"
    assert "never visit them: 10, 11" in unvisited.notes[-1]
    unseen = effective_sample_size(sample.labels, hierarchy=state_hierarchy(fewer))
    assert unseen.verdict == "uncertain"
    assert set().union(*unseen.states.values()) == set(range(15))


@pytest.mark.parametrize("labels", [[0, 1] * 3200, [0, 0, 1] * 3001, [[0, 1, 1, 0, 1] * 99] * 12])
def test_periodic_labels_and_copied_runs_are_not_ok(labels):
    result = effective_sample_size(labels)
    assert result.verdict != "ok"
    assert "better than chance" in " ".join(result.notes)


def test_extra_time_reaches_the_wanted_precision(sample):
    result = effective_sample_size(sample.states, dt=2.0)
    exact = 200_000 * (1.96**2 * 0.6 * 0.4 / sample.ess / 0.01**2 - 1)
    assert result.extra_time(0.01).low < exact < result.extra_time(0.01).high
    assert result.extra_time(result.population_error / 2).value == pytest.approx(600_000)
    assert result.extra_time(0.2).high == 0


def test_relabelling_reordering_and_input_types_change_nothing(sample):
    runs = np.split(sample.labels, [50_000, 70_001])
    before = sample.labels.copy()
    names = 10**9 + np.random.default_rng(0).permutation(15)
    expected = with_hierarchy(runs).ess
    for labels in (
        [names[run] for run in runs[::-1]],
        [run.astype(np.float32) for run in runs],
        [[], *(run.tolist() for run in runs), [-1]],
        [np.append(run, [np.nan] * 99) for run in runs],
    ):
        assert with_hierarchy(labels).ess.to_dict() == pytest.approx(expected.to_dict())
    np.testing.assert_array_equal(sample.labels, before)


@given(
    st.lists(st.lists(st.integers(-1, 4), max_size=30), min_size=1, max_size=14).filter(any),
    st.booleans(),
    st.booleans(),
)
def test_any_small_input_gives_a_result_with_reasons(runs, merged, time_ordered):
    options = {"hierarchy": state_hierarchy(runs) if merged else None, "time_ordered": time_ordered}
    for function in (effective_sample_size, state_populations):
        result = function(runs, **options)
        assert result.verdict == "ok" or result.notes
        assert result.verdict in str(result)
        json.dumps(result.to_dict(), allow_nan=False)
        for table in result.tables().values():
            assert len({len(column) for column in table.values()}) == 1


@pytest.mark.parametrize("labels", [[4], [4] * 500, [0, 1], [-1] * 9])
def test_degenerate_labels_are_insufficient(labels):
    for result in (effective_sample_size(labels), with_hierarchy(labels)):
        assert result.verdict == "insufficient"
        assert np.isnan([result.ess.value, result.extra_time().value]).all()


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"n_segments": 3}, ValueError, "at least 4"),
        ({"n_segments": 10**12}, ValueError, "only 10,000 frames"),
        ({"n_segments": 5000}, ValueError, "limit of 4,000,000"),
        ({"n_segments": 10, "time_ordered": False}, ValueError, "omit n_segments"),
        ({"min_population": 5}, ValueError, "min_population"),
        ({"min_population": "5%"}, TypeError, "min_population"),
        ({"hierarchy": [{0}, {1}]}, TypeError, "state_hierarchy"),
    ],
)
def test_bad_arguments_are_named(options, error, message):
    with pytest.raises(error, match=message):
        effective_sample_size(np.arange(10_000) % 1000, **options)


def test_populations_of_a_cut(sample):
    tree = state_hierarchy(sample.labels)
    result = state_populations(sample.labels, hierarchy=tree, n_segments=50)
    assert list(result.states.values()) == tree.cut()
    for state, found in result.populations.items():
        shares = (tree.state_labels(sample.labels) == state).reshape(50, -1).mean(axis=1)
        assert (found.value, found.stderr) == pytest.approx((shares.mean(), stats.sem(shares)))
        assert found.low < sample.populations[state] < found.high
    assert len(state_populations(sample.labels, hierarchy=tree, n_states=2).states) == 2
    assert len(state_populations(sample.labels, hierarchy=tree, rate=10.0).states) == 15
    with pytest.raises(ValueError, match="pass hierarchy"):
        state_populations(sample.labels, n_states=2)


def test_a_population_behind_an_uncrossed_barrier_is_unbounded():
    found = state_populations([[0] * 300, [1] * 100]).populations[1]
    assert (found.value, found.low, found.high) == (0.25, 0, 1)


def test_representative_frames():
    labels, rmsd = [[7, 3, 3, -1], [3, 9, 9]], [[0.0, 0.5, np.nan, 0.0], [0.2, 0.4, 0.3]]
    assert representative_frames(labels, rmsd, [{3, 7}, {9}, {5}]).tolist() == [4, 6, -1]
    assert representative_frames(labels, rmsd, {0: {7}}).tolist() == [0]
    with pytest.raises(ValueError, match="rmsd has 4"):
        representative_frames(labels, rmsd[0], [{3}])


def test_binnings_are_compared(sample):
    sharp = [with_hierarchy(sample.labels), with_hierarchy(sample.states)]
    agreed = compare_binnings(sharp)
    assert (agreed.verdict, agreed.spread) == ("ok", pytest.approx(1))
    blurred = with_hierarchy(sample.labels % 5)
    mixed = compare_binnings([blurred, *sharp])
    far_apart = compare_binnings([blurred, with_hierarchy(sample.labels[:30_000])])
    assert far_apart.spread > 100
    assert (blurred.verdict, mixed.verdict, mixed.ess) == ("ok", "uncertain", agreed.ess)
    assert mixed.tables()["binnings"]["size"][0] == blurred.ess.value
    assert f"a factor of {far_apart.spread:.0f}," in far_apart.notes[-1]
    stuck = compare_binnings([*sharp, effective_sample_size([0] * 50 + [1] * 50)])
    assert stuck.verdict == "insufficient"
    assert np.isnan(stuck.ess.value)
    assert "Binning 2" in str(stuck)
    with pytest.raises(ValueError, match="empty"):
        compare_binnings([])
    with pytest.raises(TypeError, match="list of results"):
        compare_binnings([2000.0])


@pytest.mark.parametrize(
    "options", [{"n_segments": 3}, {"n_states": 2, "rate": 1.0}, {"linkage": "ward"}]
)
def test_the_analysis_refuses_bad_options_before_it_reads(options):
    from mdakit_pointproc import PhysicalStates

    with pytest.raises(ValueError, match=next(iter(options))):
        PhysicalStates("no system is looked at", **options)
