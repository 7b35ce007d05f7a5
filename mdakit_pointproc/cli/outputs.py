"""What a command prints, and the files that -o writes."""

from __future__ import annotations

import json
import sys
from argparse import Namespace
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

from ..core.units import PICOSECONDS, canonical_unit, format_number, showing_in
from .folder import OutputFolder, Writer


def add_output(parser: Any, default: str | None = None) -> None:
    """Add the options that say what is printed and written."""
    add = parser.add_argument_group("output").add_argument
    where = f" (default: {default})" if default else ""
    what = "write the report, figures, tables and saved results there"
    add("-o", "--output", metavar="FOLDER", default=default, help=what + where)
    add("--json", action="store_true", help="print JSON instead of the table")
    add("--by-replica", action="store_true", help="also show whether the replicas agree")
    add("--top", type=int, metavar="COUNT", help="print this many rows of a long table")
    add("--all", action="store_true", help="print every row, column and note")
    add("--unit", type=canonical_unit, choices=PICOSECONDS, help="show times in this unit")
    add("--figures", choices=("pdf", "svg", "none"), default="pdf", help="the format of figures")
    parser.set_defaults(scan=False, diagnostics=True, printed_already=False, saved_already=False)


def deliver(args: Namespace) -> None:
    """Run the command, save its results, print them, and write the other files."""
    from ..storage.subjects import results_of

    if args.top is not None and args.top < 1:
        raise ValueError(f"--top must be at least 1, not {args.top}.")
    folder = None if args.output is None else OutputFolder(args.output, _arguments(args))
    subject = args.analyse(args)
    results = results_of(subject, several=True)
    # Each replica is estimated once, for the text and for the table.
    replicas = cache(lambda: results.by_replica())
    with showing_in(args.unit):
        if folder is None:
            _print(results, replicas, args)
            return
        if not args.saved_already:
            from ..storage.archive import save

            folder.replace_analysis(partial(save, results))
        try:
            _print(results, replicas, args)
        finally:
            # A closed pipe loses no file.
            _write_files(subject, results, replicas, folder, args)
    print(
        f"\nReport: {folder.written['report.html']}", file=sys.stderr if args.json else sys.stdout
    )


def _arguments(args: Namespace) -> Iterator[str]:
    """Yield all text that the command was given, among which are its input files."""
    for value in vars(args).values():
        parts = value if isinstance(value, list) else [value]
        yield from (part for part in parts if isinstance(part, str))


def as_text(results: Any, args: Namespace) -> str:
    """Return the summary of one result, as the options ask for it."""
    return results.summary(top=args.top, everything=args.all, unit=args.unit)


def _print(results: Any, replicas: Callable[[], Any], args: Namespace) -> None:
    from ..storage.subjects import by_key
    from ..storage.tables import to_json

    scans = results.diagnostics() if args.scan else {}
    if args.by_replica and not hasattr(results, "by_replica"):
        raise ValueError("--by-replica needs the series of an analysis of several runs.")
    spread = replicas() if args.by_replica else None
    if args.json and (scans or spread):
        more = {"scans": {name: scan.to_dict() for name, scan in scans.items()}} if scans else {}
        more |= {"by_replica": spread.to_dict()} if spread else {}
        print(json.dumps(results.to_dict() | more, allow_nan=False))
    elif args.json:
        print(to_json(results))
    elif not args.printed_already:
        print("\n\n".join(as_text(each, args) for each in by_key(results).values()))
        if spread:
            print(f"\n{as_text(spread, args)}")
        for name, scan in scans.items():
            tables = [_as_columns(t) for key, t in scan.tables().items() if key != "summary"]
            print(f"\n{name}", as_text(scan, args), *tables, sep="\n")
    sys.stdout.flush()


def _as_columns(table: dict[str, Any]) -> str:
    columns = [
        [name, *(format_number(x) if isinstance(x, float) else str(x) for x in column)]
        for name, column in table.items()
    ]
    widths = [max(map(len, column)) for column in columns]
    rows = zip(*columns, strict=True)
    return "\n".join("  " + "  ".join(map(str.rjust, row, widths)) for row in rows)


def _write_files(
    subject: Any, results: Any, replicas: Callable[[], Any], folder: OutputFolder, args: Namespace
) -> None:
    # Matplotlib is slow to import, and only a report needs it.
    from ..reporting.page import Report
    from ..storage.tables import write_json, write_table

    page = Report(results, args.diagnostics)

    def tables() -> dict[str, Writer]:
        own = results.tables() if hasattr(results, "tables") else {}
        if args.by_replica:
            own["replicas"] = replicas().tables()["replicas"]
        return {f"{name}.csv": partial(write_table, table) for name, table in own.items()}

    folder.write_all(
        {
            "the JSON": lambda: {"results.json": partial(write_json, results)},
            "the tables": tables,
            "the report": lambda: {"report.html": page.write},
            "the figures": lambda: (
                {} if args.figures == "none" else page.figure_files(args.figures)
            ),
            "the structures": getattr(results, "exports", dict),
            "the frames": getattr(subject, "_exports", dict),
        }
    )
