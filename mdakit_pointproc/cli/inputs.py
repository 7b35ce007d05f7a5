"""What a command reads: a topology with trajectories, or series from other programs."""

from __future__ import annotations

import argparse
import sys
from argparse import Namespace
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from ..core.units import PICOSECONDS
from .options import add_frames, given, refuse, time_step
from .outputs import add_output

_CONNECT_SECONDS = 10


def add_input(parser: Any, series: str | None) -> None:
    """Add the options of input and output. `series` says what --series holds, if it is taken."""
    add = (group := parser.add_argument_group("input")).add_argument
    many = {"nargs": "+", "action": "extend"}
    add("-s", "--topology", metavar="FILE", help="any topology that MDAnalysis reads")
    add("-f", "--trajectory", metavar="FILE", **many, help="trajectory files, in order")
    add("--format", metavar="NAME", help="their MDAnalysis format (default: known by content)")
    if series is not None:
        add("--series", metavar="FILE", **many, help=f"files of {series}, instead of -s and -f")
        add("--column", metavar="NAME", **many, help="their column, by name or by number from 1")
    add_frames(group, "-b", "--begin", help="the first frame or time, in each replica if a time")
    add_frames(group, "-e", "--end", help="the frame after the last, or the last time")
    add_frames(group, "--step", help="use only frames this far apart")
    add("--dt", metavar="TIME", help="time between stored frames, such as 2ps; overrides the files")
    add(
        "--replicas",
        action=argparse.BooleanOptionalAction,
        help="the files are independent runs, or pieces of one (default: their clocks decide)",
    )
    add(
        "--box",
        nargs="+",
        type=float,
        metavar="NUMBER",
        help="the box of every frame: 1 or 3 lengths in Å, those and 3 angles, or 3 vectors",
    )
    add("--periodic", metavar="AXES", help="the directions with images, such as xy, or none")
    add("-j", "--workers", type=int, metavar="COUNT", help="read with this many processes")
    add("--scheduler", metavar="ADDRESS", help="read on the dask cluster at this address")
    add_output(parser)


def given_series(args: Namespace, need_coordinates: tuple[str, ...]) -> dict[str, Any]:
    """Read --series, and return it with the chosen frames as arguments of a `from_series`."""
    from ..sources.series import read_series

    unfit = ("topology", "trajectory", "format", "box", "periodic", "workers", "scheduler")
    refuse(args, (*unfit, *need_coordinates), "cannot be combined with --series")
    dt, unit = time_step(args.dt)
    column = args.column[0] if args.column and len(args.column) == 1 else args.column
    data = read_series(args.series, column, dt=dt, time_unit=unit, replicas=args.replicas)
    return {"series": data} | given(args, "step", start="begin", stop="end")


def run_on_trajectory(
    args: Namespace, build: Callable[[Namespace, Any, dict[str, Any]], Any]
) -> Any:
    """Run the analysis that `build` makes of `args`, the Universe and the options of reading."""
    from ..sources.readers.universes import open_universe

    refuse(args, ("column", "period", "labels", "ranges"), "needs --series")
    if args.topology is None:
        raise ValueError("Give a topology with -s and trajectories with -f, or give --series.")
    dt, unit = time_step(args.dt)
    reading = {"dt": dt and dt * PICOSECONDS[unit or "ps"], "replicas": args.replicas}
    reading |= given(args, "box", "periodic")
    universe = open_universe(args.topology, args.trajectory or (), args.format)
    analysis = build(args, universe, reading)
    with ExitStack() as stack:
        backend = None
        if args.scheduler is not None:
            refuse(args, ("workers",), "cannot be combined with --scheduler")
            backend = stack.enter_context(_connect(args.scheduler))
        return analysis.run(
            args.begin,
            args.end,
            args.step,
            verbose=sys.stderr.isatty(),
            n_workers=args.workers,
            backend=backend,
            progressbar_kwargs={"leave": False},
        )


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise ImportError('--scheduler needs dask: pip install "dask[distributed]"') from error
    try:
        return Client(address, timeout=_CONNECT_SECONDS)
    except OSError as error:
        raise OSError(f"No dask scheduler answers at {address}.") from error
