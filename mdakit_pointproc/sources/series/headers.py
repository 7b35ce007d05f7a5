"""Column names from the lines above the numbers."""

from __future__ import annotations

import math
import re

from .layout import Layout
from .names import is_axis_name, is_time_name, known_unit, split_unit
from .tokens import is_blank, split_cells, strip_comment

_LONGEST_NAME = 200
_UNIT = re.compile(r"[(\[].*[)\]]|-?|nm|Å|pN|deg|rad|k(?:J|cal)/mol")
_GRACE_MU = re.compile(r"\\(?:f\{Symbol\}|x|8)m\\(?:f\{[^}]*\}|[04])|\\mu")
_GRACE_MARKUP = re.compile(r"\\(?:[a-zA-Z]\{[^}]*\}|.)")
_PLUMED_BOUND = re.compile(r"([-+]?)(\d+\.?\d*(?:e[-+]?\d+)?)?\*?(pi)?")


def xvg_names(header: str, width: int) -> list[str]:
    """Return the x-axis label, then the legends, or the y-axis label for a lone data column."""

    def quoted(command: str) -> str:
        found = re.search(rf'^ *@\s*{command}\s+"(.*)"', header, re.MULTILINE | re.IGNORECASE)
        return _without_markup(found[1]) if found else ""

    y_label = quoted(r"yaxis\s+label") or quoted("title")
    if width == 1:
        return [y_label]
    found = re.findall(r'@\s*(?:s(\d+)\s+legend|legend\s+string\s+(\d+))\s+"(.*)"', header)
    legends = {new or old: _without_markup(legend) for new, old, legend in found}
    # With error bars or unlisted columns there is no telling which legend is whose.
    names = [legends.get(str(index), "") for index in range(width - 1)]
    if len(legends) < width - 1:
        names = [""] * (width - 1)
    if width == 2:
        names = [names[0] or y_label]
    return [quoted(r"xaxis\s+label"), *names]


def _without_markup(label: str) -> str:
    return _GRACE_MARKUP.sub("", _GRACE_MU.sub("µ", label[:_LONGEST_NAME])).strip()


def plumed_periods(header: str) -> dict[str, float]:
    """Return the period of each field that has ``SET min_`` and ``SET max_`` lines."""
    bounds: dict[str, dict[str, float]] = {"min": {}, "max": {}}
    for side, field, written in re.findall(r"#! SET (min|max)_(\S+) +(\S+)", header):
        bound = _PLUMED_BOUND.fullmatch(written.lower())
        if bound and (bound[2] or bound[3]):
            bounds[side][field] = float(bound[1] + (bound[2] or "1")) * (math.pi if bound[3] else 1)
    low, high = bounds["min"], bounds["max"]
    return {field: high[field] - low[field] for field in low.keys() & high.keys()}


def header_names(header: str, layout: Layout) -> tuple[list[str], bool]:
    """Return the names in the last lines above the rows, and whether they were in no comment.

    The names are all empty if none of those lines has one for each column.
    """
    lines = [line for line in header.split("\n") if not is_blank(line.lstrip("#%-= "))]
    lines = [line for line in lines if not line.lower().startswith("sep=")][-3:]
    found = [(names, line) for line in lines if (names := _names_in(line, layout))]
    if not found:
        return [""] * layout.width, False
    # Rows of group names or of units may surround the names. A time column tells which is which.
    with_axis = [i for i, (names, _) in enumerate(found) if any(map(is_axis_name, names))]
    ends_in_units = len(found) > 1 and all(map(_is_unit, found[-1][0]))
    index = with_axis[-1] if with_axis else len(found) - 1 - ends_in_units
    names, line = found[index]
    for units, _ in found[index + 1 : index + 2]:
        for column, (name, unit) in enumerate(zip(names, units, strict=True)):
            if is_time_name(name) and not split_unit(name)[1] and known_unit(unit):
                names[column] = f"{name} ({known_unit(unit)})"
    return names, bool(strip_comment(line).strip())


def _is_unit(cell: str) -> bool:
    return bool(known_unit(cell) or _UNIT.fullmatch(cell))


def _names_in(line: str, layout: Layout) -> list[str] | None:
    line = line.lstrip("#% ").rstrip()
    splits = [split_cells(line, layout.delimiter or "\t")]
    splits += [split_cells(line, ","), re.split(r"\s{2,}", line.strip())]
    words = split_cells(line, None)
    splits += [_attach_units(words), words]
    for names in splits:
        while names and not names[-1]:
            names.pop()
        # A delimited header may leave its last columns unnamed.
        padded = names is splits[0] and layout.delimiter and line.endswith(layout.delimiter)
        if len(names) <= layout.width and (len(names) >= layout.least_width or padded):
            names = [name[:_LONGEST_NAME] for name in names]
            return names + [""] * (layout.width - len(names))
    return None


def _attach_units(words: list[str]) -> list[str]:
    """Join "Time", "(ns)" into one name, and likewise "Time", "/", "ns"."""
    names: list[str] = []
    for word in words:
        is_open = names and (names[-1].count("(") > names[-1].count(")") or names[-1][-1:] == "/")
        if names and (is_open or word.startswith(("(", "[", "/"))):
            names[-1] += f" {word}"
        else:
            names.append(word)
    return names
