import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import mdakit_pointproc as pp
from mdakit_pointproc.analysis.engine import collector
from mdakit_pointproc.sources import blocks
from tests import twins
from tests.systems import BOXES, WATER, coordinates, soup, universe, wrapped

seeds = st.integers(0, 2**32 - 1)
DISTANCE_SITES = [
    pp.DistanceSite("resid 1 and name O", cutoff=3.5),
    pp.DistanceSite("resname AMI", cutoff=2.5, exit_cutoff=3.5),
    pp.DistanceSite("resid 2", cutoff=3.0, center=True),
    pp.DistanceSite("name N", cutoff=3.5, capacity=2),
    pp.DistanceSite("name O", cutoff=3.0, exit_cutoff=3.6, capacity=3),
    pp.DistanceSite("resid 1 and name N", cutoff=3.0, exit_cutoff=3.5, capacity=1),
    pp.DistanceSite("resid 7 and name OW", cutoff=4.0),
]
HBOND_SITES = [
    pp.HBondSite("resname AMI and name N O", min_bonds=1),
    pp.HBondSite("name N O", min_bonds=2, distance=3.6, angle=100, capacity=2),
    pp.HBondSite("name N", min_bonds=1, angle=110, capacity=None),
]


def guests_by_frame(u, sites, **options):
    occupancy = pp.SiteResidence(u, sites, **options).run().results.occupancy
    return [twins.as_sets(guests) for guests in occupancy.values()]


@pytest.mark.parametrize("box", BOXES)
@settings(max_examples=4)
@given(seed=seeds)
def test_occupancy_equals_brute_force_in_changing_boxes(box, seed):
    u = soup(seed, BOXES[box], breathing=0.1)
    expected = [twins.distance_site(u, site, u.select_atoms("name OW")) for site in DISTANCE_SITES]
    expected += [twins.hbond_site(u, site) for site in HBOND_SITES]
    assert guests_by_frame(u, DISTANCE_SITES + HBOND_SITES) == expected
    assert any(expected[-3])


def test_any_atom_of_a_larger_guest_counts():
    u = soup(1, BOXES["octahedron"])
    site = pp.DistanceSite("resid 9 and name OW", cutoff=4.5)
    expected = twins.distance_site(u, site, u.select_atoms("name H*"))
    assert guests_by_frame(u, [site], guests="name H*") == [expected]
    assert any(expected)


def test_blocks_of_one_frame_give_the_same(monkeypatch):
    u = soup(2, BOXES["cube"], n_frames=40)
    expected = guests_by_frame(u, DISTANCE_SITES + HBOND_SITES)
    monkeypatch.setattr(blocks, "_MOST_FRAMES", 1)
    monkeypatch.setattr(collector, "_MERGE_BYTES", 0)
    assert guests_by_frame(u, DISTANCE_SITES + HBOND_SITES) == expected


@settings(max_examples=10)
@given(seeds, st.sampled_from(sorted(set(BOXES) - {"none"})))
def test_translating_wrapping_and_relabelling_change_nothing(seed, name):
    rng, box = np.random.default_rng(seed), BOXES[name]
    u = soup(seed, box)
    waters = rng.permutation(50)
    order = np.r_[:8, (8 + 3 * waters[:, None] + np.arange(3)).ravel()]
    moved = wrapped(coordinates(u)[:, order] + rng.uniform(-30, 30, (12, 1, 3)), box)
    other = universe([(r.resname, r.atoms.names) for r in u.residues], moved, box)
    sites = DISTANCE_SITES[:-1] + HBOND_SITES
    renamed = [
        [{waters[guest - 2] + 2 for guest in frame} for frame in site]
        for site in guests_by_frame(other, sites)
    ]
    assert renamed == guests_by_frame(u, sites)


def ion_at(distances, box=None):
    positions = [[[0, 0, 0], [distance, 0, 0]] for distance in distances]
    return universe([("CA", ["CA"]), ("CL", ["CL"])], positions, box)


def test_dual_cutoff_enters_within_one_and_leaves_beyond_the_other():
    u = ion_at([5, 3.5, 2.5, 3.5, 2.5, 3.9, 4.5, 3.5, 2.5, 5])
    site = pp.DistanceSite("name CA", cutoff=3, exit_cutoff=4)
    (stats,) = pp.SiteResidence(u, site, guests="name CL").run().results.stats.values()
    assert stats.visits.tolist() == [4, 1]


