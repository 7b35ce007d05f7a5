"""Two-state rates from poor or noisy signals, after Prinz, Chodera and Noé."""

from .comparison import EstimatorComparison, compare_estimators
from .ranking import CoordinateRanking, rank_coordinates
from .rates import spectral_rates
from .result import SpectralRates

__all__ = [
    "CoordinateRanking",
    "EstimatorComparison",
    "SpectralRates",
    "compare_estimators",
    "rank_coordinates",
    "spectral_rates",
]
