"""Intervals of populations and times, from the scatter between segments."""

import numpy as np
from scipy import special

from ...core.estimate import Estimate
from .segments import TAIL
from .survey import Survey
from .tree_checks import ONE_VISIT


def population_of(survey: Survey, row: int) -> Estimate:
    """Return a state's population, with Student's interval on the logit scale."""
    population = survey.populations[row]
    if population == 0:
        return Estimate()
    if not survey.is_measurable or survey.level.variance[row] == 0:
        return Estimate(population)
    if survey.time_ordered and survey.crossings[row] <= ONE_VISIT:
        return Estimate(population, np.nan, 0.0, 1.0)
    level = survey.level
    stderr = np.sqrt(level.variance[row])
    # A rare state shows in few segments, so its variance rests on its visits, not on all segments.
    dof = min(level.dof, max(2 * level.raw_sizes[row] * level.binomial[row], 1.0))
    reach = special.stdtrit(dof, 1 - TAIL) * stderr / level.binomial[row]
    low, high = special.expit(special.logit(population) + np.array([-reach, reach]))
    return Estimate(population, stderr, low, high)


def time_per_sample(total_time: float, ess: Estimate) -> Estimate:
    """Return the simulated time for each independent sample."""
    if np.isnan(ess.value):
        return Estimate(low=total_time / ess.high, high=np.inf) if ess.high > 0 else Estimate()
    return total_time / ess
