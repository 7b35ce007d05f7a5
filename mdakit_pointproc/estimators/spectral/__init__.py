"""Two-state rates from poor or noisy signals, after Prinz, Chodera and Noé."""

from .api import compare_estimators, rank_coordinates, spectral_rates
from .results import CoordinateRanking, EstimatorComparison, SpectralRates

__all__ = [
    "CoordinateRanking",
    "EstimatorComparison",
    "SpectralRates",
    "compare_estimators",
    "rank_coordinates",
    "spectral_rates",
]
