"""Opening, building and writing Universes, with errors that name the file and the cause."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import MDAnalysis
import numpy as np
from numpy.typing import ArrayLike

from .. import internals
from ..formats.recognise import lammps_atom_style, recognise, why_unreadable
from ..formats.survey import reader_for, survey_file
from .xtc import verify_start

Path = str | os.PathLike[str]


def open_universe(
    topology: Path, trajectories: Path | Sequence[Path] = (), format: str | None = None
) -> Any:
    """Open files as the command line does.

    Unlike ``MDAnalysis.Universe``, this knows formats by their content, and reads GRO files of
    several frames, PDB files whose frames end in END, and LAMMPS dumps with times or units.

    Parameters
    ----------
    topology : path
        It also gives the frames if there are no `trajectories`.
    trajectories : path or list of paths, optional
        In order.
    format : str, optional
        MDAnalysis's name for the format of the trajectories, or without them of the topology.

    Returns
    -------
    MDAnalysis.Universe
        With lengths in Å.
    """
    trajectories = [trajectories] if isinstance(trajectories, str | os.PathLike) else trajectories
    paths = [os.fspath(path) for path in (topology, *trajectories)]
    for path in paths:
        if not os.path.isfile(path):
            raise ValueError(f"There is no file {path}.")
        if os.path.getsize(path) == 0:
            raise ValueError(f"The file {path} is empty.")
        verify_start(path)
    files = [(path, recognise(path)) for path in paths]
    if format is not None:
        files[bool(trajectories) :] = [(path, format) for path in paths[bool(trajectories) :]]
    # Parsers raise whatever the first bad byte happens to cause.
    try:
        universe = _open_topology(*files[0], with_frames=not trajectories)
    except Exception as error:
        known = _known_cause(files[:1])
        raise ValueError(
            known or f"{paths[0]} cannot be read as a topology: {_cause(error)}"
        ) from error
    if not trajectories:
        return universe
    try:
        readers = [(path, reader_for(path, name)) for path, name in files[1:]]
        if len(readers) == 1:
            return universe.load_new(readers[0][0], format=readers[0][1])
        return universe.load_new(readers)
    except Exception as error:
        # MDAnalysis lost its way from frame to frame, and does not say where.
        for path in paths[1:] if "calculate offsets" in str(error) else ():
            verify_start(path, sys.maxsize)
        raise ValueError(
            _known_cause(files[1:])
            or f"{', '.join(paths[1:])} cannot be read as a trajectory of the "
            f"{len(universe.atoms)} atoms in {paths[0]}: {_cause(error)}"
        ) from error


def _open_topology(path: str, format: str, with_frames: bool) -> Any:
    options = {}
    if format == "DATA" and (style := lammps_atom_style(path)):
        options["atom_style"] = style
    ours = reader_for(path, format)
    if (with_frames and ours is format) or (parser := internals.parser_of(format)) is None:
        return MDAnalysis.Universe(path, topology_format=format, **options)
    source = path
    if ours is not format and format.upper() == "LAMMPSDUMP":
        with ours(path) as reader:
            source = reader.frame_as_file(0)
    # Given the path, a Universe would go through the file again, for coordinates that nobody uses.
    with parser(source) as opened:
        universe = MDAnalysis.Universe(opened.parse(**options))
    universe.filename = path
    return universe.load_new(path, format=ours) if with_frames else universe


def _known_cause(files: Sequence[tuple[str, str]]) -> str | None:
    for path, format in files:
        stated = survey_file(path, format.upper())
        if why := why_unreadable(path) or (not stated.spans and stated.refusal):
            return f"{path} {why}"
        if not internals.has_reader(format) and internals.parser_of(format) is None:
            return (
                f"MDAnalysis knows no format {format!r}, for {path}. Name one of its formats with "
                "--format, such as XTC, NCDF or LAMMPSDUMP."
            )
    return None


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
