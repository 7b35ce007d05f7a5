"""What kind of atom each one is, from whatever the topology offers: element, name or mass."""

from __future__ import annotations

import functools
import re
from itertools import repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...sources.blocks import Indices
from ...sources.internals import stated_values

#: Kinds besides "H", "C", "N", "O", "P" and "S".
OTHER, VIRTUAL, UNKNOWN = "X", "V", "?"

_MASSES = {"H": 1.008, "C": 12.011, "N": 14.007, "O": 15.999, "P": 30.974, "S": 32.06}
_LARGEST_WATER = 7
_VIRTUAL_NAME = re.compile(r"MW\d*|M\d*|OM|EP\w*|LP\w*|OL\d|DW|DOH2|DUM\w*|VS\w*")
_DUMMY_MASS_NAME = re.compile(r"M[CN][A-Z]*\d+")
# Readers that guess elements take these ions for carbon, nitrogen, sulfur and so on.
_ION_NAME = re.compile(
    r"(NA|K|LI|RB|CL|CA|CS|CU|CO|CD|CR|NI|NE|HE|HG|SR|PB|SOD|CLA|POT|CAL|CES)[\d+-]*"
)
_TWO_LETTER_NAME = re.compile(r"(CL|BR|FE|ZN|MG|SE|SI|F|I)\d*")


def atom_kinds(universe: Any, residue_sizes: Indices) -> NDArray[np.str_]:
    """Return one letter for each atom, given the size of its residue. Deuterium counts as "H"."""
    masses = stated_values(universe, "masses")
    if masses is not None and len(masses) > 1 and (masses == masses[0]).all():
        masses = None  # Placeholders, as from a LAMMPS dump.
    columns = (_names(universe), stated_values(universe, "elements"), masses)
    names, elements, weights = (repeat(None) if c is None else c.tolist() for c in columns)
    sizes = np.minimum(residue_sizes, _LARGEST_WATER + 1).tolist()
    return np.array(list(map(_kind, names, elements, weights, sizes)), dtype="U1")


def part_merged_residues(universe: Any) -> Indices:
    """Return each atom's residue index, with a new one for each water or ion of a merged residue.

    Readers merge residues whose numbers they cannot read, such as a PDB file's beyond 9999. The
    new index is the number of residues plus the index of the molecule's first atom.
    """
    residues, names = universe.atoms.resindices.copy(), _names(universe)
    if names is None:
        return residues
    sizes = np.bincount(residues)
    firsts = np.flatnonzero(np.diff(residues, prepend=-1))
    for period in range(1, _LARGEST_WATER + 1):
        starts = firsts[sizes[residues[firsts]] >= 2 * period]
        starts = starts[starts + period < len(names)]
        for start in starts[names[starts] == names[starts + period]].tolist():
            own = slice(start, start + sizes[residues[start]])
            kinds = sorted(_kind(name, None, None, period) for name in names[start:][:period])
            real = [kind for kind in kinds if kind not in (VIRTUAL, UNKNOWN)]
            repeats = (names[own][period:] == names[own][:-period]).all()
            if repeats and real in (["H", "H", "O"], [OTHER]) and np.ptp(residues[own]) == 0:
                offsets = np.arange(len(residues[own])) // period * period
                residues[own] = len(sizes) + start + offsets
                firsts = firsts[firsts != start]
    return residues


def _names(universe: Any) -> NDArray[Any] | None:
    names = stated_values(universe, "names")
    return stated_values(universe, "types") if names is None else names


@functools.lru_cache(maxsize=4096)
def _kind(name: str | None, element: str | None, mass: float | None, residue_size: int) -> str:
    name = str(name or "").upper().lstrip("0123456789")
    element = (element or "").upper()
    small = 1 < residue_size <= _LARGEST_WATER
    if residue_size == 1 and _ION_NAME.fullmatch(name):
        return OTHER
    if small and _VIRTUAL_NAME.fullmatch(name):
        return VIRTUAL
    if residue_size > 1 and _DUMMY_MASS_NAME.fullmatch(name):
        return VIRTUAL
    if element and element not in ("X", "M", "EP", "VS"):
        return "H" if element == "D" else element if element in _MASSES else OTHER
    # GROMACS may build real atoms as virtual sites, without mass.
    if mass is not None and mass < 0.9 and not name.startswith("H" if small else ("H", "C", "N")):
        return VIRTUAL
    if _TWO_LETTER_NAME.fullmatch(name):
        return OTHER
    if name[:1] in _MASSES:
        return name[0]
    if small and name.startswith("D"):
        return "H"
    if mass is None:
        return VIRTUAL if name.startswith(("LP", "EP")) else UNKNOWN
    if mass < 3.5:
        return "H"
    return next((kind for kind, usual in _MASSES.items() if abs(mass - usual) < 0.01), OTHER)
