"""Unassigned frames within a run, which split it and can hide the passages."""

from __future__ import annotations

import numpy as np
from scipy.special import bdtrc

from ...core.types import Integers
from .steps import OUTSIDE, Frames

#: The chance of finding that gaps depend on the state when they do not.
_FALSE_ALARMS = 1e-3


class Gaps:
    """The stretches of unassigned frames that have an assigned frame on both sides."""

    def __init__(self, frames: Frames) -> None:
        self._frames = frames
        lengths, before = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)]
        for run in frames.broken_runs:
            assigned = np.flatnonzero(run >= 0)
            skipped = np.diff(assigned) - 1
            lengths.append(skipped[skipped > 0])
            before.append(run[assigned[:-1][skipped > 0]])
        #: The frames in each gap.
        self.lengths = np.concatenate(lengths)
        self._state_before = np.searchsorted(frames.labels, np.concatenate(before))

    def depend_on_state(self) -> bool:
        """Tell whether gaps follow any state, or any side, more often than chance allows."""
        frames = self._frames

        def by_group(by_state: Integers) -> Integers:
            return np.r_[by_state, np.bincount(frames.side, by_state).astype(np.int64)]

        seen = by_group(np.bincount(self._state_before, minlength=frames.n_states))
        chance = bdtrc(seen - 1, len(self.lengths), by_group(frames.visits) / len(frames.state))
        return bool(chance.min() * len(chance) < _FALSE_ALARMS)

    def may_be_separators(self) -> bool:
        """Tell whether the gaps look like marks put between independent runs."""
        return bool(np.ptp(self.lengths) == 0 and (self._frames.side == OUTSIDE).any())

    def filled(self) -> Frames:
        """Return the frames with each gap given the label before it."""
        runs = []
        for run in self._frames.broken_runs:
            assigned = np.flatnonzero(run >= 0)
            if len(assigned):
                runs.append(np.repeat(run[assigned], np.diff(assigned, append=assigned[-1] + 1)))
        return Frames(runs, self._frames.a, self._frames.b)
