"""Processes with exact times between wells, for the route from bins to states to times."""

import numpy as np

from mdakit_pointproc.core.estimate import Estimate
from mdakit_pointproc.datasets.chains import binned_chain, three_wells
from mdakit_pointproc.estimators.kinetics import state_kinetics
from mdakit_pointproc.estimators.states import state_hierarchy
from tests.validation.battery.chains import Chain, line, metropolis, network
from tests.validation.battery.harness import Process

TUNED = ("double well", "three wells", "states only")


def from_bins(labels):
    hierarchy = state_hierarchy(labels)
    return state_kinetics(labels, hierarchy=hierarchy), hierarchy.cut()


def from_states(labels):
    result = state_kinetics(labels)
    return result, result.cores


def process(name, family, sample, route, truth, suffice=False):
    """`truth` has the exact cells by matrix, and by the labels at the bottom of two wells."""
    cells = {f"{matrix} {a} to {b}": (matrix, a, b) for matrix, a, b in truth}

    def read(found, cell):
        (result, states), (matrix, *wells) = found, cells[cell]
        i, j = (next((n for n, own in enumerate(states) if w in own), None) for w in wells)
        if i == j or None in (i, j):
            return Estimate(), "insufficient"
        verdicts = result.mfpt_verdicts if matrix == "mfpt" else result.rate_verdicts
        return getattr(result, matrix)[i, j], verdicts[i, j]

    exact = {cell: truth[key] for cell, key in cells.items()}

    def trial(seed):
        return route(sample(seed))

    return Process(name, family, family in TUNED, trial, exact, tuple(exact) * suffice, read)


def double(name, n_frames, barrier, suffice=False, states_only=False):
    exact, b = binned_chain(1, barrier=barrier), 1 if states_only else 7

    def sample(seed):
        return binned_chain(n_frames, barrier=barrier, seed=seed).labels // (
            4 if states_only else 1
        )

    truth = {("mfpt", 0, b): exact.ab, ("mfpt", b, 0): exact.ba}
    if states_only:
        return process(name, "states only", sample, from_states, truth, suffice)
    return process(name, "double well", sample, from_bins, truth, suffice)


def triple(name, n_frames, suffice=False):
    exact = three_wells(1, barrier=3.0)
    pairs = ((0, 1), (0, 2), (2, 0))
    truth = {("mfpt", exact.wells[i], exact.wells[j]): exact.mfpt[i, j] for i, j in pairs}

    def sample(seed):
        return three_wells(n_frames, barrier=3.0, seed=seed).labels

    return process(name, "three wells", sample, from_bins, truth, suffice)


def of_chain(name, family, chain, lengths, route, pairs, suffice=False, hidden=None):
    """The truth is that of the chain with the labels `hidden`, if they are given."""
    exact = chain if hidden is None else Chain(chain.matrix, hidden)
    truth = {("mfpt", a, b): exact.mfpt(a, b) for a, b in pairs}
    if family == "jump network":
        truth["rates", *pairs[0]] = chain.matrix[pairs[0]]
    return process(name, family, lambda seed: chain.runs(lengths, seed), route, truth, suffice)


def torsion():
    angle = (np.arange(36) + 0.5) * np.pi / 18
    energy = 2 * np.cos(3 * angle) + 0.6 * np.cos(angle)
    return Chain(metropolis(energy, line(36, ring=True)), np.arange(36) // 2)


def plane():
    """Return two wells in a plane cut into 16 random cells, and the cell at each bottom."""
    points = np.mgrid[-1.3:1.3:14j, -1:1:6j].reshape(2, -1).T
    energy = 4 * (points[:, 0] ** 2 - 1) ** 2 + 2 * points[:, 1] ** 2 + 0.3 * points[:, 0]
    bottoms = [energy.argmin(), np.where(points[:, 0] > 0, energy, np.inf).argmin()]
    weight = np.exp(-energy) * ~np.isin(np.arange(84), bottoms)
    others = np.random.default_rng(0).choice(84, 14, replace=False, p=weight / weight.sum())
    cells = np.linalg.norm(points[:, None] - points[[*bottoms, *others]], axis=2).argmin(axis=1)
    neighbours = np.kron(line(14), np.eye(6)) + np.kron(np.eye(14), line(6))
    return Chain(metropolis(energy, neighbours), cells)


def flicker():
    """Return three states in a row, of which 2% of the frames get a wrong label."""
    true = Chain(network({(0, 1): 1e-3, (1, 0): 2e-3, (1, 2): 1e-3, (2, 1): 1e-3}), range(3))
    seen = np.add.outer(np.arange(3), np.arange(3)).ravel() % 3
    return Chain(np.kron(true.matrix, np.tile([0.98, 0.01, 0.01], (3, 1))), seen)


_RATES = np.random.default_rng(0).lognormal(-6, 0.7, (5, 5))
JUMPS = Chain((_RATES + _RATES.T) * np.array([1, 0.5, 0.5, 0.3, 0.2]), range(5))
ROTAMERS, ACROSS, TRUE = [(8, 3), (3, 14)], [(0, 1), (1, 0)], np.arange(9) // 3

PROCESSES = [
    double("4 kT, 50 round trips", 400_000, 4.0, True),
    double("3 kT, 200 round trips", 750_000, 3.0, True),
    double("3 kT, 15 round trips", 56_000, 3.0),
    triple("One run, 40 round trips", 600_000, True),
    triple("1,200 runs of 500 frames", [500] * 1200, True),
    double("4 kT, 50 round trips", 400_000, 4.0, True, states_only=True),
    double("3 kT, 100 round trips", 375_000, 3.0, states_only=True),
    of_chain("One run", "torsion", torsion(), [400_000], from_bins, ROTAMERS, True),
    of_chain("800 runs", "torsion", torsion(), [500] * 800, from_bins, ROTAMERS, True),
    of_chain("Random cells", "plane", plane(), [400_000], from_bins, ACROSS, True),
    of_chain("One run", "jump network", JUMPS, [100_000], from_states, [(0, 1), (0, 4)], True),
    of_chain(
        "1,000 runs", "jump network", JUMPS, [100] * 1000, from_states, [(0, 1), (0, 4)], True
    ),
    of_chain(
        "2% wrong", "flicker", flicker(), [200_000], from_states, [(0, 1), (0, 2)], True, TRUE
    ),
]
