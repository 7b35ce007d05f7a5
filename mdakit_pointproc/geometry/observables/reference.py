"""Reference structures: taking one from the user, and matching its atoms to the system's."""

from __future__ import annotations

import contextlib
import numbers
import os
from itertools import groupby
from typing import Any

import numpy as np

from ...core.types import Floats
from ...sources.blocks import Block, Indices, snapshot
from ...sources.readers.universes import open_universe
from ...sources.selections import Selection, atom_label, select
from ...sources.system import System
from ..topology.composition import Composition
from ..topology.molecules import solute
from ..topology.selector import Selector
from ..topology.whole import Whole
from .rmsd import fitted_rmsd

# Force fields rename residues by their protonation or bonding.
_SAME_RESIDUE = {
    alias: name
    for name, aliases in {
        "HIS": "HID HIE HIP HSD HSE HSP HISD HISE HISH HISA HISB HSPT",
        "CYS": "CYX CYM CYS2 CYSH",
        "ASP": "ASH ASPP ASPH AS4 ASPT",
        "GLU": "GLH GLUP GLUH GL4 GLUT",
        "LYS": "LYN LSN LYSH LYST",
    }.items()
    for alias in aliases.split()
}


def as_reference(reference: Any) -> int | Floats | Reference:
    """Check a reference, and copy it if it could change before it is used."""
    if isinstance(reference, numbers.Integral):
        return int(reference)
    if not isinstance(reference, np.ndarray):
        return Reference(reference)
    if reference.ndim != 2 or reference.shape[1] != 3 or not np.isfinite(reference).all():
        raise ValueError(
            f"Reference coordinates must be finite and (atoms, 3); these are {reference.shape}."
        )
    return reference.astype(np.float64)


def split_references(references: Any, most: int) -> list[int | Floats | Reference]:
    """Check a list of references, or take one from each frame of a trajectory."""
    if isinstance(references, str | os.PathLike):
        references = open_universe(references)
    reader = references.universe.trajectory if hasattr(references, "universe") else None
    frames = references if reader is None else reader
    if not hasattr(frames, "__len__") or not 2 <= len(frames) <= most:
        raise ValueError(f"references must be a list or a trajectory of 2 to {most} structures.")
    if reader is None:
        return [as_reference(references[number]) for number in range(len(references))]
    with System(references).keeping_frame():
        return [Reference(references) for _ in reader]


def reference_coordinates(
    reference: int | Floats | Reference,
    selector: Selector,
    atoms: Any,
    selection: Selection,
    whole: Whole,
) -> Floats:
    """Return the reference's coordinates of `atoms`, which `whole` mends, in Å."""
    if isinstance(reference, np.ndarray):
        if len(reference) != len(atoms):
            raise ValueError(
                f"The reference has {len(reference)} atoms, but the selection {len(atoms)}."
            )
        return reference
    if isinstance(reference, int) and reference:
        return whole.of_frame(*selector.system.frame(reference))
    first = whole.of_frame(*selector.system.first_frame)
    return first if isinstance(reference, int) else reference.coordinates(atoms, selection, first)


