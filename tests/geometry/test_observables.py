import MDAnalysis as mda
import mdtraj
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from MDAnalysis.analysis.rms import rmsd
from MDAnalysisTests import datafiles

import mdakit_pointproc as pp
from tests import twins
from tests.systems import BOXES, coordinates, soup, universe, wrapped


def measure(system, observable, **run):
    analysis = pp.FirstPassage(system, observable, a=(-2, -1.5), b=(-1, -0.5), method="direct")
    return np.asarray(analysis.run(**run).results.series)


@pytest.fixture(scope="module")
def adk():
    return mda.Universe(datafiles.PSF, datafiles.DCD)


def test_observables_equal_mdanalysis(adk):
    ca, four = adk.select_atoms("name CA"), adk.residues[30].phi_selection()
    ends, first = (adk.residues[0].atoms, adk.residues[150].atoms), ca.positions
    expected = {
        pp.RMSD("name CA"): lambda: rmsd(ca.positions, first, superposition=True),
        pp.Gyration("protein"): adk.atoms.radius_of_gyration,
        pp.Dihedral(four): four.dihedral.value,
        pp.Dihedral([four[n] for n in (1, 0, 2, 3)]): four[[1, 0, 2, 3]].dihedral.value,
        pp.Distance(*ends): lambda: np.linalg.norm(ends[0].centroid() - ends[1].centroid()),
        (lambda u: ca.positions[3, 0]): lambda: ca.positions[3, 0],
    }
    for observable, peer in expected.items():
        values = [peer() for _ in adk.trajectory[::10]]
        np.testing.assert_allclose(measure(adk, observable, step=10), values, atol=2e-3)


def two_chains(seed):
    """Two wiggling chains side by side, each far longer than half of any of the test boxes."""
    rng = np.random.default_rng(seed)
    backbone = np.c_[1.25 * np.arange(9), 0.8 * (np.arange(9) % 2), np.zeros(9)]
    positions = np.r_[backbone, backbone + np.array([0, 0, 4.0])]
    positions = positions + rng.normal(0, 0.08, (6, 18, 3))
    turns = np.linalg.qr(rng.normal(size=(6, 3, 3)))[0]
    return positions @ (turns * np.linalg.det(turns)[:, None, None]) + rng.uniform(
        -30, 30, (6, 1, 3)
    )


@settings(max_examples=15)
@given(st.integers(0, 2**32 - 1), st.sampled_from(["cube", "dodecahedron", "octahedron"]))
def test_wrapping_changes_no_observable(seed, name):
    residues, x = [("ALA", ["N", "CA", "C"])] * 6, two_chains(seed)
    whole, broken = universe(residues, x), universe(residues, wrapped(x, BOXES[name]), BOXES[name])
    for observable in (
        pp.RMSD(),
        pp.RMSD("name CA", reference=3),
        pp.RMSD("index 0 4 8"),
        pp.Gyration(mass_weighted=False),
        pp.Distance("index 0", "index 8"),
        pp.Distance("resid 1:3", "resid 4:6"),
        pp.Dihedral("index 0 1 2 4"),
    ):
        difference = measure(broken, observable) - measure(whole, observable)
        np.testing.assert_allclose((difference + 180) % 360 - 180, 0, atol=0.02)


def test_a_trace_of_beads_is_made_whole():
    x = np.c_[3.5 * np.arange(8), np.arange(8) % 2, np.zeros(8)][None] + np.zeros((2, 1, 3))
    box = [20, 20, 20, 90, 90, 90]
    u = universe([("ALA", ["CA"])] * 8, wrapped(x, box), box)
    np.testing.assert_allclose(measure(u, pp.Distance("resid 1", "resid 7")), 21, atol=1e-4)


def test_distance_between_molecules_is_the_minimum_image():
    u = soup(0, BOXES["skewed"])
    expected = [
        twins.length(ts.positions[8] - ts.positions[50], ts.dimensions) for ts in u.trajectory
    ]
    np.testing.assert_allclose(measure(u, pp.Distance("index 8", "index 50")), expected, atol=1e-4)


def test_every_form_of_reference_gives_the_same(adk, tmp_path):
    expected = measure(adk, pp.RMSD("backbone", reference=40), step=10)
    adk.trajectory[40]
    adk.atoms.write(tmp_path / "all.pdb")
    shuffled = adk.select_atoms("not name H*").residues[::-1].atoms
    renumbered = mda.Merge(adk.select_atoms("backbone"))
    renumbered.residues.resids += 100
    references = [
        adk,
        tmp_path / "all.pdb",
        mda.Merge(shuffled),
        renumbered,
        adk.select_atoms("backbone").positions,
    ]
    observables = [pp.RMSD("backbone", reference) for reference in references]
    adk.trajectory[0]
    for observable in observables:
        np.testing.assert_allclose(measure(adk, observable, step=10), expected, atol=2e-3)


def test_an_mdtraj_reference_is_converted_from_nm():
    sample = pp.datasets.butane()
    u, frame = mda.Universe(*sample), mdtraj.load_frame(sample.trajectory, 7, top=sample.topology)
    expected = measure(u, pp.RMSD(reference=7), stop=20)
    np.testing.assert_allclose(measure(u, pp.RMSD(reference=frame), stop=20), expected, atol=1e-3)


