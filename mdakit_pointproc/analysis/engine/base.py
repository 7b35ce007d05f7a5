"""The pass that all analyses share."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any, ClassVar, Self

import numpy as np
from MDAnalysis.lib.log import ProgressBar

from ...core.inputs import InputWarning, check_count
from ...core.runs import join_runs
from ...core.units import Time, as_time
from ...geometry.kernel import Kernel, Output
from ...geometry.topology.selector import Selector
from ...sources.system import System
from ...sources.time.choosing import ChosenFrames, FrameRange, Moment
from ..results import AnalysisResults
from .sweep import Part, Sweep, sweep_copy
from .workers import NAMES, Workers


class BlockAnalysis(Sweep):
    """Reads a trajectory once, in bounded blocks, and hands the series to an estimator.

    A subclass sets `_results_type` and `_kernel`, and implements `_series`.

    Attributes
    ----------
    results
        The series and the estimates.
    frames, times : ndarray
        The numbers of the analysed frames, and their times in ps.
    n_frames : int
        How many there are.
    """

    _analysis_algorithm_is_parallelizable = True
    _results_type: ClassVar[type[AnalysisResults]]
    results: Any

    def __init__(
        self,
        system: Any,
        dt: Time | None,
        replicas: bool | None,
        verbose: bool,
        settings: dict[str, Any],
    ) -> None:
        self._dt = None if dt is None else as_time(dt, "ps", "dt")[0]
        if replicas not in (None, True, False):
            raise TypeError(f"replicas must be True, False or None, not {replicas!r}.")
        self._replicas = None if replicas is None else bool(replicas)
        self._settings = self._results_type.checked(settings)
        self._system = System(system)
        self._selector = Selector(self._system)
        super().__init__(Kernel(), self._system.universe, self._system.symmetric_cell)
        self._verbose = verbose

    @classmethod
    def get_supported_backends(cls) -> tuple[str, ...]:
        """Return the backends that `run` knows by name."""
        return NAMES

    def run(
        self,
        start: Moment = None,
        stop: Moment = None,
        step: Moment = None,
        frames: Any = None,
        verbose: bool | None = None,
        n_workers: int | None = None,
        n_parts: int | None = None,
        backend: Any = None,
        *,
        unsupported_backend: bool = False,
        progressbar_kwargs: dict[str, Any] | None = None,
    ) -> Self:
        """Read the trajectory and estimate. Every backend gives the same results.

        Parameters
        ----------
        start, stop, step : int or str, optional
            A slice of the frames, or times with units such as ``"50ns"``. A time is read on
            each replica's own clock, and a `stop` time is included.
        frames : sequence of int, optional
            Evenly spaced, rising frame numbers, instead of the slice.
        verbose : bool, optional
            Show a progress bar.
        n_workers : int, optional
            The number of local processes. Default: all cores, if the backend is parallel.
        n_parts : int, optional
            Into how many parts the frames are cut. Default: eight for each worker.
        backend : str, distributed.Client or BackendBase, optional
            "serial", "multiprocessing" or "dask", or a client of a dask cluster. Default:
            "multiprocessing" if `n_workers` is above 1, and "serial" otherwise.
        unsupported_backend : bool
            Accepted as in MDAnalysis; no backend needs it.
        progressbar_kwargs : dict, optional
            Passed on to tqdm.

        Returns
        -------
        self
        """
        workers = Workers(backend, n_workers)
        n_parts = workers.n_parts if n_parts is None else check_count(n_parts, "n_parts", least=1)
        wanted = self._wanted(start, stop, step, frames)
        verbose = self._verbose if verbose is None else verbose
        options = {"verbose": verbose, "unit": " frames"} | (progressbar_kwargs or {})

        if (stream := self._system.stream) is not None:
            if not workers.serial:
                raise ValueError("A stream is read serially; open a Universe to use workers.")
            with ProgressBar(**options) as bar:
                output = self._sweep_blocks(stream.blocks(wanted, self._kernel.atoms), bar.update)
            axis, kept = stream.time_axis(wanted, self._dt, self._replicas)
            self._adopt(axis)
            self._before_pass()
            self._output = self._kernel.keep(output, kept)
        else:
            self._adopt(self._system.time_axis(wanted, self._dt, self._replicas))
            with self._system.keeping_frame():
                self._before_pass()
                with ProgressBar(total=self.n_frames, **options) as bar:
                    self._output = self._pass(workers, n_parts, bar)
        self._conclude()
        return self

    def _wanted(self, start: Moment, stop: Moment, step: Moment, frames: Any) -> FrameRange:
        self.start, self.stop, self.step = start, stop, step
        if frames is None:
            return FrameRange(start, stop, step)
        if any(limit is not None for limit in (start, stop, step)):
            raise ValueError("start, stop and step cannot be combined with frames.")
        if self._system.stream is not None:
            raise ValueError("A stream takes start, stop and step, but not frames.")
        return FrameRange.of_frames(frames, self._system.n_frames)

    def _adopt(self, axis: ChosenFrames) -> None:
        self._results_type.in_frames(self._settings, axis.dt, axis.time_unit)
        self._axis = axis
        self.frames, self.times, self.n_frames = axis.frames, axis.times, len(axis.frames)
        for warning in axis.warnings:
            warnings.warn(warning, InputWarning, stacklevel=3)

    def _before_pass(self) -> None:
        """Do the work that all parts share, once the frames are known: for a stream, last."""

    def _pass(self, workers: Workers, n_parts: int, bar: Any) -> Output:
        n_parts = min(n_parts, self.n_frames)
        edges = [self.n_frames * part // n_parts for part in range(n_parts + 1)]
        parts = [self._part(low, high) for low, high in pairwise(edges)]
        if workers.serial:
            return self._kernel.merge([self._sweep(part, bar.update) for part in parts])

        transformations = self._universe.trajectory.transformations
        if not all(getattr(each, "parallelizable", True) for each in transformations):
            raise ValueError("A transformation of the trajectory has memory, so use one worker.")
        import cloudpickle

        # A frame here meets most errors early, and compiles the kernels once for all workers.
        probes = {row: self._sweep(self._part(row, row + 1)) for row in (0, self.n_frames - 1)}
        direct = all(part.portions is not None for part in parts) and not self._kernel.functions
        pickled = cloudpickle.dumps(
            Sweep(self._kernel, None if direct else self._universe, self._symmetric_cell)
        )
        tasks = [partial(sweep_copy, pickled, part) for part in parts]
        outputs = workers.map(tasks, lambda number: bar.update(len(parts[number].frames)))
        output = self._kernel.merge(outputs)
        for name in self._kernel.functions:
            here = [probe[name][0] for probe in probes.values()]
            if not np.allclose(output[name][list(probes)], here, equal_nan=True):
                raise ValueError(
                    "A function gives other values in the workers than here. It may use atoms "
                    "from an imported module, which do not move there, or have memory. Select "
                    "the atoms from the Universe that it is given, or use one worker."
                )
        return output

    def _part(self, low: int, high: int) -> Part:
        frames, expected = self.frames[low:high], self._axis.expected
        # Users' functions may hold on to their own Universe, so it has to move.
        moving = self._system.native and self._kernel.functions
        portions = None if moving else self._system.portions(frames, self._kernel.atoms)
        return Part(frames, low, portions, None if expected is None else expected[low:high])

    def _by_run(self, values: np.ndarray) -> np.ndarray:
        return join_runs(values, self._axis.run_lengths)

    def _series(self, output: Output) -> dict[str, Any]:
        """Return what the results hold besides the estimates."""
        raise NotImplementedError

    def _exports(self) -> dict[str, Callable[[Any], Any]]:
        """Return the writers of the files that need the trajectory, by file name."""
        return {}

    def _conclude(self) -> None:
        axis = self._axis
        # The series are in place first, so that an estimator's error loses nothing.
        self.results = self._results_type.of_series(
            self._series(self._output),
            self._settings,
            dt=axis.dt,
            time_unit=axis.time_unit,
            dt_source=axis.dt_source,
            run_lengths=axis.run_lengths,
            frames=axis.frames,
            files=self._system.file_names,
            from_trajectory=True,
            input_notes=(*axis.notes, *dict.fromkeys(self._selector.notes)),
        )
        del self._output
        self.results = self.results.reestimate()
