"""The observables for binding and folding, against MDAnalysis, MDTraj and brute force."""

import MDAnalysis as mda
import mdtraj
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from MDAnalysis.analysis import contacts, rms
from MDAnalysisTests import datafiles

import mdakit_pointproc as pp
from mdakit_pointproc.geometry.observables.contacts import Contacts, MinDistance, NativeContacts
from tests import twins
from tests.geometry.test_observables import measure
from tests.systems import BOXES, coordinates, soup, universe, wrapped

LID, CORE = "resid 122:159 and not name H*", "(resid 1:29 or resid 60:117) and not name H*"


@pytest.fixture(scope="module")
def adk():
    u = mda.Universe(datafiles.PSF, datafiles.DCD)
    u.transfer_to_memory(step=14)
    return u


@settings(max_examples=12)
@given(st.integers(0, 2**32 - 1), st.sampled_from(list(BOXES)))
def test_nearest_and_counted_pairs_equal_brute_force(seed, box):
    u = soup(seed, BOXES[box], n_frames=3, n_waters=8)
    x = coordinates(u).astype(float)
    lengths = twins.length(x[:, :, None] - x[:, None], BOXES[box])
    nearest = measure(u, MinDistance("index 8:10", "index 0:3"))
    np.testing.assert_allclose(nearest, lengths[:, 8:11, :4].min(axis=(1, 2)), atol=1e-4)
    chosen = np.zeros(lengths.shape[1:], dtype=bool)
    chosen[:12, 6:] = True
    expected = ((lengths <= 3.5) & np.triu(chosen | chosen.T, 1)).sum(axis=(1, 2))
    assert measure(u, Contacts("index 0:11", "not index 0:5", cutoff=3.5)).tolist() == [*expected]


def test_min_distance_and_contacts_equal_mdanalysis(adk):
    a, b = adk.select_atoms(LID), adk.select_atoms("resid 30:59")
    lengths = [mda.lib.distances.distance_array(a, b) for _ in adk.trajectory]
    nearest = [each.min() for each in lengths]
    assert max(nearest) > 10
    np.testing.assert_allclose(measure(adk, MinDistance(a, b)), nearest, atol=1e-4)
    counts = [contacts.contact_matrix(each, 8.0).sum() for each in lengths]
    assert measure(adk, Contacts(a, b, cutoff=8)).tolist() == counts


def test_native_contacts_between_two_groups_equal_mdanalysis(adk):
    adk.trajectory[0]
    groups = "resid 30:59 and not name H*", "resid 70:214 and not name H*"
    native = [adk.select_atoms(group) for group in groups]
    peer = contacts.Contacts(adk, groups, native, method="soft_cut", pbc=False).run()
    ours = measure(adk, NativeContacts(("resid 30:59", "resid 70:214")))
    assert ours.min() < 0.7
    np.testing.assert_allclose(ours, peer.results.timeseries[:, 1], atol=1e-5)


def test_native_contacts_follow_best_hummer_and_eaton(adk):
    run = mdtraj.Trajectory(coordinates(adk) / 10, None)
    heavy = adk.select_atoms("not name H*")
    pairs = heavy.ix[np.argwhere(heavy.resindices - heavy.resindices[:, None] > 3)]
    pairs = pairs[mdtraj.compute_distances(run[-1], pairs)[0] < 0.45]
    lengths = mdtraj.compute_distances(run, pairs)
    expected = np.mean(1 / (1 + np.exp(np.minimum(50 * (lengths - 1.8 * lengths[-1]), 80))), axis=1)
    np.testing.assert_allclose(measure(adk, NativeContacts("protein", -1)), expected, atol=1e-3)


def test_rmsd_after_a_fit_on_other_atoms_equals_mdanalysis(adk):
    peer = rms.RMSD(adk, select=CORE, groupselections=[LID], ref_frame=0).run().results.rmsd
    np.testing.assert_allclose(measure(adk, pp.RMSD(LID, fit=CORE)), peer[:, 3], atol=2e-3)
    np.testing.assert_allclose(measure(adk, pp.RMSD(CORE, fit=CORE)), peer[:, 2], atol=2e-3)
    from_file = measure(adk, pp.RMSD(LID, datafiles.PDB_closed, fit=CORE))
    assert from_file[0] < 1.5 < 10 < from_file[-1]


def test_a_ligand_is_followed_through_the_walls():
    box, protein = BOXES["octahedron"], np.array([[0, 0, 0], [1.5, 0, 0], [1.5, 1.5, 0.0]])
    x = np.array([[*protein, [0, 0, height]] for height in (3.0, 4.0, 5.5)]) + 6.0
    x += np.array([0, 5, -7])[:, None, None]
    u = universe([("ALA", ["N", "CA", "C"]), ("K", ["K"])], wrapped(x, box), box)
    np.testing.assert_allclose(measure(u, pp.RMSD("name K", fit="protein")), [0, 1, 2.5], atol=1e-4)
    lengths = np.linalg.norm(x[:, :3] - x[:, 3:], axis=2)
    expected = np.mean(1 / (1 + np.exp(5 * (lengths - 1.8 * lengths[0]))), axis=1)
    np.testing.assert_allclose(measure(u, NativeContacts("all")), expected, atol=1e-4)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: MinDistance("resid 1", "name N"), "share 1 atom"),
        (lambda: Contacts("resid 1", "resid 2", cutoff=7), "above half the box"),
        (lambda: NativeContacts("resid 1"), "no pairs within 4.5"),
        (lambda: NativeContacts("name H"), "no heavy atoms"),
        (lambda: NativeContacts(["resid 1"] * 3), "one or two selections"),
        (lambda: pp.RMSD("resid 2", fit="index 0 1"), "not in a line"),
    ],
)
def test_what_cannot_be_measured_is_refused(build, message):
    with pytest.raises(ValueError, match=message):
        measure(soup(0, BOXES["cube"]), build())
