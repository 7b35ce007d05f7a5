"""Real trajectories, against values from independent brute-force code."""

import math

import MDAnalysis as mda
import mdtraj
import numpy as np
import pytest

import mdakit_pointproc as pp
from tests import twins

pytestmark = pytest.mark.reference

BURIED = {
    "(resid 10 and name O) or (resid 41 and name N) or (resid 44 and name ND2)": (301, 59),
    "(resid 11 38 and name O) or (resid 14 38 and name N)": (301, 58),
    "(resid 10 and name N) or (resid 43 and name O)": (230, 60),
}
SURFACE = {
    "resid 17 and name N": (294, 27, 3.796, 6.426),
    "resid 19 and name N": (294, 20, 7.275, 11.130),
    "resid 15 and name O": (295, 109, 1.339, 1.767),
}


def open_bpti(data, form):
    xtc = str(data / "bpti/bpti.xtc")
    if form == "mdtraj":
        return mdtraj.load(xtc, top=str(data / "bpti/bpti.gro"))
    return mda.Universe(data / f"bpti/bpti.{form}", xtc)


@pytest.fixture(scope="module")
def butane(reference_data):
    return mda.Universe(reference_data / "butane/butane.pdb", reference_data / "butane/butane.xtc")


@pytest.mark.parametrize("form", ["tpr", "gro", "mdtraj"])
def test_bpti(reference_data, form):
    sites = [*map(pp.HBondSite, BURIED), *(pp.HBondSite(atoms, min_bonds=1) for atoms in SURFACE)]
    results = pp.SiteResidence(open_bpti(reference_data, form), sites).run().results
    for name, (frames, water) in BURIED.items():
        guests, stats = results.occupancy[name], results.stats[name]
        assert guests[guests >= 0].tolist() == [water] * frames
        assert (stats.verdict, stats.n_visits) == ("insufficient", 0)
        assert math.isnan(stats.tau_r.value)
        assert stats.tau_r.low > 30
    for name, expected in SURFACE.items():
        stats = results.stats[name]
        found = (
            (results.occupancy[name] >= 0).sum(),
            stats.n_visits,
            stats.tau_r.value,
            stats.tau_s.value,
        )
        assert found == pytest.approx(expected, abs=6e-4)
    assert any(
        "more guests qualified" in note for note in results.stats["resid 15 and name O"].notes
    )


@pytest.mark.parametrize(
    ("site", "expected"),
    [
        (pp.DistanceSite("index 651", cutoff=3.2), (5.317, 485, 10.789, 15.268)),
        (pp.DistanceSite("index 651", cutoff=3.0, exit_cutoff=4.0), (5.482, 313, 16.920, 22.614)),
        (pp.DistanceSite("index 653", cutoff=3.9), (7.022, 2291, 3.036, 5.433)),
    ],
)
def test_nacl(reference_data, site, expected):
    u = mda.Universe(reference_data / "nacl/nacl.tpr", reference_data / "nacl/nacl.xtc")
    stats = pp.SiteResidence(u, [site]).run().results.stats[site.name]
    found = stats.occupancy, stats.n_visits, stats.tau_r.value, stats.tau_s.value
    assert found == pytest.approx(expected, abs=6e-4)


@pytest.mark.parametrize("form", ["tpr", "mdtraj"])
def test_find_sites_finds_the_buried_waters_among_the_longest_lived(reference_data, form):
    system = open_bpti(reference_data, form)
    results = pp.SiteResidence(system, pp.find_sites(system)).run().results
    leaders = {
        tuple(np.unique(results.occupancy[name])): name for name in list(results.parts())[:6]
    }
    assert leaders[59,] == "TYR10:O+LYS41:N+ASN44:ND2"
    assert leaders[58,] == "THR11:O+CYS14:N+CYS38:N+CYS38:O"
    assert leaders[60,] == "TYR10:N+ASN43:O"


@pytest.mark.parametrize("method", ["direct", "markov+color"])
def test_butane_passage_times(butane, method):
    run = pp.FirstPassage(
        butane, pp.Dihedral("name C*"), a=(150, -150), b=(45, 75), method=method
    ).run()
    passage = run.results.passage
    assert (passage.n_ab, passage.n_ba) == (533, 532)
    tolerance = {"abs": 0.006} if method == "direct" else {"rel": 0.005}
    assert (passage.ab.value, passage.ba.value) == pytest.approx((156.37, 31.31), **tolerance)


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_butane_states(butane, seed):
    angle = (
        pp.FirstPassage(butane, pp.Dihedral("name C*"), a=(150, -150), b=(45, 75))
        .run()
        .results.series
    )
    rotamer = np.digitize(angle, [-120, 0, 120]) % 3
    results = pp.PhysicalStates(butane, seed=seed).run().results
    labels = results.hierarchy.state_labels(results.bins, 3)
    table = np.array([np.bincount(rotamer[labels == state], minlength=3) for state in range(3)])
    assert sorted(table.argmax(axis=1)) == [0, 1, 2]
    assert table.max(axis=1).sum() / len(labels) >= 0.98
    assert results.sample_size.ess.value == pytest.approx(2105, rel=0.25)


def test_a_broken_protein_has_the_rmsd_of_the_whole_one(reference_data):
    folder = reference_data / "1am7"
    broken, whole = (
        pp.FirstPassage(
            mda.Universe(folder / "1am7_protein.pdb", folder / f"1am7_{name}.xtc"),
            pp.RMSD("name CA"),
            a=(0, 1),
            b=(1.5, 9),
        ).run()
        for name in ("uncorrected", "corrected")
    )
    np.testing.assert_allclose(broken.results.series, whole.results.series, atol=2e-3)
    assert broken.results.series.max() == pytest.approx(1.694, abs=1e-3)


def test_amber_dipeptide(reference_data):
    stem = str(reference_data / "ala-amber/alanine-dipeptide-explicit")
    u, trajectory = (
        mda.Universe(f"{stem}.prmtop", f"{stem}.dcd"),
        mdtraj.load(f"{stem}.dcd", top=f"{stem}.prmtop"),
    )
    site = pp.DistanceSite("resname ALA and name O", cutoff=3.5)
    results = pp.SiteResidence(u, [site]).run().results
    waters = u.select_atoms("name O and not resname ACE ALA NME")
    assert twins.as_sets(results.occupancy[site.name]) == twins.distance_site(u, site, waters)
    assert results.dt == 1
    atoms, phi = mdtraj.compute_phi(trajectory)
    series = pp.TwoStateRate(u, pp.Dihedral(u.atoms[atoms[0]])).run().results.series
    np.testing.assert_allclose(series, np.degrees(phi[:, 0]), atol=0.01)
    assert pp.PhysicalStates(u).run().results.verdict == "insufficient"
