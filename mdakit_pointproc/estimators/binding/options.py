"""The conditions that turn counts of events into binding rates."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import constants

from ...core.inputs import check_positive
from ...core.runs import as_runs
from ...core.types import Floats, Integers
from ...core.units import ASK_FOR_DT, PICOSECONDS, TimeStep, canonical_unit, conversion

#: The concentration of one molecule in a cubic Å, in M.
MOLAR = 1e27 / constants.Avogadro
_PREFIXES = {"": 1.0, "m": 1e-3, "u": 1e-6, "µ": 1e-6, "μ": 1e-6, "n": 1e-9}
_CONCENTRATION = re.compile(r"\s*((?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(?:([muµμn]?)M)?\s*")


@dataclass(frozen=True)
class Conditions:
    """The concentration of all guests, in M or as "5mM", and the temperature in K, if given."""

    concentration: Any = None
    temperature: Any = None

    def __post_init__(self) -> None:
        if isinstance(self.concentration, str):
            if not (match := _CONCENTRATION.fullmatch(self.concentration)):
                raise ValueError(
                    f"concentration must be in M or like '5mM', not {self.concentration!r}."
                )
            object.__setattr__(self, "concentration", float(match[1]) * _PREFIXES[match[2] or ""])
        for name in ("concentration", "temperature"):
            if (given := getattr(self, name)) is not None:
                object.__setattr__(self, name, check_positive(given, name))

    def of_one_guest(self, n_guests: int, volume: Any, run_lengths: Integers) -> Floats:
        """Return the concentration that each guest adds, in M, for each frame."""
        if (volume is None) == (self.concentration is None):
            raise ValueError(
                "Binding rates need either the box's volume or the guests' concentration "
                "(--concentration), and not both."
            )
        n_frames = int(run_lengths.sum())
        if volume is None:
            return np.full(n_frames, self.concentration / n_guests)
        if isinstance(volume, str) or not hasattr(volume, "__len__"):
            return np.full(n_frames, MOLAR / check_positive(volume, "volume"))
        volumes = np.concatenate(as_runs(volume, "volume")).astype(float)
        if len(volumes) == len(run_lengths):
            volumes = volumes.repeat(run_lengths)
        if len(volumes) != n_frames:
            raise ValueError(
                f"volume has {len(volumes):,} values, but needs one, one for each of the "
                f"{len(run_lengths):,} run(s), or one for each of the {n_frames:,} frames."
            )
        return np.divide(MOLAR, volumes, out=np.full(n_frames, np.nan), where=volumes > 0)


def seconds_in(step: TimeStep) -> float:
    """Return the time between frames in seconds."""
    if canonical_unit(step.time_unit) not in PICOSECONDS:
        raise ValueError(
            f"Binding rates are in 1/s, so the times need a unit such as 'ps'. {ASK_FOR_DT}"
        )
    return step.dt * conversion(step.time_unit, "s")
