"""The results of `TwoStateRate`."""

from __future__ import annotations

from typing import Any, ClassVar

import numpy as np

from ...core.display import Column, Drawing, Listing, listed, say
from ...core.findings import Finding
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
        The only observable or the best one; with `combine`, all of them as columns.
    series_name, series_unit : str
        Its name and unit.
    rates : SpectralRates
        The rates from `series`, from `spectral_rates`.
    ranking : CoordinateRanking or None
        The observables by quality, if there are several.
    """

    title: ClassVar[str] = "Two-state rates"
    defaults: ClassVar[dict[str, Any]] = {
        **defaults_of(spectral_rates, "lag window n_bins filter_frames seed"),
        "combine": False,
    }
    _frame_counts = ("lag", "window", "filter_frames")

    @classmethod
    def _check(cls, settings: dict[str, Any]) -> None:
        Options.among(settings)
        if not isinstance(settings["combine"], bool | np.bool_):
            raise TypeError(f"combine must be True or False, not {settings['combine']!r}.")

    def _estimate(self, **settings: Any) -> dict[str, Any]:
        combine, names, ranking = settings.pop("combine"), list(self.candidates), None
        settings |= self._timing
        if len(names) > 1:
            ranking = rank_coordinates(self.candidates, period=self.periods, **settings)
            names = names if combine else [ranking.names[0]]
        columns = [self.candidates[name] for name in names]
        series = np.column_stack(columns) if len(names) > 1 else columns[0]
        if ranking is None or combine:
            periods = [self.periods[name] for name in names]
            rates = spectral_rates(series, period=periods if ranking else periods[0], **settings)
        else:
            rates = ranking.rates[names[0]]
        return {
            "series": series,
            "series_name": listed(names),
            "series_unit": self.units[names[0]] if len(names) == 1 else "",
            "rates": self._noted(rates),
            "ranking": ranking,
        }

    def compare_estimators(self, **options: Any) -> Result:
        """Return `compare_estimators` of the series, with its options."""
        own = self._timing | {"period": self.rates.period}
        return compare_estimators(self.series, **own | options)

    @property
    def _is_combined(self) -> bool:
        return np.ndim(self.get("series")) > 1

    def parts(self) -> dict[str, Result]:
        """Return the estimates by name."""
        return {name: self[name] for name in ("rates", "ranking") if self.get(name) is not None}

    def _judged_parts(self) -> list[Result]:
        # A poor candidate does not weaken the rates from the best one.
        return list(self.parts().values())[:1]

    def _findings(self) -> list[Finding]:
        # The ranking's notes on its best candidate repeat those of the rates, or do not apply.
        repeats = (f"{self.ranking.names[0]}: ",) if self.get("ranking") else ()
        return [each for each in super()._findings() if not each.note.startswith(repeats)]

    def listings(self) -> list[Listing]:
        """Return the numbers as tables for people."""
        listings = super().listings()
        if self._is_combined and self.rates.pi_a.value > 0:
            columns = [Column("signal"), *(Column(f"mean in {state}") for state in "AB")]
            means = zip(self.candidates, self.rates.signal_means, strict=True)
            rows = [(name, *(say(m, self.units[name]) for m in own)) for name, own in means]
            listings.append(Listing("The states in each signal", columns, rows, detail=True))
        return listings

    def diagnostics(self) -> dict[str, Any]:
        """Return the comparison of the rate "estimators"."""
        return {"estimators": self.compare_estimators()}

    def figures(self, thorough: bool = False) -> list[Drawing]:
        """Return the figures to draw; the estimators are compared only if there is a rate."""
        figures = super().figures(thorough and self.verdict != "insufficient")
        if figures and not self._is_combined:
            unit = f" ({self.series_unit})" if self.series_unit else ""
            figures[0] = figures[0]._replace(options={"xlabel": self.series_name + unit})
        return figures

    def context(self) -> list[str]:
        """Return sentences that say what was analysed."""
        signal, count = self.get("series_name") or ", ".join(self.candidates), len(self.candidates)
        if self._is_combined:
            signal = f"the slowest combination of all {count}, which are also ranked one by one"
        elif self.get("ranking"):
            signal += f", the best of {count}; combine=True (--combine) uses them together"
        return [*super().context(), f"Signal: {signal}."]

    def _estimates_as_dict(self) -> dict[str, Any]:
        return {"series_name": self.get("series_name")} | super()._estimates_as_dict()
