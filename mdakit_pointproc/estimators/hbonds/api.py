"""From the bonds of pairs to their kinetics."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...core.estimate import CONFIDENCE, Estimate
from ...core.findings import Finding, judge
from ...core.types import Integers
from ..periods import present_by_frame
from ..residence.stays import Stays
from . import checks
from .correlation import Sums, block_sums, lags_up_to
from .decay import Curves
from .intervals import N_BLOCKS, jackknife, mean_count, n_groups, not_negative, positive
from .options import Options
from .results import HBondKinetics


def hbond_kinetics(bonds: Stays, loose: Stays, options: Options) -> HBondKinetics:
    """Measure the kinetics from when each pair is bonded, and when it is near but not bonded."""
    step, lengths, counts = options.step, bonds.run_lengths, present_by_frame(bonds)
    lags = lags_up_to(options.last_lag(int(lengths.max())))
    sums = block_sums(bonds, loose, np.arange(N_BLOCKS + 1) * len(counts) // N_BLOCKS, lags)
    seen = sums.origins.any(axis=0) | (lags == 0)
    lags, sums = lags[seen], Sums(*(each[:, seen] for each in sums))
    curves = Curves.of(sums, lags)
    n_bonds, stretches = mean_count(counts, lengths)
    n_breaks = int(np.count_nonzero(~np.isin(bonds.stop, lengths.cumsum())))

    tau_c = k_break = k_reform = Estimate()
    findings = list(checks.of_breaks(n_breaks)) if counts.any() else [checks.NO_BONDS]
    window = curves.fit_window(options.first_fitted())
    if not n_breaks:
        if exposure := counts.sum() - len(bonds.stop):
            k_break = Estimate(low=0, high=-math.log(1 - CONFIDENCE) / exposure)
    elif (area := curves.area(last := curves.end_of_decay())) <= 0:
        findings.append(checks.NO_DECAY)
    else:
        groups = n_groups(lengths, lags[last])
        stderr = jackknife(sums, lags, groups, lambda rest: rest.area(last))
        tau_c = positive(area, float(stderr), groups)
        findings += checks.of_decay(curves, last, tau_c, groups, step)
        groups = n_groups(lengths, checks.MEMORY_IN_TIMES * area)
        findings += checks.of_count(stretches, groups)
        k_break, k_reform = _rates(sums, curves, window, groups, options, findings)
    return HBondKinetics(
        **judge(findings),
        **step._asdict(),
        n_bonds=n_bonds,
        tau_c=tau_c * step.dt,
        k_break=k_break / step.dt,
        k_reform=k_reform / step.dt,
        time=step.dt * lags.astype(float),
        c=curves.c if counts.any() else np.full(1, np.nan),
        n=curves.n if counts.any() else np.full(1, np.nan),
        plateau=curves.plateau,
        n_plateau=curves.n_plateau,
        max_lag=int(lags[-1]),
        fit_start=options.first_fitted(),
        fit_stop=int(lags[window.stop - 1]),
    )


def _rates(
    sums: Sums,
    curves: Curves,
    window: slice,
    groups: int,
    options: Options,
    findings: list[Finding],
) -> list[Estimate]:
    """Fit both rates, in 1/frames, and add what is weak in them to `findings`."""
    lags: Integers = curves.lags
    if window.stop - window.start < checks.FEWEST_FITTED:
        findings.append(checks.TOO_FEW_LAGS)
        return [Estimate(), Estimate()]
    values = curves.rates(window)
    errors = jackknife(sums, lags, groups, lambda rest: rest.free_rates(window))
    rates = [not_negative(*pair, groups) for pair in zip(values, errors, strict=True)]
    if not curves.n.any():
        rates[1] = Estimate()
        findings.append(checks.NEVER_LOOSE)
    findings += checks.of_rates(rates, groups)

    later = curves.fit_window(max(2 * int(lags[window.start]), 1))
    if later.stop - later.start >= checks.FEWEST_FITTED:

        def change(some: Curves) -> Any:
            return some.free_rates(later) - some.free_rates(window)

        pairs = zip(np.abs(change(curves)), jackknife(sums, lags, groups, change), strict=True)
        changes = [not_negative(*pair, groups) for pair in pairs]
        findings += checks.of_later_start(values, changes, options.step.text(lags[later.start]))
    return rates
