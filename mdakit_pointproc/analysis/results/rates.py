"""The results of `TwoStateRate`."""

from __future__ import annotations

from typing import Any, ClassVar

from ...core.display import Drawing
from ...core.result import Result
from ...estimators.spectral import compare_estimators, rank_coordinates, spectral_rates
from ...estimators.spectral.options import Options
from .common import AnalysisResults, defaults_of


class TwoStateRateResults(AnalysisResults):
    """The results of `TwoStateRate`, besides what all `AnalysisResults` hold.

    Attributes
    ----------
    candidates : dict of str to ndarray
        Each observable's value in each frame.
    periods, units : dict
        Each observable's period (360 for an angle, or None) and unit.
    series : ndarray
        The only observable, or the best one.
    series_name, series_unit : str
        Its name and unit.
    rates : SpectralRates
        The rates from `series`, from `spectral_rates`.
    ranking : CoordinateRanking or None
        The observables by quality, if there are several.
    """

    title: ClassVar[str] = "Two-state rates"
    defaults: ClassVar[dict[str, Any]] = defaults_of(
        spectral_rates, "lag window n_bins filter_frames seed"
    )
    _frame_counts = ("lag", "window", "filter_frames")

    @classmethod
    def _check(cls, settings: dict[str, Any]) -> None:
        Options.among(settings)

    def _estimate(self, **settings: Any) -> dict[str, Any]:
        settings |= self._timing
        if len(self.candidates) > 1:
            ranking = rank_coordinates(self.candidates, period=self.periods, **settings)
            name = ranking.names[0]
            rates = ranking.rates[name]
        else:
            ranking, (name,) = None, self.candidates
            rates = spectral_rates(self.candidates[name], period=self.periods[name], **settings)
        return {
            "series": self.candidates[name],
            "series_name": name,
            "series_unit": self.units[name],
            "rates": self._noted(rates),
            "ranking": ranking,
        }

    def compare_estimators(self, **options: Any) -> Result:
        """Return `compare_estimators` of the series, with its options."""
        own = self._timing | {"period": self.periods[self.series_name]}
        return compare_estimators(self.series, **own | options)

    def parts(self) -> dict[str, Result]:
        """Return the estimates by name."""
        return {name: self[name] for name in ("rates", "ranking") if self.get(name) is not None}

    def _judged_parts(self) -> list[Result]:
        # A poor candidate does not weaken the rates from the best one.
        return list(self.parts().values())[:1]

    def diagnostics(self) -> dict[str, Any]:
        """Return the comparison of the rate "estimators"."""
        return {"estimators": self.compare_estimators()}

    def figures(self, thorough: bool = False) -> list[Drawing]:
        """Return the figures to draw; the estimators are compared only if there is a rate."""
        return super().figures(thorough and self.verdict != "insufficient")

    def context(self) -> list[str]:
        """Return sentences that say what was analysed."""
        name = self.get("series_name") or ", ".join(self.candidates)
        best = f", the best of {len(self.candidates)}" if self.get("ranking") else ""
        return [*super().context(), f"Signal: {name}{best}."]

    def _estimates_as_dict(self) -> dict[str, Any]:
        return {"series_name": self.get("series_name")} | super()._estimates_as_dict()
