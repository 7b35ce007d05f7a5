"""The options that name observables."""

from __future__ import annotations

import re
from argparse import Namespace
from typing import Any

from .options import given, number, refuse

#: The options that need coordinates.
OBSERVABLE_OPTIONS = (
    "rmsd", "fit", "reference", "distance", "min_distance", "contacts", "native_contacts",
    "native_cutoff", "dihedral", "gyration",
)  # fmt: skip


def add_observables(parser: Any, title: str) -> None:
    """Add a flag for each kind of observable."""
    add = parser.add_argument_group(title).add_argument
    each = {"action": "append", "default": [], "metavar": "SEL"}
    solute = {"nargs": "?", "const": None, **each}
    add("--rmsd", **solute, help="fitted RMSD of these atoms (default: the solute's heavy atoms)")
    add("--fit", metavar="SEL", help="for --rmsd, fit on these atoms instead, such as a protein")
    add("--reference", metavar="FILE", help="structure or frame number to compare to (default: 0)")
    add("--distance", nargs=2, **each, help="distance between the centres of two selections")
    add("--min-distance", nargs=2, **each, help="least distance between atoms of two selections")
    add(
        "--contacts",
        nargs=3,
        **each | {"metavar": ("SEL", "SEL", "CUTOFF")},
        help="number of pairs of atoms within a cutoff",
    )
    add(
        "--native-contacts",
        nargs="*",
        **each,
        help="fraction of the reference's contacts in the solute, in a selection or between two",
    )
    add("--native-cutoff", type=float, help="longest native contact (default: 4.5)")
    add("--dihedral", nargs="+", **each, help="dihedral of four atoms, or of four selections")
    add("--gyration", **solute, help="radius of gyration (default: the solute's heavy atoms)")
    add("--period", type=float, help="period of a --series of angles, such as 360")


def observables(args: Namespace) -> list[Any]:
    """Return the observables that the options name."""
    from ..geometry.observables.contacts import Contacts, MinDistance, NativeContacts
    from ..geometry.observables.definitions import RMSD, Dihedral, Distance, Gyration

    if not args.rmsd:
        refuse(args, ("fit",), "needs --rmsd")
    if not args.native_contacts:
        refuse(args, ("native_cutoff",), "needs --native-contacts")
    reference, native = args.reference, given(args, cutoff="native_cutoff")
    if not args.rmsd and not args.native_contacts:
        refuse(args, ("reference",), "needs --rmsd or --native-contacts")
    elif reference is not None and re.fullmatch(r"-?\d+", reference):
        reference = int(reference)
    chosen: list[Any] = [
        *(RMSD(select, reference, fit=args.fit) for select in args.rmsd),
        *(Distance(*pair) for pair in args.distance),
        *map(Dihedral, args.dihedral),
        *map(Gyration, args.gyration),
        *(MinDistance(*pair) for pair in args.min_distance),
        *(Contacts(a, b, cutoff=number(cutoff, "--contacts")) for a, b, cutoff in args.contacts),
        *(NativeContacts(groups or None, reference, **native) for groups in args.native_contacts),
    ]
    if not chosen:
        raise ValueError(
            "Choose an observable: --rmsd, --distance, --min-distance, --contacts, "
            "--native-contacts, --dihedral or --gyration."
        )
    return chosen
