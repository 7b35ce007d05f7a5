"""What the states are, and whether they were sampled enough."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..core.display import listed
from ..core.inputs import check_count, check_positive
from ..core.runs import Series, join_runs
from ..core.units import Time
from ..estimators.states import StateHierarchy
from ..estimators.states.coordinates import bin_coordinates, check_finite
from ..geometry.kernel import Kernel, Output
from ..geometry.observables.definitions import ObservableKernel
from ..geometry.observables.reference import reference_coordinates, split_references
from ..geometry.observables.voronoi import nearest_reference, pick_references, sample_frames
from ..geometry.sites.definitions import numbered
from ..geometry.topology.whole import Whole
from ..sources.blocks import Block, Positions
from ..sources.readers.universes import Path, write_structure
from ..sources.selections import Selection, describe
from ..sources.series import SeriesData
from ..sources.time.choosing import Moment
from .engine.base import BlockAnalysis
from .observed import named_observables
from .results import PhysicalStatesResults
from .series import GivenSeries

MOST_BINS, MOST_BINNINGS = 1000, 100


@dataclass(frozen=True)
class _Binning:
    """How many bins to make, and how often."""

    n_bins: int
    n_binnings: int
    seed: int

    @classmethod
    def checked(cls, n_bins: int, n_binnings: int, seed: int) -> _Binning:
        return cls(
            check_count(n_bins, "n_bins", least=2, most=MOST_BINS),
            check_count(n_binnings, "n_binnings", least=1, most=MOST_BINNINGS),
            check_count(seed, "seed"),
        )

    @property
    def seeds(self) -> range:
        return range(self.seed, self.seed + self.n_binnings)

    def of_coordinates(
        self,
        coordinates: Mapping[str, Any],
        periods: Sequence[float | None],
        units: Sequence[str],
        run_lengths: Sequence[int],
    ) -> dict[str, Any]:
        """Return what the results hold of some coordinates, and of their bins."""
        names, columns = list(coordinates), [check_finite(v, n) for n, v in coordinates.items()]
        binnings = (bin_coordinates(columns, periods, self.n_bins, seed) for seed in self.seeds)
        bins, *others = (join_runs(each, run_lengths) for each in binnings)
        return dict.fromkeys(("rmsd", "references", "reference_frames")) | {
            "bins": bins,
            "other_bins": tuple(others),
            "series_name": f"{bins.max() + 1} of {listed(names)}, by k-means (seed {self.seed})",
            "coordinates": {
                name: join_runs(values, run_lengths)
                for name, values in zip(names, columns, strict=True)
            },
            "periods": dict(zip(names, periods, strict=True)),
            "units": dict(zip(names, units, strict=True)),
        }


def _first_times(times: Any, run_lengths: Sequence[int]) -> tuple[float, ...]:
    return tuple(times[np.cumsum(run_lengths) - run_lengths].tolist())


class _VoronoiKernel(Kernel):
    """Finds each frame's nearest reference, for one or more sets of references."""

    def __init__(self, whole: Whole, binnings: Sequence[Positions]) -> None:
        self.whole, self.binnings, self.atoms = whole, binnings, whole.atoms

    def __call__(self, block: Block) -> Output:
        shapes = self.whole(block).astype(np.float32)
        bins, rmsd = zip(*(nearest_reference(shapes, each) for each in self.binnings), strict=True)
        return {"bins": np.stack(bins, axis=1), "rmsd": rmsd[0]}


