"""Unassigned frames within a run, which split it and can hide the passages."""

from __future__ import annotations

import numpy as np
from scipy.special import bdtrc

from ...core.types import Integers
from .intervals import FALSE_ALARMS
from .steps import OUTSIDE, Frames


class Gaps:
    """The stretches of unassigned frames that have an assigned frame on both sides."""

    def __init__(self, frames: Frames) -> None:
        self._frames = frames
        pieces = frames.pieces
        self._within = np.diff(pieces.runs) == 0
        #: The frames in each gap.
        self.lengths = (np.diff(pieces.origins) - pieces.lengths[:-1])[self._within]
        self._before = frames.starts[1:][self._within] - 1

    def depend_on_state(self) -> bool:
        """Tell whether gaps follow any state, or any side, more often than chance allows."""
        frames = self._frames

        def by_group(by_state: Integers) -> Integers:
            return np.r_[by_state, np.bincount(frames.side, by_state).astype(np.int64)]

        seen = by_group(np.bincount(frames.state[self._before], minlength=frames.n_states))
        chance = bdtrc(seen - 1, len(self.lengths), by_group(frames.visits) / len(frames.state))
        return bool(chance.min() * len(chance) < FALSE_ALARMS)

    def may_be_separators(self) -> bool:
        """Tell whether the gaps look like marks put between independent runs."""
        return bool(np.ptp(self.lengths) == 0 and (self._frames.side == OUTSIDE).any())

    def filled(self) -> Frames:
        """Return the frames with each gap given the label before it."""
        frames = self._frames
        repeats = np.ones(len(frames.state), np.int64)
        repeats[self._before] += self.lengths
        joins = np.cumsum(repeats)[frames.starts[1:][~self._within] - 1]
        runs = np.split(np.repeat(frames.labels[frames.state], repeats), joins)
        return Frames(runs, frames.a, frames.b)
