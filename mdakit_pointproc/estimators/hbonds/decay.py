"""The time and the rates that the correlation functions give. All times here are in frames."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import optimize

from ...core.types import Floats, Integers
from .correlation import Sums

# Later lags add noise to the fit, and no information.
_LOWEST_FITTED = 0.05
# Where the curve first meets its plateau it is low by chance, and some of the decay is left.
_BEYOND_DECAY = 1.75


class Curves(NamedTuple):
    """c and n, and the levels that they keep in a finite box."""

    lags: Integers
    c: Floats
    n: Floats
    plateau: float
    n_plateau: float

    @classmethod
    def of(cls, sums: Sums, lags: Integers) -> Curves:
        """Return the curves of all blocks together. A lag without origins has no bonds left."""
        origins, bonded, loose = (counts.sum(axis=0) for counts in sums)
        late = np.diff(lags, prepend=-1) * (2 * lags >= lags[-1])
        levels = (float(late @ found / max(late @ origins, 1)) for found in (bonded, loose))
        return cls(lags, bonded / np.maximum(origins, 1), loose / np.maximum(origins, 1), *levels)

    def reaches(self, share: float) -> int:
        """Return the first place in `lags` at which only `share` of the decay is left."""
        left = self.c - self.plateau
        return int(np.argmax(left <= max(share * left[0], left.min())))

    def end_of_decay(self) -> int:
        """Return the first place in `lags` at which c is within its own scatter of the plateau."""
        scatter = self.c[2 * self.lags >= self.lags[-1]].std()
        return self.reaches(scatter / (1 - self.plateau)) if self.plateau < 1 else 0

    def fit_window(self, first_lag: int) -> slice:
        """Return the places of the fitted lags."""
        return slice(int(self.lags.searchsorted(first_lag)), self.reaches(_LOWEST_FITTED) + 1)

    def area(self, decayed: int) -> float:
        """Integrate c, without its plateau and scaled to start at 1, past the place `decayed`."""
        last = int(self.lags.searchsorted(_BEYOND_DECAY * self.lags[decayed]))
        left = self.c[: last + 1] - self.plateau
        area = np.diff(self.lags[: last + 1]) @ _midpoints(left)
        return float(area / left[0]) if left[0] > 0 else 0.0

    def _equations(self, window: slice) -> tuple[Floats, Floats]:
        """Write -dc/dt = k c - k' n for each step between two lags, weighted by its length."""
        c, n = self.c[window] - self.plateau, self.n[window] - self.n_plateau
        weight = np.sqrt(np.diff(self.lags[window]))
        return np.c_[_midpoints(c), -_midpoints(n)] * weight[:, None], -np.diff(c) / weight

    def free_rates(self, window: slice) -> Floats:
        """Return the k and k' that fit best, of either sign."""
        return np.linalg.lstsq(*self._equations(window), rcond=None)[0].astype(float)

    def rates(self, window: slice) -> Floats:
        """Return the k and k' that fit best, and are not negative."""
        return optimize.nnls(*self._equations(window))[0]


def _midpoints(values: Floats) -> Floats:
    return (values[1:] + values[:-1]) / 2
