"""Layouts as LAMMPS 2021 and 2025, CP2K 2023, GROMACS 2022 and OpenMM 8 write them."""

import gzip
import pickle

import MDAnalysis as mda
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mdakit_pointproc import open_universe
from tests.sources import writers
from tests.sources.writers import N_ATOMS, POINTS, TURNED, bare, chosen, read_all, rows, save

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::DeprecationWarning")
SIDES = 20.0 + np.arange(len(POINTS))
CP2K_TITLES = [f" i = {5 * n:8}, time = {2.5 * n:12.3f}, E = -0.09" for n in range(len(POINTS))]


def lammps(units="real", time=50, columns="id type", labels=lambda frame, atom: f"{atom + 1} 1"):
    text = f"ITEM: UNITS\n{units}\n" if units else ""
    for n, (points, side) in enumerate(zip(POINTS, SIDES, strict=True)):
        text += f"ITEM: TIME\n{time * n}\n" if time else ""
        text += f"ITEM: TIMESTEP\n{25 * n}\nITEM: NUMBER OF ATOMS\n{N_ATOMS}\n"
        text += "ITEM: BOX BOUNDS pp pp pp\n" + f"0 {side}\n" * 3 + f"ITEM: ATOMS {columns} x y z\n"
        text += "".join(f"{labels(n, atom)} {rows([point])}" for atom, point in enumerate(points))
    return text


def gro(start=0.0, dt=0.05):
    text = ""
    for n, (points, side) in enumerate(zip(POINTS / 10, SIDES / 10, strict=True)):
        text += f"Argon t= {np.float32(start + dt * n):9.5f} step= {25 * n}\n{N_ATOMS:5}\n"
        for atom, point in enumerate(points, 1):
            text += f"{atom:5}AR      AR{atom:5}" + rows([point], "{:9.4f}", "")
        text += f"{side:10.5f}" * 3 + "\n"
    return text


def pdb(before, after):
    text = ""
    for n, (points, side) in enumerate(zip(POINTS, SIDES, strict=True)):
        text += before(n, "CRYST1" + f"{side:9.3f}" * 3 + "  90.00" * 3 + "\n")
        for atom, (x, y, z) in enumerate(points, 1):
            text += f"ATOM  {atom:5} Ar{'':16}{x:8.3f}{y:8.3f}{z:8.3f}  0.00  0.00{'Ar':>12}\n"
        text += after
    return text


CP2K_PDB = pdb(
    lambda n, cell: f"REMARK    Step {n}, time = {50 * n:.3f}, E = -.09\n{cell}", "END\n"
)
GROMACS_PDB = pdb(
    lambda n, cell: f"TITLE     Argon t= {n / 20:9.5f} step= {n}\n{cell}MODEL {n + 1:8}\n",
    "ENDMDL\n",
)
FRAMEWISE = {"a.dump": lammps(), "a.gro": gro(), "a.pdb": CP2K_PDB}


@pytest.mark.parametrize(
    ("name", "text", "dt", "angstroms"),
    [
        *((name, text, 0.05, 1) for name, text in FRAMEWISE.items()),
        ("a.dump", lammps("metal", 0.02), 0.02, 1),
        ("a.dump", lammps("nano", 0.009), 9, 10),
        ("a.dump", lammps("lj", 0.1), None, 1),
        ("a.dump", lammps(units=None), None, 1),
        ("a.dump", lammps(time=None), None, 1),
        ("a.gro", gro(start=20_000), 0.05, 1),
        ("a.gro", gro(start=7, dt=0), None, 1),
        ("a.gro.gz", gro(), 0.05, 1),
        ("a.pdb", GROMACS_PDB, 0.05, 1),
        ("a.pdb", pdb(lambda n, cell: cell, "END\n"), None, 1),
    ],
    ids=lambda value: str(value)[:8],
)
def test_frames_boxes_and_times(tmp_path, name, text, dt, angstroms):
    path = save(tmp_path / name, gzip.compress(text.encode()) if name.endswith("gz") else text)
    for u in (open_universe(path), open_universe(path, path)):
        assert (chosen(u).dt, chosen(u).time_unit) == ((dt, "ps") if dt else (1, "frames"))
        positions, boxes = read_all(pickle.loads(pickle.dumps(u)))
        assert_allclose(positions, angstroms * POINTS, atol=1e-4)
        assert_allclose(boxes, angstroms * SIDES[:, None, None] * np.eye(3), atol=1e-4)
    u.transfer_to_memory(step=2)
    assert chosen(u).dt == (2 * dt if dt else 1)


