"""Look-ups in text formats. Each takes a file's path."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import compress, islice, pairwise

import numpy as np
from MDAnalysis.lib.util import openany

from ..blocks import Boxes, box_vectors
from .stated import TURNING_CELL, Periodic, Stated

_KEY_AND_VALUE = re.compile(r"""(\w+)\s*=\s*("[^"]*"|'[^']*'|\[\[.*?\]\]|\[.*?\]|\{.*?\}|\S+)""")
_WORD = re.compile(r"[\w.+-]+")
_CP2K_TIME = re.compile(r"\s*i =\s*(\d+), time =\s*([\d.]+),")
_CP2K_NAME = re.compile(r"(.*)-(pos|vel|frc)(-\d+)\.xyz[.\w]*")
_LAMMPS_STEP = re.compile(r"Atoms\. Timestep: (\d+)|.*\bTimestep=(\d+)")
_GROMACS_TIME = re.compile(rb"\bt= *(-?\d+\.\d+)")
_CP2K_PDB_TIME = re.compile(rb"REMARK +Step \d+, time = *([\d.]+),")
# The length in Å and the time in ps of each of LAMMPS's unit styles, but for reduced units.
_LAMMPS_UNITS = {
    "real": (1, 1e-3), "metal": (1, 1), "electron": (0.529177211, 1e-3), "nano": (10, 1e3),
    "micro": (1e4, 1e6), "cgs": (1e8, 1e12), "si": (1e10, 1e12),
}  # fmt: skip
_USE_OUR_READER = "Open it with mdakit_pointproc.open_universe."
_PLACEHOLDER_CELL = [1, 1, 1, 90, 90, 90]
# DL_POLY's keys for no box, and for a slab.
_DL_POLY_WALLS = {0: (False, False, False), 6: (True, True, False)}
# Its truncated octahedron, rhombic dodecahedron and hexagonal prism state a cell that holds two
# copies. These rows turn that cell into one that holds a single copy.
_DL_POLY_CENTRED = {
    4: [[1, 0, 0], [0, 1, 0], [0.5, 0.5, 0.5]],
    5: [[1, 0, 0], [0, 1, 0], [0.5, 0.5, 0.5]],
    7: [[0.5, 0.5, 0], [0, 1, 0], [0, 0, 1]],
}


def _lines(path: str) -> Iterator[bytes]:
    with openany(path, "rb") as file:
        yield from file


def _skip(lines: Iterator[bytes], count: int) -> bool:
    """Pass over lines, and say whether there were so many."""
    return count == 0 or next(islice(lines, count - 1, None), None) is not None


def _text(line: bytes) -> str:
    return line.decode(errors="replace").strip()


def _changing_atoms(frame: int, count: bytes, first_count: int) -> Stated:
    found = f"{int(count):,}" if count.strip().isdigit() else f"the line {_text(count)[:30]!r}"
    return Stated(
        refusal=f"has {first_count:,} as the number of atoms in frame 0, but {found} in frame "
        f"{frame}. All frames must be whole and hold the same atoms."
    )


def _only_first_frame(advice: str) -> str:
    return f"holds several frames, but MDAnalysis reads only the first frame. {advice}"


def xyz(path: str) -> Stated:
    """Find the Lattice and pbc of extended XYZ, CP2K's times and LAMMPS's steps."""
    lines, n_atoms, cut_off = _lines(path), 0, False
    comments: list[str] = []
    for count in lines:
        if not count.strip() and not any(map(bytes.strip, lines)):
            break
        if not count.strip().isdigit() or int(count) != (n_atoms := n_atoms or int(count)):
            if cut_off := next(lines, None) is None:
                break
            return _changing_atoms(len(comments), count, n_atoms)
        comment = next(lines, b"")
        if cut_off := not _skip(lines, n_atoms):
            break
        comments.append(_text(comment))
    keys = [{k.lower(): v for k, v in _KEY_AND_VALUE.findall(line)} for line in comments] or [{}]
    if not re.match(r"\W*\w+:\w:1:pos:R:3", keys[0].get("properties", "_:S:1:pos:R:3"), re.I):
        return Stated(refusal="does not hold the positions in its columns 2 to 4.")
    boxes = periodic = None
    if "lattice" in keys[0]:
        lattices = [_WORD.findall(each.get("lattice", keys[0]["lattice"])) for each in keys]
        boxes = np.array(lattices, dtype=float).reshape(len(keys), 3, 3)
    if len(flags := _WORD.findall(keys[0].get("pbc", ""))) in (1, 3):
        periodic = tuple(flag[0] in "Tt1" for flag in (flags * 3)[:3])
    stated = Stated(boxes, periodic, cut_off=cut_off)
    if comments and len(stamps := [*filter(None, map(_CP2K_TIME.match, comments))]) == len(
        comments
    ):
        return _from_cp2k(path, stated, [(int(each[1]), float(each[2])) for each in stamps])
    steps = [int(found[1] or found[2]) for found in map(_LAMMPS_STEP.match, comments) if found]
    counted = len(steps) == len(comments) and any(steps)
    return replace(stated, times=np.array(steps, dtype=float)) if counted else stated


