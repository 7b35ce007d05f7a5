import numpy as np
import pytest

import mdakit_pointproc as pp
from mdakit_pointproc.geometry.topology.guests import GUEST_UNITS, find_guests
from mdakit_pointproc.geometry.topology.selector import Selector
from mdakit_pointproc.sources.selections import ambiguity
from mdakit_pointproc.sources.system import System
from tests import twins
from tests.systems import BOXES, WATER, coordinates, soup, universe, wrapped

SITES = [
    pp.DistanceSite("resid 1", cutoff=3.0),
    pp.HBondSite("resname AMI and name N O", min_bonds=1),
]


def occupancy(u, sites=SITES, **options):
    results = pp.SiteResidence(u, sites, **options).run().results
    return [twins.as_sets(guests) for guests in results.occupancy.values()]


@pytest.mark.parametrize(
    ("resname", "names"),
    [
        ("WAT", ["O", "H1", "H2", "EPW"]),
        ("TIP3", ["OH2", "H1", "H2"]),
        ("T4P", ["OW", "HW1", "HW2", "MW"]),
        ("TIP4", ["OH2", "H1", "H2", "OM"]),
        ("HOH", ["O", "1H", "2H", "M"]),
        ("TP5", ["OW", "HW1", "HW2", "LP1", "LP2"]),
        ("SWM4", ["OH2", "H1", "H2", "OM", "DOH2"]),
        ("HOH", ["O", "H1", "H2", "M", "OD"]),
        ("DOD", ["O", "D1", "D2"]),
        ("XYZ", ["Ow", "Hw", "Hw", "Q"]),
    ],
)
def test_water_is_found_by_composition_and_virtual_sites_are_ignored(resname, names):
    plain = soup(0, BOXES["cube"])
    x = coordinates(plain)
    waters = x[:, 8:].reshape(len(x), 50, 3, 3)
    # The extra sites sit on the solute, where they would count if they were not ignored.
    extras = np.broadcast_to(x[:, None, None, 3], (len(x), 50, len(names) - 3, 3))
    x = np.concatenate([x[:, :8], np.concatenate([waters, extras], 2).reshape(len(x), -1, 3)], 1)
    u = universe([("AMI", ["N", "H", "C", "O"])] * 2 + [(resname, names)] * 50, x, BOXES["cube"])
    assert occupancy(u) == occupancy(u, guests=f"resname {resname}") == occupancy(plain)


def test_atoms_are_known_by_their_masses_alone():
    plain = soup(0, BOXES["cube"])
    masses = [14.007, 1.008, 12.011, 15.9994] * 2 + [15.9994, 1.008, 1.008] * 50
    residues = [("R", ["1", "2", "3", "4"])] * 2 + [("R", ["5", "6", "6"])] * 50
    u = universe(residues, coordinates(plain), BOXES["cube"], masses=masses)
    assert occupancy(u, [SITES[0], pp.HBondSite("name 1 4", min_bonds=1)]) == occupancy(plain)


def test_water_without_hydrogens_serves_distance_sites_only():
    plain = soup(0, BOXES["cube"])
    kept = plain.select_atoms("resname AMI or name OW").ix
    residues = [("AMI", ["N", "H", "C", "O"])] * 2 + [("HOH", ["O"])] * 50
    u = universe(residues, coordinates(plain)[:, kept], BOXES["cube"])
    assert occupancy(u, SITES[:1]) == occupancy(plain, SITES[:1])
    with pytest.raises(ValueError, match="'resname AMI and name N O' needs hydrogens"):
        occupancy(u)


def test_a_solute_without_hydrogens_is_refused_as_an_hbond_site():
    plain = soup(0, BOXES["cube"])
    kept = plain.select_atoms("not name H").ix
    u = universe([("ALA", ["N", "C", "O"])] * 2 + [WATER] * 50, coordinates(plain)[:, kept])
    with pytest.raises(ValueError, match="needs hydrogens"):
        occupancy(u, [pp.HBondSite("name N O")])


