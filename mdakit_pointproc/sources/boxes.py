"""Which box each frame has, and in which directions it is periodic."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from MDAnalysis.lib.mdamath import triclinic_box

from . import internals
from .blocks import Block, Boxes, box_vectors, check_finite
from .files import TopologyFile, TrajectoryFile
from .formats.stated import Periodic

_EVERYWHERE = (True, True, True)
_GIVEN, _SET_BY_USER = "as given", "from the Universe"
_ALL_FRAMES = 0, 2**62
# Topologies that can state walls.
_WITH_WALLS = ("TPR", "XYZ", "LAMMPSDUMP", "CONFIG", "HISTORY")
# GROMACS's numbers for pbc = no and pbc = xy.
_TPR_WALLS = {1: (False, False, False), 2: (True, True, False)}
# Parsing a TPR file again is slow, so it is done only where an empty layer, in Å, hints at walls.
_EMPTY_LAYER = 0.5
# Atoms in a cubic Å. In reduced units, the soft beads of dissipative particle dynamics reach 3 to
# 6. Lengths in nm give 8 for Martini's beads, and 100 for water.
_DENSEST = 7
# Writers fill in a box of 1 Å³ where there is none, and that cannot hold even a few atoms.
_PLACEHOLDER_VOLUME, _MOST_IN_PLACEHOLDER = 1.001, 2.5


def is_too_small(box: Boxes, n_atoms: int) -> bool:
    """Say whether a box cannot hold the atoms, so that it is a placeholder or not in Å."""
    volume = abs(np.linalg.det(box))
    densest = _MOST_IN_PLACEHOLDER if volume < _PLACEHOLDER_VOLUME else _DENSEST
    return bool(0 < volume * densest < n_atoms)


def check_box(box: Any) -> Boxes | None:
    """Return the vectors of a box that a user gave."""
    if box is None:
        return None
    try:
        numbers = np.array(box, dtype=float).ravel()
    except (TypeError, ValueError):
        numbers = np.empty(0)
    if len(numbers) not in (1, 3, 6, 9):
        raise ValueError(
            "box (--box) takes one or three lengths in Å, three lengths and three angles in "
            f"degrees, or three vectors, not {box!r}."
        )
    if len(numbers) == 9:
        vectors = numbers.reshape(3, 3)
    else:
        dimensions = numbers if len(numbers) == 6 else np.r_[np.resize(numbers, 3), 90, 90, 90]
        vectors = box_vectors(dimensions[None])[0]
    count = vectors.any(axis=1).sum()
    if not count or not np.isfinite(vectors).all() or np.linalg.matrix_rank(vectors, 1e-4) < count:
        raise ValueError(
            f"No box has the shape {box!r}. To do without images, use periodic=False "
            "(--periodic none)."
        )
    return vectors


def check_periodic(periodic: Any) -> Periodic | None:
    """Return a flag for each box vector, from letters such as "xy", or from one flag or three."""
    if periodic is None:
        return None
    if isinstance(periodic, str):
        letters = periodic.lower().replace("none", "")
        if set(letters) <= set("xyz"):
            return tuple(axis in letters for axis in "xyz")
    elif np.shape(periodic) in ((), (3,)) and np.isin(periodic, (0, 1)).all():
        return tuple(map(bool, np.resize(periodic, 3)))
    raise ValueError(
        'periodic (--periodic) takes directions such as "xy", or "none", or three flags, '
        f"not {periodic!r}."
    )


class _Repair(NamedTuple):
    """The boxes of the frames from `first` up to `stop`, or one for all of them."""

    first: int
    stop: int
    boxes: Boxes
    only_angles: bool = False


@dataclass(frozen=True)
class BoxRule:
    """How to get from the boxes that are read to those that count. It can be sent to a worker.

    Attributes
    ----------
    repairs : tuple
        Boxes that replace those that are read.
    fallback : ndarray or None
        The box of frames that have none.
    periodic : tuple of bool
        Whether there are images along each box vector. There are none along one of length 0.
    source : str
        Where the box comes from, for `describe`.
    notes : tuple of str
        What the user should know of it.
    """

    repairs: tuple[_Repair, ...] = ()
    fallback: Boxes | None = None
    periodic: Periodic = _EVERYWHERE
    source: str = ""
    notes: tuple[str, ...] = ()

    def apply(self, block: Block) -> Block:
        """Return a block, as it was read, with the boxes that count."""
        boxes = block.boxes.copy() if self.repairs else block.boxes
        for first, stop, stated, only_angles in self.repairs:
            if (rows := (block.frames >= first) & (block.frames < stop)).any():
                lengths = np.linalg.norm(boxes[rows], axis=2)[..., None] if only_angles else 1
                boxes[rows] = (
                    lengths * stated[np.minimum(block.frames[rows] - first, len(stated) - 1)]
                )
        if self.fallback is not None:
            boxes = np.where(boxes.any(axis=(1, 2), keepdims=True), boxes, self.fallback)
        check_finite(boxes, block.frames, "box")
        if not all(self.periodic):
            return replace(
                block, boxes=boxes * np.array(self.periodic)[:, None], walled_boxes=boxes
            )
        return block if boxes is block.boxes else replace(block, boxes=boxes)

    def describe(self, first: Block) -> str:
        """Say which box the first frame has, after `apply`, and where it comes from."""
        box = (first.boxes if first.walled_boxes is None else first.walled_boxes)[0]
        if not box.any():
            return "No box: the input states none, so there are no periodic images."
        lengths = np.linalg.norm(box, axis=1)
        shape = " \N{MULTIPLICATION SIGN} ".join(f"{length:.4g}" for length in lengths) + " Å"
        if lengths.all() and np.abs((angles := triclinic_box(*box)[3:]) - 90).max() > 0.05:
            shape += " at " + ", ".join(f"{angle:.4g}°" for angle in angles)
        axes = [axis for axis, on in zip("xyz", (lengths > 0) & self.periodic, strict=True) if on]
        if len(axes) < 3:
            shape += f", periodic in {' and '.join(axes)} only" if axes else ", not periodic"
        return f"Box: {shape}, {self.source}."


def settle_box(
    box: Boxes | None,
    periodic: Periodic | None,
    first: Block,
    files: Sequence[TrajectoryFile],
    topology: TopologyFile | None,
) -> BoxRule:
    """Weigh the user's options, the files and the topology; `first` is a frame as it was read."""
    if box is not None:
        rule = BoxRule((_Repair(*_ALL_FRAMES, box[None]),), source=_GIVEN)
    elif not files:
        rule = BoxRule(source="from MDTraj")
    else:
        rule = _from_files(first, files, topology)
    vectors = (settled := rule.apply(first)).boxes[0]
    if periodic is not None:
        if (periodic & ~vectors.any(axis=1)).any():
            raise ValueError(
                "periodic (--periodic) names a direction in which the input has no box. Give one "
                "with box (--box)."
            )
        return replace(rule, periodic=periodic, notes=rule.notes if any(periodic) else ())
    stated = next((file.stated.periodic for file in files if file.stated.periodic), None)
    may_tell = stated is None and vectors.any()
    if may_tell and topology and topology.format in _WITH_WALLS and _has_empty_layer(settled):
        stated = topology.stated.periodic
        if topology.format == "TPR":
            stated = _TPR_WALLS.get(internals.tpr_periodicity(topology.path) or 0)
        if stated and not all(stated):
            rule = replace(rule, source=f"{rule.source} (walls from {topology.name})")
    # A box that the user gives to a file without any is meant to be periodic.
    if stated is None or (not any(stated) and rule.source in (_GIVEN, _SET_BY_USER)):
        return rule
    return replace(rule, periodic=stated)


