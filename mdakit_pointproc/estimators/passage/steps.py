"""Labels as numbered states, and the steps between them with their colours."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from ...core.inputs import check_count
from ...core.runs import Series, as_integer_runs, unbroken_pieces
from ...core.types import Floats, Integers, Mask

#: Sides of a state, colours of a frame and directions of a passage share these numbers:
#: 0 is A, last in A, or from A; 1 is the same for B.
OUTSIDE = UNKNOWN = 2
SIDES = (0, 1)
NUMBERS, DIRECTIONS = ("ab", "ba"), ("A to B", "B to A")
MOST_STATES = 100_000
MOST_FRAMES = 500_000_000
_LARGEST_TABLE = 2**22


def renumber(values: Integers) -> tuple[Integers, Integers]:
    """Return the distinct values, none negative, in order, and each value's place among them."""
    if values.max(initial=0) < _LARGEST_TABLE:
        seen = np.zeros(int(values.max(initial=0)) + 1, bool)
        seen[values] = True
        return np.flatnonzero(seen), (np.cumsum(seen, dtype=np.int32) - 1)[values]
    ordered = np.sort(values)
    distinct = ordered[np.r_[True, ordered[1:] != ordered[:-1]]].astype(np.int64)
    return distinct, np.searchsorted(distinct, values).astype(np.int32)


def label_set(labels: Any, name: str) -> tuple[int, ...]:
    """Check a label or a collection of labels, and return them in order."""
    if isinstance(labels, np.ndarray):
        labels = labels.ravel().tolist()
    several = isinstance(labels, Iterable) and not isinstance(labels, str | bytes)
    members = {
        check_count(label, f"A label in {name}", most=2**63 - 1)
        for label in (labels if several else [labels])
    }
    if not members:
        raise ValueError(f"{name} is empty: give a label or a collection of labels.")
    return tuple(sorted(members))


def room_weights(room: Integers, ages: Integers) -> Floats:
    """Return one over the share of departures whose piece left them `room` to reach each age."""
    return len(room) / np.maximum(len(room) - np.searchsorted(np.sort(room), ages), 1)


class Frames:
    """The assigned frames of all runs, end to end, in unbroken pieces. `ends` are A and B."""

    def __init__(self, labels: Series, *ends: Any) -> None:
        runs = as_integer_runs(labels, "labels")
        lengths = [len(run) for run in runs]
        check_count(sum(lengths), "The number of frames", most=MOST_FRAMES)
        values = np.concatenate(runs) if len(runs) > 1 else runs[0]
        assigned = values >= 0
        self.pieces = unbroken_pieces(assigned, lengths)
        self.labels, self.state = renumber(values if assigned.all() else values[assigned])
        self.n_states = len(self.labels)
        if self.n_states > MOST_STATES:
            raise ValueError(
                f"labels hold {self.n_states:,} states, and the limit is {MOST_STATES:,}. "
                "Bin a continuous coordinate first."
            )
        self.side = np.full(self.n_states, OUTSIDE, np.int8)
        self.starts, self.lengths = self.pieces.starts, self.pieces.lengths
        self.longest = int(self.lengths.max(initial=0))
        #: Frames since the start of the piece.
        self.position = np.arange(len(self.state), dtype=np.int32)
        self.position -= np.repeat(self.starts.astype(np.int32), self.lengths)
        if ends:
            self.mark(*ends)

    def mark(self, a: Any, b: Any) -> None:
        """Say which labels are A and which are B."""
        self.a, self.b = label_set(a, "a"), label_set(b, "b")
        if shared := sorted(set(self.a) & set(self.b)):
            raise ValueError(f"a and b must not overlap, but both hold label {shared[0]}.")
        inside = [np.isin(self.labels, self.a), np.isin(self.labels, self.b)]
        self.side = np.select(inside, SIDES, OUTSIDE).astype(np.int8)

    @cached_property
    def visits(self) -> Integers:
        """The number of frames in each state."""
        return np.bincount(self.state, minlength=self.n_states)

    def piece_of(self, frame: Integers) -> Integers:
        """Return the piece that holds each frame."""
        return np.searchsorted(self.starts, frame, side="right") - 1

    def color_edges(self, source: Integers, target: Integers) -> tuple[Integers, Integers]:
        """Return the nodes, 2 * state + colour, that edges join in each colour: (edges, 2)."""
        reached = self.side[target, None]
        before = np.array(SIDES, np.int8)
        after = np.where(reached == OUTSIDE, before, reached)
        return 2 * source[:, None] + before, 2 * target[:, None] + after


