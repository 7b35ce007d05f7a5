import itertools

import numpy as np
import pytest
from MDAnalysis.lib.mdamath import triclinic_vectors

import mdakit_pointproc as pp
from mdakit_pointproc.geometry.sites.shapes import CylinderSite, SlabSite
from tests import twins
from tests.systems import BOXES, WATER, soup, universe, wrapped

IMAGES = np.array(list(itertools.product(range(-5, 6), repeat=3)))


def found(u, site, guests=None):
    results = pp.SiteResidence(u, site, guests=guests).run().results
    return twins.as_sets(results.occupancy[site.name])


def in_any_image(u, rule):
    """Return the waters of each frame that have an image for which `rule(x, y, z)` holds."""
    oxygens, inside = u.select_atoms("name OW"), []
    for ts in u.trajectory:
        points = u.atoms.positions[:4].astype(float)
        centre = points[0] + twins.shortest(points - points[0], ts.dimensions).mean(axis=0)
        box = np.zeros((3, 3)) if ts.dimensions is None else triclinic_vectors(ts.dimensions)
        offsets = (oxygens.positions - centre)[:, None] + IMAGES @ box
        inside.append(set(oxygens.resindices[rule(*offsets.T).any(axis=0)].tolist()))
    return inside


@pytest.mark.parametrize("box", BOXES)
def test_shapes_equal_a_search_of_all_images(box):
    u = soup(8, BOXES[box], n_frames=4)
    for site, rule in (
        (SlabSite("resid 1", low=2, high=8), lambda x, y, z: (z >= 2) & (z <= 8)),
        (SlabSite("resid 1", low=1, high=3, mirror=True), lambda x, y, z: abs(abs(z) - 2) <= 1),
        (
            CylinderSite("resid 1", radius=3.5, low=-2, high=7),
            lambda x, y, z: (z >= -2) & (z <= 7) & (np.hypot(x, y) <= 3.5),
        ),
    ):
        expected = in_any_image(u, rule)
        assert 0 < len(expected[0]) < 50
        assert found(u, site) == expected


def test_other_axes_need_a_box_that_is_upright_along_them():
    site = CylinderSite("resid 1", radius=3, axis="x")
    u = soup(9, BOXES["brick"], n_frames=3)
    assert found(u, site) == in_any_image(u, lambda x, y, z: np.hypot(y, z) <= 3)
    with pytest.raises(ValueError, match="skewed that way"):
        found(soup(9, BOXES["skewed"]), site)


def test_a_guest_stays_within_the_exit_margin():
    x = np.zeros((6, 2, 3))
    x[:, 1, 2] = [5.5, 4.5, 5.5, 6.5, 5.5, 3]
    u = universe([("A", ["C"]), ("NA", ["NA"])], x)
    site = SlabSite("name C", low=0, high=5, exit_margin=1)
    assert found(u, site, "name NA") == [set(), {1}, {1}, set(), set(), {1}]


def test_a_membrane_whose_leaflets_are_nearer_through_the_water():
    box = [40, 40, 56, 90, 90, 90]
    lipids = [
        [[x, y, side * height] for height in (19, 14, 9, 4)]
        for x, y, side in itertools.product(range(0, 40, 8), range(0, 40, 8), (1, -1))
    ]
    waters = [[[5, 5, z], [6, 5, z], [5, 6, z]] for z in (1, 22, -22, 27)]
    x = np.concatenate([*lipids, *waters])[None] + np.array([0, 10, 28, 41])[:, None, None]
    u = universe([("LIP", ["P", "C1", "C2", "C3"])] * 50 + [WATER] * 4, wrapped(x, box), box)
    assert found(u, SlabSite("name P", low=-5, high=5)) == [{50}] * 4
    assert found(u, SlabSite("name P", low=20, high=25, mirror=True)) == [{51, 52}] * 4
    upper = set(range(0, 50, 2))
    assert found(u, SlabSite("name P", low=0), "name P") == [upper] * 4


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: SlabSite("all", low=3, high=1), "must be below high"),
        (lambda: SlabSite("all"), "needs low or high"),
        (lambda: SlabSite("all", low=-5, high=-1, mirror=True), "heights are distances"),
        (lambda: SlabSite("all", low=0, axis="w"), "axis must be one of"),
        (lambda: CylinderSite("all", radius=0), "radius must be"),
        (lambda: CylinderSite("all", radius=2, exit_margin=-1), "exit_margin must be"),
    ],
)
def test_bad_shapes_are_named(build, message):
    with pytest.raises(ValueError, match=message):
        build()
