"""The guests of a system, and the form in which sites report on them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_matrix, csgraph

from ...core.inputs import check_choice
from ...core.types import Floats
from ...sources.blocks import Block, Indices
from ...sources.selections import Selection, describe
from ..periodic.lattice import Lattice
from .composition import Composition, distinct
from .elements import VIRTUAL
from .molecules import bonds_around
from .selector import Selector

#: What one guest may be. "auto" is a molecule, but a residue in proteins and nucleic acids.
GUEST_UNITS = ("auto", "residue", "molecule")
# A solvent other than water has small molecules, and fills the box: Martini's water has 0.008
# beads in a cubic Å, and a one-molar salt 0.0012 ions.
_LARGEST_SOLVENT, _THINNEST_SOLVENT = 10, 0.004


@dataclass(frozen=True)
class Guests:
    """The guests of an analysis.

    Attributes
    ----------
    atoms, ids : ndarray of int
        The atoms that stand for them, and the guest that each belongs to.
    description : str
        "water", or the selection.
    summary : str
        What they are and how many, as "217 waters".
    solvent : bool
        Whether they are the bulk liquid, of which another is always at hand to fill a vacancy.
    merged : ndarray of int, optional
        The guest of each of `Composition.guest_ids`, if some guests have several residues.
    """

    atoms: Indices
    ids: Indices
    description: str
    summary: str = ""
    solvent: bool = False
    merged: Indices | None = None

    @property
    def count(self) -> int:
        """How many guests there are."""
        return len(distinct(self.ids))

    def of_residues(self, residues: Indices) -> Indices:
        """Return the guest that each of some `Composition.guest_ids` is part of."""
        return residues if self.merged is None else self.merged[residues]

    def of_atoms(self, composition: Composition, atoms: Indices) -> Indices:
        """Return the guest that each of any atoms is part of."""
        return self.of_residues(composition.guest_ids[atoms])


class Contacts(NamedTuple):
    """One row for each frame, site and guest that qualifies.

    `rank` orders the guests of a frame and site from 0, best first, where the site's capacity
    makes that matter. It is `IN_SHELL` for a guest between the two cutoffs.
    """

    frame: Indices
    site: Indices
    guest: Indices
    rank: Indices


IN_SHELL = -1


def find_guests(selector: Selector, selection: Selection, guest_unit: str = "auto") -> Guests:
    """Select the guests; None means water. A water's position is its oxygen.

    A guest's id is the index of its first residue.
    """
    check_choice(guest_unit, "guest_unit", GUEST_UNITS)
    composition, selector.between_molecules = selector.composition, True
    if composition.residues.max() >= len(composition.universe.residues):
        selector.notes.append(
            "The topology merges several waters or ions into one residue, as when their numbers "
            "overflow. Each was taken as a guest of its own, with an id beyond the residue indices."
        )
    atoms = _water_oxygens(selector) if selection is None else _guest_atoms(selector, selection)
    description = "water" if selection is None else describe(selection)
    ids, is_water = composition.guest_ids[atoms], bool(composition.water[atoms].all())
    merged = None
    # Without names, as from LAMMPS, a protein cannot be told from a lipid, so residues stand.
    named = hasattr(composition.universe.atoms, "names")
    if (guest_unit == "molecule" or (guest_unit == "auto" and named)) and not is_water:
        merged = _molecules(composition, atoms, whole_chains=guest_unit == "molecule")
    if merged is not None:
        ids = merged[ids]
    elif composition.loose[atoms].any() and selection is not None:
        selector.notes.append(
            "The topology puts the guests' atoms into no molecules, so each atom is one guest."
        )

    count = len(guests := distinct(ids))
    if is_water:
        summary = f"{count:,} water{'s' * (count > 1)}"
    else:
        noun = "atom" if composition.loose[atoms].all() else "residue"
        noun = noun if merged is None else "molecule"
        summary = f"{count:,} {noun}{'s' * (count > 1)} of {description!r}"
    if merged is not None and not composition.loose[atoms].any():
        sizes = np.bincount(merged)[guests]
        summary += f", of {'up to ' * bool(np.ptp(sizes))}{sizes.max()} bonded residues"
    solvent = _is_solvent(composition, guests, merged, is_water)
    return Guests(atoms, ids, description, summary, solvent, merged)


def _water_oxygens(selector: Selector) -> Indices:
    atoms, composition = distinct(selector.system.atoms.ix), selector.composition
    atoms = atoms[composition.water[atoms] & (composition.kinds[atoms] == "O")]
    if not len(atoms):
        raise ValueError(
            "No water was found: no residue consists of one oxygen and two hydrogens. "
            "Select the guests with guests (--guests), such as 'resname W' or 'type 2'."
        )
    return atoms


def _guest_atoms(selector: Selector, selection: Selection) -> Indices:
    atoms, composition = (
        distinct(selector.atoms_of(selection, "the guests").ix),
        selector.composition,
    )
    water, kinds = composition.water[atoms], composition.kinds[atoms]
    has_oxygen = np.isin(composition.residues[atoms], composition.residues[atoms[kinds == "O"]])
    redundant = np.where(water & has_oxygen, kinds != "O", kinds == VIRTUAL)
    return atoms if redundant.all() else atoms[~redundant]


def _molecules(composition: Composition, atoms: Indices, whole_chains: bool) -> Indices | None:
    """Return the first residue of each residue's molecule, or None if no guest has several."""
    ids = composition.guest_ids
    joinable = ~composition.water & (whole_chains | ~composition.polymer)
    atoms = atoms[joinable[atoms]]
    if not len(atoms):
        return None
    bonds = composition.bonds
    # Where there are no residues, a guess would have to carry all the weight.
    if not composition.loose[atoms].any():
        bonds = bonds_around(composition, atoms)[1]
    ends = ids[bonds[joinable[bonds].all(axis=1)]]
    ends = ends[ends[:, 0] != ends[:, 1]]
    if not len(ends):
        return None
    graph = coo_matrix((np.ones(len(ends)), tuple(ends.T)), (ids.max() + 1,) * 2)
    molecule = csgraph.connected_components(graph, directed=False)[1]
    # A system that is one molecule can only have its parts as guests.
    if np.bincount(molecule)[molecule[ids[atoms]]].max() == 1 or not np.ptp(molecule[ids]):
        return None
    return np.unique(molecule, return_index=True)[1][molecule]


