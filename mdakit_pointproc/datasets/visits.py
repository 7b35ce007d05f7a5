"""Occupancy of a site whose residence and survival times are known exactly."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..core.inputs import check_count, check_positive
from ..core.runs import join_runs

_MAX_CELLS = 500_000_000


@dataclass(frozen=True, kw_only=True, eq=False)
class ExchangingSite:
    """A simulated occupancy with its exact answers. Times are in frames.

    Attributes
    ----------
    occupancy : ndarray of int
        Guest ids, with shape ``(frames,)`` for one place and ``(frames, places)`` for more.
        Several runs lie end to end, and the array remembers where they end.
    kind : ndarray of int
        Which of the means the guest's visit was drawn with, in the same shape.
    n_guests : int
        Guests in the system.
    tau_r, tau_s : float
        Mean residence and survival times.
    amplitudes, times : ndarray
        The exponential components of the survival correlation function, in the order of the
        means. A decay time is about half a frame shorter than its mean.
    """

    occupancy: NDArray[np.int64]
    kind: NDArray[np.int64]
    n_guests: int
    tau_r: float
    tau_s: float
    amplitudes: NDArray[np.float64]
    times: NDArray[np.float64]


def exchanging_site(
    n_frames: int = 100_000,
    *,
    means: float | Sequence[float] = 100.0,
    weights: Sequence[float] | None = None,
    mixing: float = 1.0,
    places: int = 1,
    n_runs: int = 1,
    n_guests: int = 1000,
    seed: int = 0,
) -> ExchangingSite:
    """Simulate guests that replace each other in a site, at equilibrium from the first frame.

    Visits last a geometric number of frames. One mean gives a Poisson process, and several give
    dynamical disorder.

    Parameters
    ----------
    n_frames : int
        Frames in each run.
    means : float or sequence of float
        Mean length in frames of each kind of visit; above 1.
    weights : sequence of float, optional
        How common each kind is among the visits. Equal by default.
    mixing : float
        The chance that a visit draws its kind anew instead of keeping that of the one before.
        Below 1, long and short visits come in spells.
    places : int
        Places in the site. They are independent, and always occupied.
    n_runs : int
        Independent runs.
    n_guests : int
        Guests in the system, shared out evenly among the places. Each newcomer is drawn at
        random from the others of its place.
    seed : int
        Seed of the random numbers.

    Returns
    -------
    ExchangingSite
    """
    n_frames = check_count(n_frames, "n_frames", least=1)
    places = check_count(places, "places", least=1)
    n_runs = check_count(n_runs, "n_runs", least=1)
    check_count(n_frames * places * n_runs, "n_frames x places x n_runs", most=_MAX_CELLS)
    pool = check_count(n_guests, "n_guests", least=2 * places, most=10**9) // places
    if check_positive(mixing, "mixing") > 1:
        raise ValueError(f"mixing is a chance, so it must be at most 1, not {mixing}.")
    mean, weight = _check_kinds(means, weights)
    tau_r = float(weight @ mean)
    amplitudes = weight * mean / tau_r

    random = np.random.default_rng(check_count(seed, "seed"))
    occupancy, kind = np.empty((2, n_runs, n_frames, places), dtype=np.int64)
    for run, place in np.ndindex(n_runs, places):
        kinds, lengths = _draw_visits(n_frames, mean, weight, mixing, random)
        guests = random.integers(pool) + random.integers(1, pool, len(kinds)).cumsum()
        occupancy[run, :, place] = np.repeat(place * pool + guests % pool, lengths)
        kind[run, :, place] = np.repeat(kinds, lengths)
    shape = (-1, places) if places > 1 else (-1,)
    return ExchangingSite(
        occupancy=join_runs(occupancy.reshape(shape), [n_frames] * n_runs),
        kind=join_runs(kind.reshape(shape), [n_frames] * n_runs),
        n_guests=pool * places,
        tau_r=tau_r,
        tau_s=float(amplitudes @ mean) - 0.5,
        amplitudes=amplitudes,
        times=-1 / np.log1p(-1 / mean),
    )


def _check_kinds(
    means: float | Sequence[float], weights: Sequence[float] | None
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    mean = np.array([check_positive(value, "means") for value in np.ravel(means)])
    if len(mean) == 0 or mean.min() <= 1:
        raise ValueError(f"means must be above 1 frame, not {means}.")
    given = np.ones(len(mean)) if weights is None else np.ravel(weights)
    weight = np.array([check_positive(value, "weights") for value in given])
    if len(weight) != len(mean):
        raise ValueError(f"There are {len(mean)} means, but {len(weight)} weights.")
    return mean, weight / weight.sum()


def _draw_visits(
    n_frames: int,
    mean: NDArray[np.float64],
    weight: NDArray[np.float64],
    mixing: float,
    random: np.random.Generator,
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Return the kinds and lengths of the visits that fill one place for one run."""
    # The first frame falls in a kind of visit in proportion to the time spent in it.
    kinds = random.choice(len(mean), size=1, p=weight * mean / (weight @ mean))
    lengths = random.geometric(1 / mean[kinds])
    batch = int(n_frames / (weight @ mean)) + 10
    while lengths.sum() < n_frames:
        drawn = np.append(kinds[-1], random.choice(len(mean), size=batch, p=weight))
        anew = random.random(batch) < mixing
        more = drawn[np.maximum.accumulate(anew * np.arange(1, batch + 1))]
        kinds = np.append(kinds, more)
        lengths = np.append(lengths, random.geometric(1 / mean[more]))
    return kinds, np.diff(np.minimum(lengths.cumsum(), n_frames), prepend=0)
