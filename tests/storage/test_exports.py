import csv
import json

import MDAnalysis as mda
import numpy as np
import pytest

import mdakit_pointproc as pp
from tests import twins
from tests.systems import BOXES, soup

NAMES = ["=SUM(A1)", "+1", "-x", "@x", " =x", 'a,"b"\nc', "Na⁺"]


def rows(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_csv_holds_the_numbers_and_keeps_names_as_text(ion, tmp_path):
    run = pp.SiteResidence(
        ion, [pp.DistanceSite("name NA", cutoff=3.2, name=n) for n in NAMES]
    ).run()
    pp.write_csv(run, tmp_path / "x.csv")
    table = rows(tmp_path / "x.csv")
    assert [row["site"] for row in table] == [f"'{name}" for name in NAMES[:5]] + NAMES[5:]
    assert float(table[0]["tau_r (ps)"]) == run.results.stats["Na⁺"].tau_r.value


def test_what_is_undetermined_is_an_empty_cell_or_null(tmp_path):
    stats = pp.residence_stats([3] * 50)
    pp.write_csv(stats, tmp_path / "x.csv")
    pp.write_json({"one": stats}, tmp_path / "x.json")
    assert rows(tmp_path / "x.csv")[0]["value"] == ""
    loaded = json.loads((tmp_path / "x.json").read_text(), parse_constant=pytest.fail)
    assert loaded["one"]["tau_r"] == {
        "value": None,
        "stderr": None,
        "low": stats.tau_r.low,
        "high": None,
    }
    with pytest.raises(ValueError, match="table must be one of 'summary'"):
        pp.write_csv(stats, tmp_path / "x.csv", table="nope")


@pytest.mark.parametrize(("dt", "factor", "unit"), [(1.0, 1, "ps"), (4000.0, 1e-3, "ns")])
def test_pdb_has_times_as_b_factors_and_points_as_pseudo_atoms(tmp_path, dt, factor, unit):
    u = soup(0, BOXES["cube"], n_frames=60)
    sites = [
        pp.DistanceSite("index 0", cutoff=3.5, name="atom\nEND"),
        pp.DistanceSite("index 4 7", cutoff=3.5, center=True, name="point"),
    ]
    pp.save(pp.SiteResidence(u, sites, dt=dt).run(), tmp_path / "x.npz")
    results = pp.load(tmp_path / "x.npz")
    pp.write_pdb(results, tmp_path / "x.pdb")
    atoms = mda.Universe(tmp_path / "x.pdb").atoms
    atom, point = (factor * stats.lifetime.value for stats in results.stats.values())
    np.testing.assert_allclose(
        atoms.tempfactors, [atom, 0, 0, 0, point, 0, 0, point, point], atol=0.006
    )
    assert atoms[-1].resname == "SIT"
    np.testing.assert_allclose(atoms[-1].position, atoms[[4, 7]].centroid(), atol=2e-3)
    assert twins.length(atoms.positions[:8] - u.atoms.positions[:8], u.dimensions).max() < 2e-3
    assert f"lifetime in {unit}" in (tmp_path / "x.pdb").read_text()


def test_pdb_needs_a_structure(tmp_path):
    with pytest.raises(TypeError, match="results of SiteResidence"):
        pp.write_pdb(pp.residence_stats([1, 2]), tmp_path / "x.pdb")


def test_a_dict_of_results_makes_one_table(tmp_path):
    pp.write_csv(pp.dwell_times([0, 5, 5, 0, 0, 0, 5]), tmp_path / "x.csv", table="visits")
    assert [(row["key"], row["frames"]) for row in rows(tmp_path / "x.csv")] == [
        ("0", "3"),
        ("5", "2"),
    ]
