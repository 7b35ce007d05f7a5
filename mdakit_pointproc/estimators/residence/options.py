"""The options that the residence functions share."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core.inputs import check_choice, check_count
from ...core.units import TimeStep
from .stays import Stays, chain_ends, run_of

#: No guest gets far in an absence of so few frames, and a vacancy of so many is no flicker.
BRIEF_ABSENCE, LONG_VACANCY = 2, 10
#: With this many fused rebindings for each exchange, the times are as much too long.
MANY_FUSED = 0.1
_MOST_TOLERANCES = 1000


@dataclass(frozen=True)
class Options:
    """What counts as a visit. `tolerance` and `min_frames` may be given as times."""

    step: TimeStep
    vacancies: Any = None
    tolerance: Any = 0
    min_frames: Any = 1
    assign: str = "majority"

    def __post_init__(self) -> None:
        if self.vacancies is not None:
            check_choice(self.vacancies, "vacancies", ("skip", "end"))
        check_choice(self.assign, "assign", ("majority", "concatenate"))
        for name, least in (("tolerance", 0), ("min_frames", 1)):
            object.__setattr__(self, name, self.step.frames(getattr(self, name), name, least=least))

    def for_site(self, stays: Stays) -> Options:
        """Return the options with `vacancies` chosen, if it was left open."""
        if self.vacancies is not None:
            return self
        return replace(self, vacancies="end" if stays.places > 1 or _rebinds(stays) else "skip")

    def scanned(self, tolerances: Any) -> list[Options]:
        """Return the options at each of two or more tolerances, in increasing order."""
        if not isinstance(tolerances, Iterable):
            raise TypeError(f"tolerances must be a list of whole numbers, not {tolerances!r}.")
        wanted = set()
        for tolerance in tolerances:
            wanted.add(self.step.frames(tolerance, "each of tolerances", most=2**62))
            check_count(len(wanted), "the number of tolerances", most=_MOST_TOLERANCES)
        check_count(len(wanted), "the number of tolerances", least=2)
        return [replace(self, tolerance=tolerance) for tolerance in sorted(wanted)]


def _rebinds(stays: Stays) -> bool:
    """Say whether the guests of one place leave it and come back, as a solvent does not."""
    if (stays.start[1:] == stays.stop[:-1]).all():
        return False
    lengths = stays.run_lengths
    first, _ = chain_ends(stays.guest, stays.start, stays.stop, lengths, int(lengths.max()))
    absences = (stays.start[1:] - stays.stop[:-1])[~first[1:]]
    exchanges = np.count_nonzero(first) - len(np.unique(run_of(stays.start, lengths)))
    # Where no other guest ever comes, nothing suggests a solvent.
    long = np.count_nonzero(absences >= LONG_VACANCY if exchanges else absences > BRIEF_ABSENCE)
    return bool(long > min(MANY_FUSED * exchanges, len(absences) / 2))
