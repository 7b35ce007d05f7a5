"""Running one command, and turning what goes wrong into one line."""

from __future__ import annotations

import gc
import io
import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence

from .parser import build_parser

_BAD_INPUT, _INTERRUPTED, _PIPE_CLOSED = 2, 130, 141


def main(argv: Sequence[str] | None = None) -> int:
    """Run ``pointproc`` with the arguments `argv`, and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A terminal that lacks Å or µ must not lose the results.
        sys.stdout.reconfigure(errors="backslashreplace")
    args = build_parser().parse_args(argv)

    # A reader that failed to open fails again when it is collected, and prints a traceback.
    hook, sys.unraisablehook = sys.unraisablehook, lambda _: None
    try:
        return _run(args)
    finally:
        sys.unraisablehook = hook


def _run(args: Namespace) -> int:
    from ..core.inputs import InputWarning
    from .outputs import deliver

    try:
        # Readers warn of much that does not matter here, and an error is to stand alone.
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", InputWarning)
            deliver(args)
            sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    except KeyboardInterrupt:
        return _INTERRUPTED
    except (ValueError, TypeError, OSError, ImportError, MemoryError) as error:
        cause = " ".join(str(error).split()) or type(error).__name__
    else:
        for message in dict.fromkeys(str(w.message) for w in caught if w.category is InputWarning):
            print(f"pointproc: warning: {message}", file=sys.stderr)
        return 0
    gc.collect()
    print(f"pointproc: error: {cause}", file=sys.stderr)
    return _BAD_INPUT
