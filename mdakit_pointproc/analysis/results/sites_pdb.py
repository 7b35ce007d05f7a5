"""The PDB text that shows the sites' times as B-factors."""

from __future__ import annotations

import math
import tempfile
import textwrap
from pathlib import Path
from typing import Any

import numpy as np

from ...core.inputs import check_choice
from ...core.types import Floats
from ...core.units import readable_unit
from ...geometry.periodic.lattice import Lattice
from ...geometry.sites.structure import Structure
from ...sources.readers.universes import build_universe, write_structure

_LARGEST_B_FACTOR = 999.99


def sites_pdb(results: Any, quantity: str = "lifetime") -> str:
    """Return the text that `write_pdb` writes."""
    check_choice(quantity, "quantity", ("lifetime", "tau_r", "tau_s"))
    structure: Structure = results.structure
    estimates = {name: getattr(stats, quantity) for name, stats in results.parts().items()}
    bounds = {name for name, estimate in estimates.items() if math.isnan(estimate.value)}
    times = {n: np.nan_to_num(e.low if n in bounds else e.value) for n, e in estimates.items()}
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

    remarks = [f"B-factor: {quantity} in {unit}; 0 where there is no site or no guest."]
    for name in estimates:
        place = f"pseudo-atom {points.index(name) + 1}, " if name in points else ""
        time = f"{'> ' * (name in bounds)}{factor * times[name]:.4g}"
        remarks.append(f"{name}: {place}{time}, {results.stats[name].verdict}")
    lines = [line for remark in remarks for line in textwrap.wrap(_ascii(remark), 69)]
    with tempfile.TemporaryDirectory() as folder:
        write_structure(universe.atoms, positions, f"{folder}/sites.pdb")
        body = Path(folder, "sites.pdb").read_text()
    return "".join(f"REMARK 999 {line}\n" for line in lines) + body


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
