"""The PDB text that shows the sites' times as B-factors."""

from __future__ import annotations

import math
import tempfile
import textwrap
from pathlib import Path
from typing import Any

import numpy as np

from ...core.inputs import check_choice
from ...core.types import Floats, Integers, Mask
from ...core.units import readable_unit
from ...geometry.periodic.lattice import Lattice
from ...geometry.sites.structure import Structure
from ...sources.readers.universes import build_universe, write_structure

_LARGEST_B_FACTOR = 999.99
_LOWEST_COORDINATE, _HIGHEST_COORDINATE = -999.0, 9999.0


def sites_pdb(results: Any, quantity: str = "lifetime") -> str:
    """Return the text that `write_pdb` writes."""
    check_choice(quantity, "quantity", ("lifetime", "tau_r", "tau_s"))
    structure: Structure = results.structure
    estimates = {name: getattr(stats, quantity) for name, stats in results.parts().items()}
    bounds = {name for name, each in estimates.items() if math.isnan(each.value) and each.low > 0}
    times = {name: results.stats[name].ranking_time(quantity) for name in estimates}
    factor, unit = _fitting_unit(max(times.values()), results.unit)

    positions = structure.whole_positions()
    b_factors = np.zeros(len(positions))
    for name, atoms in structure.site_atoms.items():
        b_factors[atoms] = np.maximum(b_factors[atoms], factor * times[name])
    points = [name for name in estimates if name in structure.site_weights]
    universe = _universe(structure, ["LOW" if name in bounds else "SIT" for name in points])
    universe.add_TopologyAttr("tempfactors", [*b_factors, *(factor * times[n] for n in points)])
    shares = [results.stats[name].occupied_fraction for name in points]
    universe.add_TopologyAttr("occupancies", [1.0] * len(positions) + shares)
    positions = np.vstack([positions, *(_point(structure, positions, name) for name in points)])

    remarks = [
        f"B-factor: {quantity} in {unit}; 0 where there is no site or no guest. Where there is "
        "only a lower bound (>), it is the lifetime; without any exchange, the one that gives even "
        "odds of seeing none."
    ]
    if _out_of_range(positions).any():
        positions = _moved_into_range(positions, universe.atoms.resindices, structure.box)
        remarks.append("The coordinates were moved, to fit this format.")
    for name, estimate in estimates.items():
        place = f"pseudo-atom {points.index(name) + 1}, " if name in points else ""
        time = f"> {factor * estimate.low:.4g}" if name in bounds else f"{factor * times[name]:.4g}"
        remarks.append(f"{name}: {place}{time}, {results.stats[name].verdicts[quantity]}")
    lines = [line for remark in remarks for line in textwrap.wrap(_ascii(remark), 69)]
    with tempfile.TemporaryDirectory() as folder:
        write_structure(universe.atoms, positions, f"{folder}/sites.pdb")
        body = Path(folder, "sites.pdb").read_text()
    return "".join(f"REMARK 999 {line}\n" for line in lines) + body


def _out_of_range(positions: Floats) -> Mask:
    return (positions.min(1) < _LOWEST_COORDINATE) | (positions.max(1) > _HIGHEST_COORDINATE)


def _moved_into_range(positions: Floats, residues: Integers, box: Any) -> Floats:
    """Move all as one, and then bring back to the box the residues that have drifted too far."""
    positions = positions - np.median(positions, axis=0)
    far = np.isin(residues, residues[_out_of_range(positions)])
    anchors = positions[np.unique(residues, return_index=True)[1][residues[far]]]
    positions[far] += Lattice(box[None]).shortest(anchors) - anchors
    # A system that is truly so large has more room on the positive side.
    return positions - np.minimum(positions.min(axis=0) - _LOWEST_COORDINATE, 0)


def _ascii(text: str) -> str:
    return text.replace("µ", "u").encode("ascii", "replace").decode()


def _fitting_unit(longest: float, unit: str) -> tuple[float, str]:
    factor, unit = readable_unit(longest, unit)
    if factor * longest <= _LARGEST_B_FACTOR:
        return factor, unit
    step = 10.0 ** math.ceil(math.log10(factor * longest / _LARGEST_B_FACTOR))
    return factor / step, f"units of {step:g} {unit}"


def _point(structure: Structure, positions: Floats, name: str) -> Floats:
    atoms = positions[structure.site_atoms[name]]
    arms = Lattice(structure.box[None]).shortest(atoms - atoms[0])
    return atoms[0] + structure.site_weights[name] @ arms


def _universe(structure: Structure, pseudo_residues: list[str]) -> Any:
    """Build the structure's atoms, followed by one atom for each pseudo-residue."""
    _, first, residue = np.unique(structure.residues, return_index=True, return_inverse=True)
    extra = len(pseudo_residues)
    residue = np.concatenate([residue, len(first) + np.arange(extra)])
    attributes = {
        "names": [*structure.names.tolist(), *["O"] * extra],
        "elements": [
            *(kind * (kind in "HCNOPS") for kind in structure.kinds.tolist()),
            *"O" * extra,
        ],
        "chainIDs": [*(chain or "A" for chain in structure.chains.tolist()), *"Z" * extra],
        "record_types": ["ATOM"] * len(structure.names) + ["HETATM"] * extra,
        "resnames": [*structure.resnames[first].tolist(), *pseudo_residues],
        "resids": [*structure.resids[first], *range(1, extra + 1)],
    }
    return build_universe(residue, attributes)
