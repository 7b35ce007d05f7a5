"""The result of `state_hierarchy`: the merge tree and its cuts."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ...core.display import Drawing, Headline
from ...core.inputs import check_count
from ...core.result import Result
from ...core.runs import Series
from ...core.tables import Table, plain
from ...core.types import Floats, Integers, Mask
from .labels import relabel
from .merging import node_members
from .options import Cut

if TYPE_CHECKING:
    import networkx

PAPER = "Zhang, Bhatt and Zuckerman, J. Chem. Theory Comput. 2010, 6, 3048"
NO_STATES = "There are no distinct states: the relaxation times have no gap."


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class StateHierarchy(Result):
    """Bins merged into ever larger states, the fastest transitions first.

    Attributes
    ----------
    bins : ndarray of int
        The labels that occur, in ascending order. Rows and columns below follow this order.
    counts : ndarray of int
        Frames in each bin.
    rates : ndarray
        Rate between each pair of bins, per unit of `dt`. Symmetric; zero on the diagonal and for
        a pair that is never crossed.
    n_passages : ndarray of int
        Complete passages from the bin of each row to the bin of each column.
    merges : ndarray of int
        The two nodes that each merge joins. Node i is ``bins[i]``, and merge i makes node
        ``len(bins) + i``.
    merge_rates : ndarray
        The rate at each merge, per unit of `dt`, in falling order; zero if no passage was seen.
    transient_bins : tuple of int
        Rare bins that are left at once, and were attached to their main neighbour first.
    n_states : int
        The number of states in the suggested cut.
    distinct : bool
        Whether a gap in the relaxation times sets those states apart. If not, two are suggested.
    gap : float
        The ratio of the transition times above and below that cut.
    linkage : str
        The linkage used.
    """

    title: ClassVar[str] = "State hierarchy"
    paper: ClassVar[str] = PAPER
    judged: ClassVar[tuple[str, ...]] = ("n_states", "merge_times")

    bins: Integers
    counts: Integers
    rates: Floats
    n_passages: Integers
    merges: Integers
    merge_rates: Floats
    transient_bins: tuple[int, ...]
    n_states: int
    gap: float
    linkage: str
    distinct: bool = True

    @property
    def merge_times(self) -> Floats:
        """The transition time at each merge, in the unit of `dt`; infinite if never crossed."""
        with np.errstate(divide="ignore"):
            return 1 / self.merge_rates

    @property
    def linkage_matrix(self) -> Floats:
        """The merges for `scipy.cluster.hierarchy`, with transition times as heights.

        scipy cannot draw an infinite height, so a merge that was never crossed is put at ten times
        the length of the data or of the slowest transition, whichever is longer.
        """
        times, crossed = self.merge_times, self.merge_rates > 0
        beyond = 10 * times[crossed].max(initial=self.counts.sum() * self.dt)
        sizes = self._members[len(self.bins) :].sum(axis=1)
        return np.column_stack([self.merges, np.where(crossed, times, beyond), sizes])

    @cached_property
    def graph(self) -> networkx.Graph:
        """The rate graph: a node for each bin, and an edge for each pair that was crossed.

        Nodes have a ``population``. Edges have a ``rate`` (also as ``weight``), its inverse
        ``time``, and ``n_passages`` in both directions together.
        """
        import networkx

        graph = networkx.Graph()
        bins = self.bins.tolist()
        for label, population in zip(bins, self.counts / self.counts.sum(), strict=True):
            graph.add_node(label, population=float(population))
        for i, j in np.argwhere(np.triu(self.rates) > 0):
            rate, passages = float(self.rates[i, j]), self.n_passages[i, j] + self.n_passages[j, i]
            graph.add_edge(
                bins[i], bins[j], rate=rate, weight=rate, time=1 / rate, n_passages=int(passages)
            )
        return graph

    @cached_property
    def tree(self) -> networkx.DiGraph:
        """The merge tree. Each node is a frozenset of bins, with edges to its two parts.

        Nodes have a ``population``, and the transition ``time`` between their parts (0 for a bin).
        """
        import networkx

        tree = networkx.DiGraph()
        nodes = [frozenset(self.bins[held].tolist()) for held in self._members]
        times = [0.0] * len(self.bins) + self.merge_times.tolist()
        populations = self._members @ self.counts / self.counts.sum()
        for node, time, population in zip(nodes, times, populations.tolist(), strict=True):
            tree.add_node(node, time=time, population=population)
        for node, parts in zip(nodes[len(self.bins) :], self.merges, strict=True):
            tree.add_edges_from((node, nodes[part]) for part in parts)
        return tree

    @cached_property
    def _members(self) -> Mask:
        return node_members(self.merges, len(self.bins))

    def cut(self, n_states: int | None = None, *, rate: float | None = None) -> list[set[int]]:
        """Return the states at one level of the tree; by default, at the suggested cut.

        Parameters
        ----------
        n_states : int, optional
            The number of states wanted.
        rate : float, optional
            Instead, make every merge that is faster than this rate, per unit of `dt`.

        Returns
        -------
        list of set of int
            The bins of each state, the most populated state first.
        """
        n_bins = len(self.bins)
        Cut(n_states, rate)
        if rate is not None:
            n_merges = int(np.count_nonzero(self.merge_rates > rate))
        elif n_states is not None:
            n_merges = n_bins - check_count(n_states, "n_states", least=1, most=n_bins)
        else:
            n_merges = n_bins - self.n_states
        states = self._members[np.setdiff1d(np.arange(n_bins + n_merges), self.merges[:n_merges])]
        order = np.argsort(-(states @ self.counts), kind="stable")
        return [set(self.bins[held].tolist()) for held in states[order]]

    def state_labels(
        self, labels: Series, n_states: int | None = None, *, rate: float | None = None
    ) -> Any:
        """Turn the bin of each frame into its state, as for `mfpt` or `residence_by_state`.

        Parameters
        ----------
        labels : array_like of int, or list of them
            The bin of each frame.
        n_states, rate : optional
            The cut, as in `cut`.

        Returns
        -------
        ndarray of int, or list of them
            Indices into the cut, with the runs of `labels`. A frame that has no label, or a bin
            that the hierarchy has not seen, gets -1.
        """
        return relabel(labels, self.cut(n_states, rate=rate))

    def figures(self, thorough: bool = False) -> list[Drawing]:
        """Return the figures to draw."""
        return [Drawing("states.dendrogram", self, "How the bins merge into states")]

    def answer(self) -> str:
        """Return how many states there are."""
        if not self.n_passages.any():
            return "No run ever moves from one bin to another, so no states can be found."
        if not self.distinct:
            return NO_STATES
        return f"The {len(self.bins):,} bins form {self.n_states:,} states."

    def headlines(self) -> list[Headline]:
        """Return the suggested number of states and the slowest transition time."""
        slowest = float(self.merge_times[-1]) if len(self.merges) else np.nan
        time = ("never crossed", "") if np.isinf(slowest) else (slowest, self.unit)
        return [
            Headline("bins", len(self.bins)),
            Headline("suggested states", self.n_states),
            Headline("gap in time scale", self.gap if np.isfinite(self.gap) else np.nan),
            Headline("slowest transition time", *time),
        ]

    def tables(self) -> dict[str, Table]:
        """Return the summary, the "bins" with their suggested states, and the "merges"."""
        left, right = (
            [" ".join(map(str, self.bins[self._members[node]])) for node in side]
            for side in self.merges.T
        )
        states = self.state_labels(self.bins) if len(self.bins) else []
        times = {f"transition time ({self.unit})": self.merge_times}
        return super().tables() | {
            "bins": {"bin": self.bins, "frames": self.counts, "state": states},
            "merges": {"bins": left, "with bins": right, **times},
        }

    def to_dict(self) -> dict[str, Any]:
        """Return the fields, the linkage matrix and the states of the suggested cut."""
        derived = {"linkage_matrix": self.linkage_matrix, "states": self.cut()}
        return super().to_dict() | plain(derived)
