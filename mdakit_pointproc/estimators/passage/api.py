"""Mean first-passage times from a series of labels, alone or against history and lag."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from ...core.estimate import Estimate
from ...core.findings import Finding, gravest_first, judge
from ...core.runs import Series
from ...core.units import FrameCount, Time, TimeStep
from ..laplacian import sum_by
from .checks import Review
from .options import BEST, PassageOptions, judged_method, log_grid, scan_points
from .results import HistoryScan, LagScan, PassageTimes
from .steps import NUMBERS, Frames
from .study import Study, history_used

#: A label, or a collection of labels.
Macrostate = int | Collection[int]


def mfpt(
    labels: Series,
    a: Macrostate,
    b: Macrostate,
    *,
    method: str = "markov+color",
    history: FrameCount | None = None,
    lag: FrameCount = 1,
    dt: Time = 1.0,
    time_unit: str = "",
    seed: int = 0,
) -> PassageTimes:
    r"""Estimate the mean first-passage times from A to B and back.

    A passage runs from the first frame in A after B to the next first frame in B. A frame has
    the colour :math:`\alpha` if it was last in A and :math:`\beta` if last in B, and

    .. math:: \mathrm{MFPT}(A \to B) = \frac{p(\alpha)}{\mathrm{Flux}(A \to B \mid \alpha)}.

    With the colours known, this holds however crude the states are.

    Parameters
    ----------
    labels : array_like of int, or a list of them
        The state in each frame, for one run or several. A negative label splits the run, so
        frames between A and B need a label too.
    a, b : int or collection of int
        The labels that make up A and B.
    method : str
        "direct" averages the finished passages. "markov" is the reversible Markov model.
        "color" counts the steps whose colour is known, and "markov+color" shares the rest
        between the colours as the Markov model does. "second-order" also conditions each step on
        the state `history` frames earlier, and "second-order+color" on the colour if known.
    history : int or str, optional
        The most frames, or the longest time, to look back. By default there is no limit,
        but "second-order" looks back one step. "direct" and "markov" do not use it.
    lag : int or str
        The frames, or the time, in one step. The answer is for frames saved that far apart.
    dt : float or str
        The time between frames, in `time_unit` or as "2ps".
    time_unit : str
        The name of the unit of `dt`, for display.
    seed : int
        The seed for the simulation of second-order models. The other methods draw nothing.

    Returns
    -------
    PassageTimes
        Both times in the unit of `dt`, with intervals, a verdict and the observed passages.

    References
    ----------
    Suárez, Adelman and Zuckerman, J. Chem. Theory Comput. 2016, doi:10.1021/acs.jctc.6b00339.
    """
    step = TimeStep.checked(dt, time_unit)
    options = PassageOptions.checked(step, [method], history, lag, seed)
    history, dt = history_used(method, options.history, options.lag), step.dt
    study = Study(Frames(labels, a, b), options.lag, options.seed)
    fit = study.fit(method, history)
    states = study.frames.labels
    flux = sparse.coo_array((2 * len(states),) * 2 if fit.flux is None else fit.flux)
    populations = sum_by(flux.row, flux.data, flux.shape[0]).reshape(-1, 2)
    populations[populations.sum(axis=1) == 0] = np.nan
    alpha, beta = populations.T.copy()
    forth, back = study.observed
    return PassageTimes(
        **_observed(study, step, Review(study, step).findings(method, history)),
        ab=fit.times[0].scaled(dt),
        ba=fit.times[1].scaled(dt),
        method=method,
        lag=options.lag,
        history=history,
        times_ab=forth.times * dt,
        times_ba=back.times * dt,
        events_ab=forth.events * dt,
        events_ba=back.events * dt,
        event_ab=forth.mean_event().scaled(dt),
        event_ba=back.mean_event().scaled(dt),
        states=states,
        dropped=states[study.dropped(method, history)],
        population_alpha=alpha,
        population_beta=beta,
        committor=beta / (alpha + beta),
        unknown_fraction=study.unknown_fraction(history),
        fallback_fraction=fit.fallback_fraction,
        _source=flux.row,
        _target=flux.col,
        _flux=flux.data,
    )


def history_scan(
    labels: Series,
    a: Macrostate,
    b: Macrostate,
    *,
    histories: Iterable[FrameCount] | None = None,
    methods: str | Iterable[str] = ("markov", "color", "markov+color"),
    lag: FrameCount = 1,
    dt: Time = 1.0,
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
    histories : iterable of int or str, optional
        The frames to look back. By default they run from none to all that is of use.
    methods : str or iterable of str
        Any of the methods of `mfpt`.

    Returns
    -------
    HistoryScan
    """
    step = TimeStep.checked(dt, time_unit)
    options = PassageOptions.checked(step, methods, None, lag, seed)
    study = Study(Frames(labels, a, b), options.lag, options.seed)
    if histories is None:
        histories = [0, *(study.lag * n for n in log_grid(2 * study.steps.oldest // study.lag))]
    points = scan_points(step, histories, "histories", least=0)
    times = [{method: study.fit(method, h).times for method in options.methods} for h in points]
    plateau, findings = Review(study, step).levelling(judged_method(options.methods), points)
    return HistoryScan(
        **_observed(study, step, findings),
        **_curves(times, step.dt),
        histories=np.array(points),
        lag=options.lag,
        levelled_off=plateau is not None,
        plateau=plateau,
    )


def lag_scan(
    labels: Series,
    a: Macrostate,
    b: Macrostate,
    *,
    lags: Iterable[FrameCount] | None = None,
    methods: str | Iterable[str] = ("direct", "markov", "markov+color"),
    history: FrameCount | None = None,
    dt: Time = 1.0,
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
    lags : iterable of int or str, optional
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
    step = TimeStep.checked(dt, time_unit)
    options = PassageOptions.checked(step, methods, history, 1, seed)
    frames, history = Frames(labels, a, b), options.history
    finest = Study(frames, 1, options.seed)
    if lags is None:
        ends = [frames.longest / 10, *(2 * time.value for time in finest.fit(BEST).times)]
        lags = log_grid(np.nanmin(ends))
    points = scan_points(step, lags, "lags", least=1)
    studies = (finest if lag == 1 else Study(frames, lag, options.seed) for lag in points)
    times = [{m: study.fit(m, history).times for m in options.methods} for study in studies]
    findings = Review(finest, step).findings(judged_method(options.methods), history)
    return LagScan(
        **_observed(finest, step, findings),
        **_curves(times, step.dt),
        lags=np.array(points),
        limit_ab=np.array(points) * step.dt * finest.long_lag_limit(0),
        limit_ba=np.array(points) * step.dt * finest.long_lag_limit(1),
        history=history,
    )


def _observed(study: Study, step: TimeStep, findings: Iterable[Finding]) -> dict[str, Any]:
    """Return the fields of an `ObservedPassages`."""
    forth, back = study.observed
    direct_ab, direct_ba = study.allow_for_gaps(study.direct_times())
    return {
        **step._asdict(),
        **judge(gravest_first(findings)),
        "a": study.frames.a,
        "b": study.frames.b,
        "direct_ab": direct_ab * step.dt,
        "direct_ba": direct_ba * step.dt,
        "n_ab": forth.n,
        "n_ba": back.n,
        "unfinished_fraction": max(
            each.unfinished_share for side, each in enumerate(study.observed) if side != study.stop
        ),
        "seed": study.seed,
    }


def _curves(times: Sequence[Mapping[str, Sequence[Estimate]]], dt: float) -> dict[str, Any]:
    return {
        name: {method: tuple(at[method][side] * dt for at in times) for method in times[0]}
        for side, name in enumerate(NUMBERS)
    }
