import shutil

import numpy as np
import pytest
from scipy import optimize

import mdakit_pointproc as pp
from tests.rare_events import KT, metadynamics, write_runs


@pytest.fixture(scope="module")
def slow(tmp_path_factory):
    runs, rate = metadynamics(25, 5000)
    return write_runs(tmp_path_factory.mktemp("slow"), runs), rate / 2


def ramps(gamma, n_runs=30, slope=0.02, seed=0):
    """Runs whose bias rises evenly, of which the share `gamma` acts on a rate of 1e-4 a step."""
    draws = np.random.default_rng(seed).exponential(size=n_runs)
    ends = np.ceil(np.log1p(draws * gamma * slope / 1e-4) / (gamma * slope))
    steps = [np.arange(end + 1) for end in ends]
    return [(np.c_[t, slope * t, t], True) for t in steps], ends


def test_a_slow_pace_gives_the_exact_rate(slow):
    files, exact = slow
    result = pp.biased_escape(files, temperature=300)
    assert result.verdict == "ok"
    assert result.rate.low < exact < result.rate.high
    assert result.eatr_rate.low < exact < result.eatr_rate.high
    assert "leave out the error from the bias" in str(result)


def test_a_fast_pace_on_a_poor_coordinate_is_insufficient(tmp_path):
    runs, _ = metadynamics(25, 50, np.radians(60), barrier=7.0)
    assert pp.biased_escape(write_runs(tmp_path, runs), temperature=300).verdict == "insufficient"


def test_eatr_equals_the_maximum_of_the_exact_likelihood(tmp_path):
    runs, ends = ramps(0.5)
    result = pp.biased_escape(write_runs(tmp_path, runs, acc=False), temperature=300)

    def rate(gamma):
        return len(ends) / (np.expm1(gamma * 0.02 * ends) / (gamma * 0.02)).sum()

    best = optimize.minimize_scalar(
        lambda gamma: -len(ends) * np.log(rate(gamma)) - gamma * 0.02 * ends.sum(), bounds=(0.1, 1)
    ).x
    assert result.gamma == pytest.approx(best, abs=0.005)
    assert 2 * result.eatr_rate.value == pytest.approx(rate(best), rel=0.03)
    assert 2 * result.rate.value == pytest.approx(rate(1), rel=1e-3)


def test_opes_needs_its_barrier(tmp_path):
    runs, _ = ramps(1.0)
    plain = pp.biased_escape(write_runs(tmp_path / "m", runs, acc=False), temperature=300)
    files = write_runs(tmp_path / "o", runs, acc=False, label="opes", shift=20)
    flooded = pp.biased_escape(files, temperature=300, barrier=20)
    assert flooded.rate.value == pytest.approx(plain.rate.value, rel=1e-5)
    assert pp.biased_escape(files, temperature=300, barrier=25).verdict != "ok"
    for barrier, message in ((None, "give its BARRIER"), (10, "barrier is too low")):
        with pytest.raises(ValueError, match=message):
            pp.biased_escape(files, temperature=300, barrier=barrier)


def test_the_acceleration_exposes_a_wrong_temperature_or_unit(slow):
    for options in ({"temperature": 200}, {"temperature": 300, "energy_unit": "kcal/mol"}):
        with pytest.raises(ValueError, match=r"and fits \d+ K"):
            pp.biased_escape(slow[0], **options)
    with pytest.raises(ValueError, match="temperature"):
        pp.biased_escape(slow[0], temperature=None)


def test_events_come_from_the_logs_beside_the_files(tmp_path):
    runs, ends = ramps(1.0, n_runs=4)
    files = write_runs(tmp_path, runs, acc=False)
    logs = [file.with_name("md.log") for file in files]
    logs[0].write_text("PLUMED: finished\n")
    logs[0].with_name("bck.0.md.log").write_text("SET COMMITTED TO BASIN 1\n")
    logs[1].write_text("PLUMED: #! SET COMMITED TO BASIN 1\nPLUMED:  100.000000 1.2\n")
    old = shutil.copy(files[2], files[2].with_name("bck.0.COLVAR"))
    result = pp.biased_escape([*files, old], temperature=300)
    assert result.escaped.tolist() == [False, True, True, True]
    assert result.simulated_times.tolist() == [2 * ends[0], 100, *2 * ends[2:]]
    logs[3].unlink()
    with pytest.raises(ValueError, match=r"no log of PLUMED beside .*run_3"):
        pp.biased_escape(files, temperature=300)
    assert pp.biased_escape(files, temperature=300, escaped=[1, 0, 0, 1]).n_escaped == 2


def test_runs_in_one_folder_are_matched_to_logs_by_number(tmp_path):
    files = write_runs(tmp_path / "x", ramps(1.0, n_runs=2)[0], acc=False)
    moved = [file.rename(tmp_path / f"COLVAR.{number}") for number, file in enumerate(files)]
    (tmp_path / "p0.log").write_text("finished")
    (tmp_path / "p1.log").write_text("SET COMMITTED TO BASIN 1")
    assert pp.biased_escape(moved, temperature=300).escaped.tolist() == [False, True]


def test_a_missing_column_is_named(tmp_path):
    (tmp_path / "COLVAR").write_text("#! FIELDS time d\n0 1\n2 1\n")
    with pytest.raises(ValueError, match=r"no column such as 'metad\.bias'"):
        pp.biased_escape(tmp_path / "COLVAR", temperature=300)


@pytest.mark.parametrize("gamma", [1.0, 0.7])
def test_sets_show_a_trend_only_if_part_of_the_bias_is_wasted(tmp_path, gamma):
    sets = {}
    for seed, height in enumerate((7, 2, 4)):
        ends = np.random.default_rng(seed).exponential(np.exp(8 - gamma * height), 30)
        rows = [np.c_[np.linspace(0, end, 9), np.full(9, height), np.ones(9)] for end in ends]
        sets[height] = write_runs(tmp_path / str(height), [(r, True) for r in rows], acc=False)
    result = pp.biased_escape(sets, temperature=KT / 8.314462618e-3)
    assert list(result.sets) == ["2", "4", "7"]
    assert result.trend.low < gamma - 1 < result.trend.high
    assert any("falls as the bias grows" in note for note in result.notes) == (gamma < 1)
    pp.report(result, tmp_path / "report.html")
    pp.save(result, tmp_path / "x.npz")
    assert pp.load(tmp_path / "x.npz").to_dict() == result.to_dict()
