"""Missing values and ends of runs that depend on the signal, and so select what is seen."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ...core.findings import Finding
from ...core.types import Floats, Integers
from .bootstrap import ratio
from .process import SlowProcess
from .trace import Trace

_FEWEST_BREAKS = 5
_FALSE_ALARMS = 1e-3
#: A bias matters from about this many standard errors of the result.
_HARMFUL = 0.5
#: The state at the end of a piece is averaged over this many relaxation times.
_END = 0.1


def note_missing(trace: Trace) -> tuple[str, ...]:
    """Return a note on the missing values, if there are any."""
    if not trace.n_missing:
        return ()
    return (
        f"{trace.n_missing:,} value(s) are missing, which leaves {len(trace.lengths):,} unbroken "
        "piece(s). Nothing is counted across two pieces.",
    )


def check_gaps(process: SlowProcess) -> Iterator[Finding]:
    """Report breaks that depend on the signal, and are frequent enough to bias the result."""
    fill = "with one fixed value, such as the median, which only lowers the quality."
    if process.trace.n_missing:
        breaks, advice = "The gaps", f"If they are brief, fill them {fill}"
    else:
        breaks = "The ends of the runs"
        advice = (
            "End the runs at times that do not depend on the signal. If they are the pieces of a "
            f"recording with a few frames left out, put those back {fill}"
        )
    if _ends_favour_a_state(process) or _gaps_hide_transitions(process):
        yield Finding(
            "uncertain",
            f"{breaks} depend on the signal: they favour one state, or coincide with transitions. "
            "The unbroken pieces are then no fair sample, which biases the rates and populations. "
            f"{advice}",
        )


def _ends_favour_a_state(process: SlowProcess) -> bool:
    trace, plateau = process.trace, process.plateau
    width = np.minimum(trace.lengths, math.ceil(_END / plateau.rate[0]))
    total = np.append(0.0, np.cumsum(process.series))
    at_ends = (total[trace.ends] - total[trace.ends - width]) / width
    frames, totals = process.sums[:2, :, 0] @ process.bootstrap.weights.T
    shift = _mean(process, trace.ends - 1, at_ends) - totals / frames
    return _matters(process, shift / math.sqrt(min(plateau.amplitude[0], 1.0)), len(at_ends))


def _gaps_hide_transitions(process: SlowProcess) -> bool:
    """Compare the change across each short gap with the usual change over that lag."""
    trace, correlation = process.trace, process.correlation
    lags = np.diff(trace.origins) - trace.lengths[:-1] + 1
    is_short = (np.diff(trace.runs) == 0) & (lags <= correlation.lags[-1])
    after = trace.ends[:-1][is_short]
    change = (process.series[after] - process.series[after - 1]) ** 2 / 2
    usual = 1 - np.interp(lags[is_short], correlation.lags, correlation.values[0])
    lost = _mean(process, after, change - usual) / min(process.plateau.amplitude[0], 1.0)
    return lost[0] > 0 and _matters(process, lost, len(after))


def _mean(process: SlowProcess, frames: Integers, values: Floats) -> Floats:
    """Return replicates of the mean of `values`, each of which belongs to one of `frames`."""
    trace, weights = process.trace, process.bootstrap.weights
    blocks = frames // trace.block_length
    totals, counts = (np.bincount(blocks, part, trace.n_blocks) for part in (values, None))
    return ratio(weights @ totals, weights @ counts)


def _matters(process: SlowProcess, effect: Floats, n_breaks: int) -> bool:
    """Judge replicates of the mean `effect` of a break, in units of the slow variable's spread."""
    if n_breaks < _FEWEST_BREAKS:
        return False
    bootstrap = process.bootstrap
    n_relaxations = len(process.trace) * process.plateau.rate[0]
    bias = abs(effect[0]) * n_breaks / n_relaxations
    noise = bootstrap.quantile(1 - _FALSE_ALARMS / 2) * bootstrap.stderr(effect)
    return bool(abs(effect[0]) > noise and bias > _HARMFUL * math.sqrt(2 / n_relaxations))
