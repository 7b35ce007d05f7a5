"""Reasons to doubt a sample size or a population."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from ...core.findings import Finding, worst
from ...core.units import format_number
from .episodes import find_episode
from .labels import how_often_crossed, list_bins
from .options import LEAST_SEGMENTS
from .results import SampleSize
from .segments import FEWEST_SEGMENTS, FLOOR_PER_SEGMENT
from .survey import Scatter, Survey
from .tree_checks import ENOUGH_CROSSINGS, ONE_VISIT, SHORTEST_VISIT

#: Independent samples in a segment below which the size is noticeably too high.
_ENOUGH_PER_SEGMENT = 10
#: The same for whole runs. They are independent however short, but must relax to show their start.
_ENOUGH_PER_RUN = 3
#: Equally long, independent visits below which a state's population is not known.
_ENOUGH_VISITS = 4
#: Findings that concern the sample size, but not the populations or means.
SIZE = ("ess",)
#: Two estimates of the size disagree when they differ by more than this factor.
_DISAGREEMENT = 1.5
#: With fewer segments, the interval of the size spans more than a factor of ten.
_ROUGH_SEGMENTS = 8
#: So few labels are states that the user chose, and not the bins of a clustering.
_PLAINLY_STATES = 3


def check_sampling(survey: Survey) -> list[Finding]:
    """Report what is weak in a sample size, and in the populations behind it."""
    if not survey.is_measurable:
        return [Finding("insufficient", _why_unmeasurable(survey))]
    checks = (_hidden_state, check_segments, _regularity, _coverage, _rare_states)
    barriers = list(check_barriers(survey))
    findings = [*barriers, *(finding for check in checks for finding in check(survey))]
    if survey.time_ordered and not barriers:
        findings += _blurred_barrier(survey)
    return findings


def only_about(number: str, findings: Iterable[Finding]) -> list[Finding]:
    """Return the findings that concern a headline number, as being about its whole result."""
    return [each._replace(about=()) for each in findings if number in (each.about or [number])]


def check_binnings(results: list[SampleSize], spread: float) -> Iterator[Finding]:
    """Report the notes of the worst binning, and sizes that differ by the factor `spread`."""
    verdicts = [result.verdict for result in results]
    if (verdict := worst(verdicts)) != "ok":
        index = verdicts.index(verdict)
        for each in results[index].graded_notes():
            yield each._replace(note=f"Binning {index}: {each.note}")
    if spread > _DISAGREEMENT:
        yield Finding(
            "uncertain",
            f"The sizes differ by a factor of {format_number(spread, 2)}, so some binnings blur a "
            "slow barrier. Trust the least, and try more bins.",
        )


def _why_unmeasurable(survey: Survey) -> str:
    if len(survey.binned.bins) < 2:
        return (
            "No two frames have different labels, so there is nothing to compare. Simulate longer, "
            "or use finer bins."
        )
    return too_few_segments(survey)


def too_few_segments(scatter: Scatter) -> str:
    """Say why there is no scatter to measure."""
    if not scatter.time_ordered:
        return (
            f"Frames that are not in time order need at least {LEAST_SEGMENTS} independent runs of "
            f"similar length, and better {FEWEST_SEGMENTS}."
        )
    return f"The frames do not make {LEAST_SEGMENTS} segments of similar length. Simulate longer."


def _shortest_visit(survey: Survey) -> float:
    """Return the frames that a visit to a rare state must last to matter.

    A few visits shorter than the decorrelation time hold less than the populations' error. They
    are the tail of another state.
    """
    return max(SHORTEST_VISIT, len(survey.binned.codes) / survey.level.sizes[survey.watched].min())


def check_barriers(survey: Survey) -> Iterator[Finding]:
    """Report the largest state, however rare, that is visited too seldom."""
    # The scatter counts a burst of recrossings as one visit, which the crossings do not.
    levels = survey.ladder if survey.time_ordered else survey.ladder[:1]
    sizes = np.min([level.raw_sizes for level in levels], axis=0)
    is_split = survey.smaller_side > 0
    visits = np.where(is_split, sizes, 0.0) * survey.level.binomial
    is_seldom = visits < _ENOUGH_VISITS
    if survey.time_ordered:
        is_seldom |= survey.crossings < ENOUGH_CROSSINGS
        visits = np.minimum(visits, survey.crossings // 2)
    n_frames = len(survey.binned.codes)
    is_blip = np.rint(survey.smaller_side * n_frames) < _shortest_visit(survey) * visits
    doubtful = np.flatnonzero(is_split & is_seldom & (survey.is_major | ~is_blip))
    if not len(doubtful):
        return
    is_stuck = survey.is_major & (survey.crossings <= ONE_VISIT) & survey.time_ordered
    is_unnamed = np.arange(len(is_stuck)) >= len(survey.states)
    ranks = (survey.populations, -survey.smaller_side, is_unnamed, ~is_stuck)
    state = doubtful[np.lexsort([rank[doubtful] for rank in ranks])[0]]
    crossings = int(survey.crossings[state])
    if survey.time_ordered and crossings < ENOUGH_CROSSINGS:
        evidence = f"its boundary {how_often_crossed(crossings)}"
    else:
        evidence = "they come from only a few independent visits"
    smaller = survey.members[state] ^ (survey.populations[state] > 1 / 2)
    yield Finding(
        "insufficient" if is_stuck[state] else "uncertain",
        f"{survey.name(smaller).capitalize()} holds "
        f"{100 * survey.smaller_side[state]:.3g}% of the frames, but {evidence}. Its true "
        "population could be very different. Simulate longer, or start runs on both sides. If "
        "it is only where the runs began, leave that part out.",
    )


def _blurred_barrier(survey: Survey) -> Iterator[Finding]:
    """Report a seldom visited state that has no bins of its own."""
    binned = survey.binned
    episode = find_episode(binned, _shortest_visit(survey))
    if episode is not None:
        yield Finding(
            "uncertain",
            f"For about {episode.n_frames:,} frames, {survey.name(episode.members)} is much fuller "
            "than elsewhere. That is a state without bins of its own, and its boundary "
            f"{how_often_crossed(episode.crossings)}. Its true population could be very different. "
            "Simulate longer. If it is only where the runs began, leave that part out.",
        )


def _hidden_state(survey: Survey) -> Iterator[Finding]:
    """Report a group of bins that is sampled much worse than any candidate."""
    sizes = survey.level.sizes
    state = survey.watched[sizes[survey.watched].argmin()]
    least_expected = survey.level.size(survey.counted).low
    if survey.hierarchy is None or np.isnan(least_expected):
        least_expected = np.fmax(least_expected, sizes[survey.limiting] / _DISAGREEMENT)
    if sizes[state] < least_expected:
        yield Finding(
            "uncertain",
            f"The size is too high: {survey.name(survey.members[state])} has at "
            f"most about {sizes[state]:,.0f} independent samples. Bins must be merged into "
            "physical states first: pass hierarchy=state_hierarchy(labels), from these labels.",
            SIZE,
        )


def check_segments(scatter: Scatter) -> Iterator[Finding]:
    """Report segments that are too short, too few, or not alike."""
    level, (automatic, settled) = scatter.level, scatter.automatic
    per_segment = level.per_segment(scatter.counted)
    is_chosen = level.n_segments > automatic.n_segments
    are_runs = level.n_segments == len(scatter.segmenter.run_lengths)
    unit, enough = ("run", _ENOUGH_PER_RUN) if are_runs else ("segment", _ENOUGH_PER_SEGMENT)
    advice = "Use fewer segments." if is_chosen else "Make the runs longer."
    if per_segment <= FLOOR_PER_SEGMENT:
        yield Finding(
            "insufficient",
            f"Each {unit} holds only about one independent sample, the least that the method can "
            f"report, so the size is an upper bound. {advice}",
        )
    elif per_segment < (enough if scatter.whole_runs else _ENOUGH_PER_SEGMENT):
        yield Finding(
            "uncertain",
            f"Each of the {level.n_segments} {unit}s holds only about {per_segment:.0f} "
            f"independent samples, so the errors may be too small. {advice}",
        )
    elif not settled:
        yield Finding(
            "uncertain",
            "The size keeps falling as the segments grow, so some process is about as slow as a "
            "whole run. Simulate longer. For independent runs whose frames are not in time order, "
            "pass time_ordered=False.",
        )
    elif is_chosen and level.size(scatter.counted).value > automatic.size(scatter.counted).high:
        yield Finding(
            "uncertain",
            f"With {automatic.n_segments} segments the size is clearly lower. {advice}",
        )
    if round(level.dof + 1) < _ROUGH_SEGMENTS:
        note = f"With only {level.n_segments} {unit}s the size is rough. Use more."
        yield Finding("uncertain", note, SIZE)
    if scatter.time_ordered and per_segment > FLOOR_PER_SEGMENT:
        yield from _drift(scatter)


def _drift(scatter: Scatter) -> Iterator[Finding]:
    segmenter, tested = scatter.segmenter, (scatter.watched, scatter.automatic[0])
    if segmenter.drifts(*tested) or (scatter.whole_runs and segmenter.remembers_start(*tested)):
        yield Finding(
            "uncertain",
            "The values drift in time, so they still reflect how the runs were started. Leave "
            "out the first part of each run, or simulate longer.",
        )


def _regularity(survey: Survey) -> Iterator[Finding]:
    """Report segments that agree better than chance allows."""
    size = survey.level.size(survey.counted)
    most = np.fmin(survey.size_from_crossings, len(survey.binned.codes))
    if np.isnan(size.high) or size.low > _DISAGREEMENT * most:
        yield Finding(
            "insufficient" if np.isnan(size.high) else "uncertain",
            f"The segments agree better than chance allows: the frames and their transitions "
            f"support at most about {most:,.0f} independent samples. Check for copies of a run, "
            "periodic motion, or frames that were sorted or interleaved.",
        )


def _rare_states(survey: Survey) -> Iterator[Finding]:
    """Point out a state that is too rare to set the size, and is sampled worse than that says."""
    rare = np.flatnonzero(~survey.is_major[: len(survey.states)])
    if not len(rare):
        return
    row = rare[survey.level.sizes[rare].argmin()]
    size = survey.level_for(row).sizes[row]
    if size < survey.level.size(survey.counted).low / _DISAGREEMENT:
        yield Finding(
            "ok",
            f"{survey.name(survey.members[row]).capitalize()} holds only "
            f"{100 * survey.populations[row]:.2g}% of the frames, so it does not set the sample "
            f"size. Its own is about {size:,.0f}.",
            SIZE,
        )


def _coverage(survey: Survey) -> Iterator[Finding]:
    """Report what the candidates leave out."""
    hierarchy, binned = survey.hierarchy, survey.binned
    if not survey.is_major[survey.candidates].any():
        rule = 100 * survey.min_population
        advice = " If the labels are small bins, pass hierarchy=state_hierarchy(labels)."
        yield Finding(
            "uncertain",
            f"No state holds between {rule:g}% and {100 - rule:g}% of the frames, so the size "
            f"rests on rarer ones.{advice if hierarchy is None else ''}",
            SIZE,
        )
    if hierarchy is None:
        if not survey.time_ordered and len(binned.bins) > _PLAINLY_STATES:
            yield Finding(
                "uncertain",
                "Without dynamics, nothing shows whether the labels are physical states; smaller "
                "bins overstate the size. Pass a hierarchy built from short dynamic runs.",
                SIZE,
            )
        return
    for ours, theirs, problem in (
        (binned, hierarchy, "are not in the hierarchy, and each counts as a state"),
        (hierarchy, binned, "are in the hierarchy, but these frames never visit them"),
    ):
        missing = ~np.isin(ours.bins, theirs.bins)
        if missing.any():
            matters = ours.counts[missing].sum() >= survey.min_population * ours.counts.sum()
            yield Finding(
                "uncertain" if matters else "ok",
                f"Some bins {problem}: {list_bins(ours.bins[missing])}.",
            )