class Colors:
    """The colour of each frame if only every lag-th frame were saved, at all `lag` offsets."""

    def __init__(self, frames: Frames, lag: int) -> None:
        self.frames = frames
        self.lag = lag = min(lag, max(frames.longest, 1))
        self.side = frames.side.take(frames.state)
        #: False where the piece ends before the step does.
        self.complete = np.zeros(len(self.side), bool)
        self.complete[:-lag] = frames.position[lag:] >= lag
        n_frames = len(self.side)
        frame = np.arange(n_frames, dtype=np.int32)
        last = np.full(n_frames + -n_frames % self.lag, -1, np.int32)
        np.copyto(last[:n_frames], frame, where=self.side != OUTSIDE)
        strands, last = last.reshape(-1, self.lag), last[:n_frames]
        np.maximum.accumulate(strands, out=strands)
        #: The frames since A or B was last visited, and which of them it was.
        self.age, self.color = np.subtract(frame, last, out=frame), self.side.take(last)
        self.color[self.age > frames.position] = UNKNOWN


class Steps(Colors):
    """The step from each frame to the one `lag` later; arrays over frames describe those steps."""

    def __init__(self, frames: Frames, lag: int) -> None:
        super().__init__(frames, lag)
        state, n_states = frames.state, frames.n_states
        pairs = np.multiply(state, n_states, dtype=np.int64)
        pairs[: -self.lag] += state[self.lag :]
        pairs[~self.complete] = n_states**2
        #: The distinct step, or edge, that each takes; one past the last for an incomplete one.
        distinct, self.edge = renumber(pairs)
        ends = np.divmod(distinct[:-1], max(n_states, 1))
        self.source, self.target = (end.astype(np.int32) for end in ends)

    @cached_property
    def outside(self) -> Mask:
        """Which steps start outside A and B."""
        return self.complete & (self.side == OUTSIDE)

    @cached_property
    def oldest(self) -> int:
        """The history beyond which no further colour is learnt."""
        return int(self.age.max(initial=0, where=self.complete & (self.color != UNKNOWN)))

    def colors(self, history: int | Integers | None) -> Integers:
        """Return the colours known from looking back at most `history` frames."""
        if history is None:
            return self.color
        return np.where(self.age <= history, self.color, np.int8(UNKNOWN))

    def kinds(self, history: int | Integers | None) -> Integers:
        """Return 3 * edge + colour for each step."""
        return 3 * self.edge + self.colors(history)

    def survival_weights(self) -> Floats:
        """Return the weight of each step that makes up for excursions cut off by a piece's end.

        It is one over the share of the departures from that side that had room to grow as old.
        """
        frames = self.frames
        weights = np.ones(len(self.side))
        for side in SIDES:
            away = np.flatnonzero((self.side == OUTSIDE) & (self.color == side))
            departures = away[self.age[away] == self.lag]
            room = frames.lengths[frames.piece_of(departures)] - 1 - frames.position[departures]
            weights[away] = room_weights(room, self.age[away])
        return weights

    def count(self, kinds: Integers, weights: Floats | None = None) -> Floats:
        """Count the steps by edge and colour: (edges, 3)."""
        counts = np.bincount(kinds, weights, minlength=3 * len(self.source) + 3)
        return counts.reshape(-1, 3)[:-1].astype(float)
