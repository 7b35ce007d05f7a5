"""Sites whose mean residence and survival times are known exactly. Times are in frames."""

from functools import partial

import numpy as np
from scipy import special

from mdakit_pointproc.core.units import TimeStep
from mdakit_pointproc.estimators.residence import Stays, residence_stats
from mdakit_pointproc.estimators.residence.options import Options
from mdakit_pointproc.estimators.residence.pooling import pooled_stats
from tests.validation.battery.harness import Process

ALL = ("tau_r", "tau_s", "lifetime")
MEANS = ("tau_r", "lifetime")
LAGS = np.arange(60_000)


def truth(longer):
    """The exact times of visits that are longer than each of `LAGS` with these chances."""
    mean = longer.sum()
    return {"tau_r": mean, "tau_s": (2 * LAGS + 1) @ longer / (2 * mean), "lifetime": mean}


def mixture(means, weights):
    return sum(weight * (1 - 1 / mean) ** LAGS for mean, weight in zip(means, weights, strict=True))


def through_states(first, staying):
    """The same chances for a guest that moves between hidden states until it leaves."""
    rates, vectors = np.linalg.eig(staying)
    weights = (first @ vectors) * np.linalg.solve(vectors, np.ones(len(first)))
    return np.real(
        sum(w * rate**LAGS for w, rate in zip(weights, rates, strict=True) if abs(w) > 1e-12)
    )


def draw(longer, count, random):
    return np.searchsorted(-longer, -random.random(count))


def stays_of(places, n_frames):
    """Build stays from the frames at which the guest changes, by run and then by place."""
    start, stop = [], []
    for run, own in enumerate(places):
        for changes in own:
            edges = run * n_frames + np.concatenate(([0], changes[changes < n_frames], [n_frames]))
            start.append(edges[:-1])
            stop.append(edges[1:])
    start, stop = np.concatenate(start), np.concatenate(stop)
    order = start.argsort(kind="stable")
    return Stays(
        guest=np.arange(len(start)),
        start=start[order],
        stop=stop[order],
        run_lengths=np.full(len(places), n_frames),
        places=len(places[0]),
    )


def counted(longer, n_visits, seed):
    changes = np.cumsum([1, *draw(longer, n_visits, np.random.default_rng(seed))])
    return residence_stats(stays_of([[changes]], changes[-1] + 1))


def renewals(longer):
    """Return a function that draws the exchanges of one place at equilibrium."""
    mean, left = longer.sum(), -longer[::-1].cumsum()[::-1] / longer.sum()
    falling = -longer

    def changes(n_frames, random):
        lengths = np.searchsorted(falling, -random.random(int(6 * n_frames / mean) + 200))
        return np.cumsum(np.append(np.searchsorted(left, -random.random()), lengths))

    return changes


def independent(name, family, tuned, longer, n_visits, suffices=()):
    trial = partial(counted, longer, n_visits)
    return Process(f"{name}, {n_visits:,} visits", family, tuned, trial, truth(longer), suffices)


def timed(name, family, tuned, longer, stays, suffices=(), *, runs=1, places=1, sites=1):
    """Runs of `stays` mean stays, whose first and last visits are censored."""
    changes, n_frames = renewals(longer), round(stays * longer.sum())

    def trial(seed):
        random = np.random.default_rng(seed)
        found = [
            stays_of(
                [[changes(n_frames, random) for _ in range(places)] for _ in range(runs)], n_frames
            )
            for _ in range(sites)
        ]
        return analyse(found)

    return Process(name, family, tuned, trial, truth(longer), suffices)


def analyse(sites):
    if len(sites) == 1:
        return residence_stats(sites[0])
    return pooled_stats(dict(enumerate(sites)), Options(TimeStep()))


def spells(n_visits, suffices=()):
    def trial(seed):
        random = np.random.default_rng(seed)
        slow = (np.cumsum(random.random(n_visits) < 0.02) + random.integers(2)) % 2
        changes = np.cumsum([1, *random.geometric(np.where(slow, 0.01, 0.1))])
        return residence_stats(stays_of([[changes]], changes[-1] + 1))

    name = f"Mean 10 or 100, changing every 50th of {n_visits:,} visits"
    return Process(name, "spells", True, trial, truth(mixture((10, 100), (0.5, 0.5))), suffices)


def gated(name, family, tuned, means, dwell, n_frames, suffices=(), *, runs=1, places=1, sites=1):
    """The host moves at random between states every `dwell` frames, for all places at once."""
    leaving, count = 1 / np.array(means), len(means)
    moves = (1 - 1 / dwell) * np.eye(count) + 1 / dwell / count
    longer = through_states(leaving @ moves / leaving.sum(), (1 - leaving)[:, None] * moves)

    def trial(seed):
        random = np.random.default_rng(seed)
        epoch = np.cumsum(random.random(runs * n_frames) < 1 / dwell).reshape(runs, -1)
        epoch += np.arange(runs)[:, None]
        chance = leaving[random.integers(count, size=epoch.max() + 1)][epoch]

        def changes(run):
            return np.flatnonzero(random.random(n_frames) < chance[run]) + 1

        return analyse(
            [
                stays_of([[changes(run) for _ in range(places)] for run in range(runs)], n_frames)
                for _ in range(sites)
            ]
        )

    return Process(name, family, tuned, trial, truth(longer), suffices)


def lone_ligand(n_bindings, suffices=()):
    longer = mixture((20, 80), (0.5, 0.5))

    def trial(seed):
        random = np.random.default_rng(seed)
        lengths = [random.geometric(1 / 150, n_bindings), draw(longer, n_bindings, random)]
        return residence_stats(np.repeat(np.tile([-1, 0], n_bindings), np.ravel(lengths, "F")))

    name = f"One ligand with two poses, {n_bindings} bindings"
    return Process(name, "rebinding", False, trial, truth(longer), suffices)


