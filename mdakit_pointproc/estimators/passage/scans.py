"""Passage times against the history and against the lag."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ...core.display import Drawing, Headline
from ...core.estimate import Estimate
from ...core.findings import Finding
from ...core.inputs import check_choice, check_count, check_positive
from ...core.runs import Series
from ...core.tables import Table
from ...core.types import Floats, Integers
from ...core.units import format_time, unit_label
from .estimate import Macrostate
from .results import ObservedPassages, shared_fields
from .steps import MOST_FRAMES, SIDES, Frames
from .study import BEST, METHODS, Study
from .verdict import Review, conclude, differs

#: For each method, one estimate at each point of a scan.
Curves = dict[str, tuple[Estimate, ...]]

_DEFAULT_POINTS = 12
_MOST_POINTS = 1000


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class HistoryScan(ObservedPassages):
    """Passage times against the history used. The other fields are those of `ObservedPassages`.

    Attributes
    ----------
    histories : numpy.ndarray
        The frames looked back, in rising order.
    ab, ba : dict of str to tuple of Estimate
        For each method, the passage time at each history, in the unit of `dt`.
    lag : int
        The frames in one step.
    levelled_off : bool
        Whether the estimate stops changing with history, in runs long enough to show it. The
        method judged is "markov+color" if it was scanned, and otherwise the last.
    plateau : int or None
        The shortest of `histories` from which it has, or None.
    """

    title: ClassVar[str] = "First-passage times against history"

    histories: Integers
    ab: Curves
    ba: Curves
    lag: int
    levelled_off: bool
    plateau: int | None

    def figures(self, thorough: bool = False) -> list[Drawing]:
        """Return the figures to draw."""
        return [Drawing("passage.history_scan", self, "Estimates against history")]

    def headlines(self) -> list[Headline]:
        """Return whether the estimate levels off, and its value at the longest history."""
        method = _judged(list(self.ab))
        return [
            Headline("Levelled off", f"from history {self.plateau}" if self.levelled_off else "no"),
            Headline(f"MFPT, A to B ({method})", self.ab[method][-1], self.unit),
            Headline(f"MFPT, B to A ({method})", self.ba[method][-1], self.unit),
            *super().headlines(),
        ]

    def tables(self) -> dict[str, Table]:
        """Return the summary and the "scan"."""
        return super().tables() | {"scan": _table(self, {"history (frames)": self.histories})}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LagScan(ObservedPassages):
    """Passage times against the lag. The other fields are those of `ObservedPassages`, at lag 1.

    Attributes
    ----------
    lags : numpy.ndarray
        The frames in one step, in rising order.
    ab, ba : dict of str to tuple of Estimate
        For each method, the passage time at each lag, in the unit of `dt`.
    limit_ab, limit_ba : numpy.ndarray
        The long-lag limits ``lag * dt / p(B)`` and ``lag * dt / p(A)``, which hold no kinetics.
        The populations are the shares of the frames.
    history : int or None
        The most frames looked back.
    """

    title: ClassVar[str] = "First-passage times against lag"

    lags: Integers
    ab: Curves
    ba: Curves
    limit_ab: Floats
    limit_ba: Floats
    history: int | None

    def figures(self, thorough: bool = False) -> list[Drawing]:
        """Return the figures to draw."""
        return [Drawing("passage.lag_scan", self, "Estimates against lag")]

    def headlines(self) -> list[Headline]:
        """Return the estimate at the shortest lag, and what was observed."""
        method = _judged(list(self.ab))
        setting = f"({method}, lag {self.lags[0]})"
        return [
            Headline(f"MFPT, A to B {setting}", self.ab[method][0], self.unit),
            Headline(f"MFPT, B to A {setting}", self.ba[method][0], self.unit),
            *super().headlines(),
        ]

    def tables(self) -> dict[str, Table]:
        """Return the summary and the "scan"."""
        points = {
            "lag (frames)": self.lags,
            f"limit A to B ({self.unit})": self.limit_ab,
            f"limit B to A ({self.unit})": self.limit_ba,
        }
        return super().tables() | {"scan": _table(self, points)}


def history_scan(
    labels: Series,
    a: Macrostate,
    b: Macrostate,
    *,
    histories: Iterable[int] | None = None,
    methods: str | Iterable[str] = ("markov", "color", "markov+color"),
    lag: int = 1,
    dt: float = 1.0,
    time_unit: str = "",
    seed: int = 0,
) -> HistoryScan:
    """Estimate the passage times with more and more history, to see whether they level off.

    Estimates that use colour tend to the true time as the history grows (Suárez, Adelman and
    Zuckerman, J. Chem. Theory Comput. 2016, doi:10.1021/acs.jctc.6b00339, figures 5 and 6).

    Parameters
    ----------
    labels, a, b, lag, dt, time_unit, seed
        As for `mfpt`.
    histories : iterable of int, optional
        The frames to look back. By default they run from none to all that is of use.
    methods : str or iterable of str
        Any of the methods of `mfpt`.

    Returns
    -------
    HistoryScan
    """
    methods, lag = _methods(methods), check_count(lag, "lag", least=1, most=MOST_FRAMES)
    dt, unit = check_positive(dt, "dt"), unit_label(dt, time_unit)
    study = Study(Frames(labels, a, b), lag, check_count(seed, "seed"))
    if histories is None:
        histories = [0, *(lag * _log_grid(2 * study.steps.oldest // lag))]
    points = _points(histories, "histories", least=0)
    times = [{method: study.fit(method, h).times for method in methods} for h in points]

    review, judged, best = Review(study, dt, unit), _judged(methods), study.fit(BEST)
    findings = list(review.sampling(BEST, None))
    plateau = None
    if short_runs := best.flux is not None and list(review.short_runs(judged)):
        findings += short_runs
    elif best.flux is not None and not review.spoilt_by_gaps(judged):
        if judged == "color" and study.without_guesses:
            best = study.without_guesses
        for history in reversed(points):
            if any(differs(study.fit(judged, history), best, side) for side in SIDES):
                break
            plateau = history
        if plateau is None:
            note = f'By a history of {points[-1]} frames, "{judged}" has not levelled off at the '
            findings.append(Finding("uncertain", note + "value that all the history gives."))
        else:
            note = f'"{judged}" levels off from a history of {format_time(plateau * dt, unit)}.'
            findings.append(Finding("ok", note))
    verdict, notes = conclude(findings)
    return HistoryScan(
        **shared_fields(study, dt, time_unit),
        **_curves(times, dt),
        verdict=verdict,
        notes=notes,
        histories=np.array(points),
        lag=lag,
        levelled_off=plateau is not None,
        plateau=plateau,
    )


def lag_scan(
    labels: Series,
    a: Macrostate,
    b: Macrostate,
    *,
    lags: Iterable[int] | None = None,
    methods: str | Iterable[str] = ("direct", "markov", "markov+color"),
    history: int | None = None,
    dt: float = 1.0,
    time_unit: str = "",
    seed: int = 0,
) -> LagScan:
    r"""Estimate the passage times at longer and longer lags.

    Every estimate grows with the lag :math:`\tau`, towards :math:`\tau / p(B)`, so there is no
    plateau to look for and the shortest lag is best (Suárez, Adelman and Zuckerman, J. Chem.
    Theory Comput. 2016, doi:10.1021/acs.jctc.6b00339, figures S5 to S7).

    Parameters
    ----------
    labels, a, b, history, dt, time_unit, seed
        As for `mfpt`.
    lags : iterable of int, optional
        The frames in one step. By default they run from 1 to twice the shorter passage time,
        or to a tenth of the longest run if that is less.
    methods : str or iterable of str
        Any of the methods of `mfpt`.

    Returns
    -------
    LagScan
        Its verdict is that of `mfpt` at lag 1, for "markov+color" if it was scanned and
        otherwise for the last method.
    """
    methods, dt, seed = _methods(methods), check_positive(dt, "dt"), check_count(seed, "seed")
    history = None if history is None else check_count(history, "history")
    frames = Frames(labels, a, b)
    finest = Study(frames, 1, seed)
    if lags is None:
        ends = [frames.longest / 10, *(2 * time.value for time in finest.fit(BEST).times)]
        lags = _log_grid(int(np.nanmin(ends)))
    points = _points(lags, "lags", least=1)
    times = []
    for lag in points:
        study = finest if lag == 1 else Study(frames, lag, seed)
        times.append({method: study.fit(method, history).times for method in methods})
    review = Review(finest, dt, unit_label(dt, time_unit))
    verdict, notes = conclude(review.findings(_judged(methods), history))
    return LagScan(
        **shared_fields(finest, dt, time_unit),
        **_curves(times, dt),
        verdict=verdict,
        notes=notes,
        lags=np.array(points),
        limit_ab=np.array(points) * dt * finest.long_lag_limit(0),
        limit_ba=np.array(points) * dt * finest.long_lag_limit(1),
        history=history,
    )


def _methods(methods: str | Iterable[str]) -> list[str]:
    names = list(dict.fromkeys([methods] if isinstance(methods, str) else methods))
    if not names:
        raise ValueError("methods is empty.")
    return [check_choice(name, "A method", METHODS) for name in names]


def _judged(methods: Sequence[str]) -> str:
    return BEST if BEST in methods else methods[-1]


def _log_grid(last: int) -> Integers:
    return np.geomspace(1, max(last, 1), _DEFAULT_POINTS).round().astype(int)


def _points(values: Iterable[int], name: str, least: int) -> list[int]:
    if not np.iterable(values):
        raise TypeError(f"{name} must be a list of whole numbers, not {values!r}.")
    points: set[int] = set()
    for value in values:
        points.add(check_count(value, f"Each of {name}", least=least, most=2 * MOST_FRAMES))
        if len(points) > _MOST_POINTS:
            break
    if not 1 <= len(points) <= _MOST_POINTS:
        raise ValueError(f"{name} must hold from 1 to {_MOST_POINTS:,} values.")
    return sorted(points)


def _curves(times: Sequence[Mapping[str, Sequence[Estimate]]], dt: float) -> dict[str, Any]:
    return {
        name: {method: tuple(at[method][side].scaled(dt) for at in times) for method in times[0]}
        for side, name in zip(SIDES, ("ab", "ba"), strict=True)
    }


def _table(scan: HistoryScan | LagScan, points: Table) -> Table:
    table: Table = {"method": [method for method, curve in scan.ab.items() for _ in curve]}
    table |= {name: np.tile(values, len(scan.ab)) for name, values in points.items()}
    for direction, curves in (("A to B", scan.ab), ("B to A", scan.ba)):
        estimates = [estimate for curve in curves.values() for estimate in curve]
        for part, suffix in (("value", ""), ("low", " low"), ("high", " high")):
            column = [getattr(estimate, part) for estimate in estimates]
            table[f"{direction}{suffix} ({scan.unit})"] = np.array(column)
    return table
