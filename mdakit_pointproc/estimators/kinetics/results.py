"""What `state_kinetics` returns."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import permutations
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from ...core.display import Column, Drawing, Headline, Listing, estimate_columns, listed, say
from ...core.estimate import Estimate
from ...core.findings import Finding, verdict_on, worst
from ...core.inputs import check_count
from ...core.result import Result
from ...core.shown import Number
from ...core.tables import Table, plain
from ...core.types import Floats, Integers
from ..passage import ObservedPassages
from .pathways import Pathway, model_pathways, observed_pathways, observed_routes

if TYPE_CHECKING:
    import networkx


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class StateKinetics(Result):
    """The times between states, which are numbered by their place in `cores`.

    Each matrix has a row for the state left and a column for the state reached.

    Attributes
    ----------
    cores : list of set of int
        The labels of each state's core.
    least_stay : numpy.ndarray
        The unbroken frames in each core that count as an arrival; 1 unless it is recrossed.
    populations : numpy.ndarray
        The share of the frames that visited each core last.
    mfpt_verdicts, rate_verdicts : numpy.ndarray of str
        The verdict on each cell of `mfpt` and of `rates`. ``verdicts["rates"]`` is only about the
        moves that make up a tenth or more of their state's departures.
    n_passages, n_moves : numpy.ndarray
        The whole passages seen, and the direct moves.
    visit_states, visit_starts, visit_frames : numpy.ndarray
        The state, first frame and length of each stretch of frames that visited one core last.
        Frames are counted over all runs, end to end.
    scan_shares, scan_lifetimes : numpy.ndarray
        For ever smaller cores, the share of the frames in them, and each state's time per
        departure in the unit of `dt`.
    scan_chosen : int
        The row of the scan that has the cores used.
    seed : int
        The seed for the intervals of pathways from short runs.
    """

    title: ClassVar[str] = "Times between states"
    paper: ClassVar[str] = ObservedPassages.paper
    judged: ClassVar[tuple[str, ...]] = ("mfpt", "rates")

    cores: list[set[int]]
    least_stay: Integers
    populations: Floats
    mfpt_verdicts: NDArray[np.str_]
    rate_verdicts: NDArray[np.str_]
    n_passages: Integers
    n_moves: Integers
    visit_states: Integers
    visit_starts: Integers
    visit_frames: Integers
    scan_shares: Floats
    scan_lifetimes: Floats
    scan_chosen: int
    seed: int
    #: The four numbers of each cell's `Estimate`, along the last axis.
    _mfpt: Floats
    _rates: Floats
    _visit_pieces: Integers

    @cached_property
    def mfpt(self) -> NDArray[Any]:
        """The mean first-passage times as `Estimate`, in the unit of `dt`, by any route."""
        return _estimates(self._mfpt)

    @cached_property
    def rates(self) -> NDArray[Any]:
        """The rates of direct moves as `Estimate`, per unit of `dt`; a bound if none was seen."""
        return _estimates(self._rates)

    @cached_property
    def graph(self) -> networkx.DiGraph:
        """A node for each state, and an edge for each direct move that was seen.

        Nodes have a ``population`` and a ``core``. Edges have the values ``rate`` (also as
        ``weight``) and ``mfpt``, ``n_moves``, and the rate's ``low``, ``high`` and ``verdict``.
        """
        import networkx

        graph = networkx.DiGraph()
        for place, core in enumerate(self.cores):
            graph.add_node(place, population=float(self.populations[place]), core=sorted(core))
        for i, j in np.argwhere(self.n_moves).tolist():
            rate = self.rates[i, j]
            graph.add_edge(i, j, rate=rate.value, weight=rate.value, low=rate.low, high=rate.high)
            graph[i][j].update(
                mfpt=self.mfpt[i, j].value,
                n_moves=int(self.n_moves[i, j]),
                verdict=str(self.rate_verdicts[i, j]),
            )
        return graph

    def pathways(self, i: int, j: int) -> list[Pathway]:
        """Return the routes from state i to state j as ``(places, weight)``, heaviest first.

        A route is the sequence of cores in a passage, with loops erased in the order in which
        they close, and its weight is an `Estimate` of its share of the passages. If the runs are
        too short to finish most passages, routes are pieced together from the direct moves, down
        to a weight of 0.5%.
        """
        i, j = (check_count(place, "A state", most=len(self.cores) - 1) for place in (i, j))
        if i == j:
            raise ValueError(f"A pathway joins two different states, but both are {i}.")
        routes = observed_routes(self.visit_states, self._visit_pieces, i, j)
        if routes.selected:
            return model_pathways(self.n_moves, i, j, self.seed)
        return observed_pathways(routes)

    def _with_findings(self, findings: Iterable[Finding]) -> Self:
        """Also let what was found elsewhere lower the verdict on each cell."""
        found, cells = list(findings), dict[str, Any]()
        for name, number in (("mfpt_verdicts", "mfpt"), ("rate_verdicts", "rates")):
            own, best = getattr(self, name), verdict_on(found, number)
            cells[name] = np.reshape([v and worst([v, best]) for v in own.flat], own.shape).astype(
                str
            )
        return replace(super()._with_findings(found), **cells)

    def _state_numbers(self) -> tuple[Any, dict[str, Number]]:
        return plain(self.cores), {
            f"mfpt {i} to {j}": Number(self.mfpt[i, j], self.unit, self.mfpt_verdicts[i, j].item())
            for i, j in sorted(self._pairs)
        }

    @cached_property
    def _pairs(self) -> list[tuple[int, int]]:
        """The ordered pairs of states, the slowest measured passage first."""
        pairs = permutations(range(len(self.cores)), 2)
        return sorted(pairs, key=lambda pair: -np.nan_to_num(self.mfpt[pair].value))

    @cached_property
    def _slowest_pathways(self) -> list[Pathway]:
        return self.pathways(*self._pairs[0]) if self._pairs else []

    def answer(self) -> str:
        """Return the slowest passage and its main route, or why there is none."""
        if not self._pairs or math.isnan(self.mfpt[self._pairs[0]].value):
            return f"No passage between states was seen. {self.notes[0]}"
        i, j = self._pairs[0]
        time = say(self.mfpt[i, j], self.unit)
        text = f"The slowest passage, from state {i} to state {j}, takes {time}"
        if len(self.cores) > 2 and self._slowest_pathways:
            route, weight = self._slowest_pathways[0]
            way = (
                f"through state{'s' * (len(route) > 3)} {listed(route[1:-1])}"
                if route[2:]
                else "directly"
            )
            text += f"; {weight.value:.0%} go {way}"
        return f"{text}."

    def headlines(self) -> list[Headline]:
        """Return the passage times, the slowest first."""
        return [Headline(f"MFPT, {i} to {j}", self.mfpt[i, j], self.unit) for i, j in self._pairs]

    def listings(self) -> list[Listing]:
        """Return a row for each pair of states, and in detail the cores and the main pathways."""
        columns = [
            Column("States", "", "The state left and the state reached."),
            Column("Passage time", self.unit, "The mean time to get there, by any route."),
            Column("Verdict", "", "Whether the data suffice for the passage time."),
            Column("Passages", "", "The whole passages seen."),
            Column("Direct rate", f"1/{self.unit}", "Moves that visit no other state on the way."),
            Column("Rate's verdict", "", "Whether the data suffice for the direct rate."),
            Column("Moves", "", "The direct moves seen."),
        ]
        matrices = self.mfpt, self.mfpt_verdicts, self.n_passages
        matrices += self.rates, self.rate_verdicts, self.n_moves  # type: ignore[assignment]
        rows = [[f"{i} to {j}", *(each[i, j] for each in matrices)] for i, j in self._pairs]
        cores = [
            Column("State"),
            Column("Population", "", "The share of the time since this core was visited last."),
            Column("Least stay", "frames", "The unbroken stay that counts as an arrival."),
            Column("Core", "", "The labels that a run must reach to arrive in the state."),
        ]
        routes = [
            Column("Route", "", "The states visited in order, without loops."),
            Column("Weight", "", "The share of the passages that take it."),
        ]
        return [
            Listing(self.title, columns, rows, "pairs", detail=not rows),
            Listing("Cores", cores, list(zip(*self._cores().values(), strict=True)), detail=True),
            Listing(
                "Pathways of the slowest passage",
                routes,
                [(_route(route), weight) for route, weight in self._slowest_pathways],
                "pathways",
                detail=True,
            ),
        ]

    def _cores(self) -> Table:
        return {
            "state": list(range(len(self.cores))),
            "population": self.populations,
            "least stay (frames)": self.least_stay,
            "core": [" ".join(map(str, sorted(core))) for core in self.cores],
        }

    def figures(self, thorough: bool = False) -> list[Drawing]:
        """Return the figures to draw."""
        levelling = Drawing("kinetics.levelling", self, "Lifetimes as the cores shrink")
        network = Drawing("kinetics.network", self, "The states, and the times between them")
        return [network, *[levelling] * (len(self.scan_shares) > 1)]

    def tables(self) -> dict[str, Table]:
        """Return the summary, "pairs", "cores", "levelling" and the slowest "pathways"."""
        at = tuple(np.array(sorted(self._pairs), int).reshape(-1, 2).T)
        n_rows, n_states = self.scan_lifetimes.shape
        return super().tables() | {
            "pairs": {
                "from": at[0],
                "to": at[1],
                **estimate_columns("mfpt", self.mfpt[at], self.unit),
                "mfpt verdict": self.mfpt_verdicts[at].tolist(),
                "passages": self.n_passages[at],
                **estimate_columns("rate", self.rates[at], f"1/{self.unit}"),
                "rate verdict": self.rate_verdicts[at].tolist(),
                "moves": self.n_moves[at],
            },
            "cores": self._cores(),
            "pathways": {
                "route": [_route(route) for route, _ in self._slowest_pathways],
                **estimate_columns("weight", (weight for _, weight in self._slowest_pathways)),
            },
            "levelling": {
                "share of frames in cores": np.repeat(self.scan_shares, n_states),
                "chosen": np.repeat(np.arange(n_rows) == self.scan_chosen, n_states),
                "state": np.tile(np.arange(n_states), n_rows),
                f"lifetime ({self.unit})": self.scan_lifetimes.ravel(),
            },
        }

    def to_dict(self) -> dict[str, Any]:
        """Return the fields and both matrices, but not the visits."""
        fields = {k: v for k, v in super().to_dict().items() if not k.startswith("visit_")}
        return fields | {name: plain(getattr(self, name).tolist()) for name in self.judged}


def _estimates(numbers: Floats) -> NDArray[Any]:
    cells = [Estimate(*each) for each in numbers.reshape(-1, 4)]
    return np.array(cells, object).reshape(numbers.shape[:2])


def _route(places: tuple[int, ...]) -> str:
    return ", ".join(map(str, places))
