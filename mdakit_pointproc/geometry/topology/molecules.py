"""Which atoms form one molecule, and which molecules are the solute."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.sparse import coo_matrix, csgraph

from ...sources.blocks import Indices
from .composition import Composition
from .elements import OTHER

_LONGEST_BOND = 2.0
_LONGEST_BEAD_BOND = 5.0
# Added to the length of a link that is no bond, so that it is used only where no bond leads.
_LAST_RESORT = 100.0
# More copies than this of a molecule that is no protein or nucleic acid make it a solvent.
_MOST_LIGAND_COPIES = 9


def molecule_graph(composition: Composition, selected: Indices) -> Any:
    """Return a sparse matrix of the links that hold in every frame, with a cost for each.

    Water is left out unless it is selected. The matrix has one spare node after the atoms.
    """
    residues, heavy = composition.residues, composition.heavy
    involved = ~composition.water | np.isin(residues, residues[selected])
    atoms = np.flatnonzero(involved)

    first, second, _ = composition.within(atoms, atoms, _LONGEST_BOND)
    apart = np.abs(residues[first] - residues[second])
    together = np.where(composition.loose[first], heavy[first] | heavy[second], apart == 0)
    # A metal may sit as close as a bonded atom, and still leave.
    covalent = heavy & (composition.kinds != OTHER) & (composition.residue_sizes > 1)
    bonded = together | ((apart == 1) & covalent[first] & covalent[second])
    stated = composition.bonds[involved[composition.bonds].all(axis=1)]
    bonds = np.concatenate([np.c_[first, second][bonded], stated])

    # Coarse-grained proteins and bare C-alpha traces have no bonds of atomic length.
    leaders = atoms[np.unique(residues[atoms], return_index=True)[1]]
    chain = np.c_[leaders[:-1], leaders[1:]]
    segments = composition.universe.atoms.segindices
    chain = chain[composition.polymer[chain].all(axis=1) & (np.diff(segments[chain])[:, 0] == 0)]
    chain = chain[~np.isin(chain, bonds).any(axis=1)]
    chain = chain[composition.distances(*chain.T) < _LONGEST_BEAD_BOND]
    members = np.c_[atoms[:-1], atoms[1:]]
    members = members[(np.diff(residues[members])[:, 0] == 0) & ~composition.loose[atoms[1:]]]

    pairs = np.sort(np.concatenate([bonds, chain, members]), axis=1)
    unique = np.unique(pairs[:, 0] * len(residues) + pairs[:, 1], return_index=True)[1]
    ends = pairs[unique].T
    # A cost of zero would count as no link.
    costs = composition.distances(*ends) + np.where(unique < len(bonds), 1e-3, _LAST_RESORT)
    return coo_matrix((costs, tuple(ends.astype(np.int32))), (len(residues) + 1,) * 2)


def solute(composition: Composition, scope: Indices) -> Indices:
    """Return the heavy atoms of `scope` that are not water, ions, lipids or co-solvent."""
    candidate = composition.heavy & ~composition.water
    molecule = csgraph.connected_components(molecule_graph(composition, scope[:0]))[1][:-1]
    sizes = np.bincount(molecule, candidate)
    # Molecules count as copies if they have as many heavy atoms and start with the same residue.
    first = np.unique(molecule, return_index=True)[1]
    names = getattr(composition.universe.atoms, "resnames", np.zeros(len(molecule)))[first]
    kind = (
        np.unique(names.astype(str), return_inverse=True)[1] * len(molecule) + sizes[: len(first)]
    )
    _, which, copies = np.unique(kind, return_inverse=True, return_counts=True)
    solvent = (copies[which] > _MOST_LIGAND_COPIES)[molecule] | (np.bincount(molecule) == 1)[
        molecule
    ]
    atoms = np.unique(scope[candidate[scope]])
    kept = atoms[(composition.polymer | ~solvent)[atoms]]
    return kept if len(kept) else atoms
