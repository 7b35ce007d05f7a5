import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats as scipy_stats

from mdakit_pointproc.datasets.visits import exchanging_site
from mdakit_pointproc.estimators.residence import (
    by_lifetime,
    decompose,
    residence_by_state,
    residence_stats,
    tolerance_scan,
    total_survival,
    vacancy_stats,
)
from tests.estimators.residence import naive
from tests.validation import residence as study

LENGTHS = st.lists(st.integers(1, 40), min_size=2, max_size=30).map(np.array)


def stats_of(lengths, **options):
    return residence_stats(naive.from_lengths(lengths), **options)


@given(LENGTHS)
def test_curves_equal_the_naive_averages_over_origins(lengths):
    stats = stats_of(lengths, dt=0.25)
    frames = np.repeat(np.arange(len(lengths)), lengths)
    lags = range(lengths.max() + 1)
    stayed = [(frames[lag:] == frames[: len(frames) - lag]).sum() for lag in lags]
    np.testing.assert_allclose(stats.q_s, np.array(stayed) / len(frames))
    np.testing.assert_allclose(stats.q_r, [(lengths > lag).mean() for lag in lags])
    np.testing.assert_allclose(stats.time, 0.25 * np.array(lags))
    assert 0.25 * stats.q_s.sum() == pytest.approx(stats.tau_s.value + 0.125)


@given(LENGTHS)
def test_standard_errors_are_the_papers(lengths):
    stats, count = stats_of(lengths, dt=2), len(lengths)
    m1, m2, m3, m4 = (np.mean(lengths.astype(float) ** power) for power in (1, 2, 3, 4))
    assert (stats.tau_r.value, stats.tau_s.value) == pytest.approx((2 * m1, m2 / m1))
    assert stats.tau_r.stderr == pytest.approx(2 * scipy_stats.sem(lengths))
    s55 = (m1**2 * m4 + m2**3 - 2 * m1 * m2 * m3) / (4 * m1**4 * count)
    assert (stats.tau_s.stderr / 2) ** 2 == pytest.approx(s55, abs=1e-9)
    lags = np.arange(lengths.max() + 1)[:, None]
    left = np.maximum(lengths - lags, 0)
    scale = m1 * math.sqrt(count)
    residuals = left - stats.q_s[:, None] * lengths
    np.testing.assert_allclose(stats.q_r_err, scipy_stats.sem(lengths > lags, axis=1))
    np.testing.assert_allclose(stats.q_s_err, residuals.std(axis=1) / scale, atol=1e-7)
    np.testing.assert_allclose(stats.q_s_err_s85, (lengths - left).std(axis=1) / scale, atol=1e-7)


def test_the_error_in_table_1_of_the_paper():
    # 37,499 visits in 3,560,059 frames, with as many long ones as make tau_s about 2,459 ns.
    lengths = np.ones(37_499, dtype=int)
    lengths[:177] = 19_902
    lengths[177:183] = 14
    assert lengths.sum() == pytest.approx(3_560_059, abs=10)
    stats = stats_of(lengths, dt=0.25)
    assert stats.tau_s.value == pytest.approx(2459, rel=0.01)
    assert (round(stats.tau_r.value), round(stats.tau_r.stderr)) == (24, 2)


@pytest.mark.parametrize("process", study.MAIN)
def test_intervals_cover_the_exact_values(process):
    coverage = study.coverage(study.MAIN[process], 400)
    for name in ("tau_r", "tau_s", "lifetime"):
        assert 0.91 <= coverage[name] <= 0.985


@pytest.mark.parametrize("process", ["6 places, 2,000 frames, mean 30", "50 runs of 3 mean stays"])
def test_intervals_cover_with_many_places_and_with_short_runs(process):
    coverage = study.coverage(study.OTHERS[process], 100)
    assert min(coverage["tau_r"], coverage["tau_s"], coverage["lifetime"]) >= 0.9


def test_short_runs_bias_the_means_but_not_the_lifetime():
    stats = residence_stats(exchanging_site(300, n_runs=500).occupancy)
    assert stats.tau_r.value < 70
    assert stats.lifetime.value == pytest.approx(100, rel=0.06)
    assert stats.exchange_rate.low < 0.01 < stats.exchange_rate.high
    assert stats.kaplan_meier.q_r[100] == pytest.approx(0.99**100, abs=0.04)
    assert (stats.verdict, stats.disorder.kind) == ("uncertain", "undetermined")
    assert any("censored" in note for note in stats.notes)


