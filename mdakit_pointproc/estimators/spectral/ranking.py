"""Rank candidate coordinates by how well each shows the slowest process."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from ...core.display import Drawing, Headline
from ...core.estimate import Estimate
from ...core.findings import Verdict
from ...core.result import Result
from ...core.runs import Series
from ...core.tables import Table
from .gaps import note_missing
from .process import Options, prepare
from .rates import analyse
from .result import PAPER, SpectralRates, per

#: A rate this many times the slowest, beyond both intervals, belongs to another process.
_OTHER_PROCESS = 1.5


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class CoordinateRanking(Result):
    """Coordinates in order of their observation quality. The verdict is that of the best one.

    Attributes
    ----------
    names : tuple of str
        The coordinates, best first.
    quality : dict of str to Estimate
        How well each coordinate shows the slowest process that any of them shows. NaN if it
        shows only a faster process, or none.
    rates : dict of str to SpectralRates
        The full result for each coordinate, with the settings.
    """

    title: ClassVar[str] = "Coordinates by observation quality"
    paper: ClassVar[str] = PAPER

    names: tuple[str, ...]
    quality: dict[str, Estimate]
    rates: dict[str, SpectralRates]

    def figures(self, thorough: bool = False) -> list[Drawing]:
        """Return the figures to draw."""
        return [Drawing("spectral.coordinate_ranking", self, "Coordinates by observation quality")]

    def headlines(self) -> list[Headline]:
        """Return the quality of each coordinate, best first."""
        return [Headline(name, self.quality[name]) for name in self.names]

    def tables(self) -> dict[str, Table]:
        """Return "summary" and "ranking"."""
        table: Table = {"coordinate": list(self.names)}
        for label, unit, estimates in (
            ("quality", "", [self.quality[name] for name in self.names]),
            ("kappa", f" ({per(self.unit)})", [self.rates[name].kappa for name in self.names]),
        ):
            table[label + unit] = [estimate.value for estimate in estimates]
            table[f"{label} low{unit}"] = [estimate.low for estimate in estimates]
            table[f"{label} high{unit}"] = [estimate.high for estimate in estimates]
        table["verdict"] = [self.rates[name].verdict for name in self.names]
        return super().tables() | {"ranking": table}


def rank_coordinates(
    signals: Mapping[str, Series],
    *,
    dt: float = 1.0,
    lag: int | None = None,
    window: int | None = None,
    n_bins: int | None = None,
    filter_frames: int = 1,
    period: float | Mapping[str, float | None] | None = None,
    time_unit: str = "",
    seed: int = 0,
) -> CoordinateRanking:
    r"""Rank signals from one system by their observation quality.

    The quality is the amplitude :math:`\alpha` in
    :math:`\langle \psi(o_t)\, \psi(o_{t+\tau}) \rangle = \alpha e^{-\kappa\tau}`; see Prinz,
    Chodera and Noé, Phys. Rev. X 2014, 4, 011020, doi:10.1103/PhysRevX.4.011020. Qualities compare
    only for the same process, so a signal that shows only a faster one ranks last, however
    cleanly it shows it.

    Parameters
    ----------
    signals : mapping of str to array_like
        Each coordinate's name and signal. A signal is one array or a list of runs.
    period : float or mapping of str to float, optional
        The period of all the signals, or of those that are named.
    dt, lag, window, n_bins, filter_frames, time_unit, seed
        As for `spectral_rates`.

    Returns
    -------
    CoordinateRanking
        The names from best to worst, with each one's quality and rates.
    """
    periods = _periods(_names(signals), period)
    rates = {}
    missing: dict[str, tuple[str, ...]] = {}
    for name, own_period in periods.items():
        options = Options(
            dt=dt,
            time_unit=time_unit,
            lag=lag,
            window=window,
            n_bins=n_bins,
            filter_frames=filter_frames,
            period=own_period,
            seed=seed,
        )
        trace = prepare(signals[name], options, f"signal {name!r}")
        rates[name] = analyse(trace, options)[0]
        missing[name] = note_missing(trace)

    rated = [name for name in rates if rates[name].verdict != "insufficient"]
    bound = _OTHER_PROCESS * min((rates[name].kappa.high for name in rated), default=math.nan)
    quality = {name: rates[name].quality for name in rated if rates[name].kappa.low <= bound}
    best = sorted(quality, key=lambda name: (-quality[name].value, name))
    names = (*best, *sorted(rates.keys() - quality.keys()))

    verdict: Verdict = rates[names[0]].verdict
    notes = []
    if best and verdict != "ok":
        notes += [f"{best[0]}: {note}" for note in rates[best[0]].notes]
    elif best:
        notes += [f"{best[0]}: {note}" for note in missing[best[0]]]
    if len(best) > 1 and quality[best[1]].high >= quality[best[0]].low:
        notes.append(f"The intervals of {best[0]} and {best[1]} overlap: either may be the best.")
    for name in names[len(best) :]:
        faster = "It shows only a faster process, so its quality does not compare."
        notes.append(f"{name}: {faster if name in rated else rates[name].notes[0]}")
    return CoordinateRanking(
        verdict=verdict,
        notes=tuple(notes),
        dt=options.dt,
        time_unit=time_unit,
        names=names,
        quality={name: quality.get(name, Estimate()) for name in names},
        rates={name: rates[name] for name in names},
    )


def _names(signals: Any) -> list[str]:
    # A DataFrame and an .npz file have keys, though only the second is a Mapping.
    if not hasattr(signals, "keys"):
        raise TypeError(f"signals must map names to signals, not be a {type(signals).__name__}.")
    names = list(signals.keys())
    if not names:
        raise ValueError("signals is empty: there are no coordinates to rank.")
    for name in names:
        if not isinstance(name, str):
            raise TypeError(f"The names of the signals must be text, not {name!r}.")
    return names


def _periods(names: list[str], period: Any) -> dict[str, float | None]:
    if not isinstance(period, Mapping):
        return dict.fromkeys(names, period)
    for name in period:
        if name not in names:
            raise ValueError(f"period names {name!r}, which is not one of the signals.")
    return {name: period.get(name) for name in names}
