"""Checks of single arguments, with errors that name the argument."""

from __future__ import annotations

import math
import numbers
from collections.abc import Collection
from typing import Any


class InputWarning(UserWarning):
    """The input was usable, but something had to be assumed or left out."""


def check_positive(value: Any, name: str) -> float:
    """Return `value` as a float if it is a finite number above zero."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}.")
    if not (math.isfinite(value) and float(value) > 0):
        raise ValueError(f"{name} must be finite and above zero, not {value}.")
    return float(value)


def check_count(value: Any, name: str, *, least: int = 0, most: int | None = None) -> int:
    """Return `value` as an int if it is a whole number from `least` to `most`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a whole number, not {value!r}.")
    if not float(value).is_integer():
        raise ValueError(f"{name} must be a whole number, not {value}.")
    count = int(value)  # type: ignore[call-overload]
    if count < least:
        raise ValueError(f"{name} must be at least {least}, not {count}.")
    if most is not None and count > most:
        raise ValueError(f"{name} must be at most {most:,}, not {count:,}.")
    return count


def check_choice(value: Any, name: str, choices: Collection[str]) -> Any:
    """Return `value` if it is one of `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")
    return value


def check_unit(time_unit: Any) -> str:
    """Return `time_unit` if it is text."""
    if not isinstance(time_unit, str):
        raise TypeError(f"time_unit must be text, such as 'ps', not {time_unit!r}.")
    return time_unit
