"""The observables of an analysis that takes one or several."""

from collections.abc import Mapping
from typing import Any

from ..geometry.observables.base import Observable
from ..geometry.observables.definitions import as_observable
from ..geometry.sites.definitions import numbered


def named_observables(observable: Any) -> dict[str, Observable]:
    """Return an observable or function, or a list or dict of them, by names that differ."""
    if isinstance(observable, Mapping):
        named = {str(name): as_observable(each) for name, each in observable.items()}
    else:
        given = observable if isinstance(observable, list | tuple) else [observable]
        listed = [as_observable(each) for each in given]
        names = numbered([each.name for each in listed], range(1, len(listed) + 1))
        named = dict(zip(names, listed, strict=True))
    if not named:
        raise ValueError("observable is empty: give at least one.")
    return named
