"""The stored form of two-state rates."""

from ...analysis.results.rates import TwoStateRateResults
from ...estimators.spectral import CoordinateRanking, EstimatorComparison, SpectralRates
from .record import ANALYSIS, RESULT, Record

RECORDS = (
    Record(
        "RatesResults",
        TwoStateRateResults,
        f"{ANALYSIS} candidates periods units series series_name series_unit rates ranking",
    ),
    Record(
        "SpectralRates",
        SpectralRates,
        f"{RESULT} kappa k_ab k_ba pi_a quality next_kappa continuity pi_a_pure mean_a mean_b "
        "n_transitions n_frames edges density density_a density_b membership_a eigenvector time "
        "correlation correlation_err scan_lags scan_kappa scan_low scan_high scan_quality "
        "plateau_lag lag window eigenvector_lag n_bins filter_frames period seed "
        "n_exponentials signal_means",
    ),
    Record(
        "EstimatorComparison",
        EstimatorComparison,
        f"{RESULT} estimates lags scans threshold surface_quality surface_pi_a rates",
    ),
    Record("CoordinateRanking", CoordinateRanking, f"{RESULT} names quality rates"),
)
