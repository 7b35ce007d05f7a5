"""Noticing frames that do not follow one another, as in replica exchange before demultiplexing.

The pass follows a few of the atoms that it reads anyway. The steps that stand out are then read
again with all atoms, and judged by the solvent, which no motion of the solute can make jump.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from ...core.compiled import compiled
from ...core.findings import Finding
from ...core.types import Floats
from ...sources.blocks import Block, Boxes, Indices, Positions
from ..kernel import Kernel, Output
from ..periodic.lattice import Lattice
from ..topology.composition import Composition, Frame
from .liquid import FEWEST_MOLECULES, molecule_markers, spread

#: How the note begins. It does not concern an estimate that takes the frames in any order.
OUT_OF_ORDER = "The frames do not follow one another"

_PROBES, _STEPS_AT_ONCE = 9, 2**15
# Each suspect costs the reading of four frames.
_MOST_SUSPECTS = 2
# A jump is this much longer than a step beside it. More molecules settle a smaller ratio: the
# logarithm of the ratio of two medians of n has a standard deviation of about 1.65 / sqrt(n).
_LEAST_RATIO, _LEAST_DISPLACEMENT_RATIO, _NOISE = 1.6, 1.3, 9.0
# In Å. Below the first a frame is a copy; the second is more than any vibration.
_SHORTEST_STEP, _SHORTEST_JUMP = 0.02, 2.0
# Closer atoms may be parts of one molecule that the topology does not know, in Å.
_WITHIN_MOLECULE = 2.5
_SOLVENT_SAMPLE, _NEIGHBOURS = 1000, 12
# Without solvent, a sudden change of shape may be real. A sudden turn, in degrees, of this many
# times those before and after is not: those of free diffusion reach that once in a billion steps.
_LEAST_TURN, _TURN_RATIO, _FEWEST_TURNING_ATOMS = 30.0, 6.0, 10

_OWN = ("_steps", "_first_points", "_last_points", "_first_box")


class Watched(Kernel):
    """Another kernel, whose output also tells how far a few of its atoms moved into each frame."""

    def __init__(self, kernel: Kernel) -> None:
        self.kernel, self.atoms, self.functions = kernel, kernel.atoms, kernel.functions
        places = np.linspace(0, len(self.atoms) - 1, min(_PROBES, len(self.atoms))).astype(int)
        self._probes = self.atoms[places]

    def expect_runs(self, run_lengths: Sequence[int]) -> None:
        """Pass the runs on."""
        self.kernel.expect_runs(run_lengths)

    def __call__(self, block: Block) -> Output:
        """Return the kernel's output with the steps, of which the first is not yet known."""
        columns = block.columns(self._probes)
        steps = _steps(block.positions, columns, block.boxes)
        first, last = (block.positions[row].take(columns, axis=0)[None] for row in (0, -1))
        own = steps, first, last, block.boxes[:1].copy()
        return self.kernel(block) | dict(zip(_OWN, own, strict=True))

    def merge(self, outputs: Sequence[Output]) -> Output:
        """Join the outputs, and fill in the steps from one to the next."""
        steps, first, last, boxes = (np.concatenate([o[name] for o in outputs]) for name in _OWN)
        joins = np.cumsum([len(output["_steps"]) for output in outputs])[:-1]
        ends = np.stack([first, last], axis=1).reshape(2 * len(first), -1, 3)
        steps[joins] = _steps(ends, np.arange(ends.shape[1]), boxes.repeat(2, axis=0))[2::2]
        own = steps, first[:1], last[-1:], boxes[:1]
        merged = self.kernel.merge([self.split(output)[0] for output in outputs])
        return merged | dict(zip(_OWN, own, strict=True))

    def keep(self, output: Output, kept: Indices) -> Output:
        """Drop all but the `kept` frames. A step across dropped ones is not known."""
        inner, steps = self.split(output)
        steps = np.where(np.diff(kept, prepend=-2) == 1, steps[kept], np.nan)
        return {n: output[n] for n in _OWN} | self.kernel.keep(inner, kept) | {"_steps": steps}

    @staticmethod
    def split(output: Output) -> tuple[Output, Floats]:
        """Return the other kernel's own output, and the steps in Å."""
        return {n: values for n, values in output.items() if n not in _OWN}, output["_steps"]


