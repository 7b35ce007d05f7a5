import itertools
import json
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.cluster import hierarchy as scipy_hierarchy

from mdakit_pointproc.core.runs import join_runs
from mdakit_pointproc.datasets.populations import metastable_bins
from mdakit_pointproc.estimators.states import state_hierarchy
from mdakit_pointproc.estimators.states.labels import encode
from mdakit_pointproc.estimators.states.passages import count_passages

TRUE_STATES = [set(range(5)), set(range(5, 10)), set(range(10, 15))]
ragged_runs = st.lists(st.lists(st.integers(-1, 5), max_size=40), min_size=1, max_size=4).filter(
    any
)


@pytest.fixture(scope="module")
def sample():
    return metastable_bins(40_000)


def naive_passages(runs, origin, target):
    complete, unfinished = [], 0
    for run in runs:
        start = None
        for frame, label in enumerate([*run, -1]):
            if start is None and label == origin:
                start = frame
            elif start is not None and label == target:
                complete.append(frame - start)
                start = None
            elif start is not None and label < 0:
                unfinished += frame - 1 - start
                start = None
    return complete, unfinished


@given(ragged_runs)
def test_rates_equal_a_naive_twin(runs):
    tree = state_hierarchy(runs, dt=0.5)
    unfinished = count_passages(encode(runs)).unfinished_frames
    one_way = np.zeros_like(tree.rates)
    for (i, origin), (j, target) in itertools.permutations(enumerate(tree.bins), 2):
        lengths, cut_off = naive_passages(runs, origin, target)
        assert (tree.n_passages[i, j], unfinished[i, j]) == (len(lengths), cut_off)
        one_way[i, j] = 1 / (0.5 * np.mean(lengths)) if lengths else 0
    np.testing.assert_allclose(tree.rates, (one_way + one_way.T) / 2)


@given(ragged_runs, st.sampled_from(["average", "single", "complete"]))
def test_any_labels_give_a_whole_tree(runs, linkage):
    tree = state_hierarchy(runs, linkage=linkage)
    for n_states in range(1, len(tree.bins) + 1):
        states = tree.cut(n_states)
        assert len(states) == n_states
        assert sorted(itertools.chain(*states)) == tree.bins.tolist()
    assert (np.diff(tree.merge_rates) <= 0).all()
    if len(tree.bins) > 1:
        assert scipy_hierarchy.is_valid_linkage(tree.linkage_matrix)
        assert nx.is_arborescence(tree.tree)
    json.dumps(tree.to_dict(), allow_nan=False)
    assert len(tree.tables()["merges"]["bins"]) == len(tree.merges)
    assert tree.verdict in str(tree)


@pytest.mark.parametrize(
    ("linkage", "combine"), [("average", np.mean), ("single", np.max), ("complete", np.min)]
)
def test_linkages_find_the_states(sample, linkage, combine):
    tree = state_hierarchy(sample.labels, linkage=linkage)
    assert (tree.verdict, tree.cut()) == ("ok", TRUE_STATES)
    for node in (node for node in tree.tree if len(node) > 1):
        left, right = map(sorted, tree.tree.successors(node))
        expected = 1 / combine(tree.rates[np.ix_(left, right)])
        assert tree.tree.nodes[node]["time"] == pytest.approx(expected)
    clusters = scipy_hierarchy.fcluster(tree.linkage_matrix, 3, "maxclust")
    assert sorted(({*tree.bins[clusters == c]} for c in (1, 2, 3)), key=min) == TRUE_STATES


def test_single_linkage_is_the_papers_cutoff_rule(sample):
    tree = state_hierarchy(sample.labels, dt=2.0, linkage="single")
    for cutoff in tree.merge_rates:
        fast = nx.Graph((i, j) for i, j, rate in tree.graph.edges(data="rate") if rate > cutoff)
        fast.add_nodes_from(tree.graph)
        expected = sorted(nx.connected_components(fast), key=min)
        assert sorted(tree.cut(rate=cutoff), key=min) == expected


def test_labels_that_are_states_already_stay_apart(sample):
    assert state_hierarchy(sample.states).cut() == [{0}, {1}, {2}]


def test_a_bin_on_the_barrier_is_no_state(sample):
    labels = sample.labels.copy()
    labels[np.flatnonzero(np.diff(sample.states))[::8]] = 99
    tree = state_hierarchy(labels)
    assert tree.transient_bins == (99,)
    assert [state - {99} for state in tree.cut()] == TRUE_STATES


def test_a_chain_of_bins_across_the_barrier_is_no_state():
    generator = np.random.default_rng(0)
    parts = []
    for _ in range(100):
        left, right = (generator.integers(3, size=300) for _ in range(2))
        parts += [left, [3, 4, 5, 4, 3], left, [3, 4, 5, 6], 7 + right]
        parts += [[6, 5, 4, 5, 6], 7 + right, [6, 5, 4, 3]]
    assert sorted(state_hierarchy(np.concatenate(parts)).cut(), key=min) == [
        {0, 1, 2, 3, 4},
        {5, 6, 7, 8, 9},
    ]


