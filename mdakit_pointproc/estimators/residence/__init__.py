"""Residence and survival times from a point process of visits (Halle and Persson)."""

from .api import (
    decompose,
    dwell_times,
    residence_by_state,
    residence_stats,
    tolerance_scan,
    total_survival,
    vacancy_stats,
)
from .curves import KaplanMeier, LogHistogram
from .derived import Decomposition, ToleranceScan, TotalSurvival
from .disorder import Disorder
from .results import ResidenceStats, by_lifetime
from .serial import Blocking
from .stays import Stays

__all__ = [
    "Blocking", "Decomposition", "Disorder", "KaplanMeier", "LogHistogram", "ResidenceStats",
    "Stays", "ToleranceScan", "TotalSurvival", "by_lifetime", "decompose", "dwell_times",
    "residence_by_state", "residence_stats", "tolerance_scan", "total_survival", "vacancy_stats",
]  # fmt: skip
