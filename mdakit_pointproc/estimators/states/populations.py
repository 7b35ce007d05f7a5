"""The states of one cut: their populations, and a frame to stand for each."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray
from scipy import special

from ...core.display import Headline
from ...core.estimate import Estimate
from ...core.inputs import check_positive
from ...core.result import Result
from ...core.runs import Series, as_integer_runs, as_runs
from ...core.tables import Table
from .checks import judge
from .labels import encode, list_bins
from .sample_size import estimate_columns, state_columns
from .survey import Survey, states_of_cut
from .tree import PAPER, StateHierarchy

_MOST_HEADLINES = 20


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class StatePopulations(Result):
    """The states of one cut, each with its population.

    Attributes
    ----------
    states : dict of int to frozenset of int
        The bins of each state. The keys are those of `StateHierarchy.state_labels` for the same
        cut or, without a hierarchy, the labels themselves.
    populations : dict of int to Estimate
        The fraction of the labelled frames in each state. The interval is 0 to 1 for a state whose
        boundary is crossed at most twice.
    sizes : dict of int to Estimate
        The effective sample size of each state.
    n_segments : int
        The number of segments used.
    min_population : float
        The setting used.
    time_ordered : bool
        The setting used.
    """

    title: ClassVar[str] = "State populations"
    paper: ClassVar[str] = PAPER

    states: dict[int, frozenset[int]]
    populations: dict[int, Estimate]
    sizes: dict[int, Estimate]
    n_segments: int
    min_population: float
    time_ordered: bool

    def headlines(self) -> list[Headline]:
        """Return the number of states, and the populations of the first twenty."""
        lines = [Headline("states", len(self.states))]
        for state, bins in list(self.states.items())[:_MOST_HEADLINES]:
            held = "" if bins == {state} else f" (bin{'s' * (len(bins) > 1)} {list_bins(bins, 6)})"
            lines.append(Headline(f"population of state {state}{held}", self.populations[state]))
        return lines

    def tables(self) -> dict[str, Table]:
        """Return the summary, and a row for each of the "states"."""
        columns = (
            state_columns(self.states)
            | estimate_columns("population", self.populations)
            | estimate_columns("size", self.sizes)
        )
        return super().tables() | {"states": columns}


def state_populations(
    labels: Series,
    *,
    hierarchy: StateHierarchy | None = None,
    n_states: int | None = None,
    rate: float | None = None,
    n_segments: int | None = None,
    min_population: float = 0.05,
    time_ordered: bool = True,
    dt: float = 1.0,
    time_unit: str = "",
) -> StatePopulations:
    r"""Return the states of a cut, each with its bins and its population.

    The standard error is :math:`s / \sqrt{m}`, from the scatter :math:`s` of the population over
    :math:`m` segments, and the interval is Student's on the logit scale. The segments and the
    verdict are those of `effective_sample_size` (Zhang, Bhatt and Zuckerman, J. Chem. Theory
    Comput. 2010, 6, 3048).

    Parameters
    ----------
    labels : array_like of int, or list of them
        The bin of each frame, for one run or for several independent ones.
    hierarchy : StateHierarchy, optional
        How the bins merge into states. Without it, each label is a state.
    n_states, rate : optional
        The cut, as in `StateHierarchy.cut`; by default, the suggested one.
    n_segments, min_population, time_ordered, dt, time_unit : optional
        As in `effective_sample_size`.

    Returns
    -------
    StatePopulations
    """
    dt = check_positive(dt, "dt")
    binned = encode(labels)
    states = states_of_cut(binned, hierarchy, n_states, rate)
    survey = Survey(
        binned,
        list(states.values()),
        hierarchy,
        n_segments=n_segments,
        min_population=min_population,
        time_ordered=time_ordered,
    )
    verdict, notes = judge(survey)
    return StatePopulations(
        verdict=verdict,
        notes=notes,
        dt=dt,
        time_unit=time_unit,
        states=states,
        populations={state: _population(survey, row) for row, state in enumerate(states)},
        sizes=dict(zip(states, survey.shown_sizes(), strict=True)),
        n_segments=survey.level.n_segments if survey.is_measurable else 0,
        min_population=survey.min_population,
        time_ordered=survey.time_ordered,
    )


def _population(survey: Survey, row: int) -> Estimate:
    population = survey.populations[row]
    if population == 0:
        return Estimate()
    if not survey.is_measurable or survey.level.variance[row] == 0:
        return Estimate(population)
    if survey.time_ordered and survey.crossings[row] <= 2:
        return Estimate(population, np.nan, 0.0, 1.0)
    level = survey.level
    stderr = np.sqrt(level.variance[row])
    # A rare state shows in few segments, so its variance rests on its visits, not on all segments.
    dof = min(level.dof, max(2 * level.raw_sizes[row] * level.binomial[row], 1.0))
    reach = special.stdtrit(dof, 0.975) * stderr / level.binomial[row]
    low, high = special.expit(special.logit(population) + np.array([-reach, reach]))
    return Estimate(population, stderr, low, high)


def representative_frames(
    labels: Series, rmsd: Series, states: Sequence[Collection[int]] | Mapping[int, Collection[int]]
) -> NDArray[np.int64]:
    """Choose a frame for each state: in its fullest bin, the one nearest to the bin's reference.

    Parameters
    ----------
    labels : array_like of int, or list of them
        The bin of each frame.
    rmsd : array_like, or list of them
        The distance of each frame from the reference of its bin.
    states : list or dict of sets of int
        The bins of each state, from `StateHierarchy.cut` or `StatePopulations.states`.

    Returns
    -------
    ndarray of int
        For each state in order, a frame index that counts through all runs; -1 if it has no frame.
    """
    bins = np.concatenate(as_integer_runs(labels, "labels"))
    distances = np.concatenate(as_runs(rmsd, "rmsd"))
    if len(bins) != len(distances):
        raise ValueError(f"labels has {len(bins):,} frames, but rmsd has {len(distances):,}.")
    bins = np.where(np.isnan(distances), -1, bins)
    binned = encode(bins)
    chosen = np.full(len(states), -1, dtype=np.int64)
    for index, state in enumerate(states.values() if isinstance(states, Mapping) else states):
        counts = binned.counts * np.isin(binned.bins, list(state))
        if counts.any():
            frames = np.flatnonzero(bins == binned.bins[counts.argmax()])
            chosen[index] = frames[distances[frames].argmin()]
    return chosen
