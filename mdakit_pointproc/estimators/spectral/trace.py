"""A signal as unbroken pieces laid end to end: gaps, the averaging filter and periodic values."""

from __future__ import annotations

import zlib
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np

from ...core.display import listed
from ...core.runs import Series, as_runs, unbroken_pieces
from ...core.types import Floats, Integers

#: Sums are kept for this many blocks of frames, and merged into longer blocks for the bootstrap.
_FINEST_BLOCKS = 256
_LARGEST_VALUE = 1e150
_MOST_SIGNALS = 50
#: So many frames do not rise steadily by chance.
_STEADY_RISE = 50


@dataclass(frozen=True, eq=False)
class Trace:
    """Finite `values`, in pieces of `lengths` frames. Nothing is counted across two pieces."""

    values: Floats
    lengths: Integers
    #: The run of each piece, and its first frame on an axis that includes the missing values.
    runs: Integers
    origins: Integers
    n_missing: int
    #: The period, once the values have been `wrapped`.
    period: float | None = None

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def ends(self) -> Integers:
        """The frame after each piece."""
        return np.cumsum(self.lengths)

    @cached_property
    def remaining(self) -> Integers:
        """For each frame, how many later frames its piece holds."""
        kind = np.int32 if len(self) < 2**31 else np.int64
        remaining = np.repeat((self.ends - 1).astype(kind), self.lengths)
        remaining -= np.arange(len(self), dtype=kind)
        return remaining

    @property
    def block_length(self) -> int:
        """Frames in each of the finest blocks; the last may have fewer."""
        return -(-len(self) // _FINEST_BLOCKS)

    @property
    def n_blocks(self) -> int:
        """The number of finest blocks."""
        return -(-len(self) // self.block_length)

    @cached_property
    def longest_lag(self) -> int:
        """The longest lag with enough pairs: a fifth of the frames, and 8 lags' worth in all."""
        if not len(self):
            return 0
        reached = np.partition(self.remaining, 4 * len(self) // 5)[4 * len(self) // 5]
        return int(min(reached, len(self) // 8))

    def filtered(self, frames: int, period: float | None) -> Trace:
        """Return the running mean over `frames`, which is circular if there is a `period`."""
        if frames == 1:
            return self
        starts = np.flatnonzero(self.remaining >= frames - 1)
        if not len(starts):
            values = np.empty(0)
        elif period is None:
            values = _running_mean(self.values, starts, frames)
        else:
            turn = 2 * np.pi / period
            sine = _running_mean(np.sin(turn * self.values), starts, frames)
            cosine = _running_mean(np.cos(turn * self.values), starts, frames)
            values = np.arctan2(sine, cosine) / turn
        kept = self.lengths >= frames
        lengths = self.lengths[kept] - (frames - 1)
        return Trace(values, lengths, self.runs[kept], self.origins[kept], self.n_missing)

    def wrapped(self, start: float, period: float) -> Trace:
        """Return the values moved by whole periods to lie from `start` to `start + period`."""
        values = self.values - period * np.floor((self.values - start) / period)
        return replace(self, values=values, period=period)

    def emptiest_value(self, period: float) -> float:
        """Return where to cut the circle so that no state is cut."""
        cells = 360
        counts = np.histogram(self.values % period, cells, (0.0, period))[0]
        # A kernel with long tails also finds the middle of the widest empty arc.
        chord = np.sin(np.pi * np.subtract.outer(np.arange(cells), np.arange(cells)) / cells)
        density = (1 / (1 + (20 * chord) ** 4)) @ counts
        cut = (np.argmin(density) + 0.5) * period / cells
        # Angles from -180 to 180 with a state at the ends then run from about 0 to 360.
        lowest = (-5 / 8 if self.values.min() < 0 else -1 / 2) * period
        return float(lowest + (cut - lowest) % period)


def _running_mean(values: Floats, starts: Integers, frames: int) -> Floats:
    # Whole numbers, as the rounding error of a float sum wanders and would pass for a slow process.
    lowest = values.min()
    step = 2.0 ** (np.frexp(values.max() - lowest)[1] - 62 + frames.bit_length())
    total = np.zeros(len(values) + 1, np.int64)
    np.cumsum(np.rint((values - lowest) / step).astype(np.int64), out=total[1:])
    # The total may wrap around; its differences stay exact.
    return lowest + (total[starts + frames] - total[starts]) / frames * step


def as_traces(signal: Series, name: str) -> list[Trace]:
    """Check each column of a signal, and split all at the ends of runs and at missing values."""
    runs = [run.reshape(len(run), -1) for run in as_runs(signal, name, columns=True) if len(run)]
    if len({run.shape[1] for run in runs}) > 1 or not 0 < runs[0].shape[1] <= _MOST_SIGNALS:
        shapes = listed(list(dict.fromkeys(run.shape for run in runs))[:3])
        raise ValueError(
            f"{name} has shape {shapes}, but every run must have shape (frames,) or (frames, "
            f"signals), with the same 1 to {_MOST_SIGNALS} signals. Pass several runs as a list."
        )
    runs = [np.ascontiguousarray(run, dtype=np.float64) for run in runs]
    if len(runs) > 1:
        # An order that depends only on the content gives the same blocks for any order of runs.
        runs.sort(key=lambda run: (zlib.crc32(run.data), len(run)))
    joined = (np.concatenate(runs) if len(runs) > 1 else runs[0]).T
    known = ~reduce(np.logical_or, np.isnan(joined))
    origins, lengths, run_of_piece = unbroken_pieces(known, [len(run) for run in runs])
    n_missing = len(known) - int(lengths.sum())
    columns = (column[known] if n_missing else np.ascontiguousarray(column) for column in joined)
    traces = [Trace(column, lengths, run_of_piece, origins, n_missing) for column in columns]
    for number, trace in enumerate(traces):
        largest = max(-trace.values.min(initial=0), trace.values.max(initial=0))
        if largest > _LARGEST_VALUE:
            raise ValueError(
                f"{name} holds a value of size {largest:g}. Mark missing values as NaN instead."
            )
        if len(traces) > 1 and _rises_steadily(trace):
            raise ValueError(
                f"{name} has shape (frames, {len(traces)}), and its column {number} only rises, "
                "like a time. Leave it out, and give the time between frames as dt."
            )
    return traces


def _rises_steadily(trace: Trace) -> bool:
    steps = np.delete(np.diff(trace.values), trace.ends[:-1] - 1)
    return len(steps) >= _STEADY_RISE and bool((steps > 0).all())
