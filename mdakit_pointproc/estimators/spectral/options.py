"""The options of the spectral estimators."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.inputs import check_count, check_positive
from ...core.units import TimeStep

_MOST_BINS = 200


@dataclass(frozen=True)
class Options:
    """The checked options of `spectral_rates`, with lengths in frames."""

    step: TimeStep
    lag: int | None
    window: int | None
    n_bins: int | None
    filter_frames: int
    period: float | tuple[float | None, ...] | None
    seed: int

    @classmethod
    def among(cls, given: Mapping[str, Any]) -> Options:
        """Check the options among a function's arguments."""
        step = TimeStep.checked(given.get("dt", 1.0), given.get("time_unit", ""))
        lag, window = (
            None if given[name] is None else step.frames(given[name], name, least=1)
            for name in ("lag", "window")
        )
        filter_frames = step.frames(given["filter_frames"], "filter_frames", least=1)
        if lag is not None and lag < filter_frames:
            raise ValueError(
                f"lag ({lag}) must be at least filter_frames ({filter_frames}): at shorter lags "
                "the filter itself correlates the frames."
            )
        if (n_bins := given["n_bins"]) is not None:
            n_bins = check_count(n_bins, "n_bins", least=2, most=_MOST_BINS)
        period: Any = given.get("period")
        period = tuple(map(_period, period)) if np.ndim(period) == 1 else _period(period)
        seed = check_count(given["seed"], "seed")
        return cls(step, lag, window, n_bins, filter_frames, period, seed)

    def periods(self, n_signals: int) -> tuple[float | None, ...]:
        """Return the period of each signal."""
        if not isinstance(self.period, tuple):
            return (self.period,) * n_signals
        if len(self.period) != n_signals:
            raise ValueError(
                f"period has {len(self.period)} value(s) for {n_signals} signal(s). Give one for "
                "each column, with None where it is not periodic."
            )
        return self.period


def _period(period: Any) -> float | None:
    return None if period is None else check_positive(period, "period")