def _from_cp2k(path: str, stated: Stated, stamps: list[tuple[int, float]]) -> Stated:
    """Add the times, from each frame's step and fs, and the boxes of the run's cell file."""
    times = np.array(stamps)[:, 1] / 1000
    stated = replace(stated, times=times, in_ps=True) if times.any() else stated
    if not (name := _CP2K_NAME.fullmatch(path)):
        return stated
    if name[2] != "pos":
        return Stated(refusal="is named as CP2K's velocities or forces, not its coordinates.")
    if stated.boxes is None and os.path.isfile(cell_file := f"{name[1]}{name[3]}.cell"):
        # A cell file that lacks a frame, or is another run's, is not used.
        with suppress(KeyError, ValueError):
            rows = (row for row in map(bytes.split, _lines(cell_file)) if len(row) == 12)
            cells = {(int(row[0]), float(row[1])): row[2:11] for row in rows}
            boxes = np.array([cells[stamp] for stamp in stamps], dtype=float).reshape(-1, 3, 3)
            note = f"takes its boxes from {os.path.basename(cell_file)}."
            return replace(stated, boxes=boxes, box_note=note)
    return stated


def lammps_dump(path: str) -> Stated:
    """Find the boundary flags and the steps, and the times and units of `dump_modify`."""
    n_atoms, cut_off, note = 0, False, None
    steps: list[int] = []
    spans: list[tuple[int, int]] = []
    first_labels: list[list[bytes]] = []
    extras: dict[str, list[str]] = {"ITEM: TIME": [], "ITEM: UNITS": []}
    periodic: Periodic | None = None
    with openany(path, "rb") as file:
        lines = iter(file.readline, b"")
        while line := next(lines, b""):
            if (item := _text(line)) in extras:
                extras[item].append(_text(next(lines, b"")))
                continue
            start, header = file.tell() - len(line), [line, *islice(lines, 8)]
            if not any(map(bytes.strip, header)) or (cut_off := len(header) < 9):
                break
            if item != "ITEM: TIMESTEP":
                return Stated(refusal=f"is damaged after {len(steps)} frame(s), at {item[:30]!r}.")
            if int(header[3]) != (n_atoms := n_atoms or int(header[3])):
                return _changing_atoms(len(steps), header[3], n_atoms)
            if b"abc" in header[4]:
                return Stated(
                    refusal="has a general triclinic box, which MDAnalysis cannot read. Write it "
                    "with dump_modify triclinic/general no."
                )
            if len(flags := re.findall(rb"\b[pfsm]{2}\b", header[4])) == 3:
                periodic = tuple(flag == b"pp" for flag in flags)
            if b"id" in (columns := header[8].split()[2:]):
                cut_off = not _skip(lines, n_atoms)
            else:
                labels = _atom_labels(columns, list(islice(lines, n_atoms)))
                first_labels, cut_off = first_labels or labels, len(labels) < n_atoms
                if not cut_off and labels != first_labels:
                    return Stated(
                        refusal=f"has no id column, and its atoms change their order in frame "
                        f"{len(steps)}. Write it with id, or with dump_modify sort id."
                    )
                note = (
                    "has no id column, so its atoms must keep their order. LAMMPS ensures that "
                    "only with dump_modify sort id."
                )
            if cut_off:
                break
            steps.append(int(header[1]))
            spans.append((start, file.tell()))
    stated = Stated(None, periodic, np.array(steps, dtype=float), cut_off=cut_off, note=note)
    times, units = extras.values()
    if not times and not units:
        return stated
    angstroms, picoseconds = _LAMMPS_UNITS.get("".join(units[:1]), (1, 0))
    if picoseconds and len(times) >= len(steps):
        times_in_ps = picoseconds * np.array(times[: len(steps)], dtype=float)
        stated = replace(stated, times=times_in_ps, in_ps=True)
    refusal = f"has ITEM: TIME or UNITS lines, which MDAnalysis cannot read. {_USE_OUR_READER}"
    return replace(stated, spans=spans, angstroms=angstroms, refusal=refusal)


