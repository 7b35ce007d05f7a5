"""The text formats: PLUMED, xvg, and columns with or without a header."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate, islice, pairwise

import numpy as np

from .headers import header_names, plumed_periods, xvg_names
from .layout import Layout, content_lines, find_layout
from .names import is_axis_name
from .rows import VECTOR, read_rows
from .table import Column, SeriesError, Table
from .tokens import is_number

_FIELDS = "#! FIELDS"
# Colvars writes a vector or quaternion as "( x , y , z )".
_VECTOR = re.compile(r"\( +[-+\d][^(),\n]* ,[^()\n]*\)")
# LAMMPS writes a block of rows for each time in a dump, and for a vector, histogram or chunks.
_BLOCKS = re.compile(
    r"^(?:ITEM: (?:TIME|UNITS)|# *Timestep Number-of-\S+)", re.MULTILINE | re.IGNORECASE
)
# Grace starts a data set after "&", and cpptraj with a legend and a target alone.
_NEXT_SET = re.compile(r"^ *&.*|^(?=@\s*target)", re.MULTILINE)


def read_text(text: str, file: str) -> Table:
    """Return the columns of `text`. Its content tells the format, not the file's name."""
    above = text[: next(content_lines(text), (len(text),))[0]]
    if _FIELDS in above:
        return _read_plumed(text, file)
    if re.search(r"^ *@", above, re.MULTILINE):
        return _read_xvg(text, file)
    if blocks := _BLOCKS.search(text, 0, len(above) + 20):
        raise SeriesError(
            f"{file} has a block of rows for each time ({blocks[0]!r}), so it is not one table. "
            "Write one row for each time, as LAMMPS's fix ave/time does in mode scalar."
        )
    if " , " in text[len(above) : len(above) + 10_000]:
        text = _VECTOR.sub(VECTOR, text)
    layout = find_layout(text, file)
    if layout is None:
        raise _no_rows(text, file)
    names, has_header = header_names(text[: layout.start], layout)
    _refuse_new_header(text, layout, names, file)
    table = read_rows(text, layout, file, 1, by_program=any(names) and not has_header)
    table.has_header = has_header
    return _named(table, names)


def _refuse_new_header(text: str, layout: Layout, names: list[str], file: str) -> None:
    """Refuse a comment among the rows that names other columns, as after a change of input."""
    if not any(map(is_axis_name, names)) or text.find("#", layout.start) < 0:
        return
    comments = re.compile(r"^ *#.*", re.MULTILINE)
    for comment in dict.fromkeys(comments.findall(text, layout.start)):
        others = header_names(comment, layout)[0]
        # A remark such as "step 500 restarted" holds a number, which a header seldom does.
        if others != names and others[0] == names[0] and not any(map(is_number, others)):
            raise _changed_header(file, text, text.index(comment, layout.start))


def _changed_header(file: str, text: str, position: int) -> SeriesError:
    line = text.count("\n", 0, position) + 1
    return SeriesError(
        f"{file}, line {line}: another header starts here, which names other columns than the "
        "first. Give each table its own file."
    )


def _named(table: Table, names: list[str]) -> Table:
    for column, name in zip(table.columns, names, strict=True):
        column.name = name
    return table


def _no_rows(text: str, file: str) -> SeriesError:
    lines = list(islice(content_lines(text), 2))
    if not lines:
        return SeriesError(f"{file} has no rows of numbers: it is empty, or all comments.")
    number = text.count("\n", 0, lines[-1].position) + 1
    return SeriesError(
        f"{file} has no rows of numbers: line {number} is {lines[-1].text.strip()[:60]!r}."
    )


def _numbered(blocks: list[str]) -> Iterator[tuple[int, str]]:
    """Yield consecutive parts of a text, each with the number of its first line."""
    lengths = (block.count("\n") for block in blocks[:-1])
    return zip(accumulate(lengths, initial=1), blocks, strict=True)


def _read_plumed(text: str, file: str) -> Table:
    """Join the blocks that restarts appended. A crash leaves a header in the middle of a line."""
    cuts = [*(match.start() for match in re.finditer(_FIELDS, text)), len(text)]
    tables = []
    for line, block in _numbered([text[start:stop] for start, stop in pairwise(cuts)]):
        if (layout := find_layout(block, file)) is None:
            continue
        names = block[: block.find("\n")].split()[2:]
        layout = replace(layout, width=len(names), least_width=len(names))
        table = _named(read_rows(block, layout, file, line, by_program=True), names)
        periods = plumed_periods(block[: layout.start])
        for column in table.columns:
            column.period = periods.get(column.name)
        if table.columns:
            tables.append(table)
    if not tables:
        raise _no_rows(text, file)
    names = list(dict.fromkeys(column.name for table in tables for column in table.columns))
    notes = [note for table in tables for note in table.notes]
    if biases := [name for name in names if name.endswith(".bias")]:
        notes.append(
            f"{file} has a bias potential ({biases[0]}). If it acted on the run, times and "
            "populations are those of the biased dynamics."
        )
    columns = [_joined_field(name, tables) for name in names]
    return Table(file, columns, has_header=True, from_plumed=True, notes=notes)


def _joined_field(name: str, tables: list[Table]) -> Column:
    """Follow a field by name, as a restart may print others. It is missing where not printed."""
    parts = [next((c for c in table.columns if c.name == name), None) for table in tables]
    found = [part for part in parts if part is not None]
    if len(tables) == 1:
        return found[0]
    values = [
        np.full(len(table.columns[0].values), np.nan) if part is None else part.values
        for table, part in zip(tables, parts, strict=True)
    ]
    fault = next((part.fault for part in found if part.fault), "")
    return replace(found[0], values=np.concatenate(values), fault=fault)


def _read_xvg(text: str, file: str) -> Table:
    """Read Grace's format, where data sets that follow an "&" become further columns."""
    table, header = None, ""
    # Looking for the character first is far quicker than the pattern.
    data_sets = _NEXT_SET.split(text) if "&" in text or "target" in text else [text]
    for line, block in _numbered(data_sets):
        if (layout := find_layout(block, file)) is None:
            header += block
            continue
        header += block[: layout.start]
        if block.find("@", layout.start) >= 0:
            later = re.compile(r"^ *@.*", re.MULTILINE).findall(block, layout.start)
            header += "".join(f"{command}\n" for command in later)
        data_set = read_rows(block, layout, file, line, by_program=True)
        if table is None:
            table = data_set
        elif np.array_equal(table.columns[0].values, data_set.columns[0].values):
            table.columns += data_set.columns[1:]
        else:
            raise SeriesError(
                f"{file}, line {line}: another data set starts, at other times than "
                "the first. Give each set its own file."
            )
    if table is None:
        raise _no_rows(text, file)
    legends: dict[str, str] = {}
    for command, number, legend in re.findall(r'(@\s*s(\d+)\s+legend\s+(".*"))', header):
        if legends.setdefault(number, legend) != legend:
            raise _changed_header(file, text, text.index(command))
    names = xvg_names(header, len(table.columns))
    table.has_header = bool(names[0])
    return _named(table, names)
