"""Results as CSV and JSON, for spreadsheets and other programs."""

from __future__ import annotations

import csv
import io
import json
import math
from typing import Any

import numpy as np

from ..core.tables import Table, choose_table, stack_tables
from .files import Target, write_text
from .subjects import results_of

# A spreadsheet runs a cell that starts with one of these as a formula.
_FORMULA_STARTS = ("=", "+", "-", "@")


def write_csv(analysis_or_result: Any, path: Target, *, table: str = "summary") -> None:
    """Write one table of a result as CSV, in UTF-8.

    What the data cannot determine is an empty cell. Text that a spreadsheet would take for a
    formula gets a leading apostrophe.

    Parameters
    ----------
    analysis_or_result
        As for `save`. The tables of a dict or list are stacked, after a column "key".
    path : str or path
        The file.
    table : str
        A key of its ``tables()``.
    """
    results = results_of(analysis_or_result, several=True)
    if not isinstance(results, dict | list):
        write_table(choose_table(results.tables(), table), path)
        return
    named = results.items() if isinstance(results, dict) else enumerate(results)
    write_table(stack_tables("key", {k: choose_table(r.tables(), table) for k, r in named}), path)


def write_table(table: Table, path: Target) -> None:
    """Write named columns as CSV."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_cell, table))
    writer.writerows(zip(*(map(_cell, column) for column in table.values()), strict=True))
    write_text(path, text.getvalue())


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        formula = value.lstrip().startswith(_FORMULA_STARTS) or value.startswith(("\t", "\r"))
        return f"'{value}" if formula else value
    return "" if isinstance(value, float | np.floating) and math.isnan(value) else value


def to_json(analysis_or_result: Any) -> str:
    """Return ``to_dict()`` as strict JSON."""
    results = results_of(analysis_or_result, several=True)
    if isinstance(results, list):
        return json.dumps([each.to_dict() for each in results], allow_nan=False)
    if isinstance(results, dict):
        return json.dumps({str(k): each.to_dict() for k, each in results.items()}, allow_nan=False)
    return json.dumps(results.to_dict(), allow_nan=False)


def write_json(analysis_or_result: Any, path: Target) -> None:
    """Write ``to_dict()`` as strict JSON, in which NaN and infinities are null.

    Parameters
    ----------
    analysis_or_result
        As for `save`.
    path : str or path
        The file.
    """
    write_text(path, to_json(analysis_or_result) + "\n")
