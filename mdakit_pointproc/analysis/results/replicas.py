"""One run's share of what the results of an analysis hold."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core.result import Result
from ...estimators.residence import Stays


def of_run(item: Any, run_lengths: Sequence[int], run: int) -> Any:
    """Cut every series and every list of stays in `item` down to one run."""
    first = sum(run_lengths[:run])
    stop = first + run_lengths[run]

    def cut(part: Any) -> Any:
        if isinstance(part, np.ndarray):
            return part[first:stop] if part.shape[:1] == (sum(run_lengths),) else part
        if isinstance(part, Stays):
            if part.run_lengths.tolist() != list(run_lengths):
                raise ValueError("Missing values split these runs, so they cannot be told apart.")
            own = (part.start >= first) & (part.start < stop)
            times: dict[str, Any] = {
                "start": part.start[own] - first,
                "stop": part.stop[own] - first,
            }
            lengths = part.run_lengths[run : run + 1]
            return dataclasses.replace(part, guest=part.guest[own], run_lengths=lengths, **times)
        if type(part) is dict:
            return {key: cut(each) for key, each in part.items()}
        if type(part) is tuple:
            return tuple(map(cut, part))
        # Estimates are made anew, so only what holds series is looked into.
        if dataclasses.is_dataclass(part) and not isinstance(part, Result | type):
            fields = {f.name: cut(getattr(part, f.name)) for f in dataclasses.fields(part)}
            return dataclasses.replace(part, **fields)
        return part

    return cut(item)
