"""What `state_kinetics` is told about the states, checked once."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from ...core.types import Integers
from ..passage.steps import label_set

#: Each pair of states has a model of its own, so the cost goes as the square of their number.
MOST_CORES = 50


@dataclass(frozen=True)
class StateOptions:
    """The labels of each state, and whether the user gave them as the cores."""

    states: tuple[tuple[int, ...], ...]
    are_cores: bool

    @classmethod
    def checked(cls, seen: Integers, hierarchy: Any, cores: Any, n_states: Any) -> Self:
        """Take the states from the cores, the hierarchy or else the labels that were `seen`."""
        if hierarchy is not None and not hasattr(hierarchy, "cut"):
            raise TypeError(
                f"hierarchy must come from state_hierarchy, but is a {type(hierarchy).__name__}. "
                "Give sets of labels as cores."
            )
        if n_states is not None and (hierarchy is None or cores is not None):
            raise ValueError(
                "n_states chooses the cut of a hierarchy, so it needs one, and no cores."
            )
        if cores is None:
            groups = seen.tolist() if hierarchy is None else hierarchy.cut(n_states)
        elif np.iterable(cores) and not isinstance(cores, str | set | frozenset | dict):
            groups = list(cores)
        else:
            raise TypeError(f"cores must be a list of sets of labels, not {cores!r}.")
        if len(groups) > MOST_CORES:
            raise ValueError(
                f"There are {len(groups):,} states, and the limit is {MOST_CORES}. Merge bins into "
                "states with hierarchy=state_hierarchy(labels), or choose fewer with n_states."
            )
        states = tuple(label_set(group, f"core {place}") for place, group in enumerate(groups))
        if cores is None and states and set(seen.tolist()).isdisjoint(sum(states, ())):
            raise ValueError("The hierarchy was made from other labels: it has none of these.")
        for label, count in Counter(sum(states, ())).most_common(1):
            if count > 1:
                raise ValueError(f"cores must not overlap, but {count} of them hold label {label}.")
        return cls(states, cores is not None)

    def places(self, labels: Integers) -> Integers:
        """Return the place of the state that holds each of `labels`, or -1."""
        place = {label: index for index, state in enumerate(self.states) for label in state}
        return np.array([place.get(label, -1) for label in labels.tolist()], np.int8)
