"""The stored form of comparisons."""

from ...estimators.comparison.results import Comparison, ReplicaSpread
from .record import RESULT, Record

RECORDS = (
    Record(
        "Comparison",
        Comparison,
        f"{RESULT} ratios differences conclusions p_values a b units labels sites changed number",
    ),
    Record(
        "ReplicaSpread", ReplicaSpread, f"{RESULT} values overall scatter p_values scattered units"
    ),
)
