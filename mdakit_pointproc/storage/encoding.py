"""Results as a JSON tree and a list of arrays: the content of a saved file."""

from __future__ import annotations

import math
import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..core.inputs import InputWarning
from ..core.runs import join_runs
from .schema import RECORDS

_BY_KIND = {record.kind: record for record in RECORDS.values()}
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
        if record := _BY_KIND.get(type(item)):
            fields = {}
            for key, part in record.fields_of(item).items():
                try:
                    fields[key] = node(part)
                except TypeError as error:
                    if key in record.fields.split():
                        raise
                    # What a user's subclass added must not cost the rest.
                    warnings.warn(f"{error} {key!r} is left out.", InputWarning, stacklevel=2)
            return {"class": record.name, "fields": fields}
        if isinstance(item, dict):
            return {"dict": [[node(key), node(part)] for key, part in item.items()]}
        if isinstance(item, range):
            return node(list(item))
        if _COLLECTIONS.get(name) is type(item):
            return {"collection": name, "items": [node(part) for part in item]}
        raise TypeError(f"The results hold a {name}, which cannot be saved.")

    return node(value), arrays


def decode(tree: Any, arrays: list[NDArray[Any]], version: int) -> Any:
    """Rebuild what `encode` was given in the release that wrote the format `version`."""

    def value(node: Any) -> Any:
        if not isinstance(node, dict):
            return node
        if "float" in node:
            return float(node["float"])
        if "array" in node:
            array, runs = arrays[node["array"]], node["runs"] or ()
            if runs and (min(runs) < 0 or sum(runs) != len(array)):
                raise ValueError("the runs of a series do not add up to its length")
            return join_runs(array, runs)
        if "dict" in node:
            return {value(key): value(part) for key, part in node["dict"]}
        if "collection" in node:
            return _COLLECTIONS[node["collection"]](map(value, node["items"]))
        fields = {name: value(part) for name, part in node["fields"].items()}
        return RECORDS[node["class"]].build(fields, version)

    return value(tree)
