"""Ligands that bind to one site, with exact rates.

The truth is that of the series of frames, as in the other batteries: events over the time at risk
in an endless run. The Brownian processes have the rates of continuous time instead.
"""

import numpy as np
from scipy import integrate

from mdakit_pointproc.datasets.brownian import POCKET, Toy
from mdakit_pointproc.estimators.binding import binding_rates
from mdakit_pointproc.estimators.binding.options import MOLAR
from mdakit_pointproc.estimators.residence import Stays
from tests.validation.battery.harness import Process

ALL = ("k_on", "k_off", "k_d")
VOLUME, SECONDS = 1e5, 1e-9


def rates_of(occupancy, n_guests=1):
    return binding_rates(occupancy, dt="1ns", n_guests=n_guests, volume=VOLUME)


def truth_of(on, off):
    """From the rates in a frame: for one free place and one free guest, and for a bound one."""
    k_on, k_off = on * VOLUME / MOLAR / SECONDS, off / SECONDS
    return {"k_on": k_on, "k_off": k_off, "k_d": k_off / k_on}


def lone(bound):
    """The stays of one ligand, from (runs, frames) of True and False."""
    edges = np.diff(np.pad(bound, ((0, 0), (1, 1))).astype(np.int8))
    (run, start), (_, stop) = (np.nonzero(edges == sign) for sign in (1, -1))
    offset, lengths = run * bound.shape[1], np.full(len(bound), bound.shape[1])
    return Stays(
        guest=0 * run, start=offset + start, stop=offset + stop, run_lengths=lengths, places=1
    )


def chain(name, family, tuned, hops, bound, n_frames, n_runs=1, start=None, suffices=()):
    """One ligand in a Markov chain; `hops` has the chance of each move in a frame."""
    moves = np.zeros((max(map(max, hops)) + 1,) * 2)
    moves[tuple(zip(*hops, strict=True))] = list(hops.values())
    leave, is_bound = moves.sum(axis=1), np.isin(range(len(moves)), bound)
    weights = np.linalg.svd((moves - np.diag(leave)).T)[2][-1]
    weights /= weights.sum()
    flux = weights[is_bound] @ moves[is_bound][:, ~is_bound].sum(axis=1)
    targets = (moves / leave[:, None]).cumsum(axis=1)

    def trial(seed):
        rng, frames = np.random.default_rng(seed), np.zeros((n_runs, n_frames), dtype=bool)
        for run in frames:
            now, state = 0, rng.choice(len(moves), p=weights) if start is None else start
            while now < n_frames:
                stay = rng.geometric(leave[state])
                run[now : now + stay] = is_bound[state]
                now, state = now + stay, targets[state].searchsorted(rng.random())
        return rates_of(lone(frames))

    truth = truth_of(flux / weights[~is_bound].sum(), flux / weights[is_bound].sum())
    return Process(name, family, tuned, trial, truth, suffices)


def crowd(name, family, tuned, n_guests, places, on, off, n_frames, limited=True, suffices=()):
    """Guests that compete for places, and deplete the solution."""

    def trial(seed):
        rng, now, inside, rows = np.random.default_rng(seed), 0, {}, []
        while True:
            free = [guest for guest in range(n_guests) if guest not in inside]
            come = on * len(free) * (places - len(inside) if limited else 1)
            now += rng.geometric(come + off * len(inside))
            if now >= n_frames:
                break
            if rng.random() * (come + off * len(inside)) < come:
                inside[free[rng.integers(len(free))]] = now
            else:
                guest = list(inside)[rng.integers(len(inside))]
                rows.append((inside.pop(guest), guest, now))
        start, guest, stop = np.array(
            sorted(rows + [(t, g, n_frames) for g, t in inside.items()])
        ).T
        shape = {"run_lengths": np.array([n_frames]), "places": places, "limited": limited}
        return rates_of(Stays(guest=guest, start=start, stop=stop, **shape), n_guests)

    return Process(name, family, tuned, trial, truth_of(on, off), suffices)


