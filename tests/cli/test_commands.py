import json
import subprocess
import sys
from pathlib import Path

import MDAnalysis as mda
import numpy as np
import pytest

import mdakit_pointproc as pp
from mdakit_pointproc.cli.commands import mfpt
from mdakit_pointproc.estimators.passage import METHODS
from tests.systems import write

ENDS = "--distance 'name NA' 'name CL'"


def through_json(results):
    return json.loads(json.dumps(results.to_dict()))


def test_residence_equals_python(as_json, ion):
    sites = [
        pp.DistanceSite("name NA", cutoff=3, exit_cutoff=4, name="a"),
        pp.HBondSite("resid 5 and name O", min_bonds=1, distance=2.5, name="b"),
        *pp.sites_per_residue("name CL", cutoff=3, exit_cutoff=4),
    ]
    expected = pp.SiteResidence(ion, sites, tolerance=1, dt=1000).run(10, 100, 2).results
    assert through_json(expected) == as_json(
        "residence ION --site 'name NA' --hbond 'resid 5 and name O' --name a --name b "
        "--per-residue 'name CL' --cutoff 3 --exit-cutoff 4 --min-bonds 1 --hbond-distance 2.5 "
        "--tolerance 2ns --dt 1ns -b 10ns -e 100 --step 2 -j 2"
    )


def test_the_other_commands_equal_python(as_json, ion):
    distance = pp.Distance("name NA", "name CL")
    expected = {
        f"mfpt ION {ENDS} --a -inf 7 --b 9,inf --lag 4ps --method markov": pp.FirstPassage(
            ion, distance, a=(-np.inf, 7), b=(9, np.inf), lag=2, method="markov"
        ),
        "states ION --select 'name NA CL' --bins 5 --states 2 --seed 3": pp.PhysicalStates(
            ion, select="name NA CL", n_bins=5, n_states=2, seed=3
        ),
        f"rates ION {ENDS} --gyration --filter 2": pp.TwoStateRate(
            ion, [distance, pp.Gyration()], filter_frames=2
        ),
    }
    for line, analysis in expected.items():
        assert as_json(line) == through_json(analysis.run().results)


def test_the_table_has_units_and_the_source_of_dt(pointproc):
    status, out, err = pointproc("residence ION --site 'name NA' --scan")
    assert (status, err) == (0, "")
    for text in ("tau_r (ps)", "2 ps apart (from the time stamps)", "cutoff=3.5", "Tolerance scan"):
        assert text in out


@pytest.mark.slow
@pytest.mark.reference
def test_find_sites_writes_pseudo_atoms(pointproc, reference_data):
    files = f"-s {reference_data}/bpti/bpti.gro -f {reference_data}/bpti/bpti.xtc"
    status, out, _ = pointproc(f"residence {files} --find-sites --per-residue -o out --all")
    assert status == 0
    assert "TYR10:O+LYS41:N+ASN44:ND2" in out
    assert "\n  ARG17 " in out
    written = mda.Universe("out/sites.pdb")
    assert len(written.select_atoms("resname LOW and around 3.2 (resid 44 and name ND2)")) >= 1


@pytest.mark.slow
def test_output_folder_and_report_command(pointproc, as_json):
    first = as_json("states ION --select 'name NA CL' --bins 4 --states 2 -o out")
    expected = {
        "results.npz",
        "results.json",
        "report.html",
        "summary.csv",
        "labels.csv",
        "state_1.pdb",
    }
    assert expected <= {path.name for path in Path("out").iterdir()}
    assert json.loads(Path("out/results.json").read_text()) == first
    again = as_json("report out/results.npz --set n_states=3 -o again")
    assert len(again["states"]["states"]) == 3
    assert Path("again/report.html").exists()
    status, _, err = pointproc("report out/results.npz --set n_states=3 -o out")
    assert status == 2
    assert "would overwrite" in err
    as_json("states ION --select 'name NA CL' --bins 4 --states 1 -o out")
    assert not Path("out/state_1.pdb").exists()
    as_json("report again/results.npz --set n_states=2 -o out")
    by_state = as_json("residence ION --site 'name NA' --states out/labels.csv")["by_state"]
    assert sorted(by_state["name NA"]) == ["0", "1"]


def test_series_of_a_coordinate(as_json):
    signal = pp.datasets.double_well(20_000).signal.round(4)
    columns = np.c_[100 + 0.5 * np.arange(len(signal)), signal, np.cos(np.arange(len(signal)) ** 2)]
    np.savetxt("x.csv", columns, delimiter=",", header="time (ns),good,noise", comments="")
    rates = as_json("rates --series x.csv --column good noise --scan")
    assert (rates["series_name"], rates["time_unit"]) == ("good", "ns")
    assert rates["rates"]["kappa"] == pp.spectral_rates(signal, dt=0.5).kappa.to_dict()
    assert "estimators" in rates["scans"]

    passage = as_json("mfpt --series x.csv --column 2 --a -9 -0.5 --b 0.5 9 -b 0.15us --step 2")
    labels = pp.bin_coordinate(signal[100::2], (-9, -0.5), (0.5, 9))
    assert passage["passage"]["ab"] == pp.mfpt(labels, 0, 49).ab.to_dict()