def test_guests_stay_distinct_when_their_numbers_repeat():
    plain = soup(0, BOXES["cube"])
    residues = [(r.resname, r.atoms.names) for r in plain.residues]
    u = universe(residues, coordinates(plain), BOXES["cube"], resids=[1, 2] + [9999, 0] * 25)
    assert occupancy(u) == occupancy(plain)


def test_an_ambiguous_selection_is_named():
    plain = soup(0, BOXES["cube"])
    residues = [(r.resname, r.atoms.names) for r in plain.residues]
    u = universe(residues, coordinates(plain), BOXES["cube"], resids=[1, 1, *range(2, 52)])
    with pytest.warns(pp.InputWarning, match="'resid 1' is ambiguous"):
        results = pp.SiteResidence(u, SITES).run().results
    assert any("'resid 1' is ambiguous" in note for note in results.stats["resid 1"].notes)
    assert results.stats["resid 1"].verdict != "ok"


def test_beads_need_explicit_guests():
    x = [[[0, 0, 0], [4, 0, 0], [9, 0, 0]], [[0, 0, 0], [9, 0, 0], [4, 0, 0]]]
    u = universe([("LYS", ["BB"]), ("W", ["W"]), ("W", ["W"])], x)
    site = pp.DistanceSite("name BB", cutoff=5)
    assert occupancy(u, [site], guests="resname W") == [[{1}, {2}]]
    with pytest.raises(ValueError, match="No water was found"):
        occupancy(u, [site])


def test_without_molecules_each_atom_is_a_guest():
    x = [[[0, 0, 0], [2, 0, 0], [9, 0, 0]], [[0, 0, 0], [9, 0, 0], [2, 0, 0]]]
    u = universe([("SYS", ["Ar", "Ar", "Ar"])], x)
    assert occupancy(u, [pp.DistanceSite("index 0", cutoff=3)], guests="all") == [[{1}, {2}]]


def test_the_solute_leaves_out_water_ions_hydrogens_and_cosolvent():
    residues = [("ALA", ["N", "H", "CA"]), ("LIG", ["C1", "CL1"]), ("NA", ["NA"]), WATER]
    residues += [("MOH", ["C", "O"])] * 12
    u = universe(residues, np.random.default_rng(0).uniform(0, 50, (3, 33, 3)))
    default, explicit = (
        pp.TwoStateRate(u, pp.Gyration(select, mass_weighted=False)).run().results.series
        for select in (None, "name N CA C1 CL1")
    )
    np.testing.assert_array_equal(default, explicit)


@pytest.mark.parametrize("guests", [None, "name OW"])
def test_waters_that_a_reader_merged_are_parted(guests):
    plain = soup(0, BOXES["cube"])
    residues = [("AMI", ["N", "H", "C", "O"])] * 2 + [WATER] * 20 + [("SOL", WATER[1] * 30)]
    merged = universe(residues, coordinates(plain), BOXES["cube"])
    renamed = [
        [{guest if guest < 22 else 23 + 8 + 3 * (guest - 2) for guest in frame} for frame in site]
        for site in occupancy(plain)
    ]
    assert occupancy(merged, guests=guests) == renamed != occupancy(plain)


def test_dummy_masses_take_no_hydrogens():
    amine = [[0, 0, 0], [1, 0, 0], [0.8, 0.5, 0], [-1.5, 0, 0], [-2.5, 0, 0], [-3, 1, 0]]
    x = [[*amine, [-4, 0, 0], [-5, 0, 0], [2.9, 0, 0], [3.3, 0.9, 0], [3.3, -0.9, 0]]]
    residues = [("LYS", ["NZ", "HZ1", "MNZ1", "CE", "CD", "CG", "CB", "CA"]), WATER]
    for masses in ({}, {"masses": [0, 0, 8.5, 14, 14, 14, 14, 13, 16, 1, 1]}):
        u = universe(residues, x, **masses)
        assert occupancy(u, [pp.HBondSite("name NZ", min_bonds=1)]) == [[{1}]]


