"""Processes with exact first-passage times, for `mfpt` with its defaults."""

import numpy as np

from mdakit_pointproc.estimators.passage import mfpt
from tests.validation.battery.chains import (
    Chain,
    double_well,
    line,
    metropolis,
    network,
    two_channels,
)
from tests.validation.battery.harness import Process

TUNED = (
    "crude bins",
    "few events",
    "hidden hop",
    "short runs",
    "touching states",
    "stop on arrival",
)
WELL = Chain(double_well(3.0, 16), np.arange(16) // 2)


def process(name, family, trial, truth, suffice):
    return Process(name, family, family in TUNED, trial, truth, tuple(truth) * suffice)


def steady(name, family, chain, trips, *, runs=1, ends=(0, -1), start=None, suffice=False):
    """Data as long as `trips` round trips, shared among equal runs or by the weights `runs`."""
    a, b = (np.unique(chain.labels)[end] for end in ends)
    truth = {"ab": chain.mfpt(a, b), "ba": chain.mfpt(b, a)}
    shares = np.full(runs, 1 / runs) if np.isscalar(runs) else runs / runs.sum()
    lengths = np.ceil(shares * trips * sum(truth.values()))

    def trial(seed):
        return mfpt(chain.runs(lengths, seed, start), a, b)

    return process(name, family, trial, truth, suffice)


def stopping(name, family, chain, start, n_runs, limit, suffice=False):
    """Runs from A that stop in B, or after `limit` times the mean."""
    b, start = chain.labels.max(), np.append(start, np.zeros(len(chain.labels) - len(start)))
    mean = start @ chain.waits(b)

    def trial(seed):
        runs = chain.runs([limit * mean] * n_runs, seed, start)
        return mfpt([run[: np.append(run == b, True).argmax() + 1] for run in runs], 0, b)

    return process(name, family, trial, {"ab": mean}, suffice)


def touching(name, gap):
    """A and B reach to the barrier, but for `gap` sites. The truth is from well to well."""
    truth = {"ab": WELL.mfpt(0, 7), "ba": WELL.mfpt(7, 0)}
    cut = Chain(WELL.matrix, np.repeat([0, 1, 2], [8 - gap // 2, gap, 8 - gap // 2]))

    def trial(seed):
        return mfpt(cut.runs([50 * sum(truth.values())], seed), 0, 2)

    return process(name, "touching states", trial, truth, False)


def traps(n_levels):
    """A has substates that each hold three times longer and are entered five times less."""
    rates = {(0, 1): 0.1, (1, 0): 0.3, (1, 2): 0.3, (2, 1): 0.02}
    for level in range(n_levels):
        rates |= {(0, 3 + level): 0.2 / 5**level, (3 + level, 0): 0.1 / 3**level}
    return Chain(network(rates), [0, 1, 2] + [0] * n_levels)


def drifting(name, factor, trips):
    """Rates that rise steadily by `factor` over one run. The truth is the run's own mean."""
    speeds = np.geomspace(1, factor, 20)
    base = network({(0, 1): 0.01, (1, 0): 0.3, (1, 2): 0.3, (2, 1): 0.01})
    stages = [Chain(base * np.array([[s], [1], [s]]), [0, 1, 2]) for s in speeds]
    time = 1 / np.mean([1 / stage.mfpt(0, 2) for stage in stages])

    def trial(seed):
        run = [np.array([2 * (seed % 2)])]
        for n, stage in enumerate(stages):
            (part,) = stage.runs([trips * time / 10 + 1], [seed, n], np.eye(3)[run[-1][-1]])
            run.append(part[1:])
        return mfpt(np.concatenate(run), 0, 2)

    return process(name, "drift", trial, {"ab": time, "ba": time}, False)


def noisy(memory):
    """A double well seen with a noise of one site either way, that lasts `memory` frames."""
    noise = (1 - 1 / memory) * np.eye(3) + 1 / (3 * memory)
    seen = np.add.outer(np.arange(16), [-1, 0, 1]).clip(0, 15) // 2
    return Chain(np.kron(WELL.matrix, noise), seen.ravel())


def rugged():
    """A double well with 1 kT of roughness, in two dimensions of which one is seen."""
    x = np.repeat(np.linspace(-1.1, 1.1, 12), 4)
    energy = 2 * (x**2 - 1) ** 2 + np.random.default_rng(1).normal(size=48)
    neighbours = np.kron(line(12), np.eye(4)) + np.kron(np.eye(12), line(4))
    return Chain(metropolis(energy, neighbours), np.arange(48) // 8)


OFF_PATH = Chain(
    network({(0, 1): 0.02, (1, 0): 0.1, (1, 3): 0.05, (3, 1): 0.01, (1, 2): 0.01, (2, 1): 0.002}),
    [0, 1, 1, 2],
)
CYCLE = Chain(0.05 * np.roll(np.eye(8), 1, 1) + 0.01 * np.roll(np.eye(8), -1, 1), np.arange(8) // 2)
TWO_POSES = Chain(network({(0, 2): 0.02, (1, 2): 0.002, (2, 3): 0.3, (3, 2): 0}), [0, 0, 1, 2])
STEPWISE = Chain(0.02 * np.eye(4, k=1) + 0.01 * np.eye(4, k=-1), range(4))
UNEVEN = np.random.default_rng(0).lognormal(0, 1, 30)

PROCESSES = [
    steady("30 round trips", "crude bins", WELL, 30, suffice=True),
    steady("200 round trips", "crude bins", WELL, 200, suffice=True),
    steady("8 round trips", "few events", WELL, 8),
    steady("15 round trips", "few events", WELL, 15),
    steady("5-fold, 30 trips, 10 hops", "hidden hop", two_channels(5, 2e-3), 30),
    steady("5-fold, 30 trips, 2 hops", "hidden hop", two_channels(5, 4e-4), 30),
    steady("10-fold, 100 trips, 10 hops", "hidden hop", two_channels(10, 5e-4), 100),
    steady("5-fold, 300 trips, 10 hops", "hidden hop", two_channels(5, 2e-4), 300),
    steady("5-fold, 1,000 trips, 20 hops", "hidden hop", two_channels(5, 1.2e-4), 1000),
    steady(
        "5-fold, 1,000 trips, 500 hops", "hidden hop", two_channels(5, 3e-3), 1000, suffice=True
    ),
    steady("100 trips in 50 runs", "short runs", WELL, 100, runs=50, suffice=True),
    steady("50 trips in 500 runs", "short runs", WELL, 50, runs=500),
    steady("100 runs from the barrier", "short runs", WELL, 50, runs=100, start=np.eye(16)[8]),
    touching("A and B share a border", 0),
    touching("A and B nearly do", 2),
    stopping("30 runs, all arrive", "stop on arrival", WELL, [0, 1], 30, 12, True),
    stopping("100 runs, 37% cut off", "stop on arrival", WELL, [0, 1], 100, 1, True),
    stopping("200 runs, 80% cut off", "stop on arrival", WELL, [0, 1], 200, 0.25),
    stopping("Two poses, 60 runs, 22% cut off", "stop on arrival", TWO_POSES, [0.5, 0.5], 60, 1.5),
    steady("Traps, 50 trips", "heavy tails", traps(5), 50),
    steady("Traps, 500 trips", "heavy tails", traps(5), 500),
    steady("Off-path state, 40 trips", "extra states", OFF_PATH, 40),
    steady("Off-path state, 300 trips", "extra states", OFF_PATH, 300, suffice=True),
    steady("Driven cycle, 50 trips", "irreversible", CYCLE, 50, ends=(0, 2), suffice=True),
    steady("Driven cycle, 100 runs", "irreversible", CYCLE, 100, runs=100, ends=(0, 2)),
    drifting("Rates double, 100 trips", 2, 100),
    drifting("Rates rise 5-fold, 100 trips", 5, 100),
    steady("Noise of 30 frames, 60 trips", "coloured noise", noisy(30), 60, suffice=True),
    steady("Noise of 1,000 frames, 60 trips", "coloured noise", noisy(1000), 60),
    steady("Rough surface, 60 trips", "rough landscape", rugged(), 60, suffice=True),
    steady("The same in 30 uneven runs", "rough landscape", rugged(), 60, runs=UNEVEN),
    stopping("Three steps, 50 runs, all arrive", "stepwise escape", STEPWISE, [1], 50, 10, True),
    stopping("Three steps, 50 runs, 38% cut off", "stepwise escape", STEPWISE, [1], 50, 1),
]
