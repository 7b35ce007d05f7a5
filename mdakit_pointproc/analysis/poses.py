"""One guest with its host, as a structure file."""

from __future__ import annotations

import os
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..core.inputs import check_count
from ..geometry.periodic.lattice import Lattice
from ..geometry.topology.guests import Guests
from ..geometry.topology.selector import Selector
from ..geometry.topology.whole import Whole
from ..sources.blocks import Indices
from ..sources.readers.universes import Path, write_structure


def write_pose(
    selector: Selector, guests: Guests, site_atoms: Indices, frame: int, guest: int, path: Path
) -> None:
    """Write the polymers, the sites' residues and one guest, whole and next to each other."""
    system, composition = selector.system, selector.composition
    if check_count(guest, "guest") not in guests.ids:
        raise ValueError(f"{guest} is not the id of one of the guests, {guests.description!r}.")
    owner = guests.of_atoms(composition, np.arange(len(composition.residues)))
    of_sites = np.isin(composition.residues, composition.residues[site_atoms])
    hosts = of_sites | (composition.polymer & ~np.isin(owner, guests.ids))
    host, own = np.flatnonzero(hosts & (owner != guest)), np.flatnonzero(owner == guest)
    with system.keeping_frame():
        positions, box = system.frame(check_count(frame, "frame"))
    around, pose = (Whole(composition, atoms).of_frame(positions, box) for atoms in (host, own))

    # The image that touches a site, which need not be the one nearest to the host's centre.
    arms = (pose[:, None] - around[np.isin(host, site_atoms)]).reshape(-1, 3)
    shortest = Lattice(box[None]).shortest(arms)
    pose += (shortest - arms)[np.linalg.norm(shortest, axis=1).argmin()]
    atoms = system.universe.atoms[np.concatenate([host, own])]
    write_structure(atoms, np.vstack([around, pose]), os.fspath(path))


def pose_writers(analysis: Any) -> dict[str, Callable[[Any], Any]]:
    """Return the writer of each binding site's longest visit, by file name."""
    return {
        f"pose_{site.replace(' ', '_')}.pdb": partial(analysis.write_pose, visit.frame, visit.guest)
        for site, visit in analysis.results.get("longest", {}).items()
    }
