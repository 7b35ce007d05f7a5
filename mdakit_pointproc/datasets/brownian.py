"""Brownian guests around a rigid host: toy trajectories that are simulated when asked for."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.compiled import compiled
from ..core.types import Floats


class Toy(NamedTuple):
    """Guests that ignore each other, in a periodic cube with a host at its centre.

    Lengths are in Å and times in ps.
    """

    edge: float
    diffusion: float
    step: float
    #: The potential is a sum of Gaussians: rows of x, y, z from the centre, height in kT, width.
    gaussians: Floats
    #: The guests move along this many axes.
    n_axes: int = 3

    def paths(self, n_guests: int, n_frames: int, every: int, seed: int) -> Floats:
        """Return (frames, guests, 3) positions from the centre, `every` steps apart.

        The guests start on a face of the box, far from the host.
        """
        random = np.random.default_rng(seed)
        paths = np.zeros((n_frames, n_guests, 3))
        paths[0, :, : self.n_axes] = self.edge * (random.random((n_guests, self.n_axes)) - 0.5)
        paths[0, :, 0] = -self.edge / 2
        mobility = self.diffusion * self.step
        _diffuse(paths, self.n_axes, self.edge, self.gaussians, mobility, every, random)
        return paths


@compiled
def _diffuse(
    paths: Floats,
    n_axes: int,
    edge: float,
    gaussians: Floats,
    mobility: float,
    every: int,
    random: np.random.Generator,
) -> None:
    # Averaging successive kicks (Leimkuhler and Matthews) keeps the wells' weights at long steps.
    kick = math.sqrt(mobility / 2)
    for guest in range(paths.shape[1]):
        place, force, last_kick = paths[0, guest].copy(), np.zeros(3), np.zeros(3)
        for frame in range(1, len(paths)):
            for _ in range(every):
                for row in range(len(gaussians)):
                    square, stiffness = 0.0, 1 / gaussians[row, 4] ** 2
                    for axis in range(n_axes):
                        square += (place[axis] - gaussians[row, axis]) ** 2
                    push = gaussians[row, 3] * stiffness * math.exp(-square * stiffness / 2)
                    for axis in range(n_axes):
                        force[axis] += push * (place[axis] - gaussians[row, axis])
                for axis in range(n_axes):
                    new_kick = kick * random.standard_normal()
                    place[axis] += mobility * force[axis] + last_kick[axis] + new_kick
                    place[axis] -= edge * np.rint(place[axis] / edge)
                    force[axis], last_kick[axis] = 0.0, new_kick
            for axis in range(n_axes):
                paths[frame, guest, axis] = place[axis]


#: A well behind a barrier.
POCKET = Toy(24.0, 0.05, 1.0, np.array([[0, 0, 0, -12.0, 2.0], [0, 0, 0, 4.5, 3.2]]))

_PROTEIN_RADIUS, _GROOVE_RADIUS = 10.0, 12.5
_N_RESIDUES = 48
#: The direction of each groove in degrees, and its depth in kT.
_GROOVES = ((0, 7.5), (120, 6.5), (240, 5.5))


def _on_circle(radius: float, degrees: float, height: float = 0.0) -> list[float]:
    angle = math.radians(degrees)
    return [radius * math.cos(angle), radius * math.sin(angle), height]


#: A disc that lipids cannot enter, with three grooves.
LEAFLET = Toy(
    60.0,
    0.005,
    10.0,
    np.array(
        [[0, 0, 0, 200.0, 4.2]]
        + [[*_on_circle(_GROOVE_RADIUS, degrees), -depth, 2.0] for degrees, depth in _GROOVES]
    ),
    n_axes=2,
)

#: A residue's name, and its atoms' names.
Residue = tuple[str, Sequence[str]]


def ligand_files() -> tuple[bytes, bytes]:
    """Return a PDB and a TRR file of one ligand and the `POCKET`."""
    every = 100
    ligand = POCKET.paths(1, 30_001, every, seed=0)
    residues = [("REC", ["C1"]), ("LIG", ["C1"])]
    return _files(residues, np.zeros((1, 3)), ligand, POCKET.edge, every * POCKET.step)


def membrane_files() -> tuple[bytes, bytes]:
    """Return a PDB and a TRR file of two-bead lipids in the `LEAFLET`, around a barrel."""
    n_lipids, every, heights = 10, 25, (2.0, -2.0)
    barrel = [
        _on_circle(_PROTEIN_RADIUS, 360 * place / _N_RESIDUES - 60, heights[place % 2])
        for place in range(_N_RESIDUES)
    ]
    lipids = LEAFLET.paths(n_lipids, 8_001, every, seed=0).repeat(len(heights), axis=1)
    lipids[:, :, 2] = heights * n_lipids
    residues: list[Residue] = [("LEU", ["CA"])] * len(barrel)
    residues += [("CHOL", ["C1", "C2"])] * n_lipids
    return _files(residues, np.array(barrel), lipids, LEAFLET.edge, every * LEAFLET.step)


def _files(
    residues: Sequence[Residue], host: Floats, guests: Floats, edge: float, dt: float
) -> tuple[bytes, bytes]:
    positions = np.hstack([np.broadcast_to(host, (len(guests), *host.shape)), guests]) + edge / 2
    return _pdb(residues, positions[0], edge), _trr(positions, edge, dt)


def _pdb(residues: Sequence[Residue], positions: Floats, edge: float) -> bytes:
    atoms = [(n, name, atom) for n, (name, own) in enumerate(residues, 1) for atom in own]
    lines = [f"CRYST1{f'{edge:9.3f}' * 3}{'  90.00' * 3} P 1           1"]
    for serial, ((resid, name, atom), place) in enumerate(zip(atoms, positions, strict=True), 1):
        xyz = "".join(f"{value:8.3f}" for value in place)
        lines.append(f"ATOM  {serial:5}  {atom:4}{name:4}A{resid:4}    {xyz}  1.00  0.00{'C':>12}")
    return "\n".join([*lines, "END", ""]).encode()


def _trr(positions: Floats, edge: float, dt: float) -> bytes:
    n_frames, n_atoms, _ = positions.shape
    layout = [
        ("magic", ">i4", 3),
        ("title", "S12"),
        ("sizes", ">i4", 13),
        ("time and lambda", ">f4", 2),
        ("box", ">f4", (3, 3)),
        ("positions", ">f4", (n_atoms, 3)),
    ]
    frames = np.zeros(n_frames, dtype=layout)
    frames["magic"], frames["title"] = (1993, 13, 12), b"GMX_trn_file"
    # The bytes of the box and of the positions, the number of atoms, and the step.
    frames["sizes"][:, [2, 7, 10]] = 36, 12 * n_atoms, n_atoms
    frames["sizes"][:, 11] = np.arange(n_frames)
    frames["time and lambda"][:, 0] = dt * np.arange(n_frames)
    frames["box"], frames["positions"] = edge / 10 * np.eye(3), positions / 10
    return frames.tobytes()
