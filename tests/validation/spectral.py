"""Accuracy, coverage and verdicts of spectral_rates on processes with known answers.

Usage: python -m tests.validation.spectral [--trials N] [WORD ...]
Only the cases whose names hold one of the words are run, if any are given.
"""

import argparse
import zlib
from collections import Counter
from functools import partial
from typing import NamedTuple

import numpy as np
from numba import njit
from scipy.signal import lfilter

from mdakit_pointproc.datasets.wells import double_well
from mdakit_pointproc.estimators.spectral import spectral_rates


class Known(NamedTuple):
    signal: object
    kappa: float = np.nan
    pi_a: float = np.nan


def hops(rng, n, time, pi_a=0.5, start=None):
    """A stationary two-state process in continuous time, seen at whole times: 1 in B."""
    state = rng.random() > pi_a if start is None else start
    # The state is redrawn at the rate 1/time.
    epoch = np.cumsum(np.append(0, rng.random(n - 1) < -np.expm1(-1 / time)))
    return np.append(state, rng.random(epoch[-1]) > pi_a)[epoch].astype(float)


def relaxing(rng, n, time):
    """A stationary Ornstein-Uhlenbeck process of unit variance."""
    memory = np.exp(-1 / time)
    kicks = rng.normal(size=n)
    kicks[1:] *= np.sqrt(1 - memory**2)
    return lfilter([1.0], [1.0, -memory], kicks)


@njit(cache=False)
def _walk(up, down, site, uniform):
    sites = np.empty(len(uniform), np.int64)
    for t in range(len(uniform)):
        site += int(uniform[t] < up[site]) - int(uniform[t] > 1 - down[site])
        sites[t] = site
    return sites


def chain(rng, n, up, down):
    """A stationary walk between neighbours, with its density and slowest rate."""
    density = np.cumprod(np.append(1, up[:-1] / down[1:]))
    density /= density.sum()
    matrix = np.diag(up[:-1], 1) + np.diag(down[1:], -1) + np.diag(1 - up - down)
    kappa = -np.log(np.sort(np.linalg.eigvals(matrix).real)[-2])
    return _walk(up, down, rng.choice(len(up), p=density), rng.random(n)), density, kappa


def well(seed, n=4_000_000, **options):
    sample = double_well(n, seed=seed, **options)
    return Known(sample.signal, sample.kappa, sample.pi_a)


def lattice(seed, n=4_000_000, nuisance=2.3):
    rng = np.random.default_rng(seed)
    x = np.linspace(-1.5, 1.5, 12)
    rise = np.diff(3.855 * (x**2 - 1) ** 2 + 0.25 * x)
    up, down = np.minimum(1, np.exp(-rise)) / 2, np.minimum(1, np.exp(rise)) / 2
    sites, density, kappa = chain(rng, n, np.append(up, 0), np.append(0, down))
    return Known(x[sites] + nuisance * relaxing(rng, n, 5), kappa, density[x < 0].sum())


def telegraph(seed, n=200_000, time=100, pi_a=0.5, noise=0.5):
    rng = np.random.default_rng(seed)
    return Known(hops(rng, n, time, pi_a) + noise * rng.normal(size=n), 1 / time, pi_a)


def photons(seed, n=200_000):
    rng = np.random.default_rng(seed)
    return Known(rng.poisson(0.5 + hops(rng, n, 100, 0.7)), 0.01, 0.7)


def outliers(seed, n=200_000):
    known, rng = telegraph(seed, n, pi_a=0.7), np.random.default_rng([seed, 1])
    spikes = rng.random(n) < 0.01
    return known._replace(signal=known.signal + spikes * 1000 * rng.standard_cauchy(n))


def drifting(seed, n=200_000, drift=1.0):
    known = telegraph(seed, n, pi_a=0.7)
    return known._replace(signal=known.signal + np.linspace(0, drift, n))


def humming(seed, n=200_000, hum=0.3):
    known = telegraph(seed, n, pi_a=0.7)
    return known._replace(signal=known.signal + hum * np.sin(np.arange(n) * 2 * np.pi / 83.3))


