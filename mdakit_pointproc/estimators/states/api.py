"""The public functions: from bins to states, and from states to a sample size."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ...core.estimate import Z95, Estimate
from ...core.findings import Finding, judge
from ...core.inputs import check_positive
from ...core.runs import Series, as_integer_runs, as_runs
from ...core.types import Integers
from ...core.units import Time, TimeStep
from .averages import Average, check_average, equilibrated
from .checks import check_binnings, check_sampling, only_about
from .coordinates import check_finite
from .intervals import population_of, time_per_sample
from .labels import encode
from .merging import merge_bins, suggest_cut
from .options import LEAST_SEGMENTS, Cut, MergeOptions, SamplingOptions
from .passages import count_passages
from .relaxation import relaxation_times
from .results import BinningSpread, SampleSize, SeriesMean, StatePopulations
from .survey import Survey
from .tree import StateHierarchy
from .tree_checks import check_tree


def state_hierarchy(
    labels: Series, *, dt: Time = 1.0, time_unit: str = "", linkage: str = "average"
) -> StateHierarchy:
    r"""Merge bins into physical states, the fastest transitions first.

    The rate between bins :math:`i` and :math:`j` is

    .. math:: k_{ij} = \tfrac12 \left(1 / T_{i \to j} + 1 / T_{j \to i}\right),

    where :math:`T` is the mean length of the passages seen, and a direction without any adds zero
    (Zhang, Bhatt and Zuckerman, J. Chem. Theory Comput. 2010, 6, 3048, appendix).

    Parameters
    ----------
    labels : array_like of int, or list of them
        The bin of each frame, for one run or for several. A negative label splits the run.
        At most 2,000 different labels.
    dt : float or str
        Time between frames, in `time_unit` or as "2ps".
    time_unit : str
        The name of the unit of `dt`.
    linkage : {"average", "single", "complete"}
        The rate between two groups is the mean, the highest or the lowest over their pairs of bins.

    Returns
    -------
    StateHierarchy
    """
    step, options = TimeStep.checked(dt, time_unit), MergeOptions(linkage)
    binned = encode(labels)
    passages = count_passages(binned)
    rates = passages.rates()
    merges = merge_bins(binned, rates, options.linkage)
    times = relaxation_times(binned, np.arange(len(binned.bins))) if rates.any() else np.empty(0)
    n_states, gap, distinct = suggest_cut(merges, binned.counts, times)
    tree = StateHierarchy(
        **judge([]),
        **step._asdict(),
        bins=binned.bins,
        counts=binned.counts,
        rates=rates / step.dt,
        n_passages=passages.counts,
        merges=merges.children,
        merge_rates=merges.rates / step.dt,
        transient_bins=tuple(sorted(binned.bins[merges.transient].tolist())),
        n_states=n_states,
        gap=gap,
        distinct=distinct,
        linkage=linkage,
    )
    return tree._with_findings(check_tree(tree, binned, passages, merges, times))


def effective_sample_size(
    labels: Series,
    *,
    hierarchy: StateHierarchy | None = None,
    n_segments: int | None = None,
    min_population: float = 0.05,
    time_ordered: bool = True,
    dt: Time = 1.0,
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
    dt : float or str
        Time between frames, in `time_unit` or as "2ps".
    time_unit : str
        The name of the unit of `dt`.

    Returns
    -------
    SampleSize
    """
    step = TimeStep.checked(dt, time_unit)
    options = SamplingOptions(n_segments, min_population, time_ordered)
    survey = Survey(encode(labels), hierarchy, Cut(), options)
    return sample_size_of(survey, check_sampling(survey), step)


def sample_size_of(survey: Survey, findings: list[Finding], step: TimeStep) -> SampleSize:
    """Return the sample size that a survey shows."""
    total_time = survey.binned.n_simulated * step.dt
    return SampleSize(
        **_shared_fields(survey, only_about("ess", findings), step),
        per_state=survey.shown_sizes(),
        n_frames=len(survey.binned.codes),
        total_time=total_time,
        **(_measurements(survey, total_time) if survey.is_measurable else {}),
    )


