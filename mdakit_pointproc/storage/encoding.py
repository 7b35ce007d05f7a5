"""Results as a JSON tree and a list of arrays: the content of a saved file."""

from __future__ import annotations

import dataclasses
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..analysis import results
from ..analysis.results.residence import Occupancy
from ..estimators import passage, residence, spectral, states
from ..estimators.inputs import join_runs
from ..estimators.result import Estimate
from ..geometry.structure import Structure

#: The only classes that a file can name. Their names and fields are part of the format.
CLASSES: dict[str, Any] = {
    kind.__name__: kind
    for kind in (
        Estimate,
        Occupancy,
        Structure,
        *(getattr(results, name) for name in results.__all__),
        *(
            getattr(method, name)
            for method in (passage, residence, spectral, states)
            for name in method.__all__
            if dataclasses.is_dataclass(getattr(method, name))
        ),
    )
}
_COLLECTIONS = {kind.__name__: kind for kind in (tuple, list, set, frozenset)}


def encode(value: Any) -> tuple[Any, list[NDArray[Any]]]:
    """Return a tree that strict JSON can hold, and the arrays that it refers to by number."""
    arrays: list[NDArray[Any]] = []
    numbers: dict[int, int] = {}

    def node(item: Any) -> Any:
        if isinstance(item, np.generic):
            item = item.item()
        name = type(item).__name__
        if isinstance(item, float) and not math.isfinite(item):
            return {"float": repr(item)}
        if item is None or isinstance(item, bool | int | float | str):
            return item
        if isinstance(item, np.ndarray) and item.dtype.kind in "biufU":
            if numbers.setdefault(id(item), len(arrays)) == len(arrays):
                arrays.append(item)
            return {"array": numbers[id(item)], "runs": getattr(item, "run_lengths", None)}
        if CLASSES.get(name) is type(item):
            if isinstance(item, results.AnalysisResults):
                fields = item.data
            else:
                fields = {
                    field.name: getattr(item, field.name) for field in dataclasses.fields(item)
                }
            return {"class": name, "fields": {key: node(part) for key, part in fields.items()}}
        if isinstance(item, dict):
            return {"dict": [[node(key), node(part)] for key, part in item.items()]}
        if isinstance(item, range):
            return node(list(item))
        if _COLLECTIONS.get(name) is type(item):
            return {"collection": name, "items": [node(part) for part in item]}
        raise TypeError(f"The results hold a {name}, which cannot be saved.")

    return node(value), arrays


def decode(tree: Any, arrays: list[NDArray[Any]]) -> Any:
    """Rebuild what `encode` was given."""
    if not isinstance(tree, dict):
        return tree
    if "float" in tree:
        return float(tree["float"])
    if "array" in tree:
        return join_runs(arrays[tree["array"]], tree["runs"] or ())
    if "dict" in tree:
        return {decode(key, arrays): decode(part, arrays) for key, part in tree["dict"]}
    if "collection" in tree:
        return _COLLECTIONS[tree["collection"]](decode(part, arrays) for part in tree["items"])
    fields = {name: decode(part, arrays) for name, part in tree["fields"].items()}
    return CLASSES[tree["class"]](**fields)
