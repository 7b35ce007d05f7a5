"""``pointproc demo``: run four analyses on bundled trajectories."""

from __future__ import annotations

import shlex
from argparse import Namespace
from typing import Any

from ..outputs import add_output, as_text

SUMMARY = "run four analyses on bundled trajectories"

_DEMOS = (
    (
        "How long does a water stay with a sodium ion?",
        "ion_in_water",
        "residence --site 'name NA' --cutoff 3.0 --exit-cutoff 4.0",
    ),
    (
        "How long does butane take from trans to gauche+?",
        "butane",
        "mfpt --dihedral 'name C1 C2 C3 C4' --a 150 -150 --b 45 85",
    ),
    ("What are butane's states, and is this run long enough?", "butane", "states"),
    (
        "What are the rates between gauche and trans, seen through the end-to-end distance?",
        "butane",
        "rates --distance 'name C1' 'name C4'",
    ),
)


def add_options(parser: Any) -> None:
    """Add the command's options."""
    add_output(parser, "pointproc-demo")
    parser.set_defaults(printed_already=True, diagnostics=False, figures="none")


def analyse(args: Namespace) -> Any:
    """Run each analysis, and print it beside the command that gives it."""
    from ... import datasets
    from ..parser import build_parser

    everything = {}
    for number, (question, sample, line) in enumerate(_DEMOS, start=1):
        command, *options = shlex.split(line)
        topology, trajectory = getattr(datasets, sample)()
        argv = [command, "-s", topology, "-f", trajectory, *options]
        if not args.json:
            print(f"{number}. {question}\n\n$ pointproc {shlex.join(argv)}\n", flush=True)
        own = build_parser().parse_args(argv)
        everything[command] = results = own.analyse(own).results
        if not args.json:
            end = "\n\n\n" if number < len(_DEMOS) else "\n"
            print(as_text(results, args), end=end, flush=True)
    return everything
