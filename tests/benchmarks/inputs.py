"""The benchmarks' trajectories: those of MDAnalysisTests and the bundled samples, repeated."""

import shutil
from functools import cached_property
from pathlib import Path

import MDAnalysis as mda
import numpy as np
from MDAnalysis.lib.formats.libmdaxdr import XTCFile
from MDAnalysis.lib.mdamath import triclinic_box
from MDAnalysisTests import datafiles

import mdakit_pointproc as pp

N_FRAMES = 600
_TIME_IN_XTC_FRAME = 12


def repeat(source, target, n_frames):
    """Write the frames of an XTC file over and over, 1 ps apart, without packing them again."""
    with XTCFile(str(source)) as file:
        starts = np.array(file.offsets)
    data = np.fromfile(source, dtype=np.uint8)
    stamps, ends = starts[:, None] + _TIME_IN_XTC_FRAME + np.arange(4), [*starts[1:], len(data)]
    with open(target, "wb") as file:
        for first in range(0, n_frames, len(starts)):
            times = (first + np.arange(len(starts))).astype(">f4")
            data[stamps] = times.view(np.uint8).reshape(-1, 4)
            file.write(data[: ends[min(len(starts), n_frames - first) - 1]])
    return str(target)


class Inputs:
    """Builds each pair of a topology and a trajectory when it is first asked for."""

    def __init__(self, folder, reference_data):
        self.folder, self._reference_data = folder, reference_data

    def _repeated(self, name, topology, trajectory, n_frames):
        target = self.folder / f"{name}-{n_frames}.xtc"
        return str(topology), str(target) if target.exists() else repeat(
            trajectory, target, n_frames
        )

    def protein(self, n_frames=N_FRAMES):
        """Adenylate kinase in water: 47,681 atoms in a rhombic dodecahedron."""
        return self._repeated("protein", datafiles.TPR, datafiles.XTC, n_frames)

    def membrane(self, n_frames=N_FRAMES):
        """YiiP in POPE and POPG: 43,480 atoms in a hexagonal box."""
        return self._repeated("membrane", datafiles.GRO_MEMPROT, datafiles.XTC_MEMPROT, n_frames)

    def butane(self, n_frames=100_000):
        return self._repeated("butane", *pp.datasets.butane(), n_frames)

    @cached_property
    def protein_trr(self):
        u, path = mda.Universe(*self.protein()), str(self.folder / "protein.trr")
        with mda.Writer(path, len(u.atoms)) as writer:
            for _ in u.trajectory:
                writer.write(u.atoms)
        return datafiles.TPR, path

    def tiled(self, copies, n_frames):
        """Return a Universe of some copies of the protein's box side by side."""
        u, path = mda.Universe(*self.protein()), self.folder / f"tiled-{copies}.xtc"
        tiled = mda.Universe.empty(
            copies * len(u.atoms),
            copies * len(u.residues),
            atom_resindex=(u.atoms.resindices + len(u.residues) * np.c_[:copies]).ravel(),
            trajectory=True,
        )
        for name in ("names", "masses"):
            tiled.add_TopologyAttr(name, np.tile(getattr(u.atoms, name), copies))
        tiled.add_TopologyAttr("resnames", np.tile(u.residues.resnames, copies))
        tiled.add_TopologyAttr("resids", 1 + np.arange(len(tiled.residues)))
        with mda.Writer(str(path), len(tiled.atoms)) as writer:
            for ts in u.trajectory[:10]:
                a, b, c = ts.triclinic_dimensions
                tiled.atoms.positions = np.vstack([ts.positions + n * c for n in range(copies)])
                tiled.dimensions = triclinic_box(a, b, copies * c)
                writer.write(tiled.atoms)
        return tiled.load_new(self._repeated(path.stem, "", path, n_frames)[1])

    def reference(self, name):
        """Return a copy of a system of the reference data, or None if they are not there."""
        files = [Path(self._reference_data, name, f"{name}.{end}") for end in ("tpr", "xtc")]
        if not all(file.exists() for file in files):
            return None
        return [str(shutil.copyfile(file, self.folder / file.name)) for file in files]