def _atom_labels(columns: list[bytes], lines: list[bytes]) -> list[list[bytes]]:
    """Return what never changes in each whole line of a dump's atoms."""
    fixed = [column in (b"mol", b"type", b"element") for column in columns]
    return [list(compress(line.split(), fixed)) for line in lines if line.endswith(b"\n")]


def _titled_times(stated: Stated, times: Sequence[float], n_frames: int) -> Stated:
    """Add the times from the frames' titles, unless those are copies of one title."""
    if len(times) < n_frames or len(set(times[:n_frames])) < 2:
        return stated
    # GROMACS keeps time in single precision, and prints more digits than that holds.
    return replace(stated, times=np.array(times[:n_frames], dtype=np.float32), in_ps=True)


def pdb(path: str, one_frame: bool = False) -> Stated:
    """Give each model the latest CRYST1, even one at the top of the file, and its title's time."""
    cells: list[list[float]] = []
    times: list[float] = []
    latest, ends, size = [], [0], 0
    in_model = crystal = has_models = by_cp2k = False
    for line in _lines(path):
        size += len(line)
        if line.startswith((b"ATOM", b"HETATM")):
            if not in_model:
                latest.append(max(len(cells) - 1, 0))
            in_model = True
        elif line.startswith(b"MODEL"):
            in_model, has_models = False, True
        elif line.rstrip() in (b"END", b"ENDMDL"):
            ends += [size] * in_model
            in_model = False
        elif line.startswith(b"CRYST1"):
            columns = line[6:15], line[15:24], line[24:33], line[33:40], line[40:47], line[47:54]
            with suppress(ValueError):
                cell = [float(column) for column in columns]
                cells.append([0] * 6 if cell == _PLACEHOLDER_CELL else cell)
            crystal = line[55:66].replace(b" ", b"").strip() not in (b"", b"P1")
        elif line.startswith(b"TITLE") and (found := _GROMACS_TIME.findall(line)):
            times.append(float(found[-1]))
        elif remark := _CP2K_PDB_TIME.match(line):
            times.append(float(remark[1]) / 1000)
            by_cp2k = True
    stated = _titled_times(Stated(), times, len(latest))
    if len(latest) > 1 and one_frame:
        stated = Stated(refusal=_only_first_frame("Write them as a PDB file."))
    elif len(latest) > 1 and not has_models:
        refusal = f"parts its frames by END, which MDAnalysis cannot read. {_USE_OUR_READER}"
        stated = replace(stated, refusal=refusal, spans=list(pairwise(ends)), cut_off=in_model)
    # A cell with a space group is a crystal's, and no simulation's box.
    if crystal or not np.any(cells) or not latest:
        return stated
    if len(cells) == 1 < len(latest):
        note = "states one box for all its frames, which is wrong if the volume changed."
        stated = replace(stated, box_note=note)
    elif by_cp2k and cells[0][3:] != cells[-1][3:]:
        stated = replace(stated, box_note=TURNING_CELL)
    boxes = box_vectors(np.array(cells))
    return replace(stated, boxes=boxes if len(cells) == len(latest) else boxes[latest])


def gro(path: str) -> Stated:
    """Find the frames, if there are several, and the times in their titles."""
    ends, n_atoms, cut_off = [0], 0, False
    times: list[float] = []
    with openany(path, "rb") as file:
        lines = iter(file.readline, b"")
        for title in lines:
            if not (count := next(lines, b"")).strip().isdigit():
                if len(ends) > 1 and count.strip() and _skip(lines, n_atoms):
                    return _changing_atoms(len(ends) - 1, count, n_atoms)
                cut_off = bool(_GROMACS_TIME.search(title))
                break
            box = next(islice(lines, int(count), None), b"")
            if cut_off := len(ends) > 1 and not box.endswith(b"\n"):
                break
            if int(count) != (n_atoms := n_atoms or int(count)):
                return _changing_atoms(len(ends) - 1, count, n_atoms)
            ends.append(file.tell())
            times += map(float, _GROMACS_TIME.findall(title)[-1:])
    if len(ends) < 3:
        return Stated(cut_off=cut_off)
    refusal, spans = _only_first_frame(_USE_OUR_READER), list(pairwise(ends))
    return _titled_times(Stated(cut_off=cut_off, refusal=refusal, spans=spans), times, len(spans))


