"""MDTraj's topologies, coordinates and times in MDAnalysis's terms."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..blocks import NM_TO_ANGSTROM
from ..time.recorded import RecordedTimes
from .direct import ArrayPortion
from .universes import build_universe


def is_mdtraj(value: Any) -> bool:
    """Say whether `value` is an `mdtraj.Trajectory`, without importing MDTraj."""
    mdtraj = sys.modules.get("mdtraj")
    return mdtraj is not None and isinstance(value, mdtraj.Trajectory)


def universe_of(trajectory: Any) -> Any:
    """Build a Universe with the trajectory's topology and first frame, to select atoms in."""
    topology = trajectory.topology
    if topology is None or trajectory.n_frames == 0:
        raise ValueError("The MDTraj trajectory needs a topology and at least one frame.")
    atoms = sorted(topology.atoms, key=lambda atom: atom.index)
    residues = sorted(topology.residues, key=lambda residue: residue.index)
    chains = list(topology.chains)
    chain_ids = [getattr(c, "chain_id", None) or chr(ord("A") + c.index % 26) for c in chains]
    segids = [
        next((residue.segment_id for residue in chain.residues), "") or chain_id
        for chain, chain_id in zip(chains, chain_ids, strict=True)
    ]
    real = [atom.element is not None and atom.element.mass > 0 for atom in atoms]
    elements = [a.element.symbol if known else "" for a, known in zip(atoms, real, strict=True)]
    numbers = [residue.resSeq for residue in residues]
    attributes = {
        "names": [atom.name for atom in atoms],
        "ids": np.arange(1, len(atoms) + 1),
        "elements": elements,
        "types": elements,
        "masses": [a.element.mass if known else 0.0 for a, known in zip(atoms, real, strict=True)],
        "chainIDs": [chain_ids[atom.residue.chain.index] for atom in atoms],
        "resnames": [residue.name for residue in residues],
        "resids": numbers,
        "resnums": numbers,
        "segids": segids,
        "bonds": [(first.index, second.index) for first, second in topology.bonds],
    }
    segments = [residue.chain.index for residue in residues]
    universe = build_universe([atom.residue.index for atom in atoms], attributes, segments)
    universe.atoms.positions = trajectory.xyz[0] * NM_TO_ANGSTROM
    universe.dimensions = dimensions_of(trajectory)[0]
    return universe


def dimensions_of(trajectory: Any) -> NDArray[np.float32]:
    """Return each frame's box lengths in Å and angles, or zeros without a box."""
    if trajectory.unitcell_lengths is None:
        return np.zeros((trajectory.n_frames, 6), dtype=np.float32)
    lengths = trajectory.unitcell_lengths * NM_TO_ANGSTROM
    return np.hstack([lengths, trajectory.unitcell_angles]).astype(np.float32)


def portion_of(trajectory: Any) -> ArrayPortion:
    """Return all the trajectory's frames for reading, without copying them."""
    frames = np.arange(trajectory.n_frames)
    return ArrayPortion(trajectory.xyz, dimensions_of(trajectory), NM_TO_ANGSTROM, frames)


def recorded_times_of(times: NDArray[Any], name: str) -> RecordedTimes:
    """Return a trajectory's times. MDTraj numbers the frames of a file without times."""
    numbered = times.dtype.kind in "iu" or np.array_equal(times, np.arange(len(times)))
    return RecordedTimes(name, times.astype(float) if numbered else times, in_ps=not numbered)
