"""Fits of sums of exponentials to visits. Times are in frames."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ...core.types import Floats, Integers
from .intervals import correlation_window
from .results import ResidenceStats

_CURVE_POINTS = 100
_GRID_POINTS = 200
#: A decay this fast is over within one frame.
_FASTEST = 0.1
#: Components closer in time than this ratio are one.
_CLOSE = 1.1


class Mixture(NamedTuple):
    """Exponential components, by increasing time."""

    amplitudes: Floats
    times: Floats

    def merged(self, index: int) -> Mixture:
        """Join a component with the next, keeping the area under the curve."""
        pair = slice(index, index + 2)
        amplitudes, times = np.delete(self.amplitudes, index), np.delete(self.times, index)
        amplitudes[index] = self.amplitudes[pair].sum()
        times[index] = self.amplitudes[pair] @ self.times[pair] / amplitudes[index]
        return Mixture(amplitudes, times)

    def weighted(self, power: int) -> Mixture:
        """Go from shares of the visits to shares of the time (power 1), or back (-1); eq 33."""
        amplitudes = self.amplitudes * (-1 / np.expm1(-1 / self.times)) ** power
        return Mixture(amplitudes / amplitudes.sum(), self.times)


def resample(curve: Floats) -> Integers:
    """Choose lags evenly spaced along the curve as it is drawn on a logarithmic time axis."""
    position = np.log(np.arange(1, len(curve) + 1)) / math.log(len(curve))
    arc = np.append(0, np.hypot(np.diff(position), np.diff(curve)).cumsum())
    return np.unique(arc.searchsorted(np.linspace(0, arc[-1], _CURVE_POINTS)))


def least_squares(curve: Floats) -> Mixture:
    """Invert a curve by non-negative least squares on a logarithmic grid of decay times."""
    from scipy import optimize

    lags = resample(curve)
    grid = np.geomspace(_FASTEST, 2 * len(curve), _GRID_POINTS)
    kernel = np.exp(-lags[:, None] / grid)
    amplitudes = optimize.nnls(kernel, curve[lags], maxiter=100 * _GRID_POINTS)[0]
    used = amplitudes > 1e-9
    mixture = Mixture(amplitudes[used], grid[used])
    while len(mixture.times) > 1:
        ratios = mixture.times[1:] / mixture.times[:-1]
        if ratios.min() > _CLOSE:
            break
        mixture = mixture.merged(int(ratios.argmin()))
    return mixture


class Likelihood:
    """The likelihood of visits under mixtures whose amplitudes are shares of the visits."""

    def __init__(self, excess: Integers) -> None:
        """Take the frames by which each visit is longer than the shortest possible."""
        self._excess, self._which, self._counts = np.unique(
            excess, return_inverse=True, return_counts=True
        )
        self._total = len(excess)

    def _evaluate(self, mixture: Mixture) -> tuple[float, Floats]:
        """Return the log likelihood, and each length's gradient in log amplitudes and times."""
        rate = 1 / mixture.times
        leave = -np.expm1(-rate)
        logs = np.log(mixture.amplitudes * leave) - self._excess[:, None] * rate
        peak = logs.max(axis=1, keepdims=True)
        share = np.exp(logs - peak)
        density = share.sum(axis=1, keepdims=True)
        share /= density
        by_time = share * rate * (self._excess[:, None] - (1 - leave) / leave)
        total = float(self._counts @ (peak + np.log(density))[:, 0])
        return total, np.hstack((share - mixture.amplitudes, by_time))

    def __call__(self, mixture: Mixture) -> float:
        """Return the log likelihood."""
        return self._evaluate(mixture)[0]

    def maximise(self, start: Mixture) -> Mixture:
        """Climb from `start` to the nearest maximum."""
        from scipy import optimize

        size = len(start.times)
        # In units of their rough standard errors, rare and common components converge alike.
        scale = np.sqrt(np.tile(start.amplitudes, 2) * self._total + 1)

        def unpack(scaled: Floats) -> Mixture:
            amplitudes, times = np.exp(scaled / scale).reshape(2, size)
            return Mixture(amplitudes / amplitudes.sum(), times)

        def cost(scaled: Floats) -> tuple[float, Floats]:
            total, gradients = self._evaluate(unpack(scaled))
            return -total, -(self._counts @ gradients) / scale

        limits = [(-40, 10), (math.log(_FASTEST), math.log(10 * (self._excess[-1] + 1)))]
        bounds = np.repeat(limits, size, axis=0) * scale[:, None]
        first = np.clip(np.log(np.concatenate(start)) * scale, *bounds.T)
        options = {"ftol": 1e-12, "maxiter": 200}
        found = optimize.minimize(
            cost, first, jac=True, method="L-BFGS-B", bounds=bounds, options=options
        )
        best = unpack(found.x)
        order = best.times.argsort()
        return Mixture(best.amplitudes[order], best.times[order])

    def simplest(self, start: Mixture) -> Mixture:
        """Merge neighbours one pair at a time, and keep the fit with the best Bayesian score."""
        fits = [self.maximise(start)]
        while (size := len(fits[-1].times)) > 1:
            fits.append(self.maximise(max(map(fits[-1].merged, range(size - 1)), key=self)))
        return max(fits, key=lambda fit: self(fit) - len(fit.times) * math.log(self._total))

    def errors(self, fit: Mixture, power: int, run: Integers) -> tuple[Floats, Floats]:
        """Return the standard errors of ``fit.weighted(power)``, with serial correlation."""
        size = len(fit.times)
        gradients = self._evaluate(fit)[1]
        information = gradients.T @ (gradients * self._counts[:, None])
        influence = gradients @ np.linalg.pinv(information, rcond=1e-12, hermitian=True)
        on_times = influence[:, size:]
        rate = 1 / fit.times
        on_weights = influence[:, :size] + power * on_times * rate / np.expm1(rate)
        amplitudes = fit.weighted(power).amplitudes
        on_amplitudes = amplitudes * (on_weights - (on_weights @ amplitudes)[:, None])
        window = correlation_window(self._excess[self._which].astype(float) + 1, run)
        errors = []
        for column in np.hstack((on_amplitudes, on_times * fit.times)).T:
            residuals = column[self._which]
            errors.append(math.sqrt(residuals @ residuals * window.inefficiency(residuals)))
        return np.array(errors[:size]), np.array(errors[size:])


def unrefined(curve: Floats) -> Floats:
    """Return the amplitudes and times of `least_squares`, and NaN errors, as four rows."""
    mixture = least_squares(curve)
    return np.vstack((*mixture, np.full((2, len(mixture.times)), np.nan)))


def refined(stats: ResidenceStats, power: int) -> Floats:
    """Return amplitudes, times and their errors as four rows."""
    # Brief visits hardly show in q_s, nor rare long ones in q_r, so both give starting points.
    both = np.hstack((least_squares(stats.q_r), least_squares(stats.q_s).weighted(-1)))
    shares, times = both[:, both[1].argsort()]
    likelihood = Likelihood(stats.visits - stats.min_frames)
    fit = likelihood.simplest(Mixture(shares / shares.sum(), times))
    return np.vstack((*fit.weighted(power), *likelihood.errors(fit, power, stats._run)))
