"""How long it takes to get from A to B."""

from __future__ import annotations

from typing import Any

from ..estimators.passage import bin_coordinate
from ..geometry.kernel import Output
from ..geometry.observables import ObservableKernel, as_observable
from .base import BlockAnalysis
from .results import PassageResults


class FirstPassage(BlockAnalysis):
    """Mean first-passage times between two ranges of an observable.

    Parameters
    ----------
    system : Universe, AtomGroup or mdtraj.Trajectory
        What to analyse; also a list of MDTraj trajectories, or ``mdtraj.iterload(...)``.
    observable : RMSD, Distance, Dihedral, Gyration or callable
        A function gets the Universe in each frame, and returns a number.
    a, b : (float, float)
        The ranges of the two states, in Å or degrees. An end may be infinite, and a dihedral's
        range may wrap, as ``(150, -150)``.
    n_bins : int
        The two states, and the even bins of all other values.
    period : float, optional
        The period of a function's values, if they are angles.
    dt, replicas, verbose
        As for `SiteResidence`.
    **options
        `method`, `history`, `lag` and `seed` of `mfpt`. They count analysed frames.

    Attributes
    ----------
    results : PassageResults
        With ``series``, ``labels`` and ``passage``. Times are in ps.

    References
    ----------
    E. Suárez, J. L. Adelman and D. M. Zuckerman, J. Chem. Theory Comput. 2016,
    doi:10.1021/acs.jctc.6b00339.
    """

    _results_type = PassageResults

    def __init__(
        self,
        system: Any,
        observable: Any,
        *,
        a: tuple[float, float],
        b: tuple[float, float],
        n_bins: int = 50,
        period: float | None = None,
        dt: float | None = None,
        replicas: bool | None = None,
        verbose: bool = False,
        **options: Any,
    ) -> None:
        self._observable = as_observable(observable)
        self._period = self._observable.period if period is None else period
        # Bad ranges are refused now, not after the pass.
        bin_coordinate([0.0], a, b, n_bins=n_bins, period=self._period)
        ends = {"a": tuple(map(float, a)), "b": tuple(map(float, b)), "n_bins": int(n_bins)}
        super().__init__(system, dt, replicas, verbose, ends | options)
        self._kernel = ObservableKernel(self._binding, {"series": self._observable})

    def _series(self, output: Output) -> dict[str, Any]:
        return {
            "series": self._by_run(output["series"]),
            "series_name": self._observable.name,
            "series_unit": self._observable.unit,
            "period": self._period,
        }
