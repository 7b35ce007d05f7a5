"""Which guests are hydrogen-bonded to H-bond sites."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...core.compiled import compiled
from ...core.types import Floats, Mask
from ...sources.blocks import Block, Indices, Positions
from ..periodic.images import separation
from ..periodic.lattice import Lattice
from ..topology.composition import Composition
from ..topology.donors import LONGEST_HYDROGEN_BOND, PolarAtoms, polar_roles
from ..topology.guests import Contacts, Guests, OwnResidues, check_cutoff, group_starts, rank_within
from .definitions import HBondSite


class HBondFinder:
    """Finds the guests of any number of H-bond sites in one search."""

    def __init__(
        self,
        composition: Composition,
        sites: Sequence[HBondSite],
        site_atoms: Sequence[Indices],
        guests: Guests,
    ) -> None:
        members = np.concatenate(site_atoms)
        member_site = np.repeat(np.arange(len(sites)), [len(atoms) for atoms in site_atoms])
        self.own = OwnResidues(member_site, composition.guest_ids[members], guests)
        roles = polar_roles(composition, np.concatenate([members, guests.atoms]))
        polar = np.flatnonzero(roles.accepts | roles.donates)
        of_site, of_guest = polar[polar < len(members)], polar[polar >= len(members)]
        of_guest = of_guest[np.argsort(guests.ids[of_guest - len(members)], kind="stable")]

        self._members, self._member_site = members[of_site], member_site[of_site]
        self._member_roles, self._guest_roles = roles.take(of_site), roles.take(of_guest)
        self._guest_atoms = guests.atoms[of_guest - len(members)]
        self._guest_ids = guests.ids[of_guest - len(members)]
        self.notes: dict[int, str] = {}
        self._check(composition, sites, members, member_site, guests)

        hydrogens = roles.hydrogens[roles.hydrogens >= 0]
        self.atoms = np.concatenate([self._members, self._guest_atoms, hydrogens])
        self._min_bonds = np.array([site.min_bonds for site in sites])
        self._capacity = np.array([site.capacity or np.inf for site in sites])
        self._distance = np.array([site.distance for site in sites])[self._member_site]
        self._cosine = np.cos(np.radians([site.angle for site in sites]))[self._member_site]

    def _check(
        self,
        composition: Composition,
        sites: Sequence[HBondSite],
        members: Indices,
        site_of: Indices,
        guests: Guests,
    ) -> None:
        """Refuse what could only give wrong sites, and note those that chemistry keeps empty."""
        guests_donate = self._guest_roles.donates.any()
        stripped = composition.lacks_hydrogens(members) | (
            composition.water[guests.atoms].any() and not guests_donate
        )
        n_stripped = np.bincount(site_of, stripped)
        n_polar = np.bincount(site_of, np.isin(composition.kinds[members], ("N", "O", "S")))
        able = self._member_roles.accepts & guests_donate
        able |= self._member_roles.donates & self._guest_roles.accepts.any()
        n_able = np.bincount(self._member_site, able, minlength=len(sites))
        for number, site in enumerate(sites):
            problem = None
            if n_stripped[number]:
                problem = "needs hydrogens, but the topology lacks them. Use a DistanceSite"
            elif not len(self._guest_atoms):
                problem = (
                    f"cannot hold the guests {guests.description!r}, which neither donate nor "
                    "accept. Use a DistanceSite"
                )
            elif n_polar[number] < site.min_bonds:
                problem = (
                    f"has {n_polar[number]:.0f} atom(s) of N, O or S, but min_bonds is "
                    f"{site.min_bonds}. Lower min_bonds, or select more atoms"
                )
            elif n_able[number] < site.min_bonds:
                self.notes[number] = (
                    f"Only {n_able[number]:.0f} of the site's atoms can bond to these guests, but "
                    f"min_bonds is {site.min_bonds}, so it is always empty."
                )
            if problem:
                raise ValueError(f"The H-bond site {site.selection!r} {problem}.")

    def __call__(self, block: Block, lattice: Lattice) -> Contacts:
        """Return the guests that are bonded to enough of each site's atoms."""
        check_cutoff(self._distance.max(initial=0), lattice, block)
        frame, member, guest = self._bonds(block, lattice)
        place = (frame * len(self._capacity) + self._member_site[member]) * (
            self._guest_ids[-1] + 1
        )
        order = np.argsort((place + guest) * len(self._members) + member)
        frame, member, guest = frame[order], member[order], guest[order]
        # Two bonds to one site atom count once.
        distinct = group_starts(frame, guest, member)
        frame, site, guest = frame[distinct], self._member_site[member[distinct]], guest[distinct]
        first = np.flatnonzero(group_starts(frame, site, guest))
        bonds = np.diff(first, append=len(frame))
        frame, site, guest = frame[first], site[first], guest[first]
        qualifies = (bonds >= self._min_bonds[site]) & self.own.allows(site, guest)
        frame, site, guest, bonds = (column[qualifies] for column in (frame, site, guest, bonds))

        group = np.cumsum(group_starts(frame, site)) - 1
        crowded = np.bincount(group)[group] > self._capacity[site]
        rank = np.zeros_like(frame)
        if crowded.any():
            rivals = frame[crowded], site[crowded], guest[crowded]
            distances = self._summed_distances(block, lattice, *rivals)
            rank[crowded] = rank_within(*rivals[:2], -bonds[crowded], distances, rivals[2])
        return Contacts(frame, site, guest, rank)

    def _bonds(self, block: Block, lattice: Lattice) -> tuple[Indices, Indices, Indices]:
        """Return the frame, site member and guest of each hydrogen bond."""
        reach = np.minimum(self._distance + LONGEST_HYDROGEN_BOND, 2 * lattice.half_width.min())
        guest_columns = block.columns(self._guest_atoms)
        pairs = lattice.closest_pairs(
            block.positions_of(self._members), reach, block.positions, guest_columns
        )
        bonded = _are_bonded(
            block.positions,
            lattice.arrays,
            *map(np.ascontiguousarray, (pairs.frame, pairs.point, pairs.atom)),
            (block.columns(self._members), *_in_columns(self._member_roles, block)),
            (guest_columns, *_in_columns(self._guest_roles, block)),
            self._distance,
            self._cosine,
        )
        return pairs.frame[bonded], pairs.point[bonded], self._guest_ids[pairs.atom[bonded]]

    def _summed_distances(
        self, block: Block, lattice: Lattice, frame: Indices, site: Indices, guest: Indices
    ) -> Floats:
        """Sum, over a site's atoms, the distance to the guest's nearest polar atom."""
        contact, member = _expand(self._member_site, site)
        pair, atom = _expand(self._guest_ids, guest[contact])
        frames = frame[contact[pair]]
        ends = self._guest_atoms[atom], self._members[member[pair]]
        start, end = (block.positions[frames, block.columns(atoms)] for atoms in ends)
        lengths = np.linalg.norm(lattice.shortest(end.astype(np.float64) - start, frames), axis=1)
        nearest = np.minimum.reduceat(lengths, np.flatnonzero(group_starts(pair)))
        return np.bincount(contact, nearest).astype(np.float64)


