"""The effective sample size: how many independent frames the data are worth."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ...core.display import Drawing, Headline
from ...core.estimate import Estimate
from ...core.inputs import check_positive
from ...core.result import Result
from ...core.runs import Series
from ...core.tables import Table
from .checks import judge
from .labels import encode, list_bins
from .survey import LEAST_SEGMENTS, Survey, states_of_cut
from .tree import PAPER, StateHierarchy

_Z95 = 1.959964


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SampleSize(Result):
    """The number of independent samples in all the data together.

    Attributes
    ----------
    ess : Estimate
        The least size over the states that hold from `min_population` to ``1 - min_population``
        of the frames. With a hierarchy, every node of its tree is such a state. With about one
        sample in a segment, only the upper bound `high` is given.
    per_state : dict of int to Estimate
        The size for each label or, with a hierarchy, for each state of its suggested cut.
    states : dict of int to frozenset of int
        The bins of each state in `per_state`.
    limiting_bins : frozenset of int
        The bins of the state that sets `ess`.
    decorrelation_time : Estimate
        Simulated time for each independent sample, in the unit of `dt`.
    n_transitions : int or None
        Steps into or out of the limiting state; None if the frames are not in time order.
    ess_from_transitions : float
        The size of a two-state Markov chain with that many transitions. Recrossings raise it.
    population_error : float
        Half the width of the 95% interval of the least certain population.
    n_frames : int
        Frames that have a label.
    total_time : float
        Simulated time in all runs, in the unit of `dt`.
    n_segments : int
        The number of segments used.
    scan_segments : ndarray of int
        Other numbers of segments.
    scan_ess : ndarray, shape (len(scan_segments), 3)
        The size with each of them, and the two ends of its interval.
    min_population : float
        The setting used.
    time_ordered : bool
        The setting used.
    """

    title: ClassVar[str] = "Effective sample size"
    paper: ClassVar[str] = PAPER

    per_state: dict[int, Estimate]
    states: dict[int, frozenset[int]]
    n_frames: int
    total_time: float
    min_population: float
    time_ordered: bool
    ess: Estimate = field(default_factory=Estimate)
    limiting_bins: frozenset[int] = frozenset()
    decorrelation_time: Estimate = field(default_factory=Estimate)
    n_transitions: int | None = None
    ess_from_transitions: float = np.nan
    population_error: float = np.nan
    n_segments: int = 0
    scan_segments: NDArray[np.int64] = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    scan_ess: NDArray[np.float64] = field(default_factory=lambda: np.empty((0, 3)))

    def extra_time(self, precision: float = 0.01) -> Estimate:
        """Return how much longer to simulate for a wanted precision in the populations.

        Parameters
        ----------
        precision : float
            Half the width of the 95% interval wanted for every state that counts towards `ess`,
            as a fraction of all frames: 0.01 is one percentage point.

        Returns
        -------
        Estimate
            Further time in all runs together, in the unit of `dt`, if no new state turns up. It is
            zero only if the verdict is "ok"; otherwise data that look precise enough give NaN.
        """
        precision = check_positive(precision, "precision")
        if precision >= 0.5:
            raise ValueError(f"precision is a fraction below 0.5, such as 0.01, not {precision:g}.")
        needed = self.total_time * (self.population_error / precision) ** 2
        if self.verdict != "ok" and not needed > self.total_time:
            return Estimate()
        if np.isnan(self.ess.value):
            return Estimate(low=needed - self.total_time, high=np.inf)
        time = self.decorrelation_time.scaled(needed / self.decorrelation_time.value)
        value, low, high = np.maximum(
            np.array([time.value, time.low, time.high]) - self.total_time, 0
        )
        return Estimate(value, time.stderr, low, high)

    def figures(self, thorough: bool = False) -> list[Drawing]:
        """Return the figures to draw."""
        return [Drawing("states.sample_size", self, "Sample size against the number of segments")]

    def headlines(self) -> list[Headline]:
        """Return the size, the decorrelation time and the cross-check."""
        lines = [
            Headline("effective sample size", self.ess),
            Headline("frames", self.n_frames),
            Headline("segments", self.n_segments),
        ]
        if self.limiting_bins:
            lines.append(Headline("set by bins", list_bins(self.limiting_bins)))
        if self.n_transitions is not None:
            lines += [
                Headline("transitions of that state", self.n_transitions),
                Headline("size from transitions", self.ess_from_transitions),
                Headline("decorrelation time", self.decorrelation_time, self.unit),
            ]
        return [*lines, Headline("extra time for populations ±0.01", self.extra_time(), self.unit)]

    def tables(self) -> dict[str, Table]:
        """Return the summary, the size "per_state", and the size against "segments"."""
        value, low, high = self.scan_ess.T
        return super().tables() | {
            "per_state": state_columns(self.states) | estimate_columns("size", self.per_state),
            "segments": {
                "segments": self.scan_segments,
                "size": value,
                "size low": low,
                "size high": high,
            },
        }


def state_columns(states: dict[int, frozenset[int]]) -> Table:
    """Return the columns that name each state and list its bins."""
    bins = [" ".join(map(str, sorted(state))) for state in states.values()]
    return {"state": list(states), "bins": bins}


def estimate_columns(name: str, estimates: dict[int, Estimate]) -> Table:
    """Return the columns that hold some estimates and their intervals."""
    suffixes = {"value": "", "low": " low", "high": " high"}
    return {
        name + suffix: [getattr(estimate, part) for estimate in estimates.values()]
        for part, suffix in suffixes.items()
    }


def effective_sample_size(
    labels: Series,
    *,
    hierarchy: StateHierarchy | None = None,
    n_segments: int | None = None,
    min_population: float = 0.05,
    time_ordered: bool = True,
    dt: float = 1.0,
    time_unit: str = "",
) -> SampleSize:
    r"""Estimate how many independent samples the frames are worth.

    If a state's population has mean :math:`p` and variance :math:`s^2` over :math:`m` segments,

    .. math:: N_\mathrm{eff} = \frac{m - 3}{m - 1} \, \frac{m \, p (1 - p)}{s^2}.

    This is eq 2 of Zhang, Bhatt and Zuckerman, J. Chem. Theory Comput. 2010, 6, 3048, without the
    bias that comes of inverting a variance.

    Parameters
    ----------
    labels : array_like of int, or list of them
        The bin or state of each frame, for one run or for several independent ones. Frames with a
        negative label are left out.
    hierarchy : StateHierarchy, optional
        How the bins merge into states, from these frames or from other runs with the same bins.
        Without it, each label is taken to be a physical state.
    n_segments : int, optional
        At least 4, shared among the runs by length, with at least one for each. By default, ten or
        more runs of similar length are the segments; otherwise there are as many as hold about 20
        independent samples each, from 10 to about 160.
    min_population : float
        A state that holds less than this fraction of the frames, or all but that, does not set the
        overall size. It still counts for the verdict.
    time_ordered : bool
        False for ensembles without dynamics, such as those from replica exchange. Independent runs
        are then the segments, and the order of their frames is ignored.
    dt : float
        Time between frames.
    time_unit : str
        The name of the unit of `dt`.

    Returns
    -------
    SampleSize
    """
    dt = check_positive(dt, "dt")
    binned = encode(labels)
    states = states_of_cut(binned, hierarchy)
    survey = Survey(
        binned,
        list(states.values()),
        hierarchy,
        n_segments=n_segments,
        min_population=min_population,
        time_ordered=time_ordered,
    )
    verdict, notes = judge(survey)
    total_time = binned.n_simulated * dt
    return SampleSize(
        verdict=verdict,
        notes=notes,
        dt=dt,
        time_unit=time_unit,
        per_state=dict(zip(states, survey.shown_sizes(), strict=True)),
        states=states,
        n_frames=len(binned.codes),
        total_time=total_time,
        min_population=survey.min_population,
        time_ordered=survey.time_ordered,
        **(_measurements(survey, total_time) if survey.is_measurable else {}),
    )


def _measurements(survey: Survey, total_time: float) -> dict[str, Any]:
    level, counted = survey.level, survey.counted
    ess = level.size(counted)
    levels = {other.n_segments: other for other in survey.ladder if survey.time_ordered}
    levels[level.n_segments] = level
    scan_segments = sorted(count for count in levels if count >= LEAST_SEGMENTS)
    scan = [levels[count].size(counted) for count in scan_segments]
    largest_variance = level.variance[survey.watched].max()
    return {
        "ess": ess,
        "limiting_bins": survey.bins_of(survey.limiting),
        "decorrelation_time": _time_per_sample(total_time, ess),
        "n_transitions": int(survey.crossings[survey.limiting]) if survey.time_ordered else None,
        "ess_from_transitions": survey.size_from_crossings,
        "population_error": float(_Z95 * np.sqrt(largest_variance)) or np.nan,
        "n_segments": level.n_segments,
        "scan_segments": np.array(scan_segments),
        "scan_ess": np.array([(size.value, size.low, size.high) for size in scan]),
    }


def _time_per_sample(total_time: float, ess: Estimate) -> Estimate:
    if np.isnan(ess.value):
        return Estimate(low=total_time / ess.high, high=np.inf) if ess.high > 0 else Estimate()
    value = total_time / ess.value
    return Estimate(
        value, value * ess.stderr / ess.value, total_time / ess.high, total_time / ess.low
    )
