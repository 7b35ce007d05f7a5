"""Which look-up suits which format."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from MDAnalysis import units

from .. import internals
from . import binary, text
from .framewise import FRAMEWISE_READERS, FramewiseReader
from .stated import Stated

#: By MDAnalysis's name of the format.
_LOOK_UPS: dict[str, Callable[[str], Stated]] = {
    "CONFIG": text.dl_poly_config,
    "DMS": binary.dms,
    "GRO": text.gro,
    "GSD": binary.gsd,
    "HISTORY": text.dl_poly_history,
    "LAMMPSDUMP": text.lammps_dump,
    "TRC": text.gromos,
    "XYZ": text.xyz,
    **dict.fromkeys(["CIF", "MMCIF"], text.mmcif),
    **dict.fromkeys(["DCD", "LAMMPS"], binary.dcd),
    **dict.fromkeys(["IN", "FHIAIMS"], text.fhi_aims),
    **dict.fromkeys(["INPCRD", "RESTRT"], text.amber_restart),
    **dict.fromkeys(["PDB", "XPDB", "ENT"], text.pdb),
    **dict.fromkeys(["PDBQT", "PQR"], partial(text.pdb, one_frame=True)),
    **dict.fromkeys(["TOP", "PRMTOP", "PARM7"], text.amber_topology),
}


def format_of(reader: Any) -> str:
    """Return MDAnalysis's first name for the format of a reader."""
    names = getattr(reader, "format", "")
    return str(names if isinstance(names, str) else names[0]).upper()


def survey_file(path: str, format: str) -> Stated:
    """Return what a file states. A header that cannot be made out is left to MDAnalysis."""
    try:
        return _LOOK_UPS[format](path) if format in _LOOK_UPS else Stated()
    except (ValueError, IndexError, StopIteration, EOFError, OSError) as error:
        return Stated(refusal=f"has a header or a box that cannot be read: {error}")


def reader_for(path: str, format: str) -> Any:
    """Return what MDAnalysis takes as the format of a file: its name, or a reader of ours."""
    ours = FRAMEWISE_READERS.get(format.upper())
    return ours if ours and survey_file(path, format.upper()).spans else format


def survey(reader: Any) -> Stated:
    """Return what the file of a reader states."""
    path, format = reader.filename, format_of(reader)
    if isinstance(reader, FramewiseReader):
        return replace(reader.stated, refusal=None)
    if format == "TRJ":
        return text.amber_trajectory(path, reader.n_atoms)
    if format == "H5MD":
        unit = reader.units["length"] or "Angstrom"
        return binary.h5md(path, units.get_conversion_factor("length", unit, "Angstrom"))
    stated = survey_file(path, format)
    if internals.adds_images(reader) and np.any(reader.ts.dimensions[3:] != 90):
        return replace(
            stated,
            refusal="has a triclinic box, which MDAnalysis unwraps wrongly. Open it without "
            "unwrap_images.",
        )
    return stated
