import numpy as np
import pytest

import mdakit_pointproc as pp
from mdakit_pointproc.geometry.sites.shapes import CylinderSite, SlabSite


def test_pool_equals_python(as_json, ion):
    found = as_json("residence ION --per-atom 'name NA CL' --cutoff 3.4 --pool")["pools"]["all"]
    results = pp.SiteResidence(ion, pp.sites_per_atom("name NA CL", cutoff=3.4)).run().results
    assert found == results.pooled().to_dict()


def test_slabs_and_cylinders_equal_python(as_json, ion):
    shared = {"axis": "x", "exit_margin": 0.5}
    sites = [
        SlabSite("name NA", low=1, high=4, mirror=True, name="a", **shared),
        CylinderSite("name CL", radius=4, low=-3, high=3, name="b", **shared),
    ]
    found = as_json(
        "residence ION --slab 'name NA' 1 4 --cylinder 'name CL' 4 -3 3 --axis x --mirror "
        "--exit-margin 0.5 --name a --name b"
    )
    assert found["stats"] == pp.SiteResidence(ion, sites).run().results.to_dict()["stats"]


def test_a_list_of_durations_is_analysed(as_json):
    durations = 0.5 * np.sort(np.random.default_rng(0).geometric(0.1, 20))
    np.savetxt("times.dat", durations)
    found = as_json("residence --durations times.dat --time-unit ns --dt 500ps")
    assert (found["tau_r"]["value"], found["time_unit"]) == (pytest.approx(durations.mean()), "ns")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("ION --site 'name NA' --pool", "--per-atom"),
        ("ION --site 'name NA' --hbond 'resid 5 and name O' --min-bonds 1 --pool", "capacity"),
        ("ION --site 'name NA' --min-occupancy 0.1", "needs --find-sites"),
        ("ION --site 'name NA' --mirror", "needs --slab"),
        ("ION --slab 'name NA' 1 high", "--slab takes numbers"),
        ("ION --slab 'name NA' 1 2 --cutoff 3", "does not apply"),
        ("ION --site 'name NA' --time-unit ns", "needs --durations"),
        ("--durations x.dat --tolerance 2", "cannot be combined with --durations"),
    ],
)
def test_options_that_do_not_fit_are_refused(pointproc, line, message):
    status, _, err = pointproc(f"residence {line}")
    assert status
    assert message in err
