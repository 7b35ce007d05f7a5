"""A biased run from PLUMED: its bias against time, and from its log whether it escaped."""

from __future__ import annotations

import math
import mmap
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...core.types import Floats
from .reader import read_table, series_of
from .table import SeriesError

# PLUMED has spelt it both ways. The next line starts with the time.
_COMMITTED = re.compile(rb"SET COMMITT?ED TO BASIN *(\d*)[^\n]*(?:\n(?:PLUMED:)? *(\d+\.\d+) )?")
_OPES_FIELDS = ("zed", "neff", "nker")
_GIVE_ESCAPED = "Say which runs escaped with escaped (--escaped or --limit)."


class BiasColumn(NamedTuple):
    """The bias of one run in the file's own units, and what else the file says of it."""

    name: str
    time: Floats
    bias: Floats
    #: PLUMED's running mean of exp(bias / kT) at each time; NaN if it was not printed.
    acceleration: Floats
    is_opes: bool
    notes: tuple[str, ...]


def is_backup(file: str) -> bool:
    """Say whether PLUMED made `file` as a copy of an older one."""
    return Path(file).name.startswith("bck.")


def read_bias(file: str, name: str | None) -> BiasColumn:
    """Read the column `name`, or else the bias of metadynamics or OPES."""
    table = read_table(file)
    fields = [column.name for column in table.columns]
    if "time" not in fields:
        raise SeriesError(f"{file} has no column 'time'. Its columns are {', '.join(fields)}.")
    name = _bias_field(fields, file) if name is None else name
    label = name.removesuffix(".bias")
    kept = [f"{label}.acc"] * (f"{label}.acc" in fields)
    data = series_of([table], [name, *kept], None, "", None)
    if data.dt is None or len(data.run_lengths) > 1 or np.isnan(data.values[:, 0]).any():
        raise SeriesError(f"{file} has a gap or only one row, so its bias cannot be integrated.")
    time = data.starts[0] + data.dt * np.arange(len(data))
    bias = data.values[:, 0].astype(np.float64)
    is_opes = "opes" in label.lower() or any(f"{label}.{each}" in fields for each in _OPES_FIELDS)
    acceleration = data.values[:, 1] if kept else np.full(len(data), np.nan)
    # The reader's remark that the run is biased is no news here.
    notes = tuple(n for n in data.notes if "bias potential" not in n and "plumed driver" not in n)
    return BiasColumn(name, time, bias, acceleration, is_opes or bias[0] < 0, notes)


def _bias_field(fields: list[str], file: str) -> str:
    """Tell the bias that floods the well from those of walls and restraints."""
    biases = [field for field in fields if field.endswith(".bias")]
    extras = ("acc", *_OPES_FIELDS)
    marked = [
        field
        for field in biases
        if re.search("meta|mtd|opes", field, re.IGNORECASE)
        or any(f"{field[:-4]}{extra}" in fields for extra in extras)
    ]
    if len(marked or biases) == 1:
        return (marked or biases)[0]
    raise SeriesError(
        f"{file} has {'several columns' if biases else 'no column'} such as 'metad.bias'. Name "
        f"the bias with bias (--bias); the columns are {', '.join(fields)}."
    )


class Commitment(NamedTuple):
    """The basin that a log says was reached, and when; infinity if it does not say."""

    basin: str
    time: float


def read_commitments(files: Sequence[str]) -> list[Commitment | None]:
    """Return for each run what the logs beside its file say: None if it never escaped."""
    runs = [Path(file).absolute() for file in files]
    logs = [_logs_of(run, runs) for run in runs]
    found = {log: _commitment(log) for own in logs for log in own}
    patterns = {_without_numbers(log) for log in found if found[log] is not None}
    events = []
    for file, own in zip(files, logs, strict=True):
        events.append(next((found[log] for log in own if found[log] is not None), None))
        is_log = (_without_numbers(log) in patterns or _search(log, rb"PLUMED: ") for log in own)
        if events[-1] is None and not any(is_log):
            raise SeriesError(f"There is no log of PLUMED beside {file}. {_GIVE_ESCAPED}")
    return events


def _logs_of(run: Path, runs: list[Path]) -> list[Path]:
    """Return the files beside a run's; if runs share a folder, those that bear its number."""
    beside = [
        path
        for path in sorted(run.parent.iterdir())
        if path.is_file() and not is_backup(path.name) and not path.name.startswith("#")
    ]
    sharing = [other for other in runs if other.parent == run.parent]
    if len(sharing) == 1:
        return beside
    if len({_numbers(other) for other in sharing}) < len(sharing):
        raise SeriesError(f"The logs in {run.parent} cannot be matched to runs. {_GIVE_ESCAPED}")
    return [path for path in beside if _numbers(path) == _numbers(run)]


def _numbers(path: Path) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", path.name)))


def _without_numbers(path: Path) -> str:
    return re.sub(r"\d+", "", path.name)


def _commitment(log: Path) -> Commitment | None:
    if (groups := _search(log, _COMMITTED)) is None:
        return None
    return Commitment(groups[1].decode(), float(groups[2] or math.inf))


def _search(path: Path, pattern: re.Pattern[bytes] | bytes) -> tuple[bytes, ...] | None:
    """Return the first match in a text file, and then its groups."""
    with path.open("rb") as file:
        start = file.read(4096)
        if not start or b"\0" in start:
            return None
        with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
            match = re.search(pattern, content)
            return None if match is None else (match[0], *match.groups())
