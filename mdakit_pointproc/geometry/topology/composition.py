"""What a system is made of: water, polymers, and which atoms are bonded."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ...core.types import Floats, Mask
from ...sources.blocks import Boxes, Indices, Positions
from ...sources.boxes import is_too_small
from ...sources.internals import stated_bonds
from ..periodic.lattice import Lattice
from .chains import linked_residues, named_residues
from .elements import UNKNOWN, VIRTUAL, atom_kinds, atom_names, part_merged_residues

# A residue with more carbons than this is taken to have had hydrogens.
_MOST_BARE_CARBONS = 3
# A Drude particle is held within about 0.25 Å of its atom. No bond to a hydrogen exceeds 1.5 Å.
_LONGEST_DRUDE_SPRING, _LONGEST_HYDROGEN_BOND = 0.45, 1.5

#: All coordinates and the box vectors of one frame, in Å.
Frame = tuple[Positions, Boxes]


def distinct(*indices: Indices) -> Indices:
    """Return the indices that occur, rising. On all atoms, `np.unique` takes 50 times longer."""
    return np.flatnonzero(np.bincount(np.concatenate(indices)))


class Composition:
    """The chemistry of a Universe, learnt from its topology and one frame.

    Parameters
    ----------
    universe : Universe
    positions, box : ndarray
        All coordinates and the box vectors of that frame, in Å.
    later_frames : callable, optional
        Returns a few other frames, in which a bond that was only guessed must hold too.

    Attributes
    ----------
    names : Labels
        The atoms' names, or their types.
    kinds : ndarray of str
        One letter for each atom, from `atom_kinds`.
    residues : ndarray of int
        The residue index of each atom, from `part_merged_residues`.
    """

    def __init__(
        self,
        universe: Any,
        positions: Positions,
        box: Boxes,
        later_frames: Callable[[], Sequence[Frame]] = tuple,
    ) -> None:
        self.later_frames = later_frames
        self.universe, self.positions, self.box = universe, positions, box
        self.lattice = Lattice(box[None])
        if is_too_small(box, len(positions)):
            volume = abs(np.linalg.det(box))
            raise ValueError(
                f"The box of {volume:.3g} Å³ cannot hold {len(positions):,} atoms, so it must be "
                "a placeholder, or not in Å. Remove it from the trajectory, or set the right one."
            )
        self.names = atom_names(universe)
        self.residues = part_merged_residues(universe, self.names)
        self.residue_sizes = np.bincount(self.residues)[self.residues]
        self.kinds = atom_kinds(universe, self.names, self.residues)
        self._tell_drudes_from_deuterium()

    def _tell_drudes_from_deuterium(self) -> None:
        """Both have names such as DA and DOG1, so the distance to the nearest atom decides."""
        doubtful = self.names.where(lambda name: name.startswith("D")) & (self.residue_sizes > 1)
        doubtful &= (self.kinds == UNKNOWN) | (self.kinds == "H")
        if doubtful.any():
            cores = np.flatnonzero((self._in_residue(doubtful) > 0) & ~doubtful)
            atom, _, distance = self.within(np.flatnonzero(doubtful), cores, _LONGEST_HYDROGEN_BOND)
            self.kinds[atom] = "H"
            self.kinds[atom[distance < _LONGEST_DRUDE_SPRING]] = VIRTUAL

    def _in_residue(self, mask: Mask) -> Floats:
        """Count, for each atom, the atoms of its residue that are marked."""
        return np.bincount(self.residues, mask).astype(np.float64)[self.residues]

    @cached_property
    def heavy(self) -> Mask:
        """Which atoms are neither hydrogens nor virtual sites."""
        return (self.kinds != "H") & (self.kinds != VIRTUAL)

    @cached_property
    def water(self) -> Mask:
        """Which atoms belong to a residue of one oxygen, two hydrogens and only virtual sites."""
        extra = (self.kinds == VIRTUAL) | (self.kinds == UNKNOWN)
        oxygens, hydrogens, extras = (
            np.bincount(self.residues, mask)
            for mask in (self.kinds == "O", self.kinds == "H", extra)
        )
        rest = np.bincount(self.residues) - oxygens - hydrogens - extras
        water = (oxygens == 1) & (hydrogens == 2) & (rest == 0) & (extras <= 4)
        if not water.any():
            # Hydrogens are often stripped to save space.
            water = (oxygens == 1) & (hydrogens + rest + extras == 0)
        return water[self.residues]

    def lacks_hydrogens(self, atoms: Indices) -> Mask:
        """Say which of `atoms` belong to a molecule that must have had hydrogens, but has none."""
        if ((self.kinds == "H") & ~self.water).any():
            return np.zeros(len(atoms), dtype=bool)
        organic = self._in_residue(self.kinds == "C") > _MOST_BARE_CARBONS
        return (organic | self.polymer)[atoms]

    @cached_property
    def polymer(self) -> Mask:
        """Which atoms belong to a protein or a nucleic acid."""
        finders = (named_residues, linked_residues)
        marks = [find(self, keyword) for find in finders for keyword in ("protein", "nucleic")]
        return np.logical_or.reduce(marks)[self.residues]

    @cached_property
    def loose(self) -> Mask:
        """Which atoms the topology put into no molecule: all of an XYZ file, LAMMPS's number 0."""
        residues = self.universe.residues
        unassigned = np.full(len(residues), len(residues) == 1)
        if hasattr(residues, "resids") and not hasattr(residues, "resnames"):
            unassigned |= residues.resids == 0
        return np.isin(self.residues, np.flatnonzero(unassigned))

    @cached_property
    def guest_ids(self) -> Indices:
        """The least guest that each atom can belong to: its residue, or itself if it is loose."""
        n_residues = len(self.universe.residues)
        ids = np.where(self.loose, n_residues + np.arange(len(self.residues)), self.residues)
        # Without residues, an atom's own index is free to serve.
        return ids - 1 if n_residues == 1 else ids

    @cached_property
    def bonds(self) -> Indices:
        """The topology's own bonds, (n, 2), which may be none or only some."""
        return stated_bonds(self.universe)

    def within(
        self, atoms: Indices, others: Indices, reach: float
    ) -> tuple[Indices, Indices, Floats]:
        """Return the pairs of different atoms from two sets within `reach` Å, with distances."""
        if not len(atoms) or not len(others):
            return atoms[:0], others[:0], np.zeros(0)
        reach = min(reach, 2 * float(self.lattice.half_width[0]))
        points = self.positions[None, atoms]
        radii = np.full(len(atoms), reach)
        pairs = self.lattice.closest_pairs(points, radii, self.positions[None], others)
        first, second = atoms[pairs.point], others[pairs.atom]
        different = first != second
        return first[different], second[different], pairs.distance[different]

    def distances(self, first: Indices, second: Indices, frame: Frame | None = None) -> Floats:
        """Return the distances between paired atoms in Å, by default in the first frame."""
        positions = self.positions if frame is None else frame[0]
        lattice = self.lattice if frame is None else Lattice(frame[1][None])
        return np.linalg.norm(lattice.shortest(positions[first] - positions[second]), axis=1)
