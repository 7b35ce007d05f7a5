"""Processes with exact sample sizes, populations, means and well-to-well times.

A simulation gives a coordinate, the true state of each frame, and bins. `ess` comes from the bins
and their hierarchy, `populations` is that of true state 1, and `mean` is the coordinate's. `mfpt`
takes the whole route from a coordinate to the time from the first well to the last, with no hints.
"""

from functools import cache, partial

import numpy as np
from scipy import linalg, signal, stats

import mdakit_pointproc as pp
from mdakit_pointproc.core.compiled import compiled
from mdakit_pointproc.core.estimate import Estimate
from mdakit_pointproc.estimators.states import series_mean
from tests.validation.battery.harness import Process

ALL = ("ess", "populations", "mean")


@compiled
def _walk(cumulative, state, draws):
    path = np.empty(len(draws), np.int64)
    for frame, draw in enumerate(draws):
        path[frame] = state
        state = min(np.searchsorted(cumulative[state], draw), len(cumulative) - 1)
    return path


def equilibrium(step):
    weights = linalg.null_space(step.T - np.eye(len(step)), rcond=1e-10)[:, 0]
    return weights / weights.sum()


def walk(rng, step, weights, n_frames, start=None):
    first = rng.choice(len(step), p=weights) if start is None else start
    return _walk(step.cumsum(axis=1), first, rng.random(n_frames))


def size_from(correlation, n_frames):
    """The exact sample size of one run, from the autocorrelation at lags 1, 2, ..."""
    lags = np.arange(1, min(len(correlation) + 1, n_frames))
    return n_frames / (1 + 2 * correlation[: len(lags)] @ (1 - lags / n_frames))


def chain_size(step, inside, n_frames):
    weights = equilibrium(step)
    excess = inside - weights @ inside
    rates, modes = np.linalg.eig(step)
    amplitudes = ((weights * excess) @ modes) * np.linalg.solve(modes, excess)
    covariance = (rates ** np.arange(min(n_frames, 30_000))[:, None] @ amplitudes).real
    return size_from(covariance[1:] / covariance[0], n_frames)


def hopping(rates):
    rates = np.array(rates, dtype=float)
    return linalg.expm(rates - np.diag(rates.sum(axis=1)))


def redrawn(populations, tau):
    return hopping(np.tile(populations, (len(populations), 1)) / tau)


def autoregressive(rng, tau, n_frames):
    memory = np.exp(-1 / tau)
    kicks = rng.normal(size=n_frames)
    kicks[1:] *= np.sqrt(1 - memory**2)
    return signal.lfilter([1], [1, -memory], kicks)


def estimate(simulate, names, period, seed):
    values, states, bins = simulate(np.random.default_rng(seed))
    found = {}
    if "ess" in names:
        size = pp.effective_sample_size(bins, hierarchy=pp.state_hierarchy(bins))
        found["ess"] = size.ess, size.verdicts["ess"]
    if "populations" in names:
        shares = pp.state_populations(states)
        found["populations"] = shares.populations.get(1, Estimate()), shares.verdicts["populations"]
    if "mean" in names:
        mean = series_mean(values, period=period)
        found["mean"] = mean.mean, mean.verdicts["mean"]
    return found


def process(name, family, tuned, simulate, truth, suffices=(), period=None):
    trial = partial(estimate, simulate, tuple(truth), period)
    return Process(name, family, tuned, trial, truth, suffices, dict.__getitem__)


def seen(rng, runs):
    """Each state has its own level and four bins, between which it moves at once."""
    values = [run + 0.2 * rng.normal(size=len(run)) for run in runs]
    return values, runs, [4 * run + rng.integers(4, size=len(run)) for run in runs]


def chain(name, family, tuned, step, n_frames, suffices=(), *, n_runs=1, start=None, shown=None):
    """A Markov chain, in which state i looks like state `shown[i]`."""
    shown = np.arange(len(step)) if shown is None else np.array(shown)
    weights = equilibrium(step)

    def simulate(rng):
        return seen(rng, [shown[walk(rng, step, weights, n_frames, start)] for _ in range(n_runs)])

    size = min(chain_size(step, shown == state, n_frames) for state in set(shown))
    truth = {"ess": n_runs * size, "populations": weights @ (shown == 1), "mean": weights @ shown}
    return process(name, family, tuned, simulate, truth, suffices)


def gaussian(name, family, tuned, make, correlation, n_frames, suffices=(), *, shift=0.0):
    """A Gaussian coordinate of unit variance in 20 even bins, on its way to the end of `shift`."""
    shift = shift - np.ravel(shift)[-1]

    def simulate(rng):
        values = make(rng, n_frames=n_frames) + shift
        return values, values > 0.5, np.digitize(values, np.linspace(-3.6, 3.6, 19))

    # No set of bins is slower than the half on one side of the median.
    size = size_from(2 / np.pi * np.arcsin(correlation), n_frames)
    truth = {"ess": size, "populations": stats.norm.sf(0.5), "mean": 0.0}
    return process(name, family, tuned, simulate, truth, suffices)


