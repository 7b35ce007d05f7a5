"""How one class is stored."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

#: Values by their stored names.
Fields = dict[str, Any]
#: Turns the fields of one format version into those of the next.
Upgrade = Callable[[Fields], Fields]

#: What every result of an array function stores, and what the results of every analysis store.
RESULT = "verdict notes findings dt time_unit"
ANALYSIS = (
    "settings dt time_unit dt_source run_lengths frames files from_trajectory input_notes "
    "input_findings assumed verdict notes"
)


@dataclass(frozen=True)
class Record:
    """The stored form of a class. Its names belong to the format, and those in the code do not.

    Attributes
    ----------
    name : str
        The stored name of the class.
    kind : type
        The class.
    fields : str
        The stored names of its fields, with spaces between.
    attributes : mapping
        The attribute behind each stored name, where they differ.
    upgrades : mapping
        For a format version, how its fields become those of the next. A field that an older
        file lacks takes the class's default, and needs no upgrade.
    """

    name: str
    kind: type
    fields: str
    attributes: Mapping[str, str] = field(default_factory=dict)
    upgrades: Mapping[int, Upgrade] = field(default_factory=dict)

    def fields_of(self, item: Any) -> Fields:
        """Return what is to be stored of an instance."""
        stored = {self.attributes.get(name, name): name for name in self.fields.split()}
        if hasattr(self.kind, "of_series"):
            # These may hold no estimates yet, or keys that a user's subclass has added.
            return {stored.get(key, key): value for key, value in item.items()}
        return {name: getattr(item, attribute) for attribute, name in stored.items()}

    def build(self, fields: Fields, version: int) -> Any:
        """Return an instance from the fields in a file of the format `version`."""
        for older in sorted(self.upgrades):
            if older >= version:
                fields = self.upgrades[older](fields)
        return self.kind(**{self.attributes.get(name, name): v for name, v in fields.items()})


def without_underscores(fields: Fields) -> Fields:
    """Upgrade from version 1, which stored private fields under the names of their attributes."""
    return {name.lstrip("_"): value for name, value in fields.items()}
