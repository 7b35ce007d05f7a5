"""What `mfpt` and the scans return."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy import sparse

from ...core.display import Drawing, Headline, estimate_columns, say
from ...core.estimate import Estimate
from ...core.inputs import check_choice
from ...core.result import Result
from ...core.tables import Table
from ...core.types import Floats, Integers
from .distribution import Distribution, durations
from .options import judged_method
from .steps import DIRECTIONS, NUMBERS

#: For each method, one estimate at each point of a scan.
Curves = dict[str, tuple[Estimate, ...]]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ObservedPassages(Result):
    """What every first-passage result holds: the passages as they were observed.

    Attributes
    ----------
    a, b : tuple of int
        The labels of A and of B.
    direct_ab, direct_ba : Estimate
        The mean of the finished passages, in the unit of `dt`, or a lower bound.
    n_ab, n_ba : int
        The number of finished passages; at a lag above 1, their mean over the offsets.
    unfinished_fraction : float
        The share of the waiting time that the ends of runs cut off, in the worse direction.
        The direct means are too short by about this share.
    seed : int
        The seed for the simulation of second-order models.
    """

    paper: ClassVar[str] = (
        "Suárez, Adelman and Zuckerman, J. Chem. Theory Comput. 2016, doi:10.1021/acs.jctc.6b00339"
    )
    judged: ClassVar[tuple[str, ...]] = NUMBERS

    a: tuple[int, ...]
    b: tuple[int, ...]
    direct_ab: Estimate
    direct_ba: Estimate
    n_ab: int
    n_ba: int
    unfinished_fraction: float
    seed: int

    def _answer(self, *times: Estimate) -> str:
        ways = [
            f"from {direction} is {say(time, self.unit)}".replace("is >", "exceeds")
            for direction, time in zip(DIRECTIONS, times, strict=True)
            if time.low > 0
        ]
        sentence = f"The mean first-passage time {', and '.join(ways)}." if ways else ""
        if all(math.isnan(time.value) for time in times):
            return " ".join([*self.notes[:1], sentence]).strip()
        return sentence

    def headlines(self) -> list[Headline]:
        """Return the direct means and the numbers of passages."""
        return [
            Headline("Direct mean, A to B", self.direct_ab, self.unit),
            Headline("Direct mean, B to A", self.direct_ba, self.unit),
            Headline("Passages, A to B", self.n_ab),
            Headline("Passages, B to A", self.n_ba),
        ]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class PassageTimes(ObservedPassages):
    """Mean first-passage times between A and B. Times are in the unit of `dt`.

    The fields `a`, `b`, `direct_ab`, `direct_ba`, `n_ab`, `n_ba`, `unfinished_fraction` and
    `seed` are those of `ObservedPassages`.

    Attributes
    ----------
    ab, ba : Estimate
        The mean first-passage time from A to B and from B to A, by `method`.
    method : str
        The estimator.
    lag : int
        The frames in one step.
    history : int or None
        The frames looked back; None if all were, or if the method has no use for a limit.
    times_ab, times_ba : numpy.ndarray
        The duration of each finished passage, at every offset of the lag.
    events_ab, events_ba : numpy.ndarray
        The duration of each one's transition event: from its last frame in the macrostate that
        it leaves to its first in the other.
    event_ab, event_ba : Estimate
        The means of those durations.
    states : numpy.ndarray
        The labels seen, in order.
    dropped : numpy.ndarray
        The labels left out of the model as not connected to A and B.
    population_alpha, population_beta : numpy.ndarray
        For each of `states`, the steady probability of being there having been last in A, or
        last in B. Together they sum to 1. NaN for a state that is not in the model. With
        "direct", these and the distributions are those of the "color" model.
    committor : numpy.ndarray
        For each of `states`, the share that was last in B. At equilibrium this is the
        probability of reaching B before A.
    unknown_fraction : float
        The share of the frames outside A and B whose colour `history` does not reveal.
    fallback_fraction : float
        The share of a second-order model's simulated steps that were of first order.
    """

    title: ClassVar[str] = "First-passage times"

    ab: Estimate
    ba: Estimate
    method: str
    lag: int
    history: int | None
    times_ab: Floats
    times_ba: Floats
    events_ab: Floats
    events_ba: Floats
    event_ab: Estimate
    event_ba: Estimate
    states: Integers
    dropped: Integers
    population_alpha: Floats
    population_beta: Floats
    committor: Floats
    unknown_fraction: float
    fallback_fraction: float
    #: The model's steady flux between nodes 2 * (index in `states`) + colour.
    _source: Integers
    _target: Integers
    _flux: Floats

    def passage_distribution(self, direction: str = "ab") -> Distribution:
        """Return the model's distribution of first-passage times, for "ab" or "ba".

        Colour makes the mean exact, but not the shape: compare it with `times_ab`.
        """
        return self._durations(direction, events=False)

    def event_distribution(self, direction: str = "ab") -> Distribution:
        """Return the model's distribution of transition-event durations, for "ab" or "ba".

        Colour does not make these exact: in long runs, prefer the observed `event_ab`.
        """
        return self._durations(direction, events=True)

    @cached_property
    def _distributions(self) -> dict[tuple[int, bool], Distribution]:
        return {}

    def _durations(self, direction: str, events: bool) -> Distribution:
        color = NUMBERS.index(check_choice(direction, "direction", NUMBERS))
        if (color, events) not in self._distributions:
            waiting = np.zeros((len(self.states), 2), bool)
            waiting[:, color] = ~np.isin(self.states, self.a + self.b) if events else True
            flux = sparse.csr_array(
                (self._flux, (self._source, self._target)), shape=(waiting.size,) * 2
            )
            self._distributions[color, events] = durations(
                flux, color, waiting.ravel(), self.lag * self.dt, events=events
            )
        return self._distributions[color, events]

    def answer(self) -> str:
        """Return both times as a sentence, or why there are none."""
        return self._answer(self.ab, self.ba)

    def figures(self, thorough: bool = False) -> list[Drawing]:
        """Return the figures to draw."""
        return [Drawing("passage.passage_times", self, "Distribution of the first-passage times")]

    def headlines(self) -> list[Headline]:
        """Return the passage times, with what was observed beside them."""
        observed = super().headlines()
        setting = f"{self.method}, lag {self.lag}"
        if self.history is not None:
            setting += f", history {self.history}"
        return [
            Headline("MFPT, A to B", self.ab, self.unit),
            Headline("MFPT, B to A", self.ba, self.unit),
            *(observed[2:] if self.method == "direct" else observed),
            Headline("Transition event, A to B", self.event_ab, self.unit),
            Headline("Transition event, B to A", self.event_ba, self.unit),
            Headline("Method", setting),
        ]

    def tables(self) -> dict[str, Table]:
        """Return the summary, the "states", the observed "passages" and the "distribution"."""
        curves = [self.passage_distribution(direction) for direction in NUMBERS]
        return super().tables() | {
            "states": {
                "label": self.states,
                "population last in A": self.population_alpha,
                "population last in B": self.population_beta,
                "committor": self.committor,
            },
            "passages": {
                "direction": ["A to B"] * len(self.times_ab) + ["B to A"] * len(self.times_ba),
                f"time ({self.unit})": np.r_[self.times_ab, self.times_ba],
                f"transition event ({self.unit})": np.r_[self.events_ab, self.events_ba],
            },
            "distribution": {
                "direction": ["A to B"] * len(curves[0].time) + ["B to A"] * len(curves[1].time),
                f"time ({self.unit})": np.concatenate([curve.time for curve in curves]),
                "survival": np.concatenate([curve.survival for curve in curves]),
                f"density (1/{self.unit})": np.concatenate([curve.density for curve in curves]),
            },
        }


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class _Scan(ObservedPassages):
    ab: Curves
    ba: Curves
    #: The point whose estimate is best.
    _best: ClassVar[int]

    def answer(self) -> str:
        """Return the scan's best estimate as a sentence, or why there is none."""
        method = judged_method(self.ab)
        return self._answer(self.ab[method][self._best], self.ba[method][self._best])

    def _headlines_with(self, setting: str = "") -> list[Headline]:
        method = judged_method(self.ab)
        return [
            Headline(f"MFPT, A to B ({method}{setting})", self.ab[method][self._best], self.unit),
            Headline(f"MFPT, B to A ({method}{setting})", self.ba[method][self._best], self.unit),
            *super().headlines(),
        ]

    def _tables_with(self, points: Table) -> dict[str, Table]:
        table: Table = {"method": [method for method, curve in self.ab.items() for _ in curve]}
        table |= {name: np.tile(values, len(self.ab)) for name, values in points.items()}
        for direction, curves in zip(DIRECTIONS, (self.ab, self.ba), strict=True):
            columns = estimate_columns(direction, sum(curves.values(), ()), self.unit)
            table |= {name: np.array(column) for name, column in columns.items()}
        return super().tables() | {"scan": table}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class HistoryScan(_Scan):
    """Passage times against the history used. The other fields are those of `ObservedPassages`.

    Attributes
    ----------
    histories : numpy.ndarray
        The frames looked back, in rising order.
    ab, ba : dict of str to tuple of Estimate
        For each method, the passage time at each history, in the unit of `dt`.
    lag : int
        The frames in one step.
    levelled_off : bool
        Whether the estimate stops changing with history, in runs long enough to show it. The
        method judged is "markov+color" if it was scanned, and otherwise the last.
    plateau : int or None
        The shortest of `histories` from which it has, or None.
    """

    title: ClassVar[str] = "First-passage times against history"
    _best: ClassVar[int] = -1

    histories: Integers
    lag: int
    levelled_off: bool
    plateau: int | None

    def figures(self, thorough: bool = False) -> list[Drawing]:
        """Return the figures to draw."""
        return [Drawing("passage.history_scan", self, "Estimates against history")]

    def headlines(self) -> list[Headline]:
        """Return whether the estimate levels off, and its value at the longest history."""
        level = f"from history {self.plateau}" if self.levelled_off else "no"
        return [Headline("Levelled off", level), *self._headlines_with()]

    def tables(self) -> dict[str, Table]:
        """Return the summary and the "scan"."""
        return self._tables_with({"history (frames)": self.histories})


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LagScan(_Scan):
    """Passage times against the lag. The other fields are those of `ObservedPassages`, at lag 1.

    Attributes
    ----------
    lags : numpy.ndarray
        The frames in one step, in rising order.
    ab, ba : dict of str to tuple of Estimate
        For each method, the passage time at each lag, in the unit of `dt`.
    limit_ab, limit_ba : numpy.ndarray
        The long-lag limits ``lag * dt / p(B)`` and ``lag * dt / p(A)``, which hold no kinetics.
        The populations are the shares of the frames.
    history : int or None
        The most frames looked back.
    """

    title: ClassVar[str] = "First-passage times against lag"
    _best: ClassVar[int] = 0

    lags: Integers
    limit_ab: Floats
    limit_ba: Floats
    history: int | None

    def figures(self, thorough: bool = False) -> list[Drawing]:
        """Return the figures to draw."""
        return [Drawing("passage.lag_scan", self, "Estimates against lag")]

    def headlines(self) -> list[Headline]:
        """Return the estimate at the shortest lag, and what was observed."""
        return self._headlines_with(f", lag {self.lags[0]}")

    def tables(self) -> dict[str, Table]:
        """Return the summary and the "scan"."""
        points = {
            "lag (frames)": self.lags,
            f"limit A to B ({self.unit})": self.limit_ab,
            f"limit B to A ({self.unit})": self.limit_ba,
        }
        return self._tables_with(points)