class PhysicalStates(BlockAnalysis):
    """Metastable states, the times between them, and whether the run is long enough.

    Frames go into the bin of the nearest reference structure by fitted RMSD, or into bins of
    your own observables. Bins that interconvert quickly merge into states.

    Parameters
    ----------
    system : Universe, AtomGroup or mdtraj.Trajectory
        What to analyse; also a list of MDTraj trajectories, or ``mdtraj.iterload(...)``, whose
        selected residues are then kept in a temporary file.
    observable : Observable or callable, or a list or dict of them, optional
        Bin these coordinates together, instead of the structures, and also give their means.
    period : float, optional
        The period of the values of users' functions, if they are angles.
    select : str or AtomGroup, optional
        The atoms to compare. Default: the solute's heavy atoms.
    n_bins : int
        The number of bins.
    references : object, optional
        The references instead: ``results.references`` of another run, a list of what `RMSD`
        takes as a reference, or a file, Universe or `mdtraj.Trajectory` with one in each frame.
    n_binnings : int
        How many times to choose the bins. All binnings are made in one pass.
    seed : int
        Seed of that choice.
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
        With ``states``, ``kinetics``, ``sample_size``, ``means``, ``hierarchy``, ``bins`` and
        ``labels``. Times are in ps.

    References
    ----------
    X. Zhang, D. Bhatt and D. M. Zuckerman, J. Chem. Theory Comput. 2010, 6, 3048.
    """

    _results_type = PhysicalStatesResults

    def __init__(
        self,
        system: Any,
        observable: Any = None,
        *,
        period: float | None = None,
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
        self._binning = _Binning.checked(n_bins, n_binnings, seed)
        self._observables = {} if observable is None else named_observables(observable)
        if self._observables and not (select is None and references is None):
            raise ValueError("An observable makes the bins, so omit select and references.")
        period = None if period is None else check_positive(period, "period")
        if references is not None and self._binning.n_binnings > 1:
            raise ValueError("Given references make one binning, so n_binnings must be 1.")
        if references is None and options.get("hierarchy") is not None:
            raise ValueError("A hierarchy fits only its own bins: pass its run's references too.")
        super().__init__(system, dt, replicas, verbose, options, box=box, periodic=periodic)
        if (self._settings["n_states"] or 1) > self._binning.n_bins and references is None:
            raise ValueError(f"n_states cannot exceed the {self._binning.n_bins} bins.")
        functions: Mapping[str, Any] = {}
        if self._observables:
            self._kernel = kernel = ObservableKernel(self._selector, self._observables)
            functions = kernel.functions
            self._periods = [
                period if name in functions else each.period
                for name, each in self._observables.items()
            ]
        else:
            self._choose_structures(select, references)
        if period is not None and not functions:
            raise ValueError("period is only for an observable that is a function.")

    def _choose_structures(self, select: Selection, references: Any) -> None:
        self._atoms = self._selector.select_shape(select, "PhysicalStates")
        self._selection = "solute" if select is None else describe(select)
        self._whole = self._selector.whole(self._atoms.ix)
        if self._system.stream is not None:
            self._system.spool(np.union1d(self._whole.atoms, self._whole_residues().atoms))
        self._given = None
        if references is not None:
            each_given = split_references(references, MOST_BINS)
            shapes = [
                reference_coordinates(each, self._selector, self._atoms, select, self._whole)
                for each in each_given
            ]
            self._given = np.array(shapes, dtype=np.float32)
            total = self._system.n_frames
            self._reference_frames = np.array(
                [r % total if isinstance(r, int) else -1 for r in each_given]
            )

    @staticmethod
    def from_series(
        series: SeriesData | Series,
        *,
        n_bins: int | None = None,
        period: float | None = None,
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
        time_unit: str = "",
        start: Moment = None,
        stop: Moment = None,
        step: Moment = None,
    ) -> PhysicalStatesResults:
        """Return the `results` of this analysis for a series from another program.

        Parameters
        ----------
        series : SeriesData, array or list of arrays
            A coordinate, or a column for each of several. Whole numbers are instead the bin of
            each frame, with a column for each of several binnings.
        n_bins : int, optional
            The bins of coordinates; 20 by default. If given, whole numbers are coordinates too.
        period : float, optional
            The period of the coordinates, if they are angles. Default: that of the files.
        n_binnings, seed
            As for the analysis, for coordinates.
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
        values, data = np.asarray(given.values), given.data
        lengths = getattr(given.values, "run_lengths", None) or (len(values),)
        periods = [p if period is None else check_positive(period, "period") for p in data.periods]
        is_whole = values.dtype.kind != "f" or np.array_equal(values, values.round(), True)
        if is_whole and n_bins is None and not any(periods):
            if n_binnings != 1:
                raise ValueError("Whole numbers are bins already: omit n_binnings, or give n_bins.")
            bins, *others = given.columns
            held = {"bins": bins, "other_bins": tuple(others), "series_name": data.name}
            held |= dict.fromkeys(("rmsd", "references", "reference_frames"))
        elif hierarchy is not None:
            raise ValueError("A hierarchy fits only its own bins, but the series is a coordinate.")
        else:
            names = numbered(data.chosen, range(1, len(data.chosen) + 1))
            coordinates = dict(zip(names, given.columns, strict=True))
            binning = _Binning.checked(20 if n_bins is None else n_bins, n_binnings, seed)
            held = binning.of_coordinates(coordinates, periods, [""] * len(names), lengths)
        held["starts"] = _first_times(given.times, lengths)
        return given.results(PhysicalStatesResults, held, settings)

    def _whole_residues(self) -> Whole:
        return Whole(self._selector.composition, self._atoms.residues.atoms.ix)

    def _before_pass(self) -> None:
        if not self._observables:
            binnings = self._pick() if self._given is None else [self._given]
            self._kernel = _VoronoiKernel(self._whole, binnings)

    def _pick(self) -> list[Positions]:
        frames = self.frames[sample_frames(self.n_frames, len(self._atoms), self._binning.n_bins)]
        blocks = self._system.blocks(frames, self._whole.atoms)
        sample = np.concatenate([self._whole(block).astype(np.float32) for block in blocks])
        picks = [
            pick_references(sample, self._binning.n_bins, seed) for seed in self._binning.seeds
        ]
        self._reference_frames = frames[picks[0]]
        return [sample[pick] for pick in picks]

    def _series(self, output: Output) -> dict[str, Any]:
        lengths = self._chosen.run_lengths
        starts = {"starts": _first_times(self._chosen.times, lengths)}
        if self._observables:
            coordinates = {name: output[name] for name in self._observables}
            units = [each.unit for each in self._observables.values()]
            return starts | self._binning.of_coordinates(coordinates, self._periods, units, lengths)
        bins = [self._by_run(np.ascontiguousarray(column)) for column in output["bins"].T]
        references = self._kernel.binnings[0]  # type: ignore[attr-defined]
        origin = f"picked with seed {self._binning.seed}" if self._given is None else "given"
        return starts | {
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
        if self._observables:
            return {}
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
        if self._observables:
            raise ValueError("Only structural bins have representative frames, not observables.")
        frames = dict(
            zip(self.results.states.states, self.results.representative_frames, strict=True)
        )
        if frames.get(state, -1) < 0:
            having = [state for state, frame in frames.items() if frame >= 0]
            raise ValueError(f"There is no frame of state {state!r}; the states are {having}.")
        whole = self._whole_residues()
        block = next(self._system.blocks(np.array([frames[state]]), whole.atoms))
        write_structure(self._atoms.residues.atoms, whole(block)[0], os.fspath(path))
