"""The options of the hydrogen-bond kinetics."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from ...core.units import PICOSECONDS, TimeStep

# Librations break and restore bonds for a few tenths of a picosecond.
_TRANSIENT_PS = 1.0


@dataclass(frozen=True)
class Options:
    """The lags of the curves and of the fit, in frames or as times. None leaves one open."""

    step: TimeStep
    max_lag: Any = None
    fit_start: Any = None

    def __post_init__(self) -> None:
        for name, least in (("max_lag", 1), ("fit_start", 0)):
            if (given := getattr(self, name)) is not None:
                object.__setattr__(self, name, self.step.frames(given, name, least=least))

    def last_lag(self, longest_run: int) -> int:
        """Return `max_lag`, as far as the runs allow; by default half of the longest."""
        return longest_run // 2 if self.max_lag is None else min(self.max_lag, longest_run - 1)

    def first_fitted(self) -> int:
        """Return `fit_start`; by default the first lag after the transient."""
        if self.fit_start is not None:
            return self.fit_start
        picoseconds = self.step.dt * PICOSECONDS.get(self.step.time_unit, math.inf)
        return max(1, math.ceil(round(_TRANSIENT_PS / picoseconds, 3)))
