"""From the flux of each run to a rate. The public function, which reads files, is in `analysis`."""

from __future__ import annotations

from collections.abc import Sequence

from ...core.findings import judge
from ...core.inputs import check_count
from ...core.units import TimeStep
from . import checks, intervals
from .flux import Flux
from .results import EnsembleRate


def rate_from_flux(
    runs: Sequence[Flux],
    tau: TimeStep,
    *,
    transient: int | None = None,
    a: tuple[float, float] | None = None,
    b: tuple[float, float] | None = None,
    files: Sequence[str] = (),
) -> EnsembleRate:
    """Leave out the transient, and average the rest within each run and then over the runs."""
    count, needed = min(len(run.arrived) for run in runs), intervals.transient(runs)
    if transient is not None:
        start = check_count(transient, "transient", most=count - 1)
    else:
        # A quarter of the iterations costs little precision, and covers a flux that overshoots.
        start = min(max(needed, count // 4), count // 2)
        if checks.drift(runs, start) != 1:
            start = count // 2
    rate = intervals.steady_rate(runs, start) / tau.dt
    return EnsembleRate(
        **judge(checks.findings(runs, start, needed, colored=a is not None)),
        **tau._asdict(),
        rate=rate,
        mfpt=rate.inverse(),
        flux=intervals.mean_flux([run.arrived for run in runs]),
        run_fluxes=tuple(run.arrived for run in runs),
        waiting=intervals.mean_flux([run.waiting for run in runs]),
        run_rates=intervals.rates(runs, start)[:, 0] / tau.dt,
        transient=start,
        a=a,
        b=b,
        files=tuple(files),
    )
