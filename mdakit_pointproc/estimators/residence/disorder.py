"""The test of whether visits come from a Poisson process."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...core.types import Integers
from .serial import serial_correlation

#: The share of Poisson processes that are called otherwise, and the visits that the test needs.
_LEVEL, _FEWEST_VISITS = 0.01, 20


@dataclass(frozen=True, kw_only=True)
class Disorder:
    """Whether visits are independent and exponential, as those of a Poisson process are.

    Attributes
    ----------
    kind : {"poisson", "disordered", "regular", "undetermined"}
        "poisson" means that the test finds no departure at the 1% level. "disordered" visits are
        more varied than exponential ones, or come in spells of long and short. "regular" ones
        are more alike than exponential ones.
    statement : str
        The finding in a sentence.
    p_value : float
        Twice the smaller of the next two, so that it holds for both tests together.
    p_shape : float
        Two-sided test of Gini's mean difference against that of a geometric distribution.
    p_serial : float
        Two-sided test of the rank correlation of successive visits.
    """

    kind: Literal["poisson", "disordered", "regular", "undetermined"]
    statement: str
    p_value: float = math.nan
    p_shape: float = math.nan
    p_serial: float = math.nan

    def __str__(self) -> str:
        return self.statement


def poisson_test(visits: Integers, run: Integers, min_frames: int, censored: bool) -> Disorder:
    """Test complete visits. `censored` says that the runs are too short to hold the long ones."""
    # Past any cut-off, the visits of a Poisson process are geometric again.
    excess = visits - min_frames
    if np.count_nonzero(excess) < _FEWEST_VISITS:
        statement = "Too few visits are resolved to tell a Poisson process from another."
        return Disorder(kind="undetermined", statement=statement)
    shape, serial = _shape_score(excess), _serial_score(excess, run)
    p_shape, p_serial = (math.erfc(abs(score) / math.sqrt(2)) for score in (shape, serial))
    p_value = min(1.0, 2 * min(p_shape, p_serial))
    odds = f"p = {p_value:.2g}" if p_value > 1e-6 else "p < 1e-6"
    signs = []
    if p_shape < _LEVEL / 2 and shape > 0:
        signs.append("are more varied than exponential ones")
    if p_serial < _LEVEL / 2 and serial > 0:
        signs.append("come in spells of long and short")
    kind: Literal["poisson", "disordered", "regular", "undetermined"]
    if signs:
        kind = "disordered"
        statement = f"The process is dynamically disordered: visits {' and '.join(signs)} ({odds})."
    elif censored:
        kind = "undetermined"
        statement = "The runs cut off too many visits to tell a Poisson process from another."
    elif p_value < _LEVEL:
        kind = "regular"
        sign = "are more alike than exponential ones" if p_shape < p_serial else "alternate"
        statement = f"The process is not Poisson, but more regular: visits {sign} ({odds})."
    else:
        kind = "poisson"
        statement = f"The {len(visits):,} visits are consistent with a Poisson process ({odds})."
    return Disorder(
        kind=kind, statement=statement, p_value=p_value, p_shape=p_shape, p_serial=p_serial
    )


def _shape_score(excess: Integers) -> float:
    """Return by how many standard errors the mean of ``|x - y|`` exceeds the geometric one."""
    count, mean = len(excess), float(excess.mean())
    weights = 2.0 * np.arange(count) - (count - 1)
    difference = 2 * float(weights @ np.sort(excess)) / (count * (count - 1))
    expected = 2 * mean * (1 + mean) / (1 + 2 * mean)
    # With the mean fitted, a visit x adds (a x + b stay**x) / count to the difference.
    stay = mean / (1 + mean)
    a, b = 1 - 1 / (1 + 2 * mean) ** 2, 4 * mean
    variance = (
        a**2 * mean * (1 + mean)
        + b**2 * stay / ((1 + stay + stay**2) * (1 + stay) ** 2)
        - 2 * a * b * mean / (1 + stay) ** 2
    )
    return (difference - expected) / math.sqrt(variance / count)


def _serial_score(values: Integers, run: Integers) -> float:
    """Return the rank correlation of successive visits, in standard errors."""
    ordered = np.sort(values)
    ranks = ordered.searchsorted(values) + ordered.searchsorted(values, side="right")
    correlation = float(serial_correlation(ranks.astype(float), run, 1)[1])
    if math.isnan(correlation):
        return 0.0
    return (correlation + 1 / (len(values) - 1)) * math.sqrt(np.count_nonzero(run[1:] == run[:-1]))