def ringing(seed, n=200_000):
    rng = np.random.default_rng(seed)
    vibration = lfilter([0.3], [1, -1.6, 0.85], rng.normal(size=n))
    return Known(hops(rng, n, 100, 0.7) + vibration, 0.01, 0.7)


def short_runs(seed, n_runs=1000, length=200, start=None):
    rng = np.random.default_rng(seed)
    runs = [hops(rng, length, 100, 0.7, start) for _ in range(n_runs)]
    return Known([run + 0.5 * rng.normal(size=length) for run in runs], 0.01, 0.7)


def gappy(seed, n=200_000, in_a=0.0, in_b=0.0, at_jumps=0.0, length=1, pi_a=0.7, as_runs=False):
    """Gaps open with a chance for each state, and one for each transition."""
    rng = np.random.default_rng(seed)
    states = hops(rng, n, 100, pi_a)
    chance = np.where(states, in_b, in_a) + at_jumps * np.abs(np.diff(states, prepend=states[0]))
    missing = np.convolve(rng.random(n) < chance, np.ones(length))[:n] > 0
    signal = np.where(missing, np.nan, states + 0.5 * rng.normal(size=n))
    if as_runs:
        signal = [run[~np.isnan(run)] for run in np.split(signal, np.flatnonzero(missing))]
    return Known(signal, 0.01, pi_a)


def filled(seed, **options):
    known = gappy(seed, **options)
    return known._replace(signal=np.nan_to_num(known.signal, nan=np.nanmedian(known.signal)))


def three_states(seed, n=200_000, second=0.005):
    rng = np.random.default_rng(seed)
    sites, _, kappa = chain(rng, n, np.array([0.005, second, 0]), np.array([0, 0.005, second]))
    return Known(sites + 0.5 * rng.normal(size=n), kappa)


def single_well(seed, n=200_000, noise=0.0):
    rng = np.random.default_rng(seed)
    return Known(relaxing(rng, n, 100) + noise * rng.normal(size=n), 0.01)


def white_noise(seed, n=100_000):
    return Known(np.random.default_rng(seed).normal(size=n))


def random_walk(seed, n=100_000):
    return Known(white_noise(seed, n).signal.cumsum())


CASES = {
    **{
        f"Double well, {angle}°, noise {noise}, 4 million steps": partial(
            well, angle=angle, noise=noise
        )
        for angle in (0, 45, 72)
        for noise in (0, 1)
    },
    "Double well, 45°, 200,000 steps": partial(well, n=200_000),
    "Double well, 72°, noise 1, 200,000 steps": partial(well, n=200_000, angle=72, noise=1),
    "Lattice well with a fast nuisance, 4 million steps": lattice,
    "Lattice well alone": partial(lattice, n=200_000, nuisance=0),
    "Telegraph, 0 or 1": partial(telegraph, noise=0, pi_a=0.7),
    "Telegraph, noise 0.5": telegraph,
    "Telegraph, noise 2, 80% in A": partial(telegraph, noise=2, pi_a=0.8),
    "Telegraph, 95% in A": partial(telegraph, pi_a=0.95),
    "Telegraph, 99% in A, noise 0.2": partial(telegraph, pi_a=0.99, noise=0.2),
    "Telegraph, relaxation in 2 frames": partial(telegraph, n=50_000, time=2),
    "Telegraph, relaxation in 10,000 of 3 million frames": partial(
        telegraph, n=3_000_000, time=1e4
    ),
    "Photon counts, 0.5 or 1.5 a frame": photons,
    "Outliers in 1% of frames": outliers,
    "Fast underdamped vibration": ringing,
    "Few transitions: 100": partial(telegraph, n=20_000),
    "Few transitions: 25": partial(telegraph, n=5000),
    "Few transitions: 5": partial(telegraph, n=1000),
    "Short runs: 1,000 of 200 frames": short_runs,
    "Short runs: 5,000 of 20 frames": partial(short_runs, n_runs=5000, length=20),
    "Short runs, all started in B": partial(short_runs, start=1),
    "Gaps at random, 0.1% of frames": partial(gappy, in_a=0.001, in_b=0.001),
    "Gaps at random, 1% of frames": partial(gappy, in_a=0.01, in_b=0.01),
    "Gaps at random, 50 frames long": partial(gappy, in_a=0.002, in_b=0.002, length=50),
    "Gaps at random, 0.3%, as separate runs": partial(gappy, in_a=0.003, in_b=0.003, as_runs=True),
    "Gaps in 0.02% of B": partial(gappy, in_b=0.0002),
    "Gaps in 0.1% of B": partial(gappy, in_b=0.001),
    "Gaps in 1% of B": partial(gappy, in_b=0.01),
    "Gaps in 1% of B, as separate runs": partial(gappy, in_b=0.01, as_runs=True),
    "Gaps in 1% of B, filled with the median": partial(filled, in_b=0.01),
    "Gaps in 0.6% of B and 0.3% of A": partial(gappy, in_a=0.003, in_b=0.006),
    "Gaps at 30% of transitions, 50% in A": partial(gappy, at_jumps=0.3, pi_a=0.5),
    "Drift of 0.2 steps": partial(drifting, drift=0.2),
    "Drift of 0.5 steps": partial(drifting, drift=0.5),
    "Drift of 3 steps": partial(drifting, drift=3),
    "Hum of 0.3 steps": humming,
    "Three states, equal rates": three_states,
    "Three states, one exchange 5 times faster": partial(three_states, second=0.025),
    "Single well": single_well,
    "Single well, noise 2": partial(single_well, noise=2),
    "Single well, 10,000 frames": partial(single_well, n=10_000),
    "White noise": white_noise,
    "Random walk": random_walk,
}


