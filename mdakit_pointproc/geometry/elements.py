"""What kind of atom each one is, from whatever the topology offers: element, name or mass."""

from __future__ import annotations

import functools
import re
from itertools import repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

#: Kinds besides "H", "C", "N", "O", "P" and "S".
OTHER, VIRTUAL, UNKNOWN = "X", "V", "?"

_MASSES = {"H": 1.008, "C": 12.011, "N": 14.007, "O": 15.999, "P": 30.974, "S": 32.06}
_LARGEST_WATER = 7
_VIRTUAL_NAME = re.compile(r"MW\d*|M\d*|OM|EP\w*|LP\w*|OL\d|DW|DOH2|DUM\w*|VS\w*")
# Readers that guess elements take these ions for carbon, nitrogen, sulfur and so on.
_ION_NAME = re.compile(r"(NA|CL|CA|CS|CU|CO|CD|CR|NI|NE|HE|HG|SR|PB|SOD|CLA|POT|CAL|CES)[\d+-]*")
_TWO_LETTER_NAME = re.compile(r"(CL|BR|FE|ZN|MG|SE|SI|F|I)\d*")


def atom_kinds(universe: Any) -> NDArray[np.str_]:
    """Return one letter for each atom. Deuterium counts as "H"."""
    atoms = universe.atoms
    sizes = np.bincount(atoms.resindices)[atoms.resindices]
    masses = _stated(universe, "masses")
    if masses is not None and len(masses) > 1 and (masses == masses[0]).all():
        masses = None  # Placeholders, as from a LAMMPS dump.
    columns = (_stated(universe, "names"), _stated(universe, "elements"), masses)
    names, elements, weights = (repeat(None) if c is None else c.tolist() for c in columns)
    sizes = np.minimum(sizes, _LARGEST_WATER + 1).tolist()
    return np.array(list(map(_kind, names, elements, weights, sizes)), dtype="U1")


def _stated(universe: Any, attribute: str) -> NDArray[Any] | None:
    """Return an attribute of all atoms, unless it is missing or was guessed from the names."""
    values = getattr(universe._topology, attribute, None)
    if values is None or np.any(values.is_guessed):
        return None
    return values.values


@functools.lru_cache(maxsize=4096)
def _kind(name: str | None, element: str | None, mass: float | None, residue_size: int) -> str:
    name = (name or "").upper().lstrip("0123456789")
    element = (element or "").upper()
    small = 1 < residue_size <= _LARGEST_WATER
    if residue_size == 1 and _ION_NAME.fullmatch(name):
        return OTHER
    if small and _VIRTUAL_NAME.fullmatch(name):
        return VIRTUAL
    if element:
        return "H" if element == "D" else element if element in _MASSES else OTHER
    # Hydrogens that are built as virtual sites have no mass either, and still donate.
    if mass is not None and mass < 0.9 and not name.startswith("H"):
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
