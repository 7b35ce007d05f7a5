"""Opening, building and writing Universes, with errors that name the file and the cause."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import MDAnalysis
import numpy as np
from numpy.typing import ArrayLike

Path = str | os.PathLike[str]


def open_universe(topology: Path, trajectories: Sequence[Path] = ()) -> Any:
    """Return the Universe of a topology and any number of trajectory files."""
    paths = [os.fspath(path) for path in (topology, *trajectories)]
    for path in paths:
        if not os.path.isfile(path):
            raise ValueError(f"There is no file {path}.")
        if os.path.getsize(path) == 0:
            raise ValueError(f"The file {path} is empty.")
    # Parsers raise whatever the first bad byte happens to cause.
    try:
        universe = MDAnalysis.Universe(paths[0], **_format_hint(paths[0], "topology_format"))
    except Exception as error:
        raise ValueError(f"{paths[0]} cannot be read as a topology: {_cause(error)}") from error
    if len(paths) == 1:
        return universe
    try:
        files = paths[1] if len(paths) == 2 else paths[1:]
        return universe.load_new(files, **_format_hint(paths[1], "format"))
    except Exception as error:
        raise ValueError(
            f"{', '.join(paths[1:])} cannot be read as a trajectory of the {len(universe.atoms)} "
            f"atoms in {paths[0]}: {_cause(error)}"
        ) from error


def _format_hint(path: str, keyword: str) -> dict[str, str]:
    """LAMMPS users' usual endings are unknown to MDAnalysis."""
    is_dump = re.search(r"\.(lammpstrj|dump)(\.gz|\.bz2)?$", path.lower())
    return {keyword: "LAMMPSDUMP"} if is_dump else {}


def _cause(error: Exception) -> str:
    text = " ".join(str(error).split()) or type(error).__name__
    return text if len(text) < 240 else f"{text[:240]}..."


def build_universe(
    residues: ArrayLike, attributes: Mapping[str, Any], segments: ArrayLike | None = None
) -> Any:
    """Build a Universe of one frame from each atom's residue index and each residue's segment."""
    residues = np.asarray(residues)
    segments = np.zeros(residues.max() + 1, dtype=int) if segments is None else np.asarray(segments)
    universe = MDAnalysis.Universe.empty(
        len(residues),
        n_residues=len(segments),
        n_segments=segments.max() + 1,
        atom_resindex=residues,
        residue_segindex=segments,
        trajectory=True,
    )
    for name, values in attributes.items():
        universe.add_TopologyAttr(name, values)
    return universe


def write_structure(atoms: Any, positions: Any, path: str) -> None:
    """Write atoms at other positions, in Å, without moving them in their own Universe."""
    with warnings.catch_warnings():
        # The writers warn of every optional field that the topology lacks.
        warnings.simplefilter("ignore")
        copy = MDAnalysis.Merge(atoms).atoms
        copy.positions = positions
        try:
            copy.write(path)
        except TypeError as error:
            raise ValueError(f"{path} has no known structure format; try .pdb or .gro.") from error
