"""The events that fall between frames, as shares of those seen."""

from __future__ import annotations

import math

import numpy as np

from ..residence.stays import chain_ends
from ..residence.visits import Visits

#: To a diffusing guest, a boundary that is only watched in frames seems 0.5826 steps further off
#: (Broadie, Glasserman and Kou, Math. Finance 1997, 7, 325), and a step is sqrt(2 D dt).
_BOUNDARY_SHIFT = 0.5826 * math.sqrt(2)
#: Fewer returns than this do not show a rate of their own.
_FEWEST_RETURNS = 8


def brief_share(visits: Visits) -> float:
    """Estimate the visits and absences that are shorter than a frame.

    It is the share that would be lost with every other frame: half of the visits, and of the
    absences, that last one frame.
    """
    order = visits.guest.argsort(kind="stable")
    columns = (visits.guest[order], visits.start[order], visits.stop[order])
    returns = np.count_nonzero(~chain_ends(*columns, visits.run_lengths, 1)[0])
    whole = visits.exchanged & ~visits.cut_start
    brief = np.count_nonzero(whole & (visits.stop - visits.start == 1))
    return (brief + returns) / max(
        np.count_nonzero(visits.exchanged) + (~visits.cut_start).sum(), 1
    )


def hidden_share(visits: Visits, tolerance: int) -> float:
    """Estimate the escapes in which a guest passes the exit cutoff and returns, in no frame.

    Thinning the visits cannot show them, as the visits do not say where a bound guest was. Moving
    an exit at b by 0.82 sqrt(D dt) lowers the rates by that times f / b, where f is k_on over the
    diffusion limit. Guests that have just left return at about h = f D dt / b² in a frame. So the
    share is 0.82 sqrt(f h), and f is taken as 1.
    """
    visits = visits.select(visits.guest.argsort(kind="stable"))
    back = np.append((np.diff(visits.guest) == 0) & (np.diff(visits.run) == 0), False)
    back = back[: len(visits.run)]
    if not back.any():
        return 0.0
    until = np.where(back, np.roll(visits.start, -1), visits.run_lengths.cumsum()[visits.run] - 1)
    absent = (until - visits.stop - tolerance).clip(min=0)
    returns = np.sort(absent[back])

    def least_rate(frames: int) -> float:
        count = returns.searchsorted(frames, side="right")
        return (count - math.sqrt(count)) / max(np.minimum(absent, frames).sum(), 1)

    # In a large box h is far above the mean rate of return. Guests that are back as readily after
    # one frame have not had to diffuse, and `brief_share` has those.
    counts = _FEWEST_RETURNS << np.arange((len(returns) // _FEWEST_RETURNS).bit_length())
    early = max(map(least_rate, returns[counts - 1]), default=0.0) - least_rate(1)
    return _BOUNDARY_SHIFT * math.sqrt(max(early, len(returns) / max(absent.sum(), 1)))
