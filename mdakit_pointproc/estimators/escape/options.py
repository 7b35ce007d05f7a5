"""What is known of each run, checked."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...core.inputs import check_choice, check_positive
from ...core.types import Floats, Integers, Mask

#: The gas constant in each energy unit, per kelvin.
GAS_CONSTANT = {"kJ/mol": 8.314462618e-3, "kcal/mol": 8.314462618e-3 / 4.184}


class Runs(NamedTuple):
    """When each run ended, whether with the event, and its group from 0, if there are groups."""

    times: Floats
    escaped: Mask
    groups: Integers | None

    @classmethod
    def checked(cls, times: Any, escaped: Any, groups: Any) -> Runs:
        """Check the arguments of `escape_times`."""
        ends = np.asarray(times)
        if ends.dtype.kind not in "iuf" or ends.ndim != 1 or not len(ends):
            raise ValueError("times must be a flat list of numbers, one for each run.")
        if len(bad := np.flatnonzero(~(np.isfinite(ends) & (ends > 0)))):
            raise ValueError(
                f"times must be finite and above zero, but run {bad[0] + 1} has {ends[bad[0]]}. "
                "For a run that never escaped, give its length, and False in escaped."
            )
        if groups is not None:
            groups = np.unique(_per_run(groups, "groups", len(ends)), return_inverse=True)[1]
        return cls(ends.astype(np.float64), check_escaped(escaped, len(ends)), groups)


def check_escaped(escaped: Any, n_runs: int) -> Mask:
    """Return a flag for each run; all are true if none is given."""
    flags = np.ones(n_runs, bool) if escaped is None else _per_run(escaped, "escaped", n_runs)
    if flags.dtype.kind not in "biuf" or not np.isin(flags, (0, 1)).all():
        raise ValueError("escaped must hold True or False (1 or 0) for each run.")
    return flags.astype(bool)


def _per_run(values: Any, name: str, n_runs: int) -> Any:
    array = np.asarray(values)
    if array.shape != (n_runs,):
        raise ValueError(f"{name} has {array.size} value(s), but there are {n_runs} runs.")
    if array.dtype.kind == "f" and np.isnan(array).any():
        raise ValueError(f"{name} has a missing value.")
    return array


def thermal_energy(temperature: Any, energy_unit: str) -> float:
    """Return kT in the unit of the bias."""
    if temperature is None:
        raise ValueError("Give the runs' temperature in kelvin, with temperature (--temperature).")
    constant = GAS_CONSTANT[check_choice(energy_unit, "energy_unit", GAS_CONSTANT)]
    return constant * check_positive(temperature, "temperature")
