"""The results of the spectral estimators."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from ...core.display import Column, Drawing, Headline, Listing, estimate_columns, say
from ...core.estimate import Estimate
from ...core.result import Result
from ...core.tables import Table
from ...core.types import Floats

PAPER = (
    "J.-H. Prinz, J. D. Chodera and F. Noé, Spectral rate theory for two-state kinetics, "
    "Phys. Rev. X 2014, 4, 011020, doi:10.1103/PhysRevX.4.011020"
)

_MEANINGS = {
    "relaxation rate kappa": "the sum of the two rates",
    "relaxation time": "1 / kappa",
    "observation quality": "1 if the states never overlap",
    "next-slowest rate": "rough; best far above kappa",
    "lag": "the start of the fit",
    "window": "the length of the fit",
}


def _empty() -> Floats:
    """Return the curve of a result that has none."""
    return np.empty(0)


def per(unit: str) -> str:
    """Return the unit of a rate, given that of a time."""
    return {"frames": "per frame", "dt units": "per dt unit"}.get(unit, f"1/{unit}")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SpectralRates(Result):
    """Two-state rates, populations and partial densities from one signal or several.

    A is the state with the lower mean signal. Rates are in the inverse of the unit of `dt`. If the
    data give no rate, every estimate is NaN and the curves are empty. Of several signals, "the
    signal" is their slowest combination. It has mean 0 and variance 1, and rises with the first of
    them that follows it at least half as well as the best.

    Attributes
    ----------
    kappa : Estimate
        The slowest relaxation rate, ``k_ab + k_ba``.
    k_ab, k_ba : Estimate
        The rates from A to B and back. NaN if there are no two states.
    pi_a : Estimate
        The population of A. NaN if there are no two states.
    quality : Estimate
        The observation quality: 1 if the signal tells the states apart in every frame, and 0 if
        it says nothing about them.
    next_kappa : Estimate
        The next-slowest rate that shows in the signal; rough, and NaN if none does.
    continuity : Estimate
        0 if the hidden slow variable takes two values, and about 1 if it moves in one well.
    pi_a_pure : float
        The population of A if the extremes of the signal are pure states, as in the paper.
    mean_a, mean_b : float
        The mean signal in each state. NaN if there are no two states.
    signal_means : ndarray, shape (signals, 2)
        The mean of each of several signals in A and in B. Empty for one signal.
    n_transitions : float
        Transitions in both directions that the rates imply for this much data.
    n_frames : int
        Frames analysed, after filtering and without missing values.
    edges : ndarray, shape (n_bins + 1,)
        The edges of the bins. For a periodic signal they rise from its emptiest value, so they
        may pass the end of the usual range.
    density, density_a, density_b : ndarray, shape (n_bins,)
        The probability density of the signal, and its parts, whose integrals are the populations.
    membership_a : ndarray, shape (n_bins,)
        The chance that a frame in each bin belongs to A.
    eigenvector : ndarray, shape (n_bins,)
        The slow eigenfunction, with mean 0 and variance 1.
    time, correlation, correlation_err : ndarray
        Lag times, and the eigenfunction's autocorrelation with its standard error.
    scan_lags : ndarray of int
        The lags, in frames, from which the fit was tried.
    scan_kappa, scan_low, scan_high, scan_quality : ndarray
        The rate of one exponential from each of those lags, its interval, and the quality.
    plateau_lag : int or None
        The lag in frames at which the plateau starts; None if there is none.
    lag, window : int or None
        The fit runs from `lag` to ``lag + window`` frames.
    n_exponentials : int
        2 if a faster process outlasts the useful lags, and was fitted beside the slowest.
    eigenvector_lag : int or None
        The lag of the transition matrix, in frames.
    n_bins : int or None
        The number of bins, after thin ones were merged.
    filter_frames, period, seed
        The options, as given.
    """

    title: ClassVar[str] = "Two-state rates"
    paper: ClassVar[str] = PAPER
    judged: ClassVar[tuple[str, ...]] = ("kappa", "k_ab", "k_ba", "pi_a")

    kappa: Estimate = field(default_factory=Estimate)
    k_ab: Estimate = field(default_factory=Estimate)
    k_ba: Estimate = field(default_factory=Estimate)
    pi_a: Estimate = field(default_factory=Estimate)
    quality: Estimate = field(default_factory=Estimate)
    next_kappa: Estimate = field(default_factory=Estimate)
    continuity: Estimate = field(default_factory=Estimate)
    pi_a_pure: float = np.nan
    mean_a: float = np.nan
    mean_b: float = np.nan
    signal_means: Floats = field(default_factory=lambda: np.empty((0, 2)))
    n_transitions: float = np.nan
    n_frames: int
    edges: Floats = field(default_factory=_empty)
    density: Floats = field(default_factory=_empty)
    density_a: Floats = field(default_factory=_empty)
    density_b: Floats = field(default_factory=_empty)
    membership_a: Floats = field(default_factory=_empty)
    eigenvector: Floats = field(default_factory=_empty)
    time: Floats = field(default_factory=_empty)
    correlation: Floats = field(default_factory=_empty)
    correlation_err: Floats = field(default_factory=_empty)
    scan_lags: Any = field(default_factory=_empty)
    scan_kappa: Floats = field(default_factory=_empty)
    scan_low: Floats = field(default_factory=_empty)
    scan_high: Floats = field(default_factory=_empty)
    scan_quality: Floats = field(default_factory=_empty)
    plateau_lag: int | None = None
    lag: int | None
    window: int | None
    n_exponentials: int = 1
    eigenvector_lag: int | None = None
    n_bins: int | None
    filter_frames: int
    period: float | tuple[float | None, ...] | None
    seed: int

    @property
    def relaxation_time(self) -> Estimate:
        """The inverse of `kappa`, in the unit of `dt`."""
        return self.kappa.inverse()

    def answer(self) -> str:
        """Return the relaxation time, the population and the rates, or why there are none."""
        if not self.kappa.value > 0:
            return f"The data give no rate. {self.notes[0].partition('. ')[0].rstrip('.')}."
        time = say(self.relaxation_time, self.unit)
        if not self.pi_a.value > 0:
            return f"The slowest process relaxes in {time}, but it is no exchange of two states."
        stay_a, stay_b = (say(k.inverse(), self.unit) for k in (self.k_ab, self.k_ba))
        return (
            f"State A lasts {stay_a} on average and state B {stay_b}. "
            f"A holds {say(100 * self.pi_a)}% of the time."
        )

    def listings(self) -> list[Listing]:
        """Return the numbers that there are, each with its verdict and its meaning."""
        rows = [row for row in super().listings()[0].rows if row[1] != "n/a"]
        explained = [(*row, _MEANINGS.get(str(row[0]), "")) for row in rows]
        return [Listing(self.title, (), explained)] if rows else []

    def figures(self, thorough: bool = False) -> list[Drawing]:
        """Return the figures to draw."""
        return [
            Drawing("spectral.partial_densities", self, "The two states along the signal"),
            Drawing("spectral.rate_scan", self, "Relaxation rate against lag"),
        ]

    def headlines(self) -> list[Headline]:
        """Return the rates, the population, the quality and the range of the fit."""
        rate = per(self.unit)
        lines = [
            Headline("relaxation rate kappa", self.kappa, rate),
            Headline("relaxation time", self.relaxation_time, self.unit),
            Headline("rate A to B", self.k_ab, rate),
            Headline("rate B to A", self.k_ba, rate),
            Headline("population of A", self.pi_a),
            Headline("observation quality", self.quality),
            Headline("next-slowest rate", self.next_kappa, rate),
        ]
        if self.kappa.value > 0 and self.lag and self.window:
            lines += [
                Headline("mean signal in A", self.mean_a),
                Headline("mean signal in B", self.mean_b),
                Headline("lag", self.lag * self.dt, self.unit),
                Headline("window", self.window * self.dt, self.unit),
            ]
        return lines

    def tables(self) -> dict[str, Table]:
        """Return "summary", "scan", "correlation" and "densities"."""
        rate = per(self.unit)
        return super().tables() | {
            "scan": {
                f"lag ({self.unit})": self.scan_lags * self.dt,
                f"kappa ({rate})": self.scan_kappa,
                f"low ({rate})": self.scan_low,
                f"high ({rate})": self.scan_high,
                "quality": self.scan_quality,
            },
            "correlation": {
                f"lag ({self.unit})": self.time,
                "correlation": self.correlation,
                "stderr": self.correlation_err,
            },
            "densities": {
                "signal from": self.edges[:-1],
                "signal to": self.edges[1:],
                "density": self.density,
                "density of A": self.density_a,
                "density of B": self.density_b,
                "membership of A": self.membership_a,
                "eigenvector": self.eigenvector,
            },
        }


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class EstimatorComparison(Result):
    """The relaxation rate by seven estimators, in the inverse of the unit of `dt`.

    The estimators are "transition counting", "reactive flux", "correlation integral", "single-lag
    dividing surface", "multi-lag dividing surface", "single-lag Markov model" and "spectral".
    The verdict is that of the spectral estimate.

    Attributes
    ----------
    estimates : dict of str to Estimate
        Each estimator's rate at the spectral estimate's lag; the integral takes the whole tail.
        The intervals show statistical error only, not the estimator's bias.
    lags : ndarray of int
        The lags of the scan, in frames. For transition counting this is the length of the filter,
        and for the integral its upper limit.
    scans : dict of str to ndarray
        Each estimator's rate at those lags; NaN where it has none.
    threshold : float
        The dividing surface.
    surface_quality : Estimate
        The amplitude of the slow process with the dividing surface, to set beside the
        observation quality.
    surface_pi_a : float
        The share of frames below the dividing surface.
    rates : SpectralRates
        The full spectral result, with the settings.
    """

    title: ClassVar[str] = "Rate estimators"
    paper: ClassVar[str] = PAPER

    estimates: dict[str, Estimate]
    lags: Any = field(default_factory=_empty)
    scans: dict[str, Floats]
    threshold: float = np.nan
    surface_quality: Estimate = field(default_factory=Estimate)
    surface_pi_a: float = np.nan
    rates: SpectralRates

    def answer(self) -> str:
        """Return the spectral rate and the range of the others, or why there is none."""
        kappa = self.rates.kappa
        if not kappa.value > 0:
            return self.rates.answer()
        ratios = [rate.value / kappa.value for rate in self.estimates.values() if rate.value > 0]
        return (
            f"The spectral relaxation rate is {say(kappa, per(self.unit))}. The estimators give "
            f"{say(min(ratios))} to {say(max(ratios))} times that."
        )

    def listings(self) -> list[Listing]:
        """Return each estimator's rate."""
        kappa = self.rates.kappa.value
        columns = (
            Column("estimator"),
            Column("rate", per(self.unit), "The relaxation rate. The interval leaves out bias."),
            Column("over spectral", "", "The rate divided by the spectral estimate."),
        )
        rows = [(name, rate, rate.value / kappa) for name, rate in self.estimates.items()]
        title = f"{self.title}, with the dividing surface at {say(self.threshold)}"
        return [Listing(title, columns, rows)] if kappa > 0 else []

    def figures(self, thorough: bool = False) -> list[Drawing]:
        """Return the figures to draw."""
        return [Drawing("spectral.estimator_comparison", self, "Rate estimators compared")]

    def headlines(self) -> list[Headline]:
        """Return each estimator's rate, and the dividing surface."""
        lines = [Headline(name, rate, per(self.unit)) for name, rate in self.estimates.items()]
        return [*lines, Headline("dividing surface", self.threshold)]

    def tables(self) -> dict[str, Table]:
        """Return "summary" and "scan"."""
        scans = {f"{name} ({per(self.unit)})": rates for name, rates in self.scans.items()}
        return super().tables() | {"scan": {f"lag ({self.unit})": self.lags * self.dt, **scans}}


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

    def answer(self) -> str:
        """Return the best coordinate, or why there is none."""
        best = self.names[0]
        if not self.quality[best].value > 0:
            return f"No coordinate gives a rate. {best}: {self.rates[best].notes[0]}"
        time = say(self.rates[best].relaxation_time, self.unit)
        return (
            f"The slowest process relaxes in {time}, and shows best in {best}, with a quality of "
            f"{say(self.quality[best])}."
        )

    def listings(self) -> list[Listing]:
        """Return each coordinate's quality and relaxation time, best first."""
        columns = (
            Column("coordinate"),
            Column("quality", "", "How well it shows the slowest process: 1 is perfectly."),
            Column("relaxation time", self.unit, "That of the slowest process that it shows."),
            Column("verdict", "", "Whether the data suffice for its rates."),
        )
        rows = [
            (name, self.quality[name], self.rates[name].relaxation_time, self.rates[name].verdict)
            for name in self.names
        ]
        return [Listing(self.title, columns, rows, "coordinates")]

    def figures(self, thorough: bool = False) -> list[Drawing]:
        """Return the figures to draw."""
        return [Drawing("spectral.coordinate_ranking", self, "Coordinates by observation quality")]

    def headlines(self) -> list[Headline]:
        """Return the quality of each coordinate, best first."""
        return [Headline(name, self.quality[name]) for name in self.names]

    def tables(self) -> dict[str, Table]:
        """Return "summary" and "ranking"."""
        rates = [self.rates[name] for name in self.names]
        table = {
            "coordinate": list(self.names),
            **estimate_columns("quality", [self.quality[name] for name in self.names]),
            **estimate_columns("kappa", [each.kappa for each in rates], per(self.unit)),
            "verdict": [each.verdict for each in rates],
        }
        return super().tables() | {"ranking": table}
