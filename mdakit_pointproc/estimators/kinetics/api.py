"""Passage times, rates and pathways between many states, from a series of labels."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import astuple
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.estimate import Estimate
from ...core.findings import gravest_first, judge
from ...core.inputs import check_count
from ...core.runs import Series
from ...core.units import Time, TimeStep, conversion
from ..passage.steps import Frames
from .checks import Pair, Review
from .cores import choose_cores
from .options import StateOptions
from .pathways import observed_routes
from .results import StateKinetics
from .times import PairModels, time_per_move

if TYPE_CHECKING:
    from ..states import StateHierarchy


def state_kinetics(
    labels: Series,
    *,
    hierarchy: StateHierarchy | None = None,
    cores: Sequence[int | Collection[int]] | None = None,
    n_states: int | None = None,
    dt: Time | None = None,
    time_unit: str = "",
    seed: int = 0,
) -> StateKinetics:
    r"""Estimate how fast each state goes to each other, and by which routes.

    A crossing of the border between two states is often undone at once, so each state is shrunk
    to a core, and each frame is coloured by the core visited last. With :math:`N_{ij}` direct
    moves from core i to core j, and a time :math:`T_i` coloured i,

    .. math:: k_{ij} = N_{ij} / T_i.

    The passage time from i to j is that of `mfpt`, through any other states.

    Parameters
    ----------
    labels : array_like of int, or a list of them
        The bin or state in each frame, for one run or several. A negative label splits the run.
    hierarchy : StateHierarchy, optional
        From `state_hierarchy` of these bins. Its cut gives the states, and their deepest bins are
        the cores. Without it, and without `cores`, each label is a state, which is reached by a
        stay long enough to rule out a recrossing.
    cores : list of sets of int, optional
        The labels of each core, to be used as they are.
    n_states : int, optional
        The cut of the `hierarchy`. Default: the one that it suggests.
    dt : float or str, optional
        The time between frames, in `time_unit` or as "2ps". Default: that of the hierarchy, or 1.
    time_unit : str
        The name of the unit of `dt`.
    seed : int
        The seed for the intervals of pathways that are pieced together from short runs.

    Returns
    -------
    StateKinetics

    References
    ----------
    Suárez, Adelman and Zuckerman, J. Chem. Theory Comput. 2016, doi:10.1021/acs.jctc.6b00339.
    """
    frames, seed = Frames(labels), check_count(seed, "seed")
    options = StateOptions.checked(frames.labels, hierarchy, cores, n_states)
    step = TimeStep.checked(1.0 if dt is None else dt, time_unit)
    if dt is None and hierarchy is not None:
        unit = time_unit or hierarchy.time_unit
        step = TimeStep(hierarchy.dt * conversion(hierarchy.time_unit or unit, unit), unit)
    chosen = choose_cores(frames, options)
    visits, n = chosen.visits, len(options.states)
    review, models = Review(frames, chosen, step), PairModels(visits)

    passages = {}
    for i, j in combinations(range(n), 2):
        for pair, each in zip(((i, j), (j, i)), models.between(i, j), strict=True):
            passages[pair] = each._replace(time=review.allow_for_cores(each.time, pair))
    per_move = {p: review.allow_for_cores(time_per_move(visits, *p), p) for p in passages}
    routes = {pair: observed_routes(visits.state, visits.piece, *pair) for pair in passages}

    def matrix(cells: Mapping[Pair, Any], diagonal: Any) -> Any:
        rows = [cells.get((i, j), diagonal) for i in range(n) for j in range(n)]
        return np.reshape(rows, (n, n, *np.shape(diagonal)))

    blank, colored = astuple(Estimate()), visits.total(visits.frames + ~visits.finished)
    found = [set(frames.labels[visits.core_of == place].tolist()) for place in range(n)]
    return StateKinetics(
        **judge(gravest_first([*review.findings, *review.on_cells(passages, per_move, routes)])),
        **step._asdict(),
        cores=[set(state) for state in options.states] if options.are_cores else found,
        least_stay=visits.least_stay,
        populations=colored / max(colored.sum(), 1),
        mfpt_verdicts=matrix({p: review.passage_cell(each, p) for p, each in passages.items()}, ""),
        rate_verdicts=matrix(
            {p: review.cell(time, visits.n_moves[p], p) for p, time in per_move.items()}, ""
        ),
        n_passages=matrix({pair: each.counts.sum() for pair, each in routes.items()}, 0),
        n_moves=visits.n_moves,
        visit_states=visits.state,
        visit_starts=visits.start,
        visit_frames=visits.frames + ~visits.finished,
        scan_shares=np.array(
            [each.in_core.sum() / max(len(frames.state), 1) for each in chosen.scan]
        ),
        scan_lifetimes=np.array([each.lifetimes for each in chosen.scan]) * step.dt,
        scan_chosen=chosen.scan.index(visits),
        seed=seed,
        _mfpt=matrix({p: astuple(each.time * step.dt) for p, each in passages.items()}, blank),
        _rates=matrix({p: astuple(1 / (time * step.dt)) for p, time in per_move.items()}, blank),
        _visit_pieces=visits.piece,
    )
