"""Results for programs: tables at full precision, and plain values for JSON."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .inputs import check_choice

#: Column name to values; the columns are equally long, and the names hold their units.
Table = dict[str, Any]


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
