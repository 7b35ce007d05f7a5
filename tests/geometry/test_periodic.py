import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from MDAnalysis.lib.mdamath import triclinic_vectors

from mdakit_pointproc.geometry.periodic.lattice import Lattice
from mdakit_pointproc.sources.blocks import box_vectors
from tests import twins
from tests.systems import BOXES

seeds = st.integers(0, 2**32 - 1)


def random_box(rng):
    while True:
        box = np.r_[rng.uniform(8, 20, 3), rng.uniform(50, 130, 3)].astype(np.float32)
        with np.errstate(invalid="ignore"):
            if np.linalg.det(triclinic_vectors(box)) > 0.4 * box[:3].prod():
                return box


@given(seeds)
def test_shortest_image_equals_brute_force(seed):
    rng = np.random.default_rng(seed)
    box, vectors = random_box(rng), rng.uniform(-100, 100, (200, 3))
    found = Lattice(box_vectors(box[None])).shortest(vectors)
    np.testing.assert_allclose(found, twins.shortest(vectors, box), atol=1e-6)


@given(seeds, st.floats(0.1, 1.0), st.booleans())
def test_search_equals_brute_force(seed, share, periodic):
    rng = np.random.default_rng(seed)
    box = random_box(rng) if periodic else None
    lattice = Lattice(box_vectors(box[None]) if periodic else np.zeros((1, 3, 3)))
    radii = share * min(2 * lattice.half_width[0], 15) * rng.uniform(0.5, 1, 9)
    points = rng.uniform(-25, 25, (1, 9, 3))
    positions = rng.uniform(-25, 25, (1, 120, 3)).astype(np.float32)
    atoms = np.arange(0, 120, 2)
    point_groups, atom_groups = np.arange(9) // 3, np.arange(60) % 20
    pairs = lattice.closest_pairs(points, radii, positions, atoms, point_groups, atom_groups)

    gaps = twins.length(positions[0, atoms] - points[0, :, None], box)
    gaps = np.where(gaps <= radii[:, None], gaps, np.inf).reshape(3, 3, 3, 20).min(axis=(1, 2))
    found = np.full((3, 20), np.inf)
    found[point_groups[pairs.point], atom_groups[pairs.atom]] = pairs.distance
    assert len(pairs.atom) == np.isfinite(gaps).sum()
    np.testing.assert_allclose(found, gaps, atol=1e-5)


@pytest.mark.parametrize("name", [name for name in BOXES if name != "none"])
def test_box_vectors_equal_mdanalysis(name):
    box = np.array(BOXES[name], dtype=np.float32)
    np.testing.assert_allclose(box_vectors(box[None])[0], triclinic_vectors(box), atol=1e-5)


def test_a_sheared_description_of_a_cube_is_still_that_cube():
    sheared = np.array([[[10.0, 0, 0], [30, 10, 0], [-20, 40, 10]]])
    assert Lattice(sheared).half_width[0] == pytest.approx(5)
