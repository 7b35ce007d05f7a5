"""From runs to results. The public functions, which also read files, are in `analysis`."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.estimate import Z95, Estimate
from ...core.findings import Finding, judge
from ...core.types import Mask
from . import checks, eatr, intervals
from .options import Runs
from .poisson import gini_score, p_value
from .results import BiasedEscape, EscapeTimes


def plain_escape(runs: Runs, time_unit: str) -> EscapeTimes:
    """Estimate from runs without a bias."""
    score, fields = _measure(runs)
    findings = [
        *checks.counts(runs),
        *checks.time_limit(runs),
        *checks.shape(runs, score, fields["rate"], fields["median"]),
    ]
    return EscapeTimes(**judge(findings), **fields, time_unit=time_unit)


def _measure(runs: Runs) -> tuple[float, dict[str, Any]]:
    score = gini_score(runs)
    spread = intervals.scatter(runs, score)
    rate, median = intervals.rate(runs, spread), intervals.median(runs, spread)
    if math.isinf(median.high) and checks.is_poisson(runs, score):
        median = math.log(2) * rate.inverse()
    numbers = {"rate": rate, "mean": rate.inverse(), "median": median, "p_value": p_value(score)}
    return score, numbers | runs._asdict()


def rescaled_escape(
    biased: Sequence[eatr.BiasedRun],
    escaped: Mask,
    found: Iterable[Finding] = (),
    *,
    temperature: float,
    source: str = "",
    files: Sequence[str] = (),
) -> BiasedEscape:
    """Estimate from one set of biased runs, with times in ps; `found` is what reading showed."""
    runs = Runs(np.array([run.rescaled_time() for run in biased]), escaped, None)
    simulated = np.array([run.time[-1] for run in biased])
    score, fields = _measure(runs)
    eatr_rate, gamma = eatr.fit(biased, escaped)
    findings = [
        *checks.counts(runs),
        *checks.acceleration(biased, temperature),
        *checks.bias(score, fields["rate"], eatr_rate),
        *found,
    ]
    return BiasedEscape(
        **judge(findings),
        **fields,
        time_unit="ps",
        eatr_rate=eatr_rate,
        gamma=gamma,
        acceleration=float(runs.times.sum() / simulated.sum()),
        simulated_times=simulated,
        temperature=temperature,
        source=source,
        files=tuple(files),
    )


def across_strengths(sets: Mapping[str, BiasedEscape]) -> BiasedEscape:
    """Return the result of the weakest set that has an escape, judged by the trend over all."""
    order = sorted(sets, key=lambda name: (not sets[name].n_escaped, sets[name].acceleration))
    usable = [sets[name] for name in order if sets[name].n_escaped]
    slope = Estimate()
    if len({each.acceleration for each in usable}) > 1:
        strength = np.log([each.acceleration for each in usable])
        weights = np.array([(each.rate.value / each.rate.stderr) ** 2 for each in usable])
        strength -= np.average(strength, weights=weights)
        error = float(weights @ strength**2) ** -0.5
        value = error**2 * float(weights * strength @ np.log([e.rate.value for e in usable]))
        slope = Estimate(value, error, value - Z95 * error, value + Z95 * error)
    weakest = replace(sets[order[0]], sets={name: sets[name] for name in order}, trend=slope)
    return weakest._with_findings(checks.trend([each.rate for each in usable], slope))
