"""The kernel that follows every hydrogen bond between two sets of atoms, as runs of frames."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core.compiled import compiled
from ..core.inputs import check_choice, check_positive
from ..core.types import Floats, Mask
from ..sources.blocks import Block, Indices, Positions
from .kernel import Kernel, Output
from .periodic.images import separation
from .periodic.lattice import Lattice
from .topology.composition import Composition
from .topology.donors import LONGEST_HYDROGEN_BOND, polar_roles
from .topology.guests import check_cutoff, group_starts

_FAR, _LOOSE, _BONDED = -1, 0, 1
_COLUMNS = ("track", "start", "stop")


@dataclass(frozen=True)
class BondRule:
    """When a donor D with its hydrogen H is bonded to an acceptor A. In Å and degrees."""

    distance: float
    angle: float
    #: The distance is H···A, rather than D···A.
    from_hydrogen: bool = False
    #: The angle is the widest H-D···A, rather than the narrowest D-H···A.
    at_donor: bool = False

    def __str__(self) -> str:
        angle = "H-D···A within" if self.at_donor else "D-H···A above"
        return f"{'DH'[self.from_hydrogen]}···A within {self.distance:g} Å, {angle} {self.angle:g}°"


GEOMETRIES = {
    "gromacs": BondRule(3.5, 30.0, at_donor=True),
    "mdanalysis": BondRule(3.0, 150.0),
    "mdtraj": BondRule(2.5, 120.0, from_hydrogen=True),
}


def bond_rule(geometry: str, distance: float | None, angle: float | None) -> BondRule:
    """Return a named rule, with other limits if any are given."""
    rule = GEOMETRIES[check_choice(geometry, "geometry", GEOMETRIES)]
    if distance is not None:
        rule = replace(rule, distance=check_positive(distance, "distance"))
    if angle is not None:
        rule = replace(rule, angle=check_positive(angle, "angle"))
    if rule.angle >= 180:
        raise ValueError(f"angle must be below 180 degrees, not {angle}.")
    return rule


class PairKernel(Kernel):
    """Its output has a row for each run of frames in which a pair keeps its state.

    The rows are ordered by "track" and "start". A track is twice the pair's number, plus one if
    it is bonded rather than only near. The pair of ``polar[i]`` and ``polar[j]``, with i below j,
    has the number ``i * len(polar) + j``.
    """

    def __init__(self, composition: Composition, a: Indices, b: Indices, rule: BondRule) -> None:
        atoms = np.union1d(a, b)
        atoms = atoms[np.isin(composition.kinds[atoms], ("N", "O", "S"))]
        if not (np.isin(a, atoms).any() and np.isin(b, atoms).any()):
            raise ValueError(
                "A selection has no atom of N, O or S. Select the donors and acceptors "
                "themselves; their hydrogens are found."
            )
        roles = polar_roles(composition, atoms)
        dry = composition.water[atoms] & ~roles.donates
        if (composition.lacks_hydrogens(atoms) | dry).any():
            raise ValueError("Hydrogen bonds need hydrogens, but the topology lacks them.")
        able = roles.accepts | roles.donates
        self.polar, roles, self._rule = atoms[able], roles.take(able), rule
        in_a, in_b = np.isin(self.polar, a), np.isin(self.polar, b)
        ways = ((in_a, in_b), (in_b, in_a))
        if not any(roles.donates[d].any() and roles.accepts[other].any() for d, other in ways):
            raise ValueError("Neither selection has a donor for an acceptor of the other.")
        self._a, self._b, self._in_both = np.flatnonzero(in_a), np.flatnonzero(in_b), in_a & in_b
        self.atoms = np.union1d(self.polar, roles.hydrogens[roles.hydrogens >= 0])
        hydrogens = np.where(roles.hydrogens >= 0, self.atoms.searchsorted(roles.hydrogens), -1)
        self._table = self.atoms.searchsorted(self.polar), hydrogens, roles.accepts

    def __call__(self, block: Block) -> Output:
        """Return the runs within one block."""
        rule, lattice, n_frames = self._rule, Lattice(block.boxes), len(block.positions)
        check_cutoff(rule.distance, lattice, block)
        reach = rule.distance + LONGEST_HYDROGEN_BOND * rule.from_hydrogen
        near = lattice.closest_pairs(
            block.positions_of(self.polar[self._a]),
            np.full(len(self._a), min(reach, 2 * lattice.half_width.min())),
            block.positions,
            self._table[0][self._b],
        )
        first, second = self._a[near.point], self._b[near.atom]
        once = np.flatnonzero((first < second) | ~(self._in_both[first] & self._in_both[second]))
        frame, first, second = near.frame[once], first[once], second[once]
        limits = rule.distance, math.cos(math.radians(rule.angle))
        kind = rule.from_hydrogen, rule.at_donor
        state = _states(
            block.positions, lattice.arrays, frame, first, second, self._table, *limits, *kind
        )
        track = 2 * (np.minimum(first, second) * len(self.polar) + np.maximum(first, second))
        # With a spare frame between two tracks, a run is a stretch of consecutive numbers.
        keys = np.sort(((track + state) * (n_frames + 1) + frame)[state != _FAR])
        begins = np.flatnonzero(np.diff(keys, prepend=-2) != 1)
        track, start = np.divmod(keys[begins], n_frames + 1)
        start += block.first
        return {"track": track, "start": start, "stop": start + np.diff(begins, append=len(keys))}

    def merge(self, outputs: Sequence[Output]) -> Output:
        """Fuse the runs that continue each other."""
        track, start, stop = (np.concatenate([each[name] for each in outputs]) for name in _COLUMNS)
        order = track.argsort(kind="stable")
        track, start, stop = track[order], start[order], stop[order]
        begins = group_starts(track)
        begins[1:] |= start[1:] != stop[:-1]
        return {"track": track[begins], "start": start[begins], "stop": stop[np.roll(begins, -1)]}

    def keep(self, output: Output, kept: Indices) -> Output:
        """Drop all but the `kept` frames, and close the holes."""
        moved = output | {end: kept.searchsorted(output[end]) for end in ("start", "stop")}
        left = moved["stop"] > moved["start"]
        return self.merge([{name: moved[name][left] for name in _COLUMNS}])


@compiled
def _states(
    positions: Positions,
    lattice: tuple[Floats, Floats, Floats],
    frames: Indices,
    first: Indices,
    second: Indices,
    table: tuple[Indices, Indices, Mask],
    distance: float,
    cosine: float,
    from_hydrogen: bool,
    at_donor: bool,
) -> Indices:
    """Return each pair's best state over the hydrogens that either could donate."""
    basis, inverse, half = lattice
    columns, hydrogens, accepts = table
    states = np.full(len(frames), _FAR)
    for pair in range(len(frames)):
        f, donor, acceptor = frames[pair], first[pair], second[pair]
        x, y, z = separation(positions, f, columns[donor], columns[acceptor], basis, inverse, half)
        for _ in range(2):
            for slot in range(hydrogens.shape[1] * accepts[acceptor]):
                h = hydrogens[donor, slot]
                if h < 0:
                    break
                u, v, w = separation(positions, f, columns[donor], h, basis, inverse, half)
                arm, reach = u * u + v * v + w * w, x * x + y * y + z * z
                along = u * x + v * y + w * z
                gap = arm + reach - 2 * along
                if from_hydrogen and gap > distance * distance:
                    continue
                if at_donor:
                    bonded = along >= cosine * math.sqrt(arm * reach)
                else:
                    bonded = arm - along < cosine * math.sqrt(arm * gap)
                states[pair] = max(states[pair], _BONDED if bonded else _LOOSE)
            donor, acceptor, x, y, z = acceptor, donor, -x, -y, -z
    return states
