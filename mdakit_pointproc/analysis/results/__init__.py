"""What each analysis returns: its series, its settings, and the estimates made from them."""

from .common import AnalysisResults
from .passage import FirstPassageResults
from .rates import TwoStateRateResults
from .residence import SiteResidenceResults
from .states import PhysicalStatesResults

# Released names of the same classes.
PassageResults = FirstPassageResults
RatesResults = TwoStateRateResults
ResidenceResults = SiteResidenceResults
StatesResults = PhysicalStatesResults

__all__ = [
    "AnalysisResults",
    "FirstPassageResults",
    "PhysicalStatesResults",
    "SiteResidenceResults",
    "TwoStateRateResults",
]
