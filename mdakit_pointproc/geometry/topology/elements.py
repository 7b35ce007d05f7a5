"""What kind of atom each one is, from whatever the topology offers: element, mass or name."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...core.types import Mask
from ...sources.blocks import Indices
from ...sources.internals import stated_values

#: Kinds besides "H", "C", "N", "O", "P" and "S". Drude particles are virtual.
OTHER, VIRTUAL, UNKNOWN = "X", "V", "?"

Kinds = NDArray[np.str_]

#: Standard atomic weights, in u.
MASSES = {"H": 1.008, "C": 12.011, "N": 14.007, "O": 15.999, "P": 30.974, "S": 32.06}
# What an atom may weigh when it has lent mass to its hydrogens, or is united with them.
_MASS_RANGES = {
    "H": (0.9, 4.5), "C": (2.5, 17), "N": (2.5, 18.5), "O": (6, 20.5), "P": (29, 35), "S": (29, 35),
}  # fmt: skip
_LIGHTEST_ATOM, _HEAVIEST_HYDROGEN, _HEAVIEST_ATOM = 0.9, 3.5, 250
_LARGEST_WATER = 7
_VIRTUAL_NAME = re.compile(r"MW\d*|M\d*|O[MD]|EP\w*|LP\w*|OL\d|DW|DOH2|DUM\w*|VS\w*")
_DUMMY_MASS_NAME = re.compile(r"M[CN][A-Z]*\d+")
# Readers that guess elements take these ions for carbon, nitrogen, sulfur and so on.
_ION_NAME = re.compile(
    r"(NA|K|LI|RB|CL|CA|CS|CU|CO|CD|CR|NI|NE|HE|HG|SR|PB|SOD|CLA|POT|CAL|CES)[\d+-]*"
)
_TWO_LETTER_NAME = re.compile(r"(CL|BR|FE|ZN|MG|SE|SI|F|I)\d*")


class Labels:
    """A value for each atom, held as the few that differ, so that each is looked at only once."""

    def __init__(self, values: NDArray[Any] | None, n_atoms: int) -> None:
        self.distinct: list[Any] = [None]
        self.codes: Indices = np.zeros(n_atoms, dtype=np.int64)
        if values is not None and values.dtype.kind == "f":
            distinct, self.codes = np.unique(values, return_inverse=True)
            self.distinct = [None if np.isnan(each) else each for each in distinct.tolist()]
        elif values is not None:
            listed = values.tolist()
            code = {value: number for number, value in enumerate(dict.fromkeys(listed))}
            self.distinct = list(code)
            self.codes = np.fromiter(map(code.__getitem__, listed), np.int64, n_atoms)

    def where(self, test: Callable[[str], Any]) -> Mask:
        """Mark the atoms whose value, in capitals and without leading digits, passes a test."""
        return np.array([bool(test(_plain(value))) for value in self.distinct])[self.codes]


def atom_names(universe: Any) -> Labels:
    """Return the atoms' names, or their types if they have none."""
    names = stated_values(universe, "names")
    return Labels(stated_values(universe, "types") if names is None else names, len(universe.atoms))


def stated_masses(universe: Any) -> NDArray[Any] | None:
    """Return the masses that the file states, unless they are placeholders as in a LAMMPS dump."""
    masses = stated_values(universe, "masses")
    return None if masses is None or (len(masses) > 1 and (masses == masses[0]).all()) else masses


def _in_daltons(masses: NDArray[Any] | None) -> NDArray[Any] | None:
    """Convert masses from kg/mol, and drop those in reduced units, which name no elements."""
    if masses is None or (heaviest := np.nan_to_num(masses).max()) > _MASS_RANGES["H"][1]:
        return masses
    return 1000 * masses if 0 < heaviest < _HEAVIEST_ATOM / 1000 else None


