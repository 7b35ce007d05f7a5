"""NumPy's .npy and .npz files."""

from __future__ import annotations

import io
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .table import Column, SeriesError, Table

MAGIC = (b"\x93NUMPY", b"PK\x03\x04")
MOST_COLUMNS = 100_000


def read_arrays(content: bytes, file: str) -> Table:
    """Return each 1-D array, each column of a 2-D array and each named field as a column."""
    columns = []
    for name, array in _load(content, file).items():
        fields = {field: array[field] for field in array.dtype.names or ()} or {name: array}
        for field, values in fields.items():
            columns += _columns_of(values, field, file)
    if not columns:
        raise SeriesError(
            f"{file} holds no NumPy array of numbers with shape (frames,) or (frames, columns). "
            "If it is a workbook, save the sheet as CSV."
        )
    return Table(file, columns, has_header=bool(columns[0].name and not columns[0].group))


def _load(content: bytes, file: str) -> dict[str, NDArray[Any]]:
    try:
        loaded = np.load(io.BytesIO(content), allow_pickle=False)
        members = {"": loaded} if isinstance(loaded, np.ndarray) else dict(loaded)
    except Exception as error:  # Damaged headers and archives raise a dozen types.
        if "allow_pickle" in str(error):
            raise SeriesError(
                f"{file} holds pickled Python objects, which can run code and are never loaded. "
                "Save plain arrays of numbers, one file for each run."
            ) from None
        raise SeriesError(f"{file} is a damaged NumPy file: {error}") from error
    return {name: array for name, array in members.items() if isinstance(array, np.ndarray)}


def _columns_of(array: NDArray[Any], name: str, file: str) -> list[Column]:
    if array.dtype.kind not in "biuf" or array.ndim not in (1, 2) or not array.size:
        if name:  # Archives also hold settings and other things that are no series.
            return []
        raise SeriesError(
            f"{file} holds {array.dtype} with shape {array.shape}, but a series is numbers "
            "with shape (frames,) or (frames, columns)."
        )
    if array.ndim == 1 or array.shape[1] == 1:
        return [_column(array.ravel(), name, "", file)]
    if array.shape[1] > MOST_COLUMNS:
        raise SeriesError(
            f"{file} holds an array of shape {array.shape}, with more than {MOST_COLUMNS:,} "
            "columns. Frames must run down the rows: save its transpose."
        )
    return [
        _column(values, name and f"{name}:{number}", name, file)
        for number, values in enumerate(array.T, 1)
    ]


def _column(values: NDArray[Any], name: str, group: str, file: str) -> Column:
    if values.dtype.kind == "f":
        bad, problem = np.isinf(values), "not a finite number. Write NaN for a missing value"
    else:
        bad, problem = values.astype(float) >= 2.0**63, "too large for a label"
    row = int(bad.argmax())
    fault = f"{file}, row {row + 1}: {values[row]} is {problem}." if bad[row] else ""
    return Column(values, name, fault, group=group)
