"""Look-ups in text formats. Each takes a file's path."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import numpy as np
from MDAnalysis.lib.util import openany

from ..blocks import Boxes, box_vectors
from .stated import Periodic, Stated

_KEY_AND_VALUE = re.compile(r"""(\w+)\s*=\s*("[^"]*"|'[^']*'|\[\[.*?\]\]|\[.*?\]|\{.*?\}|\S+)""")
_WORD = re.compile(r"[\w.+-]+")
_CP2K_TIME = re.compile(r"\s*i =\s*\d+, time =\s*([\d.]+),")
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
    """Find the Lattice and pbc of extended XYZ, and CP2K's times."""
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
    times = [float(found[1]) / 1000 for found in map(_CP2K_TIME.match, comments) if found]
    timed = len(times) == len(comments) and any(times)
    return Stated(boxes, periodic, np.array(times) if timed else None, timed, cut_off)


def lammps_dump(path: str) -> Stated:
    """Find the boundary flags and the steps."""
    lines, n_atoms, cut_off = _lines(path), 0, False
    steps: list[int] = []
    periodic: Periodic | None = None
    while any(map(bytes.strip, header := list(islice(lines, 9)))):
        if cut_off := len(header) < 9:
            break
        if (item := _text(header[0])) in ("ITEM: TIME", "ITEM: UNITS"):
            return Stated(
                refusal=f"has {item} lines, which MDAnalysis cannot read. Remove them with: "
                "sed -E '/^ITEM: (TIME|UNITS)$/,+1d' old > new"
            )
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
        if cut_off := not _skip(lines, n_atoms):
            break
        steps.append(int(header[1]))
    return Stated(periodic=periodic, times=np.array(steps, dtype=float), cut_off=cut_off)


def pdb(path: str, one_frame: bool = False) -> Stated:
    """Give each model the latest CRYST1, even if that stands only at the top of the file."""
    cells: list[list[float]] = []
    latest, in_model, crystal, has_models = [], False, False, False
    for line in _lines(path):
        if line.startswith((b"ATOM", b"HETATM")):
            if not in_model:
                latest.append(max(len(cells) - 1, 0))
            in_model = True
        elif line.startswith(b"MODEL"):
            in_model, has_models = False, True
        elif line.rstrip() in (b"END", b"ENDMDL"):
            in_model = False
        elif line.startswith(b"CRYST1"):
            columns = line[6:15], line[15:24], line[24:33], line[33:40], line[40:47], line[47:54]
            with suppress(ValueError):
                cell = [float(column) for column in columns]
                cells.append([0] * 6 if cell == _PLACEHOLDER_CELL else cell)
            crystal = line[55:66].replace(b" ", b"").strip() not in (b"", b"P1")
    refusal = None
    if len(latest) > 1 and one_frame:
        refusal = _only_first_frame("Write them as a PDB file.")
    elif len(latest) > 1 and not has_models:
        refusal = "parts its frames by END, but MDAnalysis needs MODEL and ENDMDL lines."
    # A cell with a space group is a crystal's, and no simulation's box.
    if crystal or not np.any(cells) or not latest:
        return Stated(refusal=refusal)
    boxes = box_vectors(np.array(cells))
    return Stated(boxes if len(cells) == len(latest) else boxes[latest], refusal=refusal)


def gro(path: str) -> Stated:
    """Notice frames after the first."""
    lines = _lines(path)
    count = int(list(islice(lines, 2))[1])
    if _skip(lines, count + 2) and next(lines, b"").strip().isdigit():
        return Stated(refusal=_only_first_frame("Convert it to XTC with gmx trjconv."))
    return Stated()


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
