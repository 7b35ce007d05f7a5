"""Diffusion in a two-dimensional double well, seen along a good or a poor coordinate."""

from __future__ import annotations

import math
import numbers
from dataclasses import dataclass, field
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ..core.compiled import compiled
from ..core.inputs import check_count, check_positive
from ..core.types import Floats

_CELLS, _CELL_WIDTH = np.linspace(-3.2, 3.2, 128, retstep=True)
_DIFFUSION = 0.35
_FAST_SPREAD = 1.25
_FAST_MEMORY = math.exp(-1 / 3)
_MOST_STEPS = 200_000_000


@dataclass(frozen=True, kw_only=True, eq=False)
class DoubleWell:
    """A signal from the double well, with the exact answers. Rates are per step.

    Attributes
    ----------
    signal : ndarray, shape (n_steps,)
        What is observed.
    positions : ndarray, shape (n_steps, 2)
        The slow coordinate x1 and the fast coordinate x2.
    kappa : float
        The slowest relaxation rate.
    k_ab, k_ba : float
        The rates from A to B and back.
    pi_a : float
        The population of A, the well at negative x1.
    quality : float
        The observation quality of `signal`.
    """

    signal: Floats = field(repr=False)
    positions: Floats = field(repr=False)
    kappa: float
    k_ab: float
    k_ba: float
    pi_a: float
    quality: float


def double_well(
    n_steps: int = 1_000_000, *, angle: float = 45.0, noise: float = 0.0, seed: int = 0
) -> DoubleWell:
    r"""Simulate a two-state system whose rates, populations and observation quality are known.

    The system diffuses, from equilibrium, in the potential (in units of :math:`k_B T`)

    .. math:: U = 5 (x_1^2/4 - 1)^2 + 0.16\, x_1 + x_2^2 / (2 \cdot 1.25^2).

    :math:`x_1` hops between 128 cells and is spread evenly within its cell, so the spectrum is
    exact. :math:`x_2` relaxes in 3 steps. The observation follows Figure 2 of Prinz, Chodera and
    Noé, Phys. Rev. X 2014, doi:10.1103/PhysRevX.4.011020:

    .. math:: o = (x_1 \cos\theta + x_2 \sin\theta) / (\cos\theta + \sin\theta) + \text{noise}.

    Parameters
    ----------
    n_steps : int
        The length of the signal.
    angle : float
        The angle of observation, from 0 to 90 degrees. The paper's perfect, average and poor
        coordinates are 0, 45 and 72. At 90 the slow process is invisible.
    noise : float
        Half the width of the uniform measurement noise. The paper uses 0 and 1.
    seed : int
        The same seed gives the same `positions` at any angle and noise.

    Returns
    -------
    DoubleWell
        The `signal`, and the exact `kappa`, `k_ab`, `k_ba`, `pi_a` and `quality`.
    """
    n_steps = check_count(n_steps, "n_steps", least=1, most=_MOST_STEPS)
    if not isinstance(angle, numbers.Real):
        raise TypeError(f"angle must be a number of degrees, not {angle!r}.")
    if not 0 <= float(angle) <= 90:
        raise ValueError(f"angle must be from 0 to 90 degrees, not {angle}.")
    noise = 0.0 if noise == 0 else check_positive(1.0 if noise is True else noise, "noise")
    rng = np.random.default_rng(check_count(seed, "seed"))

    density, step, kappa, eigenfunction = _spectrum()
    first = rng.choice(len(_CELLS), p=density)
    cells, fast = _walk(step.cumsum(axis=1), first, rng.random(n_steps), rng.normal(size=n_steps))
    slow = _CELLS[cells] + _CELL_WIDTH * (rng.random(n_steps) - 0.5)
    cosine, sine = math.cos(math.radians(angle)), math.sin(math.radians(angle))
    mixing = sine / (cosine + sine)
    signal = (1 - mixing) * slow + mixing * fast + rng.uniform(-noise, noise, n_steps)
    pi_a = float(density @ (eigenfunction.max() - eigenfunction) / np.ptp(eigenfunction))
    return DoubleWell(
        signal=signal,
        positions=np.column_stack([slow, fast]),
        kappa=kappa,
        k_ab=kappa * (1 - pi_a),
        k_ba=kappa * pi_a,
        pi_a=pi_a,
        quality=_quality(mixing, noise),
    )


@cache
def _spectrum() -> tuple[Floats, Floats, float, Floats]:
    """Return the density of x1, its one-step matrix, and its slowest rate and eigenfunction."""
    energy = 5 * (_CELLS**2 / 4 - 1) ** 2 + 0.16 * _CELLS
    root = np.exp(-energy / 2) / np.sqrt(np.exp(-energy).sum())
    # Hops at rates proportional to exp(-ΔU/2) make the symmetrised generator constant off the
    # diagonal.
    hops = _DIFFUSION / _CELL_WIDTH**2 * (np.eye(len(root), k=1) + np.eye(len(root), k=-1))
    rates, modes = np.linalg.eigh(np.diag(hops @ root / root) - hops)
    step = np.maximum((modes * np.exp(-rates)) @ modes.T * root / root[:, None], 0.0)
    eigenfunction = modes[:, 1] / root * np.sign(modes[:, 1] @ (root * _CELLS))
    return root**2, step / step.sum(axis=1, keepdims=True), float(rates[1]), eigenfunction


def _quality(mixing: float, noise: float) -> float:
    """Project the eigenfunction on the signal and return its squared norm (eq 38)."""
    density, _, _, eigenfunction = _spectrum()
    edges, spacing = np.linspace(-10 - noise, 10 + noise, 4001, retstep=True)
    offsets = edges - edges[len(edges) // 2]
    gaussian = np.exp(-0.5 * (offsets / max(mixing * _FAST_SPREAD, spacing / 10)) ** 2)
    uniform = np.clip((noise - np.abs(offsets)) / spacing + 0.5, 0.0, 1.0)
    blur = np.convolve(gaussian / gaussian.sum(), uniform / uniform.sum(), "same")
    total, projected = (
        np.convolve(np.histogram((1 - mixing) * _CELLS, edges, weights=weights)[0], blur)
        for weights in (density, density * eigenfunction)
    )
    return min(float(np.sum(projected[total > 0] ** 2 / total[total > 0])), 1.0)


@compiled
def _walk(
    cumulative: Floats, cell: int, uniform: Floats, normal: Floats
) -> tuple[NDArray[np.int16], Floats]:
    cells = np.empty(len(uniform), np.int16)
    fast = np.empty(len(uniform))
    kick = _FAST_SPREAD * math.sqrt(1 - _FAST_MEMORY**2)
    for t in range(len(uniform)):
        row = cumulative[cell]
        while cell > 0 and row[cell - 1] > uniform[t]:
            cell -= 1
        while cell < len(row) - 1 and row[cell] <= uniform[t]:
            cell += 1
        cells[t] = cell
        fast[t] = _FAST_MEMORY * fast[t - 1] + kick * normal[t] if t else _FAST_SPREAD * normal[0]
    return cells, fast
