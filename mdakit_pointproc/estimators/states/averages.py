"""The mean of a coordinate, and how much of the start to leave out of it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.estimate import Estimate
from ...core.findings import Finding
from ...core.runs import split_runs
from ...core.types import Floats, Integers
from ...core.units import TimeStep
from .checks import check_barriers, check_segments, only_about, too_few_segments
from .intervals import mean_of
from .labels import encode
from .options import Cut, SamplingOptions
from .segments import Segmenter
from .survey import Scatter, Survey

#: The start is judged on a running mean over this part of a run, so that a slow, faint
#: relaxation shows through the noise.
_WINDOW = 0.01
#: Standard errors by which the start must differ from the rest. It is the most unusual of many
#: starts that is tested, and this passes about one equilibrium run in a hundred.
_UNUSUAL = 3.5
#: The least error is reached while some bias remains, so the cut is made this much later.
_MARGIN = 1.5
#: If more of the run than this is left out, what remains cannot show that the drift has ended.
_MOST_LEFT_OUT = 1 / 3
#: A relaxation has lost over half of its height in its third quarter. A state keeps this share,
_PLATEAU = 0.75
#: and stays for this many decorrelation times of the rest.
_LONG_STAY = 10
#: An angle has no mean direction if the interval reaches further than this part of its period.
_WIDEST_ANGLE = 1 / 8
#: The even bins in which a range of values that is seldom visited is sought.
_N_BINS = 20


def centre_of(values: Floats, period: float | None) -> float:
    """Return the mean; of angles their mean direction, negative only if some of them are."""
    if period is None or not len(values):
        return float(values.mean()) if len(values) else np.nan
    direction = np.angle(np.exp(2j * np.pi / period * values).sum()) / (2 * np.pi)
    return float((direction % 1 if values.min() >= 0 else direction) * period)


@dataclass(frozen=True, eq=False)
class Average:
    """The known values of a coordinate, from frame `skipped` of each run on."""

    runs: list[Floats]
    period: float | None
    options: SamplingOptions
    skipped: int = 0

    @cached_property
    def _kept(self) -> tuple[Floats, Integers]:
        runs = [run[self.skipped :][~np.isnan(run[self.skipped :])] for run in self.runs]
        lengths = np.array([len(run) for run in runs])
        return np.concatenate(runs), lengths[lengths > 0]

    @cached_property
    def centre(self) -> float:
        """The mean, or mean direction."""
        return centre_of(self._kept[0], self.period)

    def departures(self, values: Floats) -> Floats:
        """Return each value's pull on the mean and, for an angle, on its concentration too."""
        if self.period is None:
            return (values - self.centre)[:, None]
        angles = 2 * np.pi / self.period * (values - self.centre)
        return np.column_stack([np.sin(angles), np.cos(angles)])

    @cached_property
    def moments(self) -> tuple[Floats, Floats]:
        """The mean and the standard deviation of the departures."""
        departures = self.departures(self._kept[0])
        return departures.mean(axis=0), departures.std(axis=0)

    @property
    def varies(self) -> bool:
        """Whether any two values differ."""
        return bool(len(self._kept[0]) and np.ptp(self._kept[0]))

    def standardised(self, values: Floats) -> Floats:
        """Return the departures with a mean of 0 and a variance of 1, in any unit of the values."""
        mean, deviation = self.moments
        return (self.departures(values) - mean) / np.where(deviation > 0, deviation, 1.0)

    @cached_property
    def scatter(self) -> Scatter:
        """The scatter of the standardised departures between segments."""
        values, lengths = self._kept
        running = np.pad(self.standardised(values).cumsum(axis=0), ((1, 0), (0, 0)))

        def sums(frames: Integers) -> Floats:
            return np.diff(running[np.r_[0, frames.cumsum()]], axis=0)

        return Scatter(Segmenter(lengths, sums, np.ones(running.shape[1])), self.options)

    @property
    def is_measurable(self) -> bool:
        """Whether the mean has an error."""
        return self.varies and self.scatter.has_segments

    @property
    def decorrelation(self) -> float:
        """The frames for each independent sample."""
        return max(len(self._kept[0]) / self.scatter.level.sizes.min(), 1.0)

    @cached_property
    def mean(self) -> Estimate:
        """The mean with its interval; NaN for an angle that has no mean direction."""
        if not self.is_measurable:
            return Estimate(self.centre)
        middle, deviation = self.moments
        if self.period is None:
            return mean_of(self.scatter, self.centre, deviation[0])
        scale = deviation[0] / max(middle[1], 1e-12) * self.period / (2 * np.pi)
        mean = mean_of(self.scatter, self.centre, scale)
        return mean if mean.high - mean.value <= _WIDEST_ANGLE * self.period else Estimate()

    @property
    def has_seldom_visits(self) -> bool:
        """Whether the values stay long in some range, but come there too seldom to weigh it."""
        values, lengths = self._kept
        values = values if self.period is None else values % self.period
        bins = np.rint((values - values.min()) / (np.ptp(values) or 1.0) * (_N_BINS - 1))
        survey = Survey(encode(split_runs(bins, lengths.tolist())), None, Cut(), self.options)
        return survey.is_measurable and any(check_barriers(survey))

    def course(self, n_frames: int) -> tuple[Floats, Floats]:
        """Return the running sums over all runs of the standardised values, and of their number."""
        sums, counts = np.zeros((n_frames + 1, len(self.moments[0]))), np.zeros(n_frames + 1)
        for run in self.runs:
            known = np.flatnonzero(~np.isnan(run[:n_frames]))
            sums[known + 1] += self.standardised(run[known])
            counts[known + 1] += 1
        return sums.cumsum(axis=0), counts.cumsum()

    @property
    def typical_length(self) -> int:
        """The frames in the run of median length."""
        return int(np.median([len(run) for run in self.runs if len(run)]))


