"""What each command does, from its arguments to its output."""

from __future__ import annotations

import json
import shlex
import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

from ..analysis.results import AnalysisResults
from ..datasets.samples import butane, ion_in_water
from ..storage.archive import load
from ..storage.subjects import results_of
from ..storage.tables import to_json
from .options import setting
from .outputs import format_scan, make_folder, scans, write_data
from .parser import build_parser
from .series import analyse_series
from .trajectories import analyse_trajectory

_DEMOS = (
    (
        "How long does a water stay with a sodium ion?",
        ion_in_water,
        "residence --site 'name NA' --cutoff 3.0 --exit-cutoff 4.0",
    ),
    (
        "How long does butane take from trans to gauche+?",
        butane,
        "mfpt --dihedral 'name C1 C2 C3 C4' --a 150 -150 --b 45 85",
    ),
    ("What are butane's states, and is this run long enough?", butane, "states"),
    (
        "What are the rates between gauche and trans, seen through the end-to-end distance?",
        butane,
        "rates --distance 'name C1' 'name C4'",
    ),
)


def run(args: Namespace) -> None:
    """Run the command that `args` names."""
    {"demo": _demo, "report": _report}.get(args.command, _analyse)(args)


def _analyse(args: Namespace) -> None:
    folder = None if args.output is None else make_folder(args.output)
    subject = analyse_series(args) if args.series else analyse_trajectory(args)
    results = results_of(subject)
    # Written before anything is printed, so that a closed pipe loses nothing.
    if folder is not None:
        write_data(subject, folder)
        _write_report(results, folder)
    extras = scans(results) if getattr(args, "scan", False) else {}
    if args.json:
        scanned = {"scans": {name: scan.to_dict() for name, scan in extras.items()}}
        print(json.dumps(results.to_dict() | (scanned if extras else {}), allow_nan=False))
    else:
        print(results, *(format_scan(name, scan) for name, scan in extras.items()), sep="\n")
    _point_to(folder, args)


def _report(args: Namespace) -> None:
    results = load(args.file)
    if args.set:
        if not isinstance(results, AnalysisResults):
            raise ValueError(f"{args.file} holds no series, so --set cannot estimate again.")
        results = results.reestimate(**dict(map(setting, args.set)))
    folder = make_folder(args.output)
    if (folder / "results.npz").resolve() != Path(args.file).resolve():
        write_data(results, folder)
    elif args.set:
        raise ValueError(f"-o {args.output} would overwrite {args.file}; choose another folder.")
    _write_report(results, folder)
    several = results.values() if type(results) is dict else results
    shown = several if type(results) in (dict, list) else [results]
    print(to_json(results) if args.json else "\n\n".join(map(str, shown)))
    _point_to(folder, args)


def _demo(args: Namespace) -> None:
    folder = make_folder(args.output)
    everything = {}
    for number, (question, sample, line) in enumerate(_DEMOS, start=1):
        command, *options = shlex.split(line)
        topology, trajectory = sample()
        argv = [command, "-s", topology, "-f", trajectory, *options]
        if not args.json:
            print(f"{number}. {question}\n\n$ pointproc {shlex.join(argv)}\n", flush=True)
        everything[command] = analyse_trajectory(build_parser().parse_args(argv)).results
        if not args.json:
            print(everything[command], end="\n\n\n" if number < len(_DEMOS) else "\n", flush=True)
    _write_report(list(everything.values()), folder, diagnostics=False)
    if args.json:
        print(to_json(everything))
    _point_to(folder, args)


def _write_report(results: Any, folder: Path, diagnostics: bool = True) -> None:
    # Matplotlib is slow to import, and only a report needs it.
    from ..reporting import report

    report(results, folder / "report.html", diagnostics=diagnostics)


def _point_to(folder: Path | None, args: Namespace) -> None:
    if folder is not None:
        print(f"\nReport: {folder / 'report.html'}", file=sys.stderr if args.json else sys.stdout)
