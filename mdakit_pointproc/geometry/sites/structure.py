"""One frame with its sites, kept so that a structure can be written without the trajectory."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.types import Floats
from ...sources.blocks import Boxes, Indices, Positions
from ...sources.readers.universes import build_universe
from ..topology.composition import Composition
from ..topology.whole import Whole
from .definitions import DistanceSite, Site

Texts = NDArray[np.str_]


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
        residues = np.unique(self.residues, return_inverse=True)[1]
        universe = build_universe(residues, {"names": self.names.tolist()})
        composition = Composition(universe, self.positions, self.box)
        return Whole(composition, np.arange(len(self.names))).of_frame(self.positions, self.box)


def structure_of(
    composition: Composition, sites: Sequence[Site], site_atoms: Sequence[Indices]
) -> Structure:
    """Keep the atoms that are not water, and any others that the sites are made of."""
    kept = np.union1d(np.flatnonzero(~composition.water), np.concatenate(site_atoms))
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
