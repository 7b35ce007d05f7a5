import numpy as np
import pytest

from mdakit_pointproc.datasets.populations import metastable_bins
from mdakit_pointproc.estimators.states import state_hierarchy
from tests.validation.battery.harness import measure
from tests.validation.battery.states import PROCESSES, autoregressive

BY_NAME = {process.name: process for process in PROCESSES}


@pytest.mark.parametrize(
    "name",
    ["100 runs of 10 relaxation times", "500 relaxation times", "A 5% state, 200 transitions"],
)
@pytest.mark.slow
def test_data_that_suffice_are_ok(name):
    for score in measure(BY_NAME[name], range(20)).values():
        assert score["ok"] >= 0.8
        assert score["wrong"] <= 0.15


@pytest.mark.parametrize("name", ["The same from one start", "Half a deviation in 2,000 times"])
@pytest.mark.slow
def test_runs_out_of_equilibrium_are_seldom_ok(name):
    scores = measure(BY_NAME[name], range(20))
    assert max(scores["ess"]["ok"], scores["populations"]["ok"]) <= 0.15


@pytest.mark.parametrize("tau", [1, 20, 100])
def test_a_continuum_has_no_distinct_states_whatever_the_seed(tau):
    for seed in range(8):
        values = autoregressive(np.random.default_rng(seed), tau, 10_000)
        tree = state_hierarchy(np.digitize(values, np.linspace(-3, 3, 19)))
        assert (tree.distinct, tree.n_states) == (False, 2)
        assert str(tree).startswith("There are no distinct states")


def test_twelve_labels_that_are_states_stay_apart():
    labels = metastable_bins(50_000, populations=np.arange(5, 17)).states
    assert state_hierarchy(labels).n_states == 12


def test_a_tree_that_misses_the_states_says_so():
    tree = state_hierarchy(metastable_bins(30_000, relaxation_time=5).labels)
    assert (tree.n_states, tree.verdicts["n_states"]) == (3, "uncertain")
    assert "fewer bins" in tree.notes[0]


@pytest.mark.slow
def test_fast_noise_does_not_hide_a_slow_coordinate_from_the_size():
    score = measure(BY_NAME["Half is 20 times slower"], range(40))["ess"]
    assert score["covers"] >= 0.9