def relaxing(name, family, n_frames, suffices=(), shift=0.0):
    make, correlation = partial(autoregressive, tau=20), np.exp(-LAGS / 20)
    return gaussian(name, family, True, make, correlation, n_frames, suffices, shift=shift)


def two_modes(name, slow_share, tau, n_frames, suffices=()):
    def make(rng, n_frames):
        fast, slow = autoregressive(rng, 2, n_frames), autoregressive(rng, tau, n_frames)
        return np.sqrt(1 - slow_share) * fast + np.sqrt(slow_share) * slow

    correlation = (1 - slow_share) * np.exp(-LAGS / 2) + slow_share * np.exp(-LAGS / tau)
    return gaussian(name, "Coloured noise", True, make, correlation, n_frames, suffices)


def diffusing(name, n_frames, suffices=(), *, ring=False):
    """A walk on 40 sites in 20 bins, without any barrier."""
    hops = np.roll(np.eye(40), 1, axis=1) if ring else np.eye(40, k=1)
    step, sites = hopping(2 * (hops + hops.T)), np.arange(40)

    def simulate(rng):
        path = walk(rng, step, np.full(40, 1 / 40), n_frames)
        return path, path < 10, path // 2

    truth = {"ess": chain_size(step, sites < 20, n_frames), "populations": 0.25, "mean": 19.5}
    return process(name, "Free diffusion", False, simulate, truth, suffices)


def renewal(name, spread, n_cycles, suffices=()):
    """Two states with log-normal stays of 60 and 30 frames on average."""
    means, n_frames = np.array([60.0, 30.0]), 90 * n_cycles

    def simulate(rng):
        stays = means * rng.lognormal(-(spread**2) / 2, spread, (20 * n_cycles, 2))
        frames = 90 * 10 * n_cycles + np.arange(n_frames)
        return seen(rng, [np.searchsorted(stays.cumsum(), frames) % 2])

    variance = 2 * means.prod() ** 2 * np.expm1(spread**2) / means.sum() ** 3 / n_frames
    truth = {"ess": 2 / 9 / variance, "populations": 1 / 3, "mean": 1 / 3}
    return process(name, "Heavy-tailed stays", False, simulate, truth, suffices)


def gated(name, gate_time, n_frames, suffices=()):
    """A hidden gate switches the population of state 1 between 0.2 and 0.5."""
    rates = np.kron(np.ones((2, 2)) / (2 * gate_time), np.eye(2))
    rates += linalg.block_diag([[0, 0.02], [0.08, 0]], [[0, 0.05], [0.05, 0]])
    family = "Hidden slow variable"
    return chain(name, family, False, hopping(rates), n_frames, suffices, shown=[0, 1, 0, 1])


def transformed(name, function, mean, n_frames, suffices=(), period=None):
    def simulate(rng):
        return function(autoregressive(rng, 10, n_frames)), None, None

    return process(name, "Skewed or periodic", False, simulate, {"mean": mean}, suffices, period)


def started_away(name, height, decay, suffices=()):
    def simulate(rng):
        transient = height * np.exp(-np.arange(20_000) / decay)
        return autoregressive(rng, 20, 20_000) + transient, None, None

    return process(name, "Equilibration", True, simulate, {"mean": 0.0}, suffices)


@cache
def landscape(heights, steps_a_frame=4):
    """Diffusion over wells at 0, 1, ... with the energies `heights` at 0, 0.5, 1, ... in kT."""
    x = np.arange(-8, 10 * len(heights) - 1) / 20
    place = np.clip(2 * x, 0, len(heights) - 1)
    smooth = np.floor(place) + (1 - np.cos(np.pi * (place % 1))) / 2
    energy = np.interp(smooth, np.arange(len(heights)), heights) + 45 * (x - place / 2) ** 2
    up, down = np.exp(-np.diff(energy) / 2), np.exp(np.diff(energy) / 2)
    rates = steps_a_frame / 2 * (np.diag(up, 1) + np.diag(down, -1))
    # The exact time from the bottom of the first well to that of the last.
    below = np.cumsum(np.exp(-energy))[:-1] / (np.exp(-energy[:-1]) * np.diag(rates, 1))
    step = np.maximum(hopping(rates), 0)
    return x, step, np.exp(-energy) / np.exp(-energy).sum(), below[8:-8].sum()


