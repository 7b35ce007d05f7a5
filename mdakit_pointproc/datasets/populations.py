"""Label series whose effective sample size is known."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..core.inputs import check_count, check_positive

_MOST_FRAMES = 10**9


@dataclass(frozen=True, kw_only=True, eq=False)
class KnownSample:
    """A label series with its exact answers.

    Attributes
    ----------
    labels : ndarray of int
        The bin of each frame.
    states : ndarray of int
        The true state of each frame.
    populations : ndarray
        The equilibrium population of each state.
    ess : float
        The exact effective sample size, which is the same for every state.
    """

    labels: NDArray[np.int64]
    states: NDArray[np.int64]
    populations: NDArray[np.float64]
    ess: float


def independent_draws(n_frames: int = 2000, *, seed: int = 0) -> KnownSample:
    """Draw uniform numbers, and label each by whether it is above one half.

    This is the toy model of Zhang, Bhatt and Zuckerman, J. Chem. Theory Comput. 2010, 6, 3048.

    Parameters
    ----------
    n_frames : int
        The number of draws, which is also the sample size.
    seed : int
        Seed of the random numbers.

    Returns
    -------
    KnownSample
    """
    n_frames = check_count(n_frames, "n_frames", least=1, most=_MOST_FRAMES)
    states = (np.random.default_rng(seed).random(n_frames) > 0.5).astype(np.int64)
    return KnownSample(
        labels=states.copy(), states=states, populations=np.full(2, 0.5), ess=float(n_frames)
    )


def metastable_bins(
    n_frames: int = 100_000,
    *,
    populations: Sequence[float] = (0.6, 0.25, 0.15),
    relaxation_time: float = 50.0,
    bins_per_state: int = 5,
    seed: int = 0,
) -> KnownSample:
    r"""Simulate slow jumps between states, each seen through several bins that mix at once.

    In each step the state is kept with probability :math:`\lambda = e^{-1/\tau}`, and otherwise
    drawn afresh from `populations`. Over :math:`N` frames the sample size is :math:`N / g`, with

    .. math:: g = \frac{1 + \lambda}{1 - \lambda}
              - \frac{2 \lambda (1 - \lambda^N)}{N (1 - \lambda)^2}.

    Parameters
    ----------
    n_frames : int
        The length of the run, which starts from equilibrium.
    populations : sequence of float
        The population of each state; they are scaled to sum to 1.
    relaxation_time : float
        :math:`\tau`, in frames.
    bins_per_state : int
        State s is seen as a random one of this many bins, from ``s * bins_per_state`` on.
    seed : int
        Seed of the random numbers.

    Returns
    -------
    KnownSample
    """
    n_frames = check_count(n_frames, "n_frames", least=1, most=_MOST_FRAMES)
    bins_per_state = check_count(bins_per_state, "bins_per_state", least=1)
    rate = 1 / check_positive(relaxation_time, "relaxation_time")
    weights = np.array([check_positive(weight, "each population") for weight in populations])
    if len(weights) < 2:
        raise ValueError("populations must list at least two states.")
    weights /= weights.sum()
    generator = np.random.default_rng(seed)
    redrawn = -np.expm1(-rate)
    draw_of_frame = np.cumsum(generator.random(n_frames) < redrawn)
    states = generator.choice(len(weights), size=draw_of_frame[-1] + 1, p=weights)[draw_of_frame]
    end_effect = 2 * (1 - redrawn) * -np.expm1(-rate * n_frames) / (n_frames * redrawn**2)
    return KnownSample(
        labels=states * bins_per_state + generator.integers(bins_per_state, size=n_frames),
        states=states,
        populations=weights,
        ess=float(n_frames / (2 / redrawn - 1 - end_effect)),
    )
