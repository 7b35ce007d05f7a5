"""Rate against lag, and the choice of lag and window from its plateau."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...core.types import Floats, Integers
from .correlation import Correlation

#: Rates that differ by less than this many of their own standard errors count as equal.
_NEGLIGIBLE = 0.2
#: One-sided confidence that two rates differ. It is high because many pairs are compared.
_CONFIDENCE = 0.999
#: Standard errors by which the correlation must clear zero for its rate to dispute an earlier one.
_FIRM = 5.0
#: The latest useful lag, in relaxation times. Later ones lose too much of the signal.
_LATEST = 0.5
#: With a larger relative error than this, any scan looks level.
_ROUGHEST = 0.2


@dataclass(frozen=True, eq=False)
class Plateau:
    """Replicates of the `rates` and `amplitudes` fitted from each of `lags` over `window`.

    From the lag `start` on, no later rate differs. `lag` is the one chosen.
    """

    lags: Integers
    window: int
    rates: Floats
    amplitudes: Floats
    start: int
    lag: int

    @property
    def rate(self) -> Floats:
        """Replicates of the rate at the chosen lag."""
        return self.rates[:, np.searchsorted(self.lags, self.lag)]

    @property
    def amplitude(self) -> Floats:
        """Replicates of the amplitude at the chosen lag."""
        return self.amplitudes[:, np.searchsorted(self.lags, self.lag)]

    @property
    def found(self) -> bool:
        """Whether the rate levels off, and the scan is long and precise enough to show it."""
        precise = np.nanstd(self.rate) < _ROUGHEST * self.rate[0]
        return bool(precise and self.levels_off and self.lags[-1] >= 2 * self.start)

    @property
    def levels_off(self) -> bool:
        """Whether the rate stops changing before the process has died away."""
        return self.start <= self._latest

    @property
    def _latest(self) -> int:
        useful = (self.rates[0] > 0) & (self.lags * self.rates[0] <= _LATEST)
        return int(self.lags[useful].max(initial=self.lags[0]))

    def moved_towards(self, lag: float) -> Plateau:
        """Return the plateau with a later chosen lag, as near to `lag` as is useful."""
        allowed = (self.lags <= min(lag, self._latest)) & (self.rates[0] > 0)
        return replace(self, lag=int(self.lags[allowed].max(initial=self.lag)))


def rough_rate(correlation: Correlation, first: int) -> float:
    """Return the rate in the middle of the visible tail, or NaN if there is no tail."""
    reach = correlation.reach(first)
    if reach <= first:
        return np.nan
    lag = max(first, reach // 8)
    return float(correlation.fit(lag, max(reach // 2 - lag, 1))[0][0])


def find_plateau(
    correlation: Correlation, first: int, lag: int | None, window: int | None
) -> Plateau | None:
    """Scan the lags from `first`, choosing whichever of `lag` and `window` is None.

    Returns None if the correlation does not decay, or sinks into its noise before a fit can end.
    """
    reach = correlation.reach(first)
    if reach < (lag or first) + (window or 1):
        return None
    longest = max(1, min(reach // 2, reach - (lag or first)))
    plateau = _scan(correlation, first, reach, lag, window or max(1, longest // 2))
    for _ in range(0 if window else 2):
        rate, amplitude = plateau.rate[0], min(plateau.amplitude[0], 1.0)
        if not rate > 0:
            break
        # Half a relaxation time loses little precision; a weak signal needs a whole one.
        better = int(np.clip(np.rint((1 - amplitude / 2) / rate), 1, longest))
        plateau = _scan(correlation, first, reach, lag, better)
    return plateau if plateau.rate[0] > 0 else None


def _scan(
    correlation: Correlation, first: int, reach: int, lag: int | None, window: int
) -> Plateau:
    grid = correlation.lags
    lags = np.union1d(np.append(grid[grid < 12], grid[::2]), [first, lag or first])
    lags = lags[(lags >= first) & (lags + window <= reach)]
    rates, amplitudes = np.stack([correlation.fit(start, window) for start in lags], axis=-1)

    # Replicates are compared in pairs, so the noise that two lags share cancels.
    bootstrap = correlation.bootstrap
    allowed = _NEGLIGIBLE * bootstrap.stderr(rates)
    n_firm = np.searchsorted(lags + window, correlation.reach(first, errors=_FIRM), side="right")
    for column, start in enumerate(lags.tolist()):
        changes = rates[:, column:n_firm] - rates[:, [column]]
        noise = bootstrap.quantile(_CONFIDENCE) * bootstrap.stderr(changes)
        level = (np.abs(changes[0]) <= noise + allowed[column]).all()
        if level and _starts_evenly(correlation, start, window, rates[:, column]):
            break
    plateau = Plateau(lags, window, rates, amplitudes, start, lag or first)
    # A bias just too small to detect has died out at twice the lag.
    return plateau if lag else plateau.moved_towards(2 * start if column else start)


def _starts_evenly(correlation: Correlation, lag: int, window: int, rate: Floats) -> bool:
    """Return whether the decay just after `lag` has the `rate` of the whole window.

    A long window hides a fast process at its start, which still biases the amplitude.
    """
    excess = correlation.fit(lag, min(lag, window))[0] - rate
    noise = correlation.bootstrap.quantile(_CONFIDENCE) * correlation.bootstrap.stderr(excess)
    return bool(abs(excess[0]) <= noise + _NEGLIGIBLE * abs(rate[0]))
