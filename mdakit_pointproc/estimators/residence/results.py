"""The statistics of the visits to one site."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ...core.display import Cell, Column, Drawing, Headline, say
from ...core.estimate import CONFIDENCE, Estimate
from ...core.inputs import check_count
from ...core.result import Result
from ...core.tables import Table, plain
from ...core.types import Floats, Integers
from ...core.units import Time
from . import curves
from .disorder import Disorder, poisson_test
from .log import CUTS, Log
from .serial import Blocking, block_renormalisation, serial_correlation

PAPER = (
    "B. Halle and F. Persson, Analysis of Protein Dynamics Simulations by a Stochastic Point "
    "Process Approach, J. Chem. Theory Comput. 2013, 9, 2838, doi:10.1021/ct400161u"
)

_LEAST_P = 1e-6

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
    sites : tuple of str
        The sites, if several were pooled. `occupancy` is then the mean for one of them.
    p_alike : float
        For a pool, the chance that sites with one lifetime would differ as much as these.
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
    sites: tuple[str, ...] = ()
    p_alike: float = math.nan
    # The columns of a `Log`, or None if the visits have no place in time.
    _log: Integers | None = None

    @staticmethod
    def from_durations(
        durations: ArrayLike,
        *,
        censored: ArrayLike | None = None,
        dt: Time | None = None,
        time_unit: str = "",
    ) -> ResidenceStats:
        """Return the statistics of visits that another program has measured.

        Parameters
        ----------
        durations : array of float
            The length of each visit, in `time_unit`; best in the order in which they began. Both
            tests of correlation are left out if the list is sorted.
        censored : array of bool, optional
            Which visits were still going on when their run ended.
        dt : float or str, optional
            The time between the frames that they were measured on. Default: the largest step of
            which all are multiples, or one fine enough not to matter.
        time_unit : str
            The name of the unit of `durations`. Default: that of `dt`.
        """
        from .durations import duration_stats

        return duration_stats(durations, censored, dt, time_unit)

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

    def ranking_time(self, quantity: str = "lifetime") -> float:
        """Return the value of a mean time, or what stands in for it when sites are ranked.

        A site without exchange ranks at the lifetime that gives even odds of seeing none. That is
        above any site that was occupied for as long and did exchange. An empty site ranks at 0.
        """
        even_odds = self.lifetime.low * math.log(1 - CONFIDENCE, 0.5)
        times = getattr(self, quantity).value, self.lifetime.value, even_odds
        return next((time for time in times if not math.isnan(time)), 0.0)

    def answer(self) -> str:
        """Return the answer as a sentence, or why there is none."""
        lifetime, verdicts = say(self.lifetime, self.unit), self._verdicts()
        if math.isnan(self.lifetime.low):
            return "There is no visit to measure."
        if self.n_exchanges == 0:
            return f"No exchange was seen, so the lifetime is {lifetime}."
        if self.n_visits == 0 or (verdicts["lifetime"] == "ok" != verdicts["tau_r"]):
            return f"The mean residence time, as time per exchange (lifetime), is {lifetime}."
        tau_r, tau_s = (say(time, self.unit) for time in (self.tau_r, self.tau_s))
        return f"The mean residence time is {tau_r}, and the mean survival time {tau_s}."

    def _rule(self) -> str:
        """Say what counted as a visit."""
        rule = "A visit lasts until another guest comes, through vacant frames"
        if self.vacancies == "end":
            rule = "A visit ends when its guest is absent"
        allowed = f"; absences up to {self.tolerance * self.dt:g} {self.unit} do not count"
        return f'{rule} (vacancies="{self.vacancies}"){allowed * bool(self.tolerance)}.'

    def context(self) -> list[str]:
        """Return what counted as a visit, and what was pooled."""
        lines = [self._rule()] * (not math.isnan(self.occupancy))
        if self.sites:
            odds = f"p = {self.p_alike:.2g}" if self.p_alike > _LEAST_P else f"p < {_LEAST_P:g}"
            test = "too few exchanges" if math.isnan(self.p_alike) else odds
            lines.append(f"{len(self.sites):,} sites pooled. Test that they are alike: {test}.")
        return lines

    def columns(self) -> list[Column]:
        """Return the columns of `row`."""
        unit = self.unit
        return [
            Column("verdict", "", "Whether the data suffice; if only for some times, for which."),
            Column("lifetime", unit, "Time in the site per exchange. Rank and compare by this."),
            Column("tau_r", unit, "Mean residence time: from arrival to departure."),
            Column("tau_s", unit, "Mean survival time: from any moment to departure, as in NMR."),
            Column("guests", "", "The mean number of guests in the site."),
            Column("visits", "", "Visits that were seen from arrival to departure."),
            Column("censored", "", "Visits that the start or end of a run cut off."),
        ]

    def row(self) -> tuple[Cell, ...]:
        """Return the main numbers as a row of a table for people."""
        good = [name for name, verdict in self._verdicts().items() if verdict == "ok"]
        verdict: str = self.verdict
        if good and verdict != "ok":
            verdict = "ok but " + ", ".join(name for name in self.judged if name not in good)
            verdict = f"ok: {good[0]}" if len(good) == 1 else verdict
        times = self.lifetime, self.tau_r, self.tau_s
        return verdict, *times, self.occupancy, self.n_visits, self.n_censored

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
        """Return the summary, the curves, "visits", "all_visits", their histogram and blocking."""
        unit, limit, bins = self.unit, self.kaplan_meier, self.log_histogram()
        return super().tables() | {
            "curves": {f"time ({unit})": self.time, **self._curves._asdict()},
            "kaplan_meier": dict(zip((f"time ({unit})", "q_r", "q_r_err"), limit, strict=True)),
            **visit_tables(self._visits_table()),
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

    def _visits_table(self) -> Table:
        """Return every visit. A censored one has no residence time, only a time seen."""
        time = f"residence time ({self.unit})"
        if self._log is None:
            return {"frames": self.visits, time: self.dt * self.visits}
        log = Log(*self._log)
        table = {
            "frames": np.where(log.cut, np.array(math.nan), log.frames.astype(object)).tolist(),
            time: np.where(log.cut, math.nan, self.dt * log.frames),
            "guest": log.guest,
            "run": log.run,
            f"start ({self.unit})": self.dt * log.arrival,
            f"time seen ({self.unit})": self.dt * log.frames,
            "censored": log.cut > 0,
            "cut at": CUTS[log.cut],
        }
        return table | ({"site": np.array(self.sites)[log.site]} if self.sites else {})

    def to_dict(self) -> dict[str, Any]:
        """Return the fields and the curves as plain Python values, with None for NaN."""
        names = ("time", "q_r", "q_s", "q_r_err", "q_s_err", "exchange_rate", "binning_error")
        return super().to_dict() | {name: plain(getattr(self, name)) for name in names}


def visit_tables(every: Table) -> dict[str, Table]:
    """Return the table of "all_visits", and that of the complete "visits" alone."""
    complete = [row for row, frames in enumerate(every["frames"]) if not math.isnan(frames)]
    visits = {
        name: column[complete] if isinstance(column, np.ndarray) else [column[n] for n in complete]
        for name, column in every.items()
    }
    return {"visits": visits, "all_visits": every}


def by_lifetime(stats: Mapping[Name, ResidenceStats]) -> list[Name]:
    """Return the names of some sites, longest-lived first and never occupied last."""
    return sorted(stats, key=lambda name: stats[name].ranking_time(), reverse=True)