def _is_solvent(
    composition: Composition, guests: Indices, merged: Indices | None, is_water: bool
) -> bool:
    ids = composition.guest_ids if merged is None else merged[composition.guest_ids]
    sizes = np.bincount(ids, composition.heavy & ~composition.polymer)
    own = sizes[guests]
    # Where each atom is a guest, water's oxygens are a third of all.
    share = 4 if composition.loose.any() else 2
    if len(guests) < 2 or share * np.count_nonzero(own) < np.count_nonzero(sizes):
        return False
    volume = abs(np.linalg.det(composition.box)) or np.ptp(composition.positions, axis=0).prod()
    return is_water or bool(
        own.max() <= _LARGEST_SOLVENT and own.sum() > _THINNEST_SOLVENT * volume
    )


class OwnResidues:
    """Keeps a guest out of a site that is made of its own atoms."""

    def __init__(self, sites: Indices, owners: Indices, guests: Guests) -> None:
        owners = guests.of_residues(owners)
        self._span = int(guests.ids.max()) + 1
        self._own = np.unique((sites * self._span + owners)[np.isin(owners, guests.ids)])
        self.count = np.bincount(self._own // self._span, minlength=int(sites.max(initial=0)) + 1)

    def allows(self, sites: Indices, guests: Indices) -> NDArray[np.bool_]:
        """Say for each pair whether the guest may occupy the site."""
        return ~np.isin(sites * self._span + guests, self._own)


def group_starts(*keys: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Mark the rows at which any of some sorted keys changes."""
    starts = np.zeros(len(keys[0]), dtype=bool)
    starts[:1] = True
    for key in keys:
        starts[1:] |= key[1:] != key[:-1]
    return starts


def rank_within(frame: Indices, site: Indices, *criteria: Indices | Floats) -> Indices:
    """Rank rows from 0 within each frame and site, by criteria from the most important on."""
    order = np.lexsort((*reversed(criteria), site, frame))
    rows = np.arange(len(order))
    leaders = np.maximum.accumulate(np.where(group_starts(frame[order], site[order]), rows, 0))
    rank = np.empty_like(rows)
    rank[order] = rows - leaders
    return rank


def check_cutoff(cutoff: float, lattice: Lattice, block: Block) -> None:
    """Refuse a cutoff within which a guest could meet two images of one site."""
    narrowest = int(np.argmin(lattice.half_width))
    if cutoff > lattice.half_width[narrowest]:
        raise ValueError(
            f"The cutoff of {cutoff:g} Å is above half the box, which is "
            f"{2 * lattice.half_width[narrowest]:.4g} Å across at its narrowest in frame "
            f"{block.frames[narrowest]} (half: {lattice.half_width[narrowest]:.4g} Å). If the "
            'system is flat, use periodic="xy" (--periodic xy).'
        )
