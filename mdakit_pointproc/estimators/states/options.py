"""The options of the method, each checked once."""

import numbers
from dataclasses import dataclass

from ...core.inputs import check_choice, check_count, check_positive

#: The inverse of a variance has no mean below this many segments.
LEAST_SEGMENTS = 4


@dataclass(frozen=True)
class MergeOptions:
    """How bins merge into a tree."""

    linkage: str = "average"

    def __post_init__(self) -> None:
        check_choice(self.linkage, "linkage", ("average", "single", "complete"))


@dataclass(frozen=True)
class Cut:
    """Where a tree is cut into states; by default, where it suggests."""

    n_states: int | None = None
    rate: float | None = None

    def __post_init__(self) -> None:
        if self.n_states is not None and self.rate is not None:
            raise ValueError("Give n_states or rate, not both.")
        if self.n_states is not None:
            check_count(self.n_states, "n_states", least=1)
        if self.rate is not None:
            check_positive(self.rate, "rate")


@dataclass(frozen=True)
class SamplingOptions:
    """How the scatter of populations is measured."""

    n_segments: int | None = None
    min_population: float = 0.05
    time_ordered: bool = True

    def __post_init__(self) -> None:
        least = self.min_population
        if isinstance(least, bool) or not isinstance(least, numbers.Real):
            raise TypeError(f"min_population must be a number, not {least!r}.")
        if not 0 <= least < 0.5:
            raise ValueError(f"min_population must be from 0 to below 0.5, not {least}.")
        if self.n_segments is not None:
            check_count(self.n_segments, "n_segments", least=LEAST_SEGMENTS)
            if not self.time_ordered:
                raise ValueError(
                    "With time_ordered=False the runs are the segments: omit n_segments."
                )