def test_a_polymer_of_any_residue_is_solute():
    chain = np.c_[1.4 * np.arange(28), np.arange(28) % 2 * 0.5, np.zeros(28)]
    u = universe([("CAP", ["C", "O"]), *[("PEG", ["C", "O"])] * 12, ("CAP", ["C", "O"])], [chain])
    assert "28 atoms" in pp.PhysicalStates(u).run().results.series_name


def test_a_placeholder_box_is_refused():
    plain = soup(0, None)
    plain.load_new(coordinates(plain), dimensions=[1, 1, 1, 90, 90, 90], dt=1.0)
    with pytest.raises(ValueError, match="box of 1 Å³ cannot hold 158 atoms"):
        pp.PhysicalStates(plain)


def test_soft_beads_may_be_denser_than_matter():
    x = np.random.default_rng(0).uniform(0, 4, (3, 3 * 4**3, 3))
    u = universe([("DPD", ["W"])] * x.shape[1], x, [4, 4, 4, 90, 90, 90])
    (found,) = occupancy(u, [pp.DistanceSite("index 0", cutoff=1.0)], guests="all")
    distances = np.linalg.norm((x[:, 1:] - x[:, :1] + 2) % 4 - 2, axis=2)
    assert found == [set(np.flatnonzero(row < 1) + 1) for row in distances]


def test_a_chain_named_in_one_clause_does_not_settle_another():
    u = universe(
        [("ALA", ["N", "O"])] * 4, np.zeros((1, 8, 3)), resids=[1, 2] * 2, chainIDs=[*"AAAABBBB"]
    )
    half, full = (
        "(chainID A and resid 1) or resid 2",
        "(chainID A and resid 2) or (chainID B and resid 2)",
    )
    assert "ambiguous" in ambiguity(half, u.select_atoms(half))
    assert ambiguity(full, u.select_atoms(full)) is None


def composition_of(u):
    return Selector(System(u)).composition


@pytest.mark.parametrize(
    ("names", "stated", "kinds"),
    [
        (["C1", "OM", "O2"], {"masses": [12.011, 15.999, 15.999]}, "COO"),
        (["C1", "OM", "MN1"], {"elements": ["C", "O", "Mn"]}, "COX"),
        (["HG", "SIA", "CA"], {"masses": [200.6, 28.09, 40.08]}, "XXX"),
        (["BB", "SC1", "NC3"], {"masses": [72.0, 36.0, 54.0]}, "XXX"),
        (["C1", "H1", "C2"], {"masses": [5.96, 3.024, 15.035]}, "CHC"),
        (["1", "2", "3"], {"masses": [0.012, 0.001008, 0.016]}, "CHO"),
        (["C1", "C2", "N1"], {"masses": [1.0, 1.0, 2.0]}, "CCN"),
        (["O", "H1", "H2", "OM"], {"elements": ["O", "H", "H", "O"]}, "OHHV"),
    ],
)
def test_what_the_file_states_wins_over_names(names, stated, kinds):
    u = universe([("X", names)], [np.eye(len(names), 3)], **stated)
    assert "".join(composition_of(u).kinds) == kinds


@pytest.mark.parametrize("stated", [{}, {"elements": ["N", "D", "D", "C", "D", "D"]}])
def test_drude_particles_are_told_from_deuterium(stated):
    x = [[0, 0, 0], [0.1, 0, 0], [1, 0, 0], [-1.5, 0, 0], [-1.5, 0.1, 0], [-2, 1, 0]]
    u = universe([("ALA", ["N", "DN", "D", "CA", "DCA", "DA"])], [x], **stated)
    assert "".join(composition_of(u).kinds) == "NVHCVH"


