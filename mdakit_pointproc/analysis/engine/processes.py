"""Local worker processes that never outlive their work or their parent.

The pools of the standard library finish their queued tasks after Ctrl-C, wait for ever once
their parent is killed, and may hang if a worker dies while it sends its result.
"""

from __future__ import annotations

import multiprocessing
import os
import signal
import threading
import traceback
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from queue import SimpleQueue
from typing import Any


class WorkerDied(ChildProcessError, RuntimeError):
    """A worker process ended without an answer."""


class ProcessPool(Executor):
    """Runs tasks in `n_workers` processes. Shutting it down ends them at once."""

    def __init__(self, n_workers: int, context: Any = multiprocessing) -> None:
        # dask reads this name.
        self._max_workers = n_workers
        self._processes: list[Any] = []
        self._idle: SimpleQueue[tuple[Any, Any]] = SimpleQueue()
        # Each thread only waits for one process. They start later, because forks and threads clash.
        self._waiters = ThreadPoolExecutor(n_workers)
        try:
            with _deaf_to_ctrl_c():
                for _ in range(n_workers):
                    ours, theirs = context.Pipe()
                    process = context.Process(target=_serve, args=(theirs,))
                    process.start()
                    theirs.close()
                    self._processes.append(process)
                    self._idle.put((process, ours))
        except BaseException:
            self.shutdown()
            raise

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **options: Any) -> Future:
        """Have the next idle process call a function."""
        return self._waiters.submit(self._call, partial(function, *arguments, **options))

    def _call(self, task: Callable[[], Any]) -> Any:
        process, connection = worker = self._idle.get()
        try:
            connection.send(task)
            value, error = connection.recv()
        except (EOFError, OSError):
            raise WorkerDied(_cause_of_death(process)) from None
        finally:
            self._idle.put(worker)
        if error is not None:
            raise error
        return value

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """End the processes, whatever they are doing."""
        self._waiters.shutdown(wait=False, cancel_futures=True)
        for process in self._processes:
            process.kill()
        self._waiters.shutdown()
        for process in self._processes:
            process.join()
        while not self._idle.empty():
            self._idle.get()[1].close()


def _cause_of_death(process: Any) -> str:
    process.join(1)
    if process.exitcode is not None and process.exitcode < 0:
        how = signal.strsignal(-process.exitcode) or "a signal"
        return f"A worker process died ({how.lower()}). If memory ran out, use fewer workers (-j)."
    return (
        "A worker process died: it may have run out of memory, or the script lacks an "
        '`if __name__ == "__main__":` guard around the run.'
    )


@contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """Let processes inherit deafness, so that Ctrl-C prints no traceback while they start."""
    in_charge = threading.current_thread() is threading.main_thread()
    if not in_charge or (handler := signal.getsignal(signal.SIGINT)) is None:
        yield
        return
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def _serve(connection: Any) -> None:
    # Ctrl-C reaches all processes of a terminal, and the parent answers for all.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    while True:
        try:
            _answer(connection)
        except (EOFError, OSError):
            return


def _answer(connection: Any) -> None:
    task = connection.recv()
    answer: tuple[Any, Exception | None]
    try:
        answer = task(), None
    except Exception as error:
        error.add_note(f"In a worker:\n{traceback.format_exc()}")
        answer = None, error
    # Users' errors and results may be of classes that only cloudpickle can send.
    import cloudpickle

    try:
        message = cloudpickle.dumps(answer)
    except Exception as error:
        cause = answer[1] or error
        message = cloudpickle.dumps((None, TypeError(f"A worker cannot send this back: {cause!r}")))
    connection.send_bytes(message)


def _end_with_parent() -> None:
    multiprocessing.parent_process().join()  # type: ignore[union-attr]
    os._exit(1)