def atom_kinds(universe: Any, names: Labels, residues: Indices) -> Kinds:
    """Return one letter for each atom. Deuterium counts as "H"."""
    sizes = np.bincount(residues)[residues]
    elements = Labels(stated_values(universe, "elements"), len(sizes))
    masses = Labels(_in_daltons(stated_masses(universe)), len(sizes))
    combined = sizes == 1
    for labels in (names, elements, masses):
        combined = combined * len(labels.distinct) + labels.codes
    _, examples, which = np.unique(combined, return_index=True, return_inverse=True)
    rows = ([x.distinct[code] for code in x.codes[examples]] for x in (names, elements, masses))
    kinds = np.array(list(map(_kind, *rows, sizes[examples] == 1)), dtype="U1")[which]

    # Programs that fill in elements from names make oxygens and metals of water's extra sites.
    extra = names.where(_VIRTUAL_NAME.fullmatch) & (sizes > 1) & (sizes <= _LARGEST_WATER)
    if (extra & (kinds != VIRTUAL)).any():
        hydrogens, oxygens, rest = (
            np.bincount(residues, ~extra & mask)[residues]
            for mask in (kinds == "H", kinds == "O", True)
        )
        in_water = (hydrogens == 2) & (oxygens == 1) & (rest == 3)
        kinds[extra & (in_water | (kinds == UNKNOWN))] = VIRTUAL
    return kinds


def part_merged_residues(universe: Any, labels: Labels) -> Indices:
    """Return each atom's residue index, with a new one for each water or ion of a merged residue.

    Readers merge residues whose numbers they cannot read, such as a PDB file's beyond 9999. The
    new index is the number of residues plus the index of the molecule's first atom.
    """
    residues, names = universe.atoms.resindices.copy(), labels.codes
    sizes = np.bincount(residues)
    firsts = np.flatnonzero(np.diff(residues, prepend=-1))
    for period in range(1, _LARGEST_WATER + 1):
        starts = firsts[sizes[residues[firsts]] >= 2 * period]
        starts = starts[starts + period < len(names)]
        for start in starts[names[starts] == names[starts + period]].tolist():
            own = slice(start, start + sizes[residues[start]])
            unit = [labels.distinct[code] for code in names[start:][:period]]
            real = sorted(
                kind
                for name in unit
                if (kind := _kind(name, None, None, period == 1)) not in (VIRTUAL, UNKNOWN)
                and not _VIRTUAL_NAME.fullmatch(_plain(name))
            )
            repeats = (names[own][period:] == names[own][:-period]).all()
            if repeats and real in (["H", "H", "O"], [OTHER]) and np.ptp(residues[own]) == 0:
                offsets = np.arange(len(residues[own])) // period * period
                residues[own] = len(sizes) + start + offsets
                firsts = firsts[firsts != start]
    return residues


def _plain(name: Any) -> str:
    return str(name or "").upper().lstrip("0123456789")


def _kind(name: str | None, element: str | None, mass: float | None, alone: bool) -> str:
    name, element = _plain(name), (element or "").upper()
    if alone and _ION_NAME.fullmatch(name):
        return OTHER
    if mass is not None and 0 < mass < _LIGHTEST_ATOM:
        return VIRTUAL
    if element and element not in ("X", "M", "EP", "VS"):
        return "H" if element == "D" else element if element in MASSES else OTHER
    if not alone and _DUMMY_MASS_NAME.fullmatch(name) and (mass or 0) < _MASS_RANGES["O"][1]:
        return VIRTUAL
    named = OTHER if _TWO_LETTER_NAME.fullmatch(name) else name[:1]
    if mass is None:
        if name.startswith(("LP", "EP")):
            return VIRTUAL
        return named if named in MASSES or _TWO_LETTER_NAME.fullmatch(name) else UNKNOWN
    if mass <= 0:
        # GROMACS may build real atoms as virtual sites, without mass.
        return named if named in ("H", "C", "N") else VIRTUAL
    low, high = _MASS_RANGES.get(named, (0, 0))
    if low <= mass <= high:
        return named
    if mass < _HEAVIEST_HYDROGEN:
        return "H"
    return next((kind for kind, usual in MASSES.items() if abs(mass - usual) < 0.015), OTHER)