def renewal(name, family, tuned, waits, stays, n_cycles, suffices=()):
    """One ligand whose waits and stays, in frames, are drawn from two arrays."""
    n_frames = round(n_cycles * (waits.mean() + stays.mean()))

    def trial(seed):
        rng = np.random.default_rng(seed)
        lengths = np.c_[rng.choice(waits, 4 * n_cycles), rng.choice(stays, 4 * n_cycles)].ravel()
        frames = np.repeat(np.arange(len(lengths)) % 2 == 1, lengths)
        return rates_of(lone(frames[None, n_frames // 2 :][:, :n_frames]))

    truth = truth_of(1 / waits.mean(), 1 / stays.mean())
    return Process(name, family, tuned, trial, truth, suffices)


def pocket_truth(entry, leave, toy=POCKET):
    """Solve the Smoluchowski equation for a `toy`, bound from `entry` until beyond `leave`."""
    r = np.linspace(1e-6, toy.edge / 2, 200_001)
    weight = np.exp(-sum(h * np.exp(-(r**2) / (2 * w**2)) for *_, h, w in toy.gaussians))
    between = (entry <= r) & (r <= leave)
    resistance = integrate.cumulative_trapezoid(between / (weight * r**2), r, initial=0)
    # The committor is also the chance of having come from the inner sphere.
    bound = integrate.trapezoid(4 * np.pi * r**2 * weight * (1 - resistance / resistance[-1]), r)
    volume = toy.edge**3
    free = volume + integrate.trapezoid(4 * np.pi * r**2 * (weight - 1), r) - bound
    flux = 4 * np.pi * toy.diffusion / resistance[-1] * 1e12
    k_on, k_off = flux / free * volume / MOLAR, flux / bound
    return {"k_on": k_on, "k_off": k_off, "k_d": k_off / k_on}


def diffusing(seed, n_runs, n_frames, every, entry=2, leave=8, toy=POCKET):
    distance = np.linalg.norm(toy.paths(n_runs, n_frames, every, seed), axis=2).T
    decided = np.where((distance <= entry) | (distance > leave), np.arange(n_frames), 0)
    bound = np.take_along_axis(distance, np.maximum.accumulate(decided, axis=1), axis=1) <= entry
    step = {"dt": every * toy.step, "time_unit": "ps"}
    return binding_rates(lone(bound), **step, n_guests=1, volume=toy.edge**3)


def brownian(name, family, tuned, n_runs, n_frames, every, suffices=(), site=(2, 8, POCKET)):
    def trial(seed):
        return diffusing(seed, n_runs, n_frames, every, *site)

    return Process(name, family, tuned, trial, pocket_truth(*site), suffices)


def quantiles(inverse):
    return np.ceil(inverse((np.arange(20_000) + 0.5) / 20_000)).astype(int)


TWO = {(0, 1): 1 / 400, (1, 0): 1 / 200}
DEEP = {(0, 1): 1 / 300, (1, 0): 1 / 60, (1, 2): 1 / 600, (2, 1): 1 / 1500}
NEAR = {(0, 1): 1 / 600, (1, 0): 1 / 40, (1, 2): 1 / 40, (2, 1): 1 / 150}
GATED = {(0, 1): 1 / 100, (1, 0): 1 / 100, (0, 2): 1 / 1500, (2, 0): 1 / 1500}
SWITCH = {(0, 1): 1 / 200, (1, 0): 1 / 60, (2, 3): 1 / 200, (3, 2): 1 / 300}
SWITCH |= {(0, 2): 1 / 3000, (2, 0): 1 / 3000}
# The host closes over the guest in one of three conformations, and changes while bound too.
LOOP = {(0, 1): 1 / 250, (2, 3): 1 / 150, (4, 5): 1 / 400}
LOOP |= {(1, 0): 1 / 100, (3, 2): 1 / 200, (5, 4): 1 / 450}
LOOP |= {pair: 1 / 4000 for n in range(4) for pair in ((n, n + 2), (n + 2, n))}
# The guest reaches the pocket over two patches of the surface, and may leave from either.
SLIDE = {(0, 1): 1 / 150, (1, 0): 1 / 30, (1, 2): 1 / 40, (2, 1): 1 / 50, (2, 0): 1 / 200}
SLIDE |= {(2, 3): 1 / 60, (3, 2): 1 / 250}
# Entry, exit and potential: a well with no barrier, and a narrow one in a larger box.
OPEN = 2.5, 7, Toy(20.0, 0.1, 1.0, np.array([[0, 0, 0, -8.0, 2.0]]))
NARROW = 2, 10, Toy(28.0, 0.15, 0.5, np.array([[0, 0, 0, -9.0, 1.6]]))
EXPONENTIAL = quantiles(lambda u: -300 * np.log(u))
STRETCHED = quantiles(lambda u: 150 * np.log(u) ** 2)
LOGNORMAL = np.ceil(np.random.default_rng(0).lognormal(4.5, 1.2, 20_000)).astype(int)

PROCESSES = [
    chain("10 bindings", "two states", True, TWO, [1], 6_000),
    chain("40 bindings", "two states", True, TWO, [1], 24_000),
    chain("300 bindings", "two states", True, TWO, [1], 180_000, suffices=ALL),
    chain("200 runs of half a cycle, begun free", "replicas", True, TWO, [1], 300, 200, 0, ALL),
    chain("20 runs of 5 cycles", "replicas", True, TWO, [1], 3_000, 20, suffices=ALL),
    chain("60 bindings", "deep pose", True, DEEP, [1, 2], 30_000),
    chain("1,000 bindings", "deep pose", True, DEEP, [1, 2], 500_000, suffices=ALL),
    chain("100 runs of 2 cycles, begun free", "deep pose", True, DEEP, [1, 2], 1_000, 100, 0),
    crowd("10 guests, 1 place", "many ligands", True, 10, 1, 3e-4, 4e-3, 100_000, suffices=ALL),
    crowd("4 guests, 3 places", "many ligands", True, 4, 3, 1e-3, 3e-3, 50_000, suffices=ALL),
    chain("60 bindings", "two conformations", True, SWITCH, [1, 3], 23_000),
    chain("1,000 bindings", "two conformations", True, SWITCH, [1, 3], 380_000, suffices=ALL),
    chain("60 bindings", "rebinding", True, NEAR, [2], 48_000),
    chain("500 bindings", "rebinding", True, NEAR, [2], 400_000, suffices=ALL),
    chain("100 runs of 2 cycles, begun bound", "rebinding", True, NEAR, [2], 1_600, 100, 2),
    chain("60 bindings", "gate", True, GATED, [1], 18_000),
    chain("800 bindings", "gate", True, GATED, [1], 240_000, suffices=ALL),
    renewal("stretched stays, 80", "broad stays", False, EXPONENTIAL, STRETCHED, 80),
    renewal("log-normal stays, 500", "broad stays", False, EXPONENTIAL, LOGNORMAL, 500, ALL),
    crowd("6 guests", "no capacity", False, 6, 6, 1e-4, 5e-3, 300_000, False, ALL),
    brownian("60 bindings, frames of 20 ps", "diffusion", True, 1, 38_000, 20, ALL),
    brownian("20 runs of 3 cycles, frames of 200 ps", "diffusion", True, 20, 190, 200),
    chain("80 bindings", "three conformations", False, LOOP, [1, 3, 5], 38_000),
    chain("10 runs of 15 cycles", "three conformations", False, LOOP, [1, 3, 5], 7_000, 10),
    chain("1,500 bindings", "three conformations", False, LOOP, [1, 3, 5], 700_000, suffices=ALL),
    brownian("150 bindings, frames of 2 ps", "open well", False, 1, 170_000, 2, ALL, OPEN),
    brownian("150 bindings, frames of 20 ps", "open well", False, 1, 17_000, 20, (), OPEN),
    brownian("far exit, 80 bindings, 10 ps", "open well", False, 1, 40_000, 20, ALL, NARROW),
    chain("100 bindings", "surface", False, SLIDE, [3], 65_000),
    chain("600 bindings", "surface", False, SLIDE, [3], 390_000, suffices=ALL),
]
