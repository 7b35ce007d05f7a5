"""Rates between two states from a poor or noisy coordinate."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..estimators.inputs import check_positive
from ..geometry.kernel import Output
from ..geometry.observables import ObservableKernel, as_observable
from ..geometry.sites import numbered
from .base import BlockAnalysis
from .results import RatesResults


class TwoStateRate(BlockAnalysis):
    """Spectral two-state rates from an observable, or from the best of several.

    Parameters
    ----------
    system : Universe, AtomGroup or mdtraj.Trajectory
        What to analyse; also a list of MDTraj trajectories, or ``mdtraj.iterload(...)``.
    observable : RMSD, Distance, Dihedral, Gyration or callable, or a list or dict of them
        Several are measured in one pass and ranked by their observation quality.
    period : float, optional
        The period of the values of users' functions, if they are angles.
    dt, replicas, verbose
        As for `SiteResidence`.
    **options
        `lag`, `window`, `n_bins`, `filter_frames` and `seed` of `spectral_rates`. They count
        analysed frames.

    Attributes
    ----------
    results : RatesResults
        With ``series``, ``rates`` and ``ranking``. Rates are in 1/ps.

    References
    ----------
    J.-H. Prinz, J. D. Chodera and F. Noé, Phys. Rev. X 2014, doi:10.1103/PhysRevX.4.011020.
    """

    _results_type = RatesResults

    def __init__(
        self,
        system: Any,
        observable: Any,
        *,
        period: float | None = None,
        dt: float | None = None,
        replicas: bool | None = None,
        verbose: bool = False,
        **options: Any,
    ) -> None:
        if isinstance(observable, Mapping):
            self._observables = {str(name): as_observable(o) for name, o in observable.items()}
        else:
            given = observable if isinstance(observable, list | tuple) else [observable]
            listed = [as_observable(each) for each in given]
            names = numbered([each.name for each in listed], range(1, len(listed) + 1))
            self._observables = dict(zip(names, listed, strict=True))
        if not self._observables:
            raise ValueError("observable is empty: give at least one.")
        period = None if period is None else check_positive(period, "period")
        super().__init__(system, dt, replicas, verbose, options)
        self._kernel = ObservableKernel(self._binding, self._observables)
        self._periods = {
            name: period if name in self._kernel.functions else each.period
            for name, each in self._observables.items()
        }

    def _series(self, output: Output) -> dict[str, Any]:
        return {
            "candidates": {name: self._by_run(output[name]) for name in self._observables},
            "periods": self._periods,
            "units": {name: each.unit for name, each in self._observables.items()},
        }