def test_series_of_labels(as_json, pointproc):
    runs = [np.random.default_rng(seed).integers(0, 5, 400) for seed in range(2)]
    for number, run in enumerate(runs):
        np.save(f"{number}.npy", run)
    files = "--series 0.npy 1.npy --replicas --dt 2ps"
    passage = as_json(f"mfpt {files} --a 0 --b 3 4 -o out")["passage"]
    assert passage["ab"] == pp.mfpt(runs, 0, [3, 4], dt=2).ab.to_dict()
    size = pp.effective_sample_size(runs, hierarchy=pp.state_hierarchy(runs))
    assert as_json(f"states {files}")["sample_size"]["ess"] == size.ess.to_dict()
    (stats,) = as_json(f"residence {files}")["stats"].values()
    assert stats["tau_r"] == pp.residence_stats(runs, dt=2).tau_r.to_dict()

    assert "--labels or --ranges" in pointproc(f"mfpt {files} --a 0 2 --b 3 4")[2]
    assert as_json(f"mfpt {files} --a 0 2 --b 3 4 --labels")["passage"]["a"] == [0, 2]
    ranged = as_json(f"mfpt {files} --a 0 2 --b 3 4 --ranges --method direct")["passage"]
    assert ranged["ab"] == pp.mfpt(runs, [0, 1, 2], [3, 4], method="direct", dt=2).ab.to_dict()


def test_replicas_are_asked_for_and_warnings_reach_standard_error(pointproc, as_json, ion):
    files = " ".join(write(ion, f"{name}.xtc", range(20)) for name in "ab")
    line = f"residence -s {ion.filename} -f {files} --site 'name NA'"
    assert "--replicas" in pointproc(line)[2]
    assert as_json(f"{line} --replicas")["run_lengths"] == [20, 20]
    status, _, err = pointproc(f"residence -s {ion.filename} --site 'name NA'")
    assert status == 0
    assert err.startswith("pointproc: warning: ion_in_water.pdb holds no times")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "required: COMMAND"),
        ("residence", "Give a topology"),
        ("residence ION", "Choose sites"),
        ("residence ION --site 'name XX'", "'name XX'"),
        ("residence ION --site 'name NA' --cutoff 9", "above half the box"),
        ("residence ION --site 'name NA' --min-bonds 1", "--min-bonds needs --hbond"),
        ("residence ION --hbond 'name O' --cutoff 3", "does not apply to --hbond"),
        ("residence ION --site 'name NA' --tolerance 3ps", "no multiple"),
        ("residence ION --site 'name NA' --dt fast", "--dt takes numbers"),
        ("residence ION --site 'name NA' --dt 0", "above zero"),
        ("residence ION --site 'name NA' -b 1.5", "not a time"),
        ("residence ION --site 'name NA' -o junk.xtc/out", "Cannot make the folder"),
        ("residence ION --sight 'name NA'", "unrecognized arguments"),
        ("residence -s missing.pdb --site all", "no file missing.pdb"),
        ("residence -s junk.tpr --site all", "junk.tpr cannot be read as a topology"),
        ("residence ION junk.xtc --site all", "junk.xtc cannot be read as a trajectory"),
        ("mfpt ION --a 0 1 --b 2 3", "Choose an observable"),
        (f"mfpt ION {ENDS} --a 0 5 --b 2 9", "overlap"),
        (f"mfpt ION {ENDS} --a 0 --b 2 9", "(low, high)"),
        ("states ION --bins 1000000", "at most"),
        ("states ION --series junk.xtc", "cannot be combined with --series"),
        ("rates --series junk.xtc", "junk.xtc"),
        ("report junk.xtc", "damaged"),
    ],
)
def test_bad_input_gives_one_line_and_status_2(pointproc, line, message):
    for name in ("junk.xtc", "junk.tpr"):
        Path(name).write_bytes(bytes(range(256)))
    status, out, err = pointproc(line)
    assert (status, out) == (2, "")
    assert message in err
    assert err.count("\n") == 1


def test_the_parser_offers_every_method():
    assert tuple(METHODS) == mfpt._METHODS


@pytest.mark.slow
def test_demo_prints_commands_that_give_what_it_shows(pointproc, tmp_path):
    command = [sys.executable, "-m", "mdakit_pointproc", "demo"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert done.stderr == ""
    assert done.stdout.count("Verdict: ok") == 4
    lines = [line[12:] for line in done.stdout.splitlines() if line.startswith("$ pointproc ")]
    assert [line.split()[0] for line in lines] == ["residence", "mfpt", "states", "rates"]
    for line in lines:
        assert pointproc(line)[1] in done.stdout
    assert (tmp_path / "pointproc-demo" / "report.html").stat().st_size > 50_000


def test_a_reader_that_fails_to_open_prints_no_traceback(ion_files, tmp_path):
    (tmp_path / "junk.xtc").write_bytes(bytes(range(256)))
    arguments = ["states", "-s", ion_files[0], "-f", "junk.xtc"]
    command = [sys.executable, "-m", "mdakit_pointproc", *arguments]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
