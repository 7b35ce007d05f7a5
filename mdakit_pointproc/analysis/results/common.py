"""What the results of all analyses share."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, ClassVar, Self, TypeVar

import numpy as np
from MDAnalysis.analysis.results import Results

from ...core.display import Drawing, Listing
from ...core.findings import Finding, Verdict, gravest_first, remarks, verdict_on, worst
from ...core.result import Result
from ...core.shown import Number, Shown
from ...core.tables import Table, plain
from ...core.units import TimeStep, is_time, parse_time, whole_frames
from ...estimators.comparison.results import ReplicaSpread
from .replicas import of_run

_MDANALYSIS_PAPER = (
    "N. Michaud-Agrawal, E. J. Denning, T. B. Woolf and O. Beckstein, J. Comput. Chem. 2011, 32, "
    "2319 (MDAnalysis)"
)

SomeResult = TypeVar("SomeResult", bound=Result)


def defaults_of(function: Callable[..., Any], names: str) -> dict[str, Any]:
    """Return the defaults of some options, with spaces between, from a function's signature."""
    parameters = inspect.signature(function).parameters
    return {name: parameters[name].default for name in names.split()}


def kinds_of(rules: Iterable[str]) -> set[str]:
    """Return the different rules of some sites, once their selections are left out."""
    return {re.sub(r"\((['\"]).*\1, ", "(", rule) for rule in rules}


