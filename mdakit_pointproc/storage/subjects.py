"""What the output functions accept."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..core.shown import Shown


def results_of(subject: Any, *, several: bool = False) -> Any:
    """Return an analysis's results, or a result; with `several`, also a dict or list of them."""
    if isinstance(subject, Shown):
        return subject
    if hasattr(subject, "run") and hasattr(subject, "results"):
        if not isinstance(subject.results, Shown):
            raise ValueError(f"This {type(subject).__name__} has no results yet: call run() first.")
        return subject.results
    if several and isinstance(subject, Mapping) and subject:
        return {name: results_of(each) for name, each in subject.items()}
    if several and isinstance(subject, list | tuple) and subject:
        return [results_of(each) for each in subject]
    raise TypeError(
        "Expected an analysis, its results, or the result of an array function, "
        f"not {type(subject).__name__}."
    )


def by_key(subject: Any) -> dict[Any, Shown]:
    """Return the results of a dict or list by key or place, or one result under the key None."""
    results = results_of(subject, several=True)
    if isinstance(results, Shown):
        return {None: results}
    return results if isinstance(results, dict) else dict(enumerate(results))