def test_a_rare_state_of_many_fleeting_bins_is_kept():
    generator = np.random.default_rng(0)
    labels = generator.integers(5, size=50_000)
    labels[9000:10_000] = 5 + generator.integers(30, size=1000)
    assert state_hierarchy(labels).cut() == [set(range(5)), set(range(5, 35))]


@pytest.mark.parametrize("visit", [slice(9000, 9200), slice(-200, None)])
def test_a_rare_long_lived_bin_is_a_state(visit):
    labels = np.random.default_rng(0).integers(5, size=20_000)
    labels[visit] = 99
    tree = state_hierarchy(labels)
    assert (tree.cut(), tree.verdict) == ([set(range(5)), {99}], "uncertain")


def test_one_way_and_never_crossed_pairs():
    tree = state_hierarchy([[0, 1] * 20 + [2, 3] * 20, [7, 8] * 10])
    assert tree.rates[0, 2] == pytest.approx(1 / 40 / 2)
    assert not tree.graph.has_edge(0, 7)
    assert tree.cut() == tree.cut(rate=1e-30) == [{0, 1, 2, 3}, {7, 8}]
    assert tree.cut(3) == [{0, 1}, {2, 3}, {7, 8}]
    assert tree.tree.nodes[frozenset(tree.bins.tolist())]["time"] == np.inf
    assert np.isfinite(tree.linkage_matrix).all()
    assert tree.verdict == "uncertain"
    assert "never crossed" in tree.notes[0]
    assert "one way only: 4; never: 8" in " ".join(tree.notes)


def test_short_pieces_give_the_states_and_a_warning_about_the_times(sample):
    tree = state_hierarchy(list(sample.labels.reshape(-1, 100)[:, :50]))
    assert (tree.cut(3), tree.verdict) == (TRUE_STATES, "uncertain")
    assert "cut off the slow passages" in tree.notes[0]


def test_relabelling_and_reordering_change_nothing(sample):
    names = 10**9 + 7 * np.random.default_rng(0).permutation(15)
    runs = np.split(sample.labels, [9000, 15_000])
    tree, other = state_hierarchy(runs), state_hierarchy([names[run] for run in runs[::-1]])
    np.testing.assert_allclose(other.merge_rates, tree.merge_rates)
    assert other.cut(6) == [set(names[list(state)]) for state in tree.cut(6)]


def test_state_labels_keep_the_form_of_their_input(sample):
    tree = state_hierarchy(sample.labels)
    np.testing.assert_array_equal(tree.state_labels(sample.labels), sample.states)
    assert tree.state_labels([14, -3, 10**9, np.nan, 5]).tolist() == [2, -1, -1, -1, 1]
    assert tree.state_labels([14, 5], 1).tolist() == [0, 0]
    assert [run.tolist() for run in tree.state_labels([[0, 5], [], [14]])] == [[0, 1], [], [2]]
    assert [run.tolist() for run in tree.state_labels([[14]])] == [[2]]
    joined = tree.state_labels(join_runs(np.array([0, 5, -1, 14]), [1, 3]))
    assert (joined.tolist(), joined.run_lengths) == ([0, 1, -1, 2], (1, 3))


@pytest.mark.parametrize("labels", [[3], [3] * 50, [-1, -1], [[1, 1], [2, 2]]])
def test_no_transition_is_insufficient(labels):
    tree = state_hierarchy(labels)
    assert tree.verdict == "insufficient"
    assert len(tree.cut()) == len(tree.bins)


def test_bad_arguments_are_named():
    tree = state_hierarchy([0, 1, 2, 0])
    for call, message in [
        (lambda: state_hierarchy(np.arange(10**5)), "at most 2,000 bins"),
        (lambda: state_hierarchy([0.5, 1]), "whole numbers"),
        (lambda: state_hierarchy([0, 1], linkage="ward"), "linkage"),
        (lambda: state_hierarchy([0, 1], dt=0), "dt"),
        (lambda: tree.cut(4), "at most 3"),
        (lambda: tree.cut(2, rate=1.0), "not both"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


def test_the_estimators_import_nothing_heavy():
    script = (
        "import sys; from mdakit_pointproc.estimators.states import *; x = [0, 1, 2] * 50;"
        "h = state_hierarchy(x); str(h); effective_sample_size(x, hierarchy=h);"
        "state_populations(x, hierarchy=h);"
        "print({'networkx', 'matplotlib', 'MDAnalysis', 'pandas', 'scipy.stats'} & {*sys.modules})"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
