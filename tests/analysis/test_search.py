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
