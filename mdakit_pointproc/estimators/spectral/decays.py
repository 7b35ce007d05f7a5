"""Two exponentials through a correlation, for a faster process that outlasts the useful lags."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from ...core.types import Floats, Integers
from .correlation import Correlation

#: Neighbouring lags say nearly the same, so the fit takes about this many to an octave.
_LAGS_PER_OCTAVE = 3
#: Four parameters, and some lags to spare for judging the fit.
_FEWEST_LAGS = 7
#: The fit ends, and the search for the slow rate, at this many times the one-exponential time.
_REACH = 8.0
#: Rates closer than this factor cannot be told from one.
_CLOSEST = 1.5
_GRID, _ZOOMS = 24, 4


@dataclass(frozen=True, eq=False)
class Decays:
    """Replicates of a slow and a fast exponential, fitted at `lags`."""

    lags: Integers
    rate: Floats
    amplitude: Floats
    fast_rate: Floats
    fast_amplitude: Floats
    #: Standard errors by which the second exponential improves on one.
    gain: float
    #: The chance of residuals this large if two exponentials are all there is.
    agreement: float

    def curve(self, lags: Integers) -> Floats:
        """Return the fitted correlation."""
        slow, fast = np.exp(-np.outer([self.rate[0], self.fast_rate[0]], lags))
        return self.amplitude[0] * slow + self.fast_amplitude[0] * fast


def fit_decays(correlation: Correlation, first: int, rate: float) -> Decays | None:
    """Fit from the lag `first`, given the `rate` of one exponential; None if two fit no better.

    Errors at different lags are strongly correlated, so this is generalised least squares. The
    weights need only be rough, as the errors come from the replicates.
    """
    usable = (correlation.lags >= first) & (correlation.lags <= _REACH / rate)
    usable &= np.isfinite(correlation.values).all(axis=0)
    octaves = np.floor(_LAGS_PER_OCTAVE * np.log2(correlation.lags[usable] / first))
    columns = np.flatnonzero(usable)[np.unique(octaves, return_index=True)[1]]
    if len(columns) < _FEWEST_LAGS:
        return None
    lags, values = correlation.lags[columns], correlation.values[:, columns]
    rates, amplitudes = np.array([rate]), values[0, :1] * np.exp(rate * first)
    for _ in range(2):  # The second round takes its weights from the first.
        whiten = _whitening(lags, rates, amplitudes)
        found = _best_pair(lags, whiten, whiten @ values[0], rate)
        if found is None:
            return None
        rates, amplitudes = found

    white = values @ whiten.T
    slopes = whiten @ _derivatives(lags, rates, amplitudes)
    residuals = white - slopes[:, :2] @ amplitudes
    steps = (residuals - residuals[0]) @ np.linalg.pinv(slopes).T
    amplitude, fast_amplitude, slow, fast = (np.append(amplitudes, rates) + steps).T
    # What no one exponential can mimic of the fitted curve, and what two leave over.
    one = whiten @ _derivatives(lags, _best_single(lags, whiten, white[0], rate), np.ones(1))
    bend = white @ _beside(one, white[0] - residuals[0])
    left = _beside(slopes, residuals.T).T
    noise = np.sum(correlation.bootstrap.stderr(left) ** 2) / (len(lags) - 4)
    return Decays(
        lags,
        slow,
        amplitude,
        fast,
        fast_amplitude,
        gain=float(bend[0] / (correlation.bootstrap.stderr(bend) or np.inf)),
        agreement=float(chdtrc(len(lags) - 4, left[0] @ left[0] / (noise or np.inf))),
    )


def _derivatives(lags: Integers, rates: Floats, amplitudes: Floats) -> Floats:
    """Return those of a sum of exponentials by each amplitude, and then by each rate."""
    decays = np.exp(-np.outer(lags, rates))
    return np.hstack([decays, -lags[:, None] * amplitudes * decays])


def _beside(columns: Floats, vectors: Floats) -> Floats:
    return vectors - columns @ (np.linalg.pinv(columns) @ vectors)


def _whitening(lags: Integers, rates: Floats, amplitudes: Floats) -> Floats:
    """Return the matrix that makes the errors at `lags` independent, by Bartlett's formula."""
    # White noise has the rest of the variance. A little of it always keeps the matrix regular.
    factors = np.append(np.exp(-rates), 0.0)
    weights = np.append(amplitudes, max(1 - amplitudes.sum(), 0.01))
    shifts = np.stack([np.abs(lags - lags[:, None]), lags + lags[:, None]])
    covariance = np.zeros(shifts.shape)
    for p, weight in zip(factors, weights, strict=True):
        for q, other in zip(factors, weights, strict=True):
            # The sum over all k of p^|k| q^|k + shift|.
            if p == q:
                overlap = q**shifts * (shifts + (1 + q * q) / (1 - q * q))
            else:
                overlap = (1 - q * q) * p ** (shifts + 1) - (1 - p * p) * q ** (shifts + 1)
                overlap /= (p - q) * (1 - p * q)
            covariance += weight * other * overlap
    variances, directions = np.linalg.eigh(covariance.sum(axis=0))
    return directions.T / np.sqrt(np.maximum(variances, 1e-12 * variances[-1]))[:, None]


def _best_single(lags: Integers, whiten: Floats, white: Floats, rate: float) -> Floats:
    rates = np.geomspace(rate / _REACH, rate * _REACH, _GRID**2)
    decays = whiten @ np.exp(-np.outer(lags, rates))
    return rates[[np.argmax(white @ decays / np.linalg.norm(decays, axis=0))]]


def _best_pair(
    lags: Integers, whiten: Floats, white: Floats, rate: float
) -> tuple[Floats, Floats] | None:
    """Search ever finer grids of the two rates. For each pair, the amplitudes follow linearly."""
    # A decay that is over within the first lag would only fit that one point.
    limits = np.log([[rate / _REACH, rate * _CLOSEST], [rate / _CLOSEST, 3 / lags[0]]])
    if limits[1, 0] >= limits[1, 1]:
        return None
    ranges = limits
    for _ in range(_ZOOMS):
        grids = np.exp(np.linspace(ranges[:, 0], ranges[:, 1], _GRID, axis=1))
        slow, fast = (whiten @ np.exp(-np.outer(lags, grid)) for grid in grids)
        ss, ff, sf = np.sum(slow**2, axis=0)[:, None], np.sum(fast**2, axis=0), slow.T @ fast
        on_slow, on_fast = (white @ slow)[:, None], white @ fast
        apart = grids[1] >= _CLOSEST * grids[0][:, None]
        determinant = np.where(apart, ss * ff - sf**2, np.inf)
        a, b = np.array([ff * on_slow - sf * on_fast, ss * on_fast - sf * on_slow]) / determinant
        explained = np.where((a > 0) & (b > 0), a * on_slow + b * on_fast, 0.0)
        if not explained.any():
            return None
        i, j = np.unravel_index(np.argmax(explained), explained.shape)
        rates = np.array([grids[0, i], grids[1, j]])
        ranges = np.log(rates)[:, None] + np.diff(ranges) * np.array([-3, 3]) / _GRID
        ranges = np.clip(ranges, limits[:, :1], limits[:, 1:])
    return rates, np.array([a[i, j], b[i, j]])