class Reference:
    """One frame of a file, Universe, AtomGroup or `mdtraj.Trajectory`, as it is now."""

    def __init__(self, source: Any) -> None:
        if isinstance(source, str | os.PathLike):
            source = open_universe(source)
        try:
            self._given = (system := System(source)).atoms
        except TypeError as error:
            raise TypeError(
                "A reference must be a frame number, an array of coordinates, a file name, a "
                f"Universe, an AtomGroup or an mdtraj.Trajectory, not {type(source).__name__}."
            ) from error
        self.atoms = _first_locations(self._given)
        universe = self.atoms.universe
        timestep = universe.trajectory.ts
        positions, box = snapshot(timestep)
        frames = np.array([max(timestep.frame, 0)])
        block = system.box_rule.apply(Block(positions[None], box[None], universe.atoms.ix, frames))
        self.composition = Composition(universe, positions, block.boxes[0])

    def coordinates(self, atoms: Any, selection: Selection, like: Floats) -> Floats:
        """Return the coordinates of the counterparts of `atoms`, whose own are `like`."""
        matched = self._match(atoms, selection)
        positions = self.composition.positions
        mended = Whole(self.composition, matched).of_frame(positions, self.composition.box)
        # A crystal's cell may be smaller than its assembly, which then must not be rearranged.
        versions = np.array([positions[matched], mended])
        misfit = fitted_rmsd(versions.astype(np.float32), like[None].astype(np.float32))[:, 0]
        return versions[np.argmin(misfit)]

    def _match(self, atoms: Any, selection: Selection) -> Indices:
        if not (hasattr(atoms, "names") and hasattr(self.atoms, "names")):
            if len(self.atoms) == len(atoms.universe.atoms):
                return self.atoms.ix[atoms.ix]
            if len(self.atoms) == len(atoms):
                return self.atoms.ix
            raise ValueError(
                f"The reference has {len(self.atoms)} atoms and the selection {len(atoms)}, "
                "and without atom names they cannot be matched."
            )
        # The reference may be the very file that the system has its alternate locations from.
        repeats = len(_first_locations(atoms.universe.atoms)) < len(atoms.universe.atoms)
        counterparts = self._given if repeats else self.atoms
        for by_segment in (True, False):
            theirs = _keys(counterparts, by_segment)
            table = dict(zip(theirs, counterparts.ix.tolist(), strict=True))
            keys = _keys(atoms.universe.atoms, by_segment)
            matched = [table.get(keys[atom]) for atom in atoms.ix.tolist()]
            if None not in matched:
                return np.array(matched)
        # The same atoms in the same order, numbered differently.
        for candidates in self._candidates(selection):
            if _names(candidates) == _names(atoms):
                return candidates.ix
        missing = atoms[matched.index(None)]
        raise ValueError(
            f"The reference has no atom to match {atom_label(missing)} (index {missing.ix}); "
            f"{matched.count(None)} of the {len(atoms)} selected atoms have no match by residue "
            "and atom name. Select only atoms that both structures have."
        )

    def _candidates(self, selection: Selection) -> list[Any]:
        universe = self.atoms.universe
        candidates = [self.atoms, universe.atoms[solute(self.composition, self.atoms.ix)]]
        if isinstance(selection, str):
            # If it selects nothing, the caller names the first atom that is missing.
            with contextlib.suppress(ValueError):
                atoms = select(self.atoms, selection, "the reference")
                candidates += [atoms, atoms[self.composition.heavy[atoms.ix]]]
        return candidates


def _first_locations(atoms: Any) -> Any:
    """Keep, in each residue that has alternate locations, only the one that is listed first."""
    if not hasattr(atoms, "altLocs") or not hasattr(atoms, "names"):
        return atoms
    locations = np.char.strip(atoms.altLocs.astype(str))
    rows = np.flatnonzero(locations != "")
    several = atoms[rows]
    # By number, because the alternatives may be residues of different names.
    columns = (
        getattr(several, name, [""] * len(rows)) for name in ("chainIDs", "resids", "icodes")
    )
    first: dict[tuple[Any, ...], tuple[str, int]] = {}
    kept, seen = np.ones(len(atoms), dtype=bool), set()
    for row, atom, *place in zip(rows, several, several.segindices, *columns, strict=True):
        location, residue = first.setdefault(tuple(place), (locations[row], atom.resindex))
        # Some atoms of a residue may have only later letters.
        new = atom.resindex == residue and (residue, atom.name) not in seen
        kept[row] = locations[row] == location or new
        seen.add((atom.resindex, atom.name))
    return atoms[kept]


def _names(atoms: Any) -> list[tuple[str, str]]:
    residues = atoms.resnames if hasattr(atoms, "resnames") else [""] * len(atoms)
    return [(_SAME_RESIDUE.get(r, r), name) for r, name in zip(residues, atoms.names, strict=True)]


def _keys(atoms: Any, by_segment: bool) -> list[tuple[Any, ...]]:
    """Identify each atom by its labels, and by which copy of a repeated molecule it is in.

    A chain that repeats any label starts the next copy as a whole, so that it cannot fill in for
    atoms that an earlier chain lacks.
    """
    segments, chains = (getattr(atoms, name, [""] * len(atoms)) for name in ("segids", "chainIDs"))
    labels = zip(atoms.resids.tolist(), _names(atoms), strict=True)
    keys: list[tuple[Any, ...]] = []
    seen: set[tuple[Any, ...]] = set()
    copy = 0
    for (segment, _), rows in groupby(zip(segments, chains, labels, strict=True), lambda r: r[:2]):
        chain = [(segment if by_segment else "", *row[2]) for row in rows]
        for place, label in enumerate(chain):
            if label in seen or (place == 0 and not seen.isdisjoint(chain)):
                seen, copy = set(), copy + 1
            seen.add(label)
            keys.append((copy, *label))
    return keys
