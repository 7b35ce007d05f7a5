"""Rates between two states from a poor or noisy coordinate."""

from __future__ import annotations

from typing import Any

from ..core.inputs import check_positive
from ..core.runs import Series
from ..core.units import FrameCount, Time
from ..geometry.kernel import Output
from ..geometry.observables.definitions import ObservableKernel
from ..geometry.sites.definitions import numbered
from ..sources.series import SeriesData
from ..sources.time.choosing import Moment
from .engine.base import BlockAnalysis
from .observed import named_observables
from .results import TwoStateRateResults
from .series import GivenSeries


class TwoStateRate(BlockAnalysis):
    """Spectral two-state rates from an observable, or from the best or the whole of several.

    Parameters
    ----------
    system : Universe, AtomGroup or mdtraj.Trajectory
        What to analyse; also a list of MDTraj trajectories, or ``mdtraj.iterload(...)``.
    observable : RMSD, Distance, Dihedral, Gyration or callable, or a list or dict of them
        Several are measured in one pass and ranked by their observation quality.
    combine : bool
        Take the rates from the slowest combination of the observables, not from the best one.
    period : float, optional
        The period of the values of users' functions, if they are angles.
    lag : int or str, optional
        The start of the fit, in analysed frames or as a time. Default: on the plateau.
    window : int or str, optional
        The length of the fit. Default: half to one relaxation time.
    n_bins : int, optional
        The most bins to use. Default: 10 to 50, by the length of the signal.
    filter_frames : int or str
        Replace the signal by its running mean over this many frames, or this time.
    seed : int
        The seed of the block bootstrap.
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
    results : TwoStateRateResults
        With ``series``, ``rates`` and ``ranking``. Rates are in 1/ps.

    References
    ----------
    J.-H. Prinz, J. D. Chodera and F. Noé, Phys. Rev. X 2014, doi:10.1103/PhysRevX.4.011020.
    """

    _results_type = TwoStateRateResults

    def __init__(
        self,
        system: Any,
        observable: Any,
        *,
        combine: bool = False,
        period: float | None = None,
        lag: FrameCount | None = None,
        window: FrameCount | None = None,
        n_bins: int | None = None,
        filter_frames: FrameCount = 1,
        seed: int = 0,
        dt: Time | None = None,
        replicas: bool | None = None,
        box: Any = None,
        periodic: Any = None,
        verbose: bool = False,
    ) -> None:
        options = self._results_type._settings_among(locals())
        self._observables = named_observables(observable)
        period = None if period is None else check_positive(period, "period")
        super().__init__(system, dt, replicas, verbose, options, box=box, periodic=periodic)
        self._kernel = ObservableKernel(self._selector, self._observables)
        self._periods = {
            name: period if name in self._kernel.functions else each.period
            for name, each in self._observables.items()
        }

    @staticmethod
    def from_series(
        series: SeriesData | Series,
        *,
        combine: bool = False,
        period: float | None = None,
        lag: FrameCount | None = None,
        window: FrameCount | None = None,
        n_bins: int | None = None,
        filter_frames: FrameCount = 1,
        seed: int = 0,
        dt: Time | None = None,
        time_unit: str = "",
        start: Moment = None,
        stop: Moment = None,
        step: Moment = None,
    ) -> TwoStateRateResults:
        """Return the `results` of this analysis for a series from another program.

        Parameters
        ----------
        series : SeriesData, array or list of arrays
            A signal, or a column for each of several signals.
        combine, period, lag, window, n_bins, filter_frames, seed
            As for the analysis.
        dt : float or str, optional
            The time between frames, in `time_unit` or as "2ps". Default: that of the files.
        time_unit : str
            The name of the unit of `dt`.
        start, stop, step : int or str, optional
            The frames to use, as in `run`.
        """
        settings = TwoStateRateResults._settings_among(locals())
        given = GivenSeries(series, dt, time_unit, start, stop, step)
        names = numbered(given.data.chosen, range(1, len(given.data.chosen) + 1))
        periods = [own if period is None else period for own in given.data.periods]
        held = {
            "candidates": dict(zip(names, given.columns, strict=True)),
            "periods": dict(zip(names, periods, strict=True)),
            "units": dict.fromkeys(names, ""),
        }
        return given.results(TwoStateRateResults, held, settings)

    def _series(self, output: Output) -> dict[str, Any]:
        return {
            "candidates": {name: self._by_run(output[name]) for name in self._observables},
            "periods": self._periods,
            "units": {name: each.unit for name, each in self._observables.items()},
        }
