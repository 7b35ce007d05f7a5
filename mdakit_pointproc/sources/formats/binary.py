"""Look-ups in binary formats. Each takes a file's path."""

from __future__ import annotations

import sqlite3
import struct
from contextlib import closing
from typing import NamedTuple

import numpy as np
from MDAnalysis.lib.formats.libdcd import DCDFile

from ..blocks import Boxes
from .stated import TURNING_CELL, Stated

#: Where the six numbers of a DCD cell stand in CHARMM's symmetric matrix.
CHARMM_MATRIX = [[0, 1, 3], [1, 2, 4], [3, 4, 5]]
# NAMD, VMD, OpenMM, LAMMPS and the rest all call themselves this version of CHARMM.
_BORROWED_VERSION = 24
_FIRST_WITH_MATRIX = 22


class DCDHeader(NamedTuple):
    """The time step in the writer's unit, and the version of CHARMM, which is 0 for X-PLOR."""

    delta: float
    version: int

    @classmethod
    def of_file(cls, path: str) -> DCDHeader:
        """Read them in either byte order; MDAnalysis garbles the step of a big-endian file."""
        with open(path, "rb") as file:
            data = file.read(88)
        order = ">" if data[0] == 0 else "<"
        (version,) = struct.unpack_from(f"{order}i", data, 84)
        return cls(struct.unpack_from(order + ("f" if version else "d"), data, 44)[0], version)


def dcd(path: str) -> Stated:
    """Find CHARMM's skewed boxes, which MDAnalysis turns, or takes for angles or cosines."""
    version = DCDHeader.of_file(path).version
    with DCDFile(path) as file:
        if not file.is_periodic:
            return Stated()
        first = file.read().unitcell.copy()
        file.seek(len(file) - 1)
        skews = np.r_[first[[1, 3, 4]], file.read().unitcell[[1, 3, 4]]]
        if "CP2K" in file.header["remarks"] and np.abs(skews[:3] - skews[3:]).max() > 1e-6:
            return Stated(box_note=TURNING_CELL)
        # CHARMM starts each line of its title with a star.
        by_charmm = version >= _FIRST_WITH_MATRIX and (
            version != _BORROWED_VERSION or file.header["remarks"].startswith("*")
        )
        is_matrix = by_charmm and np.linalg.eigvalsh(first[CHARMM_MATRIX]).min() > 0
        # Neither angles nor cosines can be so, whoever wrote them.
        is_matrix |= skews.min() < 0 and np.abs(skews).max() > 1
        if not is_matrix or not skews.any() or (skews == 90).all():
            return Stated()
        return Stated(np.array([frame.unitcell[CHARMM_MATRIX] for frame in file]))


def gsd(path: str) -> Stated:
    """Find HOOMD's boxes, whose tilt factors MDAnalysis takes for cosines, and the steps."""
    import gsd.fl

    with gsd.fl.open(path, "r") as file:

        def values(name: str, default: list[int]) -> Boxes:
            rows = [np.array(default)]
            for frame in range(file.nframes):
                # A frame leaves out what is the same as in the first.
                there = file.chunk_exists(frame, name)
                rows.append(file.read_chunk(frame, name) if there else rows[min(frame, 1)])
            return np.array(rows[1:], dtype=float)

        x, y, z, xy, xz, yz = values("configuration/box", [1, 1, 1, 0, 0, 0]).T
        flat = values("configuration/dimensions", [3])[0, 0] == 2
        steps = values("configuration/step", [0])[:, 0]
    z, zero = z * (not flat), np.zeros_like(x)
    boxes = np.array([[x, zero, zero], [xy * y, y, zero], [xz * z, yz * z, z]]).transpose(2, 0, 1)
    return Stated(boxes, times=steps if steps.any() else None)


def h5md(path: str, angstroms: float) -> Stated:
    """Find the boundary flags, and the box as it is turned; the file's unit is `angstroms` Å."""
    import h5py

    with h5py.File(path, "r") as file:
        group = next(iter(file["particles"].values()))
        if "position" not in group:
            return Stated(refusal="holds no coordinates.")
        box, boxes = group["box"], None
        flags = np.asarray(box.attrs.get("boundary", [])).astype(str).tolist()
        if "edges" in box:
            edges = np.asarray(box["edges/value"], dtype=float) * angstroms
            boxes = edges if edges.ndim == 3 else edges[:, None] * np.eye(3)
            if len(boxes) != len(group["position/value"]):
                # The box may be saved more often than the positions, or less.
                rows = np.searchsorted(box["edges/step"], group["position/step"], side="right")
                boxes = boxes[np.maximum(rows - 1, 0)]
    return Stated(boxes, tuple(flag != "none" for flag in flags) if len(flags) == 3 else None)


def dms(path: str) -> Stated:
    """Find Desmond's cell, whose columns MDAnalysis takes for its vectors."""
    with closing(sqlite3.connect(path)) as connection:
        rows = connection.execute("SELECT x, y, z FROM global_cell").fetchall()
    return Stated(np.array([rows], dtype=float))
