"""Comparing conditions and replicas."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from ...core.display import listed
from ...core.estimate import Estimate
from ...core.findings import Finding, judge, merge_alike
from ...core.result import Result
from ...core.shown import Number, Shown
from ...core.units import conversion
from . import checks, intervals
from .results import Comparison, ReplicaSpread

# The lifetime is free of censoring, and the dissociation constant holds both binding rates.
_BY_SITE = ("lifetime", "k_d")


def compare(a: Any, b: Any, *, labels: tuple[str, str] = ("a", "b")) -> Comparison:
    """Compare two independent results of one kind, such as a wild type and a mutant.

    Each ratio's interval combines the two results' own on the log scale, arm by arm, so lopsided
    errors and bounds carry over. Sites are matched by name. Unequal frame spacing, cutoffs or
    options make the verdict "uncertain".

    Parameters
    ----------
    a, b
        Two analyses that have run, their `results`, results of an array function, or dicts
        of those by site.
    labels : (str, str)
        What to call them.

    Returns
    -------
    Comparison
        With ``ratios[name]`` of b over a.
    """
    a, b = map(_comparable, (a, b))
    if type(a) is not type(b) or not isinstance(a, Shown):
        kinds = f"{type(a).__name__} and {type(b).__name__}"
        raise TypeError(f"compare takes two results of one kind, not {kinds}.")
    names = (str(labels[0]), str(labels[1]))
    unequal = sorted(checks.unequal(a._conditions(), b._conditions(), names))
    if a._sites():
        return _by_site(a, b, names, unequal)
    (states_a, own_a), (states_b, own_b) = a._state_numbers(), b._state_numbers()
    if own_a and states_a != states_b:
        own_a = {}
        unequal.append(Finding("ok", "Each has its own states, so their numbers are left out."))
    return _of_numbers(a._numbers() | own_a, b._numbers() | own_b, names, unequal)


def _comparable(subject: Any) -> Any:
    if (
        isinstance(subject, dict)
        and subject
        and all(isinstance(s, Result) for s in subject.values())
    ):
        return _SiteResults(subject)
    return subject if isinstance(subject, Shown) else getattr(subject, "results", subject)


class _SiteResults(Shown):
    """Results of array functions by site, which compare as those of an analysis do."""

    def __init__(self, sites: Mapping[str, Result]) -> None:
        self._results = sites

    def _sites(self) -> Mapping[str, Shown]:
        return self._results

    def _conditions(self, site: str | None = None) -> dict[str, Any]:
        return {} if site is None else self._results[site]._conditions()


def _of_numbers(
    a: Mapping[str, Number],
    b: Mapping[str, Number],
    labels: tuple[str, str],
    found: Iterable[Finding],
    *,
    adjust: bool = False,
) -> Comparison:
    if not (names := [name for name in a if name in b]):
        raise ValueError("These results have no headline number in common to compare.")
    first = {name: a[name].estimate for name in names}
    second = {n: b[n].estimate * conversion(b[n].unit, a[n].unit) for n in names}
    changes = {name: _change(a[name], second[name]) for name in names}
    verdicts = {name: checks.reliability(a[name], b[name]) for name in names}
    p_values = {
        n: math.nan
        if verdicts[n] == "insufficient"
        else intervals.p_value(changes[n], not a[n].signed)
        for n in names
    }
    if adjust:
        p_values = checks.adjusted(p_values)
        names.sort(key=lambda name: np.nan_to_num(p_values[name], nan=2.0))
    else:
        found = [*found, *checks.weak_numbers(verdicts, labels)]
    return Comparison(
        **judge(found),
        ratios={name: changes[name] for name in names if not a[name].signed},
        differences={name: changes[name] for name in names if a[name].signed},
        conclusions={n: checks.conclusion(changes[n], p_values[n], not a[n].signed) for n in names},
        p_values=p_values,
        a=first,
        b=second,
        units={name: a[name].unit for name in names},
        labels=labels,
    )


def _change(a: Number, b: Estimate) -> Estimate:
    if not a.signed:
        return intervals.ratio(a.estimate, b)
    change = intervals.difference(a.estimate, b)
    turns = a.period * np.round(change.value / a.period) if a.period else 0.0
    return Estimate(change.value - turns, change.stderr, change.low - turns, change.high - turns)


def _by_site(a: Shown, b: Shown, labels: tuple[str, str], found: list[Finding]) -> Comparison:
    first, second = a._sites(), b._sites()
    lone = len(first) == len(second) == 1
    pairs = dict(zip(first, second, strict=True)) if lone else {n: n for n in first if n in second}
    if not pairs:
        raise ValueError(
            f"No site has the same name in both: {labels[0]} has {next(iter(first))!r}, and "
            f"{labels[1]} has {next(iter(second))!r}."
        )
    if alone := [name for name in (*first, *second) if not lone and name not in pairs]:
        note = f"{len(alone):,} site(s) are in only one of the two, such as {listed(alone[:3])}."
        found.append(Finding("ok", note))
    unequal = {
        name: sorted(checks.unequal(a._conditions(name), b._conditions(other), labels))
        for name, other in pairs.items()
    }
    sites = {
        name: _of_numbers(
            first[name]._numbers(), second[other]._numbers(), labels, [*found, *unequal[name]]
        )
        for name, other in pairs.items()
    }
    key = _site_number(first)
    if len(sites) == 1:
        ((name, only),) = sites.items()
        return replace(
            only, sites=sites, changed=[name] * (only.conclusions[key] == checks.DIFFERS)
        )
    own_a, own_b = ({n: parts[n]._numbers()[key] for n in pairs} for parts in (first, second))
    result = _of_numbers(
        own_a, own_b, labels, [*found, *merge_alike(unequal, "sites")], adjust=True
    )
    changed = [name for name, said in result.conclusions.items() if said == checks.DIFFERS]
    weak = []
    if doubtful := [
        name for name in changed if checks.reliability(own_a[name], own_b[name]) != "ok"
    ]:
        note = f"At {len(doubtful):,} changed site(s), such as {doubtful[0]}, {key} is in doubt."
        weak.append(Finding("uncertain", note))
    if untested := sum(map(math.isnan, result.p_values.values())):
        note = f"At {untested:,} site(s) the data do not suffice for a test."
        weak.append(Finding("insufficient" if untested == len(sites) else "ok", note))
    return replace(result, sites=sites, changed=changed, number=key)._with_findings(weak)


def _site_number(sites: Mapping[str, Shown]) -> str:
    """Return the one number by which many sites are compared."""
    names = next(iter(sites.values()))._numbers()
    return next(name for name in (*_BY_SITE, *names) if name in names)


def replica_spread(overall: Shown, replicas: Sequence[Shown]) -> ReplicaSpread:
    """Test whether the results of single replicas scatter more than their intervals allow."""

    def numbers(result: Shown) -> dict[str, Number]:
        sites = result._sites()
        if len(sites) > 1:
            key = _site_number(sites)
            return {name: site._numbers()[key] for name, site in sites.items()}
        return next(iter(sites.values()), result)._numbers() | result._state_numbers()[1]

    each = [numbers(replica) for replica in replicas]
    pooled = numbers(overall)
    own = {name: [run[name] for run in each] for name in pooled if all(name in run for run in each)}
    tests = {name: _scatter(values) for name, values in own.items()}
    p_values = checks.adjusted({name: test[1] for name, test in tests.items()})
    names = sorted(own, key=lambda name: np.nan_to_num(p_values[name], nan=2.0))
    found = []
    if scattered := [name for name in names if p_values[name] < checks.LEVEL]:
        note = (
            "Replicas that disagree have not forgotten their starts, or sample different states. "
            "The interval from all of them together may then be too narrow: run for longer."
        )
        found.append(Finding("uncertain", note))
    elif all(map(math.isnan, p_values.values())):
        found.append(Finding("insufficient", "No number is determined in two of the replicas."))
    return ReplicaSpread(
        **judge(found),
        values={name: tuple(number.estimate for number in own[name]) for name in names},
        overall={name: pooled[name].estimate for name in names},
        scatter={name: tests[name][0] for name in names},
        p_values={name: p_values[name] for name in names},
        scattered=scattered,
        units={name: pooled[name].unit for name in names},
    )


def _scatter(numbers: Sequence[Number]) -> tuple[float, float]:
    """Return the root of Cochran's Q per degree of freedom, and its p-value."""
    known = [n for n in numbers if not math.isnan(n.estimate.low)]
    values = [n.estimate.value for n in known if n.estimate.value > 0 or n.signed]
    if len(known) < 2 or not values:
        return math.nan, math.nan

    def misfit(centre: float) -> float:
        exact = Estimate(centre, 0, centre, centre)
        chances = [intervals.p_value(_change(n, exact), not n.signed) for n in known]
        return float(np.nansum(special.ndtri(np.maximum(chances, 1e-300) / 2) ** 2))

    space = np.linspace if known[0].signed else np.geomspace
    least = min(map(misfit, space(min(values), max(values), 25)))
    return math.sqrt(least / (len(known) - 1)), float(special.chdtrc(len(known) - 1, least))
