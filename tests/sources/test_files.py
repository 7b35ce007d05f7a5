"""Every format is read as MDAnalysis reads it, in the right order and at the right times."""

import shutil
from pathlib import Path

import MDAnalysis as mda
import numpy as np
import pytest
from MDAnalysisTests import datafiles as shipped
from numpy.testing import assert_allclose, assert_array_equal

from mdakit_pointproc.sources.blocks import snapshot
from mdakit_pointproc.sources.formats.recognise import recognise
from mdakit_pointproc.sources.readers.universes import open_universe
from mdakit_pointproc.sources.system import System
from tests.sources import writers
from tests.sources.writers import POINTS, bare, chosen, read_all, save
from tests.systems import write

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::DeprecationWarning")
CUBE = 20, 0, 20, 0, 0, 20
NEEDS = {"H5MD": "h5py", "TNG": "pytng", "GSD": "gsd"}


# The topology, the trajectory, its format, and the time between its frames in ps.
@pytest.mark.parametrize(
    ("topology", "trajectory", "format", "dt"),
    [
        ("COORDINATES_TOPOLOGY", "COORDINATES_XTC", "XTC", 1),
        ("COORDINATES_TOPOLOGY", "COORDINATES_TRR", "TRR", 1),
        ("COORDINATES_TOPOLOGY", "COORDINATES_DCD", "DCD", 1),
        ("COORDINATES_TOPOLOGY", "COORDINATES_H5MD", "H5MD", 1),
        ("COORDINATES_TOPOLOGY", "COORDINATES_TNG", "TNG", 1),
        ("PSF_TRICLINIC", "DCD_TRICLINIC", "DCD", 1),
        ("waterPSF", "waterDCD", "DCD", 0.02),
        ("PRM_NCBOX", "TRJ_NCBOX", "NCDF", 1),
        ("PRM", "TRJ", "TRJ", None),
        ("TRC_PDB_VAC", "TRC_TRAJ1_VAC", "TRC", 20),
        ("LAMMPS_chain", "LAMMPSDUMP_chain1", "LAMMPSDUMP", None),
        (None, "LAMMPSDUMP_triclinic", "LAMMPSDUMP", None),
        (None, "LAMMPSdata_mini", "DATA", None),
        (None, "DLP_HISTORY", "HISTORY", 0.05),
        (None, "DLP_CONFIG", "CONFIG", None),
        (None, "GSD_bonds", "GSD", None),
        (None, "COORDINATES_XYZ", "XYZ", None),
        (None, "ARC_PBC", "TXYZ", None),
        (None, "TXYZ", "TXYZ", None),
        (None, "PDB_mc", "PDB", None),
        (None, "PDB_cm_gz", "PDB", None),
        (None, "COORDINATES_GRO", "GRO", None),
        (None, "PDBQT_querypdb", "PDB", None),
        (None, "PDBQT_input", "PDBQT", None),
        (None, "mol2_molecule", "MOL2", None),
        (None, "FHIAIMS", "IN", None),
        (None, "GMS_ASYMSURF", "GMS", None),
        (None, "INPCRD", "RESTRT", 1),
        *(
            pytest.param(*row, marks=pytest.mark.slow)
            for row in [
                ("TRZ_psf", "TRZ", "TRZ", 0.01),
                ("TNG_traj_gro", "TNG_traj", "TNG", 10),
                ("PSF", "NAMDBIN", "COOR", None),
                (None, "CRD", "CRD", None),
                (None, "PQR", "PQR", None),
                (None, "DMS", "DMS", None),
                (None, "MMTF", "MMTF", None),
            ]
        ),
    ],
)
def test_shipped_files(topology, trajectory, format, dt):
    pytest.importorskip(NEEDS.get(format, "numpy"))
    path = getattr(shipped, trajectory)
    assert recognise(path) == format
    u = open_universe(getattr(shipped, topology), [path]) if topology else open_universe(path)
    frames = chosen(u)
    assert (frames.dt, frames.time_unit) == ((dt, "ps") if dt else (1, "frames"))
    assert len(frames.frames) == len(u.trajectory)
    positions, boxes = read_all(u)
    theirs, their_boxes = map(np.array, zip(*map(snapshot, u.trajectory), strict=True))
    assert_array_equal(positions, theirs)
    # Lengths and angles agree, however the box is turned.
    assert_allclose(*(b @ b.transpose(0, 2, 1) for b in (boxes, their_boxes)), atol=0.02, rtol=1e-5)


