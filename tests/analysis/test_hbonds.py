import MDAnalysis as mda
import mdtraj
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from MDAnalysis.analysis.hydrogenbonds import HydrogenBondAnalysis
from MDAnalysis.lib.distances import calc_angles, distance_array

import mdakit_pointproc as pp
from mdakit_pointproc.analysis.hbonds import HBondLifetimes
from mdakit_pointproc.core.units import TimeStep
from mdakit_pointproc.estimators.hbonds import hbond_kinetics
from mdakit_pointproc.estimators.hbonds.intervals import mean_count
from mdakit_pointproc.estimators.hbonds.options import Options
from mdakit_pointproc.plot.hbonds import hbond_correlations, hbond_fit
from tests import systems
from tests.validation.battery.hbonds import PROCESSES, stays_of


def contacts(results, stays):
    rows = zip(results.pairs[stays.guest].tolist(), stays.start, stays.stop, strict=True)
    return {(*pair, frame) for pair, start, stop in rows for frame in range(start, stop)}


def brute_force(u, a, b, geometry):
    """The bonded and the near pairs of the soup, in which oxygens alone accept."""
    hydrogens, acceptors = u.select_atoms("name H*"), u.select_atoms("name O*")
    donors = u.atoms[[h.residue.atoms[0].ix for h in hydrogens]]
    bonded, near = set(), set()
    for ts in u.trajectory:
        ends = hydrogens if geometry == "mdtraj" else donors
        limit = {"gromacs": 3.5, "mdanalysis": 3.0, "mdtraj": 2.5}[geometry]
        i, j = np.nonzero(distance_array(ends, acceptors, ts.dimensions) <= limit)
        d, h, acceptor = donors[i], hydrogens[i], acceptors[j]
        if geometry == "gromacs":
            fits = np.degrees(calc_angles(h, d, acceptor, ts.dimensions)) <= 30
        else:
            least = 150 if geometry == "mdanalysis" else 120
            fits = np.degrees(calc_angles(d, h, acceptor, ts.dimensions)) > least
        for one, other, fit in zip(d.ix.tolist(), acceptor.ix.tolist(), fits, strict=True):
            if one != other and ((one in a and other in b) or (one in b and other in a)):
                (bonded if fit else near).add((*sorted((one, other)), ts.frame))
    ever = {each[:2] for each in bonded}
    return bonded, {each for each in near - bonded if each[:2] in ever}


@pytest.mark.parametrize("box", ["cube", "dodecahedron", "skewed", "none"])
@pytest.mark.parametrize(
    ("geometry", "a", "b"),
    [
        ("gromacs", "all", "all"),
        ("mdanalysis", "resid 1-30", "resid 20-52"),
        ("mdtraj", "resid 1-9", "resname SOL"),
    ],
)
def test_equals_brute_force(box, geometry, a, b):
    u = systems.soup(3, systems.BOXES[box], n_frames=8)
    results = HBondLifetimes(u, a, b, geometry=geometry).run(n_parts=3).results
    bonded, loose = brute_force(u, *(set(u.select_atoms(s).ix) for s in (a, b)), geometry)
    assert len(bonded) > 10
    assert (contacts(results, results.bonds), contacts(results, results.loose)) == (bonded, loose)
    assert results.n_bonds.value == len(bonded) / 8


def test_equals_its_peers(ion, ion_files):
    peer = HydrogenBondAnalysis(ion, "name O", "name H1 H2", "name O", update_selections=False)
    theirs = {(*sorted(row[[1, 3]]), row[0]) for row in peer.run(stop=5).results.hbonds}
    ours = HBondLifetimes(ion, geometry="mdanalysis").run(stop=5).results
    assert contacts(ours, ours.bonds) == theirs

    frame = mdtraj.load_frame(ion_files[1], 0, top=ion_files[0])
    theirs = {(*sorted((d, a)), 0) for d, _, a in mdtraj.baker_hubbard(frame, 0, False).tolist()}
    ours = HBondLifetimes(frame, geometry="mdtraj", dt=1).run().results
    assert contacts(ours, ours.bonds) == theirs
    assert ours.verdict != "ok"


@given(st.lists(st.integers(1, 300), min_size=1, max_size=3), st.data())
def test_curves_equal_their_definition(lengths, data):
    states = data.draw(arrays(np.int8, (3, sum(lengths)), elements=st.integers(0, 2)))
    states[0, 0] = 0
    result = hbond_kinetics(*stays_of(states, lengths), Options(TimeStep(), max_lag=290))
    runs = np.split(states, np.cumsum(lengths)[:-1], axis=1)
    for lag, c, n in list(zip(result.time.astype(int), result.c, result.n, strict=True))[::7]:
        later = np.concatenate(
            [run[:, lag:][run[:, : max(run.shape[1] - lag, 0)] == 0] for run in runs]
        )
        assert (c, n) == pytest.approx((np.mean(later == 0), np.mean(later == 1)))
    assert not any(each.low < 0 or each.value < 0 for each in (result.k_break, result.k_reform))
    assert str(result).startswith("A frame holds")


