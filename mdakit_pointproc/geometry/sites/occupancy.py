"""The kernel that records which guests qualify for which sites, as runs of frames."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...core.types import Floats
from ...sources.blocks import Block, Indices
from ..kernel import Kernel, Output
from ..periodic.lattice import Lattice
from ..topology.composition import Composition
from ..topology.guests import Contacts, Guests
from .definitions import DistanceSite, HBondSite, Site
from .distances import DistanceFinder
from .hbonds import HBondFinder
from .regions import RegionFinder
from .spells import START, STOP, Spells, deal, from_contacts, fuse

#: The compiled searches that stand in for a `contains`. Any other site is asked itself.
FINDERS: dict[type[Site], Any] = {DistanceSite: DistanceFinder, HBondSite: HBondFinder}


class SiteKernel(Kernel):
    """Its output has the table of "spells", and the "counts" of its rows by site.

    "crowded" counts, for each site, the frames in which more guests qualified than it holds.
    "volume" is that of each frame's box in Å³, or 0 without one, and "first"
    the first frame. `notes` says, by site number, what is odd about a site.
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
        makers = [_finder_of(site) for site in sites]
        for make_finder in (*FINDERS.values(), RegionFinder):
            numbers = [number for number, maker in enumerate(makers) if maker is make_finder]
            if numbers:
                chosen = [sites[n] for n in numbers], [site_atoms[n] for n in numbers]
                finder = make_finder(composition, *chosen, guests)
                if (finder.own.count == guests.count).any():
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
        self._capacity = np.array([site.capacity or np.inf for site in sites], dtype=float)
        self._keeps_places = np.array([keeps_places(site) for site in sites])
        self._n_ids = int(guests.ids.max()) + 1
        self._run_starts: Indices | None = None

    def expect_runs(self, run_lengths: Sequence[int]) -> None:
        """Learn where the runs begin, so that spells can be settled during the pass."""
        self._run_starts = np.cumsum(run_lengths)[:-1]

    def __call__(self, block: Block) -> Output:
        """Return the spells within one block."""
        lattice, found = Lattice(block.boxes), []
        for numbers, finder in self._finders:
            contacts = finder(block, lattice)
            found.append(contacts._replace(site=numbers[contacts.site]))
        columns = found[0] if len(found) == 1 else map(np.concatenate, zip(*found, strict=True))
        contacts = Contacts(*(np.ascontiguousarray(each, dtype=np.int64) for each in columns))
        spells = np.empty((len(contacts.site), 4), dtype=np.int32)
        rules = self._capacity, self._keeps_places
        counts, crowded = from_contacts(*contacts, block.first, *rules, spells)
        volume = np.nan_to_num(block.volumes)
        return self._fused(spells, counts, crowded, volume, np.array(block.first))

    def merge(self, outputs: Sequence[Output]) -> Output:
        """Fuse the spells that continue each other."""
        counts, crowded = (np.sum([each[n] for each in outputs], 0) for n in ("counts", "crowded"))
        spells, places = np.empty((counts.sum(), 4), dtype=np.int32), counts.cumsum() - counts
        for each in outputs:
            deal(each["spells"], each["counts"], spells, places)
        volume = np.concatenate([each["volume"] for each in outputs])
        return self._fused(spells, counts, crowded, volume, outputs[0]["first"])

    def _fused(
        self, spells: Spells, counts: Indices, crowded: Indices, volume: Floats, first: Indices
    ) -> Output:
        begins_run, starts = np.zeros(len(volume), dtype=bool), self._run_starts
        if starts is not None and len(starts):
            begins_run[starts[(starts >= first) & (starts < first + len(volume))] - first] = True
        latest, settle = np.empty(self._n_ids, dtype=np.int64), starts is not None
        left = fuse(spells, counts, latest, int(first), begins_run, self._keeps_places, settle)
        # In place, because a copy of a long table would raise the peak of memory.
        spells.resize((left, 4), refcheck=False)
        return {
            "spells": spells,
            "counts": counts,
            "crowded": crowded,
            "volume": volume,
            "first": first,
        }

    def keep(self, output: Output, kept: Indices) -> Output:
        """Drop all but the `kept` frames, and close the holes."""
        spells, counts = output["spells"].copy(), output["counts"]
        spells[:, START:] = np.searchsorted(kept, spells[:, START:])
        left = spells[:, STOP] > spells[:, START]
        counts = np.bincount(np.repeat(np.arange(len(counts)), counts)[left], minlength=len(counts))
        return output | {"spells": spells[left], "counts": counts, "volume": output["volume"][kept]}


def keeps_places(site: Site) -> bool:
    """Say whether a site's guests hold limited places against nearer newcomers."""
    return site.capacity is not None and site._outer() is not None


def _finder_of(site: Site) -> Any:
    for kind, finder in FINDERS.items():
        if isinstance(site, kind) and type(site).contains is kind.contains:
            return finder
    return RegionFinder