def equilibrated(whole: Average) -> Average:
    """Leave out the start of every run if it differs from the rest.

    The cut leaves the least squared error of the mean (White, Simulation 1997, 69, 323). Unlike a
    cut for the largest sample size, it is made only where it is needed.
    """
    if not (whole.options.time_ordered and whole.is_measurable):
        return whole
    n_frames = whole.typical_length
    sums, counts = whole.course(n_frames)
    width = max(round(_WINDOW * n_frames), 1)
    weights = counts[width:] - counts[:-width]
    smooth = (sums[width:] - sums[:-width]) / np.maximum(weights, 1)[:, None]
    left, first, second = (
        np.cumsum((weights[:, None] * smooth**power)[::-1], axis=0)[::-1] for power in range(3)
    )
    left = np.maximum(left, 1)
    error = ((second - first**2 / left) / left**2).sum(axis=1)
    cut = min(round(_MARGIN * error[: n_frames // 2 + 1].argmin()), n_frames // 2)
    rest = Average(whole.runs, whole.period, whole.options, cut)
    if not rest.skipped or not rest.is_measurable:
        return whole
    # Any first part may be the unusual one: a high, brief start is diluted in a longer cut.
    sums, counts = (each[1:] for each in rest.course(rest.skipped))
    n_starts = np.maximum(counts / np.arange(1, len(counts) + 1), 1)
    samples = np.maximum(counts / rest.decorrelation, n_starts)
    scores = np.abs(sums).max(axis=1) / np.maximum(counts, 1) * np.sqrt(samples)
    return rest if scores.max() > _UNUSUAL else whole


def check_average(average: Average, step: TimeStep) -> Iterator[Finding]:
    """Report what is weak in a mean."""
    if not average.varies:
        yield Finding("insufficient", "No two values differ, so the mean has no error.")
        return
    if not average.is_measurable:
        yield Finding("insufficient", too_few_segments(average.scatter))
        return
    if np.isnan(average.mean.value):
        note = "The angles lie all around the circle, so the data give no mean direction."
        yield Finding("insufficient", note)
    if average.skipped > _MOST_LEFT_OUT * average.typical_length:
        yield Finding(
            "uncertain",
            f"The values take {step.text(average.skipped)} to settle, too much of the run to be "
            "sure that they have. Simulate longer.",
        )
    elif average.skipped > _MARGIN * _LONG_STAY * average.decorrelation:
        sums, counts = average.course(average.skipped)
        edges = np.linspace(0, average.skipped / _MARGIN, 5).astype(int)
        heights = np.diff(sums[edges], axis=0) / np.maximum(np.diff(counts[edges]), 1)[:, None]
        if heights[2] @ heights[0] > _PLATEAU * heights[0] @ heights[0]:
            yield Finding(
                "uncertain",
                f"The values stay at another level for the first {step.text(average.skipped)}, and "
                "never return. If that is a true state, the mean lacks it.",
            )
    findings = only_about("mean", check_segments(average.scatter))
    yield from findings
    if not findings and average.has_seldom_visits:
        yield Finding(
            "uncertain",
            "Some range of values is visited only a few times, so its weight in the mean could be "
            "very different. Simulate longer.",
        )
    if not average.scatter.level.variance[0]:
        yield Finding("insufficient", "All segments have the same mean. Check for copies of a run.")
