"""What the analyses hand to their estimators, and what they give back."""

import json

import MDAnalysis as mda
import numpy as np
import pytest

import mdakit_pointproc as pp
from tests.systems import all_four

DIHEDRAL = pp.Dihedral("name C1 C2 C3 C4")


@pytest.fixture(scope="module")
def butane():
    return mda.Universe(*pp.datasets.butane())


@pytest.fixture(scope="module")
def states(butane):
    return pp.PhysicalStates(butane, n_binnings=3).run()


def test_results_show_themselves(make, ion):
    results = make(ion).run().results
    assert json.loads(json.dumps(results.to_dict(), allow_nan=False))["verdict"] == results.verdict
    assert "120 frames, 2 ps apart (from the time stamps)" in str(results)
    assert f"Verdict: {results.verdict}" in results._repr_html_()
    assert all(len(results.to_dataframe(name).columns) for name in results.tables())


def test_reestimating_equals_a_new_run_and_leaves_the_old_results(ion):
    results = all_four(ion)["residence"]().run().results
    before = results.to_dict()
    expected = all_four(ion, tolerance=2)["residence"]().run().results.to_dict()
    assert results.reestimate(tolerance=2).to_dict() == expected != before
    assert results.reestimate(tolerance="4ps").to_dict() == expected
    assert results.to_dict() == before


def test_an_estimator_error_keeps_the_series(ion):
    analysis = pp.TwoStateRate(ion, lambda u: np.inf if u.trajectory.ts.frame == 3 else 1.0)
    with pytest.raises(ValueError, match="inf"):
        analysis.run()
    assert len(analysis.results.candidates["<lambda>"]) == 120


@pytest.mark.parametrize("labels", [np.arange(120) // 30, np.arange(0, 120, 2) // 30])
def test_states_label_the_stored_or_the_analysed_frames(ion, labels):
    results = all_four(ion, states=labels)["residence"]().run(step=2).results
    expected = pp.residence_by_state(results.occupancy["sodium"], np.arange(60) // 15, dt=4)
    assert {s: x.tau_r for s, x in results.by_state["sodium"].items()} == {
        s: x.tau_r for s, x in expected.items()
    }
    assert len(results.to_dataframe("by_state")) == 12


def test_states_of_another_length_are_refused(ion):
    with pytest.raises(ValueError, match="states has 7 labels"):
        all_four(ion, states=np.zeros(7))["residence"]().run()


def test_first_passage_equals_the_array_function(butane):
    results = pp.FirstPassage(butane, DIHEDRAL, a=(150, -150), b=(45, 85), lag=2).run().results
    assert results.passage.ab == pp.mfpt(results.labels, 0, 49, lag=2).ab
    np.testing.assert_array_equal(results.labels == 0, np.abs(results.series) >= 150)
    backward = results.reestimate(a=(45, 85), b=(150, -150)).passage
    assert backward.ba.value == pytest.approx(results.passage.ab.value, rel=1e-6)


def test_overlapping_ranges_are_refused_before_the_pass(butane):
    with pytest.raises(ValueError, match="overlap"):
        pp.FirstPassage(butane, DIHEDRAL, a=(150, -150), b=(-160, 0))


def test_several_observables_are_ranked(butane):
    candidates = {
        "bond": pp.Distance("name C1", "name C2"),
        "ends": pp.Distance("name C1", "name C4"),
    }
    results = pp.TwoStateRate(butane, candidates).run().results
    alone = pp.TwoStateRate(butane, candidates["ends"]).run().results
    assert results.series_name == "ends"
    assert (results.rates.kappa, results.verdict) == (alone.rates.kappa, alone.verdict)


def test_states_are_the_rotamers_and_can_be_written(states, butane, tmp_path):
    angles = []
    for state, frame in enumerate(states.results.representative_frames):
        assert states.results.labels[frame] == state
        states.write_representative(state, tmp_path / "state.pdb")
        written = mda.Universe(tmp_path / "state.pdb").atoms
        np.testing.assert_allclose(written.positions, butane.trajectory[frame].positions, atol=1e-3)
        angles.append(written.select_atoms("name C*").dihedral.value() % 360)
    assert sorted(angles) == pytest.approx([65, 180, 295], abs=35)
    with pytest.raises(ValueError, match="no frame of state 9"):
        states.write_representative(9, tmp_path / "state.pdb")


def test_binnings_of_one_pass_equal_separate_runs(states, butane):
    separate = pp.PhysicalStates(butane, seed=2).run().results
    np.testing.assert_array_equal(states.results.other_bins[1], separate.bins)
    assert states.results.binnings.sizes[2] == separate.sample_size.ess


def test_shared_references_give_shared_bins(states, butane, tmp_path):
    from tests.systems import write

    frames = states.results.reference_frames
    assert states.results.bins[frames].tolist() == list(range(20))
    models = write(butane, tmp_path / "references.pdb", frames, multiframe=True)
    for references in (states.results.references, frames.tolist(), models):
        results = pp.PhysicalStates(butane, references=references).run(start=24_000).results
        assert np.mean(results.bins == states.results.bins[24_000:]) > 0.995


def test_an_unordered_ensemble_borrows_a_hierarchy(states, butane):
    borrowed = {"references": states.results.references, "hierarchy": states.results.hierarchy}
    results = pp.PhysicalStates(butane, time_ordered=False, **borrowed).run().results
    assert results.states.states == states.results.states.states
    with pytest.raises(ValueError, match="Pass the hierarchy"):
        pp.PhysicalStates(butane, time_ordered=False)
    with pytest.raises(ValueError, match="n_bins must be at most"):
        pp.PhysicalStates(butane, n_bins=10**7)


def test_residence_tables_hold_every_site(ion):
    results = all_four(ion)["residence"]().run().results
    visits, curves = (results.to_dataframe(name).groupby("site") for name in ("visits", "curves"))
    for name, stats in results.stats.items():
        assert visits.get_group(name)["frames"].tolist() == stats.visits.tolist()
        assert curves.get_group(name)["q_s"].tolist() == stats.q_s.tolist()
