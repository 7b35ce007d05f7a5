"""What the passages themselves show to be weak, whatever the model."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ...core.findings import Finding
from .intervals import FALSE_ALARMS, FEW
from .memory import ageing, recrossing, serial_score, time_to_commit
from .steps import NUMBERS, SIDES
from .study import Study

#: A bias of this many standard errors costs a 95% interval three points of coverage.
HARMLESS_BIAS = 0.5
#: With more recrossings than this share of the arrivals, times are not those between the wells.
MOST_RECROSSINGS = 0.1
#: Where A and B do not touch, their borders were chosen, and only a gross share is a fault.
_MOST_UNCOMMITTED = 0.2
#: Waits are correlated beyond this many standard deviations, and their rate changes beyond that
#: many. Chance gives 2% and 5%; stricter tests let through too many of the real cases.
CORRELATED, _AGEING = 2.0, 2.0
#: A run that ends before this share of the longest was not ended by a common limit on their length.
_EARLY_END = 0.8
#: It may have been about to arrive if it was away for this share of a short transition event.
_UNDER_WAY = 0.5


def successive_passages(study: Study) -> Iterator[Finding]:
    """Yield a finding for arrivals that do not commit, or else for passages that are correlated."""
    if study.one_way or not all(each.n for each in study.observed):
        return
    found, frames, lag = {}, study.frames, study.lag
    for name, own, other in zip("AB", study.observed, study.observed[::-1], strict=True):
        longest = time_to_commit(other.events // lag)
        share, chance, _ = recrossing(own.frames_inside() // lag, own.finished, longest)
        most = MOST_RECROSSINGS if math.isinf(longest) else _MOST_UNCOMMITTED
        # Each offset of the lag sees the same arrivals.
        if share > most and chance ** (1 / lag) < FALSE_ALARMS:
            found[name] = share
    if found:
        yield Finding(
            "uncertain",
            f"{max(found.values()):.0%} or more of the arrivals in {' and '.join(found)} recross "
            "the border at once, yet each counts as a passage, so the times between the wells are "
            "longer. Shrink A and B to the wells, or let state_kinetics find their cores.",
        )
    elif len(frames.starts) < FEW:
        parts = [(each.start[each.finished], each.times) for each in study.observed]
        start, time = np.concatenate(parts, axis=1)
        side = np.repeat(SIDES, [len(each.times) for each in study.observed])
        order = np.argsort(start)
        order = order[frames.position[start[order]] % lag == 0]
        if serial_score(time[order], side[order], frames.piece_of(start[order])) > CORRELATED:
            yield Finding(
                "uncertain",
                "Successive passages are alike in length, so a slower process changes the rates. "
                "The data sample it too seldom for a sure interval: run longer, or run replicas.",
            )


def one_way(study: Study, assumes_rate: bool) -> Iterator[Finding]:
    """Yield what is weak about runs that go from one side to the other, but not back."""
    side = 1 - study.stop if study.stop is not None else int(not study.observed[0].n)
    observed, target, about = study.observed[side], "BA"[side], (NUMBERS[side],)
    cut_off, harmless = ~observed.finished, HARMLESS_BIAS / math.sqrt(observed.n)
    if study.stop is not None:
        note = f"The runs stop on reaching {target}, so they say nothing about the way back."
        yield Finding("insufficient", note, (NUMBERS[study.stop],))
        if study.lag > 1:
            yield Finding("insufficient", "A lag above 1 misses those arrivals.", about)
            return
        early = observed.waits < _EARLY_END * observed.waits.max()
        under_way = observed.away + 1 >= _UNDER_WAY * np.quantile(observed.events, 0.1)
        if (n_suspect := int((cut_off & early & under_way).sum())) > harmless * observed.n:
            note = (
                f"{n_suspect:,} runs end early, with no frame in {target}. If they stopped on "
                f"reaching it, the time is too long: widen {target}, keep each run's last frame, "
                "or give the runs' lengths to escape_times."
            )
            yield Finding("uncertain", note, about)
    if assumes_rate and cut_off.any():
        score, bias = ageing(observed.waits, observed.finished)
        note = (
            f"{cut_off.sum():,} of {len(cut_off):,} waits end before reaching {target}. The time "
            "is all the waiting over the arrivals, which assumes a constant rate"
        )
        # A rate that falls may go on falling, so then all the unfinished waiting is in doubt.
        if abs(score) > _AGEING and (bias if score > 0 else observed.unfinished_share) > harmless:
            yield Finding("uncertain", f"{note}, but it changes as they wait. Run longer.", about)
        else:
            yield Finding("ok", f"{note}.", about)
