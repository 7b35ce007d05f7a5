import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import mdakit_pointproc as pp
from mdakit_pointproc.datasets.chains import three_wells
from tests.validation.battery.states import autoregressive


def two_levels(n_frames, seed=0):
    sample = pp.datasets.metastable_bins(n_frames, populations=(0.7, 0.3), seed=seed)
    return sample.states + 0.15 * autoregressive(np.random.default_rng(seed), 2, n_frames)


@pytest.mark.slow
def test_the_route_from_bins_gives_the_well_to_well_times():
    chain = pp.datasets.binned_chain(2_000_000)
    results = pp.PhysicalStates.from_series(chain.labels).kinetics
    a, b = (next(i for i, core in enumerate(results.cores) if end in core) for end in (0, 7))
    assert results.mfpt[a, b].value == pytest.approx(chain.ab, rel=0.15)
    wells = three_wells(1_000_000)
    results = pp.PhysicalStates.from_series(wells.labels)
    first, _, last = results.hierarchy.state_labels(wells.wells)
    assert results.kinetics.mfpt[first, last].value == pytest.approx(wells.mfpt[0, 2], rel=0.15)


def test_a_numeric_series_gives_states_times_and_a_mean(pointproc):
    np.savetxt("x.csv", two_levels(30_000), header="x", comments="")
    status, out, _ = pointproc("states --series x.csv --dt 2ps")
    assert status == 0
    assert out.startswith("2 states hold")
    assert len(out.splitlines()) <= 40
    assert len(re.findall("independent\\s+samples|sample size", out)) == 1
    results = pp.PhysicalStates.from_series(two_levels(30_000), dt="2ps")
    assert results.verdict == "ok"
    assert results.kinetics.mfpt[0, 1].low < 100 / 0.3 < results.kinetics.mfpt[0, 1].high
    assert results.means["series"].mean.low < 0.3 < results.means["series"].mean.high
    assert results.centres["series"] == pytest.approx([0, 1], abs=0.02)


def test_two_coordinates_together_show_four_states():
    both = np.c_[1000 * two_levels(30_000), 180 * two_levels(30_000, seed=1)]
    results = pp.PhysicalStates.from_series(both)
    shares = [each.value for each in results.states.populations.values()]
    assert shares == pytest.approx([0.49, 0.21, 0.21, 0.09], abs=0.06)
    assert results.tables()["means"]["coordinate"] == ["column 1", "column 2"]


def test_a_periodic_state_is_not_split_at_the_cut():
    angles = (170 * two_levels(20_000)) % 360
    results = pp.PhysicalStates.from_series(angles, period=360)
    assert len(results.states.states) == 2
    assert set(np.asarray(results.labels)[(angles < 20) | (angles > 340)]) == {0}


def test_a_continuum_says_so_first_and_gives_no_times_unasked():
    results = pp.PhysicalStates.from_series(autoregressive(np.random.default_rng(0), 20, 20_000))
    assert str(results).startswith("There are no distinct states")
    assert (results.kinetics, results.verdict) == (None, "ok")
    assert results.reestimate(n_states=2).verdicts["mfpt"] != "ok"


def test_whole_numbers_are_labels_unless_bins_are_asked_for(as_json):
    np.save("n.npy", np.rint(30 * two_levels(5000)))
    assert as_json("states --series n.npy")["means"] == {}
    (mean,) = as_json("states --series n.npy --bins 10")["means"].values()
    assert mean["mean"]["value"] == pytest.approx(np.load("n.npy").mean())


def test_notes_name_the_states_of_the_cut_in_use():
    labels = pp.datasets.metastable_bins(20_000, populations=(0.5, 0.5)).labels
    labels[5000:5500] = 20 + np.arange(500) % 12
    for n_states, name in ((3, "State 2 holds"), (2, "State 1 holds")):
        results = pp.PhysicalStates.from_series(labels, n_states=n_states)
        assert results.sample_size.notes[0].startswith(name)
        assert results.sample_size.notes[0] == results.states.notes[0]


@pytest.mark.parametrize("dt", ["0.1ns", None])
@pytest.mark.parametrize("n_runs", [1, 3])
def test_labels_csv_keeps_the_times_and_the_runs(tmp_path, dt, n_runs):
    from mdakit_pointproc.storage.tables import write_table

    runs = [two_levels(1000, seed) for seed in range(n_runs)]
    results = pp.PhysicalStates.from_series(runs, dt=dt, start=100, step=2)
    write_table(results.tables()["labels"], tmp_path / "labels.csv")
    again = pp.read_series(tmp_path / "labels.csv")
    np.testing.assert_array_equal(again.values, results.labels)
    assert again.run_lengths == results.run_lengths
    if dt:
        assert (again.dt, again.starts[0]) == pytest.approx((0.2, 10))


@pytest.mark.slow
def test_an_observable_is_saved_drawn_and_read_again(pointproc, as_json):
    first = as_json("states ION --distance 'name NA' 'name CL' --states 2 -o out")
    assert json.loads(json.dumps(pp.load("out/results.npz").to_dict())) == first
    assert Path("out/means.csv").exists()
    assert Path("out/kinetics_pairs.csv").exists()
    passage = as_json("mfpt --series out/labels.csv --a 0 --b 1")
    assert (passage["dt"], passage["time_unit"]) == (pytest.approx(first["dt"]), "ps")
    status, _, err = pointproc("states ION --gyration 'name NA CL' --select all")
    assert (status, "--select cannot be combined" in err) == (2, True)


@pytest.mark.reference
def test_butane_in_one_command(as_json, reference_data, tmp_path):
    for name in ("butane.pdb", "butane.xtc"):
        shutil.copy(reference_data / "butane" / name, tmp_path)
    for option in ("", "--dihedral 'index 0:3'"):
        found = as_json(f"states -s butane.pdb -f butane.xtc {option}")
        shares = [each["value"] for each in found["states"]["populations"].values()]
        assert shares == pytest.approx([0.682, 0.162, 0.156], abs=0.006)
        assert found["sample_size"]["ess"]["value"] == pytest.approx(2105, rel=0.25)
        times = found["kinetics"]["mfpt"]
        for time, reference in ((times[0][2], 156.37), (times[2][0], 31.31)):
            assert time["value"] == pytest.approx(reference, rel=0.15)
            assert time["low"] < reference < time["high"]
