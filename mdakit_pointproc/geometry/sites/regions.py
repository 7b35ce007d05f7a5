"""Which guests are in the sites that say so themselves, through `Site.contains`."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.types import Floats, Mask
from ...sources.blocks import Block, Boxes, Indices
from ..periodic.lattice import Lattice
from ..topology.composition import Composition
from ..topology.guests import (
    IN_SHELL,
    Contacts,
    Guests,
    OwnResidues,
    check_cutoff,
    group_starts,
    rank_within,
)
from ..topology.whole import Whole, gathered
from .definitions import DistanceSite, Site
from .shapes import CylinderSite, SlabSite

_FINDING_THEIR_IMAGES = (SlabSite.contains, CylinderSite.contains)


class RegionFinder:
    """Asks each of some sites which guests it contains."""

    def __init__(
        self,
        composition: Composition,
        sites: Sequence[Site],
        site_atoms: Sequence[Indices],
        guests: Guests,
    ) -> None:
        for site in sites:
            if type(site).contains is Site.contains:
                raise TypeError(
                    f"{type(site).__name__} needs a method contains(self, site, guests, boxes)."
                )
        # An AtomGroup would take its whole Universe along to each worker.
        self._sites = [site._with(atoms=site.selection) for site in sites]
        self._wholes = [
            gathered(composition, atoms) if site._only_a_centre else Whole(composition, atoms)
            for site, atoms in zip(sites, site_atoms, strict=True)
        ]
        by_guest = np.argsort(guests.ids, kind="stable")
        self._guest_atoms, ids = guests.atoms[by_guest], guests.ids[by_guest]
        self._starts = np.flatnonzero(group_starts(ids))
        self._ids = ids[self._starts]
        self._reach = max(
            (s.exit_cutoff or s.cutoff for s in sites if isinstance(s, DistanceSite)), default=0.0
        )
        self.notes: dict[int, str] = {}
        self.atoms = np.concatenate([guests.atoms, *(whole.atoms for whole in self._wholes)])
        member_site = np.repeat(np.arange(len(sites)), [len(atoms) for atoms in site_atoms])
        owners = composition.guest_ids[np.concatenate(site_atoms)]
        excluded = ~np.array([site._only_a_centre for site in sites])[member_site]
        self.own = OwnResidues(member_site[excluded], owners[excluded], guests)

    def __call__(self, block: Block, lattice: Lattice) -> Contacts:
        """Return the guests that are in each site, or may stay in it."""
        check_cutoff(self._reach, lattice, block)
        found = [self._of_site(number, block, lattice) for number in range(len(self._sites))]
        return Contacts(*map(np.concatenate, zip(*found, strict=True)))

    def _of_site(self, number: int, block: Block, lattice: Lattice) -> Contacts:
        site, atoms = self._sites[number], self._wholes[number](block)
        guests = block.positions_of(self._guest_atoms)
        if type(site).contains not in _FINDING_THEIR_IMAGES:
            centres = atoms.mean(axis=1, keepdims=True)
            frames = np.repeat(np.arange(len(guests)), guests.shape[1])
            offsets = lattice.shortest((guests - centres).reshape(-1, 3), frames)
            guests = centres + offsets.reshape(guests.shape)

        given = atoms, guests, block.boxes
        inside = self._ask(site, *given)
        outer = site._outer()
        frame, column = np.nonzero(inside if outer is None else inside | self._ask(outer, *given))
        allowed = self.own.allows(np.full(len(frame), number), self._ids[column])
        frame, column = frame[allowed], column[allowed]
        numbers, guest = np.full(len(frame), number), self._ids[column]
        rank = np.where(inside[frame, column], 0, IN_SHELL)
        if site.capacity is not None:
            remoteness = np.minimum.reduceat(site._remoteness(*given), self._starts, axis=1)
            rows = rank == 0
            criteria = remoteness[frame, column][rows], guest[rows]
            rank[rows] = rank_within(frame[rows], numbers[rows], *criteria)
        return Contacts(frame, numbers, guest, rank)

    def _ask(self, site: Site, atoms: Floats, guests: Floats, boxes: Boxes) -> Mask:
        """Return which guests a site contains. It gets copies, which it is free to change."""
        inside = np.asarray(site.contains(atoms.copy(), guests.copy(), boxes.copy()))
        if inside.shape != guests.shape[:2] or inside.dtype != bool:
            raise ValueError(
                f"{type(site).__name__}.contains must return True or False for each frame and "
                f"guest atom, shape {guests.shape[:2]}, not {inside.dtype} of shape {inside.shape}."
            )
        if len(self._starts) == inside.shape[1]:
            return inside
        return np.logical_or.reduceat(inside, self._starts, axis=1)