def test_a_reference_that_lacks_an_atom_is_refused_by_its_name(adk):
    reference = mda.Merge(adk.select_atoms("not (resid 12 20 and name CA)"))
    with pytest.raises(ValueError, match=r"no atom to match GLY12:CA .* 2 of the 214"):
        measure(adk, pp.RMSD("name CA", reference))


def test_a_reference_numbered_one_off_is_not_matched_to_the_wrong_residues(adk):
    reference = mda.Merge(adk.atoms)
    reference.residues.resids += 1
    with pytest.raises(ValueError, match="no atom to match"):
        measure(adk, pp.RMSD("name CA and resid 10:50", reference))


def test_a_broken_reference_is_made_whole():
    residues, x, box = [("ALA", ["N", "CA", "C"])] * 6, two_chains(0), BOXES["cube"]
    reference = universe(residues, wrapped(x[2:3], box), box)
    u = universe(residues, x)
    expected = measure(u, pp.RMSD(reference=2))
    np.testing.assert_allclose(measure(u, pp.RMSD(reference=reference)), expected, atol=2e-3)
    assert np.ptp(coordinates(reference) - x[2]) > 10


@pytest.mark.parametrize(
    ("observable", "error", "message"),
    [
        (pp.Dihedral("resid 2 and name N CA C"), ValueError, "four different atoms, but has 3"),
        (pp.RMSD("index 0"), ValueError, "'index 0' has 1 atom"),
        (pp.RMSD("name CA", np.zeros((3, 3))), ValueError, "3 atoms, but the selection 214"),
        (pp.RMSD("name CA", 500), ValueError, "no frame 500"),
        (pp.Distance("name CA", "name XX"), ValueError, "'name XX' .* matches no atoms"),
        (pp.Gyration("nmae CA"), ValueError, "'nmae CA' .* is not valid"),
        (lambda u: u.atoms.positions[0], TypeError, "must return one number"),
        ("name CA", TypeError, "An observable must be"),
    ],
)
def test_bad_observables_are_named(adk, observable, error, message):
    with pytest.raises(error, match=message):
        measure(adk, observable)


@pytest.mark.parametrize(
    "residues", [[("NA", ["NA"])] * 4, [("LIG", ["C", "C2", "O"]), ("MG", ["MG"])]]
)
def test_molecules_that_start_close_may_part(residues):
    box, n_first = BOXES["cube"], len(residues[0][1])
    x = np.random.default_rng(0).uniform(0, 13, (30, 4, 3))
    x[0] = np.c_[1.9 * np.arange(4), np.zeros((4, 2))]
    x[:, :n_first] = x[0, :n_first]
    series = measure(universe(residues, x, box), pp.Distance("index 0", "index 3"))
    np.testing.assert_allclose(series, twins.length(x[:, 0] - x[:, 3], box), atol=1e-4)


def test_an_aggregate_stays_whole_while_its_molecules_trade_places():
    rng, box = np.random.default_rng(0), [30, 30, 30, 90, 90, 90]
    cube = 5.0 * np.array(list(np.ndindex(5, 5, 5)))
    x = np.array([rng.permutation(cube) + rng.uniform(0, 30, 3) for _ in range(5)])
    u = universe([("BEA", ["B"])] * 125, wrapped(x, box), box)
    np.testing.assert_allclose(
        measure(u, pp.Gyration("all", mass_weighted=False)), 150**0.5, atol=1e-4
    )


@pytest.mark.parametrize("lacking", ["1:3", "120:124"])
def test_a_reference_is_not_stitched_from_two_chains(adk, lacking):
    crystal = mda.Merge(adk.select_atoms(f"not resid {lacking}"), adk.atoms)
    crystal.segments.segids = ["A", "B"]
    with pytest.raises(ValueError, match="no atom to match"):
        measure(adk, pp.RMSD("name CA", crystal))


def test_beads_without_masses_weigh_the_same(tmp_path):
    x = np.random.default_rng(0).normal(0, 5, (2, 12, 3))
    beads = universe([("SER", ["BB", "SC1"])] * 6, x + 50, [100] * 3 + [90] * 3)
    beads.atoms.write(tmp_path / "beads.gro")
    u = mda.Universe(tmp_path / "beads.gro").load_new(coordinates(beads), dt=1.0)
    results = pp.TwoStateRate(u, pp.Gyration()).run().results
    np.testing.assert_allclose(results.series, np.sqrt(x.var(axis=1).sum(axis=1)), atol=1e-4)
    assert "masses are unknown" in results.input_notes[0]


def test_guessed_masses_get_a_note_and_stated_ones_none(adk):
    guessed = mda.Universe(datafiles.PDB_small, datafiles.DCD)
    ours, theirs = (pp.TwoStateRate(u, pp.Gyration()).run(stop=3).results for u in (guessed, adk))
    np.testing.assert_allclose(ours.series, theirs.series, atol=1e-3)
    assert ["guessed from" in " ".join(r.input_notes) for r in (ours, theirs)] == [True, False]


def test_the_first_of_alternate_locations_is_the_reference():
    crystal = mda.Universe(datafiles.PDB_full)
    first = mda.Merge(crystal.select_atoms("protein and not altloc B C"))
    first.load_new(np.array([first.atoms.positions] * 2), dt=1.0)
    assert measure(first, pp.RMSD("protein", datafiles.PDB_full)).max() < 1e-3
    crystal.load_new(np.array([crystal.atoms.positions] * 2), dt=1.0)
    assert measure(crystal, pp.RMSD("protein", datafiles.PDB_full)).max() < 1e-3
