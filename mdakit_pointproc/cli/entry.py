"""Running one command, and turning what goes wrong into one line."""

from __future__ import annotations

import atexit
import gc
import io
import os
import signal
import sys
import threading
import warnings
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from .parser import build_parser

_BAD_INPUT, _PIPE_CLOSED = 2, 141
# A shell adds the number of the signal to this.
_SIGNALLED = 128
_STOPPING = {signal.SIGINT: "interrupted", signal.SIGTERM: "terminated"}
_SECONDS_TO_RETRY = 0.05
_OBJECTS_BETWEEN_COLLECTIONS = 200_000


def main(argv: Sequence[str] | None = None) -> int:
    """Run ``pointproc`` with the arguments `argv`, and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A terminal that lacks Å or µ must not lose the results.
        sys.stdout.reconfigure(errors="backslashreplace")
    if argv is None:
        # Imports and topologies make millions of objects that live to the end. Looking through
        # them during the run, and again at exit, would take a fifth of a short command.
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        atexit.register(gc.freeze)
    received: list[signal.Signals] = []
    try:
        with _stoppable(received):
            return _run(build_parser().parse_args(argv), received)
    except BaseException as error:
        # Compiled code may hand an interruption on as another error.
        if not (received or isinstance(error, KeyboardInterrupt)):
            raise
    cause = received[0] if received else signal.SIGINT
    print(f"pointproc: {_STOPPING[cause]}", file=sys.stderr)
    return _SIGNALLED + cause


@contextmanager
def _stoppable(received: list[signal.Signals]) -> Iterator[None]:
    """Let Ctrl-C and SIGTERM alike unwind the command, so that it cleans up; note which came."""

    def stop(number: int, _: Any) -> None:
        received.append(signal.Signals(number))
        raise KeyboardInterrupt

    def ignore(unraisable: Any) -> None:
        # A reader that failed to open fails again when it is collected, and prints a traceback.
        # But an interruption that a finaliser or a callback swallowed has to come again.
        if received and unraisable.exc_type is KeyboardInterrupt:
            threading.Timer(_SECONDS_TO_RETRY, signal.raise_signal, received[:1]).start()

    handlers = {}
    if threading.current_thread() is threading.main_thread():
        usual = signal.SIG_DFL, signal.default_int_handler
        handlers = {n: signal.signal(n, stop) for n in _STOPPING if signal.getsignal(n) in usual}
    hook, sys.unraisablehook = sys.unraisablehook, ignore
    try:
        yield
    finally:
        sys.unraisablehook = hook
        for number, handler in handlers.items():
            signal.signal(number, handler)


def _run(args: Namespace, received: list[signal.Signals]) -> int:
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
    except (ValueError, TypeError, OSError, ImportError, MemoryError) as error:
        if received:
            raise
        cause = " ".join(str(error).split()) or type(error).__name__
    else:
        for message in dict.fromkeys(str(w.message) for w in caught if w.category is InputWarning):
            print(f"pointproc: warning: {message}", file=sys.stderr)
        return 0
    gc.collect()
    print(f"pointproc: error: {cause}", file=sys.stderr)
    return _BAD_INPUT
