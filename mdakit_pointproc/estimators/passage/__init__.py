"""Mean first-passage times between two sets of states, with and without history."""

from .binning import bin_coordinate
from .distribution import Distribution
from .estimate import mfpt
from .results import ObservedPassages, PassageTimes
from .scans import HistoryScan, LagScan, history_scan, lag_scan
from .study import METHODS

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
