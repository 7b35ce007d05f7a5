"""``pointproc ensemble``: the rate from weighted-ensemble runs."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

from ..options import given, number_or_time
from ..outputs import add_output

SUMMARY = "the rate from weighted-ensemble runs of WESTPA"


def add_options(parser: Any) -> None:
    """Add the command's options."""
    add = parser.add_argument
    add("files", nargs="+", metavar="FILE", help="the west.h5 of each independent run")
    add("--tau", type=number_or_time, metavar="TIME", help="length of an iteration, such as 100ps")
    add("--transient", type=int, metavar="COUNT", help="iterations to leave out (default: found)")
    add = parser.add_argument_group("by colour, in place of recycling").add_argument
    ends = {"type": float, "nargs": 2, "metavar": ("LOW", "HIGH")}
    add("--a", "--from", **ends, help="state A in the progress coordinate")
    add("--b", "--to", **ends, help="state B")
    add("--dimension", type=int, help="of the progress coordinate, from 0 (default: 0)")
    add_output(parser)


def analyse(args: Namespace) -> Any:
    """Estimate the rate."""
    from ...analysis.rare_events import ensemble_rate

    return ensemble_rate(
        args.files, tau=args.tau, **given(args, "a", "b", "dimension", "transient")
    )