def test_finds_the_rates_of_a_known_process():
    result = PROCESSES[0].trial(1)
    assert result.verdict == "ok"
    for name, exact in PROCESSES[0].truth.items():
        estimate = getattr(result, name)
        assert estimate.low < exact < estimate.high < 2 * estimate.low


def test_a_bond_that_never_breaks_gives_a_bound():
    result = hbond_kinetics(*stays_of(np.zeros((2, 151), int), [151]), Options(TimeStep(2, "ps")))
    assert np.isnan(result.k_break.value)
    assert result.k_break.high == pytest.approx(-np.log(0.05) / 600)
    assert result.verdicts["k_break"] == "insufficient"


def test_frames_too_far_apart_give_no_rates_that_are_ok(ion):
    verdicts = HBondLifetimes(ion).run(step=4).results.verdicts
    assert "ok" not in (verdicts["k_break"], verdicts["k_reform"], verdicts["tau_c"])


def test_workers_and_streams_equal_one_pass(ion, ion_files):
    serial = HBondLifetimes(ion).run().results
    parallel = HBondLifetimes(ion).run(n_workers=2, n_parts=7).results
    stream = HBondLifetimes(mdtraj.iterload(ion_files[1], 17, top=ion_files[0])).run().results
    assert parallel.to_dict() == serial.to_dict()
    np.testing.assert_allclose(stream.c, serial.c, atol=1e-4)


def test_nothing_is_counted_across_replicas(ion, ion_files):
    twice = mda.Universe(ion_files[0], [ion_files[1]] * 2)
    one, two = (HBondLifetimes(u, replicas=True).run().results for u in (ion, twice))
    np.testing.assert_allclose(two.c, one.c)
    assert two.stats.n_visits == 2 * one.stats.n_visits


def test_is_saved_estimated_again_and_shown(ion, tmp_path):
    results = HBondLifetimes(ion).run().results
    pp.save(results, tmp_path / "bonds.npz")
    loaded = pp.load(tmp_path / "bonds.npz")
    assert (loaded.to_dict(), str(loaded)) == (results.to_dict(), str(results))
    again = loaded.reestimate(tolerance="2ps", max_lag="20ps")
    assert again.time[-1] == 20
    assert again.stats.lifetime.value > results.stats.lifetime.value
    assert results.tables()["pairs"]["occupancy"].sum() == pytest.approx(results.counts.mean())
    ax = hbond_correlations(again, hbond_correlations(results, label="a"), label="b", color="k")
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), results.c[1:])
    assert len(hbond_fit(results).lines) == 2


def test_no_bonds_names_its_cause(ion, tmp_path):
    results = HBondLifetimes(ion, distance=1.5).run(stop=9).results
    assert (results.verdict, results.n_bonds.value) == ("insufficient", 0)
    assert "No hydrogen bond" in results.answer()
    pp.report(results, tmp_path / "report.html")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"a": "name NA"}, "no atom of N, O or S"),
        ({"b": "name H1"}, "no atom of N, O or S"),
        ({"geometry": "amber"}, "'gromacs'"),
        ({"angle": 200}, "below 180"),
        ({"distance": 9}, "half the box"),
        ({"max_lag": 0}, "max_lag"),
        ({"tolerance": "3ps"}, "no multiple"),
    ],
)
def test_refuses(ion, options, cause):
    with pytest.raises(ValueError, match=cause):
        HBondLifetimes(ion, **options).run()


def test_refuses_water_without_hydrogens_and_no_water(ion):
    with pytest.raises(ValueError, match="need hydrogens"):
        HBondLifetimes(mda.Merge(ion.select_atoms("name O")))
    with pytest.raises(ValueError, match="No water"):
        HBondLifetimes(ion.select_atoms("name NA CL"))


@pytest.mark.reference
def test_reproduces_gromacs(reference_data):
    u = mda.Universe(reference_data / "nacl/nacl.tpr", reference_data / "nacl/nacl.xtc")
    results = HBondLifetimes(u, geometry="gromacs").run().results
    assert results.n_bonds.value == pytest.approx(378.076, abs=1e-3)
    c = np.interp([0.5, 1, 2, 5, 10], results.time, results.c)
    np.testing.assert_allclose(c, [0.7673, 0.6786, 0.5544, 0.3408, 0.1866], atol=1e-4)
    assert 0 < results.k_break.low < results.k_break.high < results.k_reform.low


def test_replicas_and_conditions_are_compared(ion, ion_files):
    twice = HBondLifetimes(mda.Universe(ion_files[0], [ion_files[1]] * 2), replicas=True).run()
    assert "n_bonds" in str(twice.results.by_replica())
    loose, strict = (HBondLifetimes(ion, angle=angle).run().results for angle in (30, 20))
    ratio = pp.compare(loose, strict).ratios["n_bonds"]
    assert ratio.value == pytest.approx(strict.n_bonds.value / loose.n_bonds.value)
    assert ratio.high < 1


def test_the_interval_of_a_few_bonds_reaches_further_up():
    counts = np.random.default_rng(0).binomial(1, 0.1, 60).repeat(20)
    count, _ = mean_count(counts, np.array([len(counts)]))
    assert count.low > 0
    assert count.high / count.value == pytest.approx(count.value / count.low)
