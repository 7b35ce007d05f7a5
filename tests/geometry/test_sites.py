import numpy as np
import pytest

import mdakit_pointproc as pp
from mdakit_pointproc.geometry.sites.structure import equivalent_sites
from tests import twins
from tests.systems import BOXES, WATER, coordinates, soup, universe


@pytest.fixture(scope="module")
def u():
    return soup(3, BOXES["cube"])


@pytest.mark.parametrize("as_text", [True, False])
def test_families_equal_their_single_sites(u, as_text):
    atoms = "name N O" if as_text else u.select_atoms("name N O")
    sites = pp.sites_per_atom(atoms, cutoff=3.5) + pp.sites_per_residue(atoms, cutoff=3.5)
    occupancy = pp.SiteResidence(u, sites).run().results.occupancy
    assert list(occupancy) == ["AMI1:N", "AMI1:O", "AMI2:N", "AMI2:O", "AMI1", "AMI2"]
    for name, selection in (("AMI2:N", "index 4"), ("AMI1", "index 0 3")):
        expected = twins.distance_site(
            u, pp.DistanceSite(selection, cutoff=3.5), u.select_atoms("name OW")
        )
        assert twins.as_sets(occupancy[name]) == expected


@pytest.mark.parametrize(
    ("chains", "expected"), [("AB", ["A:AMI1", "B:AMI1"]), ("AA", ["AMI1 #0", "AMI1 #1"])]
)
def test_repeated_residues_get_different_names(u, chains, expected):
    residues, x = [("AMI", ["N", "H", "C", "O"])] * 2, coordinates(u)[:, :8]
    twice = universe(residues, x, resids=[1, 1], chainIDs=sorted(chains * 4))
    assert [site.name for site in pp.sites_per_residue(twice.atoms, cutoff=3)] == expected


def test_one_selection_may_serve_twice_but_one_name_may_not(u):
    sites = [pp.DistanceSite("name N", cutoff=cutoff) for cutoff in (3, 4)]
    assert list(pp.SiteResidence(u, sites).run().results.stats) == ["name N #1", "name N #2"]
    with pytest.raises(ValueError, match="2 sites are named 'x'"):
        pp.SiteResidence(
            u, [pp.DistanceSite(atoms, cutoff=3, name="x") for atoms in ("name N", "name O")]
        )


@pytest.mark.parametrize(
    ("build", "error", "message"),
    [
        (lambda u: pp.DistanceSite("", cutoff=3), ValueError, "is empty"),
        (lambda u: pp.DistanceSite(u.atoms[:0], cutoff=3), ValueError, "is empty"),
        (lambda u: pp.DistanceSite([1, 2], cutoff=3), TypeError, "not list"),
        (lambda u: pp.DistanceSite("all", cutoff=-1), ValueError, "cutoff must be"),
        (lambda u: pp.DistanceSite("all", cutoff=3, exit_cutoff=2), ValueError, "below cutoff"),
        (lambda u: pp.DistanceSite("all", cutoff=3, capacity=10**9), ValueError, "at most 10,000"),
        (lambda u: pp.DistanceSite("all", cutoff=3, weights=[1]), ValueError, "center=True"),
        (lambda u: pp.DistanceSite("all", cutoff=3), ValueError, "no possible guest"),
        (lambda u: pp.DistanceSite("resid 99", cutoff=3), ValueError, "'resid 99'.*no atoms"),
        (lambda u: pp.DistanceSite("type 1", cutoff=3), ValueError, "'type 1'.*topology lacks"),
        (lambda u: pp.HBondSite("name N", angle=200), ValueError, "below 180"),
        (lambda u: pp.HBondSite("resid 1 and name N C"), ValueError, "1 atom.*min_bonds is 2"),
        (lambda u: pp.HBondSite(u.select_atoms("all", updating=True)), TypeError, "updating"),
        (lambda u: "name N", TypeError, "HBondSite or DistanceSite"),
        (lambda u: [], ValueError, "sites is empty"),
    ],
)
def test_bad_sites_are_named(u, build, error, message):
    with pytest.raises(error, match=message):
        pp.SiteResidence(u, build(u))


def subunits(resids, **labels):
    """Two like chains of three residues, a shorter one, and a water."""
    backbone = [[1.4 * atom, atom % 2 * 0.5, 0] for atom in range(9)]
    x = np.concatenate([backbone, np.add(backbone, 20), np.add(backbone[:6], 40), 60 + np.eye(3)])
    names = ["ALA", "LEU", "LEU"] * 2 + ["ALA", "LEU"]
    residues = [(name, ["N", "CA", "C"]) for name in names] + [WATER]
    return universe(residues, [x] * 3, resids=resids, **labels)


@pytest.mark.parametrize(
    ("labels", "chains"),
    [
        ({}, "ABC"),
        ({"chainIDs": ["X"] * 27}, "ABC"),
        ({"chainIDs": [*"P" * 9, *"Q" * 9, *"R" * 9]}, "PQR"),
    ],
)
def test_subunits_are_named_by_chain(labels, chains):
    atoms = subunits([1, 2, 3, 1, 2, 3, 1, 2, 3], **labels).select_atoms("resname LEU and name N")
    a, b, c = chains
    names = [site.name for site in pp.sites_per_residue(atoms, cutoff=3)]
    assert names == [f"{a}:LEU2", f"{a}:LEU3", f"{b}:LEU2", f"{b}:LEU3", f"{c}:LEU2"]
    assert equivalent_sites(names) == {"LEU2": names[::2], "LEU3": names[1::2]}
    names = [site.name for site in pp.sites_per_atom(atoms, cutoff=3)]
    assert equivalent_sites(names) == {"LEU2:N": names[::2], "LEU3:N": names[1::2]}


def test_like_chains_are_equivalent_though_their_numbers_run_on():
    sites = [*pp.sites_per_residue("resname LEU", cutoff=3), pp.DistanceSite("resid 2", cutoff=4)]
    results = pp.SiteResidence(subunits(range(1, 10)), sites).run().results
    assert equivalent_sites(results.occupancy, results.structure) == {
        "LEU2": ["LEU2", "LEU5"],
        "LEU3": ["LEU3", "LEU6"],
        "LEU8": ["LEU8"],
        "resid 2": ["resid 2"],
    }


def test_atoms_whose_names_end_in_a_digit_are_not_taken_for_residues():
    names = ["ASN4:ND2", "ASN9:ND2", "A1:ASN4", "A2:ASN4"]
    assert list(equivalent_sites(names).values()) == [names[:1], names[1:2], names[2:]]