def _shared_fields(survey: Survey, findings: list[Finding], step: TimeStep) -> dict[str, Any]:
    return {
        **judge(findings),
        **step._asdict(),
        "states": survey.states,
        "n_segments": survey.level.n_segments if survey.is_measurable else 0,
        "min_population": survey.min_population,
        "time_ordered": survey.time_ordered,
    }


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
        "decorrelation_time": time_per_sample(total_time, ess),
        "n_transitions": int(survey.crossings[survey.limiting]) if survey.time_ordered else None,
        "ess_from_transitions": survey.size_from_crossings,
        "population_error": float(Z95 * np.sqrt(largest_variance)) or np.nan,
        "scan_segments": np.array(scan_segments),
        "scan_ess": np.array([(size.value, size.low, size.high) for size in scan]),
    }


def state_populations(
    labels: Series,
    *,
    hierarchy: StateHierarchy | None = None,
    n_states: int | None = None,
    rate: float | None = None,
    n_segments: int | None = None,
    min_population: float = 0.05,
    time_ordered: bool = True,
    dt: Time = 1.0,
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
    step = TimeStep.checked(dt, time_unit)
    options = SamplingOptions(n_segments, min_population, time_ordered)
    survey = Survey(encode(labels), hierarchy, Cut(n_states, rate), options)
    return populations_of(survey, check_sampling(survey), step)


def populations_of(survey: Survey, findings: list[Finding], step: TimeStep) -> StatePopulations:
    """Return the populations that a survey shows."""
    return StatePopulations(
        **_shared_fields(survey, only_about("populations", findings), step),
        populations={state: population_of(survey, row) for row, state in enumerate(survey.states)},
        sizes=survey.shown_sizes(),
    )


def series_mean(
    series: Series,
    *,
    period: float | None = None,
    name: str = "series",
    value_unit: str = "",
    n_segments: int | None = None,
    time_ordered: bool = True,
    dt: Time = 1.0,
    time_unit: str = "",
) -> SeriesMean:
    """Return the mean of a coordinate after its equilibration, with an interval from segments.

    Parameters
    ----------
    series : array_like, or list of them
        The value in each frame, for one run or several. NaN is left out.
    period : float, optional
        The period of an angle, whose mean is its mean direction.
    name, value_unit : str
        What to call the coordinate, and its unit.
    n_segments, time_ordered, dt, time_unit : optional
        As in `effective_sample_size`.

    Returns
    -------
    SeriesMean
    """
    step = TimeStep.checked(dt, time_unit)
    options = SamplingOptions(n_segments, time_ordered=time_ordered)
    period = None if period is None else check_positive(period, "period")
    runs = [check_finite(run, name) for run in as_runs(series, name)]
    average = equilibrated(Average(runs, period, options))
    return SeriesMean(
        **judge(check_average(average, step)),
        **step._asdict(),
        name=name,
        value_unit=value_unit,
        period=period,
        mean=average.mean,
        ess=average.scatter.level.size(np.array([0])) if average.is_measurable else Estimate(),
        equilibration=average.skipped * step.dt,
    )


def representative_frames(
    labels: Series, rmsd: Series, states: Sequence[Collection[int]] | Mapping[int, Collection[int]]
) -> Integers:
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


def compare_binnings(results: Iterable[SampleSize]) -> BinningSpread:
    """Summarise the sample sizes of the same frames under several binnings.

    This is the check in Tables 1 and 2 of Zhang, Bhatt and Zuckerman, J. Chem. Theory Comput.
    2010, 6, 3048. The verdict is the worst of those given, and at best "uncertain" if the sizes
    differ by more than a factor of 1.5.

    Parameters
    ----------
    results : list of SampleSize
        From `effective_sample_size`, one for each binning.

    Returns
    -------
    BinningSpread
    """
    results = list(results) if isinstance(results, Iterable) else [results]
    if not results:
        raise ValueError("results is empty: give one sample size for each binning.")
    if not all(isinstance(result, SampleSize) for result in results):
        raise TypeError("results must be a list of results of effective_sample_size.")
    sizes = tuple(result.ess for result in results)
    verdicts = tuple(result.verdict for result in results)
    values = np.array([size.value for size in sizes])
    spread = float(values.max() / values.min())
    return BinningSpread(
        **judge(check_binnings(results, spread)),
        dt=results[0].dt,
        time_unit=results[0].time_unit,
        # argmin finds a NaN first, so a size that is only a bound wins.
        ess=sizes[values.argmin()],
        sizes=sizes,
        verdicts=verdicts,
        median=float(np.median(values)),
        spread=spread,
    )
