"""The finished iterations of WESTPA's ``west.h5``."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..estimators.ensemble.flux import Iteration

_RECYCLED, _FINISHED = 3, 2


def read_iterations(file: str, dimension: int | None) -> Iterator[Iteration]:
    """Yield the iterations from 1 on, with one `dimension` of the progress coordinate if given."""
    try:
        import h5py
    except ImportError as error:
        raise ImportError("Reading WESTPA's files needs h5py: pip install h5py") from error
    if not os.path.isfile(file):
        raise ValueError(f"There is no file {file}.")
    try:
        # A run that is still going holds a lock on its file.
        with h5py.File(file, "r", locking=False) as west:
            yield from _finished(west["iterations"], file, dimension)
    except (OSError, KeyError) as error:
        raise ValueError(f"{file} is damaged, or is not a west.h5 of WESTPA ({error}).") from error


def _finished(iterations: Any, file: str, dimension: int | None) -> Iterator[Iteration]:
    names = {int(name[5:]): name for name in iterations if re.fullmatch(r"iter_\d+", name)}
    last = max(names, default=0)
    for number in range(1, max(last, 1) + 1):
        if number not in names:
            raise ValueError(f"{file} lacks iteration {number}.")
        group = iterations[names[number]]
        segments = group["seg_index"][()]
        for column in ("weight", "parent_id", "endpoint_type", "status"):
            if column not in (segments.dtype.names or ()):
                raise ValueError(f"The seg_index of {file} has no column {column!r}.")
        if not len(segments) or (segments["status"] != _FINISHED).any():
            if number == 1 or number < last:
                raise ValueError(f"Iteration {number} of {file} is not finished.")
            return
        weights, coordinate = segments["weight"].astype(np.float64), None
        if not (np.isfinite(weights) & (weights >= 0)).all():
            raise ValueError(f"Iteration {number} of {file} has a negative or missing weight.")
        if dimension is not None:
            if dimension >= (count := group["pcoord"].shape[2]):
                raise ValueError(f"dimension counts from 0, and the pcoord of {file} has {count}.")
            coordinate = group["pcoord"][:, :, dimension]
        recycled = segments["endpoint_type"] == _RECYCLED
        yield Iteration(weights, segments["parent_id"], recycled, coordinate)
