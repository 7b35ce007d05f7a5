"""Whether an estimate can be trusted: enough passages, enough history, long enough runs."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ...core.estimate import Estimate
from ...core.findings import Finding, Verdict
from ...core.units import TimeStep
from .intervals import FEW, block_spread
from .observed_checks import HARMLESS_BIAS, one_way, successive_passages
from .options import BEST
from .steps import DIRECTIONS, NUMBERS, SIDES, Frames
from .study import Fit, Study

#: How the note on an empty A or B starts, so that an analysis can give its own range there.
NO_FRAME = "No frame is in"

#: The ratios of an interval's ends above which it is uncertain, and insufficient.
_WIDE, _TOO_WIDE = 4, 10
#: No relative bias below this is worth a warning, however precise the estimate.
_NEGLIGIBLE_BIAS = 0.01
#: The largest shares of dropped frames, of fallbacks and of unknown colours that are still "ok".
MOST_DROPPED = _MOST_FALLBACKS = 0.05
_MOST_UNKNOWN = 0.25
#: A time within this factor of lag / p(target) says nothing about kinetics.
_UNRESOLVED = 1.5
#: Estimates from the same data differ if by this many errors of their difference (1% by chance),
#: or by so many of their own that the interval misses half of the time.
_BEYOND_CHANCE, _RUINOUS_BIAS = 2.5, 2
#: Cut-off waiting overstates the bias of a direct mean, so somewhat more of it is harmless.
_HARMLESS_UNFINISHED = 1.5 * HARMLESS_BIAS
#: With more of the waiting cut off, a direct mean says more about the runs than the passages.
_MOST_UNFINISHED = 0.5
#: A time that grows more than this with half of the frames is set by their spacing.
_MOST_THINNING = 0.25


def _percent(share: float) -> str:
    """Return a share to two figures, with no exponent."""
    return np.format_float_positional(100 * share, 2, fractional=False, trim="-") + "%"


def precision(time: Estimate, n_events: int) -> Verdict:
    """Return the verdict that the number of events and the width of the interval allow."""
    width = time.high / time.low if time.value > 0 else math.inf
    if width > _TOO_WIDE:
        return "insufficient"
    return "uncertain" if n_events < FEW or width > _WIDE else "ok"


def differs(fit: Fit, other: Fit, side: int) -> bool:
    """Tell whether two estimates from the same data differ by enough to spoil `fit`'s interval."""
    own, theirs = fit.times[side], other.times[side]
    gap, error = abs(math.log(own.value / theirs.value)), own.stderr / own.value
    if math.isnan(gap):
        return True
    if gap <= max(HARMLESS_BIAS * error, _NEGLIGIBLE_BIAS):
        return False
    if fit.influence is None or other.influence is None:
        return gap > error
    # Both come from the same passages, so their difference is known better than either.
    chance = _BEYOND_CHANCE * block_spread(fit.influence[side] - other.influence[side]).error
    return gap > min(chance, _RUINOUS_BIAS * error)


def _differing(fit: Fit, other: Fit) -> tuple[str, ...]:
    return tuple(NUMBERS[side] for side in SIDES if differs(fit, other, side))


def labels_seen(frames: Frames) -> str:
    """Say which labels occur, for a state that holds none of them."""
    if not frames.n_states:
        return "Every label is negative, which marks a frame as unassigned."
    return f"The labels seen run from {frames.labels[0]} to {frames.labels[-1]}."


