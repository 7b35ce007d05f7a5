"""The stored form of hydrogen-bond lifetimes."""

from ...analysis.results.hbonds import HBondLifetimesResults
from ...estimators.hbonds import HBondKinetics
from .record import ANALYSIS, RESULT, Record

_MAIN = "n_bonds time c tau_c k_break k_reform"

RECORDS = (
    Record(
        "HBondLifetimesResults",
        HBondLifetimesResults,
        f"{ANALYSIS} bonds loose ends labels between rule kinetics stats {_MAIN}",
    ),
    Record(
        "HBondKinetics",
        HBondKinetics,
        f"{RESULT} {_MAIN} n plateau n_plateau max_lag fit_start fit_stop",
    ),
)
