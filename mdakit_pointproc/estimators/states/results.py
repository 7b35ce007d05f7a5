"""The results on sampling: the sample size, the populations, and their spread over binnings."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from ...core.display import Column, Drawing, Headline, Listing, estimate_columns, listed, say
from ...core.estimate import Estimate
from ...core.findings import Verdict
from ...core.inputs import check_positive
from ...core.result import Result
from ...core.shown import Number
from ...core.tables import Table, plain
from ...core.types import Floats, Integers
from .labels import list_bins, name_state
from .tree import PAPER

_MOST_HEADLINES = 20
_MOST_IN_A_SENTENCE = 6
_LONG_ENOUGH = {
    "ok": "enough for what was visited",
    "uncertain": "which may not be enough",
    "insufficient": "which is not enough",
}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class _Surveyed(Result):
    paper: ClassVar[str] = PAPER

    states: dict[int, frozenset[int]]
    min_population: float
    time_ordered: bool
    n_segments: int = 0

    def _state_table(self, **estimates: dict[int, Estimate]) -> Table:
        bins = [" ".join(map(str, sorted(state))) for state in self.states.values()]
        table: Table = {"state": list(self.states), "bins": bins}
        for name, by_state in estimates.items():
            table |= estimate_columns(name, by_state.values())
        return table


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SampleSize(_Surveyed):
    """The number of independent samples in all the data together.

    Attributes
    ----------
    ess : Estimate
        The least size over the states that hold from `min_population` to ``1 - min_population``
        of the frames. With a hierarchy, every node of its tree is such a state. With about one
        sample in a segment, only the upper bound `high` is given.
    per_state : dict of int to Estimate
        The size for each label or, with a hierarchy, for each state of its suggested cut.
    states : dict of int to frozenset of int
        The bins of each state in `per_state`.
    limiting_bins : frozenset of int
        The bins of the state that sets `ess`.
    decorrelation_time : Estimate
        Simulated time for each independent sample, in the unit of `dt`.
    n_transitions : int or None
        Steps into or out of the limiting state; None if the frames are not in time order.
    ess_from_transitions : float
        The size of a two-state Markov chain with that many transitions. Recrossings raise it.
    population_error : float
        Half the width of the 95% interval of the least certain population.
    n_frames : int
        Frames that have a label.
    total_time : float
        Simulated time in all runs, in the unit of `dt`.
    n_segments : int
        The number of segments used.
    scan_segments : ndarray of int
        Other numbers of segments.
    scan_ess : ndarray, shape (len(scan_segments), 3)
        The size with each of them, and the two ends of its interval.
    min_population, time_ordered
        The settings used.
    """

    title: ClassVar[str] = "Effective sample size"
    judged: ClassVar[tuple[str, ...]] = ("ess", "decorrelation_time")

    per_state: dict[int, Estimate]
    n_frames: int
    total_time: float
    ess: Estimate = field(default_factory=Estimate)
    limiting_bins: frozenset[int] = frozenset()
    decorrelation_time: Estimate = field(default_factory=Estimate)
    n_transitions: int | None = None
    ess_from_transitions: float = np.nan
    population_error: float = np.nan
    scan_segments: Integers = field(default_factory=lambda: np.empty(0, dtype=np.int64))
    scan_ess: Floats = field(default_factory=lambda: np.empty((0, 3)))

    def extra_time(self, precision: float = 0.01) -> Estimate:
        """Return how much longer to simulate for a wanted precision in the populations.

        Parameters
        ----------
        precision : float
            Half the width of the 95% interval wanted for every state that counts towards `ess`,
            as a fraction of all frames: 0.01 is one percentage point.

        Returns
        -------
        Estimate
            Further time in all runs together, in the unit of `dt`, if no new state turns up. It is
            zero only if the verdict is "ok"; otherwise data that look precise enough give NaN.
        """
        precision = check_positive(precision, "precision")
        if precision >= 0.5:
            raise ValueError(f"precision is a fraction below 0.5, such as 0.01, not {precision:g}.")
        needed = self.total_time * (self.population_error / precision) ** 2
        if self.verdict != "ok" and not needed > self.total_time:
            return Estimate()
        if np.isnan(self.ess.value):
            return Estimate(low=needed - self.total_time, high=np.inf)
        time = self.decorrelation_time.scaled(needed / self.decorrelation_time.value)
        value, low, high = np.maximum(
            np.array([time.value, time.low, time.high]) - self.total_time, 0
        )
        return Estimate(value, time.stderr, low, high)

    def answer(self) -> str:
        """Return what the frames are worth, or why that is not known."""
        if np.isnan(self.ess.high):
            return f"The sample size is not known. {self.notes[0]}"
        worth = f"The {self.n_frames:,} frames are worth {say(self.ess)} independent samples"
        return f"{worth}, {_LONG_ENOUGH[self.verdict]}."

    def figures(self, thorough: bool = False) -> list[Drawing]:
        """Return the figures to draw."""
        return [Drawing("states.sample_size", self, "Sample size against the number of segments")]

    def headlines(self) -> list[Headline]:
        """Return the size, the decorrelation time and the cross-check."""
        lines = [
            Headline("effective sample size", self.ess),
            Headline("frames", self.n_frames),
            Headline("segments", self.n_segments),
        ]
        if self.limiting_bins:
            lines.append(Headline("set by", name_state(self.limiting_bins, self.states)))
        if self.n_transitions is not None:
            lines += [
                Headline("transitions of that state", self.n_transitions),
                Headline("size from transitions", self.ess_from_transitions),
                Headline("decorrelation time", self.decorrelation_time, self.unit),
            ]
        return [*lines, Headline("extra time for populations ±0.01", self.extra_time(), self.unit)]

    def tables(self) -> dict[str, Table]:
        """Return the summary, the size "per_state", and the size against "segments"."""
        scan = dict(zip(("size", "size low", "size high"), self.scan_ess.T, strict=True))
        return super().tables() | {
            "per_state": self._state_table(size=self.per_state),
            "segments": {"segments": self.scan_segments, **scan},
        }


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class StatePopulations(_Surveyed):
    """The states of one cut, each with its population.

    Attributes
    ----------
    states : dict of int to frozenset of int
        The bins of each state. The keys are those of `StateHierarchy.state_labels` for the same
        cut or, without a hierarchy, the labels themselves.
    populations : dict of int to Estimate
        The fraction of the labelled frames in each state. The interval is 0 to 1 for a state whose
        boundary is crossed at most twice.
    sizes : dict of int to Estimate
        The effective sample size of each state.
    n_segments : int
        The number of segments used.
    min_population, time_ordered
        The settings used.
    """

    title: ClassVar[str] = "State populations"
    judged: ClassVar[tuple[str, ...]] = ("populations",)

    populations: dict[int, Estimate]
    sizes: dict[int, Estimate]

    def _state_numbers(self) -> tuple[Any, dict[str, Number]]:
        numbers = {
            f"population {k}": Number(p, "", self.verdict) for k, p in self.populations.items()
        }
        return plain(self.states), numbers

    def answer(self) -> str:
        """Return the populations in a sentence."""
        shares = [f"{100 * each.value:.3g}%" for each in self.populations.values()]
        if len(shares) < 2:
            return "All frames are in one state." if shares else "No frame has a label."
        if len(shares) > _MOST_IN_A_SENTENCE:
            most = np.nanmax([each.value for each in self.populations.values()])
            return f"The fullest of {len(shares):,} states holds {100 * most:.3g}% of the frames."
        shares = [share.replace("nan", "0") for share in shares]
        return f"{len(shares)} states hold {listed(shares)} of the frames."

    def listings(self) -> list[Listing]:
        """Return a row for each state."""
        columns = [
            Column("State", meaning="The state's number."),
            Column("Population", meaning="The share of the frames in it."),
            Column("Bins", meaning="How many bins it is made of."),
        ]
        rows = [(str(n), self.populations[n], len(bins)) for n, bins in self.states.items()]
        return [Listing("States", columns, rows, items="states")]

    def headlines(self) -> list[Headline]:
        """Return the number of states, and the populations of the first twenty."""
        lines = [Headline("states", len(self.states))]
        for state, bins in list(self.states.items())[:_MOST_HEADLINES]:
            held = "" if bins == {state} else f" (bin{'s' * (len(bins) > 1)} {list_bins(bins, 6)})"
            lines.append(Headline(f"population of state {state}{held}", self.populations[state]))
        return lines

    def tables(self) -> dict[str, Table]:
        """Return the summary, and a row for each of the "states"."""
        columns = self._state_table(population=self.populations, size=self.sizes)
        return super().tables() | {"states": columns}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class BinningSpread(Result):
    """The sample sizes of the same frames under several binnings.

    Attributes
    ----------
    ess : Estimate
        The least of the sizes, because bins that blur a barrier can only raise the size.
    sizes : tuple of Estimate
        The size under each binning.
    verdicts : tuple of str
        The verdict under each binning.
    median : float
        The median of the sizes.
    spread : float
        The largest size over the least.
    """

    title: ClassVar[str] = "Sample size over several binnings"
    paper: ClassVar[str] = PAPER

    ess: Estimate
    sizes: tuple[Estimate, ...]
    verdicts: tuple[Verdict, ...]  # type: ignore[assignment]
    median: float
    spread: float

    def answer(self) -> str:
        """Return the least size, and how far the others are from it."""
        least = f"Over {len(self.sizes)} binnings, the least sample size is {say(self.ess)}"
        spread = f", and the largest {say(self.spread)} times that" * bool(np.isfinite(self.spread))
        return f"{least}{spread}."

    def headlines(self) -> list[Headline]:
        """Return the least size, the median and the spread."""
        return [
            Headline("binnings", len(self.sizes)),
            Headline("least sample size", self.ess),
            Headline("median sample size", self.median),
            Headline("largest over least", self.spread),
        ]

    def tables(self) -> dict[str, Table]:
        """Return the summary, and a row for each of the "binnings"."""
        columns = {"binning": list(range(len(self.sizes))), **estimate_columns("size", self.sizes)}
        return super().tables() | {"binnings": columns | {"verdict": list(self.verdicts)}}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SeriesMean(Result):
    """The mean of a coordinate, once it has equilibrated.

    Attributes
    ----------
    name, value_unit : str
        The coordinate, and its unit.
    period : float or None
        Its period, if it is an angle.
    mean : Estimate
        The mean of the frames after `equilibration`; of an angle, the mean direction.
    ess : Estimate
        The independent samples that this mean is worth. Slow states may be worth fewer.
    equilibration : float
        The time left out at the start of each run, in the unit of `dt`; often zero.
    """

    title: ClassVar[str] = "Mean of a coordinate"
    paper: ClassVar[str] = "White, Simulation 1997, 69, 323 (equilibration)"
    judged: ClassVar[tuple[str, ...]] = ("mean",)
    _signed: ClassVar[tuple[str, ...]] = ("mean",)

    name: str
    value_unit: str
    period: float | None
    mean: Estimate
    ess: Estimate
    equilibration: float

    def answer(self) -> str:
        """Return the mean, and what was left out."""
        if np.isnan(self.mean.value):
            return f"{self.name} has no mean. {self.notes[0]}"
        start = f", without the first {say(self.equilibration, self.unit)} of each run"
        mean = say(self.mean, self.value_unit)
        return f"The mean of {self.name} is {mean}{start if self.equilibration else ''}."

    def headlines(self) -> list[Headline]:
        """Return the mean, its sample size and the equilibration."""
        return [
            Headline("mean", self.mean, self.value_unit),
            Headline("independent samples of the mean", self.ess),
            Headline("equilibration", self.equilibration, self.unit),
        ]
