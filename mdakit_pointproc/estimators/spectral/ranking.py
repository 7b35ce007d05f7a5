"""Rank candidate coordinates by how well each shows the slowest process."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from ...core.estimate import Estimate
from ...core.findings import Finding, judge
from .checks import OTHER_PROCESS
from .results import CoordinateRanking, SpectralRates


def rank(rates: dict[str, SpectralRates]) -> CoordinateRanking:
    """Order coordinates by their quality, with those that miss the slowest process last."""
    rated = [name for name in rates if rates[name].verdict != "insufficient"]
    bound = OTHER_PROCESS * min((rates[name].kappa.high for name in rated), default=math.nan)
    quality = {name: rates[name].quality for name in rated if rates[name].kappa.low <= bound}
    best = sorted(quality, key=lambda name: (-quality[name].value, name))
    names = (*best, *sorted(rates.keys() - quality.keys()))

    first = rates[names[0]]
    findings = [Finding(each.verdict, f"{names[0]}: {each.note}") for each in first.findings]
    if len(best) > 1 and quality[best[1]].high >= quality[best[0]].low:
        tie = f"The intervals of {best[0]} and {best[1]} overlap: either may be the best."
        findings.append(Finding("ok", tie))
    faster = "It shows only a faster process, so its quality does not compare."
    for name in names[len(best) :]:
        reason = faster if name in rated else rates[name].notes[0]
        findings.append(Finding("ok", f"{name}: {reason}"))
    return CoordinateRanking(
        **judge(findings),
        dt=first.dt,
        time_unit=first.time_unit,
        names=names,
        quality={name: quality.get(name, Estimate()) for name in names},
        rates={name: rates[name] for name in names},
    )


def periods_by_name(signals: Any, period: Any) -> dict[str, Any]:
    """Check the names of the `signals`, and return the period of each."""
    # A DataFrame and an .npz file have keys, though only the second is a Mapping.
    if not hasattr(signals, "keys"):
        raise TypeError(f"signals must map names to signals, not be a {type(signals).__name__}.")
    names = list(signals.keys())
    if not names:
        raise ValueError("signals is empty: there are no coordinates to rank.")
    for name in names:
        if not isinstance(name, str):
            raise TypeError(f"The names of the signals must be text, not {name!r}.")
    if not isinstance(period, Mapping):
        return dict.fromkeys(names, period)
    for name in period:
        if name not in names:
            raise ValueError(f"period names {name!r}, which is not one of the signals.")
    return {name: period.get(name) for name in names}
