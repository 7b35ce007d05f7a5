"""The four analyses on series from other programs."""

from __future__ import annotations

from argparse import Namespace
from typing import Any

import numpy as np

from ..analysis.results import (
    AnalysisResults,
    PassageResults,
    RatesResults,
    ResidenceResults,
    StatesResults,
)
from ..analysis.results.residence import Occupancy
from ..estimators.inputs import join_runs
from ..estimators.residence.occupancy import as_stays
from ..geometry.sites import numbered
from ..sources.axis import FrameRange, choose_frames, lengths_after
from ..sources.clock import ASK_FOR_DT, even_times
from ..sources.series import SeriesData, read_series
from .options import given, refuse, state_values, time_step

_NEED_COORDINATES = (
    "topology trajectory workers scheduler rmsd reference distance dihedral gyration site hbond "
    "per_atom per_residue find_sites guests cutoff exit_cutoff center capacity min_bonds "
    "hbond_distance hbond_angle select references n_binnings"
)

#: What a command makes of the values: its kind of results, their series, and its own settings.
Prepared = tuple[type[AnalysisResults], dict[str, Any], dict[str, Any]]


def analyse_series(args: Namespace) -> AnalysisResults:
    """Run the command's estimator on --series."""
    refuse(args, tuple(_NEED_COORDINATES.split()), "cannot be combined with --series")
    dt, unit = time_step(args.dt)
    column = args.column[0] if args.column and len(args.column) == 1 else args.column
    data = read_series(args.series, column, dt=dt, time_unit=unit, replicas=args.replicas)
    if data.values.ndim > 1 and args.command == "mfpt":
        raise ValueError("mfpt takes one --column.")

    dt, unit, notes = data.dt or 1.0, data.time_unit, list(data.notes)
    if data.dt is None:
        unit = "frames"
        notes.append(f"The series holds no times, so results count frames. {ASK_FOR_DT}")
    times = even_times(data.starts, data.run_lengths, dt)
    wanted, rows = FrameRange(args.begin, args.end, args.step), np.arange(len(data))
    frames, stride = choose_frames(wanted, rows, times, len(data), dt, unit)
    lengths = lengths_after(frames, data.run_lengths)
    values = join_runs(np.asarray(data.values)[frames], lengths)

    kind, series, settings = _PREPARERS[args.command](args, data, values, frames)
    return kind.of_series(
        series,
        given(args, *kind.defaults) | settings,
        dt=dt * stride,
        time_unit=unit,
        dt_source=data.dt_source + (f", times a step of {stride}" if stride > 1 else ""),
        run_lengths=lengths,
        frames=frames,
        files=args.series,
        from_trajectory=False,
        input_notes=notes,
    ).reestimate()


def state_labels(args: Namespace) -> Any:
    """Return the labels in the file of --states, if there is one."""
    if args.states is None:
        refuse(args, ("assign",), "needs --states")
        return None
    return np.asarray(read_series(args.states).values)


def _residence(args: Namespace, data: SeriesData, values: Any, frames: Any) -> Prepared:
    if len(args.name) > 1:
        raise ValueError("A --series is one site, so it takes one --name.")
    if np.isnan(values).any() and args.states is not None:
        raise ValueError("--states needs a --series without missing values.")
    states = state_labels(args)
    series: dict[str, Any] = {
        "occupancy": Occupancy({args.name[0] if args.name else data.name: as_stays(values, -1)}),
        "guests": "the ids in the series",
        "rules": {},
        "findings": {},
        "structure": None,
    }
    thin = states is not None and len(states) == len(data)
    return ResidenceResults, series, {"states": states[frames] if thin else states}


def _mfpt(args: Namespace, data: SeriesData, values: Any, frames: Any) -> Prepared:
    a, b = state_values(args.a, "--a"), state_values(args.b, "--b")
    period = data.period if args.period is None else args.period
    series = {"series": values, "series_name": data.name, "series_unit": "", "period": period}
    if not (args.labels or (not args.ranges and period is None and _are_labels(values, a, b))):
        return PassageResults, series, {"a": tuple(a), "b": tuple(b)}
    refuse(args, ("n_bins", "period"), "does not apply to labels")
    if not all(value.is_integer() for value in (*a, *b)):
        raise ValueError("--a and --b must be whole numbers, because the series holds labels.")
    return PassageResults, series, {"a": [*map(int, a)], "b": [*map(int, b)], "n_bins": None}


def _are_labels(values: Any, a: list[float], b: list[float]) -> bool:
    """Say whether --a and --b list labels, and refuse to guess where that would matter."""
    known = np.asarray(values)[~np.isnan(values)]
    if (known != np.rint(known)).any() or not all(value.is_integer() for value in (*a, *b)):
        return False
    if len(a) == len(b) == 2 and any(((known > lo) & (known < hi)).any() for lo, hi in (a, b)):
        raise ValueError(
            "The series holds whole numbers, so --a and --b could each be two labels or a "
            "range. Say which with --labels or --ranges."
        )
    if known.min(initial=0) < -1:
        raise ValueError(
            "The series holds whole numbers, some below -1. Use --labels if those mark frames "
            "without a label, or --ranges if it is a coordinate."
        )
    return True


def _states(args: Namespace, data: SeriesData, values: Any, frames: Any) -> Prepared:
    refuse(args, ("n_bins", "seed"), "cannot be combined with --series, which holds the bins")
    binnings = _columns(values)
    series = {"bins": binnings[0], "other_bins": tuple(binnings[1:]), "series_name": data.name}
    return StatesResults, series | dict.fromkeys(("rmsd", "references", "reference_frames")), {}


def _rates(args: Namespace, data: SeriesData, values: Any, frames: Any) -> Prepared:
    names = numbered(data.chosen, range(1, len(data.chosen) + 1))
    periods = [own if args.period is None else args.period for own in data.periods]
    series = {
        "candidates": dict(zip(names, _columns(values), strict=True)),
        "periods": dict(zip(names, periods, strict=True)),
        "units": dict.fromkeys(names, ""),
    }
    return RatesResults, series, {}


def _columns(values: Any) -> list[Any]:
    return [values] if values.ndim == 1 else [values[:, n] for n in range(values.shape[1])]


_PREPARERS = {"residence": _residence, "mfpt": _mfpt, "states": _states, "rates": _rates}
