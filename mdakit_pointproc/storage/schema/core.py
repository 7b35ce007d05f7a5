"""The stored form of what all results hold."""

from ...core.estimate import Estimate
from ...core.findings import Finding
from .record import Record

RECORDS = (
    Record("Estimate", Estimate, "value stderr low high"),
    Record("Finding", Finding, "verdict note about"),
)