def test_one_long_censored_visit_outweighs_many_brief_ones():
    stats = residence_stats(np.repeat(np.arange(42), [5] * 41 + [5000]))
    assert stats.verdict == "insufficient"
    assert stats.tau_r.value == 5
    assert stats.tau_r.high > stats.lifetime.value > 100
    assert stats.tau_s.high == math.inf


@pytest.mark.filterwarnings("ignore:The confidence interval is undefined")
def test_kaplan_meier_equals_scipy():
    runs = [exchanging_site(60, means=15, seed=seed).occupancy for seed in range(40)]
    seen = [(frames, cut) for run in runs for frames, cut in naive.visits(run, "skip") if frames[0]]
    data = scipy_stats.CensoredData.right_censored(
        [len(frames) - cut for frames, cut in seen], [cut for _, cut in seen]
    )
    survival = scipy_stats.ecdf(data).sf
    curve = residence_stats(runs).kaplan_meier
    np.testing.assert_allclose(curve.q_r, survival.evaluate(curve.time))
    high = survival.confidence_interval().high.evaluate(curve.time[5:30])
    np.testing.assert_allclose((curve.q_r + 1.959964 * curve.q_r_err)[5:30], high, rtol=1e-6)


@pytest.mark.parametrize("flickering", [False, True])
def test_a_guest_that_is_never_exchanged_gives_a_lower_bound(flickering):
    occupancy = np.tile([58, -1], 301) if flickering else np.full(301, 58)
    stats = residence_stats(occupancy, dt=0.5, time_unit="ps")
    assert (stats.verdict, stats.n_visits, stats.n_exchanges) == ("insufficient", 0, 0)
    for mean in (stats.tau_r, stats.tau_s, stats.lifetime):
        assert math.isnan(mean.value)
        assert (mean.low, mean.high) == pytest.approx((150 / math.log(20), math.inf))
    assert (stats.exchange_rate.low, stats.exchange_rate.high) == (0, 1 / stats.lifetime.low)
    assert "50.1 ps" in stats.notes[0]


def test_sites_without_exchange_rank_first_and_empty_ones_last():
    sites = {
        "empty": [-1] * 300,
        "fast": np.arange(300) // 3,
        "once": np.arange(300) // 150,
        "flickers": [-1, 7, 7, 7, -1] * 60,
        "buried": [7] * 300,
    }
    ranked = by_lifetime({name: residence_stats(data) for name, data in sites.items()})
    assert ranked == ["buried", "once", "flickers", "fast", "empty"]


@pytest.mark.parametrize(
    ("occupancy", "options", "verdict", "note"),
    [
        (naive.from_lengths([9, 20, 4]), {}, "insufficient", "Only 3 complete"),
        (naive.from_lengths([9, 20, 4] * 4), {}, "uncertain", "Only 12 complete"),
        (naive.from_lengths([9, 20, 4]), {"min_frames": 30}, "insufficient", "30 frames or more"),
        (naive.from_lengths([5] * 500 + [4000]), {}, "uncertain", "a few long ones"),
        (naive.from_lengths([5, 9] * 100 + [50, 90] * 100), {}, "uncertain", "spells"),
        (exchanging_site(2000, means=1.8).occupancy, {}, "uncertain", "too far apart"),
        (
            np.tile([4] * 20 + [-1] * 30, 50),
            {"vacancies": "skip"},
            "insufficient",
            'vacancies="end"',
        ),
        (np.tile([4] * 20 + [-1], 50), {"vacancies": "end"}, "uncertain", "recrossings"),
        (exchanging_site(400_000, **study.SWITCHING).occupancy, {}, "ok", "correlated"),
    ],
)
def test_what_is_weak_is_said(occupancy, options, verdict, note):
    stats = residence_stats(occupancy, **options)
    assert stats.verdict == verdict
    assert any(note in text for text in stats.notes)


def test_a_well_sampled_poisson_process_has_no_notes():
    stats = residence_stats(exchanging_site().occupancy)
    assert (stats.verdict, stats.notes) == ("ok", ())


def test_replicas_that_disagree_widen_the_interval():
    runs = [exchanging_site(20_000, means=mean).occupancy for mean in (10, 20, 40, 80)]
    stats = residence_stats(runs)
    assert stats.verdict == "uncertain"
    assert stats.tau_r.high - stats.tau_r.low > 20 * stats.tau_r.stderr
    assert residence_stats(runs[::-1]).tau_r.high == pytest.approx(stats.tau_r.high)


