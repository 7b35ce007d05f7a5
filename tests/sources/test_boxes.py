"""The box that a file states is the box that is used, and walls have no images."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import MDAnalysis as mda
import mdtraj
import numpy as np
import pytest
from MDAnalysis.lib.mdamath import triclinic_vectors
from MDAnalysis.transformations import set_dimensions, translate
from MDAnalysisTests import datafiles
from numpy.testing import assert_allclose
from scipy.linalg import sqrtm

import mdakit_pointproc as pp
from mdakit_pointproc.cli import main
from mdakit_pointproc.sources import internals
from mdakit_pointproc.sources.readers.universes import open_universe
from mdakit_pointproc.sources.system import System
from tests.sources import writers
from tests.sources.writers import POINTS, TURNED, bare, chosen, read_all, rows, save

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::DeprecationWarning")
BRICK = np.diag([20.0, 21, 22])


def assert_boxes(universe, expected, **options):
    boxes = read_all(universe, **options)[1]
    assert_allclose(boxes, np.broadcast_to(expected, boxes.shape), atol=2e-3)


def charmm(path, angles, **options):
    vectors = [triclinic_vectors([40 + n, 40, 40, *angles], dtype=float) for n in range(5)]
    boxes = np.array([sqrtm(each @ each.T).real for each in vectors]).round(9)
    return writers.dcd(path, boxes[:, [0, 1, 1, 2, 2, 2], [0, 0, 1, 0, 1, 2]], **options), boxes


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(
    "angles", [(60, 90, 60), (90, 90, 120), (90, 80, 90), (90, 92, 90), (60, 60, 60), (90, 90, 90)]
)
def test_charmm_stores_a_matrix_whatever_its_signs(tmp_path, angles, order):
    path, boxes = charmm(tmp_path / "a.dcd", angles, order=order)
    assert_boxes(bare(path), boxes)


@pytest.mark.parametrize(
    "cell", [(30, 60, 31, 90, 80, 32), (30, 0.5, 31, 0, np.cos(4 * np.pi / 9), 32)]
)
def test_other_writers_store_angles_or_cosines(tmp_path, cell):
    path = writers.dcd(tmp_path / "a.dcd", cell, "NAMD", version=24)
    assert_boxes(bare(path), triclinic_vectors([30, 31, 32, 80, 90, 60]))


@pytest.mark.parametrize("choice", [{}, {"start": 1, "step": 2}])
def test_frames_in_memory_keep_their_stated_boxes(tmp_path, choice):
    path, boxes = charmm(tmp_path / "a.dcd", (60, 60, 60))
    for u, expected in (
        (bare(path), boxes),
        (bare(writers.extended_xyz(tmp_path / "a.xyz")), TURNED),
    ):
        u.transfer_to_memory(**choice)
        assert_boxes(u, expected[choice.get("start", 0) :: choice.get("step", 1)])


def test_the_boxes_of_one_trajectory_are_not_given_to_the_next(tmp_path):
    system = System(bare(writers.extended_xyz(tmp_path / "a.xyz")))
    chosen(system)
    system.universe.load_new(writers.xyz(tmp_path / "b.xyz", "abcde"))
    with pytest.raises(ValueError, match="Make the analysis again"):
        chosen(system)


def test_each_file_of_a_chain_has_its_own_boxes(tmp_path):
    path, boxes = charmm(tmp_path / "a.dcd", (60, 60, 60))
    system = System(bare([writers.extended_xyz(tmp_path / "a.xyz"), path]))
    assert_allclose([system.frame(n)[1] for n in (3, 7)], [TURNED[3], boxes[2]])


@pytest.mark.parametrize(
    ("more", "periodic"),
    [("", 1), ('pbc="T T F"', (1, 1, 0)), ("pbc=[False, True, False] Time=3", (0, 1, 0))],
)
def test_extended_xyz(tmp_path, more, periodic):
    u = bare(writers.extended_xyz(tmp_path / "a.xyz", more=more))
    assert_boxes(u, TURNED * np.reshape(periodic, (-1, 1)))


def test_a_box_that_the_user_sets_wins_and_other_transformations_leave_it(tmp_path):
    path = writers.extended_xyz(tmp_path / "a.xyz")
    assigned, transformed, moved = bare(path), bare(path), bare(path)
    assigned.dimensions = [20, 21, 22, 90, 90, 90]
    transformed.trajectory.add_transformations(set_dimensions(assigned.dimensions))
    moved.trajectory.add_transformations(translate([1, 2, 3]))
    for u, expected in ((assigned, BRICK), (transformed, BRICK), (moved, TURNED)):
        assert_boxes(u, expected)


@pytest.mark.parametrize(("group", "expected"), [("P 1", BRICK), ("P 21 21 21", 0)])
def test_one_cryst1_serves_all_models_and_a_trajectory_without_a_box(tmp_path, group, expected):
    path = writers.pdb(tmp_path / "a.pdb", group=group)
    assert_boxes(mda.Universe(path), expected)
    assert_boxes(mda.Universe(path, writers.xyz(tmp_path / "a.xyz", "abcde")), expected)


@pytest.mark.parametrize("ending", ["gro", "pdb", "data"])
def test_the_box_of_the_topology_is_borrowed_with_a_note(tmp_path, ending):
    u = mda.Universe(writers.pdb(tmp_path / "a.pdb", 1, models=False))
    u.atoms.types = "1"
    for kind in ("bonds", "angles", "dihedrals", "impropers"):
        u.add_TopologyAttr(kind, [])
    u.atoms.write(tmp_path / f"top.{ending}")
    u = open_universe(tmp_path / f"top.{ending}", [writers.mdcrd(tmp_path / "a.mdcrd", ())])
    assert_boxes(u, BRICK)
    assert System(u).assumed_box.endswith(f"22 Å, from top.{ending}.")
    assert f"that of top.{ending} is used" in chosen(u, 1.0).notes[0]
    assert_boxes(u, 0, periodic=False)
    assert not chosen(System(u, periodic=False), 1.0).notes
    assert_boxes(u.load_new(POINTS), 0)


@pytest.mark.slow
def test_amber_text_takes_its_angles_from_the_topology(tmp_path):
    u = mda.Universe(datafiles.PRM7, datafiles.NCDFtruncoct)
    frames = [
        [*np.split(ts.positions.ravel(), range(10, 3 * ts.n_atoms, 10)), ts.dimensions[:3].copy()]
        for ts in u.trajectory[:2]
    ]
    path = save(tmp_path / "a.mdcrd", "title\n" + "".join(rows(f, "{:8.3f}", "") for f in frames))
    expected = read_all(u)[1][:2]
    assert_boxes(u.load_new(path), expected)


def test_an_amber_restart_has_its_box_in_the_last_line(tmp_path):
    text = rows([*POINTS[0].reshape(2, 6), [20, 21, 22, 90, 90, 90]], "{:12.7f}", "")
    assert_boxes(bare(save(tmp_path / "a.inpcrd", f"title\n    4\n{text}")), BRICK)


@pytest.mark.parametrize(
    ("bounds", "periodic"),
    [("pp pp ff", (1, 1, 0)), ("xy xz yz sm pp pp", (0, 1, 1)), ("", (1, 1, 1))],
)
def test_lammps_boundaries(tmp_path, bounds, periodic):
    u = open_universe(writers.dump(tmp_path / "dump.a", bounds))
    assert_boxes(u, u.trajectory.ts.triclinic_dimensions * np.reshape(periodic, (3, 1)))
    assert_allclose(System(u).first_block.volumes, u.trajectory.ts.volume, rtol=1e-5)
    assert_boxes(u, u.trajectory.ts.triclinic_dimensions, periodic=True)


@pytest.mark.parametrize(
    ("dimensions", "tilt"), [(3, (0.5, 0.2, -0.3)), (3, (1.5, 0, 0)), (2, (0.5, 0, 0))]
)
def test_hoomd_tilts_and_steps(tmp_path, dimensions, tilt):
    hoomd = pytest.importorskip("gsd.hoomd")
    with hoomd.open(tmp_path / "a.gsd", "w") as file:
        for step, points in zip([0, 10, 20, 50, 60], POINTS, strict=True):
            frame = hoomd.Frame()
            frame.configuration.box = [20, 21, 22, *tilt]
            frame.configuration.step, frame.configuration.dimensions = step, dimensions
            frame.particles.N, frame.particles.position = len(points), points
            file.append(frame)
    u, (xy, xz, yz) = open_universe(tmp_path / "a.gsd"), tilt
    assert_boxes(
        u, [[20, 0, 0], [21 * xy, 21, 0], np.multiply([xz, yz, 1], 22 * (dimensions == 3))]
    )
    assert chosen(u).run_lengths == (3, 2)


@pytest.mark.parametrize("boundary", [("periodic",) * 3, ("periodic", "periodic", "none")])
def test_h5md(tmp_path, boundary):
    h5py = pytest.importorskip("h5py")
    with h5py.File(tmp_path / "a.h5md", "w") as file:
        group = file.create_group("particles/all")
        for name, values in (("position", POINTS), ("box/edges", TURNED)):
            group[f"{name}/value"], group[f"{name}/step"] = values / 10, np.arange(5)
            group[f"{name}/time"] = 500.0 * np.arange(5)
            group[f"{name}/value"].attrs["unit"], group[f"{name}/time"].attrs["unit"] = "nm", "fs"
        group["box"].attrs.update(dimension=3, boundary=np.array(boundary, dtype="S8"))
    u = bare(str(tmp_path / "a.h5md"))
    assert_boxes(u, TURNED * (np.array(boundary) != "none")[:, None])
    assert_allclose(read_all(u)[0], POINTS, atol=1e-5)
    assert chosen(u).dt == 0.5


def test_dl_poly(tmp_path):
    u = open_universe(writers.history(tmp_path / "HISTORY"))
    assert_boxes(u, TURNED)
    assert (chosen(u).dt, chosen(u).time_unit) == (1, "ps")
    assert_boxes(open_universe(writers.history(tmp_path / "slab", key=6)), TURNED * [[1], [1], [0]])
    octahedron = open_universe(writers.history(tmp_path / "octahedron", [20 * np.eye(3)] * 5, 4))
    assert_allclose(System(octahedron).first_block.volumes, 20**3 / 2)


def test_turned_cells_of_single_structures(tmp_path):
    text = "".join(f"lattice_vector {rows([vector])}" for vector in TURNED[1])
    text += "".join(f"atom {x} {y} {z} Ar\n" for x, y, z in POINTS[0])
    assert_boxes(mda.Universe(save(tmp_path / "geometry.in", text)), TURNED[1])
    path = shutil.copy(datafiles.DMS, tmp_path)
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.execute("DELETE FROM global_cell")
        connection.executemany("INSERT INTO global_cell (x, y, z) VALUES (?, ?, ?)", TURNED[1])
    assert_boxes(bare(path, 3341), TURNED[1])


@pytest.mark.slow
def test_gromacs_walls(tmp_path):
    if not internals.has_reader("TPR"):
        pytest.skip("this MDAnalysis does not read a TPR file to its end")
    assert internals.tpr_periodicity(datafiles.TPR_xvf) == 0
    u = mda.Universe(datafiles.TPR2021)
    content = bytearray(Path(datafiles.TPR2021).read_bytes())
    last = content.rindex((u.atoms.positions[-1, :1] / 10).astype(">f4").tobytes()[:3])
    content[last + 12 + 12 * len(u.atoms) + 3] = 2
    walled = mda.Universe(save(tmp_path / "a.tpr", bytes(content)))
    for each in (u, walled):
        each.dimensions = [80, 80, 200, 90, 90, 90]
    assert "periodic in x and y only" in System(walled).assumed_box
    assert "periodic" not in System(u).assumed_box


@pytest.mark.parametrize(
    ("options", "expected", "words"),
    [
        ({}, 0, "No box"),
        ({"box": 20}, 20 * np.eye(3), "20 Å, as given"),
        ({"box": [20, 21, 22], "periodic": "xy"}, np.diag([20, 21, 0]), "periodic in x and y only"),
        ({"box": [20, 21, 0]}, np.diag([20, 21, 0]), "periodic in x and y only"),
        ({"box": [9, 9, 9, 60, 60, 90]}, triclinic_vectors([9, 9, 9, 60, 60, 90]), "60°, 60°, 90°"),
        ({"box": TURNED[0], "periodic": (0, 0, 1)}, TURNED[0] * [[0], [0], [1]], "in z only"),
        ({"box": 20, "periodic": "none"}, 0, "not periodic"),
    ],
)
def test_a_box_by_hand(options, expected, words):
    for system in (bare(POINTS), mdtraj.Trajectory(POINTS, topology())):
        assert_boxes(system, expected, **options)
        assert words in System(system, **options).assumed_box


def topology():
    made = mdtraj.Topology()
    for _ in range(4):
        made.add_atom("AR", mdtraj.element.argon, made.add_residue("AR", made.add_chain()))
    return made


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"box": [1, 2]}, "one or three lengths"),
        ({"box": "big"}, "one or three lengths"),
        *(({"box": box}, "No box has") for box in (0, -5, np.nan, [9, 9, 9, 20, 20, 90], [1] * 9)),
        *(({"periodic": flags}, "takes directions") for flags in ("xw", [True, False], 2)),
        ({"periodic": "xy"}, "has no box"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        System(bare(POINTS), **options).first_frame  # noqa: B018


@pytest.mark.parametrize("run", [{}, {"n_workers": 2}])
def test_a_distance_has_no_image_across_a_wall(tmp_path, run):
    boxes = TURNED / 2
    u = mda.Universe(writers.extended_xyz(tmp_path / "a.xyz", boxes, 'pbc="T F T"'))
    shifts = np.array([(i, 0, k) for i in range(-3, 4) for k in range(-3, 4)]) @ boxes
    expected = np.linalg.norm((POINTS[:, 1] - POINTS[:, 0])[:, None] + shifts, axis=2).min(axis=1)
    analysis = pp.FirstPassage(u, pp.Distance("index 0", "index 1"), a=(0, 1), b=(8, 9), dt=1)
    assert_allclose(analysis.run(**run).results.series, expected, atol=1e-4)


def test_the_flags_reach_the_analysis(tmp_path, capsys):
    path = writers.xyz(tmp_path / "frames.txt", "abcde")
    command = ["mfpt", "-s", path, "--distance", "index 0", "index 1", "--a", "0,1", "--b", "8,9"]
    assert main(command) == 2
    assert "--format" in capsys.readouterr().err
    assert main([*command, "--format", "xyz", "--box", "20", "21", "22", "--periodic", "xz"]) == 0
    assert "periodic in x and z only, as given" in " ".join(capsys.readouterr().out.split())
