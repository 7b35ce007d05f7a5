"""The stored form of states and sample sizes."""

from ...analysis.results.states import PhysicalStatesResults
from ...estimators.states import (
    BinningSpread,
    SampleSize,
    SeriesMean,
    StateHierarchy,
    StatePopulations,
)
from .record import ANALYSIS, RESULT, Fields, Record


def _without_later_estimates(fields: Fields) -> Fields:
    return fields | {"coordinates": {}, "kinetics": None, "means": {}, "centres": {}}


def _distinct_by_gap(fields: Fields) -> Fields:
    """Version 1 took a ratio of two between the merge times for a clear gap."""
    return fields | {"distinct": bool(fields["gap"] >= 2)}


RECORDS = (
    Record(
        "StatesResults",
        PhysicalStatesResults,
        f"{ANALYSIS} bins other_bins rmsd references reference_frames series_name hierarchy "
        "sample_size states labels representative_frames binnings coordinates periods units "
        "starts kinetics means centres",
        upgrades={1: _without_later_estimates},
    ),
    Record(
        "StateHierarchy",
        StateHierarchy,
        f"{RESULT} bins counts rates n_passages merges merge_rates transient_bins n_states gap "
        "distinct linkage",
        upgrades={1: _distinct_by_gap},
    ),
    Record(
        "SampleSize",
        SampleSize,
        f"{RESULT} per_state states n_frames total_time min_population time_ordered ess "
        "limiting_bins decorrelation_time n_transitions ess_from_transitions population_error "
        "n_segments scan_segments scan_ess",
    ),
    Record(
        "StatePopulations",
        StatePopulations,
        f"{RESULT} states populations sizes n_segments min_population time_ordered",
    ),
    Record("SeriesMean", SeriesMean, f"{RESULT} name value_unit period mean ess equilibration"),
    Record("BinningSpread", BinningSpread, f"{RESULT} ess sizes verdicts median spread"),
)
