"""What each analysis returns: its series, its settings, and the estimates made from them."""

from .common import AnalysisResults
from .passage import PassageResults
from .rates import RatesResults
from .residence import ResidenceResults
from .states import StatesResults

__all__ = ["AnalysisResults", "PassageResults", "RatesResults", "ResidenceResults", "StatesResults"]
