"""Physical states and the effective sample size, after Zhang, Bhatt and Zuckerman."""

from .api import (
    compare_binnings,
    effective_sample_size,
    representative_frames,
    series_mean,
    state_hierarchy,
    state_populations,
)
from .results import BinningSpread, SampleSize, SeriesMean, StatePopulations
from .tree import StateHierarchy

__all__ = [
    "BinningSpread",
    "SampleSize",
    "SeriesMean",
    "StateHierarchy",
    "StatePopulations",
    "compare_binnings",
    "effective_sample_size",
    "representative_frames",
    "series_mean",
    "state_hierarchy",
    "state_populations",
]
