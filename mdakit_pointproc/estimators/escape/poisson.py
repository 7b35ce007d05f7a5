"""The test of a constant hazard, for continuous times of which some are censored."""

from __future__ import annotations

import math

import numpy as np

from .options import Runs

# With fewer points, the sum below is not close enough to normal.
_FEWEST_POINTS = 3


def gini_score(runs: Runs) -> float:
    """Return by how many standard errors the times are more varied than exponential ones.

    Under a constant hazard, the events are uniform in the total time on test, however the runs
    are censored. Without censoring, their mean place in it is Gini's index of the times. Each
    group may have a hazard of its own.
    """
    groups = np.zeros(len(runs.times), int) if runs.groups is None else runs.groups
    places: list[float] = []
    for group in np.unique(groups):
        own = np.flatnonzero(groups == group)
        own = own[np.lexsort((~runs.escaped[own], runs.times[own]))]
        times = runs.times[own]
        on_test = np.cumsum(times) + times * np.arange(len(times))[::-1]
        # An event that ends the last run is at the end by construction.
        places.extend((on_test / on_test[-1])[:-1][runs.escaped[own][:-1]])
    if len(places) < _FEWEST_POINTS:
        return math.nan
    return (0.5 - float(np.mean(places))) * math.sqrt(12 * len(places))


def p_value(score: float) -> float:
    """Return the two-sided chance of a normal score this far out."""
    return math.erfc(abs(score) / math.sqrt(2))