def _steps(positions: Positions, columns: Indices, boxes: Boxes) -> Positions:
    """Return by how much the vectors between some atoms change into each frame, on average.

    Unlike the atoms' positions, these stay as they are when the whole system is shifted.
    """
    steps = np.empty(len(positions), dtype=np.float32)
    _fill_steps(np.ascontiguousarray(positions), columns, np.ascontiguousarray(boxes), steps)
    return steps


@compiled
def _fill_steps(p: Positions, columns: Indices, boxes: Boxes, steps: Positions) -> None:
    steps[0] = np.nan
    for f in range(1, len(p)):
        total = 0.0
        for probe in range(1, len(columns)):
            i, j = columns[probe], columns[probe - 1]
            x = np.float64(p[f, i, 0] - p[f, j, 0] - p[f - 1, i, 0] + p[f - 1, j, 0])
            y = np.float64(p[f, i, 1] - p[f, j, 1] - p[f - 1, i, 1] + p[f - 1, j, 1])
            z = np.float64(p[f, i, 2] - p[f, j, 2] - p[f - 1, i, 2] + p[f - 1, j, 2])
            # This finds the nearest image of a short move, and a long one may stay long.
            for axis in range(2, -1, -1):
                along, side = (x, y, z)[axis], boxes[f, axis, axis]
                if 0 < abs(side) < 2 * abs(along):
                    count = np.rint(along / side)
                    x -= count * boxes[f, axis, 0]
                    y -= count * boxes[f, axis, 1]
                    z -= count * boxes[f, axis, 2]
            total += np.sqrt(x * x + y * y + z * z)
        steps[f] = total / max(len(columns) - 1, 1)


class Suspect(NamedTuple):
    """Three or four frames in a row, and which of the steps between them stands out."""

    frames: list[int]
    step: int


def suspect_steps(frames: Indices, run_lengths: Sequence[int], steps: Floats) -> list[Suspect]:
    """Return the steps into `frames` that stand out most within their runs."""
    # Nothing leads into a run's first frame, nor out of the last.
    steps = np.append(steps[: len(frames)], np.float32("nan"))
    steps[np.minimum(np.cumsum([0, *run_lengths]), len(frames))] = np.nan
    suspects = []
    for row in _outstanding(steps):
        rows = [near for near in (row - 1, row, row + 1) if np.isfinite(steps[near])]
        suspects.append(Suspect(frames[rows[0] - 1 : rows[-1] + 1].tolist(), rows.index(row)))
    return suspects


def jump_findings(
    composition: Composition, suspects: Sequence[Suspect], read: Mapping[int, Frame]
) -> list[Finding]:
    """Say so if a suspect step moves the atoms far more than a step beside it."""
    for frames, step in suspects:
        if set(frames) <= set(read) and (
            what := _jump(composition, [read[f] for f in frames], step)
        ):
            note = (
                f"{OUT_OF_ORDER}: from frame {frames[step]} to {frames[step + 1]}, {what}. No "
                "time is right then. Demultiplex a replica exchange, and give independent runs "
                "as separate files (--replicas)."
            )
            return [Finding("insufficient", note)]
    return []


