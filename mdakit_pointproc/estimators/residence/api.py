"""The public functions."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ...core.findings import judge
from ...core.inputs import check_choice, check_count
from ...core.runs import Series, as_integer_runs
from ...core.units import FrameCount, Time, TimeStep
from . import checks, derived_checks, mixture, total
from . import states as by_state
from .derived import Decomposition, ToleranceScan, TotalSurvival
from .means import site_stats
from .occupancy import as_stays
from .options import Options
from .results import ResidenceStats
from .stays import Stays, empty_periods


def residence_stats(
    occupancy: Series | Stays,
    *,
    dt: Time = 1.0,
    time_unit: str = "",
    vacant: int = -1,
    vacancies: str | None = None,
    tolerance: FrameCount = 0,
    min_frames: FrameCount = 1,
) -> ResidenceStats:
    r"""Measure how long guests stay in a site.

    From complete visits of :math:`n` frames, the mean residence and survival times are

    .. math:: \tau_R = \Delta t \langle n \rangle, \qquad
              \tau_S = \Delta t \langle n^2 \rangle / (2 \langle n \rangle).

    Parameters
    ----------
    occupancy : array, list of arrays or Stays
        Guest ids (0 or more), with shape ``(frames,)`` for a site with one place or
        ``(frames, places)``. A list holds independent runs. A frame of NaN splits the run.
    dt : float or str
        Time between frames, such as 2.0 or "2ps". Every time in the result is in its unit.
    time_unit : str
        The name of that unit, for display.
    vacant : int
        The value that marks an empty place.
    vacancies : {"skip", "end"}, optional
        "skip" first removes the frames in which the site is empty, so that a visit lasts until
        another guest comes. With "end", a visit is an unbroken stay. The default is "skip" for
        one place, unless its guests come back after long vacancies, and otherwise "end".
    tolerance : int or str
        A guest that is back after at most this many frames never left. It keeps its place
        meanwhile, so a stand-in for which there is no other place is not counted.
    min_frames : int or str
        Leave out the visits that are shorter than this.

    Returns
    -------
    ResidenceStats

    References
    ----------
    B. Halle and F. Persson, J. Chem. Theory Comput. 2013, 9, 2838, doi:10.1021/ct400161u.
    """
    options = Options(TimeStep.checked(dt, time_unit), vacancies, tolerance, min_frames)
    return site_stats(as_stays(occupancy, vacant), options)


def residence_by_state(
    occupancy: Series | Stays,
    states: Series,
    *,
    assign: str = "majority",
    dt: Time = 1.0,
    time_unit: str = "",
    vacant: int = -1,
    vacancies: str | None = None,
    tolerance: FrameCount = 0,
    min_frames: FrameCount = 1,
) -> dict[int, ResidenceStats]:
    """Measure how long guests stay in a site, for each conformational state of the host.

    Parameters
    ----------
    occupancy : array, list of arrays or Stays
        As for `residence_stats`.
    states : array or list of arrays
        An integer label for each frame: one array for each run, or one for all runs end to end.
        Negative labels and NaN are unassigned.
    assign : {"majority", "concatenate"}
        "majority" gives each whole visit to the state that holds most of its assigned frames, or
        in a tie to the one that comes first. "concatenate" joins the frames of a state within
        each run, which cuts visits short.
    dt, time_unit, vacant, vacancies, tolerance, min_frames
        As for `residence_stats`.

    Returns
    -------
    dict of int to ResidenceStats
        A result for every state that occurs. Its `occupancy` is that of the state's frames.

    References
    ----------
    B. Halle and F. Persson, J. Chem. Theory Comput. 2013, 9, 2838, section 3.1.
    """
    options = Options(TimeStep.checked(dt, time_unit), vacancies, tolerance, min_frames, assign)
    return by_state.split_visits(occupancy, vacant, states, options)


def dwell_times(
    labels: Series,
    *,
    dt: Time = 1.0,
    time_unit: str = "",
    tolerance: FrameCount = 0,
    min_frames: FrameCount = 1,
) -> dict[int, ResidenceStats]:
    """Measure how long a series dwells on each of its labels, such as rotamers.

    Parameters
    ----------
    labels : array or list of arrays
        An integer label for each frame. A list holds independent runs. Negative labels and NaN
        split the run.
    dt, time_unit, min_frames
        As for `residence_stats`.
    tolerance : int or str
        An excursion of at most this many frames counts as part of the dwell around it.

    Returns
    -------
    dict of int to ResidenceStats
        A result for every label. Its visits are the dwells, and its `occupancy` is the label's
        share of the assigned frames.
    """
    options = Options(TimeStep.checked(dt, time_unit), "end", tolerance, min_frames)
    return by_state.dwells(as_integer_runs(labels, "labels"), options)


def vacancy_stats(
    occupancy: Series | Stays,
    *,
    dt: Time = 1.0,
    time_unit: str = "",
    vacant: int = -1,
    tolerance: FrameCount = 0,
    min_frames: FrameCount = 1,
) -> ResidenceStats:
    """Measure how long a site stays empty.

    Parameters
    ----------
    occupancy, dt, time_unit, vacant, min_frames
        As for `residence_stats`.
    tolerance : int or str
        A guest that stays for at most this many frames does not end a vacancy.

    Returns
    -------
    ResidenceStats
        Its visits are the periods without any guest, and its `occupancy` is their share of the
        frames.
    """
    options = Options(TimeStep.checked(dt, time_unit), "end", tolerance, min_frames)
    gaps = empty_periods(as_stays(occupancy, vacant))
    return checks.of_vacancies(site_stats(gaps, options))


def tolerance_scan(
    occupancy: Series | Stays,
    *,
    tolerances: Iterable[FrameCount] = (0, 1, 2, 3, 5, 10, 20),
    dt: Time = 1.0,
    time_unit: str = "",
    vacant: int = -1,
    vacancies: str | None = None,
    min_frames: FrameCount = 1,
) -> ToleranceScan:
    """Show how much the mean times depend on `tolerance`.

    The verdict is at best "uncertain" if `tau_r` or `tau_s` changes by more than 20% over the scan.

    Parameters
    ----------
    occupancy, dt, time_unit, vacant, vacancies, min_frames
        As for `residence_stats`.
    tolerances : iterable of int
        The tolerances to try, in frames; two or more.

    Returns
    -------
    ToleranceScan
    """
    options = Options(TimeStep.checked(dt, time_unit), vacancies, min_frames=min_frames)
    stays = as_stays(occupancy, vacant)
    results = tuple(site_stats(stays, each) for each in options.scanned(tolerances))
    return ToleranceScan(
        **judge(derived_checks.of_scan(results)),
        **options.step._asdict(),
        tolerances=np.array([each.tolerance for each in results], dtype=np.int64),
        stats=results,
    )


def total_survival(
    occupancy: Series | Stays,
    *,
    n_guests: int,
    dt: Time = 1.0,
    time_unit: str = "",
    max_lag: FrameCount | None = None,
    vacant: int = -1,
    vacancies: str | None = None,
) -> TotalSurvival:
    r"""Measure how long guests stay associated with a site, whether or not they leave in between.

    Each curve is averaged over the time origins that their run outlasts by the lag, and

    .. math:: \tau_{tS} = \Delta t \sum_{n=0}^{n_\max} \frac{Q_{tS}(n) - p}{1 - p},

    where :math:`p` is the mean number of guests in the site over `n_guests`. For one place with
    vacancies skipped, this is eq 18 of Halle and Persson.

    Parameters
    ----------
    occupancy, dt, time_unit, vacant, vacancies
        As for `residence_stats`.
    n_guests : int
        Guests in the whole system, whether or not they ever come to the site.
    max_lag : int or str, optional
        The longest lag in frames, which is cut to what the longest run holds. The default is
        twice the lag at which `q_ts` first reaches :math:`p`, and at most half the longest run.
        A shorter one is checked against the default, for the area that it leaves out.

    Returns
    -------
    TotalSurvival

    References
    ----------
    B. Halle and F. Persson, J. Chem. Theory Comput. 2013, 9, 2838, section 2.4.
    """
    stays = as_stays(occupancy, vacant)
    options = Options(TimeStep.checked(dt, time_unit), vacancies).for_site(stays)
    n_guests = check_count(n_guests, "n_guests", least=1)
    if n_guests < (seen := len(np.unique(stays.guest))):
        raise ValueError(f"n_guests is {n_guests:,}, but {seen:,} guests come to the site.")
    lags = None if max_lag is None else options.step.frames(max_lag, "max_lag")
    return total.survival(stays, options, n_guests, lags)


def decompose(
    stats: ResidenceStats, *, curve: str = "survival", refine: bool = True
) -> Decomposition:
    r"""Write a correlation function as a sum of exponentials, with no starting guess.

    .. math:: Q(t) = \sum_i f_i \exp(-t / \tau_i), \qquad f_i \ge 0

    The curve is resampled evenly along its length and inverted by non-negative least squares on
    a logarithmic grid of times. Components within 10% of each other are merged.

    Parameters
    ----------
    stats : ResidenceStats
        The result of `residence_stats`. Its `dt` and `time_unit` carry over.
    curve : {"survival", "residence"}
        Whether to decompose `q_s` or `q_r`.
    refine : bool
        Go on to merge the components that the visits cannot tell apart, and adjust the rest by
        maximum likelihood, which also gives their errors. Without it, as in the paper, noise
        often splits one component in two.

    Returns
    -------
    Decomposition

    References
    ----------
    B. Halle and F. Persson, J. Chem. Theory Comput. 2013, 9, 2838, sections 2.6 and 3.2.
    """
    if not isinstance(stats, ResidenceStats):
        kind = type(stats).__name__
        raise TypeError(f"stats must be the result of residence_stats, not a {kind}.")
    check_choice(curve, "curve", ("survival", "residence"))
    if not isinstance(refine, bool | np.bool_):
        raise TypeError(f"refine must be True or False, not {refine!r}.")
    survival = curve == "survival"
    q, noise = (stats.q_s, stats.q_s_err) if survival else (stats.q_r, stats.q_r_err)
    lags = mixture.resample(q) if stats.n_visits else np.zeros(0, dtype=np.int64)
    fitted = np.zeros((4, 0))
    if np.count_nonzero(stats.visits > stats.min_frames) >= checks.FEWEST_VISITS:
        fitted = mixture.refined(stats, power=int(survival)) if refine else mixture.unrefined(q)
    amplitudes, times, amplitudes_err, times_err = fitted[:, np.argsort(-fitted[0])]
    misfit = np.abs(np.exp(-lags[:, None] / times) @ amplitudes - q[lags])
    return Decomposition(
        **judge(derived_checks.of_components(stats, times, misfit, noise[lags])),
        dt=stats.dt,
        time_unit=stats.time_unit,
        amplitudes=amplitudes,
        times=stats.dt * times,
        amplitudes_err=amplitudes_err,
        times_err=stats.dt * times_err,
        disorder=stats.disorder,
        time=stats.time[lags],
        q=q[lags],
        curve=curve,
        refine=bool(refine),
    )
