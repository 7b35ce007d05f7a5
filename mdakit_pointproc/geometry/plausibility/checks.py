"""What a few frames show to be wrong with the box, the unit of length or their order."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...core.findings import Finding
from ...core.types import Floats
from ...sources.time.choosing import ChosenFrames
from ..topology.composition import Composition, Frame
from ..topology.selector import Selector
from .liquid import collide_through_box, is_liquid, leaves_box_empty, spread
from .steps import jump_findings, suspect_steps

# How many of each unit make one Å. The last is what a second conversion from nm gives.
_UNITS = {"nm": 0.1, "bohr": 1.8897, "pm": 100.0, "tenths of an Å": 10.0}
# A ruler must give one of these ratios this closely, in at least this share of its readings.
_UNIT_TOLERANCE, _AGREEING_SHARE, _FEWEST_READINGS, _MOST_READINGS = 0.15, 0.75, 4, 50
# In Å: a bond to a hydrogen, and the step from one C-alpha atom or backbone bead to the next.
_HYDROGEN_BOND, _BACKBONE_STEP = 1.03, 3.65
# A hydrogen's own atom is within this many places of it in the topology.
_WINDOW = 40
# No bond stretches by the first length, in Å, and none of an elastic network is beyond the second.
_MOST_STRETCH, _LONGEST_BOND, _FEWEST_TORN = 5.0, 12.0, 2


def input_findings(selector: Selector, chosen: ChosenFrames, steps: Floats) -> list[Finding]:
    """Run all checks after a pass, whose `Watched` kernel gave the `steps`."""
    frames = chosen.frames[chosen.frames < selector.n_seekable]
    if not len(frames):
        return []
    spread_out = np.unique(frames[[0, len(frames) // 2, -1]]).tolist()
    suspects = suspect_steps(frames, chosen.run_lengths, steps)
    read = selector.frames([*spread_out, *(frame for each in suspects for frame in each.frames)])
    findings = _frame_findings(selector, [read[frame] for frame in spread_out if frame in read])
    return findings + jump_findings(selector.composition, suspects, read)


def _frame_findings(selector: Selector, sample: Sequence[Frame]) -> list[Finding]:
    if not sample:
        return []
    composition = selector.composition
    if unit := _other_unit(composition):
        note = (
            f"By the lengths of the bonds, the coordinates are in {unit}, not Å, so every cutoff "
            "and range means something else. Convert them."
        )
        return [Finding("insufficient", note)]

    torn = _torn(selector, sample)
    if not any(box.any() for _, box in sample):
        if torn:
            note = (
                "Molecules are torn apart, and there is no box to mend them by. Give one (--box)."
            )
            return [Finding("insufficient", note)]
        if not (any(selector.system.box_rule.periodic) and is_liquid(composition, sample[-1])):
            return []
        note = (
            "There is no box, though the system is a liquid. If it was periodic, neighbours "
            "across the walls are missed: give the box (--box), or else --periodic none."
        )
    elif torn or collide_through_box(composition, sample):
        note = (
            f"{'Bonds are torn' if torn else 'Atoms collide'} across the periodic walls, so the "
            "box does not fit the coordinates, as after a rotational fit. Use the raw trajectory, "
            "or --periodic if the run had walls."
        )
    elif all(leaves_box_empty(composition, frame) for frame in sample):
        note = (
            "The water fills a smaller box than the one given, so the box does not fit the "
            "coordinates. Neighbours across the walls are missed: give the right one (--box)."
        )
    else:
        return []
    if torn or selector.between_molecules:
        return [Finding("uncertain", note)]
    return [Finding("ok", f"{note.partition('. ')[0]}. Within one molecule that does no harm.")]


def _torn(selector: Selector, sample: Sequence[Frame]) -> bool:
    """Say whether bonds that the analysis follows are far too long, even by minimum image."""
    composition = selector.composition
    for whole in selector.wholes:
        longest = np.minimum(composition.distances(*whole.bonds) + _MOST_STRETCH, _LONGEST_BOND)
        for frame in sample:
            lengths = composition.distances(whole.bonds[0], whole.bonds[1], frame)
            if np.count_nonzero(lengths > longest) >= _FEWEST_TORN:
                return True
    return False


def _other_unit(composition: Composition) -> str:
    """Return the unit of length that the molecules point to, or "" for Å and if none does."""
    for ruler in (_hydrogen_bonds, _backbone_steps):
        if len(ratios := ruler(composition)) >= _FEWEST_READINGS:
            for unit, factor in (_UNITS | {"": 1.0}).items():
                if np.mean(np.abs(ratios / factor - 1) < _UNIT_TOLERANCE) >= _AGREEING_SHARE:
                    return unit
    return ""


def _hydrogen_bonds(composition: Composition) -> Floats:
    kinds = composition.kinds
    hydrogens = spread(np.flatnonzero(kinds == "H"), _MOST_READINGS)
    near = np.clip(hydrogens[:, None] + np.arange(-_WINDOW, _WINDOW + 1), 0, len(kinds) - 1)
    lengths = composition.distances(np.repeat(hydrogens, near.shape[1]), near.ravel())
    holds = np.isin(kinds[near], ("C", "N", "O"))
    nearest = np.where(holds, lengths.reshape(near.shape), np.inf).min(axis=1)
    return nearest[np.isfinite(nearest)] / _HYDROGEN_BOND


def _backbone_steps(composition: Composition) -> Floats:
    atoms = np.flatnonzero(composition.names.where({"CA", "BB"}.__contains__) & composition.polymer)
    first = spread(np.flatnonzero(np.diff(composition.residues[atoms]) == 1), _MOST_READINGS)
    return composition.distances(atoms[first], atoms[first + 1]) / _BACKBONE_STEP
