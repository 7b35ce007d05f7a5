"""Which cells can be trusted: enough moves, cores that commit, long enough runs."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ...core.display import listed
from ...core.estimate import Estimate
from ...core.findings import Finding, Verdict, worst
from ...core.types import Mask
from ...core.units import TimeStep
from ..passage.checks import MOST_DROPPED, labels_seen, precision
from ..passage.intervals import FALSE_ALARMS, FEW, widened
from ..passage.memory import serial_score
from ..passage.observed_checks import CORRELATED, MOST_RECROSSINGS
from ..passage.steps import Frames
from .cores import Cores
from .pathways import Routes
from .times import Passage

Pair = tuple[int, int]

#: A time that grows by more than this, and its error, with smaller cores has not levelled off.
_MOST_GROWTH = 0.12
#: Such a change counts as this much of a standard error, so that an interval always holds it.
_CORE_ERROR = 0.75
#: With a lifetime of fewer frames, over a tenth of the visits fall between two frames.
_SHORTEST_LIFETIME = 5
#: If arrivals weigh more than this on average, many transition events outlast the runs.
_HEAVIEST_ARRIVALS = 1.35
#: Unassigned frames may hide this share of the moves, and runs may leave this share uncoloured.
_MOST_HIDDEN, _MOST_UNCOLORED = 0.05, 0.25
#: A move with a smaller share of its state's departures has a verdict only in its own cell.
_MAIN_MOVE = 0.1
_MOST_NAMED = 4


def _states(chosen: Mask) -> str:
    places: list[Any] = np.flatnonzero(chosen).tolist()
    if len(places) > _MOST_NAMED:
        places[_MOST_NAMED - 1 :] = [f"{len(places) - _MOST_NAMED + 1} more"]
    return f"state{'s' * (len(places) > 1)} {listed(places)}"


def _pairs(pairs: list[Pair]) -> str:
    others = f" and for {len(pairs) - 1} more" if len(pairs) > 1 else ""
    return f"from state {pairs[0][0]} to state {pairs[0][1]}{others}"


def _partial(passage: Passage) -> bool:
    return not passage.connected or passage.dropped > MOST_DROPPED


def _mostly_seen_once(routes: Routes) -> bool:
    once = int((routes.counts == 1).sum())
    return not routes.selected and once > 1 and 2 * once > len(routes.counts)


class Review:
    """The checks on the kinetics of one set of cores."""

    def __init__(self, frames: Frames, cores: Cores, step: TimeStep) -> None:
        self._frames, self._cores, self._visits, self._step = frames, cores, cores.visits, step
        visits = cores.visits
        #: By state, how much longer it lives with smaller cores, and the share of its visits that
        #: the least stay misses.
        self._growth = np.nan_to_num(cores.scan[-1].lifetimes / visits.lifetimes - 1).clip(0)
        self._missed = np.nan_to_num((visits.least_stay - 1) / visits.lifetimes)
        self._weak = np.zeros(visits.n_cores, bool)
        self.findings: list[Finding] = []
        for states, note in self._weak_states():
            if states.any():
                self._weak |= states
                self.findings.append(Finding("uncertain", note.replace("{}", _states(states))))
        if visits.n_cores < 2:
            note = "There are fewer than two states, so there are no times between them."
            self.findings.append(Finding("insufficient", note))
        if (absent := visits.in_core == 0).any():
            note = f"No frame is in {_states(absent)}. {labels_seen(frames)}"
            self.findings.append(Finding("insufficient", note))
        if (stays := visits.least_stay > 1).any():
            note = (
                f"The border of {_states(stays)} is recrossed, so only an unbroken stay counts as "
                f"an arrival (of up to {step.text(visits.least_stay.max())}; see least_stay)."
            )
            self.findings.append(Finding("ok", note))

    def _weak_states(self) -> Iterator[tuple[Mask, str]]:
        """Yield the states whose every time is uncertain, and why, with {} for their names."""
        frames, visits = self._frames, self._visits
        every, n_left = np.ones(visits.n_cores, bool), visits.n_moves.sum(axis=1)
        # A visit that ends in a gap, and is followed in its run by one to another state.
        in_gap = ~visits.finished & (np.diff(frames.pieces.runs[visits.piece], append=-1) == 0)
        n_hidden = int((in_gap & (visits.next != visits.state)).sum())
        yield (
            every & (n_hidden > _MOST_HIDDEN * n_left.sum()),
            f"Unassigned frames hide {n_hidden:,} moves. Give the frames between the states a "
            "label of their own and name the cores, or pass independent runs as a list.",
        )
        share, chance, _ = np.reshape(self._cores.recrossings, (-1, 3)).T
        yield (
            (share > MOST_RECROSSINGS) & (chance < FALSE_ALARMS),
            "Many arrivals in {} recross the border at once, so the times are too short. Use "
            "smaller cores, or finer bins with a hierarchy.",
        )
        # A longer least stay misses more true visits, on both sides, however high the barrier.
        stays = self._cores.scan[-1].least_stay - visits.least_stay
        missed = np.nan_to_num(stays / visits.lifetimes)
        expected = missed + visits.n_moves @ missed / np.maximum(n_left, 1)
        growing = self._growth - expected > np.maximum(_MOST_GROWTH, np.maximum(n_left, 1) ** -0.5)
        yield (
            growing,
            "The times of {} do not level off: smaller cores lengthen them by up to "
            f"{self._growth.max(initial=0, where=growing):.0%}. No clear barrier sets them apart.",
        )
        yield (
            visits.lifetimes < _SHORTEST_LIFETIME,
            f"Visits to {{}} last under {_SHORTEST_LIFETIME} frames, so many are missed. Save "
            "frames more often, or merge bins into fewer states with a hierarchy.",
        )
        cut_short = visits.total(visits.moved) > _HEAVIEST_ARRIVALS * n_left
        colored = visits.frames.sum() / max(len(frames.state), 1)
        yield (
            cut_short | (colored < 1 - _MOST_UNCOLORED and len(frames.starts) >= FEW),
            "The runs are hardly longer than the transitions out of {}. Use longer runs.",
        )
        done = visits.finished
        score = serial_score(visits.frames[done], visits.state[done], visits.piece[done])
        yield (
            every & (len(frames.starts) < FEW and score > CORRELATED),
            "Successive visits are alike in length, so a slower process that the states do not "
            "show changes the rates. The run samples it too seldom: simulate longer.",
        )

    def allow_for_cores(self, time: Estimate, pair: Pair) -> Estimate:
        """Widen an interval towards the time with no visit missed, and that with smaller cores."""
        changes = self._missed[list(pair)].sum(), self._growth[list(pair)].max()
        return widened(time, *(_CORE_ERROR * np.log1p(changes)))

    def cell(self, time: Estimate, n_events: int, pair: Pair, sound: bool = True) -> Verdict:
        """Return the verdict on one time, or on its inverse."""
        sound = sound and not self._weak[list(pair)].any()
        return worst([precision(time, n_events), "ok" if sound else "uncertain"])

    def passage_cell(self, passage: Passage, pair: Pair) -> Verdict:
        """Return the verdict on one passage time."""
        return self.cell(passage.time, passage.n_events, pair, not _partial(passage))

    def on_cells(
        self,
        passages: Mapping[Pair, Passage],
        per_move: Mapping[Pair, Estimate],
        routes: Mapping[Pair, Routes],
    ) -> Iterator[Finding]:
        """Yield each weakness of single cells once, with the worst cell that has it."""
        n_moves = self._visits.n_moves
        main = (n_moves >= _MAIN_MOVE * n_moves.sum(axis=1, keepdims=True)) & (n_moves > 0)
        cells: dict[str, dict[Pair, Any]] = {
            "mfpt": {pair: each[:2] for pair, each in passages.items()},
            "rates": {pair: (time, n_moves[pair]) for pair, time in per_move.items() if main[pair]},
        }
        for name, what in (("mfpt", "passage time"), ("rates", "direct rate")):
            verdicts = {pair: precision(*cell) for pair, cell in cells[name].items()}
            weak = [pair for pair, verdict in verdicts.items() if verdict != "ok"]
            if weak := sorted(weak, key=lambda pair: cells[name][pair][1]):
                note = (
                    f"The {what} {_pairs(weak)} is poorly known, with as few as "
                    f"{cells[name][weak[0]][1]:,} transitions. More or longer runs would help."
                )
                yield Finding(worst(verdicts.values()), note, (name,))
        stuck = (n_moves.sum(axis=1) == 0) & (self._visits.in_core > 0)
        if stuck.any() and passages:
            yield Finding("insufficient", f"No run leaves {_states(stuck)}. Simulate longer.")
        if pairs := [p for p, each in passages.items() if each.time.value > 0 and _partial(each)]:
            note = (
                f"The time {_pairs(pairs)} is biased if it matters that some states were not seen "
                "to be both entered and left."
            )
            yield Finding("uncertain", note, ("mfpt",))
        if scattered := [pair for pair, each in routes.items() if _mostly_seen_once(each)]:
            scattered.sort(key=lambda pair: routes[pair].counts.mean())
            counts = routes[scattered[0]].counts
            note = (
                f"Most pathways {_pairs(scattered)} were seen once ({counts.sum():,} passages took "
                f"{len(counts):,} routes), so the small weights say little."
            )
            yield Finding("ok", note)