def concerted(n_frames, suffices=()):
    """Four subunits, in which half the exchanges happen at once."""

    def trial(seed):
        random = np.random.default_rng(seed)
        events = random.random((5, n_frames)) < 0.01
        changes = [np.flatnonzero(own | events[0]) + 1 for own in events[1:]]
        return analyse([stays_of([[own]], n_frames) for own in changes])

    exact = truth(mixture([1 / (1 - 0.99**2)], [1]))
    name = f"4 subunits, {n_frames // 50} mean stays"
    return Process(name, "pool, concerted", False, trial, exact, suffices)


def shell(depth):
    """A random walk that enters at the edge of a layer, and leaves through it."""
    steps = (np.eye(depth, k=1) + np.eye(depth, k=-1)) / 8 + np.eye(depth) * 3 / 4
    steps[-1, -1] += 1 / 8
    return through_states(np.eye(depth)[0], steps)


GEOMETRIC = mixture([50], [1])
TWO = mixture((3, 300), (0.9, 0.1))
LIPID = mixture((4, 30, 500), (0.8, 0.19, 0.01))
MILD_LIPID = mixture((5, 40, 400), (0.65, 0.34, 0.01))
POWER = (1 + LAGS / 10) ** -1.5 * np.exp(-LAGS / 5000)
STEEP_POWER = (1 + LAGS / 40) ** -2.5 * np.exp(-LAGS / 5000)
LOG_NORMAL = special.ndtr(np.log(30 / np.maximum(LAGS, 1e-9)))
STRETCHED = np.exp(-np.sqrt(LAGS / 40))
# A pocket with an anteroom, and a deeper pose behind it.
LADDER = through_states(
    np.eye(3)[0], np.array([[0.88, 0.02, 0], [0.02, 0.978, 0.002], [0, 0.005, 0.995]])
)
# Barriers spread evenly over 4 kT.
BARRIERS = mixture(8 * np.exp(np.linspace(0, 4, 20)), np.full(20, 0.05))

PROCESSES = [
    independent("Mean 50", "Poisson", True, GEOMETRIC, 60, MEANS),
    independent("Mean 50", "Poisson", True, GEOMETRIC, 300, ALL),
    independent("Means 3 and 300, 10% slow", "two times", True, TWO, 200),
    independent("Means 3 and 300, 10% slow", "two times", True, TWO, 1000, ALL),
    spells(200),
    spells(5000, ALL),
    independent("Exponent 1.5", "power law", True, POWER, 300),
    independent("Exponent 1.5", "power law", True, POWER, 3000),
    independent("Exponent 2.5", "power law", True, STEEP_POWER, 1000, MEANS),
    independent("σ = 1", "log-normal", True, LOG_NORMAL, 1000, MEANS),
    independent("Means 4, 30 and 500, 1% slow", "lipid", True, LIPID, 100),
    independent("Means 5, 40 and 400, 1% slow", "lipid", True, MILD_LIPID, 100),
    independent("Means 5, 40 and 400, 1% slow", "lipid", True, MILD_LIPID, 300),
    independent("Means 4, 30 and 500, 1% slow", "lipid", True, LIPID, 20_000, ALL),
    timed("100 runs of 10 mean stays", "short runs", True, GEOMETRIC, 10, ["lifetime"], runs=100),
    timed("100 runs of one mean stay", "short runs", True, GEOMETRIC, 1, ["lifetime"], runs=100),
    timed("20 runs of 60, means 3 and 300", "short runs", True, TWO, 60, ["lifetime"], runs=20),
    gated("6 places, 20 gate times", "gate", True, (15, 60), 500, 10_000, places=6),
    gated("6 places, 200 gate times", "gate", True, (15, 60), 100, 20_000, ALL, places=6),
    gated("40 runs, each in one state", "gate", True, (15, 60), 1e5, 1000, ["lifetime"], runs=40),
    timed("500 ions, 20 mean stays", "pool", True, GEOMETRIC, 20, ["lifetime"], sites=500),
    timed("100 ions, 40 mean stays", "pool", True, GEOMETRIC, 40, ["lifetime"], sites=100),
    timed("4 sites, 200 mean stays", "pool", True, GEOMETRIC, 200, ALL, sites=4),
    gated("20 sites, one gate", "pool", True, (15, 60), 100, 10_000, ALL, sites=20),
    independent("Exponent 1/2", "stretched", False, STRETCHED, 100),
    independent("Exponent 1/2", "stretched", False, STRETCHED, 500),
    independent("Exponent 1/2", "stretched", False, STRETCHED, 10_000, ALL),
    independent("Out of a layer", "diffusion", False, shell(10), 150),
    independent("Out of a layer", "diffusion", False, shell(10), 2000, ALL),
    timed("Three poses, 100 mean stays", "ladder", False, LADDER, 100),
    timed("Three poses, 500 mean stays", "ladder", False, LADDER, 500),
    timed("Three poses, 20,000 mean stays", "ladder", False, LADDER, 20_000, ALL),
    timed("Spread of 4 kT, 80 mean stays", "barriers", False, BARRIERS, 80),
    timed("5 places, 400 mean stays", "barriers", False, BARRIERS, 400, ALL, places=5),
    timed("50 runs of 5 mean stays", "barriers", False, BARRIERS, 5, runs=50),
    lone_ligand(40),
    lone_ligand(400, ALL),
    concerted(1500),
    concerted(15_000, ALL),
    timed("12 sites, 100 mean stays", "pool, diffusion", False, shell(10), 100, MEANS, sites=12),
]
