"""Observables of the pairs of atoms that touch: the nearest, their number, and the native ones."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import KDTree
from scipy.special import expit

from ...core.inputs import check_count, check_positive
from ...core.types import Floats
from ...sources.blocks import Block, Boxes, Indices
from ...sources.selections import Selection
from ..periodic.lattice import Lattice
from ..topology.selector import Selector
from .base import BlockFunction, Observable
from .reference import as_reference, reference_coordinates

# The search for the nearest pair starts this far out, in Å, and widens by this factor.
_FIRST_REACH, _WIDENING = 4.0, 1.6
# Atoms or pairs, over all frames, that are worked on at once. This bounds the memory.
_AT_ONCE = 2**15
# Best, Hummer and Eaton's steepness, in 1/Å, and the stretch at which a contact counts half.
_STEEPNESS, _STRETCH = 5.0, 1.8


@dataclass(frozen=True)
class _AsRead:
    atoms: Indices

    def __call__(self, block: Block) -> Floats:
        return block.positions_of(self.atoms)


class _OfTwoGroups(Observable):
    """`measure` gets the smaller group and then the larger, wherever the file has their atoms."""

    def _locate(self, selector: Selector) -> BlockFunction:
        self._few, self._many = sorted(map(np.unique, self._groups(selector)), key=len)
        selector.between_molecules = True
        return _AsRead(np.concatenate([self._few, self._many]))


class MinDistance(_OfTwoGroups):
    """The least distance between an atom of one group and one of another, in Å.

    It is by minimum image, as in ``gmx mindist``.

    Parameters
    ----------
    a, b : str or AtomGroup
        The two groups, which must not share atoms.
    """

    unit = "Å"

    def __init__(self, a: Selection, b: Selection) -> None:
        super().__init__([a, b])

    def _locate(self, selector: Selector) -> BlockFunction:
        positions = super()._locate(selector)
        if shared := len(np.intersect1d(self._few, self._many)):
            raise ValueError(f"{self.name} would always be 0: the groups share {shared} atom(s).")
        return positions

    def measure(self, positions: Floats, boxes: Boxes) -> Floats:
        """Return the least distance in each frame of a block, in Å."""
        few, many = np.split(positions, [len(self._few)], axis=1)
        groups = [np.zeros(each.shape[1], dtype=np.int64) for each in (few, many)]
        least, reach = np.full(len(positions), np.nan), _FIRST_REACH
        while len(left := np.flatnonzero(np.isnan(least))):
            pairs = Lattice(boxes[left]).closest_pairs(
                few[left],
                np.full(len(self._few), reach),
                many[left].astype(np.float32),
                np.arange(len(self._many)),
                *groups,
                locate=False,
            )
            least[left[pairs.frame]], reach = pairs.distance, _WIDENING * reach
        return least


class Contacts(_OfTwoGroups):
    """The number of pairs of atoms, one from each group, within a cutoff by minimum image.

    Parameters
    ----------
    a, b : str or AtomGroup
        The two groups. If they overlap, each pair of different atoms counts once.
    cutoff : float
        In Å.
    """

    def __init__(self, a: Selection, b: Selection, *, cutoff: float) -> None:
        super().__init__([a, b])
        self.cutoff = check_positive(cutoff, "cutoff")
        self.name = f"{self.name[:-1]}, {self.cutoff:g} Å)"

    def _locate(self, selector: Selector) -> BlockFunction:
        positions = super()._locate(selector)
        self._in_both = np.isin(self._few, self._many), np.isin(self._many, self._few)
        return positions

    def measure(self, positions: Floats, boxes: Boxes) -> Floats:
        """Return the number of pairs in each frame of a block."""
        few, many = np.split(positions, [len(self._few)], axis=1)
        radii, atoms = np.full(len(self._few), self.cutoff), np.arange(len(self._many))
        counts = np.zeros(len(positions))
        for rows in _slices(len(positions), len(self._few)):
            lattice = Lattice(boxes[rows])
            if self.cutoff > (half := lattice.half_width.min()):
                raise ValueError(f"The cutoff of {self.name} is above half the box, {half:.4g} Å.")
            pairs = lattice.closest_pairs(few[rows], radii, many[rows].astype(np.float32), atoms)
            twice = self._in_both[0][pairs.point] & self._in_both[1][pairs.atom]
            once = ~twice | (self._few[pairs.point] < self._many[pairs.atom])
            counts[rows] = np.bincount(pairs.frame[once], minlength=len(boxes[rows]))
        return counts


class NativeContacts(Observable):
    """The fraction of a reference's contacts that are formed, Q, from 0 to 1.

    Q is the mean over the native pairs of ``1 / (1 + exp(5 / Å * (r - 1.8 * r0)))``, where r0 is
    the pair's distance in the reference. Hydrogens are left out.

    Parameters
    ----------
    select : str, AtomGroup or a pair of these, optional
        The atoms. Of a pair, only contacts between the two count, as for a complex. Default:
        the solute's heavy atoms.
    reference : int, str, Universe, AtomGroup, mdtraj.Trajectory or ndarray, optional
        As for `RMSD`; default: frame 0. An array holds the heavy atoms in the topology's order.
    cutoff : float
        Pairs within this distance in the reference are native, in Å. Raise it for C-alpha atoms
        or beads.
    separation : int
        Within one molecule, native pairs are more than this many residues apart.

    References
    ----------
    R. B. Best, G. Hummer and W. A. Eaton, Proc. Natl. Acad. Sci. USA 2013, 110, 17874.
    """

    _unsent = ("select", "_reference")

    def __init__(
        self,
        select: Any = None,
        reference: Any = None,
        *,
        cutoff: float = 4.5,
        separation: int = 3,
    ) -> None:
        super().__init__(select)
        if len(self._selections) > 2:
            raise ValueError(f"NativeContacts takes one or two selections, not {len(select)}.")
        self._reference = as_reference(0 if reference is None else reference)
        self.cutoff = check_positive(cutoff, "cutoff")
        self.separation = check_count(separation, "separation")

    def _locate(self, selector: Selector) -> BlockFunction:
        composition, groups = selector.composition, self._groups(selector)
        indices = np.union1d(groups[0], groups[-1])
        if not len(indices := indices[composition.heavy[indices]]):
            raise ValueError(f"{self.name} has no heavy atoms.")
        whole, atoms = selector.whole(indices), selector.system.universe.atoms[indices]
        selection = self._selections[0] if len(groups) == 1 else None
        native = reference_coordinates(self._reference, selector, atoms, selection, whole)
        pairs = KDTree(native).query_pairs(self.cutoff, output_type="ndarray").T
        in_a, in_b = (np.isin(indices, group)[pairs] for group in (groups[0], groups[-1]))
        across = np.diff(whole.molecules[pairs], axis=0)[0] != 0
        apart = np.abs(np.diff(composition.guest_ids[indices][pairs], axis=0)[0]) > self.separation
        kept = (in_a & in_b[::-1]).any(axis=0) & (across | apart)
        if not kept.any():
            raise ValueError(
                f"{self.name} has no pairs within {self.cutoff:g} Å in the reference that are "
                f"more than {self.separation} residues apart. C-alpha atoms and beads need a "
                "larger cutoff, such as 8."
            )
        self._pairs, self._across = pairs[:, kept], np.flatnonzero(across[kept])
        self._lengths = np.linalg.norm(np.diff(native[self._pairs], axis=0)[0], axis=1)
        return whole

    def measure(self, positions: Floats, boxes: Boxes) -> Floats:
        """Return Q in each frame of a block."""
        values = np.empty(len(positions))
        for rows in _slices(len(positions), len(self._lengths)):
            first, second = (positions[rows].take(end, axis=1) for end in self._pairs)
            vectors = second - first
            if len(self._across):
                between = vectors[:, self._across]
                frames = np.repeat(np.arange(len(vectors)), len(self._across))
                shortest = Lattice(boxes[rows]).shortest(between.reshape(-1, 3), frames)
                vectors[:, self._across] = shortest.reshape(between.shape)
            lengths = np.sqrt(np.einsum("fpk,fpk->fp", vectors, vectors))
            values[rows] = expit(_STEEPNESS * (_STRETCH * self._lengths - lengths)).mean(axis=1)
        return values


def _slices(n_frames: int, size: int) -> list[slice]:
    step = max(_AT_ONCE // size, 1)
    return [slice(first, first + step) for first in range(0, n_frames, step)]
