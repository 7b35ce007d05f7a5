"""``pointproc compare``: whether two or more conditions differ."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path
from typing import Any

from ..outputs import add_output

SUMMARY = "whether conditions differ, such as a wild type and its mutants"


def add_options(parser: Any) -> None:
    """Add the command's options."""
    parser.add_argument("first", metavar="FOLDER", help="the reference: a folder of -o, or a .npz")
    parser.add_argument("others", nargs="+", metavar="OTHER", help="each is compared with it")
    add_output(parser)


def analyse(args: Namespace) -> Any:
    """Compare each of the others with the first."""
    from ...estimators.comparison.api import compare
    from ...storage.archive import load

    given = [Path(name) for name in (args.first, *args.others)]
    files = [(path / "results.npz" if path.is_dir() else path).resolve() for path in given]
    if len(set(files)) < len(files):
        raise ValueError("A result is named twice, but the conditions must be independent.")
    if args.output is not None and (Path(args.output) / "results.npz").resolve() in files:
        raise ValueError(f"-o {args.output} holds one of the results; choose another folder.")
    labels = [file.parent.name if file.name == "results.npz" else file.stem for file in files]
    labels = labels if len(set(labels)) == len(labels) else list(map(str, given))
    first = load(files[0])
    comparisons = {
        label: compare(first, load(file), labels=(labels[0], label))
        for label, file in zip(labels[1:], files[1:], strict=True)
    }
    return comparisons if len(comparisons) > 1 else comparisons[labels[1]]
