"""Structural bins: reference structures, and the nearest of them to each frame."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ...core.inputs import check_count
from ...sources.blocks import Positions
from .rmsd import fitted_rmsd, rmsd_by_reference

_FRAMES_PER_BIN = 50
_SAMPLE_BYTES = 2**27


def sample_frames(n_frames: int, n_atoms: int, n_bins: int) -> NDArray[np.intp]:
    """Return the evenly spread frames, out of `n_frames`, that references are picked from.

    They are 50 for each bin. For a large selection they are as many as fit in 128 MiB, but at
    least two for each bin.
    """
    fitting = _SAMPLE_BYTES // (12 * max(n_atoms, 1))
    count = min(n_frames, _FRAMES_PER_BIN * n_bins, max(fitting, 2 * n_bins))
    return (2 * np.arange(count) + 1) * n_frames // (2 * max(count, 1))


def pick_references(sample: Positions, n_bins: int, seed: int = 0) -> NDArray[np.intp]:
    """Pick reference structures whose neighbourhoods are equally populated.

    A frame is drawn at random, and the ``1 / n_bins`` of the sample nearest to it is set aside,
    until none is left (Zhang, Bhatt and Zuckerman 2010, appendix).

    Parameters
    ----------
    sample : ndarray, shape (n_frames, n_atoms, 3)
        Whole molecules, in Å.
    n_bins : int
        The number of references wanted.
    seed : int
        Seed of the random draws.

    Returns
    -------
    ndarray of int
        Indices into `sample`. No two of the structures are the same, so there are fewer than
        `n_bins` if the sample has too few different ones.
    """
    n_bins = check_count(n_bins, "n_bins", least=1)
    if not len(sample):
        raise ValueError("There are no frames to pick references from.")
    generator = np.random.default_rng(seed)
    remaining = np.arange(len(sample))
    picked: list[int] = []
    while len(remaining) and len(picked) < n_bins:
        choice = remaining[generator.integers(len(remaining))]
        rmsd = fitted_rmsd(sample[remaining], sample[choice, None])[:, 0]
        share = max(len(remaining) // (n_bins - len(picked)), np.count_nonzero(rmsd == 0))
        remaining = remaining[np.argsort(rmsd, kind="stable")[share:]]
        picked.append(choice)
    return np.array(picked, dtype=np.intp)


def nearest_reference(
    frames: Positions, references: Positions
) -> tuple[NDArray[np.int32], NDArray[np.float32]]:
    """Assign each frame to the reference with the least fitted RMSD; the first wins a tie.

    Parameters
    ----------
    frames : ndarray, shape (n_frames, n_atoms, 3)
        Whole molecules, in Å.
    references : ndarray, shape (n_references, n_atoms, 3)
        The same atoms in the same order.

    Returns
    -------
    bins : ndarray of int32, shape (n_frames,)
        Index of the nearest reference.
    rmsd : ndarray of float32, shape (n_frames,)
        The RMSD from it, in Å.
    """
    bins = np.zeros(len(frames), dtype=np.int32)
    least = np.full(len(frames), np.inf, dtype=np.float32)
    for index, rmsd in enumerate(rmsd_by_reference(frames, references)):
        bins[rmsd < least] = index
        np.minimum(least, rmsd, out=least)
    return bins, least
