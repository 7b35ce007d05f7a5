"""The guests of a system, and the form in which sites report on them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.types import Floats
from ...sources.blocks import Block, Boxes, Indices, Positions
from ...sources.selections import Selection, describe
from ..periodic.lattice import Lattice
from .elements import VIRTUAL
from .selector import Selector


@dataclass(frozen=True)
class Guests:
    """The atoms that stand for the guests, the guest that each belongs to, and a description."""

    atoms: Indices
    ids: Indices
    description: str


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
# No two water oxygens come this close, in Å.
_COLLISION, _FEWEST_COLLISIONS = 1.5, 5


def find_guests(selector: Selector, selection: Selection) -> Guests:
    """Select the guests; None means water. A water's position is its oxygen."""
    composition = selector.composition
    if composition.residues.max() >= len(composition.universe.residues):
        selector.notes.append(
            "The topology merges several waters or ions into one residue, as when their numbers "
            "overflow. Each was taken as a guest of its own, with an id beyond the residue indices."
        )
    if selection is None:
        atoms = np.unique(selector.system.atoms.ix)
        atoms = atoms[composition.water[atoms] & (composition.kinds[atoms] == "O")]
        if not len(atoms):
            raise ValueError(
                "No water was found: no residue consists of one oxygen and two hydrogens. "
                "Select the guests with guests (--guests), such as 'resname W' or 'type 2'."
            )
        return Guests(atoms, composition.guest_ids[atoms], "water")
    atoms = np.unique(selector.system.select(selection, "the guests").ix)
    water, kinds = composition.water[atoms], composition.kinds[atoms]
    has_oxygen = np.isin(composition.residues[atoms], composition.residues[atoms[kinds == "O"]])
    redundant = np.where(water & has_oxygen, kinds != "O", kinds == VIRTUAL)
    atoms = atoms if redundant.all() else atoms[~redundant]
    if composition.loose[atoms].any():
        selector.notes.append(
            "The topology puts the guests' atoms into no molecules, so each atom is one guest."
        )
    return Guests(atoms, composition.guest_ids[atoms], describe(selection))


def collide_through_box(oxygens: Positions, box: Boxes) -> bool:
    """Say whether waters overlap, but only as periodic images: a fit has turned them in the box."""
    everyone, radii = np.arange(len(oxygens)), np.full(len(oxygens), _COLLISION)
    lattice = Lattice(box[None])
    if not _COLLISION < lattice.half_width[0] < np.inf:
        return False
    pairs = lattice.closest_pairs(oxygens[None], radii, oxygens[None], everyone)
    first, second = (end[pairs.point < pairs.atom] for end in (pairs.point, pairs.atom))
    direct = np.linalg.norm(oxygens[first] - oxygens[second], axis=1) <= _COLLISION
    return len(first) >= _FEWEST_COLLISIONS and not direct.any()


class OwnResidues:
    """Keeps a residue from being a guest of a site that is made of its own atoms."""

    def __init__(self, sites: Indices, owners: Indices, guests: Guests) -> None:
        self._span = int(guests.ids.max()) + 1
        self._own = np.unique((sites * self._span + owners)[np.isin(owners, guests.ids)])
        self.count = np.bincount(self._own // self._span, minlength=int(sites.max()) + 1)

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
            f"{block.frames[narrowest]} (half: {lattice.half_width[narrowest]:.4g} Å)."
        )
