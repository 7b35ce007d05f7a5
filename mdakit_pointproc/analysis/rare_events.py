"""Rates of events too slow to wait for: from runs that stop, and from weighted ensembles."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ..core.findings import merge_alike, remarks
from ..core.inputs import check_count, check_positive, check_unit
from ..core.units import Time, TimeStep, as_time, canonical_unit, conversion
from ..estimators.ensemble.api import rate_from_flux
from ..estimators.ensemble.flux import colored_flux, recycled_flux
from ..estimators.ensemble.results import EnsembleRate
from ..estimators.escape import checks
from ..estimators.escape.api import across_strengths, plain_escape, rescaled_escape
from ..estimators.escape.eatr import BiasedRun
from ..estimators.escape.options import Runs, check_escaped, thermal_energy
from ..estimators.escape.results import BiasedEscape, EscapeTimes
from ..sources.series.plumed_runs import BiasColumn, is_backup, read_bias, read_commitments
from ..sources.series.run_ends import read_run_ends
from ..sources.westpa import read_iterations

File = str | os.PathLike[str]

# Stands in for a unit that was not named; these times are no frames.
_NO_UNIT = "time units"
# Printed times are rounded, so a run within this share of the limit has reached it.
_AT_LIMIT = 1 - 1e-6


def escape_times(
    times: Any,
    *,
    escaped: Any = None,
    groups: Any = None,
    time_unit: str | None = None,
    limit: Time | None = None,
    column: str | int | None = None,
) -> EscapeTimes:
    r"""Estimate the mean time, median and rate from runs that stop at the event.

    With :math:`M` escapes, :math:`k = M / \sum_i t_i`, where the sum is over *all* runs.

    Parameters
    ----------
    times : array_like or path
        When each run ended, or a file with a row for each run.
    escaped : array_like of bool or str, optional
        Whether each run ended with the event, or the file's column that says so. Default: a
        column "escaped", "event" or "censored", and otherwise all.
    groups : array_like or str, optional
        A label for each run, such as its starting structure, or the file's column (default:
        "group"). Runs of one group are not taken as independent.
    time_unit : str, optional
        The unit of the times. If the file's heading states another, they are converted.
    limit : float or str, optional
        Instead of `escaped`: runs that last this long never escaped.
    column : str or int, optional
        The file's column of times, by name or by number from 1, if that is not plain.

    Returns
    -------
    EscapeTimes
    """
    unit = canonical_unit(check_unit(time_unit or ""))
    if isinstance(times, str | os.PathLike):
        times, escaped, groups, stated = read_run_ends(os.fspath(times), column, escaped, groups)
        times, unit = times * conversion(stated or unit, unit or stated), unit or stated
    runs = Runs.checked(times, escaped, groups)
    if limit is not None:
        if isinstance(limit, str) and not unit:
            raise ValueError("limit has a unit, but the times have none. Give time_unit.")
        runs = runs._replace(escaped=runs.escaped & _before(limit, unit, runs.times))
    return plain_escape(runs, unit or _NO_UNIT)


def _before(limit: Time, unit: str, times: Any) -> Any:
    return times < _AT_LIMIT * as_time(limit, unit, "limit")[0]


def biased_escape(
    files: Iterable[File] | Mapping[Any, Iterable[File]],
    *,
    temperature: float,
    barrier: float | Mapping[Any, float] | None = None,
    escaped: Any = None,
    limit: Time | None = None,
    bias: str | None = None,
    energy_unit: str = "kJ/mol",
    time_unit: str = "ps",
) -> BiasedEscape:
    r"""Estimate the unbiased rate from infrequent metadynamics or OPES flooding.

    The hazard is :math:`k e^{V/k_BT}` for the rescaled-time rate, and
    :math:`k \langle e^{\gamma V/k_BT} \rangle` for the EATR rate, with :math:`\gamma` fitted. The
    intervals leave out the error from the bias.

    Parameters
    ----------
    files : list of paths, or dict of them
        PLUMED's file of each run, with the time and the bias. A dict holds sets of runs at
        several bias strengths. Files named ``bck.*`` are left out.
    temperature : float
        In kelvin.
    barrier : float or dict, optional
        The BARRIER of OPES, in `energy_unit`; a dict has one for each set.
    escaped : array_like of bool or dict, optional
        Whether each run ended with the event. Default: whether a log beside its file has
        ``SET COMMITTED TO BASIN``.
    limit : float or str, optional
        Instead of `escaped`: runs that last this long, in ps or as "10ns", never escaped.
    bias : str, optional
        The column of the bias, if that is not plain.
    energy_unit : {"kJ/mol", "kcal/mol"}
        The unit of the bias.
    time_unit : str
        The unit of the files' times. The results are in ps.

    Returns
    -------
    BiasedEscape
    """
    thermal = thermal_energy(temperature, energy_unit)
    to_ps = conversion(check_unit(time_unit), "ps")

    def one_set(given: Any, barrier: Any, escaped: Any) -> BiasedEscape:
        every = _file_names(given)
        paths = [path for path in every if not is_backup(path)]
        if not paths:
            raise ValueError("files holds only bck.* files, which are PLUMED's old copies.")
        found = remarks(["Files named bck.* were left out."] * (len(paths) < len(every)))
        columns = [read_bias(path, bias) for path in paths]
        found += merge_alike(
            {p: remarks(c.notes) for p, c in zip(paths, columns, strict=True)}, "runs"
        )
        if escaped is None and limit is None:
            events, origin = read_commitments(paths), "from the logs"
            escaped = np.array([event is not None for event in events])
            columns = [_until(c, e.time) if e else c for c, e in zip(columns, events, strict=True)]
            if len({event.basin for event in events if event}) > 1:
                found += remarks(["The runs reach several basins; the rate is that to any."])
        else:
            if escaped is not None and np.shape(escaped) == (len(every),):
                escaped = np.asarray(escaped)[[not is_backup(path) for path in every]]
            escaped, origin = check_escaped(escaped, len(paths)), "as given"
            if limit is not None:
                # A run is printed for the last time up to one row before it stops.
                escaped &= _before(
                    limit, "ps", to_ps * np.array([2 * c.time[-1] - c.time[-2] for c in columns])
                )
        offset = _offset(columns, barrier, energy_unit)
        runs = [
            BiasedRun(
                to_ps * c.time,
                (c.bias + offset) / thermal,
                math.nan if offset else c.acceleration[-1],
            )
            for c in columns
        ]
        found += checks.plausible_bias(runs, is_opes=bool(offset))
        source = f"The bias is {columns[0].name} in {energy_unit}, and the events are {origin}."
        return rescaled_escape(
            runs, escaped, found, temperature=float(temperature), source=source, files=paths
        )

    if not isinstance(files, Mapping):
        return one_set(files, barrier, escaped)
    if not files:
        raise ValueError("files is empty: give at least one set of runs.")
    sets = {
        str(name): one_set(
            own, _of_set(barrier, name, "barrier"), _of_set(escaped, name, "escaped")
        )
        for name, own in files.items()
    }
    return across_strengths(sets)


def _of_set(option: Any, name: Any, what: str) -> Any:
    if isinstance(option, Mapping) and name not in option:
        raise ValueError(f"{what} has no value for the set {name!r}.")
    return option[name] if isinstance(option, Mapping) else option


def _until(column: BiasColumn, time: float) -> BiasColumn:
    """Cut off what an engine that ignored PLUMED's request to stop went on to write."""
    rows = max(int(np.searchsorted(column.time, time, side="right")), 2)
    kept = {name: getattr(column, name)[:rows] for name in ("time", "bias", "acceleration")}
    return column._replace(**kept)


