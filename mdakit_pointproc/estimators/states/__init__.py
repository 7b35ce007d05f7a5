"""Physical states and the effective sample size, after Zhang, Bhatt and Zuckerman."""

from .binnings import BinningSpread, compare_binnings
from .hierarchy import state_hierarchy
from .populations import StatePopulations, representative_frames, state_populations
from .sample_size import SampleSize, effective_sample_size
from .tree import StateHierarchy

__all__ = [
    "BinningSpread",
    "SampleSize",
    "StateHierarchy",
    "StatePopulations",
    "compare_binnings",
    "effective_sample_size",
    "representative_frames",
    "state_hierarchy",
    "state_populations",
]
