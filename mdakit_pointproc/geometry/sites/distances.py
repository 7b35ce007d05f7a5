"""Which guests are within reach of distance sites."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.types import Floats
from ...sources.blocks import Block, Indices
from ..periodic.lattice import Lattice, spanning_links
from ..topology.composition import Composition
from ..topology.guests import IN_SHELL, Contacts, Guests, OwnResidues, check_cutoff, rank_within
from .definitions import DistanceSite


class DistanceFinder:
    """Finds the guests of any number of distance sites in one search."""

    def __init__(
        self,
        composition: Composition,
        sites: Sequence[DistanceSite],
        site_atoms: Sequence[Indices],
        guests: Guests,
    ) -> None:
        sizes = np.array([len(atoms) for atoms in site_atoms])
        self._members = np.concatenate(site_atoms)
        self._guests = guests
        self.notes: dict[int, str] = {}
        self.atoms = np.concatenate([self._members, guests.atoms])
        member_site = np.repeat(np.arange(len(sites)), sizes)
        self.own = OwnResidues(member_site, composition.guest_ids[self._members], guests)

        self._cutoff = np.array([site.cutoff for site in sites])
        self._reach = np.array([site.exit_cutoff or site.cutoff for site in sites])
        self._ranked = np.array([site.capacity is not None for site in sites])

        # A point is one atom, or the weighted sum of all the atoms of a site with a centre.
        self._weights = np.ones(len(self._members))
        is_point = np.ones(len(self._members), dtype=bool)
        links = [np.empty((2, 0), dtype=np.int64)]
        for site, atoms, first in zip(sites, site_atoms, np.cumsum(sizes) - sizes, strict=True):
            if site.weights is not None and len(site.weights) != len(atoms):
                raise ValueError(
                    f"Site {site.name!r} has {len(atoms)} atoms but {len(site.weights)} weights."
                )
            if site.center:
                self._weights[first : first + len(atoms)] = site.weights or 1 / len(atoms)
                is_point[first + 1 : first + len(atoms)] = False
                shape = composition.positions[atoms].astype(np.float64)
                links.append(first + np.array(spanning_links(shape, composition.lattice)))
        self._children, self._parents = np.ascontiguousarray(np.concatenate(links, axis=1))
        self._point_starts = np.flatnonzero(is_point)
        self._point_site = member_site[is_point]

    def _points(self, block: Block, lattice: Lattice) -> Floats:
        members = block.positions_of(self._members)
        if not len(self._children):
            return members
        lattice.unwrap(members, self._children, self._parents)
        return np.add.reduceat(members * self._weights[:, None], self._point_starts, axis=1)

    def __call__(self, block: Block, lattice: Lattice) -> Contacts:
        """Return the guests within each site's outer cutoff."""
        check_cutoff(self._reach.max(), lattice, block)
        pairs = lattice.closest_pairs(
            self._points(block, lattice),
            self._reach[self._point_site],
            block.positions,
            block.columns(self._guests.atoms),
            self._point_site,
            self._guests.ids,
            locate=False,
        )
        frame, distance = pairs.frame, pairs.distance
        site, guest = self._point_site[pairs.point], self._guests.ids[pairs.atom]
        if self.own.count.any():
            allowed = self.own.allows(site, guest)
            frame, site, guest = frame[allowed], site[allowed], guest[allowed]
            distance = distance[allowed]
        rank = (distance > self._cutoff[site]) * IN_SHELL
        if self._ranked.any():
            rows = self._ranked[site] & (rank == 0)
            rank[rows] = rank_within(frame[rows], site[rows], distance[rows], guest[rows])
        return Contacts(frame, site, guest, rank)