def _offset(columns: list[BiasColumn], barrier: Any, energy_unit: str) -> float:
    """Return what to add to the bias so that it is zero outside the well."""
    opes = [column for column in columns if column.is_opes]
    if opes and barrier is None:
        raise ValueError(
            f"{opes[0].name} is a bias of OPES, so give its BARRIER with barrier (--barrier). "
            f"The lowest bias in the files is {min(c.bias.min() for c in opes):g} {energy_unit}."
        )
    if len(opes) < len(columns) and barrier is not None:
        raise ValueError("barrier is for OPES, but some of the files hold another kind of bias.")
    return 0.0 if barrier is None else check_positive(barrier, "barrier")


def _file_names(files: Any) -> list[str]:
    listed = [files] if isinstance(files, str | os.PathLike) else list(files)
    names = [os.fspath(file) for file in listed]
    if not names:
        raise ValueError("files is empty: give one for each run.")
    if len({os.path.realpath(name) for name in names}) < len(names):
        raise ValueError("files names one file twice, but each must be an independent run.")
    return names


def ensemble_rate(
    files: File | Iterable[File],
    *,
    tau: Time,
    a: tuple[float, float] | None = None,
    b: tuple[float, float] | None = None,
    dimension: int = 0,
    transient: int | None = None,
    time_unit: str = "",
) -> EnsembleRate:
    r"""Estimate a rate from independent weighted-ensemble runs of WESTPA. Needs h5py.

    With recycling, the rate is the steady recycled weight over :math:`\tau`. By colour, it is
    the flux into B of the weight that was last in A, over that weight.

    Parameters
    ----------
    files : path or list of paths
        The ``west.h5`` of each run.
    tau : float or str
        The length of an iteration, which the files do not hold: in `time_unit`, or as "100ps".
    a, b : (float, float), optional
        Ranges of the progress coordinate, to count by colour in place of recycling.
    dimension : int
        Which dimension of the progress coordinate they are of, from 0.
    transient : int, optional
        The iterations to leave out at the start. Default: found from the flux.
    time_unit : str
        The name of the unit of `tau`.

    Returns
    -------
    EnsembleRate
    """
    if tau is None:
        raise ValueError("Give the length of an iteration with tau (--tau); west.h5 lacks it.")
    length, unit = as_time(tau, time_unit, "tau")
    paths, dimension = _file_names(files), check_count(dimension, "dimension")
    if a is None and b is None:
        runs = [recycled_flux(read_iterations(path, None)) for path in paths]
    else:
        a, b = _range(a, "a"), _range(b, "b")
        if a[0] <= b[1] and b[0] <= a[1]:
            raise ValueError(f"a and b must not overlap, but are {a} and {b}.")
        runs = [colored_flux(read_iterations(path, dimension), a, b) for path in paths]
    step = TimeStep(length, unit or _NO_UNIT)
    return rate_from_flux(runs, step, transient=transient, a=a, b=b, files=paths)


def _range(ends: Any, name: str) -> tuple[float, float]:
    if np.shape(ends) != (2,) or not ends[0] <= ends[1]:
        raise ValueError(f"{name} must be a range (low, high), not {ends!r}.")
    return float(ends[0]), float(ends[1])
