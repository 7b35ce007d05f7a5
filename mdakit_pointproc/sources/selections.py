"""Users' selections to atoms, with errors that name the selection."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
from MDAnalysis.core.groups import Atom, AtomGroup, Residue, ResidueGroup, UpdatingAtomGroup
from MDAnalysis.exceptions import NoDataError, SelectionError

#: An MDAnalysis selection string or an AtomGroup.
Selection = Any

_BY_NUMBER = re.compile(r"\b(resid|resnum)\b")
_BY_CHAIN = re.compile(r"\b(segid|chainID|segindex|resindex|molnum)\b")


def check_selection(selection: Selection, name: str) -> Selection:
    """Return a selection as a string or an AtomGroup, before any Universe is at hand."""
    if isinstance(selection, UpdatingAtomGroup):
        raise TypeError(f"{name} is an updating selection, but its atoms must stay the same.")
    if isinstance(selection, Atom):
        return AtomGroup([selection])
    if isinstance(selection, Residue | ResidueGroup):
        return selection.atoms
    if not isinstance(selection, str | AtomGroup):
        raise TypeError(
            f"{name} must be an MDAnalysis selection string or an AtomGroup, "
            f"not {type(selection).__name__}."
        )
    if len(selection.strip() if isinstance(selection, str) else selection) == 0:
        raise ValueError(f"The selection for {name} is empty.")
    return selection


def select(scope: Any, selection: Selection, name: str) -> Any:
    """Return the atoms of `selection`: a string selects within `scope`; a group keeps its order."""
    selection = check_selection(selection, name)
    universe = scope.universe
    if not isinstance(selection, str):
        if selection.universe is universe:
            return selection
        if len(selection.universe.atoms) != len(universe.atoms):
            raise ValueError(
                f"The atoms for {name} belong to another Universe, with "
                f"{len(selection.universe.atoms)} atoms instead of {len(universe.atoms)}."
            )
        return universe.atoms[selection.ix]
    try:
        atoms = scope.select_atoms(selection)
    except (NoDataError, AttributeError) as error:
        raise ValueError(
            f"The selection {selection!r} for {name} needs what this topology lacks: {error}"
        ) from error
    except (SelectionError, ValueError, IndexError, TypeError) as error:
        raise ValueError(f"The selection {selection!r} for {name} is not valid: {error}") from error
    if not len(atoms):
        raise ValueError(f"The selection {selection!r} for {name} matches no atoms.")
    return atoms


def ambiguity(selection: Selection, atoms: Any) -> str | None:
    """Say so if a selection by residue number caught several residues with one number."""
    if not isinstance(selection, str) or not _BY_NUMBER.search(selection):
        return None
    residues = atoms.residues
    places = [residues.resids]
    # One chain's name does not settle a number in another clause.
    if len(_BY_CHAIN.findall(selection)) >= len(_BY_NUMBER.findall(selection)):
        if "resindex" in selection or "molnum" in selection:
            return None
        places.append(residues.segindices)
        if hasattr(atoms, "chainIDs"):
            places.append(atoms.chainIDs[np.unique(atoms.resindices, return_index=True)[1]])
    if hasattr(residues, "icodes"):
        places.append(residues.icodes)
    seen: dict[tuple[Any, ...], Any] = {}
    for residue, place in zip(residues, zip(*places, strict=True), strict=True):
        if (other := seen.setdefault(place, residue)) is not residue:
            return (
                f"The selection {selection!r} is ambiguous: residue number {residue.resid} "
                f"matches both {residue_label(other)} (residue index {other.ix}) and "
                f"{residue_label(residue)} (residue index {residue.ix}), and both were used. "
                "Add segid, chainID or resindex to say which you mean."
            )
    return None


def residue_label(residue: Any) -> str:
    """Name a residue, as "ARG17"."""
    return f"{getattr(residue, 'resname', 'residue')}{residue.resid}"


def atom_label(atom: Any) -> str:
    """Name an atom, as "ARG17:N"."""
    name = getattr(atom, "name", None)
    return f"{residue_label(atom.residue)}:{name}" if name else f"index {atom.ix}"


def describe(selection: Selection) -> str:
    """Return a selection string as it is, and a short account of an AtomGroup."""
    if isinstance(selection, str):
        return selection
    more = f" and {len(selection) - 4} more atoms" if len(selection) > 4 else ""
    # Arrays, because an object for each atom and residue adds up over hundreds of sites.
    first = selection[:4]
    names = getattr(first, "names", [""] * 4)
    kinds, numbers = getattr(first, "resnames", ["residue"] * 4), getattr(first, "resids", [""] * 4)
    labels = (
        f"{kinds[row]}{numbers[row]}:{names[row]}" if names[row] else f"index {index}"
        for row, index in enumerate(first.ix)
    )
    return "+".join(labels) + more
