"""The statistics of the visits to one site."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, TypeVar

import numpy as np

from ...core.display import Drawing, Headline
from ...core.estimate import Estimate
from ...core.inputs import check_count
from ...core.result import Result
from ...core.tables import Table, plain
from ...core.types import Floats, Integers
from . import curves
from .disorder import Disorder, poisson_test
from .serial import Blocking, block_renormalisation, serial_correlation

PAPER = (
    "B. Halle and F. Persson, Analysis of Protein Dynamics Simulations by a Stochastic Point "
    "Process Approach, J. Chem. Theory Comput. 2013, 9, 2838, doi:10.1021/ct400161u"
)

Name = TypeVar("Name")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ResidenceStats(Result):
    """The result of `residence_stats`.

    Times are in the unit of `dt`. Equation numbers are those of Halle and Persson. The curves and
    the other properties are computed when first asked for.

    Attributes
    ----------
    visits : ndarray of int
        Lengths of the complete visits in frames, by arrival.
    n_visits : int
        Complete visits.
    n_censored : int
        Visits that hold a run's first or last frame.
    n_exchanges : int
        Departures seen, those that end a censored visit included. With ``vacancies="skip"``, a
        departure counts once another guest has come.
    n_frames : int
        Frames analysed.
    occupancy : float
        Mean guests per frame, as observed: `tolerance` and `min_frames` do not change it.
    occupied_fraction : float
        Share of the frames with any guest.
    tau_r : Estimate
        Mean residence time, from arrival to departure. Its `stderr` is eq 22, which holds for
        independent visits; the interval also allows for correlation and censoring. A lower bound
        if no visit is complete.
    tau_s : Estimate
        Mean survival time, from any moment to departure. Its `stderr` is eq S55.
    lifetime : Estimate
        The exchange time: time in the site over `n_exchanges`, or a lower bound if there are
        none. It estimates the same mean as `tau_r`, but censoring does not bias it, so it is the
        number to compare sites by.
    vacancies : str
        The setting used.
    tolerance, min_frames : int
        The settings used, in frames.
    """

    title: ClassVar[str] = "Residence times"
    paper: ClassVar[str] = PAPER
    judged: ClassVar[tuple[str, ...]] = ("tau_r", "tau_s", "lifetime")

    visits: Integers
    n_visits: int
    n_censored: int
    n_exchanges: int
    n_frames: int
    occupancy: float
    occupied_fraction: float
    tau_r: Estimate
    tau_s: Estimate
    lifetime: Estimate
    vacancies: str
    tolerance: int
    min_frames: int
    # The run of each complete visit.
    _run: Integers
    # Lengths of the visits whose arrival was seen, but which hold a run's last frame.
    _unfinished: Integers
    _censoring_matters: bool

    @cached_property
    def _curves(self) -> curves.Curves:
        return curves.correlation_functions(self.visits)

    @cached_property
    def time(self) -> Floats:
        """Lag times of the curves, from 0 to the longest visit; empty if no visit is complete."""
        return self.dt * np.arange(len(self.q_r), dtype=float)

    @property
    def q_r(self) -> Floats:
        """Residence correlation function: the share of visits longer than `time` (eq 11)."""
        return self._curves.q_r

    @property
    def q_s(self) -> Floats:
        """Survival correlation function: the chance of staying on for `time` (eq 13)."""
        return self._curves.q_s

    @property
    def q_r_err(self) -> Floats:
        """Standard error of `q_r` for independent visits (eq 23)."""
        return self._curves.q_r_err

    @property
    def q_s_err(self) -> Floats:
        """Standard error of `q_s` for independent visits, by the delta method."""
        return self._curves.q_s_err

    @property
    def q_s_err_s85(self) -> Floats:
        """The paper's error of `q_s` (eq S85), which is too large at long times."""
        return self._curves.q_s_err_s85

    @property
    def histogram(self) -> Integers:
        """Complete visits by length: element n counts those of n frames."""
        return np.bincount(self.visits)

    @property
    def exchange_rate(self) -> Estimate:
        """The inverse of `lifetime`; an upper bound if no exchange was seen."""
        return self.lifetime.inverse()

    @property
    def binning_error(self) -> float:
        """By how much `tau_r` is too long because visits fall between frames (eq S19)."""
        if self.n_visits == 0:
            return math.nan
        return self.tau_r.value * curves.missed_fraction(float(np.mean(self.visits == 1)))

    @cached_property
    def kaplan_meier(self) -> curves.KaplanMeier:
        """The Kaplan-Meier estimate of `q_r`, from every visit whose arrival was seen."""
        return curves.kaplan_meier(self.visits, self._unfinished, self.dt)

    @cached_property
    def blocking(self) -> Blocking:
        """Block renormalisation of the error in `tau_r`, with its plateau."""
        return block_renormalisation(self.visits, self._run, self.dt)

    @cached_property
    def disorder(self) -> Disorder:
        """The test of whether the process is Poisson or dynamically disordered."""
        return poisson_test(self.visits, self._run, self.min_frames, self._censoring_matters)

    def serial_correlation(self, *, max_lag: int = 50) -> Floats:
        """Return the correlation of the lengths of visits 0 to `max_lag` visits apart (eq S45).

        It is NaN at the lags that no run is long enough for.
        """
        max_lag = check_count(max_lag, "max_lag", most=100_000)
        return serial_correlation(self.visits.astype(float), self._run, max_lag)

    def log_histogram(self, *, bins_per_decade: int = 5) -> curves.LogHistogram:
        """Return the complete visits in logarithmic bins."""
        bins_per_decade = check_count(bins_per_decade, "bins_per_decade", least=1, most=1000)
        return curves.log_histogram(self.visits, bins_per_decade, self.dt)

    def figures(self, thorough: bool = False) -> list[Drawing]:
        """Return the figures to draw."""
        return [
            Drawing("residence.correlation_functions", self, "Residence and survival curves"),
            Drawing("residence.visits", self, "Visits in order, and their histogram"),
        ]

    def headlines(self) -> list[Headline]:
        """Return the main numbers, each with a label and a unit."""
        return [
            Headline("mean residence time, tau_r", self.tau_r, self.unit),
            Headline("mean survival time, tau_s", self.tau_s, self.unit),
            Headline("lifetime (time per exchange)", self.lifetime, self.unit),
            Headline("complete visits", self.n_visits),
            Headline("censored visits", self.n_censored),
            Headline("mean occupancy", self.occupancy),
        ]

    def tables(self) -> dict[str, Table]:
        """Return the summary, the curves, the visits, their histogram and the blocking."""
        unit, limit, bins = self.unit, self.kaplan_meier, self.log_histogram()
        return super().tables() | {
            "curves": {f"time ({unit})": self.time, **self._curves._asdict()},
            "kaplan_meier": dict(zip((f"time ({unit})", "q_r", "q_r_err"), limit, strict=True)),
            "visits": {"frames": self.visits, f"residence time ({unit})": self.dt * self.visits},
            "histogram": {
                f"from ({unit})": bins.edges[:-1],
                f"to ({unit})": bins.edges[1:],
                "visits": bins.counts,
            },
            "blocking": {
                "visits per block": self.blocking.block_size,
                "blocks": self.blocking.n_blocks,
                f"stderr ({unit})": self.blocking.stderr,
                f"error of stderr ({unit})": self.blocking.stderr_err,
            },
        }

    def to_dict(self) -> dict[str, Any]:
        """Return the fields and the curves as plain Python values, with None for NaN."""
        names = ("time", "q_r", "q_s", "q_r_err", "q_s_err", "exchange_rate", "binning_error")
        return super().to_dict() | {name: plain(getattr(self, name)) for name in names}


def by_lifetime(stats: Mapping[Name, ResidenceStats]) -> list[Name]:
    """Return the names of some sites, longest-lived first and never occupied last.

    A site without exchange ranks at the lifetime that gives even odds of seeing none. That is
    above any site that was occupied for as long and did exchange.
    """

    def rank(name: Name) -> float:
        lifetime = stats[name].lifetime
        if math.isnan(lifetime.low):
            return 0.0
        return lifetime.low * math.log(0.05, 0.5) if math.isnan(lifetime.value) else lifetime.value

    return sorted(stats, key=rank, reverse=True)