def test_a_lone_guest_of_an_open_site_is_not_fused_into_one_visit():
    run = pp.SiteResidence(
        ion_at([5, 2, 5, 2, 2, 5]), pp.DistanceSite("name CA", cutoff=3), guests="name CL"
    ).run()
    assert run.results.stats["name CA"].visits.tolist() == [1, 2]
    assert pp.residence_stats(run.results.occupancy["name CA"]).visits.tolist() == [1, 2]


def test_a_cutoff_above_half_the_box_names_both_lengths():
    u = ion_at([2, 3], [10, 20, 20, 90, 90, 90])
    with pytest.raises(ValueError, match=r"5\.5 Å is above half the box, which is 10 Å"):
        pp.SiteResidence(
            u, pp.DistanceSite("name CA", cutoff=3, exit_cutoff=5.5), guests="name CL"
        ).run()


@pytest.mark.parametrize(
    ("names", "neighbours", "accepts"),
    [
        (["N", "C1", "C2"], [[-0.7, 1.2, 0], [-0.7, -1.2, 0]], True),
        (["N", "C1", "C2", "C3"], [[-0.7, 1.2, 0], [-0.7, -1.2, 0], [0, 0, 1.4]], False),
        (["N", "C1", "H"], [[-0.7, 1.2, 0], [-0.5, -0.85, 0]], False),
    ],
)
def test_only_a_bare_nitrogen_with_two_neighbours_accepts(names, neighbours, accepts):
    water = [[2.9, 0, 0], [1.94, 0, 0], [3.14, 0.93, 0]]
    far = [[-9, 0, 0], [-9, 1, 0]]
    u = universe([("LIG", [*names, "O9", "H9"]), WATER], [[[0, 0, 0], *neighbours, *far, *water]])
    assert guests_by_frame(u, [pp.HBondSite("name N O9", min_bonds=1)]) == [
        [{1} if accepts else set()]
    ]


def test_a_ligand_bonds_through_any_of_its_polar_atoms():
    host = [[0, 0, 0], [1, 0, 0], [0, 4, 0]]
    ligand = [[2.9, 0, 0], [3.5, 2, 0], [2.9, 4, 0], [1.9, 4, 0]]
    u = universe([("HST", ["N", "H", "O"]), ("LIG", ["O1", "C", "N1", "H1"])], [host + ligand])
    assert guests_by_frame(u, [pp.HBondSite("name N O")], guests="resname LIG") == [[{1}]]


def test_a_site_that_chemistry_keeps_empty_says_so():
    x = [
        [0, 0, 0],
        [-0.7, 1.2, 0],
        [-0.7, -1.2, 0],
        [0, 0, 1.4],
        [2.9, 0, 0],
        [1.9, 0, 0],
        [3, 1, 0],
    ]
    u = universe([("TMA", ["N", "C1", "C2", "C3"]), WATER], [x])
    stats = pp.SiteResidence(u, pp.HBondSite("name N", min_bonds=1)).run().results.stats["name N"]
    assert stats.occupancy == 0
    assert any("always empty" in note for note in stats.notes)


def test_a_trajectory_that_a_fit_turned_in_its_box_is_not_ok(ion):
    turn = Rotation.from_euler("xz", [45, 45], degrees=True).as_matrix()
    ion.load_new(coordinates(ion) @ turn, dimensions=ion.dimensions, dt=2.0)
    with pytest.warns(pp.InputWarning, match="rotational fit"):
        results = pp.SiteResidence(ion, pp.DistanceSite("name CL", cutoff=3.9)).run().results
    assert results.verdict != "ok"
    assert any("rotational fit" in note for note in results.notes)


def test_a_tolerated_absence_keeps_no_newcomer_out_of_an_open_site():
    distances = [[9, 9, 9], [2, 2, 9], [9, 2, 2], [2, 2, 9], [9, 9, 9]]
    x = [[[0, 0, 0], *np.diag(row)] for row in distances]
    u = universe([("CA", ["CA"]), *[("CL", ["CL"])] * 3], x)
    site = pp.DistanceSite("name CA", cutoff=3)
    results = pp.SiteResidence(u, site, guests="name CL", tolerance=1).run().results
    assert results.stats["name CA"].visits.tolist() == [3, 3, 1]
