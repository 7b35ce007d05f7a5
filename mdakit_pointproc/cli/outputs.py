"""What a command prints, and the files that -o writes."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import numpy as np

from ..analysis.results import (
    AnalysisResults,
    PassageResults,
    RatesResults,
    ResidenceResults,
    StatesResults,
)
from ..analysis.states import PhysicalStates
from ..estimators.result import Result, Table
from ..estimators.units import format_number
from ..storage.archive import save
from ..storage.pdb import write_pdb
from ..storage.subjects import results_of
from ..storage.tables import write_json, write_table


def make_folder(name: str) -> Path:
    """Make the output folder now, so that a long pass does not end in an error."""
    folder = Path(name)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ValueError(f"Cannot make the folder {name}: {error.strerror}.") from error
    if not os.access(folder, os.W_OK):
        raise ValueError(f"Cannot write to the folder {name}.")
    return folder


def scans(results: AnalysisResults) -> dict[str, Result]:
    """Return the diagnostics that --scan asks for, by name."""
    if isinstance(results, PassageResults):
        return {"history_scan": results.history_scan(), "lag_scan": results.lag_scan()}
    if isinstance(results, RatesResults):
        return {"estimators": results.compare_estimators()}
    return {name: results.tolerance_scan(name) for name in results.parts()}


def format_scan(name: str, scan: Result) -> str:
    """Write a scan's summary, and then its tables."""
    tables = [_format_table(table) for key, table in scan.tables().items() if key != "summary"]
    return "\n".join([f"\n{name}", str(scan), *tables])


def _format_table(table: Table) -> str:
    columns = [
        [name, *(format_number(x) if isinstance(x, float) else str(x) for x in column)]
        for name, column in table.items()
    ]
    widths = [max(map(len, column)) for column in columns]
    rows = zip(*columns, strict=True)
    return "\n".join("  " + "  ".join(map(str.rjust, row, widths)) for row in rows)


def write_data(subject: Any, folder: Path) -> None:
    """Write everything but the report. The saved results come first, as they hold the pass."""
    results = results_of(subject, several=True)
    earlier = (folder / "results.npz").exists()
    save(results, folder / "results.npz")
    # An earlier run's structures would pass for states of this one.
    if earlier and isinstance(results, StatesResults):
        for path in folder.glob("state_*.pdb"):
            if path.stem.removeprefix("state_").isdecimal():
                path.unlink()
    write_json(results, folder / "results.json")
    tables = results.tables() if isinstance(results, AnalysisResults | Result) else {}
    if isinstance(results, ResidenceResults) and results.structure is not None:
        write_pdb(results, folder / "sites.pdb")
    if isinstance(results, StatesResults):
        tables["labels"] = {"state": np.asarray(results.labels)}
    for name, table in tables.items():
        write_table(table, folder / f"{name}.csv")
    if isinstance(subject, PhysicalStates):
        for state, frame in zip(results.states.states, results.representative_frames, strict=True):
            if frame >= 0:
                subject.write_representative(state, folder / f"state_{state}.pdb")
