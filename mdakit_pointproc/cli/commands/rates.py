"""``pointproc rates``: two-state rates from a poor or noisy coordinate."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

from ..inputs import add_input, given_series, run_on_trajectory
from ..observables import OBSERVABLE_OPTIONS, add_observables, observables
from ..options import add_frames, add_seed, given

SUMMARY = "two-state rates from a poor or noisy coordinate"


def add_options(parser: Any) -> None:
    """Add the command's options."""
    add_input(parser, "a signal")
    add_observables(parser, "observables (several are ranked, as are several columns)")
    add = (group := parser.add_argument_group("estimator (default: from the data)")).add_argument
    add("--combine", action="store_true", help="use several signals together, not the best one")
    add_frames(group, "--lag", help="first lag of the fit")
    add_frames(group, "--window", help="length of the fit")
    add_frames(group, "--filter", dest="filter_frames", help="average the signal over this long")
    add("--bins", dest="n_bins", type=int, help="number of bins")
    add_seed(group)
    add("--scan", action="store_true", help="also compare with the other rate estimators")


def analyse(args: Namespace) -> Any:
    """Run the analysis."""
    from ...analysis.rates import TwoStateRate
    from ...analysis.results import TwoStateRateResults

    options = given(args, *TwoStateRateResults.defaults)
    if args.series:
        series = given_series(args, OBSERVABLE_OPTIONS)
        return TwoStateRate.from_series(**series, **given(args, "period"), **options)

    def build(args: Namespace, universe: Any, reading: dict[str, Any]) -> Any:
        return TwoStateRate(universe, observables(args), **options, **reading)

    return run_on_trajectory(args, build)