def lipids(bonded, clash=False):
    """Two molecules of three residues in a branch, which take turns to touch a protein's atom."""
    x = np.zeros((4, 13, 3))
    shape = np.array([[0, 0, 0], [1.5, 0, 0], [3, 0, 0], [4.5, 0, 0], [0, 1.5, 0], [0, 3, 0]])
    x[:, 1:7] = shape - shape[[0, 3, 5, 3], None] + [0, 0, 3]
    x[:, 7:] = shape + np.array([0, 0, -30])
    if clash:
        x[0, 7:] = x[0, 1:7] + [0, 0, 1.8]
    bonds = [(a + k, b + k) for a, b in [(0, 1), (1, 2), (2, 3), (0, 4), (4, 5)] for k in (1, 7)]
    residues = [("ALA", ["CA"])] + [(name, ["C1", "C2"]) for name in ("PC", "PA", "OL")] * 2
    return universe(residues, x, **({"bonds": bonds} if bonded else {}))


@pytest.mark.parametrize("clash", [False, True])
@pytest.mark.parametrize("bonded", [False, True])
def test_a_molecule_of_several_residues_is_one_guest(bonded, clash):
    selector = Selector(System(lipids(bonded, clash)))
    tails = find_guests(selector, "resname PA OL")
    assert tails.ids.tolist() == [1] * 4 + [4] * 4
    assert tails.summary == "2 molecules of 'resname PA OL', of 3 bonded residues"
    assert find_guests(selector, "not protein", "residue").count == 6


def test_a_guest_stays_while_any_of_its_residues_does_but_not_in_its_own_site():
    sites = [pp.DistanceSite("name CA", cutoff=3.1), pp.DistanceSite("resid 2", cutoff=5)]
    assert occupancy(lipids(True), sites, guests="not protein") == [[{1}] * 4, [set()] * 4]


def peptide(names):
    x = [[1.4 * atom, atom % 2 * 0.5, 0] for atom in range(3 * len(names))]
    residues = [(name, ["N", "CA", "C"]) for name in names]
    return universe([*residues, ("LIG", ["N", "CA", "C"])], [[*x, *(np.add(x[:3], 20))]])


def test_a_peptide_is_one_guest_only_on_request():
    selector = Selector(System(peptide(["ALA", "AS4", "GLY"])))
    counts = [find_guests(selector, "all", unit).count for unit in GUEST_UNITS]
    assert counts == [4, 4, 2]
    with pytest.raises(ValueError, match="guest_unit must be one of"):
        find_guests(selector, "all", "chain")


def test_residues_of_unknown_names_belong_to_their_chain():
    selector = Selector(System(peptide(["XYZ", "ALA", "AS4", "GL4"])))
    assert selector.select("protein and name CA", "a test").resids.tolist() == [1, 2, 3, 4]
    assert selector.select("not (backbone)", "a test").resnames.tolist() == ["LIG"] * 3
    assert "3 residue(s) named XYZ, AS4, GL4" in selector.notes[0]
    with pytest.raises(ValueError, match="'protein and resid 9'"):
        selector.select("protein and resid 9", "a test")


@pytest.mark.parametrize("n_frames", [1, 30])
@pytest.mark.parametrize("elements", [True, False])
def test_hydrogen_bonds_join_no_molecules_where_the_file_has_none(ion, elements, n_frames):
    waters = ion.select_atoms("not name NA CL")
    x = wrapped(coordinates(ion)[:n_frames, waters.ix], ion.dimensions)
    names = [name[0] if elements else str(1 + (name[0] == "H")) for name in waters.names]
    u = universe([("SYS", names)], x, ion.dimensions)
    molecules = Selector(System(u)).whole(u.atoms.ix).molecules
    assert molecules.tolist() == np.repeat(range(len(names) // 3), 3).tolist()


def test_guests_know_whether_they_are_the_solvent(ion):
    selector = Selector(System(ion))
    water, ions, one = (find_guests(selector, which) for which in (None, "name NA CL", "resid 5"))
    assert (water.solvent, ions.solvent, one.solvent) == (True, False, False)
    assert (water.summary, ions.count, one.summary) == (f"{water.count} waters", 2, "1 water")
    points = np.random.default_rng(0).uniform(0, 30, (1, 200, 3))
    for side, expected in ((30, True), (300, False)):
        beads = universe([("W", ["W"])] * 200, points * side / 30, [side] * 3 + [90] * 3)
        assert find_guests(Selector(System(beads)), "name W").solvent is expected
