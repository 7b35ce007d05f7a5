"""The results of `FirstPassage`."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from ...core.display import Drawing
from ...core.findings import judge
from ...core.result import Result
from ...core.units import TimeStep
from ...estimators.passage import (
    HistoryScan,
    LagScan,
    PassageTimes,
    bin_coordinate,
    history_scan,
    lag_scan,
    mfpt,
)
from ...estimators.passage.checks import NO_FRAME
from ...estimators.passage.options import PassageOptions
from .common import AnalysisResults, defaults_of


class FirstPassageResults(AnalysisResults):
    """The results of `FirstPassage`, besides what all `AnalysisResults` hold.

    Attributes
    ----------
    series : ndarray
        The observable in each frame, in `series_unit`.
    series_name, series_unit : str
        What was observed.
    period : float or None
        360 for an angle.
    labels : ndarray of int
        The bin of each frame: 0 in A, ``n_bins - 1`` in B. If `n_bins` is None, the series
        already holds labels, and `a` and `b` are collections of them.
    passage : PassageTimes
        The mean first-passage times, from `mfpt`.
    """

    title: ClassVar[str] = "First-passage times"
    defaults: ClassVar[dict[str, Any]] = (
        {"a": None, "b": None}
        | defaults_of(bin_coordinate, "n_bins")
        | defaults_of(mfpt, "method history lag seed")
    )
    _frame_counts = ("history", "lag")

    @classmethod
    def _check(cls, settings: dict[str, Any]) -> None:
        others = (settings[name] for name in ("history", "lag", "seed"))
        PassageOptions.checked(TimeStep(), [settings["method"]], *others)

    def _ends(self) -> tuple[Any, Any]:
        n_bins = self.settings["n_bins"]
        return (self.settings["a"], self.settings["b"]) if n_bins is None else (0, n_bins - 1)

    def _estimate(self, **settings: Any) -> dict[str, Any]:
        a, b, n_bins = (settings.pop(name) for name in ("a", "b", "n_bins"))
        labels = self.series
        if n_bins is not None:
            labels = bin_coordinate(self.series, a, b, n_bins=n_bins, period=self.period)
        a, b = self._ends()
        passage = mfpt(labels, a, b, **settings, **self._timing)
        return {"labels": labels, "passage": self._noted(self._with_range(passage))}

    def _with_range(self, passage: PassageTimes) -> PassageTimes:
        """Where A or B is empty, give the values seen in place of their bins."""
        if self.settings["n_bins"] is None or not any(NO_FRAME in each for each in passage.notes):
            return passage
        seen = f"{self.series_name} is NaN in every frame."
        if len(known := np.asarray(self.series)[~np.isnan(self.series)]):
            values = f"{known.min():.4g} to {known.max():.4g} {self.series_unit}".rstrip()
            seen = f"The values seen run from {values}: check the ranges and their unit."
        findings = [
            each._replace(note=f"{each.note.partition('.')[0]}. {seen}")
            if each.note.startswith(NO_FRAME)
            else each
            for each in passage.findings
        ]
        return replace(passage, **judge(findings))

    def figures(self, thorough: bool = False) -> list[Drawing]:
        """Return the figures to draw, the coordinate with A and B first."""
        trace = Drawing("passage.coordinate", self, "The coordinate in time, with A and B marked")
        return [trace, *super().figures(thorough)]

    def history_scan(self, **options: Any) -> HistoryScan:
        """Return `history_scan` of these labels, with its options."""
        own = {"lag": self.settings["lag"], "seed": self.settings["seed"]}
        return history_scan(self.labels, *self._ends(), **own | self._timing | options)

    def lag_scan(self, **options: Any) -> LagScan:
        """Return `lag_scan` of these labels, with its options."""
        own = {"seed": self.settings["seed"]}
        return lag_scan(self.labels, *self._ends(), **own | self._timing | options)

    def diagnostics(self) -> dict[str, Any]:
        """Return the "history_scan" and the "lag_scan"."""
        return {"history_scan": self.history_scan(), "lag_scan": self.lag_scan()}

    def parts(self) -> dict[str, Result]:
        """Return the estimates by name."""
        return {"passage": self.passage} if "passage" in self else {}

    def context(self) -> list[str]:
        """Return sentences that say what was analysed."""
        a, b = self.settings["a"], self.settings["b"]
        if self.settings["n_bins"] is not None:
            a, b = (f"{low:g} to {high:g} {self.series_unit}".rstrip() for low, high in (a, b))
        return [*super().context(), f"{self.series_name}: A is {a}, and B is {b}."]
