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
from .record import ANALYSIS, RESULT, Record, without_underscores

RECORDS = (
    Record(
        "ResidenceResults",
        SiteResidenceResults,
        f"{ANALYSIS} occupancy guests rules findings structure stats by_state",
    ),
    Record("Occupancy", Occupancy, "stays"),
    Record(
        "Structure",
        Structure,
        "names resnames resids chains kinds residues positions box site_atoms site_weights",
    ),
    Record("Stays", Stays, "guest start stop run_lengths places limited"),
    Record(
        "ResidenceStats",
        ResidenceStats,
        f"{RESULT} visits n_visits n_censored n_exchanges n_frames occupancy occupied_fraction "
        "tau_r tau_s lifetime vacancies tolerance min_frames run unfinished censoring_matters",
        attributes={
            "run": "_run",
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
