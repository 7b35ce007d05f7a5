"""What all analyses share: MDAnalysis's contract, and a faster `run`."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator, Sequence
from copy import copy
from typing import Any, ClassVar, Self, cast

import numpy as np

from ...core.inputs import InputWarning
from ...core.runs import join_runs
from ...core.units import Time, as_time
from ...geometry.kernel import Kernel, Output
from ...geometry.plausibility.checks import input_findings
from ...geometry.plausibility.steps import Watched
from ...geometry.topology.selector import Selector
from ...sources.system import System
from ...sources.time.choosing import ChosenFrames, FrameRange, Moment
from ..results import AnalysisResults
from .collector import Work
from .parts import Part, Replayed
from .passes import Carrier, run_analyses
from .sweep import Sweep, Swept, atoms_for
from .workers import NAMES


class BlockAnalysis(Sweep):
    """Reads a trajectory once, in bounded blocks, and hands the series to an estimator.

    An analysis sets `_results_type` and `_kernel`, and implements `_series`.

    `_prepare`, `_single_frame` and `_conclude` do the whole job, whoever drives them. `run`
    takes a shortcut past the first two unless they are overridden. An override calls ``super()``,
    and may keep keys of its own in `results`; for a parallel run it names them in
    `_get_aggregator`.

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
        *,
        box: Any = None,
        periodic: Any = None,
    ) -> None:
        self._dt = None if dt is None else as_time(dt, "ps", "dt")[0]
        if replicas not in (None, True, False):
            raise TypeError(f"replicas must be True, False or None, not {replicas!r}.")
        self._replicas = None if replicas is None else bool(replicas)
        self._settings = self._results_type.checked(settings)
        self._system = System(system, box, periodic)
        self._selector = Selector(self._system)
        super().__init__(Work(Kernel(), self._system.box_rule.apply), self._system.universe)
        self._verbose = verbose
        given = [self._universe] if self._system.native else system
        self._origin = list(given) if isinstance(given, list | tuple) else [given]
        self._frames_are_chosen = False
        self._output: Output | None = None
        self._concluded_keys: set[str] = set()
        if self._has_hooks:
            self._spool_all()

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_origin": []}

    @property
    def _kernel(self) -> Kernel:
        return cast(Watched, self._work.kernel).kernel

    @_kernel.setter
    def _kernel(self, kernel: Kernel) -> None:
        self._work = Work(Watched(kernel), self._work.with_boxes)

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
        limits = start, stop, step, frames
        run_analyses([self], limits, verbose, n_workers, n_parts, backend, progressbar_kwargs)
        return self

    # What an analysis fills in.

    def _before_pass(self) -> None:
        """Do the work that all parts share, once the frames are known: for a stream, last."""

    def _series(self, output: Output) -> dict[str, Any]:
        """Return what the results hold besides the estimates."""
        raise NotImplementedError

    def _exports(self) -> dict[str, Callable[[Any], Any]]:
        """Return the writers of the files that need the trajectory, by file name."""
        return {}

    def _by_run(self, values: np.ndarray) -> np.ndarray:
        return join_runs(values, self._chosen.run_lengths)

    # MDAnalysis's contract, in the order in which AnalysisBase.run uses it.

    def _configure_backend(self, *arguments: Any, **options: Any) -> Carrier:
        return Carrier(super()._configure_backend(*arguments, **options), self)

    def _setup_frames(
        self,
        trajectory: Any,
        start: Moment = None,
        stop: Moment = None,
        step: Moment = None,
        frames: Any = None,
    ) -> None:
        """Choose the frames, and do the work that all parts share."""
        if trajectory is not self._trajectory:
            raise ValueError("An analysis reads only the trajectory of its own Universe.")
        self._spool_all()
        wanted = self._wanted(start, stop, step, frames)
        with self._system.keeping_frame():
            self._adopt(self._system.choose_frames(wanted, self._dt, self._replicas))
            self._get_ready()
        self._frames_are_chosen = True
        self._reset_results()
        self._prepare_sliced_trajectory()

    def _setup_computation_groups(self, n_parts: int, *_: Any, **__: Any) -> list[np.ndarray]:
        numbered = np.c_[np.arange(self.n_frames), self._chosen.frames]
        return np.array_split(numbered, min(n_parts, self.n_frames))

    def _compute(self, indexed_frames: np.ndarray, *arguments: Any, **options: Any) -> Swept:
        """Return what one part gives, which the next part then cannot overwrite."""
        part = self._cut(int(indexed_frames[0, 0]), int(indexed_frames[-1, 0]) + 1)
        self._begin(part)
        for portion in part.unchecked:
            portion.verify()
        super()._compute(indexed_frames, *arguments, **options)
        return self._end()

    def _prepare_sliced_trajectory(self, slicer: Any = None) -> None:
        part = self._part or self._cut(0, len(self._chosen.frames))
        # MDAnalysis's drivers write into these.
        self.frames, self.times = part.frames.copy(), part.times.copy()
        if part.portions is None:
            self._sliced_trajectory = self._universe.trajectory[part.frames]
        else:
            self._sliced_trajectory = Replayed(part, self._universe)

    def _prepare(self) -> None:
        """Get ready for one part, or for all chosen frames if the caller cut no parts."""
        self._driven_by_hand = self._part is None or self._collector is not None
        if self._driven_by_hand:
            if not self._frames_are_chosen:
                # A subclass may have begun to fill them.
                results = self.results
                self._setup_frames(self._trajectory)
                self.results = results
            self._part = self._cut(0, len(self._chosen.frames))
        super()._prepare()

    def _single_frame(self) -> None:
        """Take the coordinates and the box from `_ts`."""
        count = self._prepared().count
        if self._driven_by_hand and self._ts.frame not in self._chosen.frames[count : count + 1]:
            if self._ts.frame in self._chosen.frames:
                raise ValueError(
                    f"Frame {self._ts.frame} came out of turn. To analyse only some frames, pass "
                    "them to _setup_frames before _prepare."
                )
            # It was not asked for, or a restart repeated it.
            return
        super()._single_frame()

    def _conclude(self) -> None:
        """Estimate from what the frames gave. A subclass's own keys stay in `results`."""
        if self._output is None:
            self._receive([self._end().output])
        output, chosen, own = self._output, self._chosen, self._own_results()
        assert output is not None
        output, steps = Watched.split(output)
        findings = input_findings(self._selector, chosen, steps)
        # The series are in place first, so that an estimator's error loses nothing.
        self.results = self._results_type.of_series(
            self._series(output),
            self._settings,
            dt=chosen.dt,
            time_unit=chosen.time_unit,
            dt_source=chosen.dt_source,
            run_lengths=chosen.run_lengths,
            frames=chosen.frames,
            files=self._system.file_names,
            from_trajectory=True,
            input_findings=findings,
            input_notes=(*chosen.notes, *dict.fromkeys(self._selector.notes)),
            assumed=(self._system.assumed_box,),
        )
        self._output = None
        del output, steps
        try:
            self.results = self.results.reestimate()
        finally:
            self._concluded_keys = set(self.results)
            self._keep(own)
        for finding in findings:
            if finding.verdict != "ok":
                warnings.warn(finding.note, InputWarning, stacklevel=4)

    def _own_results(self) -> dict[str, Any]:
        ours = self._concluded_keys if isinstance(self.results, AnalysisResults) else ()
        return {key: value for key, value in self.results.items() if key not in ours}

    def _keep(self, own: dict[str, Any]) -> None:
        for key, value in own.items():
            if taken := key in self.results or hasattr(type(self.results), key):
                note = f"results.{key} is taken, so the subclass's own is results.own_{key}."
                warnings.warn(note, InputWarning, stacklevel=3)
            self.results[f"own_{key}" if taken else key] = value

    # What a pass asks of an analysis.

    @property
    def _has_hooks(self) -> bool:
        return any(
            getattr(getattr(self, name), "__func__", None) is not hook
            for name, hook in _HOOKS.items()
        )

    def _spool_all(self) -> None:
        """Hooks count on `n_frames`, which a stream tells only after it is read."""
        self._system.spool(np.arange(len(self._universe.atoms)))

    def _shares_frames_with(self, other: BlockAnalysis) -> bool:
        if self._system.stream is not other._system.stream or _is_spooled(self):
            return self is other
        if self._system.native:
            return self._universe is other._universe
        same = list(map(id, self._origin)) == list(map(id, other._origin))
        return self is other or (same and bool(self._origin))

    def _wanted(self, start: Moment, stop: Moment, step: Moment, frames: Any) -> FrameRange:
        self.start, self.stop, self.step = start, stop, step
        if frames is None:
            return FrameRange(start, stop, step)
        if any(limit is not None for limit in (start, stop, step)):
            raise ValueError("start, stop and step cannot be combined with frames.")
        if self._system.stream is not None:
            raise ValueError("A stream takes start, stop and step, but not frames.")
        return FrameRange.of_frames(frames, self._system.n_frames)

    def _adopt(self, chosen: ChosenFrames) -> None:
        self._results_type.in_frames(self._settings, chosen.dt, chosen.time_unit)
        self._chosen = chosen
        self._part = self._collector = self._output = None
        self.frames, self.times, self.n_frames = chosen.frames, chosen.times, len(chosen.frames)
        for warning in chosen.warnings:
            warnings.warn(warning, InputWarning, stacklevel=6)

    def _get_ready(self) -> None:
        self._before_pass()
        self._kernel.expect_runs(self._chosen.run_lengths)

    def _cut(self, low: int, high: int, sweeps: Sequence[Sweep] | None = None) -> Part:
        """Return some analysed frames, to be read for `sweeps`, or else as timesteps."""
        chosen, rows = self._chosen, slice(low, high)
        # Users' code may hold on to atoms of their own Universe, so it has to move.
        if self._system.native and (not sweeps or any(each._needs_timesteps for each in sweeps)):
            portions = None
        else:
            atoms = atoms_for(sweeps) if sweeps else np.arange(len(self._universe.atoms))
            portions = self._system.portions(chosen.frames[rows], atoms)
        expected = None if chosen.expected is None else chosen.expected[rows]
        unchecked = self._system.unchecked(chosen.frames[rows]) if portions is None else []
        return Part(chosen.frames[rows], low, chosen.times[rows], expected, portions, unchecked)

    def _as_sweep(self) -> Sweep:
        return self if self._has_hooks else Sweep(self._work, self._universe)

    def _for_workers(self, direct: bool) -> Sweep:
        """Return as little as the workers need; `direct` says that no part reads the Universe."""
        if not self._has_hooks:
            return Sweep(
                self._work, None if direct and not self._needs_timesteps else self._universe
            )
        self._reset_results()
        slim = copy(self)
        # They would bring all of MDTraj's frames along to each part.
        for name in ("_system", "_selector", "_sliced_trajectory"):
            slim.__dict__.pop(name, None)
        return slim

    def _receive(self, outputs: Sequence[Output]) -> None:
        """Take the outputs of all parts, and speak of all frames again."""
        self._output = outputs[0] if len(outputs) == 1 else self._work.kernel.merge(outputs)
        self.frames, self.times = self._chosen.frames, self._chosen.times
        self.n_frames, self._frames_are_chosen = len(self.frames), False


_HOOKS = {name: vars(BlockAnalysis)[name] for name in ("_prepare", "_single_frame")}


def _is_spooled(analysis: BlockAnalysis) -> bool:
    streamed = any(isinstance(each, Iterator) for each in analysis._origin)
    return streamed and analysis._system.stream is None
