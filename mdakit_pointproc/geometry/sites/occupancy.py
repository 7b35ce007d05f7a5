"""The kernel that records which guests qualify for which sites, as runs of frames."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...sources.blocks import Block, Indices
from ..kernel import Kernel, Output
from ..periodic.lattice import Lattice
from ..topology.composition import Composition
from ..topology.guests import Guests, group_starts
from .definitions import DistanceSite, HBondSite, Site
from .distances import DistanceFinder
from .hbonds import HBondFinder
from .regions import RegionFinder

#: The compiled searches that stand in for a `contains`. Any other site is asked itself.
FINDERS: dict[type[Site], Any] = {DistanceSite: DistanceFinder, HBondSite: HBondFinder}

_COLUMNS = ("site", "guest", "rank", "start", "stop")


class SiteKernel(Kernel):
    """Its output has a row for each run of frames in which a guest has one rank in a site.

    The rows are ordered by site, guest and start. "crowded" counts, for each site, the frames in
    which more guests qualified than it holds. `notes` says, by site number, what is odd about a
    site.
    """

    def __init__(
        self,
        composition: Composition,
        sites: Sequence[Site],
        site_atoms: Sequence[Indices],
        guests: Guests,
    ) -> None:
        self._finders = []
        self.notes: dict[int, str] = {}
        n_guests = len(np.unique(guests.ids))
        makers = [_finder_of(site) for site in sites]
        for make_finder in (*FINDERS.values(), RegionFinder):
            numbers = [number for number, maker in enumerate(makers) if maker is make_finder]
            if numbers:
                chosen = [sites[n] for n in numbers], [site_atoms[n] for n in numbers]
                finder = make_finder(composition, *chosen, guests)
                if (finder.own.count == n_guests).any():
                    raise ValueError(
                        f"The site {chosen[0][finder.own.count.argmax()].name!r} has no possible "
                        f"guest: all of {guests.description!r} belong to its own residues."
                    )
                self.notes |= {numbers[own]: note for own, note in finder.notes.items()}
                self._finders.append((np.array(numbers), finder))
        needed = np.zeros(len(composition.kinds), dtype=bool)
        for _, finder in self._finders:
            needed[finder.atoms] = True
        self.atoms = np.flatnonzero(needed)
        self._capacity = np.array([site.capacity or np.inf for site in sites])
        self._keeps_places = np.array([keeps_places(site) for site in sites])

    def __call__(self, block: Block) -> Output:
        """Return a run of one frame for each contact."""
        lattice = Lattice(block.boxes)
        found = []
        for numbers, finder in self._finders:
            contacts = finder(block, lattice)
            found.append(contacts._replace(site=numbers[contacts.site]))
        frame, site, guest, rank = map(np.concatenate, zip(*found, strict=True))
        crowded = np.bincount(site[rank == self._capacity[site]], minlength=len(self._capacity))
        # Without memory the ranks have decided who is in, and need not break the runs.
        undecided = self._keeps_places[site]
        kept = undecided | (rank < self._capacity[site])
        rank = np.where(undecided, rank, np.minimum(rank, 0))
        columns = site, guest, rank, block.first + frame, block.first + frame + 1
        return {"crowded": crowded} | {n: c[kept] for n, c in zip(_COLUMNS, columns, strict=True)}

    def merge(self, outputs: Sequence[Output]) -> Output:
        """Fuse the runs that continue each other."""
        site, guest, rank, start, stop = (
            np.concatenate([output[name] for output in outputs]) for name in _COLUMNS
        )
        # Each guest's runs arrive in order of time, which a stable sort keeps.
        order = np.argsort(site * (guest.max(initial=0) + 1) + guest, kind="stable")
        site, guest, rank, start, stop = (c[order] for c in (site, guest, rank, start, stop))
        begins = group_starts(site, guest, rank)
        begins[1:] |= start[1:] != stop[:-1]
        columns = (
            site[begins],
            guest[begins],
            rank[begins],
            start[begins],
            stop[np.roll(begins, -1)],
        )
        crowded = np.sum([output["crowded"] for output in outputs], axis=0)
        return {"crowded": crowded} | dict(zip(_COLUMNS, columns, strict=True))

    def keep(self, output: Output, kept: Indices) -> Output:
        """Drop all but the `kept` frames, and close the holes."""
        moved = output | {end: np.searchsorted(kept, output[end]) for end in ("start", "stop")}
        left = moved["stop"] > moved["start"]
        return self.merge([output | {name: moved[name][left] for name in _COLUMNS}])


def keeps_places(site: Site) -> bool:
    """Say whether a site's guests hold limited places against nearer newcomers."""
    return site.capacity is not None and site._outer() is not None


def _finder_of(site: Site) -> Any:
    for kind, finder in FINDERS.items():
        if isinstance(site, kind) and type(site).contains is kind.contains:
            return finder
    return RegionFinder
