"""The stored form of first-passage times."""

from ...analysis.results.passage import FirstPassageResults
from ...estimators.passage import HistoryScan, LagScan, PassageTimes
from .record import ANALYSIS, RESULT, Record, without_underscores

RECORDS = (
    Record(
        "PassageResults",
        FirstPassageResults,
        f"{ANALYSIS} series series_name series_unit period labels passage",
    ),
    Record(
        "PassageTimes",
        PassageTimes,
        f"{RESULT} a b direct_ab direct_ba n_ab n_ba unfinished_fraction seed ab ba method lag "
        "history times_ab times_ba events_ab events_ba event_ab event_ba states dropped "
        "population_alpha population_beta committor unknown_fraction fallback_fraction source "
        "target flux",
        attributes={"source": "_source", "target": "_target", "flux": "_flux"},
        upgrades={1: without_underscores},
    ),
    Record(
        "HistoryScan",
        HistoryScan,
        f"{RESULT} a b direct_ab direct_ba n_ab n_ba unfinished_fraction seed histories ab ba "
        "lag levelled_off plateau",
    ),
    Record(
        "LagScan",
        LagScan,
        f"{RESULT} a b direct_ab direct_ba n_ab n_ba unfinished_fraction seed lags ab ba "
        "limit_ab limit_ba history",
    ),
)
