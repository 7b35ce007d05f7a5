"""What every result shares: estimates, a verdict, notes, and the ways to show them."""

from __future__ import annotations

import dataclasses
import html
import math
import textwrap
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np

from .inputs import check_choice, check_unit
from .units import format_number, unit_label

Verdict = Literal["ok", "uncertain", "insufficient"]
#: A note, and the best verdict that it allows.
Finding = tuple[Verdict, str]
#: Column name to values; the columns are equally long, and the names hold their units.
Table = dict[str, Any]

_BEST_TO_WORST: tuple[Verdict, ...] = ("ok", "uncertain", "insufficient")


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    """Return the least favourable of some verdicts, or "ok" if there are none."""
    return _BEST_TO_WORST[max(map(_BEST_TO_WORST.index, verdicts), default=0)]


@dataclass(frozen=True, eq=False)
class Estimate:
    """A number with its standard error and 95% interval, all in the same unit.

    What the data cannot determine is NaN. A lower bound has a NaN `value`, the bound as `low`
    and an infinite `high`.

    Attributes
    ----------
    value, stderr : float
        The estimate and its standard error.
    low, high : float
        The ends of the 95% interval, which need not be symmetric.
    """

    value: float = math.nan
    stderr: float = math.nan
    low: float = math.nan
    high: float = math.nan

    def __post_init__(self) -> None:
        for name in ("value", "stderr", "low", "high"):
            object.__setattr__(self, name, float(getattr(self, name)))

    def __float__(self) -> float:
        return self.value

    def _key(self) -> tuple[float | None, ...]:
        numbers = (self.value, self.stderr, self.low, self.high)
        return tuple(None if math.isnan(number) else number for number in numbers)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Estimate) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __str__(self) -> str:
        value, low, high = map(format_number, (self.value, self.low, self.high))
        if math.isnan(self.value):
            if math.isfinite(self.low) and self.low > 0 and not math.isfinite(self.high):
                return f"> {low}"
            return f"< {high}" if math.isfinite(self.high) else value
        return value if math.isnan(self.low) else f"{value} [{low}, {high}]"

    def scaled(self, factor: float) -> Estimate:
        """Return the estimate times a positive `factor`, as for a change of unit."""
        return Estimate(*(factor * x for x in (self.value, self.stderr, self.low, self.high)))

    def to_dict(self) -> dict[str, float | None]:
        """Return the four numbers by name, with None for any that is not finite."""
        return plain(self)


class Headline(NamedTuple):
    """One line of a result's summary."""

    label: str
    value: Estimate | float | int | str
    unit: str = ""

    @property
    def text(self) -> str:
        """The value with its unit."""
        shown = format_number(self.value) if isinstance(self.value, float) else str(self.value)
        return shown if shown == "n/a" else f"{shown} {self.unit}".rstrip()


def plain(value: Any) -> Any:
    """Convert to what strict JSON can hold. NaN and infinities become None."""
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        names = [field.name for field in dataclasses.fields(value) if field.name[0] != "_"]
        return {name: plain(getattr(value, name)) for name in names}
    if isinstance(value, Mapping):
        return {plain(key): plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray):
        if value.dtype.kind == "f" and not np.isfinite(value).all():
            return np.where(np.isfinite(value), value.astype(object), np.array(None)).tolist()
        return value.tolist()
    if isinstance(value, set | frozenset):
        return [plain(item) for item in sorted(value)]
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def headline_table(headlines: Iterable[Headline]) -> Table:
    """Lay headlines out as columns, with the interval of each in columns of its own."""
    rows = []
    for label, value, unit in headlines:
        if isinstance(value, Estimate):
            rows.append((label, value.value, value.stderr, value.low, value.high, unit))
        else:
            rows.append((label, value, math.nan, math.nan, math.nan, unit))  # type: ignore[arg-type]
    names = ("quantity", "value", "stderr", "low", "high", "unit")
    return {name: [row[column] for row in rows] for column, name in enumerate(names)}


def format_notes(notes: Iterable[str]) -> list[str]:
    """Wrap notes as the items of a list, for a terminal."""
    return [
        textwrap.fill(note, 100, initial_indent="  - ", subsequent_indent="    ") for note in notes
    ]


def choose_table(tables: Mapping[str, Table], name: str) -> Table:
    """Return one of `tables`, or say which there are."""
    return tables[check_choice(name, "table", tables)]


def stack_tables(heading: str, tables: Mapping[Any, Table]) -> Table:
    """Join tables with the same columns, after a column `heading` that holds their keys."""
    stacked: Table = {heading: []}
    for key, table in tables.items():
        if len(stacked) > 1 and list(table) != list(stacked)[1:]:
            raise ValueError("These results differ in kind or in unit, so they make no one table.")
        stacked[heading] += [key] * len(next(iter(table.values())))
        for name, column in table.items():
            stacked.setdefault(name, []).extend(column)
    return stacked


def to_dataframe(tables: Mapping[str, Table], name: str) -> Any:
    """Return one of `tables` as a `pandas.DataFrame`."""
    try:
        import pandas
    except ImportError as error:
        raise ImportError("to_dataframe() needs pandas: pip install pandas") from error
    return pandas.DataFrame(choose_table(tables, name))


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Result:
    """The base of every result.

    Attributes
    ----------
    verdict : {"ok", "uncertain", "insufficient"}
        Whether the data suffice.
    notes : tuple of str
        What is weak, and what would help.
    dt : float
        Time between frames, in `time_unit`.
    time_unit : str
        The name of the unit of `dt` and of every time in the result; empty if not given.
    """

    title: ClassVar[str]
    #: The paper to cite.
    paper: ClassVar[str]

    verdict: Verdict
    notes: tuple[str, ...]
    dt: float = 1.0
    time_unit: str = ""

    def __post_init__(self) -> None:
        check_unit(self.time_unit)

    @property
    def unit(self) -> str:
        """What to print after a time."""
        return unit_label(self.dt, self.time_unit)

    def headlines(self) -> list[Headline]:
        """Return the main numbers, each with a label and a unit."""
        raise NotImplementedError

    def tables(self) -> dict[str, Table]:
        """Return the result as named tables. "summary" holds the headlines."""
        return {"summary": headline_table(self.headlines())}

    def to_dict(self) -> dict[str, Any]:
        """Return every field as plain Python values, with None for NaN and infinities."""
        return plain(self)

    def to_dataframe(self, table: str = "summary") -> Any:
        """Return one of `tables` as a `pandas.DataFrame`."""
        return to_dataframe(self.tables(), table)

    def __str__(self) -> str:
        headlines = self.headlines()
        width = max((len(line.label) for line in headlines), default=0)
        lines = [f"  {line.label:<{width}}  {line.text}" for line in headlines]
        heading = f"{self.title}: {self.verdict} (95% intervals in brackets)"
        return "\n".join([heading, *lines, *format_notes(self.notes)])

    def __repr__(self) -> str:
        return f"<{self}>"

    def _repr_html_(self) -> str:
        rows = "".join(
            f'<tr><th style="text-align:left">{html.escape(line.label)}</th>'
            f'<td style="text-align:left">{html.escape(line.text)}</td></tr>'
            for line in self.headlines()
        )
        notes = "".join(f"<li>{html.escape(note)}</li>" for note in self.notes)
        heading = f"<b>{html.escape(self.title)}: {self.verdict}</b> (95% intervals in brackets)"
        return f"<div>{heading}<table>{rows}</table><ul>{notes}</ul></div>"
