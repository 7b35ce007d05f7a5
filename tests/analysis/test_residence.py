import MDAnalysis as mda
import numpy as np
import pytest

import mdakit_pointproc as pp
from mdakit_pointproc.plot.residence import sequence

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "ignore::PendingDeprecationWarning")


def build(names, resnames, positions, box=100.0):
    """A Universe with one atom in each residue, and frames 2 ps apart."""
    count = len(names)
    universe = mda.Universe.empty(count, count, atom_resindex=range(count), trajectory=True)
    for name, values in {
        "names": names,
        "resnames": resnames,
        "resids": range(11, 11 + count),
    }.items():
        universe.add_TopologyAttr(name, list(values))
    dimensions = np.float32([box] * 3 + [90] * 3)
    return universe.load_new(np.float32(positions), order="fac", dimensions=dimensions, dt=2.0)


def two_pockets(first, second, shift=0.0):
    """Two residues 30 Å apart, each with a ligand that is bound in the marked frames."""
    positions = np.full((len(first), 4, 3), 20.0)
    positions[:, 1, 0] = 50
    positions[:, 2, 0], positions[:, 3, 0] = np.where(first, 23, 35), np.where(second, 53, 70)
    positions[:, :, 1] += shift
    return build(["CA", "CA", "C1", "C1"], ["ILE", "TYR", "LIG", "LIG"], positions)


def analyse(universe, cutoff=4, capacity=None, **options):
    sites = pp.sites_per_residue("name CA", cutoff=cutoff, capacity=capacity)
    return pp.SiteResidence(universe, sites, guests="resname LIG", **options)


BOUND = np.arange(200) % 20 < 17


def test_a_vacancy_ends_the_visit_of_a_ligand_but_not_of_the_solvent(ion):
    results = analyse(two_pockets(np.arange(200) % 20 < 19, BOUND), capacity=1).run().results
    stats = results.stats["ILE11"]
    assert (stats.vacancies, stats.tau_r.value) == ("end", 38)
    assert results.used_settings()["vacancies"] == "end"
    assert results.reestimate(vacancies="skip").stats["ILE11"].n_exchanges == 0
    site = pp.DistanceSite("name NA", cutoff=2.3, capacity=1, name="Na")
    assert 'vacancies="skip"' in str(pp.SiteResidence(ion, site).run().results)


def test_the_visits_name_the_residue_and_the_time_in_the_trajectory():
    results = analyse(two_pockets(BOUND, BOUND)).run(start=10, step=2).results
    visits = results.to_dataframe("all_visits").query("site == 'TYR12'")
    first, second = visits.iloc[0], visits.iloc[1]
    assert (first["censored"], first["cut at"], first["start (ps)"]) == (True, "start", 20)
    columns = ["resname", "resid", "guest", "start frame", "start (ps)", "residence time (ps)"]
    assert second[columns].tolist() == ["LIG", 14, 3, 20, 40, 36]


@pytest.mark.parametrize("shift", [0, -7000, 70_000])
@pytest.mark.parametrize("quantity", ["lifetime", "tau_r", "tau_s"])
def test_the_structure_ranks_as_the_table_does_wherever_it_lies(quantity, shift, tmp_path):
    results = analyse(two_pockets([True] * 200, np.arange(200) < 190, shift)).run().results
    pp.write_pdb(results, tmp_path / "sites.pdb", quantity=quantity)
    never_left, left = mda.Universe(tmp_path / "sites.pdb").atoms[:2]
    assert list(results.parts()) == ["ILE11", "TYR12"]
    assert never_left.tempfactor > left.tempfactor > 0
    np.testing.assert_allclose(left.position - never_left.position, [30, 0, 0], atol=0.01)


def test_a_molecule_that_has_drifted_far_is_written_in_the_box(tmp_path):
    universe = two_pockets(BOUND, BOUND)
    universe.trajectory.coordinate_array[:, 3, 2] += 20_000
    pp.write_pdb(analyse(universe).run(), tmp_path / "sites.pdb")
    _, site, _, guest = mda.Universe(tmp_path / "sites.pdb").atoms.positions
    np.testing.assert_allclose(guest - site, [3, 0, 0], atol=0.01)


