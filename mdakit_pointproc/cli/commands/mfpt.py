"""``pointproc mfpt``: how long it takes to get from A to B."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

from ..inputs import add_input, given_series, run_on_trajectory
from ..observables import OBSERVABLE_OPTIONS, add_observables, observables
from ..options import add_frames, add_seed, given, refuse, state_values

SUMMARY = "how long it takes to get from A to B"

_METHODS = ("direct", "markov", "color", "markov+color", "second-order", "second-order+color")


def add_options(parser: Any) -> None:
    """Add the command's options."""
    add_input(parser, "labels or of a coordinate")
    add_observables(parser, "observable (choose one)")
    add = (group := parser.add_argument_group("states and model")).add_argument
    ends = {"nargs": "+", "required": True, "metavar": "VALUE"}
    add("--a", "--from", **ends, help="state A: LOW HIGH, or its labels")
    add("--b", "--to", **ends, help="state B: LOW HIGH, or its labels")
    kind = group.add_mutually_exclusive_group().add_argument
    kind("--labels", action="store_true", help="a --series of whole numbers holds labels")
    kind("--ranges", action="store_true", help="a --series of whole numbers is a coordinate")
    add("--bins", dest="n_bins", type=int, help="bins, A and B included (default: 50)")
    add("--method", choices=_METHODS, help="default: markov+color")
    add_frames(group, "--history", help="look back at most this far (default: all the way)")
    add_frames(group, "--lag", help="lag of the model (default: 1)")
    add_seed(group)
    add("--scan", action="store_true", help="also show the times against history and lag")


def analyse(args: Namespace) -> Any:
    """Run the analysis."""
    from ...analysis.passage import FirstPassage
    from ...analysis.results import FirstPassageResults

    options = given(args, *FirstPassageResults.defaults)
    options |= {"a": tuple(state_values(args.a, "--a")), "b": tuple(state_values(args.b, "--b"))}
    if args.series:
        series = given_series(args, OBSERVABLE_OPTIONS)
        options |= given(args, "period") | _label_options(
            args, series["series"], options["a"], options["b"]
        )
        return FirstPassage.from_series(**series, **options)

    def build(args: Namespace, universe: Any, reading: dict[str, Any]) -> Any:
        chosen = observables(args)
        if len(chosen) > 1:
            raise ValueError(f"mfpt takes one observable, but got {len(chosen)}.")
        return FirstPassage(universe, chosen[0], **options, **reading)

    return run_on_trajectory(args, build)


def _label_options(args: Namespace, data: Any, a: Any, b: Any) -> dict[str, Any]:
    """Return the options that make the series one of labels, or none if it is a coordinate."""
    periodic = args.period is not None or data.period is not None
    if not (args.labels or (not args.ranges and not periodic and _are_labels(data.values, a, b))):
        return {}
    refuse(args, ("n_bins", "period"), "does not apply to labels")
    if not all(value.is_integer() for value in (*a, *b)):
        raise ValueError("--a and --b must be whole numbers, because the series holds labels.")
    return {"a": [*map(int, a)], "b": [*map(int, b)], "n_bins": None}


def _are_labels(values: Any, a: Any, b: Any) -> bool:
    """Say whether --a and --b list labels, and refuse to guess where that would matter."""
    import numpy as np

    known = np.asarray(values)[~np.isnan(values)]
    if (known != np.rint(known)).any() or not all(value.is_integer() for value in (*a, *b)):
        return False
    if len(a) == len(b) == 2 and any(((known > lo) & (known < hi)).any() for lo, hi in (a, b)):
        raise ValueError(
            "The series holds whole numbers, so --a and --b could each be two labels or a "
            "range. Say which with --labels or --ranges."
        )
    if known.min(initial=0) < -1:
        raise ValueError(
            "The series holds whole numbers, some below -1. Use --labels if those mark frames "
            "without a label, or --ranges if it is a coordinate."
        )
    return True
