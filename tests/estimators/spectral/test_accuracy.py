"""spectral_rates against known answers, and its verdict where there is no good answer."""

import numpy as np
import pytest

from mdakit_pointproc.datasets.wells import double_well
from mdakit_pointproc.estimators.spectral import spectral_rates
from tests.validation import spectral as study


def close(estimate, exact):
    return abs(estimate.value - exact) < 3.5 * estimate.stderr


def says(result, words):
    return any(words in note for note in result.notes)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("angle", "noise", "rate_error", "population_error"),
    [(0, 0, 0.05, 0.03), (45, 0, 0.05, 0.03), (45, 1, 0.05, 0.03), (72, 1, 0.12, 0.07)],
)
def test_double_well(angle, noise, rate_error, population_error):
    well = double_well(4_000_000, angle=angle, noise=noise)
    result = spectral_rates(well.signal)
    assert result.verdict == "ok"
    assert result.kappa.value == pytest.approx(well.kappa, rel=rate_error)
    assert result.pi_a.value == pytest.approx(well.pi_a, abs=population_error)
    assert result.quality.value == pytest.approx(well.quality, abs=0.015)
    assert close(result.k_ab, well.k_ab)
    assert close(result.k_ba, well.k_ba)
    if angle:
        assert result.next_kappa.value == pytest.approx(1 / 3, rel=0.2)


@pytest.mark.slow
def test_intervals_cover_on_the_average_coordinate():
    results, known = study.trials("Double well, 45°, 200,000 steps", 60, n=60_000)
    assert study.coverage([result.kappa for result in results], known.kappa) >= 0.88
    assert study.coverage([result.pi_a for result in results], known.pi_a) >= 0.88
    spread = np.std([result.kappa.value for result in results])
    assert np.median([result.kappa.stderr for result in results]) == pytest.approx(spread, rel=0.3)


def test_population_error_matches_theory_for_a_rare_state():
    result = spectral_rates(study.telegraph(0, n=400_000, time=20, pi_a=0.95).signal)
    assert result.pi_a.stderr == pytest.approx(np.sqrt(2 * 0.95 * 0.05 * 20 / 400_000), rel=0.3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("Lattice well with a fast nuisance, 4 million steps", {"n": 1_000_000}),
        ("Telegraph, 0 or 1", {}),
        ("Telegraph, noise 2, 80% in A", {"n": 600_000}),
        ("Telegraph, 95% in A", {}),
        ("Telegraph, relaxation in 2 frames", {}),
        ("Telegraph, relaxation in 10,000 of 3 million frames", {}),
        ("Photon counts, 0.5 or 1.5 a frame", {}),
        ("Outliers in 1% of frames", {}),
        ("Short runs: 1,000 of 200 frames", {}),
    ],
)
def test_other_two_state_processes(name, options):
    (result,), known = study.trials(name, 1, **options)
    assert result.verdict == "ok"
    assert close(result.kappa, known.kappa)
    assert close(result.pi_a, known.pi_a)


@pytest.mark.parametrize(
    ("name", "verdict", "words"),
    [
        ("White noise", "insufficient", "No slow process"),
        ("Random walk", "insufficient", "drift"),
        ("Drift of 3 steps", "insufficient", "drift"),
        ("Few transitions: 5", "insufficient", "transitions"),
        ("Few transitions: 25", "uncertain", "transitions"),
        ("Short runs: 5,000 of 20 frames", "uncertain", "extrapolated"),
        ("Short runs, all started in B", "uncertain", "not in equilibrium"),
        ("Three states, equal rates", "uncertain", "two states may not suffice"),
        ("Single well", "uncertain", "no two states"),
        ("Single well, noise 2", "uncertain", "no two states"),
    ],
)
def test_verdict_names_the_trouble(name, verdict, words):
    (result,), _ = study.trials(name, 1)
    assert result.verdict == verdict
    assert says(result, words)
    assert np.isnan(result.kappa.value) == (verdict == "insufficient")


@pytest.mark.parametrize(
    ("name", "words"), [("Drift of 0.5 steps", "drift"), ("Hum of 0.3 steps", "oscillates")]
)
def test_disturbed_signals_are_not_ok(name, words):
    results, _ = study.trials(name, 3)
    assert all(result.verdict != "ok" for result in results)
    assert says(results[1], words)


def test_the_slow_process_is_found_behind_a_vibration():
    (result,), known = study.trials("Fast underdamped vibration", 1)
    assert result.kappa.low < known.kappa < result.kappa.high < 2 * known.kappa
    assert close(result.pi_a, known.pi_a)


def test_runs_with_different_populations_are_flagged():
    runs = [study.telegraph(seed, 100_000, pi_a=pi).signal for seed, pi in enumerate([0.3, 0.6])]
    assert says(spectral_rates(runs), "Distant parts")


def test_single_well_has_a_rate_but_no_populations():
    result = spectral_rates(study.single_well(0).signal)
    assert close(result.kappa, 0.01)
    assert close(result.continuity, 1)
    assert result.verdicts == {"kappa": "ok"} | dict.fromkeys(["k_ab", "k_ba", "pi_a"], "uncertain")
    assert "no exchange of two states" in result.answer()
    assert result.next_kappa.value == pytest.approx(0.02, rel=0.25)
    assert np.isnan([result.pi_a.value, result.k_ab.value, result.k_ba.value]).all()


