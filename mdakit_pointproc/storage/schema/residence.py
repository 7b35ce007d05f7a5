"""The stored form of residence times."""

from ...analysis.results.residence import Occupancy, SiteResidenceResults
from ...estimators.residence import (
    Decomposition,
    Disorder,
    ResidenceStats,
    Stays,
    ToleranceScan,
    TotalSurvival,
)
from ...geometry.sites.structure import Structure
from .record import ANALYSIS, RESULT, Fields, Record, without_underscores


def _with_solvent(fields: Fields) -> Fields:
    """Version 1 did not say whether the guests were the solvent, except by naming water."""
    return fields | ({"solvent": True} if fields.get("guests") == "water" else {})


RECORDS = (
    Record(
        "ResidenceResults",
        SiteResidenceResults,
        f"{ANALYSIS} occupancy guests rules findings structure stats by_state pools solvent "
        "guest_summary guest_residues n_guests own_guests volumes frame_times approach",
        upgrades={1: _with_solvent},
    ),
    Record("Occupancy", Occupancy, "stays"),
    Record(
        "Structure",
        Structure,
        "names resnames resids chains kinds residues positions box site_atoms site_weights",
    ),
    Record("Stays", Stays, "guest start stop run_lengths places limited origins"),
    Record(
        "ResidenceStats",
        ResidenceStats,
        f"{RESULT} visits n_visits n_censored n_exchanges n_frames occupancy occupied_fraction "
        "tau_r tau_s lifetime vacancies tolerance min_frames run unfinished censoring_matters "
        "sites p_alike log",
        attributes={
            "run": "_run",
            "log": "_log",
            "unfinished": "_unfinished",
            "censoring_matters": "_censoring_matters",
        },
        upgrades={1: without_underscores},
    ),
    Record("ToleranceScan", ToleranceScan, f"{RESULT} tolerances stats"),
    Record(
        "TotalSurvival",
        TotalSurvival,
        f"{RESULT} time q_ts q_tr tau_ts tau_tr plateau n_guests max_lag vacancies",
    ),
    Record(
        "Decomposition",
        Decomposition,
        f"{RESULT} amplitudes times amplitudes_err times_err disorder time q curve refine",
    ),
    Record("Disorder", Disorder, "kind statement p_value p_shape p_serial"),
)
