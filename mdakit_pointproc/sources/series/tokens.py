"""Lines of text to cells, and cells to numbers."""

from __future__ import annotations

import csv
import math
import re

_MISSING = {"", "nan", "+nan", "-nan", "-nan(ind)", "na", "n/a", "#n/a", "<na>", "null", "none"}
_NUMBER = r"[-+−]?(?=[{0}]?\d)\d*(?:[{0}](\d*))?(?:[eEdD]([-+]?\d+))?"
_NUMBERS = {marks: re.compile(_NUMBER.format(marks)) for marks in (".", ",", ".,")}
_GROUPED = re.compile(r"[-+−]?[1-9]\d{0,2}(?:(?:,\d{3})+(?:\.\d*)?|(?:\.\d{3})+,\d*)")
_TO_PYTHON = str.maketrans("−,dD", "-.ee")
# A spreadsheet's error cells start with "#" too, and must not vanish as comments.
_SHEET_ERROR = r"#(?:N/A|NAME\?|[A-Z/0]{3,6}!)"
_COMMENT = re.compile(rf"^\s*@|(?:^|(?<=\s))(?!{_SHEET_ERROR})#")


def strip_comment(line: str) -> str:
    """Return what comes before a ``#`` comment, and nothing of an xvg ``@`` line."""
    comment = _COMMENT.search(line) if "#" in line or "@" in line else None
    if comment is None or line.count('"', 0, comment.start()) % 2:
        return line
    return line[: comment.start()]


def is_blank(line: str) -> bool:
    """Say whether a line has nothing but separators, or is a Markdown fence."""
    return not line.strip(" \t,;\x1a").strip() or line.startswith("```")


def split_cells(line: str, delimiter: str | None) -> list[str]:
    """Split at `delimiter`, or at white space if that is None, and remove quotes."""
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    if delimiter is None:
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def is_number(cell: str, marks: str = ".,") -> bool:
    """Say whether `cell` is a number with one of the given decimal marks."""
    return _NUMBERS[marks].fullmatch(cell) is not None


def has_thousands(cell: str) -> bool:
    """Say whether `cell` may be a number with separators between its thousands."""
    return _GROUPED.fullmatch(cell) is not None


def is_missing(cell: str) -> bool:
    """Say whether `cell` is one of the usual ways to write a missing value."""
    return cell.lower() in _MISSING


def is_text(cell: str) -> bool:
    """Say whether `cell` is neither a number nor a missing value."""
    return not (is_number(cell) or is_missing(cell))


def parse_cell(cell: str, mark: str) -> float | None:
    """Return the finite number in `cell`, NaN if it is missing, and None for anything else."""
    if not is_number(cell, mark):
        return math.nan if is_missing(cell) else None
    value = float(cell.translate(_TO_PYTHON))
    return value if math.isfinite(value) else None


def last_digit(cell: str) -> float:
    """Return the value of the last printed digit: 0.01 for "1.50", infinity for no number."""
    number = _NUMBERS[".,"].fullmatch(cell)
    if number is None:
        return math.inf
    decimals = len(number[1] or "")
    mantissa = "." + "1".zfill(decimals) if decimals else "1"
    return float(f"{mantissa}e{number[2] or 0}")


def number_style(cell: str) -> tuple[int, int] | None:
    """Return how many digits `cell` has after the decimal mark and in the exponent."""
    number = _NUMBERS[".,"].fullmatch(cell)
    return None if number is None else (len(number[1] or ""), len(number[2] or ""))
