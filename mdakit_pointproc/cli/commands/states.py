"""``pointproc states``: what the states are, and whether they were sampled enough."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

from ..inputs import add_input, given_series, run_on_trajectory
from ..options import add_seed, given, refuse

SUMMARY = "what the states are, and whether they were sampled enough"


def add_options(parser: Any) -> None:
    """Add the command's options."""
    add_input(parser, "bin labels")
    add = (group := parser.add_argument_group("bins and states")).add_argument
    add("--select", metavar="SEL", help="atoms to compare (default: the solute's heavy atoms)")
    add("--bins", dest="n_bins", type=int, help="number of structural bins (default: 20)")
    add("--references", metavar="FILE", help="structures that define the bins instead")
    add("--binnings", dest="n_binnings", type=int, help="repeat with this many sets of bins")
    add("--linkage", choices=("average", "single", "complete"), help="default: average")
    add("--states", dest="n_states", type=int, help="number of states (default: largest gap)")
    add("--segments", dest="n_segments", type=int, help="default: chosen from the data")
    add("--min-population", type=float, help="smaller states do not set the size (default: 0.05)")
    add_seed(group)


def analyse(args: Namespace) -> Any:
    """Run the analysis."""
    from ...analysis.results import PhysicalStatesResults
    from ...analysis.states import PhysicalStates

    options = given(args, *PhysicalStatesResults.defaults)
    if args.series:
        refuse(args, ("n_bins", "seed"), "cannot be combined with --series, which holds the bins")
        series = given_series(args, ("select", "references", "n_binnings"))
        return PhysicalStates.from_series(**series, **options)

    def build(args: Namespace, universe: Any, reading: dict[str, Any]) -> Any:
        bins = given(args, "select", "n_bins", "references", "n_binnings", "seed")
        return PhysicalStates(universe, **bins, **options, **reading)

    return run_on_trajectory(args, build)
