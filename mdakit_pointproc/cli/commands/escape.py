"""``pointproc escape``: the rate from runs that stop at the event, biased or not."""

from __future__ import annotations

import os
from argparse import Namespace
from typing import Any

from ..options import given, number_or_time, refuse
from ..outputs import add_output

SUMMARY = "the rate from runs that stop at the event, biased or not"

_OF_BIAS = ("temperature", "barrier", "bias", "energy_unit")


def add_options(parser: Any) -> None:
    """Add the command's options."""
    parser.add_argument(
        "files",
        nargs="*",
        metavar="FILE",
        help="one file with a time for each run, or PLUMED's file of each biased run",
    )
    add = parser.add_argument_group("runs").add_argument
    add("--time-unit", metavar="UNIT", help="of the files' times (default: as stated; PLUMED: ps)")
    add("--limit", type=number_or_time, metavar="TIME", help="runs this long never escaped")
    add("--escaped", nargs="+", metavar="VALUE", help="a column of 1 and 0, or 1 or 0 for each run")
    add("--column", metavar="NAME", help="the column of times, by name or by number from 1")
    add("--groups", metavar="NAME", help="the column of groups, such as starting structures")
    add = parser.add_argument_group("infrequent metadynamics and OPES flooding").add_argument
    add("-T", "--temperature", type=float, metavar="K", help="in kelvin")
    add("--barrier", type=float, nargs="+", metavar="E", help="of OPES, or one for each --set")
    add("--bias", metavar="NAME", help="the column of the bias, if that is not plain")
    add("--energy-unit", choices=("kJ/mol", "kcal/mol"), help="default: kJ/mol")
    add(
        "--set",
        nargs="+",
        action="append",
        default=[],
        metavar="FILE",
        help="the runs at one bias strength; repeat it to see the trend",
    )
    add_output(parser)


def analyse(args: Namespace) -> Any:
    """Estimate from a file of times, or from PLUMED's files."""
    from ...analysis.rare_events import biased_escape, escape_times
    from ...sources.series.reader import read_table

    if bool(args.files) == bool(args.set):
        raise ValueError("Give a file of times, PLUMED's file of each run, or each --set of those.")
    escaped = _escaped(args.escaped)
    options = given(args, "time_unit", "limit") | {"escaped": escaped}
    if len(args.files) == 1 and not read_table(args.files[0]).from_plumed:
        refuse(args, _OF_BIAS, "needs PLUMED's files")
        return escape_times(args.files[0], **given(args, "column", "groups"), **options)

    refuse(args, ("column", "groups"), "needs one file of times")
    options |= given(args, "bias", "energy_unit") | {"temperature": args.temperature}
    sets = args.set or [args.files]
    barriers = args.barrier or [None]
    if len(barriers) not in (1, len(sets)):
        raise ValueError(f"Give one --barrier, or one for each of the {len(sets)} sets.")
    if len(sets) == 1:
        return biased_escape(sets[0], barrier=barriers[0], **options)
    refuse(args, ("escaped",), "cannot be combined with several --set; use the logs or --limit")
    names = [os.path.basename(os.path.commonpath([*map(os.path.abspath, own)])) for own in sets]
    if len(set(names)) < len(names) or not all(names):
        names = [f"set {number}" for number in range(1, len(sets) + 1)]
    barrier = dict(zip(names, barriers, strict=True)) if len(barriers) > 1 else barriers[0]
    return biased_escape(dict(zip(names, sets, strict=True)), barrier=barrier, **options)


def _escaped(texts: list[str] | None) -> Any:
    if texts is None or len(texts) == 1:
        return texts and texts[0]
    if not set(texts) <= {"0", "1"}:
        raise ValueError("--escaped takes one column, or 1 or 0 for each run.")
    return [text == "1" for text in texts]
