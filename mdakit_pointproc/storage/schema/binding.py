"""The stored form of binding rates and binding sites."""

from ...analysis.results.binding import BindingResults
from ...analysis.results.binding_sites import BindingSiteResults, LongestVisit
from ...estimators.binding import BindingRates
from . import residence
from .record import RESULT, Record

_RESIDENCE = next(each.fields for each in residence.RECORDS if each.name == "ResidenceResults")

RECORDS = (
    Record(
        "BindingRates",
        BindingRates,
        f"{RESULT} k_on k_off k_d k_d_occupancy n_arrivals n_departures occupancy places n_guests "
        "concentration concentration_given temperature tolerance min_frames",
    ),
    Record("BindingResults", BindingResults, f"{_RESIDENCE} rates"),
    Record(
        "BindingSiteResults",
        BindingSiteResults,
        f"{_RESIDENCE} members member_rule stability components slowest longest",
    ),
    Record("LongestVisit", LongestVisit, "guest frame time censored"),
)
