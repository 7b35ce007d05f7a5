from . import datasets as datasets
from . import plot as plot
from .estimators.passage import history_scan as history_scan
from .estimators.passage import lag_scan as lag_scan
from .estimators.passage import mfpt as mfpt
from .estimators.residence import decompose as decompose
from .estimators.residence import residence_by_state as residence_by_state
from .estimators.residence import residence_stats as residence_stats
from .estimators.residence import total_survival as total_survival
from .estimators.result import Estimate as Estimate
from .estimators.result import Result as Result
from .estimators.spectral import spectral_rates as spectral_rates
from .estimators.states import effective_sample_size as effective_sample_size
from .estimators.states import state_hierarchy as state_hierarchy
from .sources.series import read_series as read_series

__version__: str
