"""Transitions between bins, and the functions of the bin that keep their memory longest."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ...core.types import Floats
from ..reversible import reversible_flux
from .bins import Bins
from .trace import Trace

BLOCKS = 32
#: Standard errors by which a correlation must clear zero. The two halves of the cross-validation
#: share their noise, so this is about 3.5 independent ones.
_CLEAR = 5.0


@dataclass(eq=False)
class Transitions:
    """Counts of pairs of bins, by block of frames, kept for each lag that was asked for."""

    trace: Trace
    bins: Bins
    _counted: dict[int, Floats] = field(default_factory=dict)

    def __post_init__(self) -> None:
        blocks = np.arange(len(self.trace)) * BLOCKS // len(self.trace)
        self._rows = (blocks.astype(np.int32) * len(self.bins) + self.bins.labels) * len(self.bins)

    def counts(self, lag: int) -> Floats:
        """Return the counts at `lag`, of shape (blocks, bins, bins)."""
        if lag not in self._counted:
            n = len(self.bins)
            cells = self._rows[:-lag] + self.bins.labels[lag:]
            if len(self.trace.lengths) > 1:
                cells = cells[self.trace.remaining[:-lag] >= lag]
            counts = np.bincount(cells, minlength=BLOCKS * n * n)
            self._counted[lag] = counts.reshape(BLOCKS, n, n).astype(float)
        return self._counted[lag]

    def slowest(self, lag: int, beside: Floats | None = None) -> tuple[float, Floats]:
        """Return the second eigenvalue and eigenvector of the reversible transition matrix.

        The eigenvector has mean 0 and variance 1 over the frames, and is orthogonal to `beside`.
        """
        from scipy.sparse.csgraph import connected_components

        counts = self.counts(lag).sum(axis=0)
        if connected_components(counts > 0, connection="strong")[0] == 1:
            flux = reversible_flux(counts).toarray()
        else:
            # The likelihood has no maximum. Leaving bins out would hide the slowest process.
            flux = counts + counts.T
        value, vector = _top_eigenpair(flux, beside)
        vector = vector - self.bins.shares @ vector
        return value, vector / (np.sqrt(self.bins.shares @ vector**2) or 1.0)

    def memory(self, first: int, beside: Floats | None = None, floor: float = 0.0) -> int:
        """Return the last of the lags `first`, 2 `first`, ... with a clear correlation, or 0.

        Only functions orthogonal to `beside` and correlations above `floor` count.
        """

        def correlation(lag: int) -> tuple[float, float]:
            return _held_out_correlation(self.counts(lag), beside)

        return last_clear_lag(correlation, first, self.trace.longest_lag, floor)


def last_clear_lag(
    correlation: Callable[[int], tuple[float, float]], first: int, longest: int, floor: float = 0.0
) -> int:
    """Double the lag from `first` while the `correlation` clears its error; 0 if it never does."""
    last, lag, was_clear = 0, first, True
    # Fast vibrations can cancel the correlation at a few lags. After such a gap, it takes two
    # clear lags in a row to rule out chance.
    while lag <= min(longest, 16 * max(last, first)):
        value, stderr = correlation(lag)
        clear = value > max(_CLEAR * stderr, floor)
        if clear and was_clear:
            last = lag
        lag, was_clear = 2 * lag, clear
    return last


def _top_eigenpair(flux: Floats, beside: Floats | None) -> tuple[float, Floats]:
    """Solve eq 51 for a symmetric matrix of pair counts, without the constant eigenvector."""
    root = np.sqrt(flux.sum(axis=1))
    inverse = np.divide(1.0, root, out=np.zeros_like(root), where=root > 0)
    known = np.column_stack([root] if beside is None else [root, root * beside])
    others = np.linalg.qr(known, mode="complete")[0][:, known.shape[1] :] * inverse[:, None]
    if not others.size:
        return 0.0, np.zeros_like(root)
    values, vectors = np.linalg.eigh(others.T @ flux @ others)
    return float(values[-1]), others @ vectors[:, -1]


def _held_out_correlation(counts: Floats, beside: Floats | None) -> tuple[float, float]:
    """Return the correlation, with its error, of eigenvectors on blocks they were not fitted to.

    The eigenvalue itself is above zero even for white noise.
    """
    pairs = counts + counts.transpose(0, 2, 1)
    frames = pairs.sum(axis=2)
    shares = frames.sum(axis=0) / frames.sum()
    products, squares = np.empty((2, len(pairs)))
    for half in (0, 1):
        vector = _top_eigenpair(pairs[1 - half :: 2].sum(axis=0), beside)[1]
        vector = vector - shares @ vector
        if beside is not None:
            vector = vector - (shares * beside) @ vector * beside
        vector = vector / (np.sqrt(shares @ vector**2) or 1.0)
        products[half::2] = pairs[half::2] @ vector @ vector
        squares[half::2] = frames[half::2] @ vector**2
    return held_out_ratio(products, squares, counts.sum())


def held_out_ratio(products: Floats, squares: Floats, n_pairs: float) -> tuple[float, float]:
    """Return a correlation and its error from the sums of each block."""
    if not squares.any():
        return 0.0, 0.0
    value = products.sum() / squares.sum()
    stderr = np.linalg.norm(products - value * squares) / squares.sum()
    # Among few frames, the blocks can agree by chance.
    return float(value), float(max(stderr, (1 - value) / np.sqrt(n_pairs)))
