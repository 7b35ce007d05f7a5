"""``pointproc report``: report on saved results, if need be with other options."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path
from typing import Any

from ..outputs import add_output

SUMMARY = "report on saved results, if need be with other options"


def add_options(parser: Any) -> None:
    """Add the command's options."""
    parser.add_argument("file", metavar="FILE", help="a results.npz, from -o or from save()")
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="OPTION=VALUE",
        help="estimate again with this option, such as tolerance=2 or a=150,-150",
    )
    add_output(parser, "pointproc-report")


def analyse(args: Namespace) -> Any:
    """Load the results, and estimate again if there are new options."""
    from ...storage.archive import load

    results = load(args.file)
    if (Path(args.output) / "results.npz").resolve() == Path(args.file).resolve():
        if args.set:
            raise ValueError(f"-o {args.output} would overwrite {args.file}; choose another.")
        args.saved_already = True
    if not args.set:
        return results
    if not hasattr(results, "reestimate"):
        raise ValueError(f"{args.file} holds no series, so --set cannot estimate again.")
    return results.reestimate(**dict(map(_setting, args.set)))


def _setting(text: str) -> tuple[str, Any]:
    """Read OPTION=VALUE."""
    name, equals, value = text.partition("=")
    if not equals:
        raise ValueError(f"--set takes OPTION=VALUE, not {text!r}.")
    values = tuple(map(_literal, value.split(",")))
    return name.replace("-", "_"), values[0] if len(values) == 1 else values


def _literal(text: str) -> Any:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return {"none": None, "true": True, "false": False}.get(text.lower(), text)
