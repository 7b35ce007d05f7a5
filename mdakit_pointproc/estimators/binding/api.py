"""The public function, and its form for several sites that share their guests."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...core.findings import judge
from ...core.inputs import check_count
from ...core.runs import Series
from ...core.types import Floats
from ...core.units import FrameCount, Time, TimeStep
from ..residence import residence_stats
from ..residence.occupancy import read_occupancy
from ..residence.options import Options
from ..residence.stays import Stays
from ..residence.visits import Visits, find_visits
from . import checks
from .cycles import cycles_of, free_guests
from .frames import brief_share, hidden_share
from .intervals import arrival_rate, rate_ratio, window_of, with_unseen
from .options import Conditions, seconds_in
from .results import BindingRates


def binding_rates(
    occupancy: Series | Stays,
    *,
    dt: Time,
    time_unit: str = "",
    n_guests: int,
    volume: float | Series | None = None,
    concentration: float | str | None = None,
    temperature: float | None = None,
    vacant: int = -1,
    tolerance: FrameCount = 0,
    min_frames: FrameCount = 1,
) -> BindingRates:
    r"""Measure how fast guests bind to a site and leave it, and how tightly they bind.

    .. math:: k_\mathrm{off} = \frac{\text{departures}}{\text{time bound}}, \qquad
              k_\mathrm{on} = \frac{\text{arrivals}}{\int \text{free places} \times
              [\text{free guests}] \, dt}, \qquad K_d = k_\mathrm{off} / k_\mathrm{on}.

    Parameters
    ----------
    occupancy : array, list of arrays or Stays
        As for `residence_stats`. Each column is a place, and the rates are those of one place.
    dt : float or str
        Time between frames, in `time_unit` or as "2ps".
    time_unit : str
        The unit of `dt`, such as "ps".
    n_guests : int
        The guests in the box, bound or not.
    volume : float, array or list of arrays, optional
        The box's volume in Å³: one value, one for each run, or one for each frame.
    concentration : float or str, optional
        In place of `volume`, the concentration of all `n_guests`, in M or as "5mM".
    temperature : float, optional
        In K, to show the free energy of binding in kJ/mol rather than in kT.
    vacant, tolerance, min_frames
        As for `residence_stats`. A guest counts as free during a visit below `min_frames`.

    Returns
    -------
    BindingRates
    """
    options = Options(TimeStep.checked(dt, time_unit), "end", tolerance, min_frames)
    conditions = Conditions(concentration, temperature)
    n_guests = check_count(n_guests, "n_guests", least=1)
    stays, given_lengths, known = read_occupancy(occupancy, vacant)
    if n_guests < (seen := len(np.unique(stays.guest))) and len(given_lengths) == 1:
        raise ValueError(f"n_guests is {n_guests:,}, but {seen:,} guests come to the site.")
    molarity = conditions.of_one_guest(n_guests, volume, given_lengths)
    molarity = molarity if known is None else molarity[known]
    return rates_of_sites({None: stays}, n_guests, molarity, options, conditions, {})[None]


def rates_of_sites(
    sites: Mapping[Any, Stays],
    n_guests: int,
    molarity: Floats,
    options: Options,
    conditions: Conditions,
    own_guests: Mapping[Any, int],
) -> dict[Any, BindingRates]:
    """Return the rates of each site. A guest that any of them holds is not free.

    `molarity` is the concentration of one guest in each frame. `own_guests` counts the guests that
    a site is made of, which cannot bind to it.
    """
    if not (molarity > 0).all():
        raise ValueError(
            f"Frame {np.argmin(molarity > 0)} has no box with a volume above zero. Give the "
            "guests' concentration (--concentration)."
        )
    visits = {}
    for name, stays in sites.items():
        found = find_visits(stays, options)[0]
        visits[name] = found.select(found.stop - found.start >= options.min_frames)
    free = free_guests(list(visits.values()), n_guests)
    if free.min() < 0:
        raise ValueError(
            f"n_guests is {n_guests:,}, but {n_guests - free.min():,} are bound at once."
        )
    return {
        name: _site_rates(
            stays,
            visits[name],
            n_guests - own_guests.get(name, 0),
            np.maximum(free - own_guests.get(name, 0), 0),
            molarity,
            options,
            conditions,
        )
        for name, stays in sites.items()
    }


def _site_rates(
    stays: Stays,
    visits: Visits,
    n_guests: int,
    free: Any,
    molarity: Floats,
    options: Options,
    conditions: Conditions,
) -> BindingRates:
    seconds = seconds_in(options.step)
    rules = {"tolerance": options.tolerance, "min_frames": options.min_frames}
    cycles = cycles_of(visits, stays, free * molarity)
    window = window_of(cycles)
    n_arrivals, n_departures = int(cycles.arrived.sum()), int(cycles.departures.sum())
    on = arrival_rate(cycles, window)
    off = residence_stats(stays, vacancies="end", **rules).lifetime.inverse()
    n_runs = len(stays.run_lengths)
    # Events between frames lower both rates alike, so they leave the ratio alone.
    k_d = rate_ratio(
        with_unseen(off, n_departures, n_runs), with_unseen(on, n_arrivals, n_runs), cycles, window
    )
    by_occupancy = cycles.exposure.sum() / cycles.balancing if cycles.balancing else math.nan

    brief, hidden = brief_share(visits), hidden_share(visits, options.tolerance)
    missed = max(brief, hidden)
    occupancy = float((visits.stop - visits.start).sum() / len(free))
    elsewhere = 1 - free.mean() / (n_guests - occupancy) if n_guests > occupancy else 0
    findings = [
        *checks.of_events(cycles, on, off, window.stretches),
        *checks.of_waits(cycles, visits, k_d, by_occupancy),
        *checks.of_frames(brief, hidden, len(visits.start)),
        *checks.of_sharing(cycles.shared, elsewhere),
    ]
    return BindingRates(
        **judge(findings),
        **options.step._asdict(),
        **rules,
        k_on=with_unseen(on, n_arrivals, n_runs, missed) / seconds,
        k_off=with_unseen(off, n_departures, n_runs, missed) / seconds,
        k_d=k_d,
        k_d_occupancy=float(by_occupancy),
        n_arrivals=n_arrivals,
        n_departures=n_departures,
        occupancy=occupancy,
        places=stays.places if stays.limited else 1,
        n_guests=n_guests,
        concentration=float(n_guests * molarity.mean()),
        concentration_given=conditions.concentration is not None,
        temperature=conditions.temperature,
    )
