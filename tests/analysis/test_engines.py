"""Files from GROMACS, Amber, CHARMM, NAMD and LAMMPS, against MDAnalysis's own distances."""

import MDAnalysis as mda
import numpy as np
import pytest
from MDAnalysis.analysis.hydrogenbonds import HydrogenBondAnalysis
from MDAnalysis.lib.distances import distance_array
from MDAnalysis.lib.formats.libdcd import DCDFile
from MDAnalysisTests import datafiles as files
from scipy.spatial.distance import cdist

import mdakit_pointproc as pp
from tests import twins

# Files, the Universe's options, the site, the guests (None: water) and their atoms, dt in ps.
ENGINES = {
    "gromacs-xtc": ((files.TPR, files.XTC), {}, "resid 30 and name N O", None, "name OW", 100),
    "gromacs-trr": ((files.GRO, files.TRR), {}, "resname NA+", None, "name OW", 100),
    "amber-netcdf": (
        (files.PRM_NCBOX, files.TRJ_NCBOX),
        {},
        "resid 1",
        None,
        "resname WAT and name O",
        1,
    ),
    "amber-mdcrd": (
        (files.PRMpbc, files.TRJpbc_bz2),
        {},
        "resid 2",
        None,
        "resname WAT and name O",
        None,
    ),
    "charmm": ((files.PSF, files.DCD), {}, "index 0", "protein", "protein", 1),
    "namd": ((files.waterPSF, files.waterDCD), {}, "index 0", None, "name OH2", 0.02),
    "lammps-dcd": (
        (files.LAMMPSdata2, files.LAMMPSdcd2),
        {"format": "LAMMPS"},
        "index 0:9",
        "index 100:4000 and prop mass > 10",
        "index 100:4000 and prop mass > 10",
        0.5,
    ),
    "lammps-dump": (
        (files.LAMMPSDUMP,),
        {"format": "LAMMPSDUMP"},
        "index 0",
        "type 1",
        "type 1",
        None,
    ),
}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mdakit_pointproc.InputWarning")
@pytest.mark.parametrize("engine", ENGINES)
def test_all_four_analyses(engine):
    paths, options, atoms, guests, guest_atoms, dt = ENGINES[engine]
    u = mda.Universe(*paths, **options)
    site, candidates = u.select_atoms(atoms), u.select_atoms(guest_atoms)
    cutoff = 2.8 if engine == "lammps-dump" else 4.5
    ids = candidates.ix if len(u.residues) == 1 else candidates.resindices
    own = set(site.ix if len(u.residues) == 1 else site.resindices)
    expected = [
        set(ids[(distance_array(site, candidates, ts.dimensions) <= cutoff).any(axis=0)]) - own
        for ts in u.trajectory
    ]
    results = (
        pp.SiteResidence(u, pp.DistanceSite(site, cutoff=cutoff, name="site"), guests=guests)
        .run()
        .results
    )
    assert twins.as_sets(results.occupancy["site"]) == expected
    assert any(expected)
    assert (results.dt, results.time_unit) == ((dt, "ps") if dt else (1, "frames"))

    distance = pp.Distance("index 0", "index 4")
    peer = [distance_array(u.atoms[:1], u.atoms[4:5], ts.dimensions)[0, 0] for ts in u.trajectory]
    for analysis in (
        pp.FirstPassage(u, distance, a=(0, 1), b=(9, 99)),
        pp.TwoStateRate(u, distance),
    ):
        np.testing.assert_allclose(analysis.run().results.series, peer, atol=1e-3)
        assert analysis.results.verdict == "insufficient"
    states = pp.PhysicalStates(u, select="index 0:9").run().results
    assert (len(states.bins), states.verdict) == (len(u.trajectory), "insufficient")


def test_hydrogen_bonds_equal_mdanalysis():
    u = mda.Universe(files.PRM_NCBOX, files.TRJ_NCBOX)
    oxygen = "resid 1 and name O"
    # With a wide limit on D...A, the peer's bonds are ours once H...A is tested too.
    peer = HydrogenBondAnalysis(
        u,
        hydrogens_sel="resname WAT and name H*",
        acceptors_sel=oxygen,
        d_a_cutoff=4.5,
        d_h_a_angle_cutoff=130,
    )
    expected = [set() for _ in u.trajectory]
    for frame, _, hydrogen, acceptor in peer.run().results.hbonds[:, :4].astype(int):
        ts = u.trajectory[frame]
        if twins.length(ts.positions[hydrogen] - ts.positions[acceptor], ts.dimensions) < 3:
            expected[frame].add(u.atoms[hydrogen].resindex)
    results = pp.SiteResidence(u, pp.HBondSite(oxygen, min_bonds=1, capacity=None)).run().results
    assert twins.as_sets(results.occupancy[oxygen]) == expected
    assert any(expected)


def test_lipids_are_guests_of_a_membrane_protein():
    u = mda.Universe(files.GRO_MEMPROT, files.XTC_MEMPROT)
    site, lipids = u.select_atoms("protein and resindex 20:24"), u.select_atoms("resname POPE POPG")
    expected = [
        set(lipids.resindices[(distance_array(site, lipids, ts.dimensions) <= 6).any(axis=0)])
        for ts in u.trajectory
    ]
    results = (
        pp.SiteResidence(u, pp.DistanceSite(site, cutoff=6, name="x"), guests=lipids).run().results
    )
    assert twins.as_sets(results.occupancy["x"]) == expected
    assert any(expected)


@pytest.mark.parametrize("form", ["direct", "memory", "transformed"])
def test_charmm_s_skewed_box_is_the_matrix_in_its_file(form):
    u = mda.Universe(files.PSF_TRICLINIC, files.DCD_TRICLINIC, in_memory=form == "memory")
    if form == "transformed":
        u.trajectory.add_transformations(lambda ts: ts)
    oxygens, images = u.select_atoms("name OH2").ix, np.array(list(np.ndindex(5, 5, 5))) - 2
    occupancy = (
        pp.SiteResidence(u, pp.sites_per_atom("name OH2", cutoff=3.5)).run().results.occupancy
    )
    found = np.sum([(guests >= 0).sum(axis=1) for guests in occupancy.values()], axis=0)
    with DCDFile(files.DCD_TRICLINIC) as file:
        for count, (xyz, cell) in zip(found, file, strict=True):
            shifts = images @ cell[[[0, 1, 3], [1, 2, 4], [3, 4, 5]],]
            gaps = np.min([cdist(xyz[oxygens], xyz[oxygens] + shift) for shift in shifts], axis=0)
            assert gaps[gaps > 0].min() > 2.4
            assert count == np.count_nonzero(gaps <= 3.5) - len(oxygens)
