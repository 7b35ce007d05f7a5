import MDAnalysis as mda
import numpy as np
import pytest
from MDAnalysis.lib.distances import distance_array

import mdakit_pointproc as pp
from mdakit_pointproc.datasets.samples import toy_ligand, toy_membrane
from mdakit_pointproc.estimators.binding.options import MOLAR
from tests import systems
from tests.validation.battery.binding import pocket_truth


def two_pockets(places, edges=None):
    """One ligand that is in the pocket 0 or 1, or with 2 in neither."""
    spots = np.array([[1.0, 1, 1], [11, 1, 1], [6, 9, 9]])
    positions = [[*spots[:2], spots[place] + 0.5] for place in places]
    boxes = None if edges is None else np.array([[e, e, e, 90, 90, 90] for e in edges], dtype=float)
    u = systems.universe([("REC", ["C"])] * 2 + [("LIG", ["C"])], positions, boxes)
    sites = [pp.DistanceSite(f"resid {n + 1}", cutoff=2, name=name) for n, name in enumerate("ab")]
    return pp.SiteResidence(u, sites, guests="resname LIG").run().results


def test_uses_each_frame_s_box_and_counts_no_bound_guest_as_free():
    results = two_pockets([2, 2, 0, 2, 1, 1, 1, 2], edges=[20, 30, 20, 40, 20, 20, 20, 50])
    rates = results.binding()
    exposure = MOLAR * (20**-3 + 30**-3 + 40**-3) * 1e-12
    assert list(rates) == ["b", "a"]
    assert [each.k_on.value for each in rates.values()] == pytest.approx([1 / exposure] * 2)
    assert rates["b"].k_off.value == pytest.approx(1e12 / 3)
    assert results.binding("2mM")["a"].k_on.value == pytest.approx(1e12 / (3 * 0.002))


def test_without_a_box_asks_for_the_concentration():
    results = two_pockets([2, 0, 2])
    with pytest.raises(ValueError, match=r"no box.*concentration"):
        results.binding()
    assert "No guest ever binds" in results.binding(0.1)["b"].answer()


def test_the_toy_ligand_has_its_exact_affinity(tmp_path):
    site = pp.DistanceSite("resname REC", cutoff=2, exit_cutoff=8, name="pocket")
    pp.save(
        pp.SiteResidence(mda.Universe(*toy_ligand()), site, guests="resname LIG").run(),
        tmp_path / "r.npz",
    )
    rates = pp.load(tmp_path / "r.npz").binding()["pocket"]
    assert rates.verdict == "ok"
    assert rates.k_d.low < pocket_truth(2, 8)["k_d"] < rates.k_d.high


@pytest.fixture(scope="module")
def membrane():
    sites = pp.sites_per_residue("protein", cutoff=4.75, exit_cutoff=7)
    return pp.SiteResidence(mda.Universe(*toy_membrane()), sites, guests="resname CHOL").run(
        start=100
    )


def test_finds_the_grooves_deepest_first(membrane):
    found = membrane.results.binding_sites()
    for number, centre in enumerate((9, 25, 41), start=1):
        site = f"site {number}"
        assert {f"LEU{centre + n}" for n in range(-2, 3)} <= set(found.members[site])
        assert len(found.members[site]) <= 9
        stats = found.stats[site]
        assert found.longest[site].time >= stats.visits.max() * stats.dt
        assert found.slowest[site].value == pp.decompose(stats).times.max()
    inside = [
        (membrane.results.occupancy[name] == 50).any(axis=1) for name in found.members["site 1"]
    ]
    np.testing.assert_array_equal(
        (found.occupancy["site 1"] == 50).any(axis=1), np.any(inside, axis=0)
    )


def test_binding_sites_are_saved_and_estimated_again(membrane, tmp_path):
    found = membrane.results.binding_sites()
    pp.save(found, tmp_path / "sites.npz")
    loaded = pp.load(tmp_path / "sites.npz")
    assert (loaded.to_dict(), str(loaded)) == (found.to_dict(), str(found))
    again = loaded.reestimate(tolerance="20ns")
    assert again.members == found.members
    for site, visit in again.longest.items():
        assert visit.time >= found.longest[site].time
        assert visit.guest in found.occupancy[site][visit.frame - 100]
    assert list(found.binding())[:3] == ["site 1", "site 2", "site 3"]


def test_no_community_names_its_cause(tmp_path):
    found = two_pockets([2, 0, 2, 1, 2]).binding_sites()
    assert (found.verdict, found.members) == ("insufficient", {})
    assert "too few residues" in str(found)
    pp.report(found, tmp_path / "report.html")


def test_a_pose_is_whole_and_touches_its_site_across_the_box(tmp_path):
    host = [[x, 5, 5] for x in (18.0, 19.5, 1.0, 2.5)]
    lipids = [[10, 15, 15], [10, 16.5, 15], [2.5, 5, 1], [2.5, 5, 19.5]]
    residues = [("ALA", ["N", "CA", "C", "O"])] + [("LIP", ["C1", "C2"])] * 2
    u = systems.universe(residues, [host + lipids] * 2, [20] * 3 + [90] * 3)
    run = pp.SiteResidence(u, pp.DistanceSite("name O", cutoff=5), guests="resname LIP")
    run.write_pose(1, 2, tmp_path / "pose.pdb")
    pose = mda.Universe(tmp_path / "pose.pdb").atoms
    assert pose.resids.tolist() == [1] * 4 + [3] * 2
    distances = distance_array(pose.positions[3], pose.positions)[0]
    np.testing.assert_allclose(distances, [4.5, 3, 1.5, 0, 4, 5.5], atol=1e-2)
    with pytest.raises(ValueError, match="not the id"):
        run.write_pose(1, 0, tmp_path / "pose.pdb")


def test_conditions_are_compared_by_their_affinity():
    results = two_pockets(([2] * 9 + [0] * 3) * 40 + [2])
    change = pp.compare(results.binding(0.1)["a"], results.binding(0.4)["a"])
    assert change.ratios["k_d"].value == pytest.approx(4)