@pytest.mark.parametrize(
    ("bound", "cutoff", "closest", "advice"),
    [(BOUND, 0.4, 3, "nm"), (BOUND & False, 4, 15, "Raise")],
)
def test_an_empty_result_gives_the_closest_approach(bound, cutoff, closest, advice):
    answer = analyse(two_pockets(bound, bound), cutoff).run().results.answer()
    assert f"is {closest:.2f} Å" in answer
    assert advice in answer


def test_hundreds_of_sites_fit_a_screen_with_the_empty_ones_counted():
    grid = 8.0 * np.array(list(np.ndindex(7, 7, 7)))
    positions = np.tile(np.vstack([grid, grid[:30] + 1]), (60, 1, 1))
    away = np.random.default_rng(0).random((60, 30)) < np.linspace(0.05, 0.5, 30)
    positions[:, 343:, 0] += 70 * away
    universe = build(
        ["CA"] * 343 + ["C1"] * 30, ["ALA", "GLY"] * 171 + ["ALA"] + ["LIG"] * 30, positions, 200
    )
    results = analyse(universe).run().results
    lines = str(results).splitlines()
    assert len(lines) <= 40
    assert max(map(len, lines)) <= 100
    assert lines[0].startswith("30 of 343 sites are ever occupied")
    table, details = results.listings()
    assert (len(table.rows), len(details.rows), details.detail) == (30, 343, True)
    ax = sequence(results)
    best = results.stats[table.rows[0][0]].ranking_time()
    assert max(line.get_ydata()[0] for line in ax.lines) == pytest.approx(best)


def test_one_site_of_many_ions_points_to_pooling(ion):
    def notes(atoms, **options):
        site = pp.DistanceSite(atoms, cutoff=3, **options)
        return " ".join(pp.SiteResidence(ion, site).run(stop=5).results.notes)

    assert "pool" in notes("name NA CL")
    assert "pool" not in notes("name NA") + notes("name NA CL", center=True)


def test_pools_are_kept_saved_and_estimated_again(ion, tmp_path):
    sites = pp.sites_per_atom("name O and resid 3:8", cutoff=3.3)
    results = pp.SiteResidence(ion, sites, pool="auto").run().results
    assert results.pools["all"].n_visits == sum(s.n_visits for s in results.stats.values())
    first, second, *_ = results.stats
    assert results.pooled([first, second]).sites == (first, second)
    assert results.pooled(first).tau_s.value == results.stats[first].tau_s.value
    pp.save(results, tmp_path / "pool.npz")
    loaded = pp.load(tmp_path / "pool.npz")
    assert loaded.to_dict() == results.to_dict()
    assert loaded.reestimate(tolerance=1).pools["all"].tolerance == 1
    assert loaded.reestimate(pool=None).pools == {}
    for bad, message in (([], "empty"), (["x"], "no site 'x'")):
        with pytest.raises(ValueError, match=message):
            results.pooled(bad)


def test_the_same_residue_of_each_subunit_is_pooled():
    from MDAnalysisTests.datafiles import GRO_MEMPROT, XTC_MEMPROT

    sites = pp.sites_per_residue("protein and resid 13 53", cutoff=4)
    universe = mda.Universe(GRO_MEMPROT, XTC_MEMPROT)
    results = pp.SiteResidence(universe, sites, guests="resname POPE", pool="auto").run().results
    assert results.pools["LEU13"].sites == ("A:LEU13", "B:LEU13")
    assert set(results.pools) == {"LEU13", "LEU53"}


@pytest.mark.reference
def test_both_sodium_ions_of_the_reference_data_pooled(reference_data):
    universe = mda.Universe(*(reference_data / f"nacl/nacl.{x}" for x in ("tpr", "xtc")))
    sites = pp.sites_per_atom("resname NA", cutoff=3, exit_cutoff=4)
    pool = pp.SiteResidence(universe, sites).run().results.pooled()
    found = (pool.n_visits, pool.tau_r.value, pool.tau_s.value)
    assert found == pytest.approx((641, 15.991, 20.981), abs=5e-4)
    assert pool.p_alike > 0.05
