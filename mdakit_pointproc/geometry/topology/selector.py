"""What sites and observables need in order to find their atoms in a system."""

from __future__ import annotations

import contextlib
import re
import warnings
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from ...core.inputs import InputWarning
from ...sources.blocks import Indices
from ...sources.selections import Selection, ambiguity, describe
from ...sources.system import System
from .chains import linked_residues, named_residues
from .composition import Composition, Frame
from .molecules import solute
from .whole import Whole

# MDAnalysis's keywords that go by residue name: the kind of chain, and the atoms that they take.
_CHAIN_KEYWORDS = {
    "protein": ("protein", "all"),
    "backbone": ("protein", "name N CA C O"),
    "nucleic": ("nucleic", "all"),
    "nucleicbackbone": ("nucleic", "name P C5' C3' O3' O5'"),
}
_CHAIN_KEYWORD = re.compile(rf"(?<![^\s(])({'|'.join(_CHAIN_KEYWORDS)})(?![^\s)])")
_MOST_NAMES_SHOWN = 4


class Selector:
    """A system with its chemistry, and what selecting atoms in it gave rise to.

    Attributes
    ----------
    notes : list of str
        What was assumed.
    wholes : list of Whole
        The molecules that are put back together in each frame.
    between_molecules : bool
        Whether anything is measured between molecules, and so rests on the box.
    """

    def __init__(self, system: System) -> None:
        self.system = system
        self.notes: list[str] = []
        self.wholes: list[Whole] = []
        self.between_molecules = False
        self._chunk = None if system.stream is None else system.stream.first_chunk
        self._later: list[Frame] | None = None

    @cached_property
    def composition(self) -> Composition:
        """The chemistry, learnt from the first frame."""
        return Composition(self.system.universe, *self.system.first_frame, self._later_frames)

    @cached_property
    def _seekable(self) -> System:
        if self._chunk is None:
            return self.system
        chunk = System(self._chunk)
        chunk.box_rule = self.system.box_rule
        return chunk

    @property
    def n_seekable(self) -> int:
        """How many frames `frames` can give: all, or those of a stream's first chunk."""
        return self._seekable.n_frames

    def frames(self, numbers: Iterable[int]) -> dict[int, Frame]:
        """Return all atoms of some frames. Any that cannot be read is for the pass to report."""
        system, read = self._seekable, {}
        wanted = np.array(sorted({n for n in numbers if 0 <= n < system.n_frames}), dtype=np.int64)
        # All in one go, because a compressed file can only be read from its start.
        with contextlib.suppress(ValueError), system.keeping_frame():
            for block in system.blocks(wanted, np.arange(len(system.universe.atoms))):
                for row, number in enumerate(block.frames.tolist()):
                    read[number] = block.positions[row].copy(), block.boxes[row]
        return read

    def _later_frames(self) -> list[Frame]:
        if self._later is None:
            self._later = [*self.frames({self.n_seekable // 2, self.n_seekable - 1} - {0}).values()]
        return self._later

    def whole(self, atoms: Indices) -> Whole:
        """Return what makes the molecules of `atoms` whole in each frame."""
        self.wholes.append(whole := Whole(self.composition, atoms))
        self.between_molecules |= bool(whole.molecules.any())
        return whole

    def atoms_of(self, selection: Selection, name: str) -> Any:
        """Select atoms. "protein" and "nucleic" take in all residues of such a backbone."""
        if isinstance(selection, str):
            widened = _CHAIN_KEYWORD.sub(self._with_unnamed_residues, selection)
            # An error should quote what the user wrote.
            with contextlib.suppress(ValueError):
                return self.system.select(widened, name)
        return self.system.select(selection, name)

    def _with_unnamed_residues(self, match: re.Match[str]) -> str:
        kind, atoms = _CHAIN_KEYWORDS[match[0]]
        residues, composition = self.system.universe.residues, self.composition
        unnamed = linked_residues(composition, kind) & ~named_residues(composition, kind)
        if not unnamed.any() or not hasattr(residues, "resnames"):
            return match[0]
        numbers = np.flatnonzero(unnamed)
        names = list(dict.fromkeys(residues[numbers].resnames))
        shown = ", ".join(names[:_MOST_NAMES_SHOWN]) + ", ..." * (len(names) > _MOST_NAMES_SHOWN)
        note = f"By their backbone, {len(numbers)} residue(s) named {shown} count as {kind!r}."
        if note not in self.notes:
            self.notes.append(note)
        return f"({match[0]} or (resindex {' '.join(map(str, numbers))} and {atoms}))"

    def select(self, selection: Selection, name: str, notes: list[str] | None = None) -> Any:
        """Select atoms. An ambiguous selection gives a warning, and a note here or in `notes`."""
        atoms = self.atoms_of(selection, name)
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
