"""The commands and their options. Nothing slow is imported here, so that help is instant."""

from __future__ import annotations

import argparse
import re
from typing import Any, NoReturn

from .. import __version__

DEFAULT_CUTOFF = 3.5

_EPILOG = "Lengths are in Å and angles in degrees. N is a number of frames, or a time such as 50ns."
_METHODS = ("direct", "markov", "color", "markov+color", "second-order", "second-order+color")


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation would stop working as soon as a later option shared its start.
        super().__init__(allow_abbrev=False, **options)
        # argparse takes -inf and -1e3 for options.
        self._negative_number_matcher = re.compile(r"-(\d|\.\d|inf\b)")

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see {self.prog} --help)\n")


def _frames_or_time(text: str) -> int | str:
    return int(text) if re.fullmatch(r"[-+]?\d+", text) else text


def _add_frames(group: Any, *flags: str, help: str, **options: Any) -> None:
    group.add_argument(*flags, type=_frames_or_time, metavar="N", help=help, **options)


def build_parser() -> argparse.ArgumentParser:
    """Return the parser of ``pointproc``."""
    parser = _Parser(
        prog="pointproc",
        description="Times, rates and sample sizes from molecular dynamics, each with a 95% "
        "interval and a verdict on whether the data suffice. Start with: pointproc demo",
    )
    parser.add_argument("--version", action="version", version=f"pointproc {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str, add_options: Any) -> None:
        add_options(commands.add_parser(name, help=summary, description=summary, epilog=_EPILOG))

    command("demo", "run all four analyses on bundled trajectories", _demo)
    command("residence", "how long water, ions or ligands stay in sites", _residence)
    command("mfpt", "how long it takes to get from A to B", _mfpt)
    command("states", "what the states are, and whether they were sampled enough", _states)
    command("rates", "two-state rates from a poor or noisy coordinate", _rates)
    command("report", "report on saved results, if need be with other options", _report)
    return parser


def _output(parser: Any, default: str | None = None) -> None:
    group = parser.add_argument_group("output")
    where = f" (default: {default})" if default else ""
    what = "write the report, tables and saved results there"
    group.add_argument("-o", "--output", metavar="FOLDER", default=default, help=what + where)
    group.add_argument("--json", action="store_true", help="print JSON instead of the table")


def _input(parser: Any, series: str) -> None:
    add = (group := parser.add_argument_group("input")).add_argument
    many = {"nargs": "+", "action": "extend"}
    add("-s", "--topology", metavar="FILE", help="any topology that MDAnalysis reads")
    add("-f", "--trajectory", metavar="FILE", **many, help="trajectory files, in order")
    add("--series", metavar="FILE", **many, help=f"files of {series}, instead of -s and -f")
    add("--column", metavar="NAME", **many, help="their column, by name or by number from 1")
    _add_frames(group, "-b", "--begin", help="the first frame or time, in each replica if a time")
    _add_frames(group, "-e", "--end", help="the frame after the last, or the last time")
    _add_frames(group, "--step", help="use only frames this far apart")
    add("--dt", metavar="TIME", help="time between stored frames, such as 2ps; overrides the files")
    add(
        "--replicas",
        action=argparse.BooleanOptionalAction,
        help="the files are independent runs, or pieces of one (default: their clocks decide)",
    )
    add("-j", "--workers", type=int, metavar="COUNT", help="read with this many processes")
    add("--scheduler", metavar="ADDRESS", help="read on the dask cluster at this address")
    _output(parser)


def _observables(parser: Any, title: str) -> None:
    add = parser.add_argument_group(title).add_argument
    each = {"action": "append", "default": [], "metavar": "SEL"}
    solute = {"nargs": "?", "const": None, **each}
    add("--rmsd", **solute, help="fitted RMSD of these atoms (default: the solute's heavy atoms)")
    add("--reference", metavar="FILE", help="structure or frame number for --rmsd (default: 0)")
    add("--distance", nargs=2, **each, help="distance between the centres of two selections")
    add("--dihedral", nargs="+", **each, help="dihedral of four atoms, or of four selections")
    add("--gyration", **solute, help="radius of gyration (default: the solute's heavy atoms)")
    add("--period", type=float, help="period of a --series of angles, such as 360")


def _seed(group: Any) -> None:
    group.add_argument("--seed", type=int, help="seed of what is random (default: 0)")


def _demo(parser: Any) -> None:
    _output(parser, "pointproc-demo")


def _residence(parser: Any) -> None:
    _input(parser, "guest ids, -1 for vacant, with a column for each place")
    add = parser.add_argument_group("sites (each option may be repeated)").add_argument
    each = {"action": "append", "default": [], "metavar": "SEL"}
    add("--site", **each, help="a site within --cutoff of these atoms")
    add("--hbond", **each, help="a site that is hydrogen-bonded to these atoms")
    add("--per-atom", **each, help="a site within --cutoff of each of these atoms")
    add(
        "--per-residue",
        nargs="?",
        const="protein or nucleic",
        **each,
        help="a site within --cutoff of each of these residues (default: protein or nucleic)",
    )
    add("--find-sites", action="store_true", help="find sites as peaks in the guests' density")
    add("--name", action="append", default=[], help="names for each --site, then each --hbond")

    add = parser.add_argument_group("what counts as inside").add_argument
    add("--guests", metavar="SEL", help="ions, ligands or lipids (default: water)")
    add(
        "--cutoff", type=float, help=f"entry distance (default: {DEFAULT_CUTOFF}; found sites: 1.4)"
    )
    add("--exit-cutoff", type=float, help="a larger distance for leaving")
    add("--center", action="store_true", default=None, help="measure from the atoms' centre")
    add("--capacity", type=int, help="most guests at once (default: any; --hbond: 1)")
    add("--min-bonds", type=int, help="site atoms that a guest must bond to (default: 2)")
    add("--hbond-distance", type=float, help="longest H...A distance (default: 3)")
    add("--hbond-angle", type=float, help="least D-H...A angle (default: 130)")

    add = (group := parser.add_argument_group("statistics")).add_argument
    _add_frames(group, "--tolerance", help="a guest that is back within this never left")
    _add_frames(group, "--min-frames", help="leave out shorter visits")
    add("--vacancies", choices=("skip", "end"), help="does an empty frame end a visit?")
    add("--states", metavar="FILE", help="a label for each frame, to split the visits by")
    add("--assign", choices=("majority", "concatenate"), help="how visits are given to states")
    add("--scan", action="store_true", help="also show the times against the tolerance")


def _mfpt(parser: Any) -> None:
    _input(parser, "labels or of a coordinate")
    _observables(parser, "observable (choose one)")
    add = (group := parser.add_argument_group("states and model")).add_argument
    ends = {"nargs": "+", "required": True, "metavar": "VALUE"}
    add("--a", "--from", **ends, help="state A: LOW HIGH, or its labels")
    add("--b", "--to", **ends, help="state B: LOW HIGH, or its labels")
    kind = group.add_mutually_exclusive_group().add_argument
    kind("--labels", action="store_true", help="a --series of whole numbers holds labels")
    kind("--ranges", action="store_true", help="a --series of whole numbers is a coordinate")
    add("--bins", dest="n_bins", type=int, help="bins, A and B included (default: 50)")
    add("--method", choices=_METHODS, help="default: markov+color")
    _add_frames(group, "--history", help="look back at most this far (default: all the way)")
    _add_frames(group, "--lag", help="lag of the model (default: 1)")
    _seed(group)
    add("--scan", action="store_true", help="also show the times against history and lag")


def _states(parser: Any) -> None:
    _input(parser, "bin labels")
    add = (group := parser.add_argument_group("bins and states")).add_argument
    add("--select", metavar="SEL", help="atoms to compare (default: the solute's heavy atoms)")
    add("--bins", dest="n_bins", type=int, help="number of structural bins (default: 20)")
    add("--references", metavar="FILE", help="structures that define the bins instead")
    add("--binnings", dest="n_binnings", type=int, help="repeat with this many sets of bins")
    add("--linkage", choices=("average", "single", "complete"), help="default: average")
    add("--states", dest="n_states", type=int, help="number of states (default: largest gap)")
    add("--segments", dest="n_segments", type=int, help="default: chosen from the data")
    add("--min-population", type=float, help="smaller states do not set the size (default: 0.05)")
    _seed(group)


def _rates(parser: Any) -> None:
    _input(parser, "a signal")
    _observables(parser, "observables (several are ranked, as are several columns)")
    add = (group := parser.add_argument_group("estimator (default: from the data)")).add_argument
    _add_frames(group, "--lag", help="first lag of the fit")
    _add_frames(group, "--window", help="length of the fit")
    _add_frames(group, "--filter", dest="filter_frames", help="average the signal over this long")
    add("--bins", dest="n_bins", type=int, help="number of bins")
    _seed(group)
    add("--scan", action="store_true", help="also compare with the other rate estimators")


def _report(parser: Any) -> None:
    parser.add_argument("file", metavar="FILE", help="a results.npz, from -o or from save()")
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="OPTION=VALUE",
        help="estimate again with this option, such as tolerance=2 or a=150,-150",
    )
    _output(parser, "pointproc-report")
