"""What the states are, and whether they were sampled enough."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..core.inputs import check_count
from ..core.runs import Series
from ..core.units import Time
from ..estimators.states import StateHierarchy
from ..geometry.kernel import Kernel, Output
from ..geometry.observables.reference import reference_coordinates, split_references
from ..geometry.observables.voronoi import nearest_reference, pick_references, sample_frames
from ..geometry.topology.whole import Whole
from ..sources.blocks import Block, Positions
from ..sources.readers.universes import Path, write_structure
from ..sources.selections import Selection, describe
from ..sources.series import SeriesData
from ..sources.time.choosing import Moment
from .engine.base import BlockAnalysis
from .results import PhysicalStatesResults
from .series import GivenSeries

MOST_BINS, MOST_BINNINGS = 1000, 100


class _VoronoiKernel(Kernel):
    """Finds each frame's nearest reference, for one or more sets of references."""

    def __init__(self, whole: Whole, binnings: Sequence[Positions]) -> None:
        self.whole, self.binnings, self.atoms = whole, binnings, whole.atoms

    def __call__(self, block: Block) -> Output:
        shapes = self.whole(block).astype(np.float32)
        bins, rmsd = zip(*(nearest_reference(shapes, each) for each in self.binnings), strict=True)
        return {"bins": np.stack(bins, axis=1), "rmsd": rmsd[0]}


