"""Residence and survival times from a point process of visits (Halle and Persson)."""

from .curves import KaplanMeier, LogHistogram
from .disorder import Disorder
from .result import ResidenceStats, by_lifetime
from .serial import Blocking
from .states import dwell_times, residence_by_state, vacancy_stats
from .stats import residence_stats
from .stays import Stays

__all__ = [
    "Blocking",
    "Disorder",
    "KaplanMeier",
    "LogHistogram",
    "ResidenceStats",
    "Stays",
    "by_lifetime",
    "dwell_times",
    "residence_by_state",
    "residence_stats",
    "vacancy_stats",
]
