"""All that the package takes from MDAnalysis's private attributes.

Any release may rename them. Each function then finds its answer by public means, more slowly, or
gives the one that is safe.
"""

from __future__ import annotations

import os
import warnings
from bisect import bisect_left
from contextlib import suppress
from itertools import accumulate
from typing import Any

import MDAnalysis
import numpy as np
from MDAnalysis.coordinates.XDR import XDRBaseReader
from MDAnalysis.coordinates.XTC import XTCReader
from MDAnalysis.guesser.default_guesser import DefaultGuesser
from MDAnalysis.lib.formats.libmdaxdr import TRRFile, XTCFile
from MDAnalysis.lib.util import openany
from numpy.typing import NDArray

from .blocks import Indices, Positions


def stated_bonds(universe: Any) -> Indices:
    """Return the topology's bonds, (n, 2), which may be none or only some."""
    try:
        # Universe.bonds builds an object for each bond, which takes longer than a short pass.
        pairs = getattr(getattr(universe._topology, "bonds", None), "values", [])
    except AttributeError:
        pairs = universe.bonds.indices if hasattr(universe, "bonds") else []
    return np.array(pairs, dtype=np.int64).reshape(-1, 2)


def stated_values(universe: Any, attribute: str) -> NDArray[Any] | None:
    """Return an attribute of all atoms, such as "masses", unless it is missing or was guessed."""
    if (values := getattr(universe.atoms, attribute, None)) is None:
        return None
    try:
        guessed = bool(np.any(getattr(universe._topology, attribute).is_guessed))
    except AttributeError:
        guessed = _equals_the_guess(universe.atoms, attribute)
    return None if guessed else values


def _equals_the_guess(atoms: Any, attribute: str) -> bool:
    guesser = DefaultGuesser(None)
    if attribute == "types" and hasattr(atoms, "names"):
        return np.array_equal(atoms.types, guesser.guess_types(atoms.names))
    if attribute == "masses" and hasattr(atoms, "types"):
        with warnings.catch_warnings(action="ignore"):
            return np.array_equal(atoms.masses, guesser.guess_masses(atoms.types), equal_nan=True)
    return False


def chain_starts(chain: Any) -> list[int]:
    """Return the number of each file's first frame in a `ChainReader`."""
    try:
        return [int(start) for start in chain._start_frames[: len(chain.readers)]]
    except AttributeError:
        *starts, total = accumulate((reader.n_frames for reader in chain.readers), initial=0)
    if total == chain.n_frames:
        return starts

    # A continuous chain drops the ends of its files, so it has to be asked.
    def file_of(frame: int) -> int:
        chain[frame]
        return [reader is chain.active_reader for reader in chain.readers].index(True)

    current = chain.ts.frame
    starts = [bisect_left(range(chain.n_frames), file, key=file_of) for file in range(len(starts))]
    chain[current]
    return starts


def frame_offsets(reader: Any) -> Indices:
    """Return the byte at which each frame of an XTC or TRR reader starts."""
    try:
        return reader._xdr.offsets
    except AttributeError:
        with _open_xdr(reader) as file:
            return file.offsets[: reader.n_frames]


def reads_all_atoms(reader: Any) -> bool:
    """Say whether an XTC or TRR reader is known to have been opened without `sub`."""
    return getattr(reader, "_sub", NotImplemented) is None


def given_dt(reader: Any) -> float | None:
    """Return the `dt` with which a reader was opened, if any. This may move the reader."""
    try:
        return reader._ts_kwargs.get("dt")
    except AttributeError:
        dt = reader.ts.data.get("dt")
    if not isinstance(reader, XDRBaseReader):
        # Without times, a reader falls back on 1 ps.
        return None if dt == 1 else dt
    with _open_xdr(reader) as file:
        times = [file.read().time for _ in range(min(reader.n_frames, 2))]
    return None if np.isclose(dt, times[-1] - times[0]) else dt


def adds_images(reader: Any) -> bool:
    """Say whether a LAMMPS `DumpReader` is known to have been opened with `unwrap_images`."""
    return bool(getattr(reader, "_unwrap", False))


def untransformed_positions(reader: Any, frame: int) -> Positions | None:
    """Move a reader to a frame, and return the file's coordinates if they can be had."""
    try:
        return reader._read_frame(frame).positions
    except AttributeError:
        return None if reader.transformations else reader[frame].positions


def open_descriptors(reader: Any) -> list[int]:
    """Return the descriptors of the files that a reader is known to hold open."""
    descriptors = []
    for value in vars(reader).values():
        with suppress(AttributeError, OSError, ValueError):
            descriptors.append(getattr(value, "fp", value).fileno())
    return descriptors


def has_reader(format: str) -> bool:
    """Say whether MDAnalysis may read coordinates of a format."""
    return format.upper() in getattr(MDAnalysis, "_READERS", [format.upper()])


def parser_of(format: str) -> Any:
    """Return MDAnalysis's topology parser for a format, if it is known to have one."""
    return getattr(MDAnalysis, "_PARSERS", {}).get(format.upper())


def tpr_periodicity(path: str) -> int | None:
    """Return GROMACS's number for the pbc option of a TPR file, if MDAnalysis can get that far."""
    from MDAnalysis.topology.tpr import setting, utils

    try:
        with openany(path, "rb") as file:
            data = utils.TPXUnpacker(file.read())
        header = utils.read_tpxheader(data)
        # Only with its reader of coordinates does MDAnalysis go on to the end of the topology.
        if not has_reader("TPR") or not header.bIr or header.fver < 69:
            return None
        if header.fver >= setting.tpxv_AddSizeField:
            data = utils.TPXUnpacker2020.from_unpacker(data)
        utils.ndo_real(data, 27 * header.bBox + header.ngtc)
        utils.do_mtop(data, header.fver, precision=header.precision)
        state = 3 * header.natoms * header.precision * (header.bX + header.bV + header.bF)
        data.set_position(data.get_position() + state)
        return data.unpack_int()
    except (AttributeError, TypeError, ValueError, EOFError, NotImplementedError):
        return None


def dcd_is_cut_off(file: Any) -> bool:
    """Say whether an open `DCDFile` is known to end in part of a frame."""
    try:
        body = os.path.getsize(file.fname) - file._header_size - file._firstframesize
        return bool(body % file._framesize)
    except AttributeError:
        return False


def _open_xdr(reader: Any) -> Any:
    return (XTCFile if isinstance(reader, XTCReader) else TRRFile)(reader.filename)
