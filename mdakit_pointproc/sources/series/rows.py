"""The rows of a text to columns of numbers.

NumPy parses the text a chunk at a time. Only a chunk that it refuses is read cell by cell.
"""

from __future__ import annotations

import math
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .layout import Layout, content_lines
from .table import Column, SeriesError, Table
from .tokens import (
    has_thousands,
    is_blank,
    is_text,
    last_digit,
    number_style,
    parse_cell,
    split_cells,
    strip_comment,
)

CHUNK_CHARACTERS = 2**16
#: Stands in for a cell that holds several numbers in brackets.
VECTOR = "(...)"
_TAIL_LINES = 30


def read_rows(text: str, layout: Layout, file: str, first_line: int, *, by_program: bool) -> Table:
    """Return the unnamed columns of `text`, whose first line is line `first_line` of the file.

    `by_program` says that a program wrote the text, and so ended every line that it finished.
    """
    parser = _Parser(text, layout, file, first_line)
    stop, notes = len(text), []
    if _ends_cut_off(text, layout, by_program):
        stop = text.rfind("\n") + 1
        line = first_line + text.count("\n")
        notes.append(f"Line {line} of {file} is cut off, as by a crashed job, and was left out.")
    stop = _before_blank_rows(text, layout.start, stop)

    chunks = [np.empty((0, layout.width))]
    start = layout.start
    while start < stop:
        end = text.find("\n", start + CHUNK_CHARACTERS, stop) + 1 or stop
        chunks.append(parser.parse(text[start:end].removesuffix("\n")))
        start = end
    values = np.concatenate(chunks)

    # Formats such as %g drop zeros, so the finest of several rows counts.
    tail = _last_rows(text, layout, stop)
    columns = []
    for index in range(layout.width):
        finest = min((last_digit(row[index]) for row in tail if index < len(row)), default=0.0)
        resolution = finest if math.isfinite(finest) else 0.0
        columns.append(Column(values[:, index], "", parser.faults.get(index, ""), resolution))
    return Table(file, columns, notes=notes, doubts=list(parser.doubts.values()))


def _before_blank_rows(text: str, start: int, stop: int) -> int:
    while stop > start:
        last = text.rfind("\n", 0, stop - 1) + 1
        if not is_blank(text[last:stop].removesuffix("\n")):
            break
        stop = last
    return stop


def _last_rows(text: str, layout: Layout, stop: int) -> list[list[str]]:
    start = stop
    for _ in range(_TAIL_LINES):
        start = max(text.rfind("\n", 0, max(start - 1, 0)) + 1, layout.start)
    return [split_cells(line.text, layout.delimiter) for line in content_lines(text[start:stop])]


def _ends_cut_off(text: str, layout: Layout, by_program: bool) -> bool:
    """Tell a half-written last row from a whole one that only lacks its line end."""
    start = text.rfind("\n") + 1
    line = text[start:]
    if start <= layout.start or is_blank(line) or strip_comment(line) != line:
        return False
    row = split_cells(line, layout.delimiter)
    if len(row) != layout.width:
        return len(row) < layout.least_width
    if layout.width - 1 in layout.text_columns:
        return False
    if is_text(row[-1]):
        return bool(re.fullmatch(r"[-+]?[\d.,]*(?:[eEdD][-+]?)?", row[-1]))
    styles = [number_style(earlier[-1]) for earlier in _last_rows(text, layout, start) if earlier]
    own, usual = number_style(row[-1]), styles[0] if styles else None
    fixed_format = len(set(styles)) == 1 and len(styles) >= (2 if by_program else 10)
    return fixed_format and own is not None and usual is not None and own < usual