def route(name, family, tuned, simulate, exact, suffices=(), wells=None):
    def trial(seed):
        series = simulate(seed)
        results = pp.PhysicalStates.from_series(series)
        if results.kinetics is None:
            return {"mfpt": (Estimate(), "insufficient")}
        along = np.reshape(series, (len(series), -1))[:, 0]
        ends = tuple(results.labels[np.abs(along - well).argmin()] for well in wells)
        if ends[0] == ends[1]:
            return {"mfpt": (Estimate(), "insufficient")}
        return {"mfpt": (results.kinetics.mfpt[ends], results.kinetics.mfpt_verdicts[ends])}

    return Process(name, family, tuned, trial, {"mfpt": exact}, suffices, dict.__getitem__)


def wells(name, family, tuned, heights, n_frames, *, noise=0.0, nuisance=False):
    x, step, weights, exact = landscape(heights)

    def simulate(seed):
        rng = np.random.default_rng(seed)
        values = x[walk(rng, step, weights, n_frames)] + (rng.random(n_frames) - 0.5) / 20
        values += noise * rng.normal(size=n_frames)
        return np.c_[values, autoregressive(rng, 5, n_frames)] if nuisance else values

    return route(name, family, tuned, simulate, exact, ("mfpt",), (0, len(heights) // 2))


LAGS = np.arange(1, 10_000)
THREE, TWO, RARE = (0.6, 0.25, 0.15), (0.7, 0.3), (0.95, 0.05)
RING = hopping(np.roll(np.diag([0.02, 0.03, 0.05]), 1, axis=1))
THREE_WELLS = (0, 4, 0.7, 4.5, 0.3)
REPLICAS, FEW, DRIFT = "Many short runs", "Few events", "Drift"

PROCESSES = [
    chain("Three states, 1,000 samples", "Markov states", True, redrawn(THREE, 10), 20_000, ALL),
    chain("Three states, 300 samples", "Markov states", True, redrawn(THREE, 20), 12_000, ALL),
    chain("Two states, 80 samples", "Markov states", True, redrawn(TWO, 50), 8000),
    chain("A 5% state, 200 transitions", "Markov states", True, redrawn(RARE, 10), 21_000, ALL),
    chain(
        "100 runs of 10 relaxation times", REPLICAS, True, redrawn(TWO, 20), 200, ALL, n_runs=100
    ),
    chain("The same from one start", REPLICAS, True, redrawn(TWO, 20), 200, n_runs=100, start=1),
    chain("100 runs of 2, one start", REPLICAS, True, redrawn(TWO, 50), 100, n_runs=100, start=0),
    relaxing("500 relaxation times", "Ornstein-Uhlenbeck", 10_000, ALL),
    relaxing("100 relaxation times", "Ornstein-Uhlenbeck", 2000),
    relaxing("Half a deviation in 2,000 times", DRIFT, 40_000, shift=np.linspace(0, 0.5, 40_000)),
    relaxing("Half a deviation in 500 times", DRIFT, 10_000, shift=np.linspace(0, 0.5, 10_000)),
    started_away("10 deviations, decays in 1% of the run", 10, 200, ("mean",)),
    started_away("2 deviations, decays in 5% of the run", 2, 1000),
    wells("Three wells", "Diffusive wells", True, THREE_WELLS, 200_000),
    renewal("Log-normal, σ = 1, 500 cycles", 1.0, 500, ALL),
    renewal("Log-normal, σ = 1.5, 300 cycles", 1.5, 300),
    gated("Gate 10 times slower", 100, 40_000, ALL),
    gated("Gate 100 times slower", 1000, 40_000),
    two_modes("Half is 20 times slower", 0.5, 40, 30_000, ALL),
    two_modes("A tenth is 200 times slower", 0.1, 400, 30_000),
    diffusing("In a box, 400 samples", 50_000, ALL),
    diffusing("On a ring, 400 samples", 13_000, ALL, ring=True),
    chain("A driven cycle of three states", "Irreversible", False, RING, 30_000, ALL),
    chain("The same in four runs", "Irreversible", False, RING, 5000, ALL, n_runs=4),
    chain("A 15% state, 10 transitions", FEW, False, redrawn((0.85, 0.15), 250), 10_000),
    chain("A 15% state, 40 transitions", FEW, False, redrawn((0.85, 0.15), 64), 10_000),
    transformed("Log-normal values", np.exp, np.exp(0.5), 10_000, ("mean",)),
    transformed(
        "An angle across the cut", lambda x: (40 * x + 300) % 360 - 180, 120.0, 5000, ("mean",), 360
    ),
    wells("Two wells, noisy", "Blurred wells", False, (0, 4.5, 1), 100_000, noise=0.12),
    wells(
        "Three wells and a nuisance", "Blurred wells", False, THREE_WELLS, 200_000, nuisance=True
    ),
]
