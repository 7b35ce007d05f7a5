"""The stored form of binding rates."""

from ...estimators.binding import BindingRates
from .record import RESULT, Record

RECORDS = (
    Record(
        "BindingRates",
        BindingRates,
        f"{RESULT} k_on k_off k_d k_d_occupancy n_arrivals n_departures occupancy places n_guests "
        "concentration concentration_given temperature tolerance min_frames",
    ),
)
