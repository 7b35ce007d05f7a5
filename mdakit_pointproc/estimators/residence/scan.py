"""The mean times against the tolerance for brief absences."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...core.display import Drawing, Headline
from ...core.estimate import Estimate
from ...core.findings import Verdict
from ...core.inputs import check_count
from ...core.result import Result
from ...core.runs import Series
from ...core.tables import Table
from ...core.types import Integers
from .occupancy import as_stays
from .result import PAPER, ResidenceStats
from .stats import residence_stats
from .stays import Stays

_TOLERANCES = (0, 1, 2, 3, 5, 10, 20)
_MOST_TOLERANCES = 1000
#: A mean time that changes by more than this factor depends on the tolerance.
_SENSITIVE = 1.2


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
            for part, suffix in (("value", ""), ("low", " low"), ("high", " high")):
                column = [getattr(estimate, part) for estimate in getattr(self, name)]
                scan[f"{name}{suffix} ({self.unit})"] = column
        scan["verdict"] = [stats.verdict for stats in self.stats]
        return super().tables() | {"scan": scan}


def tolerance_scan(
    occupancy: Series | Stays,
    *,
    tolerances: Iterable[int] = _TOLERANCES,
    dt: float = 1.0,
    time_unit: str = "",
    vacant: int = -1,
    vacancies: str | None = None,
    min_frames: int = 1,
) -> ToleranceScan:
    """Show how much the mean times depend on `tolerance`.

    The verdict is at best "uncertain" if `tau_r` or `tau_s` changes by more than 20% over the scan.

    Parameters
    ----------
    occupancy, dt, time_unit, vacant, vacancies, min_frames
        As for `residence_stats`.
    tolerances : iterable of int
        The tolerances to try, in frames; two or more.

    Returns
    -------
    ToleranceScan
    """
    if not isinstance(tolerances, Iterable):
        raise TypeError(f"tolerances must be a list of whole numbers, not {tolerances!r}.")
    wanted = set()
    for tolerance in tolerances:
        wanted.add(check_count(tolerance, "each of tolerances", most=2**62))
        check_count(len(wanted), "the number of tolerances", most=_MOST_TOLERANCES)
    check_count(len(wanted), "the number of tolerances", least=2)
    stays = as_stays(occupancy, vacant)
    results = tuple(
        residence_stats(
            stays,
            dt=dt,
            time_unit=time_unit,
            vacancies=vacancies,
            tolerance=tolerance,
            min_frames=min_frames,
        )
        for tolerance in sorted(wanted)
    )
    verdict, notes = _judge(results)
    return ToleranceScan(
        verdict=verdict,
        notes=notes,
        dt=results[0].dt,
        time_unit=time_unit,
        tolerances=np.array(sorted(wanted), dtype=np.int64),
        stats=results,
    )


def _judge(results: tuple[ResidenceStats, ...]) -> tuple[Verdict, tuple[str, ...]]:
    usable = [stats for stats in results if stats.verdict != "insufficient"]
    if not usable:
        return ("insufficient", results[0].notes)
    notes, sensitive = [], False
    if len(usable) > 1:
        residence, survival = np.array([(s.tau_r.value, s.tau_s.value) for s in usable]).T
        by_r, by_s = residence.max() / residence.min(), survival.max() / survival.min()
        sensitive = max(by_r, by_s) > _SENSITIVE
        advice = "Report the tolerance that you choose, or use total_survival, which needs none."
        notes.append(
            f"Between tolerances of {usable[0].tolerance} and {usable[-1].tolerance} frames, tau_r "
            f"changes {by_r:.2f}-fold and tau_s {by_s:.2f}-fold. "
            + (advice if sensitive or len(usable) < len(results) else "The choice hardly matters.")
        )
    weak = [str(stats.tolerance) for stats in results if stats.verdict != "ok"]
    if weak:
        notes.append(f'The result is not "ok" at tolerance {", ".join(weak)}; see its own notes.')
    return "uncertain" if weak or sensitive else "ok", tuple(notes)
