"""What a change amounts to, and what makes two results unfit to compare."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import Any

from ...core.display import listed, say
from ...core.estimate import Estimate
from ...core.findings import Finding, Verdict, worst
from ...core.shown import Number
from ...core.units import conversion

DIFFERS, CANNOT_TELL = "differs", "cannot tell"

#: The level of each test, and the share of false ones among the changes found in many.
LEVEL = 0.05
#: An interval that allows a larger factor than this either way shows no agreement.
WIDEST_AGREEMENT = 1.5
#: Frame spacings that differ by less than this share are rounding.
SAME_SPACING = 1e-3


def reliability(a: Number, b: Number) -> Verdict:
    """Return the verdict on a change. A bound is all that its data give, but it is sound."""
    return worst(
        "uncertain"
        if math.isnan(n.estimate.value) and not math.isnan(n.estimate.low)
        else n.verdict
        for n in (a, b)
    )


def conclusion(change: Estimate, p_value: float, is_ratio: bool) -> str:
    """Say "differs", "agrees within X%" or "cannot tell"."""
    if p_value < LEVEL:
        return DIFFERS
    if (
        is_ratio
        and p_value >= LEVEL
        and 1 / WIDEST_AGREEMENT <= change.low <= change.high <= WIDEST_AGREEMENT
    ):
        return f"agrees within {math.ceil(100 * max(change.high - 1, 1 - change.low))}%"
    return CANNOT_TELL


def adjusted(p_values: Mapping[Any, float]) -> dict[Any, float]:
    """Return Benjamini and Hochberg's adjusted p-values; a test that was not made stays NaN."""
    from scipy import stats

    made = {name: p for name, p in p_values.items() if not math.isnan(p)}
    raised = stats.false_discovery_control(list(made.values())).tolist() if made else []
    return dict(p_values) | dict(zip(made, raised, strict=True))


def weak_numbers(verdicts: Mapping[str, Verdict], labels: tuple[str, str]) -> Iterator[Finding]:
    """Pass on what the two results' own verdicts say."""
    for verdict, meaning in (("insufficient", "Not determined"), ("uncertain", "In doubt")):
        if names := tuple(name for name, own in verdicts.items() if own == verdict):
            note = f"{meaning} in {labels[0]} or {labels[1]}: {listed(names)}. See their notes."
            yield Finding(verdicts[names[0]], note, names)


def unequal(
    a: Mapping[str, Any], b: Mapping[str, Any], labels: tuple[str, str]
) -> Iterator[Finding]:
    """Notice what the two analyses did differently."""
    for name in a.keys() & b.keys():
        first, second = a[name], b[name]
        if name == "frame spacing":
            if math.isclose(
                first.dt * conversion(first.unit, second.unit), second.dt, rel_tol=SAME_SPACING
            ):
                continue
            first, second = (say(step.dt, step.unit) for step in (first, second))
        if first != second:
            yield Finding(
                "uncertain",
                f"The {name} is {first} in {labels[0]}, but {second} in {labels[1]}. That alone "
                "can change the numbers: analyse both alike.",
            )
