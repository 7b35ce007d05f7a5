"""How long it takes to get from A to B."""

from __future__ import annotations

from typing import Any

from ..core.runs import Series
from ..core.units import FrameCount, Time
from ..estimators.passage import bin_coordinate
from ..geometry.kernel import Output
from ..geometry.observables.definitions import ObservableKernel, as_observable
from ..sources.series import SeriesData
from ..sources.time.choosing import Moment
from .engine.base import BlockAnalysis
from .results import FirstPassageResults
from .series import GivenSeries


class FirstPassage(BlockAnalysis):
    """Mean first-passage times between two ranges of an observable.

    Parameters
    ----------
    system : Universe, AtomGroup or mdtraj.Trajectory
        What to analyse; also a list of MDTraj trajectories, or ``mdtraj.iterload(...)``.
    observable : Observable or callable
        Such as `RMSD`. A function gets the Universe in each frame, and returns a number.
    a : tuple
        The range (low, high) of state A, in Å or degrees. An end may be infinite, and a
        dihedral's range may wrap, as ``(150, -150)``.
    b : tuple
        The range of state B.
    n_bins : int
        The two states, and the even bins of all other values.
    period : float, optional
        The period of a function's values, if they are angles.
    method : str
        The estimator, as in `mfpt`.
    history : int or str, optional
        Look back at most this many analysed frames, or this time. Default: all the way.
    lag : int or str
        The analysed frames, or the time, in one step of the model.
    seed : int
        The seed for the simulation of second-order models.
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
    results : FirstPassageResults
        With ``series``, ``labels`` and ``passage``. Times are in ps.

    References
    ----------
    E. Suárez, J. L. Adelman and D. M. Zuckerman, J. Chem. Theory Comput. 2016,
    doi:10.1021/acs.jctc.6b00339.
    """

    _results_type = FirstPassageResults

    def __init__(
        self,
        system: Any,
        observable: Any,
        *,
        a: tuple[float, float],
        b: tuple[float, float],
        n_bins: int = 50,
        period: float | None = None,
        method: str = "markov+color",
        history: FrameCount | None = None,
        lag: FrameCount = 1,
        seed: int = 0,
        dt: Time | None = None,
        replicas: bool | None = None,
        box: Any = None,
        periodic: Any = None,
        verbose: bool = False,
    ) -> None:
        options = self._results_type._settings_among(locals())
        self._observable = as_observable(observable)
        self._period = self._observable.period if period is None else period
        # Bad ranges are refused now, not after the pass.
        bin_coordinate([0.0], a, b, n_bins=n_bins, period=self._period)
        ends = {"a": tuple(map(float, a)), "b": tuple(map(float, b)), "n_bins": int(n_bins)}
        super().__init__(system, dt, replicas, verbose, options | ends, box=box, periodic=periodic)
        self._kernel = ObservableKernel(self._selector, {"series": self._observable})

    @staticmethod
    def from_series(
        series: SeriesData | Series,
        *,
        a: Any,
        b: Any,
        n_bins: int | None = 50,
        period: float | None = None,
        method: str = "markov+color",
        history: FrameCount | None = None,
        lag: FrameCount = 1,
        seed: int = 0,
        dt: Time | None = None,
        time_unit: str = "",
        start: Moment = None,
        stop: Moment = None,
        step: Moment = None,
    ) -> FirstPassageResults:
        """Return the `results` of this analysis for a series from another program.

        Parameters
        ----------
        series : SeriesData, array or list of arrays
            A coordinate, or with ``n_bins=None`` labels, of which `a` and `b` are then lists.
        a, b, n_bins, period, method, history, lag, seed
            As for the analysis.
        dt : float or str, optional
            The time between frames, in `time_unit` or as "2ps". Default: that of the files.
        time_unit : str
            The name of the unit of `dt`.
        start, stop, step : int or str, optional
            The frames to use, as in `run`.
        """
        settings = FirstPassageResults._settings_among(locals())
        given = GivenSeries(series, dt, time_unit, start, stop, step)
        if given.values.ndim > 1:
            raise ValueError("First-passage times take one column.")
        held = {
            "series": given.values,
            "series_name": given.data.name,
            "series_unit": "",
            "period": given.data.period if period is None else period,
        }
        return given.results(FirstPassageResults, held, settings)

    def _series(self, output: Output) -> dict[str, Any]:
        return {
            "series": self._by_run(output["series"]),
            "series_name": self._observable.name,
            "series_unit": self._observable.unit,
            "period": self._period,
        }
