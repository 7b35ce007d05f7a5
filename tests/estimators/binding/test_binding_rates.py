import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mdakit_pointproc as pp
from mdakit_pointproc.core.units import TimeStep
from mdakit_pointproc.estimators.binding import binding_rates
from mdakit_pointproc.estimators.binding.frames import hidden_share
from mdakit_pointproc.estimators.binding.kinds import odds_of_two_kinds
from mdakit_pointproc.estimators.residence import Stays
from mdakit_pointproc.estimators.residence.options import Options
from mdakit_pointproc.estimators.residence.visits import find_visits
from mdakit_pointproc.plot.binding import binding_map
from tests.validation.battery import binding as battery

#: One molecule in this many Å³ is 1 M.
LITRE = 1660.539067
NS = {"dt": 1.0, "time_unit": "ns"}


def by_frames(runs, volumes, n_guests):
    """Count events and the time at risk of them, one step at a time."""
    arrivals = departures = bound = exposure = 0
    for run, own in zip(runs, volumes, strict=True):
        for before, after, volume in zip(run, run[1:], own, strict=False):
            old, new = set(before) - {-1}, set(after) - {-1}
            arrivals, departures = arrivals + len(new - old), departures + len(old - new)
            bound += len(old)
            exposure += (len(before) - len(old)) * (n_guests - len(old)) * LITRE / volume
    return arrivals, exposure * 1e-9, departures, bound * 1e-9


@given(
    st.integers(0, 10**6), st.integers(1, 3), st.lists(st.integers(1, 40), min_size=1, max_size=4)
)
def test_equals_its_definition(seed, places, lengths):
    rng = np.random.default_rng(seed)
    choices = np.array([0, 1, 2, 3, -1, -1, -1])
    runs = [
        np.array([rng.permutation(choices)[:places] for _ in range(n)])[
            np.sort(rng.integers(n, size=n))
        ]
        for n in lengths
    ]
    volumes = [rng.uniform(1e4, 2e4, n) for n in lengths]
    result = binding_rates(runs, **NS, n_guests=4, volume=volumes)
    arrivals, exposure, departures, bound = by_frames(runs, volumes, 4)
    assert (result.n_arrivals, result.n_departures) == (arrivals, departures)
    if arrivals and exposure:
        assert result.k_on.value == pytest.approx(arrivals / exposure)
    if departures:
        assert result.k_off.value == pytest.approx(departures / bound)
    for estimate in (result.k_on, result.k_off, result.k_d):
        assert math.isnan(estimate.value) or 0 <= estimate.low <= estimate.value <= estimate.high
    assert len(str(result).splitlines()) <= 40


def test_units_and_free_energy():
    series = ([-1] * 30 + [7] * 10) * 50 + [-1]
    result = binding_rates(series, dt="2ns", n_guests=1, volume=100 * LITRE, temperature=300)
    assert result.concentration == pytest.approx(0.01)
    assert result.k_off.value == pytest.approx(1 / 20e-9)
    assert result.k_on.value == pytest.approx(1 / 60e-9 / 0.01)
    assert (result.k_d.value, result.k_d_occupancy) == pytest.approx((0.03, 0.03))
    assert result.delta_g().value == pytest.approx(2.494339 * math.log(0.03))
    assert result.delta_g(150, "kcal/mol").low == pytest.approx(result.delta_g().low / 2 / 4.184)
    same = binding_rates(series, dt=2000, time_unit="ps", n_guests=1, concentration="10 mM")
    assert same.k_on.value == pytest.approx(result.k_on.value)
    assert "10 mM, as given" in str(same)


def test_no_event_gives_bounds():
    def rates(series):
        return binding_rates(series, **NS, n_guests=1, concentration=0.1)

    never = rates([[-1] * 101] * 3)
    assert never.k_on.high == pytest.approx(-math.log(0.05) / 30e-9)
    assert np.isnan([never.k_on.value, never.k_off.high, never.k_d.high]).all()
    stuck = rates([-1] * 50 + [0] * 101)
    assert stuck.k_off.high == pytest.approx(-math.log(0.05) / 100e-9)
    assert stuck.k_d.high == pytest.approx(0.05 * 19)
    assert stuck.free_energy.text.startswith("< -0.05")
    gone = rates([0] * 100 + [-1] * 51)
    assert (gone.k_d.low, gone.k_d.high) == pytest.approx((0.05 / 19, math.inf))
    assert {each.verdict for each in (never, stuck, gone)} == {"insufficient"}
    assert len(binding_map({"a": never, "b": stuck, "c": gone}).texts) > 2


def test_missing_frames_split_the_run():
    whole = binding_rates(
        [-1, 0, 0, np.nan, -1, -1, 0], **NS, n_guests=1, volume=[1, 2, 3, 0, 4, 5, 6]
    )
    parts = binding_rates(
        [[-1, 0, 0], [-1, -1, 0]], **NS, n_guests=1, volume=[[1, 2, 3], [4, 5, 6]]
    )
    assert (whole.k_on, whole.n_departures) == (parts.k_on, 0)


