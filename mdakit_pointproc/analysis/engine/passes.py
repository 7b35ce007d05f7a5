"""One pass over a trajectory: cutting it into parts, and joining what comes back."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
from MDAnalysis.analysis.backends import BackendSerial

from ...core.inputs import check_count
from ...geometry.kernel import Output
from ...geometry.threads import one_openmp_thread
from ...sources.time.choosing import FrameRange, Moment
from .parts import Part
from .progress import Progress, progress_bar
from .sweep import Sweep, Swept, atoms_for, sweep, sweep_blocks
from .workers import Workers, usable_cores

if TYPE_CHECKING:
    from .base import BlockAnalysis

# Where each frame is in its file takes as much memory as a series, so a long pass looks it up
# for one part at a time.
_MOST_FRAMES_AT_ONCE, _PARTS_OF_LONG_PASS = 2**17, 8


def run_analyses(
    analyses: Sequence[BlockAnalysis],
    limits: tuple[Moment, Moment, Moment, Any],
    verbose: bool | None,
    n_workers: int | None,
    n_parts: int | None,
    backend: Any,
    progressbar_kwargs: dict[str, Any] | None,
) -> None:
    """Read once and conclude each analysis. `limits` are start, stop, step and frames."""
    workers = Workers(backend, n_workers)
    for each in analyses:
        if each._has_hooks:
            each._spool_all()
        wanted = each._wanted(*limits)
    verbose = any(each._verbose for each in analyses) if verbose is None else verbose
    bar_options = {"verbose": verbose} | (progressbar_kwargs or {})
    _run_pass(analyses, wanted, workers, n_parts, bar_options)
    errors = []
    for each in analyses:
        try:
            each._conclude()
        except Exception as error:
            errors.append(error)
    if errors:
        raise errors[0]


def _run_pass(
    analyses: Sequence[BlockAnalysis],
    wanted: FrameRange,
    workers: Workers,
    n_parts: int | None,
    bar_options: dict[str, Any],
) -> None:
    """Read the frames once, and leave each analysis ready for its `_conclude`."""
    n_parts = workers.n_parts if n_parts is None else check_count(n_parts, "n_parts", least=1)
    system = analyses[0]._system
    if system.stream is not None:
        if not workers.serial:
            raise ValueError("A stream is read serially; open a Universe to use workers.")
        _read_stream(analyses, wanted, bar_options)
        return
    with system.keeping_frame():
        _choose_frames(analyses, wanted)
        n_frames = analyses[0].n_frames
        could_split = workers.serial and not any(map(_why_serial, analyses))
        with progress_bar(n_frames, bar_options, could_split * (usable_cores() - 1)) as progress:
            sweeps = [each._as_sweep() for each in analyses]
            if workers.serial and any(each._has_hooks for each in analyses):
                # Hooks expect one _prepare, and a _frame_index that runs through.
                n_parts = 1
            elif workers.serial and n_frames > _MOST_FRAMES_AT_ONCE:
                n_parts = max(n_parts, _PARTS_OF_LONG_PASS)
            n_parts = min(n_parts, n_frames)
            edges = [n_frames * part // n_parts for part in range(n_parts + 1)]
            parts = (analyses[0]._cut(low, high, sweeps) for low, high in pairwise(edges))
            if workers.serial:
                by_part = [sweep(sweeps, part, progress) for part in parts]
            else:
                by_part = _in_workers(analyses, list(parts), workers, progress)
    for number, each in enumerate(analyses):
        done = [swept[number] for swept in by_part]
        each._receive([swept.output for swept in done])
        if each._has_hooks:
            each.results = _joined_results(each, done)
        else:
            each._reset_results()


def _choose_frames(analyses: Sequence[BlockAnalysis], wanted: FrameRange) -> None:
    chosen = {}
    for each in analyses:
        clock = each._dt, each._replicas
        if clock not in chosen:
            chosen[clock] = each._system.choose_frames(wanted, *clock)
        each._adopt(chosen[clock])
        if not np.array_equal(each.frames, analyses[0].frames):
            raise ValueError(
                "The analyses choose different frames, so they cannot share a pass. "
                "Give them the same dt and replicas."
            )
    for each in analyses:
        each._get_ready()


def _read_stream(
    analyses: Sequence[BlockAnalysis], wanted: FrameRange, bar_options: dict[str, Any]
) -> None:
    stream, sweeps = analyses[0]._system.stream, [each._as_sweep() for each in analyses]
    assert stream is not None
    with progress_bar(None, bar_options) as progress:
        done = sweep_blocks(sweeps, stream.blocks(wanted, atoms_for(sweeps)), progress)
    for each, swept in zip(analyses, done, strict=True):
        chosen, kept = stream.choose_frames(wanted, each._dt, each._replicas)
        each._adopt(chosen)
        each._before_pass()
        each._output = each._work.kernel.keep(swept.output, kept)
        each._reset_results()


def _in_workers(
    analyses: Sequence[BlockAnalysis],
    parts: Sequence[Part],
    workers: Workers,
    progress: Progress,
) -> list[list[Swept]]:
    import cloudpickle

    rehearsals = [Rehearsal(each) for each in analyses]
    direct = all(part.portions is not None for part in parts)
    sweeps = [each._for_workers(direct) for each in analyses]
    pickled = cloudpickle.dumps(partial(sweep, sweeps))
    if any(each._has_hooks for each in analyses):
        # A key without an aggregator is to fail now, and not after the pass.
        trials = [call_copy(pickled, analyses[0]._cut(0, 1, sweeps)) for _ in range(2)]
        for each, done in zip(analyses, zip(*trials, strict=True), strict=True):
            _joined_results(each, done)
    tasks = [partial(call_copy, pickled, part) for part in parts]
    by_part = workers.map(tasks, lambda number: progress(len(parts[number].frames)))
    for rehearsal, first, last in zip(rehearsals, by_part[0], by_part[-1], strict=True):
        rehearsal.compare(first.output, last.output)
    return by_part


def _joined_results(analysis: BlockAnalysis, done: Sequence[Swept]) -> Any:
    try:
        return analysis._get_aggregator().merge([swept.results for swept in done])
    except ValueError as error:
        raise ValueError(
            f"The results of {type(analysis).__name__} cannot be joined after a parallel run "
            f"({error}). Name its own keys in _get_aggregator, or use one worker."
        ) from error


def call_copy(pickled: bytes, *arguments: Any) -> Any:
    """Call a private copy of a pickled function, so that parts share nothing."""
    import cloudpickle

    function = cloudpickle.loads(pickled)
    # Users' functions and transformations may hold OpenMP loops.
    with one_openmp_thread():
        return function(*arguments)


def _why_serial(analysis: BlockAnalysis) -> str | None:
    if not analysis.parallelizable:
        return f"{type(analysis).__name__} says that it is not parallelizable"
    transformations = analysis._universe.trajectory.transformations
    if not all(getattr(each, "parallelizable", True) for each in transformations):
        return "A transformation of the trajectory has memory"
    return None


class Rehearsal:
    """The first and the last frame, done here before a parallel run.

    That meets most errors early, and compiles the kernels once for all workers.
    """

    def __init__(self, analysis: BlockAnalysis) -> None:
        if reason := _why_serial(analysis):
            raise ValueError(f"{reason}, so use one worker.")
        bare = [Sweep(analysis._work, analysis._universe)]
        rows = 0, analysis.n_frames - 1
        self._ends = [sweep(bare, analysis._cut(row, row + 1, bare))[0].output for row in rows]
        self._functions = list(analysis._kernel.functions)

    def compare(self, first: Output, last: Output) -> None:
        """Refuse the outputs of the first and last part if users' functions went wrong there."""
        for name in self._functions:
            here = [output[name][0] for output in self._ends]
            if not np.allclose([first[name][0], last[name][-1]], here, equal_nan=True):
                raise ValueError(
                    "A function gives other values in the workers than here. It may use atoms "
                    "from an imported module, which do not move there, or have memory. Select "
                    "the atoms from the Universe that it is given, or use one worker."
                )


class Carrier:
    """One of MDAnalysis's backends, as `AnalysisBase.run` uses it for an analysis of ours.

    It carries the kernel's outputs home beside `results`, so that a subclass's aggregator needs
    to know only its own keys.
    """

    def __init__(self, backend: Any, analysis: BlockAnalysis) -> None:
        self._backend, self._analysis = backend, analysis
        self.n_workers = getattr(backend, "n_workers", 1)

    def apply(self, compute: Callable[[Any], Swept], groups: list[Any]) -> list[Swept]:
        """Compute each group of frames."""
        with self._analysis._system.keeping_frame():
            if isinstance(self._backend, BackendSerial):
                done = self._backend.apply(compute, groups)
            else:
                import cloudpickle

                rehearsal = Rehearsal(self._analysis)
                pickled = cloudpickle.dumps(compute)
                tasks = [partial(call_copy, pickled, group) for group in groups]
                done = Workers(self._backend, None).map(tasks, int)
                rehearsal.compare(done[0].output, done[-1].output)
        self._analysis._receive([swept.output for swept in done])
        return done