def trials(name, n_trials, **options):
    """Return the result of each trial, and the known answers. No two cases share their seeds."""
    results = []
    for seed in range(n_trials):
        known = CASES[name](zlib.crc32(name.encode()) + seed, **options)
        results.append(spectral_rates(known.signal))
    return results, known


def coverage(estimates, exact):
    return np.mean([estimate.low <= exact <= estimate.high for estimate in estimates])


def row(name, results, known):
    verdicts = Counter(result.verdict for result in results)
    cells = [name, " / ".join(str(verdicts[v]) for v in ("ok", "uncertain", "insufficient"))]
    rated = [result for result in results if result.kappa.value > 0 and known.kappa > 0]
    if rated:
        errors = np.array([100 * (result.kappa.value / known.kappa - 1) for result in rated])
        cells += [
            f"{np.median([result.quality.value for result in rated]):.2f}",
            f"{errors.mean():+.1f} ± {errors.std():.1f} ({np.abs(errors).max():.1f})",
            f"{coverage([result.kappa for result in rated], known.kappa):.2f}",
        ]
    split = [result for result in rated if result.pi_a.value > 0 and known.pi_a > 0]
    if split:
        errors = np.array([result.pi_a.value - known.pi_a for result in split])
        k_ab = known.kappa * (1 - known.pi_a)
        cells += [
            f"{errors.mean():+.3f} ± {errors.std():.3f} ({np.abs(errors).max():.3f})",
            f"{coverage([result.pi_a for result in split], known.pi_a):.2f}",
            f"{coverage([result.k_ab for result in split], k_ab):.2f}",
            f"{np.mean([result.pi_a_pure for result in split]) - known.pi_a:+.3f}",
        ]
    return "| " + " | ".join(cells + [""] * (9 - len(cells))) + " |"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--trials", type=int, help="default: 100; fewer for the slow cases")
    arguments = parser.parse_args()
    print(
        "| Process | Verdicts | Quality | `kappa` error, % | Covered | `pi_a` error | Covered "
        "| `k_ab` covered | `pi_a_pure` bias |\n" + "|---" * 9 + "|"
    )
    for name in CASES:
        if not arguments.words or any(word in name for word in arguments.words):
            n_trials = arguments.trials or (
                20 if "million" in name else 40 if "Gaps" in name else 100
            )
            print(row(name, *trials(name, n_trials)), flush=True)


if __name__ == "__main__":
    main()
