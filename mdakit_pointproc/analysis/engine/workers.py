"""Running the parts of a pass: here, in local processes or on a dask cluster."""

from __future__ import annotations

import operator
import os
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, as_completed
from typing import Any

from MDAnalysis.analysis.backends import (
    BackendBase,
    BackendDask,
    BackendMultiprocessing,
    BackendSerial,
)

from ...core.inputs import check_choice, check_count
from .processes import ProcessPool, WorkerDied

NAMES = ("serial", "multiprocessing", "dask")

# Their own pools hang when a worker dies, and outlive their parent.
_STAND_INS = {BackendMultiprocessing: "multiprocessing", BackendDask: "dask"}

#: May be given a function, which it then calls now and then with a number of frames.
Task = Callable[..., Any]
#: Told the number of each task as it ends.
Report = Callable[[int], Any]

# Several parts for each worker even out the load, and let the progress bar move.
_PARTS_PER_WORKER = 8
# A cluster that is still queueing has fewer workers than it will get.
_LEAST_CLUSTER_PARTS = 32


class Workers:
    """The workers that `run(backend=..., n_workers=...)` asks for.

    Attributes
    ----------
    serial : bool
        Whether the parts run in this process.
    n_parts : int
        A good number of parts.
    """

    def __init__(self, backend: Any, n_workers: int | None) -> None:
        if n_workers is not None:
            n_workers = check_count(n_workers, "n_workers", least=1)
        if backend is None:
            backend = "multiprocessing" if (n_workers or 1) > 1 else "serial"
        if type(backend) in _STAND_INS:
            backend, n_workers = _STAND_INS[type(backend)], backend.n_workers
        distributed = sys.modules.get("distributed")
        least_parts = 1
        if isinstance(backend, BackendBase):
            self._map, n_workers = self._map_with_backend, getattr(backend, "n_workers", 1)
        elif distributed is not None and isinstance(backend, distributed.Client):
            self._map, n_workers = self._map_on_cluster, sum(backend.nthreads().values())
            least_parts = _LEAST_CLUSTER_PARTS
        elif check_choice(backend, "backend (unless a dask Client)", NAMES) == "dask":
            self._map = self._map_with_dask
        else:
            self._map = self._map_in_processes
        self._backend = backend
        self._n_workers = n_workers or usable_cores()
        self.serial = backend == "serial" or isinstance(backend, BackendSerial)
        self.n_parts = 1 if self.serial else max(_PARTS_PER_WORKER * self._n_workers, least_parts)

    def map(self, tasks: Sequence[Task], report: Report) -> list[Any]:
        """Run the tasks elsewhere, and return their results in order."""
        return self._map(tasks, report)

    def _map_in_processes(self, tasks: Sequence[Task], report: Report) -> list[Any]:
        with ProcessPool(min(self._n_workers, len(tasks))) as pool:
            futures = {pool.submit(task): number for number, task in enumerate(tasks)}
            for future in as_completed(futures):
                future.result()
                report(futures[future])
        return [future.result() for future in futures]

    def _map_with_dask(self, tasks: Sequence[Task], report: Report) -> list[Any]:
        try:
            from dask import multiprocessing
        except ImportError as error:
            raise ImportError('The dask backend needs: pip install "dask[distributed]"') from error

        def finished(key: tuple[str, int], *_: Any) -> None:
            report(key[1])

        graph = {("part", number): (task,) for number, task in enumerate(tasks)}
        options = {"chunksize": 1, "callbacks": [(None, None, None, finished, None)]}
        with ProcessPool(min(self._n_workers, len(tasks)), multiprocessing.get_context()) as pool:
            return list(
                multiprocessing.get(graph, list(graph), optimize_graph=False, pool=pool, **options)
            )

    def _map_on_cluster(self, tasks: Sequence[Task], report: Report) -> list[Any]:
        import distributed

        client = self._backend
        # The scheduler runs a part again if its worker dies.
        futures = {
            client.submit(task, _stop_if_cancelled, pure=False): number
            for number, task in enumerate(tasks)
        }
        results: list[Any] = [None] * len(tasks)
        try:
            for future in distributed.as_completed(futures, loop=client.loop):
                results[futures[future]] = future.result()
                report(futures[future])
                future.release()
        except distributed.KilledWorker as error:
            raise WorkerDied(
                "Several workers of the cluster died on the same part: they may need more memory."
            ) from error
        except CancelledError as error:
            raise WorkerDied("The cluster cancelled the run, or its scheduler is gone.") from error
        finally:
            for future in futures:
                future.release()
        return results

    def _map_with_backend(self, tasks: Sequence[Task], report: Report) -> list[Any]:
        results = self._backend.apply(operator.call, list(tasks))
        for number in range(len(tasks)):
            report(number)
        return results


def _stop_if_cancelled(_: int) -> None:
    """End a part on a cluster if nobody waits for it: dask itself lets a task run to its end."""
    import distributed

    worker = distributed.get_worker()
    task = worker.state.tasks.get(worker.get_current_task())
    if task is None or task.state == "cancelled":
        raise CancelledError


def usable_cores() -> int:
    """Return how many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