def gromos(path: str) -> Stated:
    """Notice frames without a GENBOX block, for each of which MDAnalysis returns the last."""
    names = (name for line in _lines(path) if (name := line.strip()) in (b"POSITIONRED", b"GENBOX"))
    if list(islice(names, 2)) != [b"POSITIONRED"] * 2:
        return Stated()
    return Stated(
        refusal="has no GENBOX blocks, so MDAnalysis would give its last frame every time. "
        "Convert a G96 file to XTC with gmx trjconv."
    )


def mmcif(path: str) -> Stated:
    """Notice models after the first."""
    columns: list[bytes] = []
    models = set()
    for line in _lines(path):
        if line.startswith(b"_atom_site."):
            columns.append(line.strip())
        elif line.startswith((b"ATOM", b"HETATM")):
            row = dict(zip(columns, line.split(), strict=False))
            models.add(row.get(b"_atom_site.pdbx_PDB_model_num"))
    several = len(models - {None}) > 1
    return Stated(refusal=_only_first_frame("Write them as a PDB file.") if several else None)


def _dl_poly_boxes(cells: list[list[bytes]], key: int) -> Boxes | None:
    if not cells or not key:
        return None
    boxes = np.array([[row.split()[:3] for row in cell] for cell in cells], dtype=float)
    return np.array(_DL_POLY_CENTRED.get(key, np.eye(3))) @ boxes


def dl_poly_config(path: str) -> Stated:
    """Find the cell as it is turned, and the kind of boundary."""
    header = list(islice(_lines(path), 5))
    key = int(header[1].split()[1])
    return Stated(_dl_poly_boxes([header[2:]], key), _DL_POLY_WALLS.get(key))


def dl_poly_history(path: str) -> Stated:
    """Find the cells as they are turned, the kind of boundary and the times."""
    lines, cells, times = _lines(path), [], []
    key = int(list(islice(lines, 2))[1].split()[1])
    for line in lines:
        if line.startswith(b"timestep") and len(cell := list(islice(lines, 3))) == 3:
            fields = line.split()
            times.append(float(fields[6]) if fields[6:] else int(fields[1]) * float(fields[5]))
            cells.append(cell)
    return Stated(_dl_poly_boxes(cells, key), _DL_POLY_WALLS.get(key), np.array(times), True)


def fhi_aims(path: str) -> Stated:
    """Find the cell as it is turned."""
    rows = [line.split()[1:4] for line in _lines(path) if line.lstrip().startswith(b"lattice_v")]
    return Stated(np.array([rows], dtype=float) if len(rows) == 3 else None)


def amber_restart(path: str) -> Stated:
    """Find the box in the last line."""
    _, count, *rows = _lines(path)
    rows, n_rows = [row for row in rows if row.strip()], (int(count.split()[0]) + 1) // 2
    # With one row of coordinates, velocities cannot be told from a box.
    if len(rows) % n_rows != 1:
        return Stated()
    numbers = [*map(float, rows[-1].split()), 90, 90, 90][:6]
    return Stated(box_vectors(np.array([numbers])))


def amber_trajectory(path: str, n_atoms: int) -> Stated:
    """Notice box lines with angles, which MDAnalysis takes for coordinates."""
    n_rows = -(-3 * n_atoms // 10)
    after = list(islice(_lines(path), 1 + n_rows, 2 + n_rows))
    if after and len(after[0].rstrip()) == 6 * 8 and n_atoms != 2:
        return Stated(
            refusal="has box lines with angles, which MDAnalysis cannot read. Convert it to "
            "NetCDF with cpptraj."
        )
    return Stated(lacks_angles=True)


def amber_topology(path: str) -> Stated:
    """Find the box, of which Amber's topology holds the lengths and one angle."""
    lines = _lines(path)
    if not any(line.startswith(b"%FLAG BOX_DIMENSIONS") for line in lines):
        return Stated()
    beta, *lengths = map(float, next(line for line in lines if line[:1] != b"%").split())
    # As in Amber, the angle tells a truncated octahedron and a rhombic dodecahedron.
    angles = [beta] * 3 if abs(beta - 109.47) < 0.01 else [90, beta, 90]
    return Stated(box_vectors(np.array([lengths + ([60, 90, 60] if beta == 60 else angles)])))
