"""What `escape_times` and `biased_escape` return."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from ...core.display import Column, Drawing, Headline, Listing, estimate_columns, say
from ...core.estimate import Estimate
from ...core.result import Result
from ...core.tables import Table
from ...core.types import Floats, Integers, Mask
from ..residence.curves import KaplanMeier
from .intervals import survival
from .options import Runs


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class EscapeTimes(Result):
    """The result of `escape_times`. Times are in `time_unit`.

    Attributes
    ----------
    mean : Estimate
        The time of all runs over the number of escapes; a lower bound if there is none.
    rate : Estimate
        Its inverse.
    median : Estimate
        From the Kaplan-Meier curve; ln 2 times the mean if the runs stop too early for that and
        the times look exponential.
    p_value : float
        Gini's two-sided test of a Poisson process; NaN with too few escapes.
    times : ndarray
        When each run ended.
    escaped : ndarray of bool
        Whether it ended with the event.
    groups : ndarray of int or None
        Its group, numbered from 0 in sorted order.
    """

    title: ClassVar[str] = "Escape times"
    paper: ClassVar[str] = "E. L. Kaplan and P. Meier, J. Am. Stat. Assoc. 1958, 53, 457"
    judged: ClassVar[tuple[str, ...]] = ("mean", "median", "rate")
    _counts_frames: ClassVar[bool] = False

    mean: Estimate
    rate: Estimate
    median: Estimate
    p_value: float
    times: Floats
    escaped: Mask
    groups: Integers | None = None

    @property
    def n_escaped(self) -> int:
        """The number of runs that escaped."""
        return int(self.escaped.sum())

    @cached_property
    def kaplan_meier(self) -> KaplanMeier:
        """The chance `q_r` of not having escaped by `time`, with its error."""
        return survival(Runs(self.times, self.escaped, None))

    def answer(self) -> str:
        """Return the answer as a sentence."""
        return f"The mean time to escape is {say(self.mean, self.unit)}."

    def context(self) -> list[str]:
        """Return a sentence that counts the runs."""
        groups = "" if self.groups is None else f" in {self.groups.max() + 1:,} groups"
        return [f"{len(self.times):,} runs{groups}, of which {self.n_escaped:,} escaped."]

    def headlines(self) -> list[Headline]:
        """Return the main numbers, each with a label and a unit."""
        return [
            Headline("mean time", self.mean, self.unit),
            Headline("median time", self.median, self.unit),
            Headline("rate", self.rate, f"1/{self.unit}"),
            Headline("test of a Poisson process, p", self.p_value),
        ]

    def figures(self, thorough: bool = False) -> list[Drawing]:
        """Return the figures to draw."""
        return [Drawing("rare_events.escape_curve", self, "The share of runs not yet escaped")]

    def used_settings(self) -> dict[str, Any]:
        """Return the options."""
        return {"time_unit": self.time_unit}

    def tables(self) -> dict[str, Table]:
        """Return the summary, the "runs" and the "kaplan_meier" curve."""
        time, curve = f"time ({self.unit})", self.kaplan_meier
        runs = {time: self.times, "escaped": self.escaped.astype(int)}
        return super().tables() | {
            "runs": runs if self.groups is None else runs | {"group": self.groups},
            "kaplan_meier": {time: curve.time, "survival": curve.q_r, "stderr": curve.q_r_err},
        }


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class BiasedEscape(EscapeTimes):
    """The result of `biased_escape`: `EscapeTimes` of the rescaled times, in ps, and more.

    With several sets, the numbers are those of the set with the least acceleration.

    Attributes
    ----------
    eatr_rate : Estimate
        The rate if only the share `gamma` of the bias speeds up escape, in 1/ps.
    gamma : float
        That share, from 0 to 1.
    acceleration : float
        The rescaled time of all runs over their simulated time.
    simulated_times : ndarray
        The length of each run, in ps.
    temperature : float
        In kelvin.
    source : str
        Which columns and events were used.
    files : tuple of str
        The file of each run.
    sets : dict of str to BiasedEscape
        Each set's own result, weakest bias first; empty for a single set.
    trend : Estimate
        The slope of log `rate` against log `acceleration` over the sets. It should be zero.
    """

    title: ClassVar[str] = "Escape under a bias"
    judged: ClassVar[tuple[str, ...]] = ("rate", "eatr_rate")

    eatr_rate: Estimate
    gamma: float
    acceleration: float
    simulated_times: Floats
    temperature: float
    source: str
    files: tuple[str, ...]
    sets: dict[str, BiasedEscape] = field(default_factory=dict)
    trend: Estimate = field(default_factory=Estimate)

    def answer(self) -> str:
        """Return the answer as a sentence."""
        times = (say(rate.inverse(), self.unit) for rate in (self.rate, self.eatr_rate))
        return "Without the bias, escape takes {} by rescaled time, and {} by EATR.".format(*times)

    def context(self) -> list[str]:
        """Return sentences that say what was analysed."""
        weakest = [f"The weakest set is {name}:" for name in list(self.sets)[:1]]
        return [" ".join([*weakest, *super().context(), self.source])]

    def headlines(self) -> list[Headline]:
        """Return the main numbers, each with a label and a unit."""
        return [
            Headline("rescaled-time rate", self.rate, f"1/{self.unit}"),
            Headline("EATR rate", self.eatr_rate, f"1/{self.unit}"),
            Headline("share of the bias that acts, gamma", self.gamma),
            Headline("acceleration", self.acceleration),
            Headline("test of a Poisson process, p", self.p_value),
            *[Headline("slope of log rate on log acceleration", self.trend)] * bool(self.sets),
        ]

    def listings(self) -> list[Listing]:
        """Return the headlines, and a row for each set."""
        columns = [
            Column("set"),
            Column("verdict"),
            Column("acceleration", "", "rescaled over simulated time"),
            Column("rate", f"1/{self.unit}", "escapes over the rescaled time of all runs"),
            Column("EATR rate", f"1/{self.unit}", "the rate if only part of the bias acts"),
            Column("escapes"),
        ]
        rows = [
            (name, own.verdict, own.acceleration, own.rate, own.eatr_rate, own.n_escaped)
            for name, own in self.sets.items()
        ]
        by_set = Listing("Sets, weakest bias first", columns, rows, items="sets")
        return [*super().listings(), *[by_set] * bool(rows)]

    def figures(self, thorough: bool = False) -> list[Drawing]:
        """Return the figures to draw."""
        by_set = Drawing("rare_events.bias_trend", self, "The time by each set of runs")
        return [*[by_set] * bool(self.sets), *super().figures()]

    def papers(self) -> list[str]:
        """Return the papers to cite."""
        return [
            "Infrequent metadynamics: doi:10.1021/ct500040r",
            "OPES flooding: doi:10.1021/acs.jctc.2c00806",
            "EATR: doi:10.1021/acs.jctc.4c00425",
        ]

    def used_settings(self) -> dict[str, Any]:
        """Return the files and options."""
        return {"files": self.files, "temperature (K)": self.temperature}

    def tables(self) -> dict[str, Table]:
        """Return the tables of `EscapeTimes`, and "sets" if there are several."""
        tables, sets = super().tables(), self.sets.values()
        tables["runs"] |= {f"simulated ({self.unit})": self.simulated_times, "file": self.files}
        if sets:
            tables["sets"] = (
                {"set": list(self.sets), "acceleration": np.array([s.acceleration for s in sets])}
                | estimate_columns("rate", (s.rate for s in sets), f"1/{self.unit}")
                | estimate_columns("EATR rate", (s.eatr_rate for s in sets), f"1/{self.unit}")
            )
        return tables
