import os
import signal
import time
from concurrent.futures import ThreadPoolExecutor

import MDAnalysis as mda
import mdtraj
import numpy as np
import pytest
from distributed import Client, LocalCluster
from MDAnalysis.analysis.backends import BackendMultiprocessing
from MDAnalysis.transformations import NoJump

import mdakit_pointproc as pp
from mdakit_pointproc.analysis.engine.workers import Workers
from mdakit_pointproc.cli import main
from tests.systems import all_four, series_of, write


def assert_equal(results, expected):
    np.testing.assert_array_equal(series_of(results), series_of(expected))
    assert results.to_dict() == expected.to_dict()


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        yield client


@pytest.mark.parametrize(
    ("backend", "n_parts"),
    [("serial", 2), ("serial", 500), ("multiprocessing", None), ("multiprocessing", 37)],
)
def test_any_number_of_parts_equals_serial(make, ion, backend, n_parts):
    analysis = make(ion)
    expected = analysis.run(start=2).results
    assert_equal(
        analysis.run(start=2, backend=backend, n_workers=2, n_parts=n_parts).results, expected
    )


@pytest.mark.slow
def test_dask_equals_serial_and_shows_progress(make, ion, capsys):
    results = make(ion).run(backend="dask", n_workers=2, n_parts=5, verbose=True).results
    assert "120/120" in capsys.readouterr().err
    assert_equal(results, make(ion).run().results)


def test_a_backend_instance_equals_serial(make, ion):
    results = make(ion).run(backend=BackendMultiprocessing(2), n_parts=20).results
    assert_equal(results, make(ion).run().results)


@pytest.mark.slow
@pytest.mark.parametrize("form", ["chain", "memory", "mdtraj"])
def test_every_source_runs_in_parallel(make, ion, ion_files, tmp_path, form, capsys):
    if form == "chain":
        files = [write(ion, tmp_path / f"{n}.trr", range(40 * n, 40 * n + 41)) for n in range(2)]
        system = mda.Universe(ion.filename, files)
    elif form == "memory":
        system = mda.Universe(*ion_files, in_memory=True)
    else:
        system = mdtraj.load(ion_files[1], top=ion_files[0])
    analysis = make(system).run(n_workers=2, n_parts=7, verbose=True)
    assert f"{analysis.n_frames}/{analysis.n_frames}" in capsys.readouterr().err
    assert_equal(analysis.results, make(system).run().results)


def test_a_closure_over_the_universe_runs_in_parallel(ion):
    sodium = ion.select_atoms("name NA")
    analysis = pp.TwoStateRate(ion, lambda u: sodium.positions[0, 0])
    expected = [sodium.positions[0, 0] for _ in ion.trajectory]
    np.testing.assert_array_equal(analysis.run(n_workers=2).results.series, expected)


def test_a_transformation_with_memory_is_refused(ion):
    ion.trajectory.add_transformations(NoJump())
    with pytest.raises(ValueError, match="has memory"):
        all_four(ion)["mfpt"]().run(n_workers=2)


def test_an_error_in_a_worker_reaches_the_user(ion):
    with pytest.raises(TypeError, match="must return one number"):
        pp.TwoStateRate(ion, lambda u: 1.0 if u.trajectory.ts.frame < 90 else None).run(n_workers=2)


def test_an_unknown_backend_is_refused(ion):
    with pytest.raises(ValueError, match=r"backend .* must be one of 'serial'"):
        all_four(ion)["mfpt"]().run(backend="threads")


def test_workers_get_file_names_not_coordinates(ion, monkeypatch):
    import pickle

    sent = []

    def spy(self, tasks, report):
        sent.extend(pickle.dumps(task) for task in tasks)
        return [task() for task in tasks]

    monkeypatch.setattr(Workers, "map", spy)
    all_four(ion)["mfpt"]().run(n_workers=2, n_parts=2)
    assert all(os.fsencode(ion.trajectory.filename) in task and len(task) < 5000 for task in sent)
    assert len(sent) == 2


@pytest.mark.slow
@pytest.mark.xdist_group("cluster")
def test_a_cluster_equals_serial(make, ion, client, capsys):
    results = make(ion).run(backend=client, verbose=True).results
    assert "120/120" in capsys.readouterr().err
    assert_equal(results, make(ion).run().results)


@pytest.mark.slow
@pytest.mark.xdist_group("cluster")
def test_the_command_line_uses_a_scheduler(ion_files, client, capsys):
    command = ["residence", "-s", ion_files[0], "-f", ion_files[1], "--site", "name NA", "--json"]
    assert main(command) == 0
    expected = capsys.readouterr().out
    assert main([*command, "--scheduler", client.scheduler.address]) == 0
    assert capsys.readouterr().out == expected


@pytest.mark.xdist_group("cluster")
def test_a_run_survives_the_death_of_a_worker(ion, client, tmp_path):
    def stalls_once(u):
        """The first worker to reach frame 70 says who it is, and waits to be killed."""
        if u.trajectory.ts.frame == 70 and not (tmp_path / "victim").exists():
            (tmp_path / "draft").write_text(str(os.getpid()))
            (tmp_path / "draft").rename(tmp_path / "victim")
            time.sleep(120)
        return u.atoms.positions[0, 0]

    ours = set(client.run(os.getpid).values())
    expected = [ts.positions[0, 0] for ts in ion.trajectory]
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(pp.TwoStateRate(ion, stalls_once).run, backend=client)
        while not (tmp_path / "victim").exists() and not running.done():
            time.sleep(0.05)
        victim = int((tmp_path / "victim").read_text())
        assert victim in ours
        os.kill(victim, getattr(signal, "SIGKILL", signal.SIGTERM))
        np.testing.assert_array_equal(running.result(timeout=120).results.series, expected)


@pytest.mark.slow
@pytest.mark.xdist_group("cluster")
def test_a_cluster_drops_its_other_parts_when_a_run_ends(ion, client, tmp_path):
    parent = os.getpid()

    def fails_or_dawdles(u):
        if os.getpid() == parent:
            return 1.0
        if u.trajectory.ts.frame < 60:
            (tmp_path / f"{u.trajectory.ts.frame}.seen").touch()
            time.sleep(0.5)
            return 1.0
        while not any(tmp_path.glob("*.seen")):
            time.sleep(0.05)
        return None

    client.wait_for_workers(2)
    with pytest.raises(TypeError, match="must return one number"):
        pp.TwoStateRate(ion, fails_or_dawdles).run(backend=client, n_parts=2)
    while any(client.run(lambda dask_worker: dask_worker.state.executing_count).values()):
        time.sleep(0.05)
    assert len(list(tmp_path.glob("*.seen"))) < 30


def test_a_function_whose_atoms_stay_behind_is_refused(ion_files, tmp_path, monkeypatch):
    source = f"import MDAnalysis\nu = MDAnalysis.Universe(*{ion_files!r})\n"
    (tmp_path / "elsewhere.py").write_text(f"{source}def x(_): return u.atoms.positions[0, 0]")
    monkeypatch.syspath_prepend(tmp_path)
    import elsewhere

    with pytest.raises(ValueError, match="other values in the workers"):
        pp.TwoStateRate(elsewhere.u, elsewhere.x).run(n_workers=2)