@pytest.mark.parametrize(
    ("topology", "trajectory", "name"),
    [
        ("PRM_NCBOX", "TRJ_NCBOX", "prod.mdcrd"),
        ("PRM", "TRJ", "prod.crd"),
        ("COORDINATES_TOPOLOGY", "COORDINATES_XTC", "#md.xtc.1#"),
        ("COORDINATES_TOPOLOGY", "COORDINATES_TRR", "md.xtc"),
        ("waterPSF", "waterDCD", "run.trj"),
        ("LAMMPS_chain", "LAMMPSDUMP_chain1", "dump.melt"),
        ("ARC_PBC", "ARC_PBC", "tinker.xyz"),
    ],
)
def test_a_misleading_name_does_not_matter(tmp_path, topology, trajectory, name):
    top, path = getattr(shipped, topology), getattr(shipped, trajectory)
    expected, copy = read_all(open_universe(top, [path])), shutil.copy(path, tmp_path / name)
    assert_array_equal(read_all(open_universe(top, [copy]))[0], expected[0])
    assert len(open_universe(top, [copy, path]).trajectory) == 2 * len(expected[0])


def test_lammps_data_names_its_columns(tmp_path):
    text = "title\n\n2 atoms\n2 atom types\n\n0 9 xlo xhi\n0 9 ylo yhi\n0 9 zlo zhi\n\n"
    u = open_universe(
        save(tmp_path / "data.a", f"{text}Atoms # charge\n\n1 1 -1 1 2 3\n2 2 1 4 5 6\n")
    )
    assert (u.atoms.types.tolist(), u.atoms.positions[1].tolist()) == (["1", "2"], [4, 5, 6])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda p: writers.dump(p, counts=[4, 4, 3, 3, 3]), "number of atoms .* 3 in frame 2"),
        (lambda p: writers.dump(p, "abc origin pp pp pp"), "general triclinic"),
        (lambda p: writers.mdcrd(p, (20, 20, 20, 60, 60, 90)), "box lines with angles"),
        (
            lambda p: save(p, "TITLE\nEND\nPOSITIONRED\n0 0 0\nEND\nBOX\n2 2 2\nEND\n" * 2),
            "no GENBOX",
        ),
        (
            lambda p: save(
                p.with_suffix(".cif"),
                "_atom_site.group_PDB\n_atom_site.pdbx_PDB_model_num\nATOM 1\nATOM 2\n",
            ),
            "only the first frame",
        ),
        (lambda p: save(p, b"T\0\0\0VEL " + bytes(300)), "holds velocities"),
        (
            lambda p: save(
                p.with_suffix(".xyz"), "4\n\n" + "H 0 0 0\n" * 4 + "9\n\n" + "H 0 0 0\n" * 9
            ),
            "9 in frame 1",
        ),
        (
            lambda p: writers.xyz(
                p.with_suffix(".xyz"), ["Properties=species:S:1:forces:R:3:pos:R:3"]
            ),
            "columns 2 to 4",
        ),
        (lambda p: save(p, b"T\0\0\0VELD" + bytes(300)), "holds velocities"),
        (lambda p: save(p, b"\x89HDF\r\n" + bytes(300)), "HDF5"),
        (lambda p: save(p, "nothing known\n"), "knows no format 'OUT'.*--format"),
    ],
)
def test_the_true_cause_is_named(tmp_path, make, message):
    top = writers.pdb(tmp_path / "top.pdb", 1)
    with pytest.raises(ValueError, match=message):
        chosen(open_universe(top, [make(tmp_path / "a.out")]))


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(
    ("title", "delta", "interval", "dt"),
    [
        ("* CHARMM", 0.04090965, 500, 1),
        ("REMARK CORD DCD file created by CP2K version 9.1", 0.5, 1000, 0.5),
        ("REMARK CORD DCD file created by CP2K version 9.1", 1, 1, 0.001),
        ("Created by DCD plugin", 1, 1, None),
        ("Written by LAMMPS", 2, 250, None),
        *(("any", absurd, 10, None) for absurd in (0, -1, 1e-30, 1e30, np.nan)),
    ],
)
def test_the_step_of_a_dcd_file(tmp_path, title, delta, interval, dt, order):
    path = writers.dcd(tmp_path / "a.dcd", CUBE, title, 24, delta, interval, order)
    for u in (bare(path), bare(path, in_memory=True)):
        assert (chosen(u).dt, chosen(u).time_unit) == ((dt, "ps") if dt else (1, "frames"))
    assert chosen(bare(path, dt=7.0)).dt == 7


def test_cp2k_xyz_has_times(tmp_path):
    lines = [f" i = {n:8}, time = {n / 2:12.3f}, E = -17.1" for n in (0, 10, 20, 20, 30)]
    frames = chosen(bare(writers.xyz(tmp_path / "a.xyz", lines)))
    assert (frames.dt, frames.frames.tolist()) == (0.005, [0, 1, 3, 4])


def test_the_dt_of_a_dump_is_that_of_one_step(tmp_path):
    u = bare(writers.dump(tmp_path / "a.dump"), format="LAMMPSDUMP", dt=0.002)
    assert chosen(u).dt == 0.5
    u.transfer_to_memory()
    assert chosen(u).dt == 0.5