class AnalysisResults(Shown, Results):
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
    input_findings : tuple
        What reading showed that weakens every estimate.
    assumed : tuple of str
        What the system was taken to be, such as its box and where that came from.
    settings : dict
        The estimator's options.
    """

    #: The options of `reestimate`, with their defaults.
    defaults: ClassVar[dict[str, Any]]
    # Those that count frames, and so may be given as times.
    _frame_counts: ClassVar[tuple[str, ...]] = ()

    @classmethod
    def _settings_among(cls, arguments: Mapping[str, Any]) -> dict[str, Any]:
        """Return those of a function's `arguments` that are options of `reestimate`."""
        return {name: arguments[name] for name in cls.defaults if name in arguments}

    @classmethod
    def checked(cls, settings: Mapping[str, Any]) -> dict[str, Any]:
        """Fill in the defaults, and refuse bad options before any trajectory is read."""
        for name in settings:
            if name not in cls.defaults:
                raise TypeError(
                    f"There is no option {name!r}; choose from {', '.join(cls.defaults)}."
                )
        filled = cls.defaults | dict(settings)
        times = {name: filled[name] for name in cls._frame_counts if isinstance(filled[name], str)}
        for time in times.values():
            parse_time(time)
        cls._check(filled | {name: cls.defaults[name] for name in times})
        return filled

    @staticmethod
    def in_frames(settings: Mapping[str, Any], dt: float, time_unit: str) -> dict[str, Any]:
        """Turn the options that were given as times, such as "2ps", into numbers of frames."""
        return dict(settings) | {
            name: whole_frames(settings[name], dt, time_unit, name)
            for name in settings
            if is_time(settings[name])
        }

    @classmethod
    def _check(cls, settings: dict[str, Any]) -> None:
        """Build the estimator's options, which refuse bad values."""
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
        input_findings: Sequence[Finding] = (),
        assumed: Sequence[str] = (),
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
            input_findings=tuple(input_findings),
            assumed=tuple(assumed),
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
        findings = gravest_first(new._findings())
        new["verdict"], new["notes"] = verdict_on(findings), tuple(each.note for each in findings)
        return new

    def _estimate(self, **settings: Any) -> dict[str, Any]:
        """Return the estimates, by the names under which they are kept."""
        raise NotImplementedError

    def _judged_parts(self) -> list[Result]:
        """Return the parts that decide the verdict. The others' notes are only remarks."""
        return list(self.parts().values())

    def _findings(self) -> list[Finding]:
        judged = [finding for part in self._judged_parts() for finding in part.graded_notes()]
        return judged + remarks(note for part in self.parts().values() for note in part.notes)

    @property
    def _input_findings(self) -> list[Finding]:
        return [*self.get("input_findings", ()), *remarks(self.input_notes)]

    def _noted(self, result: SomeResult, findings: Iterable[Finding] = ()) -> SomeResult:
        """Add to a result what was found while reading."""
        return result._with_findings([*findings, *self._input_findings])

    @property
    def verdicts(self) -> dict[str, Verdict]:
        """The least favourable verdict on each headline number, by the name of its attribute."""
        return self._verdicts()

    def _verdicts(self) -> dict[str, Verdict]:
        verdicts: dict[str, Verdict] = {}
        for part in self._judged_parts():
            for name, verdict in part._verdicts().items():
                verdicts[name] = worst([verdict, verdicts.get(name, "ok")])
        return verdicts

    def _numbers(self) -> dict[str, Number]:
        every = {name: n for part in self._judged_parts() for name, n in part._numbers().items()}
        return {name: every[name] for name in self._verdicts() if name in every}

    def _state_numbers(self) -> tuple[Any, dict[str, Number]]:
        own = [part._state_numbers() for part in self._judged_parts()]
        # Bins that were made here mean the same elsewhere only if their references do.
        bins = plain(self.get("references"))
        states = (bins, [states for states, _ in own]) if bins else id(self.frames)
        return states, {name: each for _, numbers in own for name, each in numbers.items()}

    def _sites(self) -> Mapping[str, Shown]:
        # An analysis of sites has a rule for each, and its pools, if any, stand for them.
        return (self.get("pools") or self.parts()) if "rules" in self else {}

    def _conditions(self, site: str | None = None) -> dict[str, Any]:
        if site is None:
            options = {f"option {k}": v for k, v in self.plain_settings().items() if k != "seed"}
            return options | {"frame spacing": self._step}
        rules = [self.rules[site]] if site in self.rules else self.rules.values()
        # Without their atoms, which a mutant numbers differently.
        kinds = sorted(kinds_of(rules))
        conditions = {"site's rule": " and ".join(kinds)}
        if self.settings.get("vacancies", "") is None:
            conditions["option vacancies"] = getattr(self._sites()[site], "vacancies", "")
        return conditions

    def by_replica(self) -> ReplicaSpread:
        """Return each replica's own numbers, and whether they scatter more than errors allow."""
        from ...estimators.comparison.api import replica_spread

        if len(self.run_lengths) < 2:
            raise ValueError("There is one run, so there are no replicas to set side by side.")
        # The replicas share the states of the whole, or their populations would not compare.
        shared = {"hierarchy": self.hierarchy} if "hierarchy" in self.defaults else {}
        replicas = []
        for run, length in enumerate(self.run_lengths):
            own = of_run(dict(self.data), self.run_lengths, run) | {"run_lengths": (length,)}
            replicas.append(type(self)(own).reestimate(**shared))
        return replica_spread(self, replicas)

    @property
    def _step(self) -> TimeStep:
        return TimeStep(self.dt, self.time_unit)

    @property
    def _timing(self) -> dict[str, Any]:
        return {"dt": self.dt, "time_unit": self.time_unit}

    @property
    def unit(self) -> str:
        """What to print after a time."""
        return self._step.unit

    @property
    def estimated(self) -> bool:
        """Whether the estimates were made; an error after the pass leaves only the series."""
        return bool(self.parts())

    def parts(self) -> dict[str, Result]:
        """Return the estimates by name, the main one first; none before any was made."""
        raise NotImplementedError

    def context(self) -> list[str]:
        """Return sentences that say what was analysed."""
        n_frames, n_runs = sum(self.run_lengths), len(self.run_lengths)
        runs = f" in {n_runs:,} runs" if n_runs > 1 else ""
        return [
            f"{n_frames:,} frames{runs}, {self.dt:.6g} {self.unit} apart ({self.dt_source}); "
            f"{self._step.text(n_frames)} in all.",
            *self.get("assumed", ()),
        ]

    def tables(self) -> dict[str, Table]:
        """Return named tables. "summary" holds the headlines of the main estimate."""
        tables: dict[str, Table] = {}
        for number, (part_name, part) in enumerate(self.parts().items()):
            for name, table in part.tables().items():
                tables[f"{part_name}_{name}" if number and name != part_name else name] = table
        return tables

    def to_dict(self) -> dict[str, Any]:
        """Return the estimates and the settings, but not the series, as strict JSON can hold."""
        names = ("verdict", "notes", "dt", "time_unit", "dt_source", "run_lengths", "files")
        common = {name: self[name] for name in names} | {"settings": self.plain_settings()}
        common |= {"verdicts": self.verdicts, "assumed": self.get("assumed", ())}
        return plain(common) | self._estimates_as_dict()

    def plain_settings(self) -> dict[str, Any]:
        """Return the settings for display, with "given" for a series or a result."""
        bulky = (np.ndarray, Result)
        return {k: "given" if isinstance(v, bulky) else v for k, v in self.settings.items()}

    def _estimates_as_dict(self) -> dict[str, Any]:
        return {name: part.to_dict() for name, part in self.parts().items()}

    def answer(self) -> str:
        """Return the main estimate's answer as a sentence."""
        return next((part.answer() for part in self.parts().values()), "")

    def listings(self) -> list[Listing]:
        """Return the numbers as tables for people."""
        return [listing for part in self.parts().values() for listing in part.listings()]

    def graded_notes(self) -> list[Finding]:
        """Return the notes, each with the verdict that it allows."""
        return self._findings() if self.estimated else remarks(self.notes)

    def figures(self, thorough: bool = False) -> list[Drawing]:
        """Return the figures to draw, and with `thorough` also those of the `diagnostics`."""
        shown = [*self.parts().values(), *(self.diagnostics().values() if thorough else ())]
        return [drawing for part in shown for drawing in part.figures(thorough)]

    def papers(self) -> list[str]:
        """Return the papers to cite."""
        papers = [paper for part in self.parts().values() for paper in part.papers()]
        return [*dict.fromkeys(papers), *[_MDANALYSIS_PAPER] * bool(self.from_trajectory)]

    def used_settings(self) -> dict[str, Any]:
        """Return the files, frames and options, with what was chosen from the data filled in."""
        settings = self.plain_settings()
        for part in self.parts().values():
            used = part.used_settings()
            settings |= {name: used.get(name) for name in settings if settings[name] is None}
        return {"files": self.files, "frames": f"{self.frames[0]} to {self.frames[-1]}"} | settings
