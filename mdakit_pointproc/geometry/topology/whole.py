"""Putting molecules back together that the box has broken, in every frame on its own."""

from __future__ import annotations

import numpy as np
from scipy.sparse import coo_matrix, csgraph

from ...core.types import Floats
from ...sources.blocks import Block, Boxes, Indices, Positions
from ..periodic.lattice import Lattice
from .composition import Composition
from .molecules import LAST_RESORT, molecule_graph, molecule_numbers

# More molecules than this, outside any chain, are taken for a membrane, a film or a micelle.
_MOST_LONE_MOLECULES = 20
_BODY_SAMPLE = 1000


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
    bonds : ndarray of int
        The bonds that are followed, (2, n).
    """

    def __init__(self, composition: Composition, selected: Indices) -> None:
        n_atoms = len(composition.residues)
        forest = csgraph.minimum_spanning_tree(molecule_graph(composition, selected))
        component = csgraph.connected_components(forest, directed=False)[1]
        _, roots, self.molecules = np.unique(
            component[selected], return_index=True, return_inverse=True
        )
        # Every molecule's tree hangs from the spare node, so that one search walks them all.
        hooks = ([n_atoms] * len(roots), selected[roots])
        hangers = coo_matrix((np.ones(len(roots)), hooks), forest.shape)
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
        links = forest.tocoo()
        followed = needed[links.row] & needed[links.col] & (links.data < LAST_RESORT)
        self.bonds = np.array([links.row, links.col])[:, followed]

        self._by_molecule = np.argsort(self.molecules, kind="stable")
        self._sizes = np.bincount(self.molecules)

    def __call__(self, block: Block) -> Floats:
        """Return the selected atoms' coordinates, (frames, atoms, 3), in Å."""
        lattice = Lattice(block.boxes)
        mended = lattice.unwrap(block.positions_of(self.atoms), *self._bond_links)
        positions = mended.take(self._selected, axis=1)
        if len(self._sizes) > 1:
            starts = np.cumsum(self._sizes) - self._sizes
            sums = np.add.reduceat(positions.take(self._by_molecule, axis=1), starts, axis=1)
            centres = sums / self._sizes[:, None]
            shifts = lattice.gather(centres, int(self._sizes.argmax())) - centres
            positions += shifts[:, self.molecules]
        return positions

    def of_frame(self, positions: Positions, box: Boxes) -> Floats:
        """Return the selected atoms of one frame that holds all atoms."""
        frames = np.zeros(1, dtype=np.int64)
        return self(Block(positions[None, self.atoms], box[None], self.atoms, frames))[0]


class Layer:
    """Gives some atoms of a membrane or another large assembly in the images nearest its middle.

    The middle is a circular mean over whole molecules. The head groups alone would not do: those
    of two leaflets may be nearer through the water than through the membrane.
    """

    def __init__(self, selected: Indices, molecules: Indices) -> None:
        self._selected = selected
        shuffled = np.random.default_rng(0).permutation(molecules)
        self._body = np.sort(shuffled[:_BODY_SAMPLE])
        self.atoms = np.union1d(selected, self._body)

    def __call__(self, block: Block) -> Floats:
        """Return the selected atoms' coordinates, (frames, atoms, 3), in Å."""
        # A wall has no box vector, which the pseudo-inverse leaves alone.
        inverse = np.linalg.pinv(block.boxes)
        angles = 2 * np.pi * block.positions_of(self._body) @ inverse
        middle = np.arctan2(np.sin(angles).sum(axis=1), np.cos(angles).sum(axis=1)) / (2 * np.pi)
        positions = block.positions_of(self._selected)
        return positions - np.rint(positions @ inverse - middle[:, None]) @ block.boxes


def gathered(composition: Composition, selected: Indices) -> Whole | Layer:
    """Return what gives the atoms in the images whose mean is their centre."""
    molecule = molecule_numbers(composition, selected)
    if len(np.unique(molecule[selected[~composition.polymer[selected]]])) <= _MOST_LONE_MOLECULES:
        return Whole(composition, selected)
    return Layer(selected, np.flatnonzero(np.isin(molecule, molecule[selected])))
