"""What is weak in the flux of a weighted ensemble."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import special

from ...core.findings import Finding
from .flux import Flux
from .intervals import rates

#: Fewer independent runs say too little about their own scatter.
ENOUGH_RUNS = 4
#: The least number of steady iterations that is more than a glimpse.
FEWEST_ITERATIONS = 20
#: The standard deviation of the runs' log rates beyond which rare runs carry the mean.
WIDEST_SCATTER = 1.0
#: The level of the test of a trend, and the least factor between the halves that matters.
TREND_LEVEL, LEAST_TREND = 0.05, 1.1
#: The weights of an ensemble add up to one, but for rounding.
WEIGHT_ERROR = 1e-6


def drift(runs: Sequence[Flux], start: int) -> float:
    """Return the factor from the first half of the steady flux to the second, or 1 if by chance."""
    halves = rates(runs, start, 2)
    if len(runs) < 2 or halves.min() == 0:
        return 1.0
    steps = np.log(halves[:, 1] / halves[:, 0])
    error = steps.std(ddof=1) / math.sqrt(len(runs))
    least = max(special.stdtrit(len(runs) - 1, 1 - TREND_LEVEL / 2) * error, math.log(LEAST_TREND))
    return math.exp(steps.mean()) if abs(steps.mean()) > least else 1.0


def findings(runs: Sequence[Flux], start: int, needed: int, colored: bool) -> Iterator[Finding]:
    """Judge the flux from `start` on; it takes `needed` iterations to rise."""
    count, own = min(len(run.arrived) for run in runs), rates(runs, start)[:, 0]
    if not any(run.arrived.any() for run in runs):
        hint = "Check a and b" if colored else "Without recycling, give a and b (--a, --b)"
        what = "went from A to B" if colored else "was recycled"
        yield Finding("insufficient", f"No weight {what}. {hint}, or run for longer.")
        return
    if needed > start or count - start < FEWEST_ITERATIONS:
        first = min(int(np.argmax(run.arrived > 0)) for run in runs if run.arrived.any()) + 1
        yield Finding(
            "insufficient" if needed >= count - FEWEST_ITERATIONS else "uncertain",
            f"The flux starts in iteration {first} and has not been steady for long within these "
            f"{count}, so the rate may be far too low. Run more iterations.",
        )
    elif (factor := drift(runs, start)) != 1:
        yield Finding(
            "uncertain",
            f"The flux still {'rises' if factor > 1 else 'falls'}, by a factor of "
            f"{max(factor, 1 / factor):.2f} between the halves of the iterations used. Run more.",
        )
    if len(runs) < ENOUGH_RUNS:
        yield Finding(
            "uncertain",
            f"With {len(runs)} independent run(s) the interval is unreliable, as iterations are "
            f"correlated over long times. Run {ENOUGH_RUNS} or more, better five.",
        )
    if len(runs) > 1 and (own.min() == 0 or np.log(own).std(ddof=1) > WIDEST_SCATTER):
        yield Finding(
            "uncertain",
            "The runs differ widely, so a rare one may carry most of the flux. Add runs, or use "
            "more walkers or better bins.",
        )
    if not colored and max(np.abs(run.waiting - 1).max() for run in runs) > WEIGHT_ERROR:
        yield Finding("uncertain", "The weights of some iterations do not add up to one.")
