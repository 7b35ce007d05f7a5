"""Series from the files that other programs write."""

from .reader import SeriesData, read_series
from .table import SeriesError

__all__ = ["SeriesData", "SeriesError", "read_series"]
