"""RMSD after the best fit: MDTraj's kernel, and double precision where that falls short."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.types import Floats
from ...sources.blocks import Indices, Positions
from ..threads import one_mdtraj_thread

#: Rounding error in Å that is let through; a tenth of the precision of an XTC file.
_TOLERANCE = 1e-3
#: MDTraj takes the fourth power of the summed squares (Å²) in float32, which overflows above this.
_LARGEST_TRACE = 1e9
#: Atoms, over all frames, that are held in double precision at once.
_ATOMS_AT_ONCE = 2**20


def fitted_rmsd(frames: Positions, references: Positions) -> NDArray[np.float32]:
    """Return the RMSD of every frame from every reference, after the best rotation and shift.

    A frame's values do not depend on the other frames. The inputs are not modified.

    Parameters
    ----------
    frames : ndarray, shape (n_frames, n_atoms, 3)
        Whole molecules, in Å.
    references : ndarray, shape (n_references, n_atoms, 3)
        The same atoms in the same order.

    Returns
    -------
    ndarray of float32, shape (n_frames, n_references)
        In Å, with every atom weighted equally.
    """
    rmsd = np.empty((len(frames), len(references)), dtype=np.float32)
    for column, values in enumerate(rmsd_by_reference(frames, references)):
        rmsd[:, column] = values
    return rmsd


def rmsd_by_reference(frames: Positions, references: Positions) -> Iterator[NDArray[np.float32]]:
    """Yield the columns of `fitted_rmsd` one at a time."""
    import mdtraj

    frames, references = np.asarray(frames), np.asarray(references)
    _check_shapes(frames, references)
    if not len(frames):
        yield from np.empty((len(references), 0), dtype=np.float32)
        return
    centred, centred_references = _centred_copy(frames), _centred_copy(references)
    for index, reference in enumerate(references):
        # OpenMP threads compete with the workers of a parallel run, and can hang after a fork.
        rmsd = mdtraj.rmsd(centred, centred_references, index, parallel=False, precentered=True)
        doubtful = np.flatnonzero(~(rmsd > _least_reliable_rmsd(reference)))
        step = max(1, _ATOMS_AT_ONCE // len(reference))
        for start in range(0, len(doubtful), step):
            chosen = doubtful[start : start + step]
            rmsd[chosen] = _double_precision_rmsd(frames[chosen], reference)
        yield rmsd


def best_turns(centred: Floats, target: Floats) -> Floats:
    """Return the rotations that lay (frames, atoms, 3) on a target, applied from the right."""
    left, _, right = np.linalg.svd(centred.transpose(0, 2, 1) @ target)
    left[:, :, 2] *= np.sign(np.linalg.det(left @ right))[:, None]
    return left @ right


def rmsd_after_fit(frames: Floats, reference: Floats, fit: Indices, compared: Indices) -> Floats:
    """Return the RMSD of the `compared` atoms after the best fit of the `fit` atoms, in Å."""
    fitted = frames.take(fit, axis=1)
    centres, target = fitted.mean(axis=1, keepdims=True), reference - reference[fit].mean(axis=0)
    turns = best_turns(fitted - centres, target[fit])
    misses = (frames.take(compared, axis=1) - centres) @ turns - target[compared]
    return np.sqrt(np.square(misses).sum(axis=2).mean(axis=1))


def is_straight(points: Floats) -> bool:
    """Say whether points lie on a line, about which a fit on them could turn freely."""
    return bool(np.linalg.matrix_rank(points - points.mean(axis=0), _TOLERANCE) < 2)


def _check_shapes(frames: Positions, references: Positions) -> None:
    for name, array in (("frames", frames), ("references", references)):
        if array.ndim != 3 or array.shape[1] == 0 or array.shape[2] != 3:
            raise ValueError(f"{name} must have shape (n, atoms, 3), not {array.shape}.")
    if not len(references):
        raise ValueError("There must be at least one reference.")
    if frames.shape[1] != references.shape[1]:
        raise ValueError(
            f"The frames have {frames.shape[1]} atoms, but the references {references.shape[1]}."
        )


def _centred_copy(coordinates: Positions) -> Any:
    import mdtraj

    # MDTraj centres in place. Its kernel has no unit of its own, so Å in gives Å out.
    copy = np.array(coordinates, dtype=np.float32, order="C")
    with one_mdtraj_thread():
        return mdtraj.Trajectory(copy, None).center_coordinates()


def _centre(coordinates: Positions) -> NDArray[np.float64]:
    if not np.isfinite(coordinates).all():
        raise ValueError("The RMSD needs finite coordinates, but some are NaN or infinite.")
    precise = np.array(coordinates, dtype=np.float64, order="C")
    return precise - precise.mean(axis=-2, keepdims=True)


def _least_reliable_rmsd(reference: Positions) -> float:
    """Return the RMSD below which MDTraj's rounding error may exceed the tolerance.

    Its mean square is a difference of float32 numbers the size of the squared radius of gyration.
    One is a root of a quartic, which turns into a double root as the molecule nears a line.
    """
    centred = _centre(reference)
    moments = np.linalg.eigvalsh(centred.T @ centred)
    trace, across = moments.sum(), moments[:2].sum()
    if across <= 0 or trace > _LARGEST_TRACE:
        return np.inf
    rounding = float(np.finfo(np.float32).eps) * (4 + np.sqrt(len(reference)) / 10)
    mean_square_error = rounding * (trace / len(reference)) * (trace / across)
    return float(np.sqrt(mean_square_error) + mean_square_error / (2 * _TOLERANCE))


def _double_precision_rmsd(frames: Positions, reference: Positions) -> NDArray[np.float64]:
    """Kabsch's solution, from the singular values of the covariance."""
    moving, fixed = _centre(frames), _centre(reference)
    covariance = fixed.T @ moving
    singular = np.linalg.svd(covariance, compute_uv=False)
    singular[:, 2] *= np.sign(np.linalg.det(covariance))
    squares = np.square(moving).reshape(len(moving), -1).sum(axis=1) + np.square(fixed).sum()
    residual = squares - 2 * singular.sum(axis=1)
    # Identical structures give exactly zero.
    return np.sqrt(np.where(residual > 1e-13 * squares, residual, 0.0) / len(fixed))