def test_rattling_weakens_the_rates_but_not_their_ratio():
    rng = np.random.default_rng(0)
    bound = np.repeat(np.arange(800) % 2 == 1, rng.geometric(0.02, 800))
    series = np.where(bound & (rng.random(len(bound)) > 0.05), 0, -1)
    raw, mended = (
        binding_rates(series, **NS, n_guests=1, volume=LITRE, tolerance=n) for n in (0, 2)
    )
    assert raw.verdicts == {"k_on": "uncertain", "k_off": "uncertain", "k_d": "ok"}
    assert mended.k_off.low < 400e9 / bound.sum() < mended.k_off.high < raw.k_off.low


@pytest.mark.parametrize("family", ["many ligands", "no capacity", "diffusion"])
def test_finds_known_rates(family):
    process = next(each for each in battery.PROCESSES if each.family == family)
    result = process.trial(0)
    for name, exact in process.truth.items():
        estimate = getattr(result, name)
        assert abs(math.log(estimate.value / exact)) < 3 * estimate.stderr / estimate.value < 0.7


def test_the_rates_allow_for_escapes_between_frames():
    """The rates of continuous time are 7% above those that frames 50 ps apart show."""
    exact, result = battery.pocket_truth(2, 8), battery.diffusing(0, 1, 100_000, 50)
    for name in ("k_on", "k_off"):
        rate = getattr(result, name)
        assert rate.value < exact[name] < rate.high
        assert 1.04 < rate.high / rate.value / (rate.value / rate.low) < 1.1
    assert result.verdict == "ok"
    assert "Escapes between frames" in " ".join(result.notes)
    coarse = battery.diffusing(0, 1, 2_000, 400)
    assert coarse.verdicts == {"k_on": "uncertain", "k_off": "uncertain", "k_d": "ok"}


def test_quick_returns_in_a_large_box_show_hidden_escapes():
    """A third of the guests are back after 20 to 60 frames, and the others after 100,000."""
    rng = np.random.default_rng(0)
    absent = np.where(np.arange(768) % 3 == 1, rng.integers(20, 60, 768), 100_000)
    start = np.cumsum(absent + 500)
    lengths = start[-1:] + 600
    stays = Stays(guest=0 * start, start=start, stop=start + 500, run_lengths=lengths, places=1)
    visits = find_visits(stays, Options(TimeStep(), "end"))[0]
    assert hidden_share(visits, 0) == pytest.approx(0.82 / math.sqrt(3 * 53), rel=0.06)


def test_spells_show_by_their_order():
    rng = np.random.default_rng(1)
    times = rng.exponential(np.repeat([1, 3, 1, 3], 20))
    rest = np.ones(80, dtype=bool), np.zeros(80, dtype=int)
    assert odds_of_two_kinds(times, *rest) > 10 * odds_of_two_kinds(rng.permutation(times), *rest)
    assert odds_of_two_kinds(rng.exponential(size=80), *rest) < 1


def test_one_short_run_may_lack_a_spell_but_many_do_not():
    cycle = [-1] * 3000 + [0] * 1000
    one, many = (
        binding_rates(runs, **NS, n_guests=1, volume=LITRE).k_off
        for runs in (cycle * 46 + [-1], [[*cycle, -1]] * 46)
    )
    assert one.value == many.value
    assert many.high < 1.15 * one.value < 1.5 * one.value < one.high < 1.6 * one.value


def test_a_hidden_pose_is_not_ok_in_runs_that_all_begin_free():
    process = next(p for p in battery.PROCESSES if p.family == "deep pose" and "runs" in p.name)
    assert process.trial(0).verdicts == {"k_on": "ok", "k_off": "uncertain", "k_d": "uncertain"}


def test_is_saved_and_reported(tmp_path):
    result = battery.PROCESSES[1].trial(0)
    pp.save(result, tmp_path / "rates.npz")
    assert pp.load(tmp_path / "rates.npz").to_dict() == result.to_dict()
    pp.report(result, tmp_path / "rates.html")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"volume": None}, "either"),
        ({"concentration": 0.1}, "not both"),
        ({"volume": None, "concentration": "5 mg"}, "'5mM'"),
        ({"volume": -1}, "volume"),
        ({"volume": [1.0, 2.0]}, "2 values"),
        ({"volume": [1.0, 0.0, 1.0]}, "Frame 1 has no box"),
        ({"n_guests": 1}, "2 guests come"),
        ({"time_unit": ""}, "need a unit"),
        ({"temperature": 0}, "temperature"),
    ],
)
def test_refuses(options, cause):
    with pytest.raises(ValueError, match=cause):
        binding_rates([0, -1, 1], **NS | {"n_guests": 2, "volume": 1e4} | options)
