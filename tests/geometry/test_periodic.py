import itertools

import numpy as np
import pytest
from hypothesis import given, settings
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


def shortest_among_walls(vectors, box):
    """Try every image along the box vectors that are not zero."""
    vectors = vectors - np.rint(vectors @ np.linalg.pinv(box)) @ box
    shifts = np.array(list(itertools.product(range(-3, 4), repeat=3))) @ box
    return vectors + shifts[(2 * vectors @ shifts.T + (shifts**2).sum(axis=1)).argmin(axis=-1)]


@pytest.mark.parametrize("periodic", list(itertools.product([0, 1], repeat=3)), ids=str)
@settings(max_examples=8)
@given(seed=seeds, size=st.sampled_from([1, 5]), spread=st.sampled_from([1, 6, 60]))
def test_clusters_of_points_equal_brute_force_with_any_walls(periodic, seed, size, spread):
    rng = np.random.default_rng(seed)
    boxes = size * box_vectors(np.array([random_box(rng), random_box(rng)]))
    boxes = (boxes * np.array(periodic)[:, None]) @ np.linalg.qr(rng.normal(size=(3, 3)))[0]
    groups, radius = np.arange(45) // 40, rng.uniform(1, 7)
    middle = rng.uniform(-50, 50, 3)
    points = middle + rng.uniform(-spread, spread, (2, 45, 3))
    positions = middle + rng.uniform(-spread - 7, spread + 7, (2, 90, 3))
    points, positions = (x + rng.integers(-1, 2, x.shape) @ boxes for x in (points, positions))
    positions, lattice = positions.astype(np.float32), Lattice(boxes)
    given = points, np.full(45, radius), positions, np.arange(90), groups, np.arange(90) // 2
    pairs = lattice.closest_pairs(*given)

    found = np.full((2, 2, 45), np.inf)
    found[pairs.frame, groups[pairs.point], pairs.atom // 2] = pairs.distance
    assert len(pairs.atom) == np.isfinite(found).sum()
    for frame, box in enumerate(boxes):
        vectors = shortest_among_walls(positions[frame] - points[frame, :, None], box)
        gaps = np.linalg.norm(vectors, axis=2).reshape(45, 45, 2).min(axis=2)
        gaps = np.minimum.reduceat(np.where(gaps <= radius, gaps, np.inf), [0, 40])
        np.testing.assert_allclose(found[frame], gaps, atol=1e-9)
        own = pairs.frame == frame
        ends = pairs.point[own], pairs.atom[own]
        np.testing.assert_allclose(pairs.vector[own], vectors[ends], atol=1e-9)
        direct = positions[frame] - points[frame, 0]
        shortest = lattice.shortest(direct, np.full(90, frame))
        np.testing.assert_allclose(shortest, vectors[0], atol=1e-9)
    np.testing.assert_array_equal(lattice.closest_pairs(*given, locate=False)[3], pairs.distance)


def test_a_crowd_outgrows_the_first_buffers():
    positions = np.random.default_rng(0).uniform(0, 3, (2, 5000, 3)).astype(np.float32)
    lattice = Lattice(np.tile(30 * np.eye(3), (2, 1, 1)))
    pairs = lattice.closest_pairs(np.zeros((2, 3, 3)), np.full(3, 6), positions, np.arange(5000))
    assert (
        len({*zip(pairs.frame, pairs.point, pairs.atom, strict=True)}) == len(pairs.atom) == 30000
    )


def test_an_atom_exactly_on_the_cutoff_is_inside():
    positions = np.float32([[[-3, 4, 0], [0, 0, -5], [0, np.nextafter(np.float32(5), 9), 0]]])
    for box in (np.zeros((1, 3, 3)), 20 * np.eye(3)[None]):
        pairs = Lattice(box).closest_pairs(np.zeros((1, 1, 3)), [5], positions, np.arange(3))
        assert sorted(pairs.atom) == [0, 1]


def test_only_periodic_heights_limit_a_cutoff():
    assert Lattice(np.diag([10.0, 0, 30])[None]).half_width[0] == pytest.approx(5)
    assert Lattice(np.zeros((1, 3, 3))).half_width[0] == np.inf


@pytest.mark.parametrize("name", [name for name in BOXES if name != "none"])
def test_box_vectors_equal_mdanalysis(name):
    box = np.array(BOXES[name], dtype=np.float32)
    np.testing.assert_allclose(box_vectors(box[None])[0], triclinic_vectors(box), atol=1e-5)


def test_a_sheared_description_of_a_cube_is_still_that_cube():
    sheared = np.array([[[10.0, 0, 0], [30, 10, 0], [-20, 40, 10]]])
    assert Lattice(sheared).half_width[0] == pytest.approx(5)