def test_next_rate_shows_in_a_binary_signal():
    rng = np.random.default_rng(0)
    slow, fast = study.hops(rng, 500_000, 200), study.hops(rng, 500_000, 5, pi_a=0.7)
    result = spectral_rates(np.maximum(slow, fast))
    assert close(result.kappa, 1 / 200)
    assert result.next_kappa.value == pytest.approx(1 / 5, rel=0.25)


def test_partial_densities_are_those_of_the_hidden_states():
    rng = np.random.default_rng(0)
    state = study.hops(rng, 500_000, 50, pi_a=0.75)
    signal = state + 1.5 * rng.normal(size=len(state))
    result = spectral_rates(signal)
    widths = np.diff(result.edges)
    true_a = np.histogram(signal[state == 0], result.edges)[0] / len(signal)
    assert np.abs(result.density_a * widths - true_a).sum() < 0.03
    assert result.density_a @ widths == pytest.approx(result.pi_a.value)
    assert (result.density_a + result.density_b) @ widths == pytest.approx(1)
    assert (result.mean_a, result.mean_b) == pytest.approx((0, 1), abs=0.1)
    assert result.k_ab.value + result.k_ba.value == pytest.approx(result.kappa.value)
    # No value of this signal is pure, which biases the paper's populations.
    assert result.pi_a.value == pytest.approx(0.75, abs=0.02)
    assert result.pi_a_pure < 0.7


def test_filter_raises_the_quality_and_keeps_the_rate():
    known = study.telegraph(0, time=200, noise=2, pi_a=0.7)
    plain, filtered, blurred = (spectral_rates(known.signal, filter_frames=w) for w in (1, 10, 50))
    assert filtered.verdict == "ok"
    assert filtered.quality.value > 5 * plain.quality.value
    assert filtered.lag >= 10
    assert close(filtered.kappa, known.kappa)
    assert close(filtered.pi_a, known.pi_a)
    assert blurred.verdict == "uncertain"
    assert says(blurred, "longer than a tenth")


def test_a_lag_before_the_plateau_is_flagged():
    result = spectral_rates(double_well(200_000, angle=72).signal, lag=1, window=5, n_bins=12)
    assert (result.lag, result.window, result.eigenvector_lag, result.n_bins) == (1, 5, 1, 12)
    assert result.verdict == "uncertain"
    assert says(result, "plateau")


@pytest.mark.parametrize("filter_frames", [1, 5])
@pytest.mark.parametrize("lowest", [-180, 0])
def test_a_periodic_state_may_straddle_the_ends(filter_frames, lowest):
    rng = np.random.default_rng(0)
    state = study.hops(rng, 100_000, 100, pi_a=0.3)
    angle = lowest + 250 + 110 * state + 25 * rng.normal(size=len(state))
    wrapped = (angle - lowest) % 360 + lowest
    result = spectral_rates(wrapped, period=360, filter_frames=filter_frames)
    straight = spectral_rates(angle, filter_frames=filter_frames)
    assert result.verdict == "ok"
    assert result.kappa.value == pytest.approx(straight.kappa.value, rel=0.01)
    assert result.pi_a.value == pytest.approx(straight.pi_a.value, abs=0.005)
    assert result.quality.value == pytest.approx(straight.quality.value, abs=0.005)
    assert (result.mean_b - straight.mean_b + 180) % 360 == pytest.approx(180, abs=1)


@pytest.mark.reference
def test_rnase_h_has_no_plateau(reference_data):
    result = spectral_rates(np.loadtxt(reference_data / "rnase-h-force.txt")[:, 1])
    assert set(result.verdicts.values()) == {"uncertain"}
    assert result.plateau_lag is None


@pytest.mark.reference
def test_butane(reference_data):
    import mdtraj

    folder = reference_data / "butane"
    carbons = mdtraj.load(folder / "butane.pdb").topology.select("element C")
    frames = mdtraj.load(folder / "butane.xtc", top=folder / "butane.pdb", atom_indices=carbons)
    dihedral = np.degrees(mdtraj.compute_dihedrals(frames, [range(4)])[:, 0])

    rotamers = spectral_rates(dihedral, period=360)
    assert rotamers.verdict == "uncertain"
    assert says(rotamers, "no two states")
    gauche_plus, trans, gauche_minus = np.searchsorted(rotamers.edges, [65, 180, 295]) - 1
    assert rotamers.membership_a[[gauche_plus, trans, gauche_minus]] == pytest.approx(
        [1, 0.5, 0], abs=0.1
    )

    folded = spectral_rates(np.abs(dihedral))
    is_gauche = np.abs(dihedral) < 120
    leaves = np.mean(~is_gauche[1:][is_gauche[:-1]])
    assert folded.verdict == "ok"
    assert folded.pi_a.value == pytest.approx(0.318, abs=0.005)
    assert folded.k_ab.value == pytest.approx(leaves, rel=0.1)
