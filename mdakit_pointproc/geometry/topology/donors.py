"""Which atoms donate and accept hydrogen bonds. Bonds come from the topology or the geometry."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.types import Mask
from ...sources.blocks import Indices
from .composition import Composition

#: No bond to a hydrogen is longer, in Å; S-H is 1.34.
LONGEST_HYDROGEN_BOND = 1.5
_LONGEST_NITROGEN_BOND = 1.8
_COVALENT = ("C", "N", "O", "P", "S")


class PolarAtoms(NamedTuple):
    """For each of some atoms, its hydrogens (padded with -1) and whether it accepts."""

    hydrogens: Indices
    accepts: Mask

    @property
    def donates(self) -> Mask:
        """Which of the atoms have a hydrogen to donate."""
        return np.count_nonzero(self.hydrogens >= 0, axis=1) > 0

    def take(self, rows: Indices | Mask) -> PolarAtoms:
        """Return the roles of some of the atoms."""
        return PolarAtoms(self.hydrogens[rows], self.accepts[rows])


def polar_roles(composition: Composition, atoms: Indices) -> PolarAtoms:
    """Find the roles of `atoms`, which may repeat. Atoms other than N, O and S have none."""
    kinds = composition.kinds
    unique, row = np.unique(atoms, return_inverse=True)
    hydrogen, owner = _owners(composition, unique)
    donated = np.isin(owner, unique) & np.isin(kinds[owner], ("N", "O", "S"))
    order = np.argsort(owner[donated], kind="stable")
    hydrogen, owner = hydrogen[donated][order], owner[donated][order]
    slot = np.arange(len(owner)) - np.searchsorted(owner, owner)
    table = np.full((len(unique), slot.max(initial=-1) + 1), -1)
    table[np.searchsorted(unique, owner), slot] = hydrogen

    accepts = kinds[unique] == "O"
    bare = (kinds[unique] == "N") & (table < 0).all(axis=1)
    if bare.any():
        accepts[bare] = _neighbour_counts(composition, unique[bare]) < 3
    return PolarAtoms(table[row], accepts[row])


def _owners(composition: Composition, atoms: Indices) -> tuple[Indices, Indices]:
    """Return the hydrogens in the residues of `atoms`, and the atom that each is bonded to."""
    kinds, residues, water = composition.kinds, composition.residues, composition.water
    involved = np.isin(residues, residues[atoms])
    owner = np.full(len(kinds), -1)
    oxygens = np.flatnonzero(involved & water & (kinds == "O"))
    oxygen_of_residue = np.full(residues.max() + 1, -1)
    oxygen_of_residue[residues[oxygens]] = oxygens
    in_water = involved & water & (kinds == "H")
    owner[in_water] = oxygen_of_residue[residues[in_water]]

    others = involved & ~water & (kinds == "H")
    if others.any():
        heavy = np.flatnonzero(involved & ~water & composition.heavy)
        near, partner, distance = composition.within(
            np.flatnonzero(others), heavy, LONGEST_HYDROGEN_BOND
        )
        rows = np.flatnonzero(residues[near] == residues[partner])
        rows = rows[np.lexsort((distance[rows], near[rows]))]
        nearest = rows[np.unique(near[rows], return_index=True)[1]]
        owner[near[nearest]] = partner[nearest]
        for first, second in (composition.bonds.T, composition.bonds.T[::-1]):
            stated = others[first] & composition.heavy[second]
            owner[first[stated]] = second[stated]
    hydrogens = np.flatnonzero(owner >= 0)
    return hydrogens, owner[hydrogens]


def _neighbour_counts(composition: Composition, nitrogens: Indices) -> Indices:
    covalent = np.isin(composition.kinds, _COVALENT) & ~composition.water
    n_atoms = len(covalent)
    bonds = np.unique(np.sort(composition.bonds, axis=1), axis=0)
    stated = np.bincount(bonds[covalent[bonds].all(axis=1)].ravel(), minlength=n_atoms)
    near = composition.within(nitrogens, np.flatnonzero(covalent), _LONGEST_NITROGEN_BOND)[0]
    # A PDB file may list only some of an atom's bonds.
    return np.maximum(stated, np.bincount(near, minlength=n_atoms))[nitrogens]
