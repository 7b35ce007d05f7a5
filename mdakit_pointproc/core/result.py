"""The base of what every array function returns."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

from .display import Headline, Listing, headline_table
from .estimate import Estimate
from .findings import Finding, Verdict, judge, verdict_on, worst
from .inputs import check_unit
from .shown import Number, Shown
from .tables import Table, plain
from .units import TimeStep

# The fields of results that hold a user's choice which changes their numbers.
_CHOICES = (
    "vacancies", "tolerance", "min_frames", "method", "history", "filter_frames", "min_population",
    "a", "b",
)  # fmt: skip


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result(Shown):
    """The base of every result.

    Attributes
    ----------
    verdict : {"ok", "uncertain", "insufficient"}
        Whether the data suffice: the least favourable of `verdicts`.
    notes : tuple of str
        What is weak, and what would help.
    findings : tuple
        Each note with the best verdict that it allows, and the numbers that it is about.
    dt : float
        Time between frames, in `time_unit`.
    time_unit : str
        The name of the unit of `dt` and of every time in the result; empty if not given.
    """

    #: The paper to cite.
    paper: ClassVar[str]
    #: The attributes that hold the headline numbers, each of which has its own verdict.
    judged: ClassVar[tuple[str, ...]] = ()

    # Those that have a sign, and so are compared by difference.
    _signed: ClassVar[tuple[str, ...]] = ()
    # Whether `dt` is a spacing of frames, on which the numbers may depend.
    _counts_frames: ClassVar[bool] = True

    verdict: Verdict
    notes: tuple[str, ...]
    findings: tuple[Finding, ...] = ()
    dt: float = 1.0
    time_unit: str = ""

    def __post_init__(self) -> None:
        check_unit(self.time_unit)

    @property
    def unit(self) -> str:
        """What to print after a time."""
        return TimeStep(self.dt, self.time_unit).unit

    # Not a plain property, as `BinningSpread` has a field of this name.
    @cached_property
    def verdicts(self) -> dict[str, Verdict]:
        """The verdict on each headline number, by the name of its attribute."""
        return self._verdicts()

    def _verdicts(self) -> dict[str, Verdict]:
        if not self.findings:
            return dict.fromkeys(self.judged, self.verdict)
        return {name: verdict_on(self.findings, name) for name in self.judged}

    def _numbers(self) -> dict[str, Number]:
        units = {line.value: line.unit for line in self.headlines()}
        numbers = {}
        for name, verdict in self._verdicts().items():
            if isinstance(value := getattr(self, name, None), Estimate):
                signed = name in self._signed
                period = getattr(self, "period", None) if signed else None
                numbers[name] = Number(value, units.get(value, ""), verdict, signed, period)
        return numbers

    def _conditions(self, site: str | None = None) -> dict[str, Any]:
        choices = {f"option {name}": getattr(self, name, None) for name in _CHOICES}
        if hasattr(self, "method"):
            # Elsewhere the lag is chosen from the data.
            choices["option lag"] = getattr(self, "lag", None)
        spacing = {"frame spacing": TimeStep(self.dt, self.time_unit)}
        return choices | spacing if self._counts_frames else choices

    def graded_notes(self) -> list[Finding]:
        """Return the notes, each with the verdict that it allows."""
        # Results of the first saved format have notes, but no findings.
        return list(self.findings) or [Finding(self.verdict, note) for note in self.notes]

    def _with_findings(self, findings: Iterable[Finding]) -> Self:
        """Return a copy that also holds what was found elsewhere, as while reading."""
        judged = judge([*self.graded_notes(), *findings])
        judged["verdict"] = worst([self.verdict, judged["verdict"]])
        return dataclasses.replace(self, **judged)

    def headlines(self) -> list[Headline]:
        """Return the main numbers, each with a label and a unit."""
        raise NotImplementedError

    def listings(self) -> list[Listing]:
        """Return the headlines as a table, with the verdict beside each number that has one."""
        verdicts = {id(getattr(self, name)): verdict for name, verdict in self._verdicts().items()}
        rows = [(h.label, h.text, verdicts.get(id(h.value), "")) for h in self.headlines()]
        return [Listing(self.title, (), rows)]

    def papers(self) -> list[str]:
        """Return the papers to cite."""
        return [self.paper]

    def used_settings(self) -> dict[str, Any]:
        """Return the fields that are single plain values, among which are the options."""
        values = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        return {
            name: value
            for name, value in values.items()
            if isinstance(value, int | float | str | None) and name[0] != "_" and name != "verdict"
        }

    def tables(self) -> dict[str, Table]:
        """Return the result as named tables. "summary" holds the headlines."""
        return {"summary": headline_table(self.headlines())}

    def to_dict(self) -> dict[str, Any]:
        """Return every field as plain Python values, with None for NaN and infinities."""
        return plain(self) | {"verdicts": plain(self.verdicts)}
