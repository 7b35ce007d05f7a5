"""How long hydrogen bonds last."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..core.units import FrameCount, Time
from ..estimators.periods import cut_at, open_stays
from ..estimators.residence import Stays
from ..geometry.hbond_pairs import PairKernel, bond_rule
from ..geometry.kernel import Output
from ..sources.blocks import Indices
from ..sources.selections import Selection, atom_label, describe
from .engine.base import BlockAnalysis
from .results.hbonds import HBondLifetimesResults


class HBondLifetimes(BlockAnalysis):
    """The number, lifetimes and rates of all hydrogen bonds between two selections.

    Two heavy atoms are one pair, whichever donates. Donors and acceptors are those of `HBondSite`,
    so the topology needs hydrogens, but no bonds or charges.

    Parameters
    ----------
    system : Universe, AtomGroup or mdtraj.Trajectory
        What to analyse; also a list of MDTraj trajectories, or ``mdtraj.iterload(...)``.
    a : str or AtomGroup, optional
        Atoms, of which the donors and acceptors are used. Default: water.
    b : str or AtomGroup, optional
        Their partners, which may be the same atoms. Default: water.
    geometry : str
        "gromacs" (D···A within 3.5 Å, H-D···A within 30°; also Luzar and Chandler's rule),
        "mdanalysis" (D···A within 3 Å, D-H···A above 150°) or "mdtraj" (H···A within 2.5 Å,
        D-H···A above 120°).
    distance : float, optional
        Another limit for the geometry's distance, in Å.
    angle : float, optional
        Another limit for the geometry's angle, in degrees.
    tolerance : int or str
        For the continuous lifetimes, a bond that is back after at most this many analysed
        frames, or this time, never broke.
    max_lag : int or str, optional
        The longest lag of `c`, in frames or as a time. Default: half the longest run.
    fit_start : int or str, optional
        The first lag in the fit of the rates. Default: 1 ps, and at least one frame.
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
    results : HBondLifetimesResults
        With ``n_bonds``, ``time``, ``c``, ``stats``, ``k_break`` and ``k_reform``. Times are in
        ps, and rates in 1/ps.

    References
    ----------
    A. Luzar and D. Chandler, Nature 1996, 379, 55, doi:10.1038/379055a0.
    """

    _results_type = HBondLifetimesResults

    def __init__(
        self,
        system: Any,
        a: Selection = None,
        b: Selection = None,
        *,
        geometry: str = "gromacs",
        distance: float | None = None,
        angle: float | None = None,
        tolerance: FrameCount = 0,
        max_lag: FrameCount | None = None,
        fit_start: FrameCount | None = None,
        dt: Time | None = None,
        replicas: bool | None = None,
        box: Any = None,
        periodic: Any = None,
        verbose: bool = False,
    ) -> None:
        options = self._results_type._settings_among(locals())
        super().__init__(system, dt, replicas, verbose, options, box=box, periodic=periodic)
        self._rule = bond_rule(geometry, distance, angle)
        self._selector.between_molecules = True
        self._between = " and ".join("water" if s is None else describe(s) for s in (a, b))
        atoms = self._atoms_of(a, "a"), self._atoms_of(b, "b")
        kernel = PairKernel(self._selector.composition, *atoms, self._rule)
        self._kernel, self._polar = kernel, kernel.polar

    def _atoms_of(self, selection: Selection, name: str) -> Indices:
        if selection is not None:
            return self._selector.select(selection, name).ix
        atoms = self._system.atoms.ix
        if not (water := self._selector.composition.water[atoms]).any():
            raise ValueError(
                f"No water was found, which is the default of {name} (--{name}). For the bonds "
                "within one selection, give it as both a and b."
            )
        return atoms[water]

    def _series(self, output: Output) -> dict[str, Any]:
        lengths = np.array(self._chosen.run_lengths)
        number, bonded = output["track"] >> 1, output["track"] & 1 == 1
        numbers = np.unique(number[bonded])
        pairs = self._polar[np.stack(np.divmod(numbers, len(self._polar)), axis=1)]

        def stays(rows: Any) -> Stays:
            ends = np.append(0, lengths.cumsum())
            row, _, start, stop = cut_at(ends, output["start"][rows], output["stop"][rows])
            return open_stays(numbers.searchsorted(number[rows])[row], start, stop, lengths)

        atoms = self._system.universe.atoms[np.unique(pairs)]
        return {
            "bonds": stays(bonded),
            "loose": stays(~bonded & np.isin(number, numbers)),
            "ends": pairs.T,
            "labels": [atom_label(atom) for atom in atoms],
            "between": self._between,
            "rule": str(self._rule),
        }
