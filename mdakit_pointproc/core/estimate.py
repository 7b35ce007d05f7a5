"""A number with its error."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass

from .tables import plain
from .units import format_number

#: The share of repeats in which an interval is to hold the true value.
CONFIDENCE = 0.95
#: Standard errors on either side of a normal estimate's interval.
Z95 = 1.959963984540054


@dataclass(frozen=True, eq=False)
class Estimate:
    """A number with its standard error and 95% interval, all in the same unit.

    What the data cannot determine is NaN. A lower bound has a NaN `value`, the bound as `low`
    and an infinite `high`. ``f"{estimate:.2f}"`` formats the value and both ends, and an estimate
    can be multiplied or divided by a number.

    Attributes
    ----------
    value, stderr : float
        The estimate and its standard error.
    low, high : float
        The ends of the 95% interval, which need not be symmetric.
    """

    value: float = math.nan
    stderr: float = math.nan
    low: float = math.nan
    high: float = math.nan

    def __post_init__(self) -> None:
        for name in ("value", "stderr", "low", "high"):
            object.__setattr__(self, name, float(getattr(self, name)))

    def __float__(self) -> float:
        return self.value

    def _key(self) -> tuple[float | None, ...]:
        parts = (self.value, self.stderr, self.low, self.high)
        return tuple(None if math.isnan(part) else part for part in parts)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Estimate) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def _written(self, write: Callable[[float], str]) -> str:
        if math.isnan(self.value):
            if math.isfinite(self.low) and self.low != 0 and not math.isfinite(self.high):
                return f"> {write(self.low)}"
            return f"< {write(self.high)}" if math.isfinite(self.high) else "n/a"
        if math.isnan(self.low):
            return write(self.value)
        return f"{write(self.value)} [{write(self.low)}, {write(self.high)}]"

    def __str__(self) -> str:
        return self._written(format_number)

    def __format__(self, spec: str) -> str:
        return self._written(lambda number: format(number, spec)) if spec else str(self)

    def scaled(self, factor: float) -> Estimate:
        """Return the estimate times `factor`, as for a change of unit."""
        ends = (factor * self.low, factor * self.high)
        low, high = ends[::-1] if factor < 0 else ends
        return Estimate(factor * self.value, abs(factor) * self.stderr, low, high)

    def inverse(self) -> Estimate:
        """Return one over a positive estimate, as a rate from a time. A bound changes sides."""

        def over(number: float) -> float:
            return 1 / number if number > 0 or math.isnan(number) else math.inf

        value = over(self.value)
        return Estimate(value, self.stderr * value * value, over(self.high), over(self.low))

    def __mul__(self, factor: float) -> Estimate:
        return self.scaled(factor) if isinstance(factor, numbers.Real) else NotImplemented

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> Estimate:
        return self.scaled(1 / divisor) if isinstance(divisor, numbers.Real) else NotImplemented

    def __rtruediv__(self, dividend: float) -> Estimate:
        return self.inverse() * dividend

    def to_dict(self) -> dict[str, float | None]:
        """Return the four numbers by name, with None for any that is not finite."""
        return plain(self)
