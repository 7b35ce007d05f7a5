"""The results that look further into the visits: scans, total curves and components."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ...core.display import Column, Drawing, Headline, Listing, estimate_columns, say
from ...core.estimate import Z95, Estimate
from ...core.result import Result
from ...core.tables import Table
from ...core.types import Floats, Integers
from .disorder import Disorder
from .intervals import interval
from .results import PAPER, ResidenceStats


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ToleranceScan(Result):
    """The result of `tolerance_scan`.

    Attributes
    ----------
    tolerances : ndarray of int
        The tolerances tried, in frames and in increasing order.
    stats : tuple of ResidenceStats
        The full result for each.
    """

    title: ClassVar[str] = "Tolerance scan"
    paper: ClassVar[str] = PAPER

    tolerances: Integers
    stats: tuple[ResidenceStats, ...]

    @property
    def tau_r(self) -> tuple[Estimate, ...]:
        """The mean residence time at each tolerance, in the unit of `dt`."""
        return tuple(stats.tau_r for stats in self.stats)

    @property
    def tau_s(self) -> tuple[Estimate, ...]:
        """The mean survival time at each tolerance, in the unit of `dt`."""
        return tuple(stats.tau_s for stats in self.stats)

    @property
    def lifetime(self) -> tuple[Estimate, ...]:
        """The time per exchange at each tolerance, in the unit of `dt`."""
        return tuple(stats.lifetime for stats in self.stats)

    def figures(self, thorough: bool = False) -> list[Drawing]:
        """Return the figures to draw."""
        return [Drawing("residence.tolerance_scan", self, "Mean times against the tolerance")]

    def listings(self) -> list[Listing]:
        """Return a row for each tolerance."""
        first = Column("tolerance", "frames", "The longest absence that does not end a visit.")
        rows = [(stats.tolerance, *stats.row()) for stats in self.stats]
        return [Listing(self.title, [first, *self.stats[0].columns()], rows)]

    def headlines(self) -> list[Headline]:
        """Return the main numbers, each with a label and a unit."""
        return [
            Headline(f"{name}, tolerance {stats.tolerance}", getattr(stats, name), self.unit)
            for name in ("tau_r", "tau_s")
            for stats in self.stats
        ]

    def tables(self) -> dict[str, Table]:
        """Return the summary, and the scan with a row for each tolerance."""
        scan: Table = {
            "tolerance (frames)": self.tolerances,
            "complete visits": [stats.n_visits for stats in self.stats],
        }
        for name in ("tau_r", "tau_s", "lifetime"):
            scan |= estimate_columns(name, getattr(self, name), self.unit)
        scan["verdict"] = [stats.verdict for stats in self.stats]
        return super().tables() | {"scan": scan}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class TotalSurvival(Result):
    """The result of `total_survival`.

    Attributes
    ----------
    time : ndarray
        Lag times from 0 to `max_lag` frames, in the unit of `dt`.
    q_ts : ndarray
        The chance that a guest which is in the site is there again after `time`.
    q_tr : ndarray
        The same from the moment of an arrival (eq 19). NaN at lags that no arrival has room for.
    tau_ts, tau_tr : Estimate
        The sums of the two curves above `plateau` (eq 18), in the unit of `dt`.
    plateau : float
        The chance that any one guest is in the site, to which both curves decay.
    n_guests, max_lag : int
        The settings used.
    vacancies : str
        The setting used.
    """

    title: ClassVar[str] = "Total survival"
    paper: ClassVar[str] = PAPER
    judged: ClassVar[tuple[str, ...]] = ("tau_ts", "tau_tr")

    time: Floats
    q_ts: Floats
    q_tr: Floats
    tau_ts: Estimate
    tau_tr: Estimate
    plateau: float
    n_guests: int
    max_lag: int
    vacancies: str

    def answer(self) -> str:
        """Return the answer as a sentence."""
        if np.isnan(self.tau_ts.value):
            return "Too few exchanges were seen to give the total times."
        return f"With its returns, a guest stays on for {say(self.tau_ts, self.unit)} in all."

    def headlines(self) -> list[Headline]:
        """Return the main numbers, each with a label and a unit."""
        return [
            Headline("mean total survival time, tau_ts", self.tau_ts, self.unit),
            Headline("mean total residence time, tau_tr", self.tau_tr, self.unit),
            Headline("longest lag", self.max_lag * self.dt, self.unit),
        ]

    def tables(self) -> dict[str, Table]:
        """Return the summary and the curves."""
        curves = {f"time ({self.unit})": self.time, "q_ts": self.q_ts, "q_tr": self.q_tr}
        return super().tables() | {"curves": curves}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Decomposition(Result):
    """The result of `decompose`. Components come by decreasing amplitude.

    Attributes
    ----------
    amplitudes : ndarray
        Each component's share of the curve; empty if there are too few visits.
    times : ndarray
        Decay times, in the unit of `dt`.
    amplitudes_err, times_err : ndarray
        Standard errors, given the number of components. NaN without `refine`.
    disorder : Disorder
        Whether the process is Poisson or dynamically disordered.
    time, q : ndarray
        The measured curve, resampled at evenly spaced points along it.
    curve : str
        The setting used.
    refine : bool
        The setting used.
    """

    title: ClassVar[str] = "Exponential components"
    paper: ClassVar[str] = PAPER
    judged: ClassVar[tuple[str, ...]] = ("slowest",)

    amplitudes: Floats
    times: Floats
    amplitudes_err: Floats
    times_err: Floats
    disorder: Disorder
    time: Floats
    q: Floats
    curve: str
    refine: bool

    @property
    def slowest(self) -> Estimate:
        """The longest of `times`, with its interval."""
        return self._time(int(self.times.argmax())) if len(self.times) else Estimate()

    def _time(self, index: int) -> Estimate:
        time, error = self.times[index], self.times_err[index]
        bounds = interval(time, (error / time) ** 2, np.inf) if error > 0 else ()
        return Estimate(time, error, *bounds)

    def answer(self) -> str:
        """Return the answer as a sentence."""
        if not len(self.times):
            return "Too few visits are complete and resolved to fit a curve."
        slowest, count = say(self.slowest, self.unit), len(self.times)
        if count == 1:
            return f"The {self.curve} curve is one exponential, with a time of {slowest}."
        return f"The {self.curve} curve has {count} components; the slowest decays in {slowest}."

    def reconstruct(self, time: ArrayLike) -> Any:
        """Return the sum of the components at `time`, in the unit of `dt` (eq 29)."""
        return self._sum(np.exp(-np.asarray(time, dtype=float)[..., None] / self.times))

    def spectral_density(self, omega: ArrayLike) -> Any:
        r"""Return the cosine transform of the curve, which NMR relaxation dispersion measures.

        .. math:: J(\omega) = \sum_i f_i \tau_i / (1 + \omega^2 \tau_i^2)

        `omega` is in radians per unit of `dt`, and the result is in the unit of `dt`.
        """
        phase = np.asarray(omega, dtype=float)[..., None] * self.times
        return self._sum(self.times / (1 + phase**2))

    def _sum(self, terms: Floats) -> Any:
        return terms @ self.amplitudes + (0.0 if len(self.times) else np.nan)

    def figures(self, thorough: bool = False) -> list[Drawing]:
        """Return the figures to draw."""
        return [Drawing("residence.components", self, "Exponential components")]

    def headlines(self) -> list[Headline]:
        """Return the main numbers, each with a label and a unit."""
        lines = [Headline("process", self.disorder.kind)]
        for index, (share, error) in enumerate(
            zip(self.amplitudes, self.amplitudes_err, strict=True)
        ):
            low, high = np.clip(share + np.array([-Z95, Z95]) * error, 0, 1)
            lines += [
                Headline(f"amplitude {index + 1}", Estimate(share, error, low, high)),
                Headline(f"time {index + 1}", self._time(index), self.unit),
            ]
        return lines

    def tables(self) -> dict[str, Table]:
        """Return the summary, the components and the fitted curve."""
        unit = self.unit
        return super().tables() | {
            "components": {
                "amplitude": self.amplitudes,
                "amplitude stderr": self.amplitudes_err,
                f"time ({unit})": self.times,
                f"time stderr ({unit})": self.times_err,
            },
            "fit": {f"time ({unit})": self.time, "q": self.q, "fit": self.reconstruct(self.time)},
        }