@pytest.mark.parametrize("name", ["step5_{}.dcd", "run{}/md.dcd", "frame{}.pdb"])
def test_pieces_in_the_order_of_a_shell_are_refused(tmp_path, name):
    paths = [tmp_path / name.format(number) for number in (1, 2, 10)]
    for path in paths:
        path.parent.mkdir(exist_ok=True)
        writers.dcd(path, CUBE) if path.suffix == ".dcd" else writers.pdb(path, 1)
    paths = list(map(str, paths))
    assert "order given" in chosen(bare(paths), 1.0, False).notes[0]
    with pytest.raises(ValueError, match=r"10.* is listed before .*2"):
        chosen(bare(sorted(paths)), 1.0, False)
    assert len(chosen(bare(sorted(paths)), 1.0, True).run_lengths) == 3


@pytest.mark.parametrize("ending", ["xtc", "trr"])
def test_the_options_of_the_universe(ion, tmp_path, ending):
    path = write(ion, tmp_path / f"a.{ending}", range(6))
    with pytest.raises(ValueError, match=r"convert_units=False.* in nm"):
        System(mda.Universe(ion.filename, path, convert_units=False))
    assert chosen(mda.Universe(ion.filename, path, time_offset=100)).times[1] == 102
    backwards = mda.Universe(ion.filename, path, sub=np.arange(len(ion.atoms))[::-1])
    assert System(backwards).portions(np.arange(6), np.arange(9)) is None


def test_mdanalysis_unwraps_a_triclinic_dump_wrongly(tmp_path):
    path = writers.dump(tmp_path / "a.dump", "xy xz yz pp pp pp")
    with pytest.raises(ValueError, match="without unwrap_images"):
        chosen(bare(path, format="LAMMPSDUMP", unwrap_images=True))


@pytest.mark.parametrize("ending", ["dcd", "xtc", "trr", "ncdf", "xyz"])
def test_a_name_that_leads_to_another_file_is_refused(ion, tmp_path, monkeypatch, ending):
    # Replicas often start from the same frame.
    for folder, frames in (("two", [0, 5, 6]), ("one", [0, 1, 2])):
        (tmp_path / folder).mkdir()
        monkeypatch.chdir(tmp_path / folder)
        write(ion, f"md.{ending}", frames, times=[0, 1, 2])
    u = mda.Universe(ion.filename, f"md.{ending}")
    assert len(chosen(u).frames) == 3
    monkeypatch.chdir(tmp_path / "two")
    with pytest.raises(ValueError, match="replaced"):
        chosen(u)


@pytest.mark.parametrize("ending", ["dcd", "xtc", "trr"])
def test_a_file_that_grows_is_said_to(ion, tmp_path, ending):
    path, longer = (Path(write(ion, tmp_path / f"{n}.{ending}", range(n))) for n in (4, 7))
    u = mda.Universe(ion.filename, path)
    with path.open("ab") as file:
        file.write(longer.read_bytes()[path.stat().st_size :])
    assert "still being written: the 4 frames" in chosen(u).warnings[0]


@pytest.mark.parametrize("width", [4, 8])
@pytest.mark.parametrize("atoms", [[0, 1, 2, 3], [1, 3], [2]])
@pytest.mark.parametrize("box", [None, np.tril(writers.TURNED[1]) / 10])
def test_trr_equals_mdanalysis(tmp_path, width, atoms, box):
    u = bare(
        writers.trr(
            tmp_path / "a.trr", [(0.1 * n, box, p / 7) for n, p in enumerate(POINTS)], width
        )
    )
    frames, atoms = np.array([0, 1, 4]), np.array(atoms)
    ((positions, boxes),) = System(u).portions(frames, atoms)[0].read(atoms)
    theirs, their_boxes = zip(*map(snapshot, u.trajectory[frames]), strict=True)
    assert_array_equal(positions, np.array(theirs)[:, atoms], strict=True)
    # Without a box, MDAnalysis returns whatever its memory held.
    assert_allclose(boxes, 0 if box is None else their_boxes, atol=1e-4)
    assert chosen(u).dt == 0.1


@pytest.mark.parametrize(
    ("steps", "every", "step", "stride"),
    [
        (range(1, 11), 2, None, 1),
        (range(1, 11), 2, 2, 1),
        (range(1, 11), 2, 4, 2),
        (range(1, 11), 2, "2ps", 2),
        ([n for n in range(1, 26) if n % 5 == 0 or n % 2 == 0], 5, None, 1),
    ],
)
def test_frames_without_positions_are_passed_over(tmp_path, steps, every, step, stride):
    frames = [(n / every, np.eye(3), None if n % every else POINTS[n // every - 1]) for n in steps]
    halves = frames[:5], frames[5:]
    u = bare([writers.trr(tmp_path / f"{n}.trr", half) for n, half in enumerate(halves)])
    found = chosen(u, step=step)
    assert (found.dt, found.run_lengths) == (stride, (len(POINTS[::stride]),))
    assert "without coordinates were passed over" in found.notes[0]
    assert_allclose(read_all(u)[0], 10 * POINTS, rtol=1e-6)
    assert_allclose(System(u).first_frame[0], 10 * POINTS[0], rtol=1e-6)
