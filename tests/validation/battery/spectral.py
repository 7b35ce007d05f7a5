"""Two-state rates from signals whose slowest rate and populations are known exactly.

Unless a name says otherwise, the hopping relaxes in 40 frames between levels 0 and 1, with 70% in
the lower one, under white noise of 0.3.
"""

from functools import partial

import numpy as np
from numba import njit
from scipy.linalg import expm
from scipy.signal import lfilter

from mdakit_pointproc import spectral_rates
from mdakit_pointproc.datasets import double_well
from tests.validation.battery.harness import Process
from tests.validation.spectral import hops, relaxing

TIME, PI_A = 40, 0.7


def exact(kappa=1 / TIME, pi_a=PI_A):
    return {"kappa": kappa, "k_ab": kappa * (1 - pi_a), "k_ba": kappa * pi_a, "pi_a": pi_a}


def hopping(rng, transitions, pi_a=PI_A, time=TIME):
    return hops(rng, round(transitions * time / (2 * pi_a * (1 - pi_a))), time, pi_a)


def noisy(rng, levels, noise=0.3):
    return levels + noise * rng.normal(size=levels.shape)


@njit
def _follow(cumulative, state, uniform):
    states = np.empty(len(uniform), np.int64)
    for t in range(len(uniform)):
        state = min(np.searchsorted(cumulative[state], uniform[t]), len(cumulative) - 1)
        states[t] = state
    return states


class Network:
    """Reversible jumps between states, with the slowest relaxation scaled to `time` frames."""

    def __init__(self, weights, fluxes, time=TIME):
        self.density = np.divide(weights, np.sum(weights))
        rates = np.zeros((len(weights),) * 2)
        for (i, j), flux in fluxes.items():
            rates[i, j], rates[j, i] = flux / self.density[i], flux / self.density[j]
        rates -= np.diag(rates.sum(axis=1))
        slowest = np.sort(-np.linalg.eigvals(rates).real)[1]
        self.cumulative = expm(rates / slowest / time).cumsum(axis=1)

    def states(self, rng, n):
        return _follow(
            self.cumulative, rng.choice(len(self.density), p=self.density), rng.random(n)
        )


def line(energy):
    """Diffusion over a landscape in units of kT."""
    fluxes = {(i, i + 1): np.exp(-(energy[i] + energy[i + 1]) / 2) for i in range(len(energy) - 1)}
    return Network(np.exp(-energy), fluxes)


# The families that the estimator was tuned on.


def plain(rng, transitions, pi_a=PI_A, noise=0.3):
    return noisy(rng, hopping(rng, transitions, pi_a), noise)


def coloured(rng, transitions, faster=5, size=0.5):
    states = hopping(rng, transitions)
    return states + size * relaxing(rng, len(states), TIME / faster)


# In the level that is seen, the slower mode has a fifth of the rate and a quarter of the amplitude.
TRAP = Network([0.3, 0.431, 0.269], {(0, 1): 1.0, (1, 2): 0.247}, time=100)


def trapped(rng, n):
    return noisy(rng, np.minimum(TRAP.states(rng, n), 1))


def well(rng):
    return double_well(100_000, angle=72, noise=1, seed=rng.integers(2**32)).signal


def drifting(rng):
    signal = plain(rng, 1000)
    return signal + np.linspace(0, 0.3, len(signal))


def short_runs(rng):
    return [noisy(rng, hops(rng, 2 * TIME, TIME, PI_A)) for _ in range(400)]


def one_well(rng):
    return noisy(rng, relaxing(rng, 1000 * TIME, TIME))


def shared_nuisance(rng):
    states = hopping(rng, 500)
    nuisance = relaxing(rng, len(states), 2)
    return noisy(rng, np.column_stack([states + nuisance, states - nuisance]))


def many_modes(rng, transitions):
    """A chain whose Rouse modes, from eight times faster than the hopping, add to the signal."""
    states = hopping(rng, transitions)
    return states + sum(0.4 / p * relaxing(rng, len(states), TIME / 8 / p**2) for p in (1, 2, 3))


# The families that it was only checked on.


def blinking(rng, transitions):
    """Photons from a dye that is dark a fifth of the time, in spells ten times faster."""
    states = hopping(rng, transitions)
    return rng.poisson(0.5 + (4 + 8 * states) * hops(rng, len(states), TIME / 10, 0.2))


def slow_detector(rng, faster):
    """A bead in a trap follows the molecule with a delay, and its thermal noise is as slow."""
    states, memory = hopping(rng, 500), np.exp(-faster / TIME)
    followed = lfilter([1 - memory], [1, -memory], states, zi=[memory * states[0]])[0]
    return followed + 0.2 * relaxing(rng, len(states), TIME / faster)


def floppy(rng):
    """The unfolded state is four times as broad as the folded one, and heavy-tailed."""
    states = hopping(rng, 500)
    return states + (0.2 + 0.6 * states) * rng.standard_t(4, len(states))


