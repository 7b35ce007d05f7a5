"""Observables and sites that users write, outside the package."""

from dataclasses import dataclass

import numpy as np
import pytest

import mdakit_pointproc as pp
from mdakit_pointproc.geometry.observables.base import Observable
from mdakit_pointproc.geometry.sites.definitions import Site
from tests import twins
from tests.systems import BOXES, soup


class Angle(Observable):
    unit = "°"

    def measure(self, positions, boxes):
        a, b = (positions[:, end] - positions[:, 1] for end in (0, 2))
        lengths = np.linalg.norm(a, axis=1) * np.linalg.norm(b, axis=1)
        return np.degrees(np.arccos((a * b).sum(axis=1) / lengths))


class Ball(Site):
    def __init__(self, atoms, radius, **options):
        super().__init__(atoms, **options)
        self.radius = radius

    def contains(self, site, guests, boxes):
        guests -= site.mean(axis=1, keepdims=True)
        return np.linalg.norm(guests, axis=2) <= self.radius


class Renamed(pp.DistanceSite):
    pass


class Asked(pp.DistanceSite):
    def contains(self, site, guests, boxes):
        return super().contains(site, guests, boxes)


@dataclass(frozen=True, kw_only=True)
class Half(pp.DistanceSite):
    sign: int

    def contains(self, site, guests, boxes):
        height = guests[:, :, 2] - site[:, :1, 2]
        return super().contains(site, guests, boxes) & (self.sign * height > 0)


def series(u, observable, **options):
    analysis = pp.FirstPassage(u, observable, a=(-np.inf, 1), b=(2, np.inf))
    return analysis.run(**options).results


def guests_of(u, sites, guests=None, **options):
    results = pp.SiteResidence(u, sites, guests=guests).run(**options).results
    return [twins.as_sets(occupancy) for occupancy in results.occupancy.values()]


@pytest.mark.parametrize("box", BOXES)
def test_an_observable_gets_whole_molecules_in_the_order_given(box):
    results = series(soup(1, BOXES[box]), Angle(["index 9", "index 8", "index 10"]))
    assert np.allclose(results.series, np.degrees(np.arctan2(0.93, -0.24)), atol=1e-2)
    assert (results.series_name, results.series_unit) == ("Angle(index 9, index 8, index 10)", "°")


def test_a_subclass_of_one_of_our_observables_builds_on_its_value():
    class Doubled(pp.Distance):
        def measure(self, positions, boxes):
            return 2 * super().measure(positions, boxes)

    u, pair = soup(1, BOXES["cube"]), ("resid 1", "resid 7")
    assert np.allclose(series(u, Doubled(*pair)).series, 2 * series(u, pp.Distance(*pair)).series)


@pytest.mark.parametrize("box", BOXES)
@pytest.mark.parametrize("capacity", [None, 2])
def test_a_site_gets_the_nearest_images(box, capacity):
    u = soup(2, BOXES[box])
    ours = pp.DistanceSite("resid 1", cutoff=3.5, center=True, capacity=capacity)
    expected = twins.distance_site(u, ours, u.select_atoms("name OW"))
    balls = [Ball("resid 1", 3.5, capacity=capacity), Ball("resid 1", 2.0)]
    assert any(expected)
    assert guests_of(u, balls)[0] == expected
    assert balls[1].rule() == "Ball('resid 1', capacity=None, radius=2.0)"


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"exit_cutoff": 4.0},
        {"capacity": 2},
        {"exit_cutoff": 4.0, "capacity": 2, "center": True},
    ],
)
@pytest.mark.parametrize("guests", [None, "resname SOL and name H*"])
def test_subclasses_of_a_distance_site_count_each_guest_once(options, guests):
    u = soup(4, BOXES["dodecahedron"], n_frames=30)
    sites = [kind("resid 1", cutoff=3.0, **options) for kind in (pp.DistanceSite, Renamed, Asked)]
    results = pp.SiteResidence(u, sites, guests=guests).run().results
    plain, *others = results.occupancy.values()
    assert (np.asarray(plain) >= 0).any()
    assert all(np.array_equal(plain, other) for other in others)


def test_a_subclass_with_its_own_rule_gets_it():
    u = soup(5, BOXES["brick"])
    sites = [pp.DistanceSite("index 0", cutoff=4)]
    sites += [Half("index 0", cutoff=4, sign=sign) for sign in (1, -1)]
    everyone, above, below = guests_of(u, sites)
    assert any(above)
    assert any(below)
    assert [a ^ b for a, b in zip(above, below, strict=True)] == everyone


def test_both_run_in_parallel():
    u = soup(6, BOXES["cube"])
    angle, ball = Angle(u.atoms[[8, 0, 11]]), Ball(u.atoms[:4], 4.0)
    assert np.array_equal(series(u, angle).series, series(u, angle, n_workers=2).series)
    assert guests_of(u, ball) == guests_of(u, ball, n_workers=2)


def test_mistakes_in_a_subclass_are_named():
    class PerAtom(Observable):
        def measure(self, positions, boxes):
            return positions[:, :, 2]

    class Distances(Site):
        def contains(self, site, guests, boxes):
            return np.linalg.norm(guests, axis=2)

    u = soup(7, BOXES["cube"])
    with pytest.raises(TypeError, match="needs a method measure"):
        series(u, Observable("resid 1"))
    with pytest.raises(ValueError, match=r"PerAtom\.measure must return one number for each frame"):
        series(u, PerAtom("resid 1"))
    with pytest.raises(TypeError, match="needs a method contains"):
        guests_of(u, Site("resid 1"))
    with pytest.raises(ValueError, match=r"Distances\.contains must return True or False"):
        guests_of(u, Distances("resid 1"))
