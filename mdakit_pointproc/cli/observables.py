"""The options that name observables."""

from __future__ import annotations

import re
from argparse import Namespace
from typing import Any

from .options import refuse

#: The options that need coordinates.
OBSERVABLE_OPTIONS = ("rmsd", "reference", "distance", "dihedral", "gyration")


def add_observables(parser: Any, title: str) -> None:
    """Add a flag for each kind of observable."""
    add = parser.add_argument_group(title).add_argument
    each = {"action": "append", "default": [], "metavar": "SEL"}
    solute = {"nargs": "?", "const": None, **each}
    add("--rmsd", **solute, help="fitted RMSD of these atoms (default: the solute's heavy atoms)")
    add("--reference", metavar="FILE", help="structure or frame number for --rmsd (default: 0)")
    add("--distance", nargs=2, **each, help="distance between the centres of two selections")
    add("--dihedral", nargs="+", **each, help="dihedral of four atoms, or of four selections")
    add("--gyration", **solute, help="radius of gyration (default: the solute's heavy atoms)")
    add("--period", type=float, help="period of a --series of angles, such as 360")


def observables(args: Namespace) -> list[Any]:
    """Return the observables that the options name."""
    from ..geometry.observables.definitions import RMSD, Dihedral, Distance, Gyration

    reference = args.reference
    if not args.rmsd:
        refuse(args, ("reference",), "needs --rmsd")
    elif reference is not None and re.fullmatch(r"-?\d+", reference):
        reference = int(reference)
    chosen: list[Any] = [
        *(RMSD(select, reference) for select in args.rmsd),
        *(Distance(*pair) for pair in args.distance),
        *map(Dihedral, args.dihedral),
        *map(Gyration, args.gyration),
    ]
    if not chosen:
        raise ValueError("Choose an observable: --rmsd, --distance, --dihedral or --gyration.")
    return chosen
