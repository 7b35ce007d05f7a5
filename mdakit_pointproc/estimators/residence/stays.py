"""Occupancy kept as runs of frames, not as frames x places."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, kw_only=True, eq=False)
class Stays:
    """Every unbroken stay of a guest in one site, by arrival and then by guest.

    The residence functions accept this in place of an occupancy array.

    Attributes
    ----------
    guest : ndarray of int64
        Who stayed.
    start, stop : ndarray of int64
        The stay's first frame and the frame after its last, counted through all runs end to
        end. No stay crosses from one run into the next.
    run_lengths : ndarray of int64
        Frames in each run.
    places : int
        How many guests the site can hold; never fewer than are present at once.
    """

    guest: NDArray[np.int64]
    start: NDArray[np.int64]
    stop: NDArray[np.int64]
    run_lengths: NDArray[np.int64]
    places: int
