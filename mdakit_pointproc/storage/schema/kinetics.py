"""The stored form of the times between many states."""

from ...estimators.kinetics import StateKinetics
from .record import RESULT, Record

RECORDS = (
    Record(
        "StateKinetics",
        StateKinetics,
        f"{RESULT} cores least_stay populations mfpt rates mfpt_verdicts rate_verdicts n_passages "
        "n_moves visit_states visit_starts visit_frames visit_pieces scan_shares scan_lifetimes "
        "scan_chosen seed",
        attributes={"mfpt": "_mfpt", "rates": "_rates", "visit_pieces": "_visit_pieces"},
    ),
)
