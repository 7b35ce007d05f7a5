"""Any method's estimate from one set of steps, with the work that they share done once."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.special import bdtrc

from ...core.estimate import Estimate
from ...core.types import Floats, Integers, Mask
from ..laplacian import sum_by
from .gaps import Gaps
from .intervals import FALSE_ALARMS, FEW, log_interval, serial_spread, spanning, widened
from .models import MarkovModel, Solution, colored_model, connected_edges, steady_state
from .observed import Observed, entries
from .options import BEST
from .steps import SIDES, UNKNOWN, Colors, Frames, Steps

#: Gaps that hide more than this share of the passages are suspect, whatever their cause.
_MOST_HIDDEN = 0.5
#: Runs stop on a side if they end there this many times more often than they are there. Those of
#: one length that only relax towards it give a factor of at most 2.
_STOPPING = 4
#: Under this share of the arrivals, runs that stop on a side or start there change little.
_FEWEST_STOPS = 0.1


@dataclass(frozen=True)
class Fit:
    """One method's answer, with times in frames."""

    times: tuple[Estimate, ...] = (Estimate(), Estimate())
    #: The steady flux between states with colours; None if the model does not join A and B.
    flux: sparse.csr_array | None = None
    #: By direction, the influence of each block on log(time); None for a simulated model.
    influence: tuple[Floats, ...] | None = None
    fallback_fraction: float = math.nan


def history_used(method: str, history: int | None, lag: int) -> int | None:
    """Return the history that a method works with; None is all there is, or has no meaning."""
    if method in ("direct", "markov"):
        return None
    # A state from infinitely long ago tells nothing, so this method needs a finite default.
    return lag if method == "second-order" and history is None else history


