"""What sites and observables need in order to find their atoms in a system."""

from __future__ import annotations

import warnings
from functools import cached_property
from typing import Any

from ...core.inputs import InputWarning
from ...sources.selections import Selection, ambiguity, describe
from ...sources.system import System
from .composition import Composition
from .molecules import solute


class Selector:
    """A system with its chemistry, and the notes that selecting atoms in it gave rise to."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.notes: list[str] = []

    @cached_property
    def composition(self) -> Composition:
        """The chemistry, learnt from the first frame."""
        return Composition(self.system.universe, *self.system.first_frame)

    def select(self, selection: Selection, name: str, notes: list[str] | None = None) -> Any:
        """Select atoms. An ambiguous selection gives a warning, and a note here or in `notes`."""
        atoms = self.system.select(selection, name)
        if note := ambiguity(selection, atoms):
            warnings.warn(note, InputWarning, stacklevel=2)
            (self.notes if notes is None else notes).append(note)
        return atoms

    def select_shape(self, selection: Selection, name: str) -> Any:
        """Select atoms whose shape is to be measured; None means the solute's heavy atoms."""
        if selection is not None:
            atoms = self.select(selection, name).unique
        else:
            atoms = self.system.universe.atoms[solute(self.composition, self.system.atoms.ix)]
        if len(atoms) < 2:
            what = "The solute" if selection is None else f"The selection {describe(selection)!r}"
            raise ValueError(f"{what} has {len(atoms)} atom(s), but {name} needs at least two.")
        return atoms
