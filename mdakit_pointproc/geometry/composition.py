"""What a system is made of: water, solute, and which atoms are bonded."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from ..estimators.types import Floats, Mask
from ..sources.blocks import Boxes, Indices, Positions
from .elements import UNKNOWN, VIRTUAL, atom_kinds
from .periodic import Lattice

# More copies than this of a residue that is no polymer's make it lipid or co-solvent.
_MOST_LIGAND_COPIES = 9
# A residue with more carbons than this is taken to have had hydrogens.
_MOST_BARE_CARBONS = 3


class Composition:
    """The chemistry of a Universe, learnt from its topology and one frame.

    Parameters
    ----------
    universe : Universe
    positions, box : ndarray
        All coordinates and the box vectors of that frame, in Å.

    Attributes
    ----------
    kinds : ndarray of str
        One letter for each atom, from `atom_kinds`.
    residues : ndarray of int
        The residue index of each atom.
    """

    def __init__(self, universe: Any, positions: Positions, box: Boxes) -> None:
        self.universe, self.positions, self.box = universe, positions, box
        self.lattice = Lattice(box[None])
        self.kinds = atom_kinds(universe)
        self.residues: Indices = universe.atoms.resindices

    def _count_in_residue(self, mask: Mask) -> Indices:
        return np.bincount(self.residues[mask], minlength=len(self.universe.residues))

    @cached_property
    def heavy(self) -> Mask:
        """Which atoms are neither hydrogens nor virtual sites."""
        return (self.kinds != "H") & (self.kinds != VIRTUAL)

    @cached_property
    def water(self) -> Mask:
        """Which atoms belong to a residue of one oxygen, two hydrogens and only virtual sites."""
        oxygens = self._count_in_residue(self.kinds == "O")
        hydrogens = self._count_in_residue(self.kinds == "H")
        extras = self._count_in_residue((self.kinds == VIRTUAL) | (self.kinds == UNKNOWN))
        rest = np.bincount(self.residues, minlength=len(oxygens)) - oxygens - hydrogens - extras
        water = (oxygens == 1) & (hydrogens == 2) & (rest == 0) & (extras <= 4)
        if not water.any():
            # Hydrogens are often stripped to save space.
            water = (oxygens == 1) & (hydrogens + rest + extras == 0)
        return water[self.residues]

    def lacks_hydrogens(self, atoms: Indices) -> Mask:
        """Say which of `atoms` belong to a molecule that must have had hydrogens, but has none."""
        if ((self.kinds == "H") & ~self.water).any():
            return np.zeros(len(atoms), dtype=bool)
        organic = self._count_in_residue(self.kinds == "C") > _MOST_BARE_CARBONS
        return (organic | self._polymer)[self.residues[atoms]]

    @cached_property
    def _polymer(self) -> Mask:
        """Which residues belong to a protein or a nucleic acid."""
        polymer = np.zeros(len(self.universe.residues), dtype=bool)
        if hasattr(self.universe.atoms, "resnames"):
            polymer[self.universe.select_atoms("protein or nucleic").resindices] = True
        return polymer

    @cached_property
    def loose(self) -> Mask:
        """Which atoms the topology put into no molecule: all of an XYZ file, LAMMPS's number 0."""
        residues = self.universe.residues
        if len(residues) == 1:
            return np.ones(len(self.residues), dtype=bool)
        if hasattr(residues, "resnames") or not hasattr(residues, "resids"):
            return np.zeros(len(self.residues), dtype=bool)
        return (residues.resids == 0)[self.residues]

    @cached_property
    def guest_ids(self) -> Indices:
        """The guest that each atom would belong to: its residue, or itself if it is loose."""
        offset = 0 if self.loose.all() else len(self.universe.residues)
        return np.where(self.loose, offset + np.arange(len(self.residues)), self.residues)

    def solute(self, scope: Any) -> Indices:
        """Return the heavy atoms of `scope` that are not water, ions, lipids or co-solvent."""
        atoms = scope.ix[self.heavy[scope.ix] & ~self.water[scope.ix]]
        solvent = self._count_in_residue(np.ones(len(self.residues), dtype=bool)) == 1
        if hasattr(scope, "resnames"):
            _, which, copies = np.unique(
                self.universe.residues.resnames.astype(str), return_inverse=True, return_counts=True
            )
            solvent |= copies[which] > _MOST_LIGAND_COPIES
        solute = atoms[(self._polymer | ~solvent)[self.residues[atoms]]]
        return np.unique(solute if len(solute) else atoms)

    @cached_property
    def bonds(self) -> Indices:
        """The topology's own bonds, (n, 2), which may be none or only some."""
        # Universe.bonds builds an object for each bond, which takes longer than a short pass.
        stated = getattr(self.universe._topology, "bonds", None)
        pairs = [] if stated is None else stated.values
        return np.array(pairs, dtype=np.int64).reshape(-1, 2)

    def within(
        self, atoms: Indices, others: Indices, reach: float
    ) -> tuple[Indices, Indices, Floats]:
        """Return the pairs of different atoms from two sets within `reach` Å, with distances."""
        reach = min(reach, 2 * float(self.lattice.half_width[0]))
        points = self.positions[None, atoms]
        radii = np.full(len(atoms), reach)
        pairs = self.lattice.closest_pairs(points, radii, self.positions[None], others)
        first, second = atoms[pairs.point], others[pairs.atom]
        different = first != second
        return first[different], second[different], pairs.distance[different]

    def distances(self, first: Indices, second: Indices) -> Floats:
        """Return the distances between paired atoms, in Å."""
        vectors = self.lattice.shortest(self.positions[first] - self.positions[second])
        return np.linalg.norm(vectors, axis=1)
