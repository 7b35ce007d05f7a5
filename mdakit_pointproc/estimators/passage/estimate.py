"""Mean first-passage times from a series of labels."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np
from scipy import sparse

from ...core.inputs import check_choice, check_count, check_positive
from ...core.runs import Series
from ...core.units import unit_label
from ..laplacian import sum_by
from .results import PassageTimes, shared_fields
from .steps import MOST_FRAMES, Frames
from .study import METHODS, Study, history_used
from .verdict import Review, conclude

#: A label, or a collection of labels.
Macrostate = int | Collection[int]


def mfpt(
    labels: Series,
    a: Macrostate,
    b: Macrostate,
    *,
    method: str = "markov+color",
    history: int | None = None,
    lag: int = 1,
    dt: float = 1.0,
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
    history : int, optional
        The most frames to look back from a step's first frame. By default there is no limit,
        but "second-order" looks back one step. "direct" and "markov" do not use it.
    lag : int
        The frames in one step. The answer is for frames saved that far apart.
    dt : float
        The time between frames.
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
    check_choice(method, "method", METHODS)
    lag = check_count(lag, "lag", least=1, most=MOST_FRAMES)
    history = history_used(
        method, None if history is None else check_count(history, "history"), lag
    )
    dt, seed = check_positive(dt, "dt"), check_count(seed, "seed")
    study = Study(Frames(labels, a, b), lag, seed)
    fit = study.fit(method, history)
    verdict, notes = conclude(
        Review(study, dt, unit_label(dt, time_unit)).findings(method, history)
    )

    states = study.frames.labels
    flux = sparse.coo_array((2 * len(states),) * 2 if fit.flux is None else fit.flux)
    populations = sum_by(flux.row, flux.data, flux.shape[0]).reshape(-1, 2)
    populations[populations.sum(axis=1) == 0] = np.nan
    alpha, beta = populations.T.copy()
    forth, back = study.observed
    return PassageTimes(
        **shared_fields(study, dt, time_unit),
        verdict=verdict,
        notes=notes,
        ab=fit.times[0].scaled(dt),
        ba=fit.times[1].scaled(dt),
        method=method,
        lag=lag,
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