def test_the_binning_error_corrects_a_process_in_continuous_time():
    exchanges = np.random.default_rng(0).exponential(2.0, 50_000).cumsum()
    stats = residence_stats(exchanges.searchsorted(np.arange(90_000)))
    assert stats.tau_r.value > 2.5
    assert stats.tau_r.value - stats.binning_error == pytest.approx(2, rel=0.02)


def test_blocking_levels_off_at_the_exact_error():
    stats = residence_stats(study.counted(50_000, 0, **study.SWITCHING)[0])
    # The kind carries 45**2 of the variance and decays by 0.96 a visit; the rest is 4,995.
    exact = math.sqrt((4995 + 2025 * 1.96 / 0.04) / 50_000)
    assert stats.blocking.stderr[0] == pytest.approx(stats.tau_r.stderr)
    assert stats.blocking.stderr[1] == pytest.approx(
        scipy_stats.sem(stats.visits.reshape(-1, 2).mean(1))
    )
    assert stats.blocking.plateau == pytest.approx(exact, rel=0.15)
    expected = [1, *(2025 / 7020 * 0.96 ** np.arange(1, 41))]
    np.testing.assert_allclose(stats.serial_correlation(max_lag=40), expected, atol=0.025)


def test_blocking_finds_no_plateau_in_a_drift():
    lengths = np.random.default_rng(0).geometric(1 / np.linspace(10, 100, 2000))
    assert math.isnan(stats_of(lengths).blocking.plateau)


def test_blocks_and_pairs_stay_within_runs():
    stats = residence_stats([naive.from_lengths([2, 4, 9]), naive.from_lengths([1, 5, 3])])
    assert stats.blocking.n_blocks.tolist() == [6, 2]
    assert stats.blocking.stderr[1] == 0
    assert np.isnan(stats.serial_correlation(max_lag=3)).tolist() == [False, False, False, True]


@given(LENGTHS, st.integers(1, 20))
def test_the_log_histogram_holds_every_visit(lengths, bins_per_decade):
    stats = stats_of(lengths, dt=0.5)
    edges, counts, density = stats.log_histogram(bins_per_decade=bins_per_decade)
    assert counts.sum() == stats.histogram.sum() == len(lengths)
    assert counts[-1] > 0
    assert density @ np.diff(edges) == pytest.approx(1)
    np.testing.assert_array_equal(edges % 0.5, 0.25)


@given(naive.occupancies(), st.sampled_from(["skip", "end"]), st.integers(1, 3))
def test_every_result_can_be_shown_whatever_the_data(runs, vacancies, min_frames):
    options = {"vacancies": vacancies, "min_frames": min_frames}
    stats = residence_stats(runs, **options)
    states = [np.arange(len(run)) // 7 % 2 for run in runs]
    for result in (
        stats,
        decompose(stats),
        decompose(stats, refine=False),
        tolerance_scan(runs, tolerances=(0, 2), **options),
        total_survival(runs, n_guests=5, vacancies=vacancies),
        vacancy_stats(runs),
        *residence_by_state(runs, states, **options).values(),
    ):
        assert result.verdict in str(result)
        assert result.verdict == "ok" or result.notes
        json.dumps(result.to_dict(), allow_nan=False)
        assert all(len(set(map(len, table.values()))) == 1 for table in result.tables().values())
    for mean in (stats.tau_r, stats.tau_s, stats.lifetime):
        assert math.isnan(mean.value) or 0 <= mean.low <= mean.value <= mean.high


@pytest.mark.parametrize("occupancy", [[7], [-1], [7, 8], [-1, 7, -1], [-1] * 9])
def test_next_to_no_data_is_insufficient(occupancy):
    stats = residence_stats(occupancy)
    assert stats.verdict == decompose(stats).verdict == "insufficient"
    assert stats.notes
    assert stats.tau_r.value != 0


@pytest.mark.reference
def test_the_sodium_shell_of_the_reference_data(reference_data):
    import MDAnalysis
    from MDAnalysis.lib.distances import distance_array

    universe = MDAnalysis.Universe(*(reference_data / f"nacl/nacl.{x}" for x in ("tpr", "xtc")))
    ion, oxygens = universe.select_atoms("index 651"), universe.select_atoms("name OW")
    inside = [distance_array(ion, oxygens, ts.dimensions)[0] < 3.2 for ts in universe.trajectory]
    stats = residence_stats(np.where(inside, oxygens.resindices, -1), dt=0.5)
    found = (stats.occupancy, stats.n_visits, stats.tau_r.value, stats.tau_s.value)
    assert found == pytest.approx((5.317, 485, 10.789, 15.268), abs=5e-4)