class PhysicalStates(BlockAnalysis):
    """Metastable states from structural bins, and the effective sample size.

    Frames go into the bin of the nearest reference structure by fitted RMSD, and bins that
    interconvert quickly merge into states.

    Parameters
    ----------
    system : Universe, AtomGroup or mdtraj.Trajectory
        What to analyse; also a list of MDTraj trajectories, or ``mdtraj.iterload(...)``, whose
        selected residues are then kept in a temporary file.
    select : str or AtomGroup, optional
        The atoms to compare. Default: the solute's heavy atoms.
    n_bins : int
        The number of references to pick, with equally populated neighbourhoods.
    references : object, optional
        The references instead: ``results.references`` of another run, a list of what `RMSD`
        takes as a reference, or a file, Universe or `mdtraj.Trajectory` with one in each frame.
    n_binnings : int
        How many times to pick references. All binnings are made in one pass.
    seed : int
        Seed of the picking.
    linkage : str
        "average", "single" or "complete", as in `state_hierarchy`.
    n_states : int, optional
        Cut the hierarchy into this many states. Default: the suggested cut.
    rate : float, optional
        Cut it at this rate instead, in 1/ps.
    n_segments : int, optional
        The segments for the sample size. Default: chosen from the data.
    min_population : float
        A state that holds less than this share of the frames does not set the sample size.
    time_ordered : bool
        False for ensembles without dynamics, such as those from replica exchange.
    hierarchy : StateHierarchy, optional
        The hierarchy of another run with the same `references`.
    dt : float or str, optional
        The time between stored frames, in ps or as "2ns", if the files' own is missing or wrong.
    replicas : bool, optional
        Whether the files are independent runs or pieces of one. Default: their clocks decide.
    box : array_like, optional
        The box of every frame: 1 or 3 lengths in Å, those and 3 angles, or 3 vectors. Default:
        what the trajectory states, or else the topology.
    periodic : str, optional
        The directions with images, such as "xy", or "none". Default: what the files state.
    verbose : bool
        Show a progress bar.

    Attributes
    ----------
    results : PhysicalStatesResults
        With ``bins``, ``reference_frames``, ``hierarchy``, ``sample_size``, ``states`` and
        ``labels``. Times are in ps.

    References
    ----------
    X. Zhang, D. Bhatt and D. M. Zuckerman, J. Chem. Theory Comput. 2010, 6, 3048.
    """

    _results_type = PhysicalStatesResults

    def __init__(
        self,
        system: Any,
        *,
        select: Selection = None,
        n_bins: int = 20,
        references: Any = None,
        n_binnings: int = 1,
        seed: int = 0,
        linkage: str = "average",
        n_states: int | None = None,
        rate: float | None = None,
        n_segments: int | None = None,
        min_population: float = 0.05,
        time_ordered: bool = True,
        hierarchy: StateHierarchy | None = None,
        dt: Time | None = None,
        replicas: bool | None = None,
        box: Any = None,
        periodic: Any = None,
        verbose: bool = False,
    ) -> None:
        options = self._results_type._settings_among(locals())
        self._n_bins = check_count(n_bins, "n_bins", least=2, most=MOST_BINS)
        self._n_binnings = check_count(n_binnings, "n_binnings", least=1, most=MOST_BINNINGS)
        self._seed = check_count(seed, "seed")
        if references is not None and self._n_binnings > 1:
            raise ValueError("Given references make one binning, so n_binnings must be 1.")
        if references is None and options.get("hierarchy") is not None:
            raise ValueError("A hierarchy fits only its own bins: pass its run's references too.")
        super().__init__(system, dt, replicas, verbose, options, box=box, periodic=periodic)
        if (self._settings["n_states"] or 1) > self._n_bins and references is None:
            raise ValueError(f"n_states cannot exceed the {self._n_bins} bins.")
        self._atoms = self._selector.select_shape(select, "PhysicalStates")
        self._selection = "solute" if select is None else describe(select)
        self._whole = Whole(self._selector.composition, self._atoms.ix)
        if self._system.stream is not None:
            self._system.spool(np.union1d(self._whole.atoms, self._whole_residues().atoms))
        self._given = None
        if references is not None:
            listed = split_references(references, MOST_BINS)
            shapes = [
                reference_coordinates(each, self._selector, self._atoms, select, self._whole)
                for each in listed
            ]
            self._given = np.array(shapes, dtype=np.float32)
            total = self._system.n_frames
            self._reference_frames = np.array(
                [r % total if isinstance(r, int) else -1 for r in listed]
            )

    @staticmethod
    def from_series(
        series: SeriesData | Series,
        *,
        linkage: str = "average",
        n_states: int | None = None,
        rate: float | None = None,
        n_segments: int | None = None,
        min_population: float = 0.05,
        time_ordered: bool = True,
        hierarchy: StateHierarchy | None = None,
        dt: Time | None = None,
        time_unit: str = "",
        start: Moment = None,
        stop: Moment = None,
        step: Moment = None,
    ) -> PhysicalStatesResults:
        """Return the `results` of this analysis for a series from another program.

        Parameters
        ----------
        series : SeriesData, array or list of arrays
            The bin of each frame, or a column for each of several binnings.
        linkage, n_states, rate, n_segments, min_population, time_ordered, hierarchy
            As for the analysis.
        dt : float or str, optional
            The time between frames, in `time_unit` or as "2ps". Default: that of the files.
        time_unit : str
            The name of the unit of `dt`.
        start, stop, step : int or str, optional
            The frames to use, as in `run`.
        """
        settings = PhysicalStatesResults._settings_among(locals())
        given = GivenSeries(series, dt, time_unit, start, stop, step)
        bins, *others = given.columns
        held = {"bins": bins, "other_bins": tuple(others), "series_name": given.data.name}
        held |= dict.fromkeys(("rmsd", "references", "reference_frames"))
        return given.results(PhysicalStatesResults, held, settings)

    def _whole_residues(self) -> Whole:
        return Whole(self._selector.composition, self._atoms.residues.atoms.ix)

    def _before_pass(self) -> None:
        self._kernel = _VoronoiKernel(
            self._whole, self._pick() if self._given is None else [self._given]
        )

    def _pick(self) -> list[Positions]:
        frames = self.frames[sample_frames(self.n_frames, len(self._atoms), self._n_bins)]
        blocks = self._system.blocks(frames, self._whole.atoms)
        sample = np.concatenate([self._whole(block).astype(np.float32) for block in blocks])
        seeds = range(self._seed, self._seed + self._n_binnings)
        picks = [pick_references(sample, self._n_bins, seed) for seed in seeds]
        self._reference_frames = frames[picks[0]]
        return [sample[pick] for pick in picks]

    def _series(self, output: Output) -> dict[str, Any]:
        bins = [self._by_run(np.ascontiguousarray(column)) for column in output["bins"].T]
        references = self._kernel.binnings[0]  # type: ignore[attr-defined]
        origin = f"picked with seed {self._seed}" if self._given is None else "given"
        return {
            "bins": bins[0],
            "other_bins": tuple(bins[1:]),
            "rmsd": self._by_run(output["rmsd"]),
            "references": references,
            "reference_frames": self._reference_frames,
            "series_name": (
                f"the nearest of {len(references)} references ({origin}), by the RMSD of "
                f"{len(self._atoms)} atoms ({self._selection})"
            ),
        }

    def _exports(self) -> dict[str, Callable[[Any], Any]]:
        frames = zip(self.results.states.states, self.results.representative_frames, strict=True)
        return {
            f"state_{state}.pdb": partial(self.write_representative, state)
            for state, frame in frames
            if frame >= 0
        }

    def write_representative(self, state: int, path: Path) -> None:
        """Write a state's representative frame: the selected residues, made whole.

        Parameters
        ----------
        state : int
            A key of ``results.states.states``.
        path : str or path
            The file. Its ending, such as ``.pdb`` or ``.gro``, sets the format.
        """
        if "states" not in self.results:
            raise ValueError("There are no states yet: call run() first.")
        frames = dict(
            zip(self.results.states.states, self.results.representative_frames, strict=True)
        )
        if frames.get(state, -1) < 0:
            having = [state for state, frame in frames.items() if frame >= 0]
            raise ValueError(f"There is no frame of state {state!r}; the states are {having}.")
        whole = self._whole_residues()
        block = next(self._system.blocks(np.array([frames[state]]), whole.atoms))
        write_structure(self._atoms.residues.atoms, whole(block)[0], os.fspath(path))
