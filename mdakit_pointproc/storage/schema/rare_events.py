"""The stored form of escape times and weighted-ensemble rates."""

from ...estimators.ensemble.results import EnsembleRate
from ...estimators.escape.results import BiasedEscape, EscapeTimes
from .record import RESULT, Record

_ESCAPE = f"{RESULT} mean rate median p_value times escaped groups"

RECORDS = (
    Record("EscapeTimes", EscapeTimes, _ESCAPE),
    Record(
        "BiasedEscape",
        BiasedEscape,
        f"{_ESCAPE} eatr_rate gamma acceleration simulated_times temperature source files sets "
        "trend",
    ),
    Record(
        "EnsembleRate",
        EnsembleRate,
        f"{RESULT} rate mfpt flux run_fluxes waiting run_rates transient a b files",
    ),
)
