"""Results for people: the pieces that a result is shown in, and numbers in readable form."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from statistics import median_high
from typing import Any, NamedTuple

import numpy as np

from .estimate import Estimate
from .tables import Table
from .units import format_number, readable_unit

Cell = Estimate | float | int | str

# An interval whose ends differ by more than this factor says no more than its firmer end.
_WIDEST_INTERVAL = 1e3
# A column's unit suits its first rows, which are the ones that are read.
_LEADING_ROWS = 10


class Headline(NamedTuple):
    """One line of a result's summary."""

    label: str
    value: Cell
    unit: str = ""

    @property
    def text(self) -> str:
        """The value with its unit."""
        return say(self.value, self.unit)


class Column(NamedTuple):
    """A column of a `Listing`: the unit of its cells, and what it means in plain words."""

    heading: str
    unit: str = ""
    meaning: str = ""


class Listing(NamedTuple):
    """A table for people. A narrow terminal drops columns from the right."""

    title: str
    #: Empty for rows of text that need no headings.
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]
    #: What the rows are, such as "sites", if the first matter most and the rest may be left out.
    items: str = ""
    #: Whether it is only for the report and for ``--all``.
    detail: bool = False

    def cells(self) -> list[list[str]]:
        """Return the headings, if any, and the rows as text, with one unit for each column."""
        if not self.columns:
            return [[say(cell) for cell in row] for row in self.rows]
        written = []
        for place, column in enumerate(self.columns):
            values = [row[place] for row in self.rows]
            sizes = [size for size in map(typical, values[:_LEADING_ROWS]) if size > 0]
            factor, unit = readable_unit(median_high(sizes or [math.nan]), column.unit)
            heading = f"{column.heading} ({unit})" if unit else column.heading
            written.append([heading, *(_written(value, factor) for value in values)])
        return [list(row) for row in zip(*written, strict=True)]


class Drawing(NamedTuple):
    """A figure that a result asks for. The first one shows its answer."""

    #: The module and name of a function in `plot`, such as "residence.visits".
    function: str
    subject: Any
    caption: str
    options: Mapping[str, Any] = {}


def typical(value: Cell) -> float:
    """Return the size of a number or bound, or NaN if it has none."""
    if isinstance(value, Estimate):
        parts = (value.value, value.low or math.nan, value.high)
        return next((part for part in parts if math.isfinite(part)), math.nan)
    return math.nan if isinstance(value, str) else float(value)


def say(value: Cell, unit: str = "") -> str:
    """Write a value in a readable unit, with the digits that its interval supports."""
    if isinstance(value, Estimate):
        value = _as_shown(value)
    factor, unit = readable_unit(typical(value), unit)
    text = _written(value, factor)
    return text if text == "n/a" else f"{text} {unit}".rstrip()


def _as_shown(estimate: Estimate) -> Estimate:
    value, low, high = estimate.value, estimate.low, estimate.high
    if not (value > 0 and low > 0 and high > _WIDEST_INTERVAL * low):
        return estimate
    if high / value >= value / low:
        return Estimate(low=low, high=math.inf)
    return Estimate(low=0.0, high=high)


def _written(value: Cell, factor: float) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, int | np.integer) and factor == 1:
        return f"{value:,}"
    if not isinstance(value, Estimate):
        return _to_digits(value * factor, 3)
    estimate = _as_shown(value).scaled(factor)
    arms = (estimate.value - estimate.low, estimate.high - estimate.value)
    narrow = min((arm for arm in arms if 0 < arm < math.inf), default=None)
    if narrow is None:
        digits = 2 if math.isnan(estimate.value) else 3
        return estimate._written(lambda number: _to_digits(number, digits))
    # The far end of a lopsided interval is known less well than the value.
    low, high = (
        _to_place(end, arm if 5 * narrow < arm < math.inf else narrow)
        for end, arm in zip((estimate.low, estimate.high), arms, strict=True)
    )
    return f"{_to_place(estimate.value, narrow)} [{low}, {high}]"


def _to_place(number: float, error: float) -> str:
    """Round to the error's first digit, or to its second if the first is 1 or 2."""
    if number == 0 or not math.isfinite(number):
        return format_number(number)
    place = math.floor(math.log10(error / 3))
    # A number that would round to zero keeps its first digit.
    rounded = round(number, -place) or number
    digits = math.floor(math.log10(abs(rounded))) - place + 1
    return _to_digits(rounded, max(digits, 1), zeros=True)


def _to_digits(number: float, digits: int, zeros: bool = False) -> str:
    if number == 0 or not math.isfinite(number):
        return format_number(number)
    scientific = f"{number:.{digits - 1}e}"
    mantissa, exponent = scientific.split("e")
    if not -4 <= int(exponent) < 6:
        return f"{mantissa if zeros else f'{float(mantissa):g}'}e{int(exponent)}"
    text = f"{float(scientific):.{max(digits - 1 - int(exponent), 0)}f}"
    return text if zeros or "." not in text else text.rstrip("0").rstrip(".")


def headline_table(headlines: Iterable[Headline]) -> Table:
    """Lay headlines out as columns, with the interval of each in columns of its own."""
    rows: list[tuple[Any, ...]] = []
    for label, value, unit in headlines:
        if isinstance(value, Estimate):
            rows.append((label, value.value, value.stderr, value.low, value.high, unit))
        else:
            rows.append((label, value, math.nan, math.nan, math.nan, unit))
    names = ("quantity", "value", "stderr", "low", "high", "unit")
    return {name: [row[column] for row in rows] for column, name in enumerate(names)}


def estimate_columns(name: str, estimates: Iterable[Estimate], unit: str = "") -> Table:
    """Return the columns of a `Table` that hold some estimates and their intervals."""
    estimates, suffix = list(estimates), f" ({unit})" if unit else ""
    headings = {"value": name, "low": f"{name} low", "high": f"{name} high"}
    return {
        heading + suffix: [getattr(each, part) for each in estimates]
        for part, heading in headings.items()
    }


def listed(names: Iterable[Any]) -> str:
    """Write some names as "a, b and c"."""
    *most, last = map(str, names)
    return f"{', '.join(most)} and {last}" if most else last
