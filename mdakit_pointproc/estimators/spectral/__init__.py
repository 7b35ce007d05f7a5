"""Two-state rates from poor or noisy signals, after Prinz, Chodera and Noé."""

from .rates import spectral_rates
from .result import SpectralRates

__all__ = ["SpectralRates", "spectral_rates"]
