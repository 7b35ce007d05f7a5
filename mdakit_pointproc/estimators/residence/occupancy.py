"""From the user's arrays to stays."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.inputs import check_count
from ...core.runs import Pieces, Series, as_integer_runs, as_runs, stretches, unbroken_pieces
from ...core.types import Integers, Mask
from .stays import Stays, join_pieces, run_of

_MISSING = np.iinfo(np.int64).min


def as_stays(occupancy: Series | Stays, vacant: int) -> Stays:
    """Return the stays in an occupancy array, or in a list with one array for each run."""
    return read_occupancy(occupancy, vacant)[0]


def read_occupancy(occupancy: Series | Stays, vacant: int) -> tuple[Stays, Integers, Mask | None]:
    """Return the stays, the run lengths as given, and which frames are known (None if all)."""
    if isinstance(occupancy, Stays):
        return occupancy, occupancy.run_lengths, None
    vacant = check_count(vacant, "vacant", least=_MISSING + 1, most=-(_MISSING + 1))
    runs = as_runs(occupancy, "occupancy", columns=True)
    if any(run.dtype.kind == "b" for run in runs):
        raise TypeError(
            "occupancy must hold guest ids, not True and False. For the times spent bound and "
            "unbound, use dwell_times."
        )
    has_floats = any(run.dtype.kind == "f" for run in runs)
    runs = as_integer_runs(runs, "occupancy", columns=True)
    given_lengths = np.array([len(run) for run in runs], dtype=np.int64)
    table = _stack(runs, vacant)
    known = _known_frames(occupancy) if has_floats else None
    if known is None:
        return _table_to_stays(table, given_lengths, vacant), given_lengths, None
    pieces = unbroken_pieces(known, given_lengths)
    stays = _table_to_stays(table[known], pieces.lengths, vacant)
    return replace(stays, origins=origins_of(pieces, given_lengths)), given_lengths, known


def origins_of(pieces: Pieces, run_lengths: Integers) -> Integers:
    """Return `Stays.origins` for the pieces of some runs."""
    run_starts = np.cumsum(run_lengths) - run_lengths
    return np.column_stack((pieces.runs, pieces.origins - run_starts[pieces.runs]))


def _known_frames(occupancy: Series) -> Mask | None:
    """Mark the frames that are not NaN, or return None if all are known."""
    known = []
    for run in as_runs(occupancy, "occupancy", columns=True):
        missing = np.isnan(run if run.ndim == 2 else run[:, None])
        known.append(~missing.any(axis=1))
        partly = ~known[-1] & ~missing.all(axis=1)
        if partly.any():
            raise ValueError(
                f"Frame {partly.argmax()} of occupancy is NaN in some places only. Mark an empty "
                "place with the value of vacant, and a missing frame with NaN in every place."
            )
    joined = np.concatenate(known)
    if not joined.any():
        raise ValueError("occupancy is NaN throughout: there are no frames to analyse.")
    return None if joined.all() else joined


def _stack(runs: list[NDArray[Any]], vacant: int) -> NDArray[Any]:
    """Put the runs end to end as (frames, places), filling up the narrower ones."""
    tables = [run if run.ndim == 2 else run[:, None] for run in runs if len(run)]
    places = max(1, *(table.shape[1] for table in tables))
    for index, table in enumerate(tables):
        if table.shape[1] < places:
            tables[index] = np.full((len(table), places), vacant, dtype=np.int64)
            tables[index][:, : table.shape[1]] = table
    return tables[0] if len(tables) == 1 else np.concatenate(tables)


def _table_to_stays(table: NDArray[Any], run_lengths: Integers, vacant: int) -> Stays:
    columns = [stretches(column, run_lengths) for column in table.T]
    guest, start, stop = (np.concatenate(parts) for parts in zip(*columns, strict=True))
    present = guest != vacant
    guest, start, stop = guest[present], start[present], stop[present]
    if guest.min(initial=0) < 0:
        raise ValueError(
            f"occupancy holds {guest.min()}, which is neither a guest id (0 or more) nor the "
            f"value of vacant ({vacant})."
        )
    if len(columns) == 1:
        return Stays(guest=guest, start=start, stop=stop, run_lengths=run_lengths, places=1)
    stays = join_pieces(guest, start, stop, run_lengths, len(columns))
    # Joining pieces that overlap loses frames.
    if (stays.stop - stays.start).sum() != (stop - start).sum():
        raise ValueError(_name_doubled_guest(table, run_lengths, vacant))
    return stays


def _name_doubled_guest(table: NDArray[Any], run_lengths: Integers, vacant: int) -> str:
    ordered = np.sort(table, axis=1)
    doubled = (ordered[:, 1:] == ordered[:, :-1]) & (ordered[:, 1:] != vacant)
    frame, place = np.argwhere(doubled)[0]
    run = int(run_of(frame, run_lengths))
    where = f"frame {frame - run_lengths[:run].sum()}"
    where += f" of run {run}" if len(run_lengths) > 1 else ""
    return (
        f"Guest {ordered[frame, place]} holds two places at {where} of occupancy. Columns are "
        "places, and hold guest ids; pass several runs as a list of arrays."
    )
