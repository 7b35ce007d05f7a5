import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mdakit_pointproc.core.units import TimeStep
from mdakit_pointproc.datasets.visits import exchanging_site
from mdakit_pointproc.estimators.residence import residence_stats
from mdakit_pointproc.estimators.residence.blocks import tally
from mdakit_pointproc.estimators.residence.occupancy import as_stays
from mdakit_pointproc.estimators.residence.options import Options
from mdakit_pointproc.estimators.residence.pooling import pooled_stats
from mdakit_pointproc.estimators.residence.visits import find_visits
from tests.estimators.residence import naive


def pooled(occupancies, **options):
    sites = {f"site {n}": as_stays(each, -1) for n, each in enumerate(occupancies)}
    return pooled_stats(sites, Options(TimeStep(), **options))


def sites(means, seed=0, n_frames=5000, **options):
    return [
        exchanging_site(n_frames, means=mean, seed=1000 * seed + n, **options).occupancy
        for n, mean in enumerate(means)
    ]


@given(naive.occupancies(), st.sampled_from(["skip", "end"]), st.integers(0, 2))
def test_a_pool_holds_the_visits_of_each_site(runs, vacancies, tolerance):
    options = {"vacancies": vacancies, "tolerance": tolerance}
    both = [runs, [run[::-1] for run in runs]]
    pool, each = pooled(both, **options), [residence_stats(own, **options) for own in both]
    assert pool.visits.tolist() == [*each[0].visits, *each[1].visits]
    assert pool.n_exchanges == each[0].n_exchanges + each[1].n_exchanges
    assert (pool.n_frames, pool.occupancy) == (each[0].n_frames, each[0].occupancy)
    table, second = pool.tables()["all_visits"], each[1].tables()["all_visits"]
    for column in ("guest", "run", "start (frames)"):
        assert table[column][table["site"] == "site 1"].tolist() == second[column].tolist()
    assert pool.verdict in str(pool)


@given(naive.occupancies(), st.sampled_from(["skip", "end"]), st.integers(1, 9))
def test_blocks_hold_all_the_time_and_every_exchange(runs, vacancies, n_blocks):
    visits, _ = find_visits(as_stays(runs, -1), Options(TimeStep(), vacancies))
    blocks = tally(visits, n_blocks)
    assert blocks.exchanges.sum() == visits.exchanged.sum()
    exposure = (visits.stop - visits.start - ~visits.exchanged).sum()
    assert blocks.exposure.sum() == pytest.approx(exposure)


def test_copies_of_one_site_add_no_precision_and_independent_sites_do():
    def width(stats):
        return np.log(stats.lifetime.high / stats.lifetime.low)

    one = width(residence_stats(sites([10])[0]))
    assert width(pooled(sites([10]) * 9)) == pytest.approx(one, rel=0.35)
    assert width(pooled(sites([10] * 9))) == pytest.approx(one / 3, rel=0.25)


@pytest.mark.parametrize(
    ("means", "options"),
    [(20, {}), ((3, 100), {"weights": (0.9, 0.1)}), ((5, 25), {"mixing": 0.1})],
)
def test_equivalent_sites_are_seldom_called_unlike(means, options):
    chances = [pooled(sites([means] * 6, seed, **options)).p_alike for seed in range(60)]
    assert np.mean(np.array(chances) < 0.05) <= 0.1


def test_unlike_sites_are_named():
    pool = pooled(sites([20, 20, 45, 20]))
    assert pool.p_alike < 1e-4
    assert set(pool.verdicts.values()) == {"uncertain"}
    assert any("not alike" in note and "at site 2." in note for note in pool.notes)


def test_an_empty_site_is_counted_and_changes_no_time():
    alone, pool = pooled(sites([20, 20])), pooled([*sites([20, 20]), np.full(5000, -1)])
    assert pool.lifetime == alone.lifetime
    assert any("1 of the 3" in note for note in pool.notes)


def test_sites_of_different_capacity_are_refused():
    with pytest.raises(ValueError, match="different capacity"):
        pooled([*sites([20]), *sites([20], places=2)])
