"""Who was in a site, and when."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...core.types import Integers
from .visits import Visits


class Log(NamedTuple):
    """A row for each visit, censored or not. Results keep the columns as rows of one array."""

    #: The site's place in a pool.
    site: Integers
    guest: Integers
    run: Integers
    #: The first frame and the frame after the last, counted from the start of the run.
    arrival: Integers
    departure: Integers
    #: The length, without skipped vacancies.
    frames: Integers
    #: 1 if the visit holds its run's first frame, 2 if its last, and 3 if both.
    cut: Integers


CUTS = np.array(["", "start", "end", "both"])


def log_of(visits: Visits) -> Integers:
    """Return the columns of the `Log`."""
    lengths, origins, *_ = visits.timeline
    site, run = np.divmod(visits.run, len(lengths))
    ends = lengths.cumsum()
    shift = site * ends[-1] + (ends - lengths)[run]
    if origins is not None:
        run, shift = origins[run, 0], shift - origins[run, 1]
    times = visits.arrival - shift, visits.departure - shift, visits.stop - visits.start
    return np.array(Log(site, visits.guest, run, *times, visits.cut_start + 2 * visits.cut_stop))
