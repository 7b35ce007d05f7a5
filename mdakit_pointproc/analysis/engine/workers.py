"""Running the parts of a pass: here, in local processes or on a dask cluster."""

from __future__ import annotations

import operator
import os
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from typing import Any

from MDAnalysis.analysis.backends import BackendBase, BackendSerial

from ...core.inputs import check_choice, check_count

NAMES = ("serial", "multiprocessing", "dask")

Task = Callable[[], Any]
#: Told the number of each task as it ends.
Report = Callable[[int], None]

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
        self._n_workers = n_workers or _usable_cores()
        self.serial = backend == "serial" or isinstance(backend, BackendSerial)
        self.n_parts = 1 if self.serial else max(_PARTS_PER_WORKER * self._n_workers, least_parts)

    def map(self, tasks: Sequence[Task], report: Report) -> list[Any]:
        """Run the tasks elsewhere, and return their results in order."""
        return self._map(tasks, report)

    def _map_in_processes(self, tasks: Sequence[Task], report: Report) -> list[Any]:
        with ProcessPoolExecutor(min(self._n_workers, len(tasks))) as pool:
            futures = {pool.submit(task): number for number, task in enumerate(tasks)}
            try:
                for future in as_completed(futures):
                    future.result()
                    report(futures[future])
            except BrokenProcessPool as error:
                raise RuntimeError(
                    "A worker process died: it may have run out of memory, or the script lacks "
                    'an `if __name__ == "__main__":` guard around the run.'
                ) from error
            finally:
                pool.shutdown(cancel_futures=True)
        return [future.result() for future in futures]

    def _map_with_dask(self, tasks: Sequence[Task], report: Report) -> list[Any]:
        try:
            from dask import multiprocessing
        except ImportError as error:
            raise ImportError('The dask backend needs: pip install "dask[distributed]"') from error

        def finished(key: tuple[str, int], *_: Any) -> None:
            report(key[1])

        graph = {("part", number): (task,) for number, task in enumerate(tasks)}
        callbacks = [(None, None, None, finished, None)]
        options = {"num_workers": self._n_workers, "chunksize": 1, "callbacks": callbacks}
        return list(multiprocessing.get(graph, list(graph), optimize_graph=False, **options))

    def _map_on_cluster(self, tasks: Sequence[Task], report: Report) -> list[Any]:
        import distributed

        client = self._backend
        # The scheduler runs a part again if its worker dies.
        futures = {client.submit(task, pure=False): number for number, task in enumerate(tasks)}
        results: list[Any] = [None] * len(tasks)
        try:
            for future in distributed.as_completed(futures, loop=client.loop):
                results[futures[future]] = future.result()
                report(futures[future])
                future.release()
        except BaseException:
            client.cancel(list(futures))
            raise
        return results

    def _map_with_backend(self, tasks: Sequence[Task], report: Report) -> list[Any]:
        results = self._backend.apply(operator.call, list(tasks))
        for number in range(len(tasks)):
            report(number)
        return results


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
