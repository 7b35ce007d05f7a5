"""One frame with its sites, kept so that a structure can be written without the trajectory."""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.types import Floats
from ...sources.blocks import Boxes, Indices, Positions
from ...sources.readers.universes import build_universe
from ..topology.chains import CHAIN_RESIDUES, joined_to_next
from ..topology.composition import Composition, distinct
from ..topology.whole import Whole
from .definitions import DistanceSite, Site

Texts = NDArray[np.str_]

# As `SiteFamily` names its sites. Chains and atoms may end in a digit too, as "P1" and "ND2".
_AMINO_ACID = rf"(?:{'|'.join(sorted(CHAIN_RESIDUES['protein']))})-?\d+"
_RESIDUE_OR_ATOM = re.compile(
    rf"(?:[^:\s]+:)??(?P<own>[^:\s+]*[^:\s\d]-?\d+(?P<atom>:(?!{_AMINO_ACID}$)[^:\s]+)?)"
)


@dataclass(frozen=True, kw_only=True, eq=False)
class Structure:
    """All atoms but water's, as they lie in the first frame.

    Attributes
    ----------
    names, resnames, resids, chains, kinds, residues : ndarray
        Each atom's labels, its kind from `atom_kinds`, and the index of its residue.
    positions, box : ndarray
        In Å.
    site_atoms : dict of str to ndarray of int
        Each site's rows in these arrays.
    site_weights : dict of str to ndarray
        For each site that is a point, the weights of its atoms.
    """

    names: Texts
    resnames: Texts
    resids: Indices
    chains: Texts
    kinds: Texts
    residues: Indices
    positions: Positions
    box: Boxes
    site_atoms: dict[str, Indices]
    site_weights: dict[str, Floats]

    def whole_positions(self) -> Floats:
        """Return the coordinates with the molecules made whole."""
        whole = Whole(self._composition(), np.arange(len(self.names)))
        return whole.of_frame(self.positions, self.box)

    def _composition(self) -> Composition:
        residues = np.unique(self.residues, return_inverse=True)[1]
        universe = build_universe(residues, {"names": self.names.tolist()})
        return Composition(universe, self.positions, self.box)

    def places_in_subunits(self) -> dict[str, Hashable]:
        """Return, for each site in one chain, what it shares with its copies in like chains."""
        composition = self._composition()
        onward = joined_to_next(composition, "protein") | joined_to_next(composition, "nucleic")
        starts = np.flatnonzero(np.append(True, ~onward[:-1]))
        resnames = self.resnames[np.unique(composition.residues, return_index=True)[1]]
        sequences = [" ".join(chain) for chain in np.split(resnames, starts[1:])]
        places: dict[str, Hashable] = {}
        for name, atoms in self.site_atoms.items():
            residues = composition.residues[atoms]
            chain = np.searchsorted(starts, residues, side="right") - 1
            if not np.ptp(chain) and onward[starts[chain[0]]]:
                own = zip((residues - starts[chain]).tolist(), self.names[atoms], strict=True)
                places[name] = sequences[chain[0]], frozenset(own)
        return places


def equivalent_sites(
    names: Iterable[str], structure: Structure | None = None
) -> dict[str, list[str]]:
    """Group the sites that are the same residue or atom of different subunits.

    "A:LEU13" and "B:LEU13" go under "LEU13". With a structure, so do the sites that have the
    same place in chains of one sequence, whatever their numbers. Any other site stands alone.
    """
    places = {} if structure is None else structure.places_in_subunits()
    first_at: dict[Hashable, str] = {}
    groups: dict[str, list[str]] = {}
    for name in names:
        if match := _RESIDUE_OR_ATOM.fullmatch(name):
            key = match["own"]
            key = first_at.setdefault((places[name], match["atom"]), key) if name in places else key
        else:
            key = name
        groups.setdefault(key, []).append(name)
    return groups


def structure_of(
    composition: Composition, sites: Sequence[Site], site_atoms: Sequence[Indices]
) -> Structure:
    """Keep the atoms that are not water, and any others that the sites are made of."""
    kept = distinct(np.flatnonzero(~composition.water), *site_atoms)
    atoms = composition.universe.atoms[kept]

    def labels(attribute: str, default: Any) -> NDArray[Any]:
        return np.array(getattr(atoms, attribute, [default] * len(atoms)), dtype=type(default))

    return Structure(
        names=labels("names", "X"),
        resnames=labels("resnames", "UNK"),
        resids=labels("resids", 1),
        chains=labels("chainIDs", ""),
        kinds=composition.kinds[kept],
        residues=composition.residues[kept],
        positions=composition.positions[kept],
        box=composition.box,
        site_atoms={
            str(site.name): np.searchsorted(kept, own)
            for site, own in zip(sites, site_atoms, strict=True)
        },
        site_weights={
            str(site.name): np.array(site.weights or [1 / len(own)] * len(own))
            for site, own in zip(sites, site_atoms, strict=True)
            if isinstance(site, DistanceSite) and site.center
        },
    )
