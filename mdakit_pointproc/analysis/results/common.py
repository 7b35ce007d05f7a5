"""What the results of all four analyses share."""

from __future__ import annotations

import html
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar, Self, TypeVar

import numpy as np
from MDAnalysis.analysis.results import Results

from ...estimators.result import (
    Finding,
    Result,
    Table,
    Verdict,
    format_notes,
    plain,
    to_dataframe,
    worst,
)
from ...estimators.units import format_time, unit_label
from ...sources.axis import parse_time, whole_frames

_FRAME_COUNTS = ("tolerance", "min_frames", "history", "lag", "window", "filter_frames")

SomeResult = TypeVar("SomeResult", bound=Result)


class AnalysisResults(Results):
    """The `results` of an analysis. They hold all that is needed to estimate again.

    Attributes
    ----------
    verdict : {"ok", "uncertain", "insufficient"}
        The least favourable verdict of the main estimates.
    notes : tuple of str
        What is weak, and what would help.
    dt : float
        Time between the analysed frames, in `time_unit`.
    time_unit : str
        "ps" for a trajectory, or "frames" if it holds no times.
    dt_source : str
        Where `dt` came from.
    run_lengths : tuple of int
        The frames in each independent run. Per-frame series hold the runs end to end, and
        remember where they join.
    frames : ndarray of int
        The analysed frames' numbers in the trajectory.
    files : tuple of str
        The files that were read.
    from_trajectory : bool
        Whether they were a trajectory, rather than series from another program.
    input_notes : tuple of str
        What was assumed or dropped while reading.
    settings : dict
        The estimator's options.
    """

    title: ClassVar[str]
    #: The options of `reestimate`, with their defaults.
    defaults: ClassVar[dict[str, Any]]

    @classmethod
    def checked(cls, settings: Mapping[str, Any]) -> dict[str, Any]:
        """Fill in the defaults, and refuse bad options before any trajectory is read."""
        for name in settings:
            if name not in cls.defaults:
                raise TypeError(
                    f"There is no option {name!r}; choose from {', '.join(cls.defaults)}."
                )
        filled = cls.defaults | dict(settings)
        times = {name: filled[name] for name in _FRAME_COUNTS if isinstance(filled.get(name), str)}
        for time in times.values():
            parse_time(time)
        cls._try_out(filled | {name: cls.defaults[name] for name in times})
        return filled

    @staticmethod
    def in_frames(settings: Mapping[str, Any], dt: float, time_unit: str) -> dict[str, Any]:
        """Turn the options that were given as times, such as "2ps", into numbers of frames."""
        return dict(settings) | {
            name: whole_frames(settings[name], dt, time_unit, name)
            for name in _FRAME_COUNTS
            if isinstance(settings.get(name), str)
        }

    @classmethod
    def _try_out(cls, settings: dict[str, Any]) -> None:
        """Call the estimator on a few frames, so that it checks its own options."""
        raise NotImplementedError

    @classmethod
    def of_series(
        cls,
        series: Mapping[str, Any],
        settings: Mapping[str, Any],
        *,
        dt: float,
        time_unit: str,
        dt_source: str,
        run_lengths: Sequence[int],
        frames: Any,
        files: Sequence[str],
        from_trajectory: bool,
        input_notes: Sequence[str],
    ) -> Self:
        """Return results that hold the series, but no estimates yet."""
        return cls(
            series,
            settings=dict(settings),
            dt=dt,
            time_unit=time_unit,
            dt_source=dt_source,
            run_lengths=tuple(run_lengths),
            frames=frames,
            files=tuple(files),
            from_trajectory=from_trajectory,
            input_notes=tuple(input_notes),
            verdict="insufficient",
            notes=("Nothing was estimated yet; call reestimate().",),
        )

    def reestimate(self, **options: Any) -> Self:
        """Return new results from the same series with other options; these stay as they are.

        Parameters
        ----------
        **options
            Any of `defaults`. The others keep their values from `settings`. An option that
            counts frames may also be a time, such as ``"2ps"``.
        """
        new = type(self)(self.data)
        new["settings"] = self.in_frames(self.checked(self.settings | options), **self._timing)
        new.update(new._estimate(**new.settings))
        new["verdict"], new["notes"] = new._judge()
        return new

    def _estimate(self, **settings: Any) -> dict[str, Any]:
        """Return the estimates, by the names under which they are kept."""
        raise NotImplementedError

    def _judge(self) -> tuple[Verdict, tuple[str, ...]]:
        parts = self.parts().values()
        notes = dict.fromkeys(note for part in parts for note in part.notes)
        return worst(part.verdict for part in parts), tuple(notes)

    def _noted(self, result: SomeResult, findings: Iterable[Finding] = ()) -> SomeResult:
        """Add to a result what was found while reading."""
        findings = list(findings)
        return replace(
            result,
            verdict=worst([result.verdict, *(verdict for verdict, _ in findings)]),
            notes=(*result.notes, *(note for _, note in findings), *self.input_notes),
        )

    @property
    def _timing(self) -> dict[str, Any]:
        return {"dt": self.dt, "time_unit": self.time_unit}

    @property
    def unit(self) -> str:
        """What to print after a time."""
        return unit_label(self.dt, self.time_unit)

    def parts(self) -> dict[str, Result]:
        """Return the estimates by name, the main one first; none before any was made."""
        raise NotImplementedError

    def context(self) -> list[str]:
        """Return sentences that say what was analysed."""
        n_frames, n_runs = sum(self.run_lengths), len(self.run_lengths)
        runs = f" in {n_runs:,} runs" if n_runs > 1 else ""
        return [
            f"{n_frames:,} frames{runs}, {self.dt:.6g} {self.unit} apart ({self.dt_source}); "
            f"{format_time(n_frames * self.dt, self.unit)} in all."
        ]

    def tables(self) -> dict[str, Table]:
        """Return named tables. "summary" holds the headlines of the main estimate."""
        tables: dict[str, Table] = {}
        for number, (part_name, part) in enumerate(self.parts().items()):
            for name, table in part.tables().items():
                tables[f"{part_name}_{name}" if number and name != part_name else name] = table
        return tables

    def to_dataframe(self, table: str = "summary") -> Any:
        """Return one of `tables` as a `pandas.DataFrame`."""
        return to_dataframe(self.tables(), table)

    def to_dict(self) -> dict[str, Any]:
        """Return the estimates and the settings, but not the series, as strict JSON can hold."""
        names = ("verdict", "notes", "dt", "time_unit", "dt_source", "run_lengths", "files")
        common = {name: self[name] for name in names} | {"settings": self.plain_settings()}
        return plain(common) | self._estimates_as_dict()

    def plain_settings(self) -> dict[str, Any]:
        """Return the settings for display, with "given" for a series or a result."""
        bulky = (np.ndarray, Result)
        return {k: "given" if isinstance(v, bulky) else v for k, v in self.settings.items()}

    def _estimates_as_dict(self) -> dict[str, Any]:
        return {name: part.to_dict() for name, part in self.parts().items()}

    def _shown_parts(self) -> list[Result]:
        """Return the parts without their notes, which are listed once for all."""
        return [replace(part, notes=()) for part in self.parts().values()]

    def _body(self) -> list[str]:
        return [str(part) for part in self._shown_parts()]

    def _html_body(self) -> str:
        return "".join(part._repr_html_() for part in self._shown_parts())

    def __str__(self) -> str:
        notes = ["", "Notes:", *format_notes(self.notes)] if self.notes else []
        return "\n".join(
            [*self.context(), "", *self._body(), "", f"Verdict: {self.verdict}", *notes]
        )

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        context = html.escape(" ".join(self.context()))
        notes = "".join(f"<li>{html.escape(note)}</li>" for note in self.notes)
        heading = f"<b>Verdict: {self.verdict}.</b> {context}"
        return f"<div><p>{heading}</p>{self._html_body()}<ul>{notes}</ul></div>"
