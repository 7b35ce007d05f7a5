"""Putting molecules back together that the box has broken, in every frame on its own."""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_matrix, csgraph

from ..estimators.types import Floats
from ..sources.blocks import Block, Boxes, Indices, Positions
from .composition import Composition
from .periodic import Lattice, spanning_links

_LONGEST_BOND = 2.0
_LONGEST_BEAD_BOND = 5.0
# Added to the length of a link that is no bond, so that it is used only where no bond leads.
_LAST_RESORT = 100.0


class Whole:
    """Gives some atoms' coordinates as those of whole molecules lying next to each other.

    Each molecule is followed along its bonds, through unselected atoms where the path leads,
    so a sparse selection of a long molecule comes out right.

    Attributes
    ----------
    atoms : ndarray of int
        The atoms that must be read.
    molecules : ndarray of int
        The molecule of each selected atom.
    """

    def __init__(self, composition: Composition, selected: Indices) -> None:
        n_atoms = len(composition.residues)
        first, second, lengths = _links(composition, selected)
        # The extra node will hang every molecule's tree from one root.
        shape = (n_atoms + 1, n_atoms + 1)
        graph = coo_matrix(
            (lengths + 1e-3, (first.astype(np.int32), second.astype(np.int32))), shape
        )
        forest = csgraph.minimum_spanning_tree(graph)
        component = csgraph.connected_components(forest, directed=False)[1]
        _, roots, self.molecules = np.unique(
            component[selected], return_index=True, return_inverse=True
        )
        hangers = coo_matrix(
            (np.ones(len(roots)), ([n_atoms] * len(roots), selected[roots])), shape
        )
        order, parent = csgraph.breadth_first_order(forest + hangers, n_atoms, directed=False)

        needed = np.zeros(n_atoms + 1, dtype=bool)
        needed[selected] = True
        for atom in order[:0:-1].tolist():
            needed[parent[atom]] |= needed[atom]
        children = order[1:][needed[order[1:]] & (parent[order[1:]] != n_atoms)]
        self.atoms = np.flatnonzero(needed[:-1])
        self._selected = np.searchsorted(self.atoms, selected)
        self._bond_links = tuple(
            np.searchsorted(self.atoms, x) for x in (children, parent[children])
        )

        self._by_molecule = np.argsort(self.molecules, kind="stable")
        self._sizes = np.bincount(self.molecules)
        start = composition.positions[None, self.atoms].astype(np.float64)
        centres = self._centres(self._mend(start, composition.lattice))[0]
        self._molecule_links = spanning_links(
            centres, composition.lattice, int(self._sizes.argmax())
        )

    def _mend(self, positions: Floats, lattice: Lattice) -> Floats:
        return lattice.unwrap(positions, *self._bond_links).take(self._selected, axis=1)

    def _centres(self, positions: Floats) -> Floats:
        starts = np.cumsum(self._sizes) - self._sizes
        sums = np.add.reduceat(positions.take(self._by_molecule, axis=1), starts, axis=1)
        return np.ascontiguousarray(sums / self._sizes[:, None])

    def __call__(self, block: Block) -> Floats:
        """Return the selected atoms' coordinates, (frames, atoms, 3), in Å."""
        lattice = Lattice(block.boxes)
        positions = self._mend(block.positions_of(self.atoms), lattice)
        if len(self._sizes) > 1:
            centres = self._centres(positions)
            shifts = lattice.unwrap(centres.copy(), *self._molecule_links) - centres
            positions += shifts[:, self.molecules]
        return positions

    def of_frame(self, positions: Positions, box: Boxes) -> Floats:
        """Return the selected atoms of one frame that holds all atoms."""
        frames = np.zeros(1, dtype=np.int64)
        return self(Block(positions[None, self.atoms], box[None], self.atoms, frames))[0]


def _links(composition: Composition, selected: Indices) -> tuple[Indices, Indices, Floats]:
    """Return pairs of atoms that stay close in every frame, with a cost for each."""
    residues, heavy = composition.residues, composition.heavy
    involved = ~composition.water | np.isin(residues, residues[selected])
    atoms = np.flatnonzero(involved)

    first, second, _ = composition.within(atoms, atoms, _LONGEST_BOND)
    apart = np.abs(residues[first] - residues[second])
    together = np.where(composition.loose[first], heavy[first] | heavy[second], apart == 0)
    bonded = together | ((apart == 1) & heavy[first] & heavy[second])
    stated = composition.bonds[involved[composition.bonds].all(axis=1)]
    bonds = np.concatenate([np.c_[first, second][bonded], stated])

    # Coarse-grained beads and bare C-alpha traces have no bonds of atomic length.
    leaders = atoms[np.unique(residues[atoms], return_index=True)[1]]
    chain = np.c_[leaders[:-1], leaders[1:]]
    segments = composition.universe.atoms.segindices
    chain = chain[~np.isin(chain, bonds).any(axis=1) & (np.diff(segments[chain])[:, 0] == 0)]
    chain = chain[composition.distances(*chain.T) < _LONGEST_BEAD_BOND]
    members = np.c_[atoms[:-1], atoms[1:]]
    members = members[(np.diff(residues[members])[:, 0] == 0) & ~composition.loose[atoms[1:]]]

    pairs = np.sort(np.concatenate([bonds, chain, members]), axis=1)
    unique = np.unique(pairs[:, 0] * len(residues) + pairs[:, 1], return_index=True)[1]
    first, second = pairs[unique].T
    return (
        first,
        second,
        composition.distances(first, second) + _LAST_RESORT * (unique >= len(bonds)),
    )
