"""Mean first-passage times between two sets of states, with and without history."""

from .api import history_scan, lag_scan, mfpt
from .binning import bin_coordinate
from .distribution import Distribution
from .options import METHODS
from .results import HistoryScan, LagScan, ObservedPassages, PassageTimes

# A released name of the same class.
PassageResult = ObservedPassages

__all__ = [
    "METHODS",
    "Distribution",
    "HistoryScan",
    "LagScan",
    "ObservedPassages",
    "PassageTimes",
    "bin_coordinate",
    "history_scan",
    "lag_scan",
    "mfpt",
]