def _outstanding(steps: Floats) -> list[int]:
    """Return the steps that most exceed the usual step, and one beside them."""
    sample = steps[:: len(steps) // _STEPS_AT_ONCE + 1]
    if len(sample := sample[np.isfinite(sample)]) < 3:
        return []
    usual = np.quantile(sample, 0.25)
    best: list[tuple[float, int]] = []
    for first in range(0, len(steps), _STEPS_AT_ONCE):
        part = steps[first : first + _STEPS_AT_ONCE + 2]
        before, own, after = part[:-2], part[1:-1], part[2:]
        beside = np.fmin(before, after)
        rows = np.flatnonzero((own > _LEAST_RATIO * np.fmax(beside, usual)) & (beside > 0))
        excess = own[rows] - (beside + np.fmax(before, after))[rows] / 2
        top = np.argsort(-excess, kind="stable")[:_MOST_SUSPECTS]
        best += zip((-excess[top]).tolist(), (first + 1 + rows[top]).tolist(), strict=True)
    return [row for _, row in sorted(best)[:_MOST_SUSPECTS]]


def _jump(composition: Composition, frames: Sequence[Frame], step: int) -> str:
    """Describe the `step`-th of the steps between some frames if it is a jump, else return ""."""
    markers = molecule_markers(composition)
    if len(markers) >= FEWEST_MOLECULES:
        # The search for neighbours is spared where no molecule moved unusually far at all.
        sample = spread(markers, _SOLVENT_SAMPLE)
        moves = [_displacement(sample, *pair) for pair in pairwise(frames)]
        if moves[step] < _LEAST_DISPLACEMENT_RATIO * min(moves):
            return ""
        moves = [_parting(composition, markers, *pair) for pair in pairwise(frames)]
        jump, ratio = moves.pop(step), np.exp(_NOISE / np.sqrt(min(len(markers), _SOLVENT_SAMPLE)))
        usual = min(moves)
        if usual > _SHORTEST_STEP and jump > max(_SHORTEST_JUMP, usual * max(ratio, _LEAST_RATIO)):
            return (
                f"neighbouring molecules part by {jump:.1f} Å, against {usual:.1f} Å a step beside"
            )
        return ""
    atoms = spread(np.flatnonzero(composition.heavy), _SOLVENT_SAMPLE)
    if len(atoms) >= _FEWEST_TURNING_ATOMS and len(frames) == 4:
        turns = [_turn(composition, atoms, *pair) for pair in pairwise(frames)]
        jump, usual = turns.pop(step), max(turns)
        if min(turns) > 0 and jump > max(_LEAST_TURN, _TURN_RATIO * usual):
            return f"the solute turns by {jump:.0f}°, against {usual:.1f}° a step beside"
    return ""


def _displacement(atoms: Indices, before: Frame, after: Frame) -> float:
    moves = Lattice(after[1][None]).shortest(after[0][atoms] - before[0][atoms])
    return float(np.median(np.linalg.norm(moves, axis=1)))


def _parting(composition: Composition, markers: Indices, before: Frame, after: Frame) -> float:
    """Return the median change in the distance between neighbours. No fit alters it."""
    sample = spread(markers, _SOLVENT_SAMPLE)
    tree = KDTree(before[0][markers], balanced_tree=False, compact_nodes=False)
    distances, neighbours = tree.query(before[0][sample], _NEIGHBOURS)
    nearest = np.argmax(distances > _WITHIN_MOLECULE, axis=1)
    partners = markers[neighbours[np.arange(len(sample)), nearest]]
    old, new = (composition.distances(sample, partners, frame) for frame in (before, after))
    return float(np.median(np.abs(new - old)))


def _turn(composition: Composition, atoms: Indices, before: Frame, after: Frame) -> float:
    """Return by how many degrees a molecule turns, or 0 if its coordinates were fitted."""
    shapes = []
    for positions, box in (before, after):
        links = Lattice(box[None]).shortest(np.diff(positions[atoms], axis=0))
        shapes.append((shape := np.cumsum(links, axis=0)) - shape.mean(axis=0))
    left, moments, right = np.linalg.svd(shapes[0].T @ shapes[1])
    # A rod has no definite turn about its axis, and a shape that changed much has none at all.
    alike = moments.sum() > 0.4 * sum(np.square(shape).sum() for shape in shapes)
    if not alike or moments[1] < 0.1 * moments[0]:
        return 0.0
    left[:, 2] *= np.sign(np.linalg.det(left @ right))
    return float(np.degrees(np.arccos(np.clip((np.trace(left @ right) - 1) / 2, -1, 1))))
