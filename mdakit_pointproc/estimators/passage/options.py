"""The options of `mfpt` and of the scans, each checked once."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ...core.inputs import check_choice, check_count
from ...core.units import FrameCount, TimeStep
from .steps import MOST_FRAMES

#: The estimators that `mfpt` offers.
METHODS = ("direct", "markov", "color", "markov+color", "second-order", "second-order+color")
#: With all the history, this is the model against which the others are checked.
BEST = "markov+color"
_DEFAULT_POINTS = 12
_MOST_POINTS = 1000


@dataclass(frozen=True)
class PassageOptions:
    """The methods to fit, with `history` and `lag` in frames."""

    methods: tuple[str, ...]
    history: int | None
    lag: int
    seed: int

    @classmethod
    def checked(cls, step: TimeStep, methods: Any, history: Any, lag: Any, seed: Any) -> Self:
        """Check what the user gave, and turn times into frames."""
        if not (names := dict.fromkeys([methods] if isinstance(methods, str) else methods)):
            raise ValueError("methods is empty.")
        return cls(
            tuple(check_choice(name, "method", METHODS) for name in names),
            None if history is None else step.frames(history, "history"),
            step.frames(lag, "lag", least=1, most=MOST_FRAMES),
            check_count(seed, "seed"),
        )


def judged_method(methods: Iterable[str]) -> str:
    """Return the one of the scanned methods that the verdict is about."""
    return BEST if BEST in methods else list(methods)[-1]


def log_grid(last: float) -> list[int]:
    """Return the default points of a scan that ends at `last`."""
    return np.geomspace(1, max(int(last), 1), _DEFAULT_POINTS).round().astype(int).tolist()


def scan_points(step: TimeStep, values: Iterable[FrameCount], name: str, least: int) -> list[int]:
    """Check the points of a scan, and return them in frames and in order."""
    if not np.iterable(values) or isinstance(values, str):
        raise TypeError(f"{name} must be a list of whole numbers or times, not {values!r}.")
    points: set[int] = set()
    for value in values:
        points.add(step.frames(value, f"Each of {name}", least=least, most=2 * MOST_FRAMES))
        if len(points) > _MOST_POINTS:
            break
    if not 1 <= len(points) <= _MOST_POINTS:
        raise ValueError(f"{name} must hold from 1 to {_MOST_POINTS:,} values.")
    return sorted(points)
