"""What every file format is read into."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray


class SeriesError(ValueError):
    """A series file cannot be read, or is ambiguous. The message names the file and the cause."""


@dataclass
class Column:
    """One column of a file."""

    values: NDArray[Any]
    #: Empty if the file gives none.
    name: str = ""
    #: The message for its first cell that is no number. It matters only if the column is used.
    fault: str = ""
    #: The value of the last digit printed; 0 in binary files.
    resolution: float = 0.0
    period: float | None = None
    #: The name of the 2-D array in an .npz file that this column belongs to.
    group: str = ""


@dataclass
class Table:
    """The columns of one file, before any is chosen."""

    file: str
    columns: list[Column]
    #: Whether the names come from a real header, not from a comment that may be anything.
    has_header: bool = False
    from_plumed: bool = False
    notes: list[str] = field(default_factory=list)
    #: Notes that apply only if no time or frame column shows that the rows follow each other.
    doubts: list[str] = field(default_factory=list)