class Review:
    """The checks on the estimates of one study."""

    def __init__(self, study: Study, step: TimeStep) -> None:
        self._study, self._time = study, step.text

    def findings(self, method: str, history: int | None) -> Iterator[Finding]:
        """Yield all that is weak about one estimate."""
        study = self._study
        yield from self._sampling(method, history)
        fit = study.fit(method, history)
        if method == "direct" or fit.flux is None:
            return
        yield from self._short_runs(method)
        yield from self._model_bias(method, history)
        if fit.fallback_fraction > 0:
            yield Finding(
                "uncertain" if fit.fallback_fraction > _MOST_FALLBACKS else "ok",
                f"{_percent(fit.fallback_fraction)} of the simulated steps fell back to first "
                "order, for want of data on that state with that history.",
            )

    def levelling(self, method: str, histories: Sequence[int]) -> tuple[int | None, list[Finding]]:
        """Return the shortest history from which the estimate is level, and what is weak."""
        study, best = self._study, self._study.fit(BEST)
        findings = list(self._sampling(BEST, None))
        short_runs = [] if best.flux is None else list(self._short_runs(method))
        if short_runs or best.flux is None or self._spoilt_by_gaps(method):
            return None, findings + short_runs
        if method == "color" and study.without_guesses:
            best = study.without_guesses
        plateau = None
        for history in reversed(histories):
            if self._change(study.fit(method, history), best):
                break
            plateau = history
        if plateau is None:
            note = f'By a history of {histories[-1]} frames, "{method}" has not levelled off at '
            note += "the value that all the history gives."
            return None, [*findings, Finding("uncertain", note)]
        note = f'"{method}" levels off from a history of {self._time(plateau)}.'
        return plateau, [*findings, Finding("ok", note)]

    def _sampling(self, method: str, history: int | None) -> Iterator[Finding]:
        """Yield what is weak about the data, whatever the model's bias."""
        study, frames = self._study, self._study.frames
        for side, name in zip(SIDES, "AB", strict=True):
            if not (frames.side == side).any():
                yield Finding("insufficient", f"{NO_FRAME} {name}. {labels_seen(frames)}")
        yield from self._gaps(method)
        if study.lag >= frames.longest:
            yield Finding(
                "insufficient", f"No run is long enough for one step at a lag of {study.lag}."
            )
            return
        fit = study.fit(method, history)
        if method != "direct" and study.connected and fit.flux is None:
            yield Finding(
                "insufficient",
                f'The "{method}" model does not get from A to B and back with this history. '
                f'Use "{BEST}", more history or longer runs.',
            )
            return
        if study.one_way:
            yield from one_way(study, assumes_rate=method != "direct")
        elif method != "direct" and not study.connected and any(o.n for o in study.observed):
            yield Finding(
                "uncertain",
                "No connected set of states holds both A and B, so no model was built. A time "
                "given is all the waiting over the number of arrivals, which assumes exponential "
                "passage times where runs end early.",
            )
        yield from successive_passages(study)
        for side in SIDES:
            if side != study.stop:
                yield from self._passages(fit, side)
        yield from self._unfinished(method)
        yield from self._dropped(method, history)
        if study.lag > 1:
            yield Finding(
                "ok",
                f"At a lag of {study.lag} frames brief visits to A and B are missed, which "
                "lengthens the times. A lag of 1 has the least of this error.",
            )

    def _short_runs(self, method: str) -> Iterator[Finding]:
        """Yield a finding if even all the history that the runs hold may be too little."""
        study = self._study
        if self._spoilt_by_gaps(method):
            return
        if method != "color":
            yield from self._guesses()
        unknown = study.unknown_fraction(None)
        if unknown > _MOST_UNKNOWN:
            yield Finding(
                "uncertain",
                f"The runs are too short to tell whether A or B came last for {unknown:.0%} of "
                "the frames outside them. The estimate leans on the Markov assumption, which "
                "often makes times too short. Longer runs would help.",
            )
            return
        half = None if method == "color" else study.with_half_the_history
        if half and (change := self._change(study.fit(BEST), half)):
            yield Finding(
                "uncertain",
                f"The runs are too short for the estimate to level off: with half the history, "
                f'"{BEST}" goes {change}. Expect a bias of that size or more. Longer runs would '
                "help.",
                _differing(study.fit(BEST), half),
            )

    def _spoilt_by_gaps(self, method: str) -> bool:
        """Tell whether filling suspect gaps changes the estimate."""
        filled = self._study.with_gaps_filled
        if filled is None:
            return False
        fit = self._study.fit("direct" if method == "direct" else BEST)
        return any(differs(fit, filled, side) for side in SIDES)

    def _gaps(self, method: str) -> Iterator[Finding]:
        study, filled = self._study, self._study.with_gaps_filled
        if filled is None:
            return
        missing = study.gaps.lengths.sum()
        note = (
            f"Unassigned frames ({_percent(missing / (missing + len(study.frames.state)))}) split "
            "the runs, and they depend on the state or hide most of the passages."
        )
        if not self._spoilt_by_gaps(method):
            yield Finding("ok", f"{note} Giving them a label would change the times little.")
            return
        times = " and ".join(
            f"{self._time(time.value)} ({direction})"
            for time, direction in zip(filled.times, DIRECTIONS, strict=True)
            if not math.isnan(time.value)
        )
        yield Finding(
            "uncertain" if all(o.n for o in study.observed) else "insufficient",
            f"{note} Give those frames a label: one new label will do for all that lie between A "
            "and B. Pass independent runs as a list."
            + (f" If each gap keeps the label before it, the result is {times}." if times else ""),
        )

    def _guesses(self) -> Iterator[Finding]:
        best, unguessed = self._study.fit(BEST), self._study.without_guesses
        if unguessed is None or not (change := self._change(best, unguessed)):
            return
        if math.isnan(unguessed.times[0].value):
            effect = "Without them no model joins A and B, so the interval leaves out their bias."
        else:
            effect = f'Without them, "{BEST}" goes {change}.'
        yield Finding(
            "uncertain",
            "The estimate rests on guessed colours, in runs that start between A and B. That "
            "biases it when the runs are short, or are started on the barrier or evenly along "
            f'the path and not from equilibrium. {effect} Use "color" if the runs far outlast a '
            "transition event. Longer runs, or finer states between A and B, would help.",
            _differing(best, unguessed),
        )

    def _change(self, fit: Fit, other: Fit) -> str:
        return " and ".join(
            f"from {self._time(fit.times[side].value)} to {self._time(other.times[side].value)} "
            f"({DIRECTIONS[side]})"
            for side in SIDES
            if differs(fit, other, side)
        )

    def _model_bias(self, method: str, history: int | None) -> Iterator[Finding]:
        study = self._study
        fit, best, unguessed = study.fit(method, history), study.fit(BEST), study.without_guesses
        if self._spoilt_by_gaps(method) or (method == BEST and not self._change(fit, best)):
            return
        standard, name = best, f'"{BEST}"'
        usable = unguessed is not None and not math.isnan(unguessed.times[0].value)
        if unguessed and usable and (method == "color" or self._change(best, unguessed)):
            standard, name = unguessed, "known colours alone, an allowance for the ends of runs"
        if change := self._change(fit, standard):
            yield Finding(
                "uncertain",
                f"This model looks biased: with {name} and all the history, the time goes "
                f"{change}. The interval may not include that bias.",
                _differing(fit, standard),
            )

    def _passages(self, fit: Fit, side: int) -> Iterator[Finding]:
        study, about = self._study, (NUMBERS[side],)
        time, n, direction = fit.times[side], study.observed[side].n, DIRECTIONS[side]
        if math.isnan(time.value):
            note = f"No passage from {direction} was seen."
            if time.low > 0:
                note += (
                    f" If passage times are exponential, the mean exceeds {self._time(time.low)}."
                )
            yield Finding("insufficient", note, about)
        elif (verdict := precision(time, n)) != "ok":
            width = time.high / time.low
            factor = f"{width:.3g}" if width < 999 else "1,000 or more"
            seen = {0: "No whole passage", 1: "Only 1 passage"}.get(n, f"Only {n} passages")
            yield Finding(
                verdict,
                f"{seen} from {direction} {'were' if n > 1 else 'was'} seen, and the interval "
                f"spans a factor of {factor}. More or longer runs would help.",
                about,
            )
        elif study.one_way:
            # The share of the frames in the target, and what thinning misses, are set by the ends.
            return
        elif time.value < _UNRESOLVED * study.long_lag_limit(side):
            yield Finding(
                "uncertain",
                f"The time from {direction} is close to what independent frames would give, "
                f"{self._time(study.long_lag_limit(side))}, so it reflects the spacing of "
                "the frames more than the kinetics. Save frames more often, or shorten the lag.",
                about,
            )
        elif (growth := study.thinning[side] - 1) > max(time.stderr / time.value, _NEGLIGIBLE_BIAS):
            yield Finding(
                "uncertain" if growth > _MOST_THINNING else "ok",
                f"With every other frame left out, the time from {direction} grows by {growth:.0%}"
                ", as brief visits are missed. Compare it only at equal frame spacing, or use "
                "states that are seldom left at once.",
                about,
            )

    def _unfinished(self, method: str) -> Iterator[Finding]:
        shares = {}
        for side, time in enumerate(self._study.direct_times()):
            share = self._study.observed[side].unfinished_share
            harmless = max(_HARMLESS_UNFINISHED * time.stderr / time.value, _NEGLIGIBLE_BIAS)
            if time.value > 0 and share > min(harmless, _MOST_UNFINISHED):
                shares[NUMBERS[side]] = share
        if most := max(shares.values(), default=0):
            verdict: Verdict = "insufficient" if most > _MOST_UNFINISHED else "uncertain"
            yield Finding(
                verdict if method == "direct" else "ok",
                f"The direct mean is likely too short: {most:.0%} of the waiting time is in "
                f'passages that the end of a run cut off. "{BEST}" uses that time too.',
                tuple(shares),
            )

    def _dropped(self, method: str, history: int | None) -> Iterator[Finding]:
        frames, dropped = self._study.frames, self._study.dropped(method, history)
        if dropped.any():
            share = frames.visits[dropped].sum() / len(frames.state)
            labels = ", ".join(map(str, frames.labels[dropped][:5]))
            yield Finding(
                "uncertain" if share > MOST_DROPPED else "ok",
                f"Dropped as not connected to A and B both ways: {dropped.sum():,} of "
                f"{frames.n_states:,} states ({labels}{', ...' if dropped.sum() > 5 else ''}), "
                f"with {_percent(share)} of the frames.",
            )