class _Parser:
    """Parses consecutive chunks, and keeps what was wrong with them."""

    def __init__(self, text: str, layout: Layout, file: str, first_line: int) -> None:
        self.layout, self.file = layout, file
        self.line = first_line + text.count("\n", 0, layout.start)
        self.header = {line.text.strip() for line in content_lines(text[: layout.start])}
        self.faults: dict[int, str] = {}
        self.doubts: dict[str, str] = {}

    def parse(self, chunk: str) -> NDArray[np.float64]:
        lines = chunk.split("\n")
        values = None
        # The first chunk is where a column of words gets its fault.
        if self.layout.text_columns <= self.faults.keys():
            values = self._by_numpy(chunk, lines)
        if values is None:
            values = self._by_cell(lines)
        self.line += len(lines)
        return values

    def _by_numpy(self, chunk: str, lines: list[str]) -> NDArray[np.float64] | None:
        # In a column of words, the start of a comment would pass for a word.
        if not chunk.strip() or (self.layout.text_columns and ("#" in chunk or "@" in chunk)):
            return None
        if self.layout.decimal_mark == ",":
            if "." in chunk or self.layout.delimiter == ",":
                return None
            chunk = chunk.replace(",", ".")
            lines = chunk.split("\n")
        values = self._loadtxt(lines)
        if values is None:
            values = self._loadtxt(self._respelled(chunk).split("\n"))
            # A row of bare separators is a blank row, not a frame.
            if values is not None and np.isnan(values).all(axis=1).any():
                return None
        if values is None or values.shape[1] != self.layout.width or np.isinf(values).any():
            return None
        if len(values) != len(lines):
            if len(values) != len(lines) - lines.count(""):
                return None
            self._doubt_blank(self.line + lines.index(""))
        return values

    def _loadtxt(self, lines: list[str]) -> NDArray[np.float64] | None:
        skip: dict[Any, Any] = dict.fromkeys(self.layout.text_columns, _no_value)
        try:
            return np.loadtxt(
                lines,
                delimiter=self.layout.delimiter,
                comments=None,
                quotechar='"' if self.layout.delimiter else None,
                converters=skip or None,
                ndmin=2,
            )
        except ValueError:
            return None

    def _respelled(self, chunk: str) -> str:
        """Rewrite Fortran exponents and missing values the way NumPy reads them."""
        chunk = chunk.replace("D", "e").replace("d", "e")
        if delimiter := self.layout.delimiter:
            chunk = chunk.replace(f"{delimiter}NA", f"{delimiter}nan")
            for _ in range(2):  # Neighbouring empty cells share a delimiter.
                chunk = chunk.replace(2 * delimiter, f"{delimiter}nan{delimiter}")
            chunk = f"{chunk}\n".replace(f"{delimiter}\n", f"{delimiter}nan\n")[:-1]
        return chunk

    def _by_cell(self, lines: list[str]) -> NDArray[np.float64]:
        rows = []
        for number, whole in enumerate(lines, self.line):
            line = strip_comment(whole)
            if is_blank(whole):
                self._doubt_blank(number)
            elif line.strip() in self.header:
                self.doubts.setdefault(
                    "header",
                    f"The header of {self.file} is repeated in line {number}, and the rows were "
                    "taken as one run. If they are several, give each its own file.",
                )
            elif line.strip():
                rows.append(self._row(line, number))
        return np.array(rows, dtype=np.float64).reshape(-1, self.layout.width)

    def _row(self, line: str, number: int) -> list[float]:
        layout = self.layout
        cells = split_cells(line, layout.delimiter)
        if len(cells) < layout.least_width or any(cells[layout.width :]):
            raise SeriesError(
                f"{self.file}, line {number}: there are {len(cells)} cell(s) where other rows "
                f"have {layout.width}: {line.strip()[:60]!r}."
            )
        row = [math.nan] * layout.width
        for index, cell in enumerate(cells[: layout.width]):
            value = parse_cell(cell, layout.decimal_mark)
            if value is None:
                if index not in self.faults:
                    where = f"{self.file}, line {number}: {cell[:40]!r} in column {index + 1}"
                    self.faults[index] = f"{where} {_why_no_number(cell)}"
            elif index not in layout.text_columns:
                row[index] = value
        return row

    def _doubt_blank(self, number: int) -> None:
        self.doubts.setdefault(
            "blank",
            f"Blank rows in {self.file} were skipped, the first at line {number}. "
            "If they stand for missing frames, write nan in them.",
        )


def _no_value(cell: str) -> float:
    return math.nan


def _why_no_number(cell: str) -> str:
    if cell == VECTOR:
        return "is a vector. Write the component that you need as a column of its own."
    if has_thousands(cell):
        return "has a thousands separator. Write the numbers without them."
    return "is not a number. Write nan for a missing value, and put # before a line of text."
