"""Small files in formats that MDAnalysis cannot write, and a way to read any system whole."""

import struct

import MDAnalysis as mda
import numpy as np

from mdakit_pointproc.sources.system import System
from mdakit_pointproc.sources.time.choosing import FrameRange

N_ATOMS, N_FRAMES = 4, 5
POINTS = np.random.default_rng(0).uniform(0, 9, (N_FRAMES, N_ATOMS, 3)).round(3)
#: A skewed box whose first vector is not along x, and which changes shape.
TURNED = np.array([[[20, 3, 1], [-2, 21 + n, 4], [5, n, 22]] for n in range(N_FRAMES)], dtype=float)


def bare(path, n_atoms=N_ATOMS, **options):
    return mda.Universe.empty(n_atoms).load_new(path, **options)


def chosen(system, dt=None, replicas=None, **limits):
    system = system if isinstance(system, System) else System(system)
    return system.choose_frames(FrameRange(**limits), dt, replicas)


def read_all(universe, **options):
    """Return the coordinates and the boxes that an analysis would see."""
    system = System(universe, **options)
    blocks = list(system.blocks(chosen(system, 1.0).frames, np.arange(len(system.universe.atoms))))
    return tuple(np.concatenate([getattr(b, x) for b in blocks]) for x in ("positions", "boxes"))


def rows(values, form="{:.6f}", gap=" "):
    return "".join(gap.join(map(form.format, row)) + "\n" for row in values)


def save(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return str(path)


def dcd(path, cells, title="* CHARMM", version=36, delta=0.04, interval=500, order="<"):
    def record(data):
        return struct.pack(f"{order}i{len(data)}si", len(data), data, len(data))

    numbers = N_FRAMES, 0, interval, *[0] * 6, delta, 1, *[0] * 8, version
    content = record(b"CORD" + struct.pack(f"{order}9if10i", *numbers))
    content += record(struct.pack(f"{order}i", 1) + title.encode().ljust(80))
    content += record(struct.pack(f"{order}i", N_ATOMS))
    for points, cell in zip(POINTS, np.broadcast_to(cells, (N_FRAMES, 6)), strict=True):
        content += record(struct.pack(f"{order}6d", *cell))
        content += b"".join(record(axis.astype(f"{order}f4").tobytes()) for axis in points.T)
    return save(path, content)


def xyz(path, comments):
    frames = zip(POINTS, comments, strict=False)
    return save(
        path,
        "".join(
            f"{N_ATOMS}\n{comment}\n" + "".join(f"Ar {rows([point])}" for point in points)
            for points, comment in frames
        ),
    )


def extended_xyz(path, boxes=TURNED, more=""):
    return xyz(path, [f'Lattice="{rows([box.ravel()]).strip()}" {more}' for box in boxes])


def dump(path, bounds="pp pp pp", steps=range(0, 1250, 250), before="", counts=None):
    text = ""
    for points, step, count in zip(POINTS, steps, counts or [N_ATOMS] * 9, strict=False):
        text += f"{before}ITEM: TIMESTEP\n{step}\nITEM: NUMBER OF ATOMS\n{count}\n"
        text += f"ITEM: BOX BOUNDS {bounds}\n" + ("0 20 1\n" if "xy" in bounds else "0 20\n") * 3
        text += "ITEM: ATOMS id type x y z ix iy iz\n"
        text += "".join(
            f"{n + 1} 1 {x} {y} {z} 0 0 0\n" for n, (x, y, z) in enumerate(points[:count])
        )
    return save(path, text)


def pdb(path, n_models=N_FRAMES, group="P 1", models=True):
    text = f"CRYST1   20.000   21.000   22.000  90.00  90.00  90.00 {group:11}   1\n"
    for number, points in enumerate(POINTS[:n_models], 1):
        text += f"MODEL     {number:4}\n" * models
        for n, (x, y, z) in enumerate(points, 1):
            text += (
                f"ATOM  {n:5}  AR  AR  A{n:4}    {x:8.3f}{y:8.3f}{z:8.3f}  1.00  0.00{'AR':>12}\n"
            )
        text += "ENDMDL\n" if models else "END\n"
    return save(path, text)


def history(path, boxes=TURNED, key=3):
    text = f"title\n0 {key} {N_ATOMS}\n"
    for number, (points, box) in enumerate(zip(POINTS, boxes, strict=True), 1):
        text += f"timestep {500 * number} {N_ATOMS} 0 {key} 0.002\n{rows(box)}"
        text += "".join(f"Ar {n} 40 0\n{rows([point])}" for n, point in enumerate(points, 1))
    return save(path, text)


def mdcrd(path, box):
    frames = (
        rows([flat[:10], flat[10:], box][: 2 + bool(box)], "{:8.3f}", "")
        for flat in POINTS.reshape(N_FRAMES, -1)
    )
    return save(path, "title\n" + "".join(frames))


def trr(path, frames, width=4):
    """Each frame is a time, a box and positions in nm; one without positions gets velocities."""
    content, real = b"", f">f{width}"
    n_atoms = next(len(points) for *_, points in frames if points is not None)
    for time, box, points in frames:
        size = 3 * n_atoms * width
        sizes = (
            0,
            0,
            9 * width * (box is not None),
            0,
            0,
            0,
            0,
            size * (points is not None),
            size,
            0,
        )
        content += struct.pack(">3i12s13i", 1993, 13, 12, b"GMX_trn_file", *sizes, n_atoms, 0, 0)
        arrays = [time, 0], box, points, np.ones((n_atoms, 3))
        content += b"".join(np.asarray(a, real).tobytes() for a in arrays if a is not None)
    return save(path, content)
