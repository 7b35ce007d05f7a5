"""Whether a box fits the liquid in it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.types import Floats
from ...sources.blocks import Indices, Positions
from ..periodic.lattice import Lattice
from ..topology.composition import Composition, Frame
from ..topology.molecules import molecule_numbers

#: Fewer molecules than this say too little about a liquid.
FEWEST_MOLECULES = 20
# Fewer molecules than this may be a cluster, unless they are in the shape of a block.
_LARGEST_CLUSTER = 100
# Between neighbouring molecules of a liquid, in Å; water is at 2.8 and Martini's beads are at 5.
_NARROWEST_SPACING, _WIDEST_SPACING = 2.2, 6.0
# Closer than this share of the usual spacing is a collision.
_COLLISION_SHARE = 0.6
# Particles of a model may overlap, but then they do so inside the box too.
_FEWEST_COLLISIONS, _MOST_DIRECT_SHARE = 5, 0.05
# A box fresh from a builder leaves gaps of up to 4 Å.
_WIDEST_GAP = 5.0
# Of a block, 31% lies beyond this squared distance from its middle, in half widths; of a ball none.
_CORNER, _LEAST_IN_CORNERS = 1.25, 0.2
_SPACING_SAMPLE, _COLLISION_SAMPLE = 100, 2000


def spread(atoms: Indices, most: int) -> Indices:
    """Return at most `most` of `atoms`, evenly spread."""
    count = min(most, len(atoms))
    return atoms[np.arange(count) * len(atoms) // max(count, 1)]


def molecule_markers(composition: Composition) -> Indices:
    """Return one heavy atom of each water or, without water, of each residue outside a chain."""
    atoms = np.flatnonzero(composition.heavy & composition.water & (composition.kinds == "O"))
    if len(atoms) >= FEWEST_MOLECULES:
        return atoms
    atoms = np.flatnonzero(composition.heavy & ~composition.polymer)
    return atoms[np.diff(composition.guest_ids[atoms], prepend=-1) != 0]


def _liquid_atoms(composition: Composition) -> Indices:
    markers = molecule_markers(composition)
    in_water = len(markers) >= FEWEST_MOLECULES and composition.water[markers].all()
    return markers if in_water else np.flatnonzero(composition.heavy)


def _spacing(atoms: Indices, frame: Frame, images: bool = False) -> float:
    """Return the median distance to the nearest atom; infinite if that is far."""
    positions, sample = frame[0][None], spread(atoms, _SPACING_SAMPLE)
    radii, lattice = np.full(len(sample), _WIDEST_SPACING), Lattice(images * frame[1][None])
    pairs = lattice.closest_pairs(positions[:, sample], radii, positions, atoms, locate=False)
    others = sample[pairs.point] != atoms[pairs.atom]
    nearest = np.full(len(sample), np.inf)
    np.minimum.at(nearest, pairs.point[others], pairs.distance[others])
    return float(np.median(nearest))


def is_liquid(composition: Composition, frame: Frame) -> bool:
    """Say whether there are many separate molecules, packed closely."""
    markers = molecule_markers(composition)
    if len(markers) < FEWEST_MOLECULES:
        return False
    if composition.water[markers].all():
        # The waters that were kept around a protein are no liquid.
        if 2 * len(markers) < np.count_nonzero(composition.polymer & composition.heavy):
            return False
        packed, surely_molecules = markers, True
    else:
        molecules = molecule_numbers(composition, markers)
        markers = markers[np.unique(molecules[markers], return_index=True)[1]]
        # Atoms without residues or bonds may as well be the beads of one chain.
        alone = np.median(np.bincount(molecules)[molecules[markers]]) == 1
        surely_molecules = not (alone and composition.loose[markers].any())
        packed = np.flatnonzero(composition.heavy & np.isin(molecules, molecules[markers]))
    if len(markers) < FEWEST_MOLECULES or _spacing(packed, frame) == np.inf:
        return False
    if surely_molecules and len(markers) >= _LARGEST_CLUSTER:
        return True
    overlap = not composition.loose.any() and _spacing(markers, frame) < _NARROWEST_SPACING
    return not overlap and _is_block(frame[0][markers])


def _is_block(points: Floats | Positions) -> bool:
    """Say whether points fill the corners of the block around them, as no drop does."""
    extent = np.ptp(points, axis=0)
    if not extent.all():
        return False
    centred = 2 * (points - points.min(axis=0)) / extent - 1
    return bool(np.mean(np.square(centred).sum(axis=1) > _CORNER) > _LEAST_IN_CORNERS)


def collide_through_box(composition: Composition, frames: Sequence[Frame]) -> bool:
    """Say whether atoms overlap, but only as periodic images."""
    atoms = _liquid_atoms(composition)
    # Only among atoms that lie together does the lack of overlap inside the box say anything.
    if len(atoms) < FEWEST_MOLECULES or _spacing(atoms, frames[-1]) == np.inf:
        return False
    reach = _COLLISION_SHARE * _spacing(atoms, frames[-1], images=True)
    sample = spread(atoms, _COLLISION_SAMPLE)
    through = direct = 0
    for positions, box in frames:
        lattice = Lattice(box[None])
        if 0 < reach < lattice.half_width[0] < np.inf:
            radii = np.full(len(sample), reach)
            pairs = lattice.closest_pairs(positions[None, sample], radii, positions[None], atoms)
            first, second = sample[pairs.point], atoms[pairs.atom]
            others = composition.guest_ids[first] != composition.guest_ids[second]
            close = np.linalg.norm(positions[first] - positions[second], axis=1) <= reach
            through += int((others & ~close).sum())
            direct += int((others & close).sum())
    # Each pair within the sample was seen from both ends.
    return through >= 2 * _FEWEST_COLLISIONS and direct <= _MOST_DIRECT_SHARE * through


def leaves_box_empty(composition: Composition, frame: Frame) -> bool:
    """Say whether water is in the shape of a box that is smaller than the frame's."""
    markers, (positions, box) = molecule_markers(composition), frame
    if len(markers) < _LARGEST_CLUSTER or not composition.water[markers].all():
        return False
    if not abs(np.linalg.det(box)):
        return False
    inverse, from_wall = np.linalg.inv(box), []
    for axis in inverse.T:
        fractions = positions[markers] @ axis % 1
        rising = np.sort(fractions)
        gaps = np.diff(rising, append=rising[0] + 1)
        if gaps.max() / np.linalg.norm(axis) < _WIDEST_GAP:
            return False
        from_wall.append((fractions - rising[(gaps.argmax() + 1) % len(rising)]) % 1)
    return _is_block(np.transpose(from_wall))
