"""What the output functions accept."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..analysis.base import BlockAnalysis
from ..analysis.results import AnalysisResults
from ..estimators.result import Result


def results_of(subject: Any, *, several: bool = False) -> Any:
    """Return an analysis's results, or a result; with `several`, also a dict or list of them."""
    if isinstance(subject, BlockAnalysis):
        if not isinstance(subject.results, AnalysisResults):
            raise ValueError(f"This {type(subject).__name__} has no results yet: call run() first.")
        return subject.results
    if isinstance(subject, AnalysisResults | Result):
        return subject
    if several and isinstance(subject, Mapping) and subject:
        return {name: results_of(each) for name, each in subject.items()}
    if several and isinstance(subject, list | tuple) and subject:
        return [results_of(each) for each in subject]
    raise TypeError(
        "Expected an analysis, its results, or the result of an array function, "
        f"not {type(subject).__name__}."
    )
