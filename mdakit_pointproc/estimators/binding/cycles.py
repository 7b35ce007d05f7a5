"""Events and the time at risk of them, in cycles that each end with an arrival."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.types import Floats, Integers, Mask
from ..periods import present_by_frame, union_of
from ..residence.stays import Stays, run_of
from ..residence.visits import Visits


class Cycles(NamedTuple):
    """One row for each wait for an arrival, or for the end of a run. Times are in frames."""

    arrived: Mask
    #: The integral of free places times the concentration of free guests.
    exposure: Floats
    departures: Floats
    #: The time bound, summed over the guests.
    bound: Floats
    run: Integers
    #: The time bound that the exposure balances at equilibrium.
    balancing: float
    #: The share of the occupied frames in which a site without a capacity held several guests.
    shared: float


def free_guests(visits: Sequence[Visits], n_guests: int) -> Integers:
    """Count, for each frame, the guests that are in none of the sites."""
    return n_guests - present_by_frame(union_of(visits))


def cycles_of(visits: Visits, stays: Stays, concentration: Floats) -> Cycles:
    """Cut the runs at the arrivals. `concentration` is that of the free guests in each frame."""
    lengths = visits.run_lengths
    ends, present = lengths.cumsum(), present_by_frame(visits)
    leaving = np.bincount(visits.stop[visits.exchanged] - 1, minlength=len(present))
    arrival = visits.start[~visits.cut_start]
    if stays.limited:
        vacant = stays.places - present
    else:
        # With no capacity to count free places by, only the first guest's rate is defined.
        vacant, arrival = present == 0, arrival[present[arrival - 1] == leaving[arrival - 1]]
    # Nothing is seen to happen after a run's last frame.
    watched = np.ones(len(present), dtype=bool)
    watched[ends - 1] = False

    stop = np.concatenate([arrival, ends])
    order = stop.argsort()
    stop, arrived = stop[order], order < len(arrival)
    exposure, departures, bound = (
        np.diff(np.cumsum(values * watched, dtype=float)[stop - 1], prepend=0)
        for values in (vacant * concentration, leaving, present)
    )
    several = 0 if stays.limited else np.count_nonzero(present > 1)
    balancing = bound.sum() if stays.limited else np.count_nonzero(watched & (present == 1))
    shared = float(several / (np.count_nonzero(present) or 1))
    run = run_of(stop - 1, lengths)
    return Cycles(arrived, exposure, departures, bound, run, float(balancing), shared)
