"""Runs that stop at the event, and weighted ensembles."""

import math

import numpy as np
from scipy import optimize, stats

import mdakit_pointproc as pp
from mdakit_pointproc.core.units import TimeStep
from mdakit_pointproc.estimators.ensemble.api import rate_from_flux
from mdakit_pointproc.estimators.ensemble.flux import Iteration, colored_flux, recycled_flux
from tests.rare_events import X, double_well, ensemble, exact_mfpt
from tests.validation.battery.harness import Process

ALL = ("mean", "median", "rate")


def escapes(name, family, tuned, parts, n_runs, limit=math.inf, suffices=(), group=1):
    """Times from a mixture of (weight, distribution); a `group` of runs shares its component."""
    weights = [weight for weight, _ in parts]
    mean = sum(weight * part.mean() for weight, part in parts)
    median = optimize.brentq(lambda t: sum(w * part.cdf(t) for w, part in parts) - 0.5, 0, 1e3)

    def trial(seed):
        random = np.random.default_rng(seed)
        which = random.choice(len(parts), n_runs // group, p=weights).repeat(group)
        times = np.choose(which, [part.rvs(n_runs, random_state=random) for _, part in parts])
        ends = limit(random, n_runs) if callable(limit) else limit
        groups = np.arange(n_runs) // group if group > 1 else None
        return pp.escape_times(np.minimum(times, ends), escaped=times < ends, groups=groups)

    truth = {"mean": mean, "median": median, "rate": 1 / mean}
    return Process(name, family, tuned, trial, truth, suffices)


def weighted(name, family, tuned, energy, n_iterations, suffices=(), n_runs=5, **options):
    def flux(seed):
        iterations = [
            Iteration(*each) for each in ensemble(energy, n_iterations, seed=seed, **options)
        ]
        if options.get("recycle", True):
            return recycled_flux(iterations)
        return colored_flux(iterations, (0, 5), (len(X) - 1, math.inf))

    def trial(seed):
        return rate_from_flux(
            [flux(10 * seed + run) for run in range(n_runs)],
            TimeStep(2),
            a=None if options.get("recycle", True) else (0, 5),
        )

    return Process(name, family, tuned, trial, {"rate": 1 / exact_mfpt(energy, 5)}, suffices)


def two_steps(depth):
    """A well on top of the barrier, which weight takes long to fill."""
    return double_well(12) - depth * np.exp(-((X / 0.2) ** 2))


ONE = [(1, stats.expon())]
TWO = [(0.7, stats.expon(scale=0.3)), (0.3, stats.expon(scale=3))]
STARTS = [(0.2, stats.expon(scale=scale)) for scale in (0.4, 0.7, 1, 1.4, 2.5)]
PROCESSES = [
    escapes("8 runs", "one rate", True, ONE, 8),
    escapes("30 runs", "one rate", True, ONE, 30, suffices=ALL),
    escapes("50 runs stopped at the mean", "one rate", True, ONE, 50, 1.0, ALL),
    escapes("200 runs, a tenth escape", "one rate", True, ONE, 200, 0.105, ALL),
    escapes("30 runs, rates tenfold apart", "two poses", True, TWO, 30),
    escapes("100 runs, stopped", "two poses", True, TWO, 100, 3.0),
    escapes("8 starts of 15 runs", "groups", True, STARTS, 120, group=15),
    escapes(
        "60 runs of uneven length",
        "queue limits",
        False,
        ONE,
        60,
        lambda r, n: r.uniform(0.2, 3, n),
        ALL,
    ),
    escapes(
        "three steps, 40 runs",
        "sequential steps",
        False,
        [(1, stats.gamma(3))],
        40,
        suffices=("mean", "median"),
    ),
    escapes(
        "a short lag, 60 stopped runs", "sequential steps", False, [(1, stats.expon(0.1))], 60, 1.0
    ),
    escapes("log-normal, 40 runs", "broad barriers", False, [(1, stats.lognorm(1.2))], 40),
    escapes(
        "stretched, 40 stopped runs",
        "broad barriers",
        False,
        [(1, stats.weibull_min(0.7))],
        40,
        2.0,
    ),
    weighted(
        "5 runs of 400 iterations", "ensemble, one barrier", True, double_well(12), 400, ("rate",)
    ),
    weighted("5 runs of 100 iterations", "ensemble, one barrier", True, double_well(12), 100),
    weighted("5 runs of 30 iterations", "ensemble, one barrier", True, double_well(12), 30),
    weighted("5 runs, bins too wide", "ensemble, one barrier", True, double_well(12), 300, width=2),
    weighted(
        "a shallow well, 400 iterations",
        "ensemble, intermediate",
        False,
        two_steps(4),
        400,
        ("rate",),
    ),
    weighted("a deep well, 200 iterations", "ensemble, intermediate", False, two_steps(7), 200),
    weighted(
        "5 runs of 200 iterations",
        "ensemble, by colour",
        False,
        double_well(10),
        200,
        ("rate",),
        recycle=False,
    ),
]