def _expand(owners: Indices, wanted: Indices) -> tuple[Indices, Indices]:
    """Pair each place in `wanted` with every place in the sorted `owners` that has its value."""
    first = np.searchsorted(owners, wanted)
    counts = np.searchsorted(owners, wanted, side="right") - first
    rows = np.repeat(np.arange(len(wanted)), counts)
    return rows, first[rows] + np.arange(len(rows)) - (np.cumsum(counts) - counts)[rows]


def _in_columns(roles: PolarAtoms, block: Block) -> tuple[Indices, Mask]:
    return np.where(roles.hydrogens >= 0, block.columns(roles.hydrogens), -1), roles.accepts


@compiled
def _are_bonded(
    positions: Positions,
    lattice: tuple[Floats, Floats, Floats],
    frames: Indices,
    members: Indices,
    guests: Indices,
    member_table: tuple[Indices, Indices, Mask],
    guest_table: tuple[Indices, Indices, Mask],
    distance: Floats,
    cosine: Floats,
) -> Mask:
    """Say for each pair whether either donates. A table has columns, hydrogens and acceptors."""
    basis, inverse, half = lattice
    bonded = np.full(len(frames), False)
    for direction in range(2):
        donors, acceptors = (members, guests) if direction else (guests, members)
        donor_columns, hydrogens, _ = member_table if direction else guest_table
        acceptor_columns, _, accepts = guest_table if direction else member_table
        for pair in range(len(frames)):
            if not accepts[acceptors[pair]]:
                continue
            f, d, a = frames[pair], donor_columns[donors[pair]], acceptor_columns[acceptors[pair]]
            for slot in range(hydrogens.shape[1]):
                h = hydrogens[donors[pair], slot]
                if h < 0:
                    break
                x, y, z = separation(positions, f, h, a, basis, inverse, half)
                gap = math.sqrt(x * x + y * y + z * z)
                if gap < distance[members[pair]]:
                    u, v, w = separation(positions, f, h, d, basis, inverse, half)
                    limit = cosine[members[pair]] * gap * math.sqrt(u * u + v * v + w * w)
                    bonded[pair] |= x * u + y * v + z * w < limit
    return bonded
