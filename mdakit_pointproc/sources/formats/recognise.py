"""A file's format from its content, as names mislead: .crd, .top, .trj and .xyz each have two."""

from __future__ import annotations

import os
import re

from MDAnalysis.lib.util import guess_format, openany

_HEAD_BYTES = 4096
# MDAnalysis's name for each format, and how its files begin.
_SIGNATURES = {
    "XTC": rb"\0\0\x07\xcb",
    "TRR": rb"\0\0\x07\xc9",
    "TPR": rb"(?s).{8}VERSION",
    "DCD": rb"(T\0\0\0|\0\0\0T)CORD",
    "NCDF": rb"CDF[\x01\x02\x05]",
    "GSD": rb"\xdf\x65" * 4,
    "TNG": rb"(?s).{40}GENERAL INFO",
    "LAMMPSDUMP": rb"ITEM: ",
    "PSF": rb"\s*PSF\b",
    "TOP": rb"%VERSION",
    "TRC": rb"(?s)TITLE\s.*\nPOSITIONRED\s",
    "HISTORY": rb".*\n.*\ntimestep ",
    "DATA": rb"(?s).*\n\s*\d+ +atoms\s.* xlo xhi\s",
    "TRJ": rb".*\n([ \d-]{4}\.\d{3}){10}\r?\n",
    "RESTRT": rb".*\n *\d+( +\S+){0,2} *\r?\n([ \d-]{4}\.\d{7}){6}\r?\n",
    "TXYZ": rb" *\d+\b.*\n(( +[\d.]+){6} *\r?\n)? *1 +[A-Za-z]\S*( +-?\d+\.\d+){3} +\d+\b",
    "ITP": rb"(?m)([ \t]*(;.*)?\r?\n)*(#include |\[ *(defaults|moleculetype) *\])",
}
# Files that look like trajectories, and what they are.
_UNREADABLE = {
    rb"(T\0\0\0|\0\0\0T)VEL[D ]": "holds velocities, not coordinates.",
    rb"T\0{7}CORD": "is a DCD file with 64-bit record marks, which MDAnalysis cannot read.",
    rb"\0\0\x07\xe7": "is an XTC file for over 298 million atoms, which MDAnalysis cannot read.",
    rb"(?s)CDF.*AMBERRESTART": "is an Amber NetCDF restart file, which MDAnalysis cannot read.",
    rb"version https://git-lfs": "is a Git LFS pointer; fetch the file with git lfs pull.",
}


def recognise(path: str) -> str:
    """Return MDAnalysis's name for the format of a file: by its content, or else by its ending."""
    head = _head(path)
    for name, signature in _SIGNATURES.items():
        if re.match(signature, head):
            return name
    # DL_POLY's files have no ending.
    return guess_format(path) or os.path.basename(path).upper()


def why_unreadable(path: str) -> str | None:
    """Say what a file is, to follow its name, if it is of a known kind that cannot be read."""
    head = _head(path)
    if head.startswith(b"\x89HDF") and recognise(path) != "H5MD":
        return (
            "is an HDF5 file. For H5MD use --format H5MD. Open MDTraj's with mdtraj.load, and "
            "convert NetCDF-4 with: nccopy -k 64-bit-offset"
        )
    return next((why for start, why in _UNREADABLE.items() if re.match(start, head)), None)


def lammps_atom_style(path: str) -> str | None:
    """Return the columns of a LAMMPS data file, where its comment names a style that needs them."""
    columns = {b"atomic": "id type x y z", b"charge": "id type charge x y z"}
    with openany(path, "rb") as file:
        title = next((line for line in file if line.startswith(b"Atoms")), b"")
    return columns.get(title.partition(b"#")[2].strip().partition(b"/")[0])


def _head(path: str) -> bytes:
    with openany(path, "rb") as file:
        return file.read(_HEAD_BYTES)
