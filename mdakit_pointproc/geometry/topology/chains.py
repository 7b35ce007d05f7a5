"""Which residues belong to a protein or a nucleic acid, by name or by their backbone."""

from __future__ import annotations

from collections.abc import Sequence
from string import ascii_uppercase
from typing import TYPE_CHECKING, Any

import numpy as np
from MDAnalysis.core.selection import NucleicSelection, ProteinSelection

from ...core.types import Mask

if TYPE_CHECKING:
    from .composition import Composition

#: The names of the residues that MDAnalysis knows.
CHAIN_RESIDUES = {"protein": ProteinSelection.prot_res, "nucleic": NucleicSelection.nucl_res}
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
    named[: len(names)] = np.fromiter(map(set(CHAIN_RESIDUES[keyword]).__contains__, names), bool)
    return named


def linked_residues(composition: Composition, keyword: str) -> Mask:
    """Mark the residues that a backbone of that kind joins to the one before or after."""
    onward = joined_to_next(composition, keyword)
    return onward | np.roll(onward, 1)


def joined_to_next(composition: Composition, keyword: str) -> Mask:
    """Mark the residues that a backbone of that kind joins to the next."""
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
        linked[first] = True
    return linked


def by_chain(names: Sequence[str], atoms: Any) -> list[str]:
    """Put the chain of each of `atoms` before its name, as "A:LEU13", if that tells some apart.

    That is the chain's id or else its segment. Where those do not, as in a GRO file, the chains
    are lettered in their order.
    """
    ids, segments = (getattr(atoms, label, [""] * len(atoms)) for label in ("chainIDs", "segids"))
    stated = [chain or segment for chain, segment in zip(ids, segments, strict=True)]
    versions = [
        [f"{c.replace(':', '')}:{n}" if c else n for c, n in zip(chains, names, strict=True)]
        for chains in (stated, segments, _letters(atoms))
    ]
    return max([list(names), *versions], key=lambda version: len(set(version)))


def _letters(atoms: Any) -> list[str]:
    """Letter the chains, each of which begins where the residue numbers stop rising."""
    residues = atoms.universe.residues
    if not hasattr(residues, "resnames"):
        return [""] * len(atoms)
    rises = np.diff(residues.resids) > 0
    if hasattr(residues, "icodes"):
        rises |= (np.diff(residues.resids) == 0) & (residues.icodes[1:] != residues.icodes[:-1])
    chain = np.cumsum(np.append(False, ~rises | (np.diff(residues.segindices) != 0)))
    known = np.isin(
        residues.resnames.astype(str), [*CHAIN_RESIDUES["protein"], *CHAIN_RESIDUES["nucleic"]]
    )
    letters = {
        number: f"{ascii_uppercase[place % 26]}{place // 26 or ''}"
        for place, number in enumerate(np.unique(chain[known]).tolist())
    }
    return [letters.get(number, "") for number in chain[atoms.resindices].tolist()]