def _from_files(
    first: Block, files: Sequence[TrajectoryFile], topology: TopologyFile | None
) -> BoxRule:
    misread = [file for file in files if file.stated.boxes is not None]
    lacking = [file for file in files if not file.has_box]
    no_angles = [file for file in files if file.stated.lacks_angles and file.has_box]
    if not files[0].path:
        return BoxRule(source=_SET_BY_USER)
    borrowed = topology.box() if topology and (lacking or no_angles) else None
    if borrowed is not None and is_too_small(borrowed, len(first.atoms)):
        borrowed = None
    # Asking opens the file again, so it is done only where the answer matters.
    matters = misread or borrowed is not None or files[0].reader.transformations
    matters = matters or (files[0] in lacking and first.boxes.any())
    if matters and files[0].was_given(first.boxes[0]):
        return BoxRule(source=_SET_BY_USER)
    tables = [(file, file.stated_boxes()) for file in misread]
    repairs = [_Repair(file.first, file.stop, boxes) for file, boxes in tables]
    doubts = [f"{file.name} {file.stated.box_note}" for file in files if file.stated.box_note]
    rule = BoxRule(tuple(repairs), source=f"from {files[0].name}", notes=tuple(doubts[:1]))
    if topology is None or borrowed is None:
        if not 0 < len(lacking) < len(files):
            return rule
        note = (
            f"{lacking[0].name} holds no box, though other files do, so its frames have no "
            "periodic images. Give a box with box (--box)."
        )
        return replace(rule, notes=(note,))
    name = topology.name
    if no_angles and np.tril(borrowed, -1).any():
        directions = (borrowed / np.linalg.norm(borrowed, axis=1, keepdims=True))[None]
        repairs += [_Repair(file.first, file.stop, directions, True) for file in no_angles]
        rule = BoxRule(tuple(repairs), source=f"{rule.source} with the angles of {name}")
    if not lacking:
        return rule
    note = (
        f"{lacking[0].name} holds no box, so that of {name} is used in every frame. If the run "
        "was not periodic, use periodic=False (--periodic none)."
    )
    source = f"from {name}" if lacking[0] is files[0] else rule.source
    return replace(rule, fallback=borrowed, source=source, notes=(note,))


def _has_empty_layer(frame: Block) -> bool:
    normal = np.linalg.pinv(frame.boxes[0])[:, 2]
    heights = np.sort(frame.positions[0] @ normal % 1)
    return bool(
        np.diff(heights, append=heights[0] + 1).max() > _EMPTY_LAYER * np.linalg.norm(normal)
    )
