"""The parser of all commands."""

from __future__ import annotations

import argparse
import importlib
import pkgutil
import re
from typing import Any, NoReturn

from .. import __version__
from . import commands

_EPILOG = "Lengths are in Å and angles in degrees. N is a number of frames, or a time such as 50ns."


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation would stop working as soon as a later option shared its start.
        super().__init__(allow_abbrev=False, **options)
        # argparse takes -inf and -1e3 for options.
        self._negative_number_matcher = re.compile(r"-(\d|\.\d|inf\b)")

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see {self.prog} --help)\n")


def build_parser() -> argparse.ArgumentParser:
    """Return the parser of ``pointproc``."""
    parser = _Parser(
        prog="pointproc",
        description="Times, rates and sample sizes from molecular dynamics, each with a 95% "
        "interval and a verdict on whether the data suffice. Start with: pointproc demo",
    )
    parser.add_argument("--version", action="version", version=f"pointproc {__version__}")
    choices = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for _, name, _ in pkgutil.iter_modules(commands.__path__):
        command = importlib.import_module(f"{commands.__name__}.{name}")
        summary = command.SUMMARY
        own = choices.add_parser(name, help=summary, description=summary, epilog=_EPILOG)
        command.add_options(own)
        own.set_defaults(analyse=command.analyse)
    return parser