class Study:
    """The data at one lag."""

    def __init__(self, frames: Frames, lag: int, seed: int) -> None:
        self.frames, self.lag, self.seed = frames, lag, seed
        self.steps = Steps(frames, lag)
        finest = self.steps if lag == 1 else Colors(frames, 1)
        self._entries = entries(finest)
        self.observed = [Observed(self.steps, side, self._entries) for side in SIDES]
        #: The side on reaching which the runs stop, if there is one.
        self.stop = next((side for side in SIDES if self._stops_at(finest, side)), None)
        self._fits: dict[tuple[str, int | None], Fit] = {}

    def _stops_at(self, finest: Colors, side: int) -> bool:
        frames, n_arrivals = self.frames, self.observed[1 - side].n
        n_ends = int((finest.color[frames.starts + frames.lengths - 1] == side).sum())
        if not n_arrivals or n_ends <= _FEWEST_STOPS * n_arrivals:
            return False
        share, n_pieces = float(np.mean(finest.color == side)), len(frames.starts)
        beyond_chance = bdtrc(n_ends - 1, n_pieces, share) < FALSE_ALARMS
        return bool(beyond_chance and n_ends > _STOPPING * share * n_pieces)

    @cached_property
    def one_way(self) -> bool:
        """Whether the runs stop on one side, or get there from the other and never come back."""
        return self.stop is not None or any(
            own.n and not other.n and len(other.waits) <= (1 + _FEWEST_STOPS) * len(own.times)
            for own, other in (self.observed, self.observed[::-1])
        )

    def direct_times(self) -> tuple[Estimate, ...]:
        """Return the means of the finished passages, or bounds."""
        return self._unless_stopped(Observed.mean_time)

    def _unless_stopped(self, estimate: Callable[[Observed], Estimate]) -> tuple[Estimate, ...]:
        return tuple(Estimate() if s == self.stop else estimate(self.observed[s]) for s in SIDES)

    @cached_property
    def thinning(self) -> list[float]:
        """The factor by which each time per arrival grows if every other frame is left out."""
        colors = Colors(self.frames, 2 * self.lag)
        thinned = [Observed(colors, side, self._entries) for side in SIDES]
        return [
            float(coarse.waits.sum() / fine.waits.sum() * len(fine.times) / len(coarse.times))
            if fine.n and coarse.n
            else math.nan
            for fine, coarse in zip(self.observed, thinned, strict=True)
        ]

    @cached_property
    def _edge_counts(self) -> Floats:
        return np.bincount(self.steps.edge)[:-1].astype(float)

    @cached_property
    def _kept(self) -> Mask:
        steps = self.steps
        return connected_edges(steps.source, steps.target, self._edge_counts, self.frames.side)

    @property
    def connected(self) -> bool:
        """Whether the steps, put together, lead from A to B and back."""
        return not self.one_way and bool(self._kept.any())

    @cached_property
    def _markov(self) -> MarkovModel:
        return MarkovModel(self.steps, self._edge_counts, self._kept)

    def fit(self, method: str, history: int | None = None) -> Fit:
        """Return the estimate of one method, with an interval that allows for broken runs."""
        fit = self._cached_fit(method, history)
        times = fit.times
        if method.endswith("color") and fit.flux is not None:
            times = tuple(self._allow_for_short_runs(times[side], side, method) for side in SIDES)
        if method.endswith("color") or method == "direct" or fit.flux is None:
            times = self.allow_for_gaps(times)
        return replace(fit, times=times)

    def _allow_for_short_runs(self, time: Estimate, side: int, method: str) -> Estimate:
        half, unguessed = self.with_half_the_history, self.without_guesses
        if half is None and unguessed is None:
            return time
        best, wide = self._cached_fit(BEST, None).times[side].value, time
        if half:
            wide = widened(time, abs(math.log(best / half.times[side].value)))
        if unguessed and method != "color":
            # Scaled, so that the bias of a short history stays outside the interval.
            wide = spanning(wide, unguessed.times[side].scaled(time.value / best))
        return wide

    def allow_for_gaps(self, times: tuple[Estimate, ...]) -> tuple[Estimate, ...]:
        """Extend the intervals to hold the times with suspect gaps filled."""
        filled = self.with_gaps_filled
        return tuple(map(spanning, times, filled.times)) if filled else times

    def _cached_fit(self, method: str, history: int | None) -> Fit:
        history = history_used(method, history, self.lag)
        if history is not None:
            history = min(history, self.frames.longest)
            if method in ("color", BEST) and history >= self.steps.oldest:
                history = None
        if (method, history) not in self._fits:
            self._fits[method, history] = self._fit(method, history)
        return self._fits[method, history]

    def dropped(self, method: str, history: int | None = None) -> Mask:
        """Mark the states that a method's model leaves out."""
        flux = self._cached_fit(method, history).flux
        if method == "direct" or flux is None:
            return np.zeros(self.frames.n_states, bool)
        if method.startswith("second-order"):
            return sum_by(self.steps.source, self._kept, self.frames.n_states) == 0
        return flux.sum(axis=1).reshape(-1, 2).sum(axis=1) == 0

    def long_lag_limit(self, side: int) -> float:
        """Return lag / p(target): the passage time from `side` if frames were independent."""
        arrived = self.frames.visits[self.frames.side == 1 - side].sum()
        return self.lag * len(self.frames.state) / arrived if arrived else math.nan

    @cached_property
    def with_half_the_history(self) -> Fit | None:
        """The best estimate if every frame could look back only half way to its piece's start.

        The bias of short runs goes as one over their length, so this about doubles it. None if
        the pieces are few beside the passages, for each starts in the middle of only one.
        """
        if not self.connected or FEW * len(self.frames.starts) <= min(o.n for o in self.observed):
            return None
        return replace(self._first_order(BEST, self.frames.position // 2), flux=None)

    @cached_property
    def without_guesses(self) -> Fit | None:
        """The estimate from known colours, weighted for the excursions that pieces cut off.

        It is noisier than the best one, but holds wherever the pieces start, if they can outlast
        a transition event. None for a single piece, or if no colour is guessed.
        """
        if self._filled is not None:
            # The weights assume that pieces end whatever the state.
            fit = self._filled.without_guesses
            return fit and Fit(fit.times)
        if len(self.frames.starts) < 2 or not self.connected or not self.unknown_fraction(None):
            return None
        return replace(self._first_order("color", None, self.steps.survival_weights()), flux=None)

    @cached_property
    def gaps(self) -> Gaps:
        """The unassigned frames within runs."""
        return Gaps(self.frames)

    @cached_property
    def with_gaps_filled(self) -> Fit | None:
        """The best estimate if each gap kept the label before it.

        None unless the gaps depend on the state or hide most of the passages. Other gaps only
        make the runs shorter.
        """
        return None if self._filled is None else Fit(self._filled.fit(BEST).times)

    @cached_property
    def _filled(self) -> Study | None:
        if not len(self.gaps.lengths):
            return None
        selective = self.gaps.depend_on_state()
        if not selective and self.gaps.may_be_separators():
            return None
        filled = Study(self.gaps.filled(), self.lag, self.seed)
        seen, hidden_or_seen = (sum(o.n for o in study.observed) for study in (self, filled))
        return filled if selective or seen < (1 - _MOST_HIDDEN) * hidden_or_seen else None

    def unknown_fraction(self, history: int | None) -> float:
        """Return the share of the steps from outside A and B whose colour is not known."""
        outside = self.steps.outside
        unknown = outside & (self.steps.colors(history) == UNKNOWN)
        return int(np.count_nonzero(unknown)) / max(int(np.count_nonzero(outside)), 1)

    def _fit(self, method: str, history: int | None) -> Fit:
        if method == "direct":
            colored = self._cached_fit("color", None)
            return replace(colored, times=self.direct_times(), influence=None)
        if not self.connected:
            return Fit(self._unless_stopped(Observed.time_per_arrival))
        if method.startswith("second-order"):
            return self._second_order(history, use_color=method.endswith("color"))
        return self._first_order(method, history)

    def _first_order(
        self, method: str, history: int | Integers | None, weights: Floats | None = None
    ) -> Fit:
        kinds = self.steps.kinds(history)
        solution: Solution | None
        if method == "markov":
            solution = self._markov.solution()
        else:
            counts = self.steps.count(kinds, weights)
            share = method == BEST and counts[:, UNKNOWN].any()
            solution = colored_model(self.steps, counts, self._markov if share else None)
        if solution is None:
            return Fit()
        influence, times = [], []
        for observed, time, gradient in zip(
            self.observed, solution.times, solution.gradients, strict=True
        ):
            by_step = np.append(gradient, np.zeros(3))[kinds]
            if weights is not None:
                by_step *= weights
            influence.append(np.add.reduceat(by_step, observed.cuts))
            del by_step
            spread = serial_spread(influence[-1], observed.pieces)
            times.append(log_interval(time * self.lag, spread, observed.n))
        return Fit(tuple(times), solution.flux, tuple(influence))

    def _second_order(self, history: int | None, use_color: bool) -> Fit:
        # Only these methods need numba, which is slow to import.
        from .second_order import SecondOrderModel

        model = SecondOrderModel(self.steps, self._kept, history, use_color)
        simulation, spreads = model.solve(self.observed[0].cuts, self.seed)
        solution = steady_state(self.steps, simulation.counts)
        if solution is None or np.isnan(simulation.times).any():
            return Fit()
        times = tuple(
            log_interval(time * self.lag, spread, observed.n)
            for time, spread, observed in zip(simulation.times, spreads, self.observed, strict=True)
        )
        return Fit(times, solution.flux, None, simulation.fallback_fraction)
