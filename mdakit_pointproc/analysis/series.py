"""Series from other programs, made ready for the `from_series` of an analysis."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np

from ..core.runs import Series, as_runs, join_runs, lengths_after
from ..core.units import ASK_FOR_DT, Time, TimeStep
from ..sources.series import SeriesData
from ..sources.time.choosing import FrameRange, Moment, choose_frames
from ..sources.time.joining import even_times
from .results.common import AnalysisResults

SomeResults = TypeVar("SomeResults", bound=AnalysisResults)


class GivenSeries:
    """The chosen frames of what `read_series` returned, or of plain arrays.

    Attributes
    ----------
    data : SeriesData
        All frames, with their names and periods.
    frames, times : ndarray
        The chosen ones, and their times.
    values : ndarray
        Their values, which remember where runs join.
    """

    def __init__(
        self,
        series: SeriesData | Series,
        dt: Time | None,
        time_unit: str,
        start: Moment,
        stop: Moment,
        step: Moment,
    ) -> None:
        self.data = data = series if isinstance(series, SeriesData) else _described(series)
        source, notes = data.dt_source, list(data.notes)
        if dt is not None:
            between, source = TimeStep.checked(dt, time_unit or data.time_unit), "given"
        elif data.dt is not None:
            between = TimeStep(data.dt, data.time_unit or time_unit)
        else:
            between = TimeStep(1.0, "frames")
            notes.append(f"The series holds no times, so results count frames. {ASK_FOR_DT}")
        times = even_times(data.starts, data.run_lengths, between.dt)
        wanted, rows = FrameRange(start, stop, step), np.arange(len(data))
        self.frames, stride = choose_frames(wanted, rows, times, len(data), *between)
        self.times = times[self.frames]
        lengths = lengths_after(self.frames, data.run_lengths)
        self.values = join_runs(np.asarray(data.values)[self.frames], lengths)
        self._origin: dict[str, Any] = {
            "dt": between.dt * stride,
            "time_unit": between.time_unit,
            "dt_source": source + (f", times a step of {stride}" if stride > 1 else ""),
            "run_lengths": lengths,
            "frames": self.frames,
            "files": data.files,
            "from_trajectory": False,
            "input_notes": notes,
        }

    @property
    def columns(self) -> list[Any]:
        """The values of each column."""
        values = self.values
        return [values] if values.ndim == 1 else [values[:, n] for n in range(values.shape[1])]

    def results(
        self, kind: type[SomeResults], series: Mapping[str, Any], settings: Mapping[str, Any]
    ) -> SomeResults:
        """Return results of some kind that hold `series`, estimated with `settings`."""
        return kind.of_series(series, settings, **self._origin).reestimate()


def _described(series: Series) -> SeriesData:
    runs = [run for run in as_runs(series, "series", columns=True) if len(run)]
    if len({run.shape[1:] for run in runs}) > 1:
        raise ValueError("The runs of series must all have the same number of columns.")
    values = np.concatenate(runs)
    values = values[:, 0] if values.shape[1:] == (1,) else values
    names = ["series"] if values.ndim == 1 else [f"column {n + 1}" for n in range(values.shape[1])]
    return SeriesData(
        values=join_runs(values, [len(run) for run in runs]),
        dt=None,
        time_unit="",
        dt_source="not known",
        starts=(0.0,) * len(runs),
        chosen=tuple(names),
        periods=(None,) * len(names),
        columns=tuple(names),
        notes=(),
    )
