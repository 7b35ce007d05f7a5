import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import mdakit_pointproc as pp
from tests.systems import BOXES, WATER, universe, wrapped

BOX = [2 * length for length in BOXES["dodecahedron"][:3]] + BOXES["dodecahedron"][3:]
HELIX = np.c_[
    2.3 * np.cos(0.62 * np.arange(18)), 2.3 * np.sin(0.62 * np.arange(18)), 0.5 * np.arange(18)
]
POCKETS = np.array([[5.2, 0, 5.0], [-5.2, 0, 2.5]])
GUESTS = {
    "water": (WATER, [[0, 0, 0], [0.96, 0, 0], [-0.24, 0.93, 0]], None),
    "ion": (("K", ["K"]), [[0, 0, 0]], "name K"),
    "ligand": (("LIG", ["O1", "C", "O2"]), [[0, -1.2, 0], [0, 0, 0], [0, 1.2, 0]], "resname LIG"),
}


def tumbling(kind, n_frames=200):
    """A tumbling helix. One pocket changes its guest every 10 frames, the other every 40."""
    rng, (residue, shape, _) = np.random.default_rng(0), GUESTS[kind]
    frames = []
    for frame in range(n_frames):
        centres = rng.normal(size=(8, 3))
        centres *= 10 / np.linalg.norm(centres, axis=1, keepdims=True)
        centres += HELIX.mean(axis=0)
        centres[[frame // 10 % 4, 4 + frame // 40 % 4]] = POCKETS + rng.normal(0, 0.25, (2, 3))
        x = np.r_[
            HELIX + rng.normal(0, 0.05, HELIX.shape), (centres[:, None] + shape).reshape(-1, 3)
        ]
        frames.append(Rotation.random(random_state=rng).apply(x) + rng.uniform(0, 30, 3))
    return universe(
        [("GLY", ["N", "CA", "O"])] * 6 + [residue] * 8, wrapped(np.array(frames), BOX), BOX
    )


@pytest.mark.parametrize("kind", GUESTS)
def test_planted_sites_are_found_with_their_residence_times(kind):
    u, guests = tumbling(kind), GUESTS[kind][2]
    sites = pp.find_sites(u, guests=guests)
    stats = pp.SiteResidence(u, sites, guests=guests).run().results.stats
    assert sorted(each.tau_r.value for each in stats.values()) == pytest.approx([10, 40], rel=0.02)
    assert all(site.name.startswith("GLY") for site in sites)
    assert len(pp.find_sites(u, guests=guests, max_sites=1)) == 1


def test_no_peaks_give_no_sites_and_a_warning():
    with pytest.warns(pp.InputWarning, match="no peaks"):
        assert pp.find_sites(tumbling("ion"), guests="resid 7", min_occupancy=0.5) == []


def test_too_little_to_search_is_refused(ion):
    with pytest.raises(ValueError, match="needs 10 frames, but has 5"):
        pp.find_sites(tumbling("water"), stop=5)
    with pytest.raises(ValueError, match="solute of four atoms"):
        pp.find_sites(ion)


def dilute(seed, n_guests, step, share, n_frames=1500):
    """Ions that diffuse about a helix, and one of them in a pocket for a share of the frames."""
    rng, box = np.random.default_rng(seed), [40, 40, 40, 90, 90, 90]
    paths = rng.uniform(0, 40, (n_guests, 3)) + rng.normal(0, step, (n_frames, n_guests, 3)).cumsum(
        0
    )
    bound = np.arange(n_frames) % 300 < 300 * share
    paths[bound, 0] = POCKETS[0] + rng.normal(0, 0.4, (bound.sum(), 3))
    x = np.concatenate([HELIX + rng.normal(0, 0.05, (n_frames, *HELIX.shape)), paths], axis=1)
    residues = [("GLY", ["N", "CA", "O"])] * 6 + [("K", ["K"])] * n_guests
    return universe(residues, wrapped(x, box), box)


@pytest.mark.parametrize(("n_guests", "step"), [(1, 8.0), (1, 2.0), (10, 3.0)])
def test_a_pocket_that_a_dilute_guest_seldom_holds_is_found(n_guests, step):
    u = dilute(0, n_guests, step, 0.03)
    (site,) = pp.find_sites(u, guests="name K")
    centre = np.average(HELIX[site.atoms.ix], axis=0, weights=site.weights)
    assert np.linalg.norm(centre - POCKETS[0]) < 0.7
    for option in ({"min_occupancy": 0.1}, {"min_enrichment": 1000}):
        with pytest.warns(pp.InputWarning, match="no peaks"):
            assert pp.find_sites(u, guests="name K", **option) == []


@pytest.mark.parametrize(("n_guests", "step"), [(1, 8.0), (10, 0.4), (60, 1.0)])
def test_guests_that_only_diffuse_give_no_sites(n_guests, step):
    with pytest.warns(pp.InputWarning, match="no peaks"):
        assert pp.find_sites(dilute(1, n_guests, step, 0), guests="name K") == []
