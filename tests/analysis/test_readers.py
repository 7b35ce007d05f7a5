"""Every way of reading gives the same answer."""

import MDAnalysis as mda
import mdtraj
import numpy as np
import pytest
from MDAnalysis.analysis.base import AnalysisBase
from MDAnalysis.transformations import translate
from MDAnalysisTests import datafiles

import mdakit_pointproc as pp
from mdakit_pointproc.analysis.engine.sweep import Sweep
from mdakit_pointproc.sources.blocks import snapshot
from mdakit_pointproc.sources.system import System, read_portions
from tests.systems import all_four, coordinates, series_of, write


def assert_same(results, expected):
    assert (results.dt, results.run_lengths) == (expected.dt, expected.run_lengths)
    np.testing.assert_allclose(series_of(results), series_of(expected), atol=1e-4)


@pytest.mark.parametrize(
    "files",
    [
        (datafiles.GRO, datafiles.XTC),
        (datafiles.PSF, datafiles.DCD),
        (datafiles.PSF_TRICLINIC, datafiles.DCD_TRICLINIC),
        (datafiles.PSF_NAMD_TRICLINIC, datafiles.DCD_NAMD_TRICLINIC),
        (datafiles.waterPSF, datafiles.waterDCD),
        (datafiles.COORDINATES_TOPOLOGY, datafiles.COORDINATES_XTC),
        (datafiles.COORDINATES_TOPOLOGY, [datafiles.COORDINATES_XTC, datafiles.COORDINATES_DCD]),
    ],
    ids=["xtc", "dcd", "charmm-matrix", "namd-cosines", "namd", "plain-xtc", "chain"],
)
@pytest.mark.parametrize(("start", "step"), [(0, 1), (1, 1), (1, 3)])
def test_direct_readers_equal_mdanalysis(files, start, step):
    u = mda.Universe(*files, to_guess=())
    frames = np.arange(min(start, len(u.trajectory) - 1), len(u.trajectory), step)
    atoms, system = np.arange(0, len(u.atoms), 2), System(u)
    blocks = list(read_portions(system.portions(frames, atoms), frames, atoms))
    positions, boxes = zip(*(snapshot(u.trajectory[frame]) for frame in frames), strict=True)
    np.testing.assert_array_equal(
        np.concatenate([b.positions for b in blocks]), np.array(positions)[:, atoms]
    )
    np.testing.assert_allclose(np.concatenate([b.boxes for b in blocks]), boxes, atol=1e-4)


@pytest.mark.parametrize("form", ["xtc", "dcd", "memory"])
def test_the_general_path_equals_the_direct_one(make, ion, tmp_path, monkeypatch, form):
    if form == "dcd":
        ion.load_new(write(ion, tmp_path / "x.dcd", dt=2.0))
    elif form == "memory":
        ion.transfer_to_memory()
    calls, single_frame = [], Sweep._single_frame
    monkeypatch.setattr(Sweep, "_single_frame", lambda self: calls.append(single_frame(self)))
    direct = make(ion).run(start=3, step=2).results
    assert not calls
    monkeypatch.setattr(System, "portions", lambda *_: None)
    assert make(ion).run(start=3, step=2).results.to_dict() == direct.to_dict()
    assert len(calls) == 59


@pytest.mark.parametrize("chained", [False, True])
def test_transformations_are_applied(ion, tmp_path, chained):
    def shrink(ts):
        ts.positions *= 0.5
        ts.dimensions = ts.dimensions * [0.5, 0.5, 0.5, 1, 1, 1]
        return ts

    expected = 0.5 * all_four(ion)["mfpt"]().run().results.series
    path = write(ion, tmp_path / "x.dcd", dt=2.0)
    u = mda.Universe(ion.filename, [path] * 2 if chained else path)
    u.trajectory.add_transformations(translate([1, 2, 3]), shrink)
    series = all_four(u, replicas=True)["mfpt"]().run().results.series
    np.testing.assert_allclose(series, np.tile(expected, 1 + chained), atol=1e-4)


def test_mdtraj_gives_the_same_and_is_not_modified(make, ion, ion_files):
    trajectory = mdtraj.load(ion_files[1], top=ion_files[0])
    before = trajectory.xyz.copy()
    assert_same(make(trajectory).run().results, make(ion).run().results)
    np.testing.assert_array_equal(trajectory.xyz, before)
    assert make([trajectory[:50], trajectory[:70]], replicas=True).run().results.run_lengths == (
        50,
        70,
    )


@pytest.mark.parametrize("choice", [{}, {"start": 5, "stop": 99, "step": 4}])
def test_a_stream_gives_the_same(make, ion, ion_files, choice):
    stream = mdtraj.iterload(ion_files[1], top=ion_files[0], chunk=17)
    assert_same(make(stream).run(**choice).results, make(ion).run(**choice).results)


def test_a_stream_drops_what_a_restart_repeated(make, ion, ion_files):
    trajectory = mdtraj.load(ion_files[1], top=ion_files[0])
    assert_same(
        make(iter([trajectory[:60], trajectory[55:]])).run().results, make(ion).run().results
    )


def test_a_stream_is_read_once_and_serially(ion_files):
    analysis = all_four(mdtraj.iterload(ion_files[1], top=ion_files[0]))["residence"]()
    with pytest.raises(ValueError, match="serially"):
        analysis.run(n_workers=2)
    analysis.run()
    with pytest.raises(ValueError, match="already read"):
        analysis.run()


def test_a_function_sees_mdtraj_frames_in_angstrom(ion, ion_files):
    def height(u):
        return u.atoms.positions[5, 2] / u.dimensions[2] + u.trajectory.ts.frame

    systems = ion, mdtraj.load(ion_files[1], top=ion_files[0])
    assert_same(*(pp.TwoStateRate(system, height).run().results for system in systems))


def test_an_atom_group_limits_the_guests(ion):
    site = pp.DistanceSite("name NA", cutoff=3.2)
    some = ion.select_atoms("name NA or resindex 0:80")
    results, expected = (
        pp.SiteResidence(system, site, guests=guests).run().results
        for system, guests in ((some, None), (ion, "resname HOH and resindex 0:80"))
    )
    assert_same(results, expected)
    assert 0 < series_of(results).max() <= 80


def test_the_universe_is_left_as_it_was(make, ion, tmp_path):
    u = mda.Universe(ion.filename, write(ion, tmp_path / "x.trr"))
    before = coordinates(u)[7]
    u.trajectory[7]
    analysis = make(u).run()
    assert isinstance(analysis, AnalysisBase)
    assert u.trajectory.ts.frame == 7
    np.testing.assert_array_equal(u.atoms.positions, before)


def test_a_progress_bar_counts_the_frames(ion, capsys):
    all_four(ion)["mfpt"]().run(verbose=True)
    assert "120/120" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"tolerence": 2}, TypeError, "'tolerence'"),
        ({"dt": 0}, ValueError, "dt must be"),
        ({"replicas": "yes"}, TypeError, "replicas must be"),
    ],
)
def test_bad_options_are_refused_before_the_pass(make, ion, options, error, message):
    with pytest.raises(error, match=message):
        make(ion, **options)


@pytest.mark.parametrize("system", ["md.xtc", None, np.zeros((3, 3, 3)), []])
def test_other_systems_are_refused(make, system):
    with pytest.raises(TypeError, match="system must be a Universe"):
        make(system)
