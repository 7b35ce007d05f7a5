"""Intervals of populations, means and times, from the scatter between segments."""

import numpy as np
from scipy import special

from ...core.estimate import Estimate
from .segments import TAIL, Level
from .survey import Scatter, Survey
from .tree_checks import ONE_VISIT


def _robust_level(scatter: Scatter, row: int) -> Level:
    """Return 20 segments if the data would allow more, and else 10.

    That widens an interval by 7% to 15%. It includes weak, slow processes that shorter segments
    miss, and does not favour a level at which the variance is low by chance.
    """
    return scatter.level_for(row, 1 + (scatter.level.dof > scatter.ladder[1].dof))


def population_of(survey: Survey, row: int) -> Estimate:
    """Return a state's population, with Student's interval on the logit scale."""
    population = survey.populations[row]
    if population == 0:
        return Estimate()
    if not survey.is_measurable or _robust_level(survey, row).variance[row] == 0:
        return Estimate(population)
    if survey.time_ordered and survey.crossings[row] <= ONE_VISIT:
        return Estimate(population, np.nan, 0.0, 1.0)
    level = _robust_level(survey, row)
    stderr = np.sqrt(level.variance[row])
    # A rare state shows in few segments, so its variance rests on its visits, not on all segments.
    dof = min(level.dof, max(2 * level.raw_sizes[row] * level.binomial[row], 1.0))
    reach = special.stdtrit(dof, 1 - TAIL) * stderr / level.binomial[row]
    low, high = special.expit(special.logit(population) + np.array([-reach, reach]))
    return Estimate(population, stderr, low, high)


def mean_of(scatter: Scatter, centre: float, scale: float) -> Estimate:
    """Return a mean with Student's interval, from the scatter of its values over `scale`."""
    level = _robust_level(scatter, 0)
    stderr = scale * np.sqrt(level.variance[0])
    reach = special.stdtrit(level.dof, 1 - TAIL) * stderr
    return Estimate(centre, stderr, centre - reach, centre + reach)


def time_per_sample(total_time: float, ess: Estimate) -> Estimate:
    """Return the simulated time for each independent sample."""
    if np.isnan(ess.value):
        return Estimate(low=total_time / ess.high, high=np.inf) if ess.high > 0 else Estimate()
    return total_time / ess
