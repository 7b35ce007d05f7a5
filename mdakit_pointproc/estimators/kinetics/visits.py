"""Frames coloured by the core visited last, as a sequence of visits. Times are in frames."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ...core.runs import stretches
from ...core.types import Floats, Integers
from ..laplacian import sum_by
from ..passage.intervals import FEW
from ..passage.memory import Recrossing, recrossing
from ..passage.steps import Frames, room_weights

#: The visits are grouped into about this many blocks, besides those that the runs make.
_BLOCKS = 100


class Visits:
    """The stretches of one colour. A core is reached by staying in it for `least_stay` frames.

    `core_of` has the core of each of the frames' labels, or -1. Frames before a piece first
    reaches a core have no colour, and are left out.
    """

    def __init__(self, frames: Frames, core_of: Integers, least_stay: Integers) -> None:
        self.core_of, self.least_stay, self.n_cores = core_of, least_stay, len(least_stay)
        core, start, stop = stretches(core_of[frames.state], frames.lengths)
        wait = np.append(least_stay - 1, frames.longest)[core]
        core, entry, stop = (each[stop - start > wait] for each in (core, start + wait, stop))
        #: The frames that count as inside each core.
        self.in_core = sum_by(core, stop - entry, self.n_cores)

        piece = frames.piece_of(entry)
        last = (frames.starts + frames.lengths - 1)[piece]
        goes_on = np.diff(piece, append=-1) == 0
        end = np.where(goes_on, np.roll(entry, -1), last)
        away = np.maximum(end - stop, 0)
        time, weight = (end - entry).astype(float), np.ones(len(core))
        if len(frames.starts) >= FEW:
            # The ends of short runs cut off the long excursions, which are the ones that cross.
            departs = (stop <= last) & ~(goes_on & (end == stop))
            for own in (departs & (core == each) for each in np.unique(core[departs])):
                by_age = room_weights((last - stop)[own], np.arange(away[own].max() + 1))
                weight[own] = by_age[away[own]]
                time[own] += np.cumsum(by_age - 1)[away[own]]

        closes = ~goes_on | (core != np.roll(core, -1))
        first = np.flatnonzero(np.roll(closes, 1))
        self.state, self.piece, self.finished = core[first], piece[first], goes_on[closes]
        #: The state that a finished visit moves to.
        self.next = np.roll(self.state, -1)
        #: The first frame, counted over all frames of all runs.
        self.start = frames.pieces.origins[self.piece] + frames.position[entry[first]]
        self.frames = end[closes] - entry[first]
        #: The length and the move of each visit, weighted for what the ends of runs cut off.
        self.time, self.moved = np.add.reduceat(time, first), (weight * goes_on)[closes]
        #: The duration of each finished visit's transition event.
        self.events = away[closes] + 1
        self.longest_excursion = int(away.max(initial=0))

    @cached_property
    def n_moves(self) -> Integers:
        """The direct moves from the core of each row to that of each column."""
        pairs = (self.state * self.n_cores + self.next)[self.finished]
        return np.bincount(pairs, minlength=self.n_cores**2).reshape(self.n_cores, self.n_cores)

    def total(self, values: Floats | Integers) -> Floats:
        """Add up a value of each visit by state."""
        return sum_by(self.state, values, self.n_cores)

    @cached_property
    def lifetimes(self) -> Floats:
        """The time for each departure from each state; NaN for one that is never left."""
        moved = self.total(self.moved)
        return self.total(self.time) / np.where(moved > 0, moved, np.nan)

    @cached_property
    def cuts(self) -> Integers:
        """The first visit of each block."""
        rank = np.arange(len(self.piece)) - np.searchsorted(self.piece, self.piece)
        return np.flatnonzero(rank % max(len(rank) // _BLOCKS, 1) == 0)

    def by_block(self, values: Floats) -> Floats:
        """Add up a value of each visit by block."""
        return np.add.reduceat(values, self.cuts, dtype=float)

    def recrossing(self, state: int, longest: float) -> Recrossing:
        """Return the excess of quick departures from a state."""
        own = self.state == state
        # No move can be counted before the next core's least stay has passed.
        waits = self.frames[own] - self.finished[own] * (self.least_stay[self.next[own]] - 1)
        return recrossing(waits, self.finished[own], longest)
