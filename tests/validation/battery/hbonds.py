"""Pairs that hop between bonded, near and apart, with exact rates and an exact area under c."""

import numpy as np
from scipy import linalg

from mdakit_pointproc.core.runs import stretches
from mdakit_pointproc.core.units import TimeStep
from mdakit_pointproc.estimators.hbonds import hbond_kinetics
from mdakit_pointproc.estimators.hbonds.options import Options
from mdakit_pointproc.estimators.periods import open_stays
from tests.validation.battery.harness import Process

ALL = ("n_bonds", "k_break", "k_reform", "tau_c")
BONDED, LOOSE = 0, 1


def stays_of(states, run_lengths):
    """The bonded and the loose stays of (pairs, frames) states."""
    lengths = np.array(run_lengths)
    state, start, stop = stretches(states.ravel(), np.tile(lengths, len(states)))
    pair, start = np.divmod(start, states.shape[1])
    columns = pair, start, stop - pair * states.shape[1]
    return [open_stays(*(c[state == kind] for c in columns), lengths) for kind in (BONDED, LOOSE)]


def pairs(name, family, tuned, up, down, n_pairs, n_frames, n_runs=1, suffices=(), copies=1):
    """A ladder of states, with the rates in a frame of each step `up` from bonded and `down`."""
    rates = np.diag(up, 1) + np.diag(down, -1)
    moves = linalg.expm(rates - np.diag(rates.sum(axis=1)))
    weights = np.cumprod([1, *np.divide(up, down)])
    weights /= weights.sum()
    area = np.linalg.inv(np.eye(len(moves)) - moves + weights)[0, 0] - weights[0]

    def trial(seed):
        rng, ladder = np.random.default_rng(seed), moves.cumsum(axis=1)[:, :-1]
        states = np.empty((n_frames, n_pairs * n_runs), dtype=np.int8)
        states[0] = rng.choice(len(moves), states.shape[1], p=weights)
        for frame, luck in enumerate(rng.random((n_frames - 1, states.shape[1], 1))):
            states[frame + 1] = (luck > ladder[states[frame]]).sum(axis=1)
        states = states.T.reshape(n_pairs, -1).repeat(copies, axis=0)
        return hbond_kinetics(*stays_of(states, [n_frames] * n_runs), Options(TimeStep()))

    truth = {"n_bonds": copies * n_pairs * weights[0], "k_break": up[0], "k_reform": down[0]}
    truth["tau_c"] = area / (1 - weights[0]) - 0.5
    return Process(name, family, tuned, trial, truth, suffices)


THREE = [0.05, 0.1], [0.1, 0.01]
LADDER = [0.06, *[0.2] * 8], [0.12, *[0.15] * 8]
HELD = [0.02, 0.03], [0.15, 0.1]

PROCESSES = [
    pairs("60 pairs, 3,000 frames", "three states", True, *THREE, 60, 3_000, suffices=ALL),
    pairs("60 pairs, 300 frames", "three states", True, *THREE, 60, 300),
    pairs("3 pairs, 3,000 frames", "three states", True, *THREE, 3, 3_000),
    pairs("6 runs of 1,500 frames", "replicas", True, *THREE, 30, 1_500, 6, ALL),
    pairs("100 pairs, 3,000 frames", "diffusion", False, *LADDER, 100, 3_000, suffices=ALL),
    pairs("100 pairs, 500 frames", "diffusion", False, *LADDER, 100, 500),
    pairs("20 pairs, 3,000 frames", "held together", False, *HELD, 20, 3_000, suffices=ALL),
    pairs("30 groups of 5 pairs", "in step", False, *THREE, 30, 3_000, suffices=ALL, copies=5),
]
