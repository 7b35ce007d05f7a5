"""Which residues belong to a protein or a nucleic acid, by name or by their backbone."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from MDAnalysis.core.selection import NucleicSelection, ProteinSelection

from ...core.types import Mask

if TYPE_CHECKING:
    from .composition import Composition

_NAMES = {"protein": ProteinSelection.prot_res, "nucleic": NucleicSelection.nucl_res}
# An atom, the atom of the next residue that it is joined to, an atom that one of the two residues
# has besides, and the longest that the link can be, in Å. BB is Martini's backbone bead.
_BACKBONES = {
    "protein": [("C", "N", "CA", 2.0), ("BB", "BB", "BB", 5.0)],
    "nucleic": [("O3'", "P", "C4'", 2.0), ("O3*", "P", "C4*", 2.0)],
}


def named_residues(composition: Composition, keyword: str) -> Mask:
    """Mark the residues that MDAnalysis selects by `keyword`, "protein" or "nucleic"."""
    named = np.zeros(composition.residues.max() + 1, dtype=bool)
    names = getattr(composition.universe.residues, "resnames", np.array([])).tolist()
    named[: len(names)] = np.fromiter(map(set(_NAMES[keyword]).__contains__, names), bool)
    return named


def linked_residues(composition: Composition, keyword: str) -> Mask:
    """Mark the residues that a backbone of that kind joins to the one before or after."""
    residues = composition.residues
    linked = np.zeros(residues.max() + 1, dtype=bool)
    for *names, longest in _BACKBONES[keyword]:
        if not set(names) <= set(composition.names.distinct):
            continue
        out, into, mark = table = np.full((3, len(linked)), -1)
        for row, name in zip(table, names, strict=True):
            atoms = np.flatnonzero(composition.names.where(name.__eq__))
            row[residues[atoms]] = atoms
        first = np.flatnonzero((out[:-1] >= 0) & (into[1:] >= 0))
        first = first[(mark[first] >= 0) | (mark[first + 1] >= 0)]
        first = first[composition.distances(out[first], into[first + 1]) < longest]
        linked[first] = linked[first + 1] = True
    return linked
