"""``pointproc hbonds``: the number, lifetimes and rates of hydrogen bonds."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

from ..inputs import add_input, run_on_trajectory
from ..options import add_frames, given

SUMMARY = "the number, lifetimes and rates of hydrogen bonds"


def add_options(parser: Any) -> None:
    """Add the command's options."""
    add_input(parser, None)
    add = parser.add_argument_group("bonds").add_argument
    add("--a", metavar="SEL", help="donors and acceptors (default: water)")
    add("--b", metavar="SEL", help="their partners, which may be the same (default: water)")
    add("--geometry", metavar="RULE", help="gromacs (default), mdanalysis or mdtraj")
    add("--hbond-distance", type=float, help="another limit for the rule's distance")
    add("--hbond-angle", type=float, help="another limit for the rule's angle")
    group = parser.add_argument_group("statistics")
    add_frames(group, "--tolerance", help="a bond that is back within this stays continuous")
    add_frames(group, "--max-lag", help="longest lag of c (default: half the longest run)")
    add_frames(group, "--fit-start", help="first lag in the fit of the rates (default: 1ps)")


def analyse(args: Namespace) -> Any:
    """Run the analysis."""
    from ...analysis.hbonds import HBondLifetimes
    from ...analysis.results.hbonds import HBondLifetimesResults

    options = given(args, "a", "b", "geometry", distance="hbond_distance", angle="hbond_angle")
    options |= given(args, *HBondLifetimesResults.defaults)

    def build(args: Namespace, universe: Any, reading: dict[str, Any]) -> Any:
        return HBondLifetimes(universe, **options, **reading)

    return run_on_trajectory(args, build)
