"""Which figures go with which result, drawn as images that a page can embed."""

from __future__ import annotations

import base64
import io
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from .. import plot
from ..analysis.results import AnalysisResults, PassageResults, RatesResults, ResidenceResults
from ..estimators import passage, residence, spectral, states

_MOST_SITES_DRAWN = 4
_FEWEST_VISITS_DRAWN = 2
_ENOUGH_VISITS = 30

#: The figures of each kind of result, by their names in `plot`, with their captions.
_FIGURES: dict[type, dict[str, str]] = {
    residence.ResidenceStats: {
        "correlation_functions": "Residence and survival correlation functions",
        "visits": "Visits in order, and their histogram",
    },
    residence.Decomposition: {"components": "Exponential components"},
    residence.ToleranceScan: {"tolerance_scan": "Mean times against the tolerance"},
    passage.PassageTimes: {"passage_times": "Distribution of the first-passage times"},
    passage.HistoryScan: {"history_scan": "Estimates against history"},
    passage.LagScan: {"lag_scan": "Estimates against lag"},
    states.SampleSize: {"sample_size": "Sample size against the number of segments"},
    states.StateHierarchy: {
        "dendrogram": "How the bins merge into states",
        "rate_graph": "Rates between the bins",
    },
    spectral.SpectralRates: {
        "partial_densities": "The two states along the signal",
        "rate_scan": "Relaxation rate against lag",
    },
    spectral.EstimatorComparison: {"estimator_comparison": "Rate estimators compared"},
    spectral.CoordinateRanking: {"coordinate_ranking": "Coordinates by observation quality"},
}


class Picture(NamedTuple):
    """A caption, and a PNG image in base64."""

    caption: str
    png: str


def pictures(results: Any, thorough: bool) -> list[Picture]:
    """Draw the figures of an analysis's results or of one result.

    With `thorough`, the slower diagnostics are computed and drawn too.
    """
    drawn = []
    if isinstance(results, ResidenceResults) and len(results.parts()) > 1:
        drawn.append(_draw(plot.sites, results.stats, "Sites by lifetime"))
    for label, result in _shown(results, thorough):
        for name, caption in _FIGURES.get(type(result), {}).items():
            drawn.append(_draw(getattr(plot, name), result, f"{label}{caption}"))
    return drawn


def _shown(results: Any, thorough: bool) -> Iterator[tuple[str, Any]]:
    if isinstance(results, ResidenceResults):
        visited = [n for n in results.parts() if results.stats[n].n_visits >= _FEWEST_VISITS_DRAWN]
        # The longest-lived sites have the fewest visits, so those with enough come first.
        visited.sort(key=lambda name: -min(results.stats[name].n_visits, _ENOUGH_VISITS))
        for name in visited[: _MOST_SITES_DRAWN if thorough else 1]:
            stats = results.stats[name]
            yield f"{name}: ", stats
            if thorough and stats.n_visits >= _ENOUGH_VISITS:
                yield f"{name}: ", residence.decompose(stats)
                yield f"{name}: ", results.tolerance_scan(name)
        return
    parts = results.parts().values() if isinstance(results, AnalysisResults) else [results]
    yield from (("", part) for part in parts)
    if thorough and isinstance(results, PassageResults):
        yield from (("", scan) for scan in (results.history_scan(), results.lag_scan()))
    if thorough and isinstance(results, RatesResults) and results.verdict != "insufficient":
        yield "", results.compare_estimators()


def _draw(function: Callable[..., Any], result: Any, caption: str) -> Picture:
    # A bare Figure needs no display, and stays out of the user's pyplot.
    figure = Figure(figsize=(6, 4), dpi=120, layout="constrained")
    function(result, ax=figure.subplots())
    image = io.BytesIO()
    figure.savefig(image, format="png", metadata={"Software": None})
    return Picture(caption, base64.b64encode(image.getvalue()).decode())
