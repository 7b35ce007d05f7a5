"""Residence and survival times from a point process of visits (Halle and Persson)."""

from .components import Decomposition, decompose
from .curves import KaplanMeier, LogHistogram
from .disorder import Disorder
from .result import ResidenceStats, by_lifetime
from .scan import ToleranceScan, tolerance_scan
from .serial import Blocking
from .states import dwell_times, residence_by_state, vacancy_stats
from .stats import residence_stats
from .stays import Stays
from .total import TotalSurvival, total_survival

__all__ = [
    "Blocking",
    "Decomposition",
    "Disorder",
    "KaplanMeier",
    "LogHistogram",
    "ResidenceStats",
    "Stays",
    "ToleranceScan",
    "TotalSurvival",
    "by_lifetime",
    "decompose",
    "dwell_times",
    "residence_by_state",
    "residence_stats",
    "tolerance_scan",
    "total_survival",
    "vacancy_stats",
]
