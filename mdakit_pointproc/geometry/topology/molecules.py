"""Which atoms form one molecule, and which molecules are the solute."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.sparse import coo_matrix, csgraph

from ...core.types import Floats, Mask
from ...sources.blocks import Indices
from .composition import Composition, distinct
from .elements import OTHER, VIRTUAL

# In Å. A guessed bond may stretch a little in later frames.
_LONGEST_BOND, _LONGEST_STRETCHED_BOND = 2.0, 2.2
_LONGEST_BEAD_BOND = 5.0
# Only the bond of a hydrogen or another end atom is shorter than this, in Å.
_LONGEST_END_BOND = 1.25
#: Added to the length of a link that is no bond, so that it is used only where no bond leads.
LAST_RESORT = 100.0
# More copies than this of a molecule that is no protein or nucleic acid make it a solvent.
_MOST_LIGAND_COPIES = 9
_BEADS_SAMPLED = 100


def molecule_graph(composition: Composition, selected: Indices) -> Any:
    """Return a sparse matrix of the links that hold in every frame, with a cost for each.

    It covers the molecules of `selected`, and may cover others. It has one spare node after the
    atoms.
    """
    residues = composition.residues
    involved, bonds = bonds_around(composition, selected)
    atoms = np.flatnonzero(involved)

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
    costs = composition.distances(*ends) + np.where(unique < len(bonds), 1e-3, LAST_RESORT)
    return coo_matrix((costs, tuple(ends.astype(np.int32))), (len(residues) + 1,) * 2)


def molecule_numbers(composition: Composition, selected: Indices) -> Indices:
    """Return a number for each atom, which all atoms of a molecule of `selected` share."""
    return csgraph.connected_components(molecule_graph(composition, selected))[1][:-1]


def bonds_around(composition: Composition, selected: Indices) -> tuple[Mask, Indices]:
    """Return some whole molecules that hold `selected`, as a mask, and their bonds, (n, 2)."""
    residues = composition.residues
    chosen = np.zeros(residues.max() + 1, dtype=bool)
    chosen[residues[selected]] = True
    if composition.polymer[selected].any():
        chosen[residues[composition.polymer]] = True
    involved = chosen[residues]
    # Most molecules end with their residue. The neighbours show whether these do.
    fringe = (np.roll(chosen, 1) | np.roll(chosen, -1))[residues] & ~composition.water
    bonds = _bonds(composition, involved | fringe)
    for ends in (involved[bonds], involved[composition.bonds]):
        if (ends[:, 0] != ends[:, 1]).any():
            involved |= ~composition.water
            return involved, _bonds(composition, involved)
    return involved, bonds[involved[bonds[:, 0]]]


def _bonds(composition: Composition, involved: Mask) -> Indices:
    """Return the stated bonds, and guess more only for atoms that have none."""
    residues, kinds, stated = composition.residues, composition.kinds, composition.bonds
    unbonded = involved.copy()
    unbonded[stated] = False
    first, second, length = composition.within(
        np.flatnonzero(unbonded), np.flatnonzero(involved), _LONGEST_BOND
    )
    loose, in_chain = composition.loose[first], composition.polymer[[first, second]].all(axis=0)
    apart = np.abs(residues[first] - residues[second])
    # A metal may sit as close as a bonded atom, and still leave.
    covalent = composition.heavy & (kinds != OTHER) & (composition.residue_sizes > 1)
    covalent &= ~composition.water
    # A ligand may clash with its protein, so only neighbours in the sequence are joined to one.
    free = ~composition.polymer[[first, second]].any(axis=0)
    bonded = (apart == 0) | (covalent[first] & covalent[second] & ((apart == 1) | free))
    if loose.any():
        real = (kinds[first] != VIRTUAL) & (kinds[second] != VIRTUAL)
        heavy = composition.heavy[first] | composition.heavy[second]
        bonded &= ~loose | heavy
        bonded[loose & real] &= _may_be_bonds(*(x[loose & real] for x in (first, second, length)))
    if (doubtful := bonded & (loose | ((apart > 0) & ~in_chain))).any():
        for frame in composition.later_frames():
            later = composition.distances(first[doubtful], second[doubtful], frame)
            bonded[doubtful] &= later < _LONGEST_STRETCHED_BOND
    guessed = np.c_[first, second][bonded]
    return np.concatenate([guessed, stated[involved[stated].all(axis=1)]])


def _may_be_bonds(first: Indices, second: Indices, length: Floats) -> Mask:
    """Rule out hydrogen bonds among close pairs of atoms whose elements may be unknown.

    Of two atoms that are very close, the hydrogen is the one whose next neighbour is farther. It
    has no other bond.
    """
    n_atoms = max(first.max(initial=0), second.max(initial=0)) + 1
    order = np.lexsort((length, first))
    rank = np.arange(len(order)) - np.searchsorted(first[order], first[order])
    nearest, next_nearest = order[rank == 0], order[rank == 1]
    partner, gap = np.full(n_atoms, -1), np.full(n_atoms, np.inf)
    gap[first[next_nearest]] = length[next_nearest]
    ends = nearest[length[nearest] < _LONGEST_END_BOND]
    ends = ends[gap[first[ends]] > gap[second[ends]]]
    partner[first[ends]] = second[ends]
    return ((partner[first] < 0) | (partner[first] == second)) & (
        (partner[second] < 0) | (partner[second] == first)
    )


def are_beads(composition: Composition, atoms: Indices) -> bool:
    """Say whether `atoms` are beads: Martini's by name, or without neighbours as near as a bond."""
    if composition.names.where("BB".__eq__)[atoms].any():
        return True
    sample = atoms[:: len(atoms) // _BEADS_SAMPLED + 1]
    own = np.flatnonzero(np.isin(composition.residues, composition.residues[sample]))
    bonded = np.unique(composition.within(sample, own, _LONGEST_BOND)[0])
    # A bare ion is an atom all the same.
    return bool(2 * len(bonded) < np.count_nonzero(composition.kinds[sample] != OTHER))


def solute(composition: Composition, scope: Indices) -> Indices:
    """Return the heavy atoms of `scope` that are not water, ions, lipids or co-solvent."""
    candidate = composition.heavy & ~composition.water
    if composition.polymer[candidate].all():
        return distinct(scope[candidate[scope]])
    molecule = molecule_numbers(composition, np.flatnonzero(candidate))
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
    atoms = distinct(scope[candidate[scope]])
    kept = atoms[(composition.polymer | ~solvent)[atoms]]
    return kept if len(kept) else atoms