@pytest.mark.parametrize("name", FRAMEWISE)
def test_a_last_frame_that_is_cut_off(tmp_path, name):
    frames = chosen(open_universe(save(tmp_path / name, FRAMEWISE[name][:-50])))
    assert (len(frames.frames), frames.dt) == (4, 0.05)
    assert "cut off" in frames.warnings[0]


def test_the_later_frames_of_a_gro_file_are_not_dropped_in_silence(tmp_path):
    with pytest.raises(ValueError, match=r"only the first frame.*open_universe"):
        chosen(mda.Universe(save(tmp_path / "a.gro", gro())))


def test_a_dump_without_ids_must_keep_its_order(tmp_path):
    def frames(labels):
        path = save(tmp_path / "a.dump", lammps(None, None, "type", labels))
        return chosen(bare(path, format="LAMMPSDUMP"), 1.0)

    assert "no id column" in frames(lambda frame, atom: 1 + atom % 2).notes[0]
    with pytest.raises(ValueError, match="change their order in frame 3"):
        frames(lambda frame, atom: 1 + (atom + frame // 3) % 2)


def test_steps_show_the_gaps_between_dumps_of_one_frame(tmp_path):
    steps = 0, 250, 500, 1500, 1750
    paths = [writers.dump(tmp_path / f"{step}.dump", steps=[step]) for step in steps]
    assert chosen(open_universe(paths[0], paths), 1.0).run_lengths == (3, 2)
    with pytest.raises(ValueError, match="as a shell sorts"):
        chosen(open_universe(paths[0], sorted(paths)), 1.0)


@pytest.mark.parametrize("title", [" Atoms. Timestep: {}", 'Timestep={} Time=0.5 pbc="F F F"'])
def test_steps_show_a_repeat_in_the_xyz_of_lammps(tmp_path, title):
    path = writers.xyz(tmp_path / "a.xyz", map(title.format, (0, 25, 50, 50, 75)))
    assert chosen(bare(path), 1.0).frames.tolist() == [0, 1, 3, 4]


@pytest.mark.parametrize(("fs", "expected"), [(0.5, TURNED), (1.0, 0)])
def test_cp2k_keeps_its_boxes_in_a_cell_file(tmp_path, fs, expected):
    cells = [[step, fs * step, *TURNED[step // 5].ravel(), 9e3] for step in range(25)]
    save(tmp_path / "w-1.cell", "#   Step   Time [fs]   Ax [Angstrom]\n" + rows(cells, "{:g}"))
    u = bare(writers.xyz(tmp_path / "w-pos-1.xyz", CP2K_TITLES))
    assert_allclose(read_all(u)[1], expected)


@pytest.mark.parametrize("name", ["w-vel-1.xyz", "w-frc-1.xyz"])
def test_cp2k_writes_velocities_like_coordinates(tmp_path, name):
    with pytest.raises(ValueError, match="velocities or forces"):
        chosen(bare(writers.xyz(tmp_path / name, CP2K_TITLES)))


@pytest.mark.parametrize("drift", [0, 0.2])
def test_cp2k_lets_a_flexible_cell_turn(tmp_path, drift):
    cells = [[side, 75 + drift * n, 20, 85, 80, 20] for n, side in enumerate(SIDES)]
    path = writers.dcd(tmp_path / "a.dcd", cells, "REMARK CORD DCD file created by CP2K", 24)
    as_pdb = save(tmp_path / "a.pdb", CP2K_PDB.replace("90.00", f"{90 + drift:.2f}", 1))
    for u in (bare(path), open_universe(as_pdb)):
        assert ("DCD_ALIGNED_CELL" in "".join(chosen(u).notes)) == bool(drift)


def test_openmm_states_only_the_first_box_of_a_pdb_file(tmp_path):
    assert "one box for all" in chosen(bare(writers.pdb(tmp_path / "a.pdb")), 1.0).notes[0]
    assert not chosen(bare(save(tmp_path / "b.pdb", GROMACS_PDB))).notes


@pytest.mark.parametrize("titles", [CP2K_TITLES, [""] * len(POINTS)])
def test_the_dt_of_a_universe_survives_the_move_to_memory(tmp_path, titles):
    u = bare(writers.xyz(tmp_path / "a.xyz", titles), dt=2)
    u.transfer_to_memory()
    assert (chosen(u).dt, chosen(u).time_unit) == (2, "ps")
