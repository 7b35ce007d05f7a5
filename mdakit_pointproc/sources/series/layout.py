"""Works out from its first lines how a text is laid out, and where the numbers start."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from .names import is_axis_name, plain
from .table import SeriesError
from .tokens import has_thousands, is_blank, is_number, is_text, split_cells, strip_comment

#: The rows must start within this many lines that are neither blank nor comments.
HEAD_LINES = 500
_SAMPLE_LINES = 20
_STARTS_AS_NUMBER = re.compile(r'[\s",;]*[-+−(]?[.,]?\d')
_MAY_BE_THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2},\d{3}")
_SPOILT_NUMBER = re.compile(r"[-+(]?\d*[.,]\d|[-+]?inf(?:inity)?$|#|\*+$")
_NO_PAIR_OF_INTEGERS = re.compile(r"-0,\d+|-?\d+,0\d+")


class Line(NamedTuple):
    """A line without its comment, and the position in the text at which it starts."""

    position: int
    text: str


@dataclass(frozen=True)
class Layout:
    """How the rows of a text are written."""

    #: The position of the first row. Titles, comments and the header come before it.
    start: int
    #: None for white space.
    delimiter: str | None
    decimal_mark: str
    width: int
    #: Rows may leave out the empty cells beyond this many.
    least_width: int
    #: Columns of words, such as residue names.
    text_columns: frozenset[int]


def content_lines(text: str) -> Iterator[Line]:
    """Yield the lines that are neither blank nor comments."""
    for match in re.finditer(r"[^\n]+", text):
        line = strip_comment(match[0])
        if not is_blank(line):
            yield Line(match.start(), line)


def find_layout(text: str, file: str) -> Layout | None:
    """Return the layout of `text`, or None if it has no row of numbers."""
    head = list(islice(content_lines(text), HEAD_LINES))
    likely_rows = [line.text for line in head if _STARTS_AS_NUMBER.match(line.text)]
    likely_rows = likely_rows or [line.text for line in head]
    delimiter = _find_delimiter(likely_rows)
    rows = [split_cells(line, delimiter) for line in likely_rows[-_SAMPLE_LINES:]]
    rows = [row for row in rows if any(map(is_number, row)) or not any(map(is_text, row))]
    if not rows:
        return None
    # A tie goes to the wider rows, as the last may be cut off.
    width = max(Counter(map(len, rows)).items(), key=lambda item: item[::-1])[0]
    columns = list(zip(*(row for row in rows if len(row) == width), strict=True))
    text_columns = frozenset(
        index
        for index, cells in enumerate(columns)
        if any(map(is_text, cells)) and not any(map(is_number, cells))
    )
    filled = [index for index, cells in enumerate(columns) if any(cells)]
    least_width = filled[-1] + 1 if filled else width
    start = _first_row(head, delimiter, least_width, text_columns)
    mark = _decimal_mark(text, start, head, delimiter, file)
    return Layout(start, delimiter, mark, width, least_width, text_columns)


def _find_delimiter(lines: list[str]) -> str | None:
    def fits(delimiter: str | None, test: Callable[[list[str]], bool]) -> bool:
        rows = [split_cells(line, delimiter) for line in lines[-_SAMPLE_LINES:]]
        return 2 * sum(len(row) > 1 and test(row) for row in rows) >= len(rows)

    def has_number(row: list[str]) -> bool:
        return not all(is_text(cell) or not cell for cell in row)

    def is_split_fully(row: list[str]) -> bool:
        unsplit = (cell for cell in row if is_text(cell) and not has_thousands(cell))
        return has_number(row) and all(any(map(is_text, re.split("[ ,]+", c))) for c in unsplit)

    if fits(";", has_number):
        return ";"
    # Tabs that only align the columns vary in number, or lead the line.
    tabs = {line.count("\t") for line in lines[-_SAMPLE_LINES:-1]}
    indented = all(line.startswith("\t") for line in lines)
    if len(tabs) <= 1 and not indented and fits("\t", is_split_fully):
        return "\t"
    if fits(None, lambda row: all(has_thousands(cell) for cell in row if is_text(cell))):
        return None
    # One column with decimal commas has no separator to tell it by.
    if any(_NO_PAIR_OF_INTEGERS.fullmatch(line.strip()) for line in lines):
        return None
    return "," if fits(",", has_number) else None


def _first_row(
    head: list[Line], delimiter: str | None, width: int, text_columns: frozenset[int]
) -> int:
    """Return where the rows start. A faulty first row counts, so that it is reported."""
    start, under_header = None, False
    for line in head:
        row = split_cells(line.text, delimiter)
        cells = [cell for index, cell in enumerate(row) if index not in text_columns]
        if line is head[0] and len(row) > 1 and row == ["", *map(str, range(len(row) - 1))]:
            continue  # The header that pandas gives to an index and unnamed columns.
        if any(row) and len(row) >= width and not any(map(is_text, cells)):
            return line.position if start is None else start
        fits = len(row) >= width and not any(row[width:])
        if is_axis_name(row[0]):
            faulty = False
        elif not any(row):  # A missing first value, unless a header follows.
            faulty = True
        elif fits or under_header:
            faulty = any(map(_resembles_number, cells))
        else:
            faulty = is_number(row[0])
        start = (line.position if start is None else start) if faulty else None
        under_header = fits and not faulty
    return head[0].position if start is None else start


def _resembles_number(cell: str) -> bool:
    return is_number(cell) or bool(_SPOILT_NUMBER.match(plain(cell)))


def _decimal_mark(text: str, start: int, head: list[Line], delimiter: str | None, file: str) -> str:
    if text.find(",", start) < 0 or (delimiter == "," and text.find('"', start) < 0):
        return "."
    rows = (split_cells(line.text, delimiter) for line in head if line.position >= start)
    numbers = [cell for row in rows for cell in row if is_number(cell)]
    with_comma = [cell for cell in numbers if "," in cell]
    if sum("." in cell for cell in numbers) > len(with_comma):
        return "."
    if not with_comma:
        return "," if delimiter == ";" and text.find(".", start) < 0 else "."
    if delimiter != ";" and all(map(_MAY_BE_THOUSANDS.fullmatch, with_comma)):
        raise SeriesError(
            f"In {file}, the comma in {with_comma[0]!r} may mark decimals or thousands. "
            "Write the numbers with decimal points and without thousands separators."
        )
    return ","