def breathing(rng, transitions):
    """Only the unfolded state fluctuates, and does so seven times faster than the hopping."""
    states = hopping(rng, transitions)
    return noisy(rng, states * (1 + 0.6 * relaxing(rng, len(states), TIME / 7)))


_X = np.linspace(-1.6, 1.6, 25)
_RUGGED = 4 * (_X**2 - 1) ** 2 + 0.3 * _X + 0.8 * np.cos(17 * _X)
RUGGED = line(_RUGGED)
RUGGED_TRUTH = exact(pi_a=RUGGED.density @ np.heaviside(-_X.round(9), 0.5))


def rugged(rng):
    return noisy(rng, _X[RUGGED.states(rng, 40_000)], 0.5)


# A gate, about eight times slower than a channel's flicker, shifts its balance and its speed.
GATED = Network([0.4, 0.1, 0.2, 0.3], {(0, 1): 1, (2, 3): 2, (0, 2): 0.25, (1, 3): 0.25}, time=100)


def gated(rng, n):
    return noisy(rng, GATED.states(rng, n) % 2)


def fret(rng):
    """Donor and acceptor counts, under a shared brightness that flickers."""
    states = hopping(rng, 500)
    brightness = 6 * np.exp(0.4 * relaxing(rng, len(states), 2))
    efficiency = 0.35 + 0.3 * states
    return rng.poisson(brightness[:, None] * np.column_stack([efficiency, 1 - efficiency]))


PERIODS = (None, 360, None)


def mixed(rng):
    states = hopping(rng, 500)
    angle = np.degrees(rng.vonmises(2.6 + 1.2 * states, 2))
    return np.column_stack([noisy(rng, states, 1.0), angle, relaxing(rng, len(states), 3)])


def case(tuned, family, name, signal, *arguments, truth=None, suffices=False, **options):
    def trial(seed):
        return spectral_rates(signal(np.random.default_rng([seed, 14]), *arguments), **options)

    truth = truth or exact()
    return Process(name, family, tuned, trial, truth, tuple(truth) if suffices else ())


tuned, untuned = partial(case, True), partial(case, False)
WELL, SLOW, RARE = double_well(1), {"kappa": 1 / 100}, exact(pi_a=0.95)
PROCESSES = [
    tuned("white noise", "500 transitions", plain, 500, suffices=True),
    tuned("white noise", "Noise 1.5, 1,000 transitions", plain, 1000, PI_A, 1.5, suffices=True),
    tuned("few events", "50 transitions", plain, 50),
    tuned(
        "few events",
        "5% state, noise 0.5, 200 transitions",
        plain,
        200,
        0.95,
        0.5,
        truth=RARE,
        suffices=True,
    ),
    tuned("coloured noise", "5 times faster, 200 transitions", coloured, 200),
    tuned("coloured noise", "5 times faster, 1,000 transitions", coloured, 1000),
    tuned("coloured noise", "5 times faster, 4,000 transitions", coloured, 4000, suffices=True),
    tuned("hidden trap", "100 slow times", trapped, 10_000, truth=SLOW),
    tuned("hidden trap", "400 slow times", trapped, 40_000, truth=SLOW),
    tuned("hidden trap", "2,000 slow times", trapped, 200_000, truth=SLOW),
    tuned("double well", "Poor coordinate, noise", well, truth=exact(WELL.kappa, WELL.pi_a)),
    tuned("drift", "0.3 of the step, 1,000 transitions", drifting),
    tuned("short runs", "400 of 2 relaxation times", short_runs, suffices=True),
    tuned("one well", "1,000 relaxation times", one_well, truth={"kappa": 1 / TIME}, suffices=True),
    tuned("shared nuisance", "Two signals, 500 transitions", shared_nuisance, suffices=True),
    tuned("chain modes", "300 transitions", many_modes, 300),
    tuned("chain modes", "1,500 transitions", many_modes, 1500, suffices=True),
    untuned("blinking dye", "200 transitions", blinking, 200),
    untuned("blinking dye", "1,000 transitions", blinking, 1000, suffices=True),
    untuned("slow detector", "20 times faster, 500 transitions", slow_detector, 20, suffices=True),
    untuned("slow detector", "6 times faster, 500 transitions", slow_detector, 6),
    untuned("unequal widths", "Heavy tails, 500 transitions", floppy, suffices=True),
    untuned("breathing", "300 transitions", breathing, 300),
    untuned("breathing", "1,500 transitions", breathing, 1500, suffices=True),
    untuned(
        "rugged landscape", "1,000 relaxation times", rugged, truth=RUGGED_TRUTH, suffices=True
    ),
    untuned("slow gate", "200 slow times", gated, 20_000, truth=SLOW),
    untuned("slow gate", "1,000 slow times", gated, 100_000, truth=SLOW),
    untuned("two photon channels", "500 transitions", fret, suffices=True),
    untuned("distance, angle and decoy", "500 transitions", mixed, suffices=True, period=PERIODS),
]
