"""``pointproc states``: what the states are, and whether they were sampled enough."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

from ..inputs import add_input, given_series, run_on_trajectory
from ..observables import OBSERVABLE_OPTIONS, add_observables, observables
from ..options import add_seed, given, refuse

SUMMARY = "the states, the times between them, and whether the run is long enough"


def add_options(parser: Any) -> None:
    """Add the command's options."""
    add_input(parser, "coordinates or of bin labels")
    add_observables(parser, "coordinates to bin (default: the structures)")
    add = (group := parser.add_argument_group("bins and states")).add_argument
    add("--select", metavar="SEL", help="atoms to compare (default: the solute's heavy atoms)")
    add(
        "--bins",
        dest="n_bins",
        type=int,
        help="how many (default: 20); if given, a --series is never labels",
    )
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

    options = given(args, *PhysicalStatesResults.defaults, "n_bins", "n_binnings", "seed")
    if args.series:
        series = given_series(args, ("select", "references", *OBSERVABLE_OPTIONS))
        return PhysicalStates.from_series(**series, **options, **given(args, "period"))

    def build(args: Namespace, universe: Any, reading: dict[str, Any]) -> Any:
        chosen = None
        if any(getattr(args, name) not in (None, []) for name in OBSERVABLE_OPTIONS):
            refuse(args, ("select", "references"), "cannot be combined with a coordinate to bin")
            chosen = observables(args)
        structures = given(args, "select", "references")
        return PhysicalStates(universe, chosen, **structures, **options, **reading)

    return run_on_trajectory(args, build)
