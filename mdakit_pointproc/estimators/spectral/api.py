"""Spectral estimation of two-state rates."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from ...core.runs import Series
from ...core.units import FrameCount, Time
from .classical import check_threshold, compare
from .options import Options
from .process import prepare
from .ranking import periods_by_name, rank
from .rates import analyse
from .results import CoordinateRanking, EstimatorComparison, SpectralRates


def spectral_rates(
    signal: Series,
    *,
    dt: Time = 1.0,
    lag: FrameCount | None = None,
    window: FrameCount | None = None,
    n_bins: int | None = None,
    filter_frames: FrameCount = 1,
    period: float | Sequence[float | None] | None = None,
    time_unit: str = "",
    seed: int = 0,
) -> SpectralRates:
    r"""Estimate two-state rates from a signal, or several, in which the states may overlap.

    The slow eigenfunction :math:`\psi` comes from a reversible transition matrix between bins of
    the signal :math:`o`. The tail of its autocorrelation gives the relaxation rate :math:`\kappa`
    and the observation quality :math:`\alpha`, and the populations split the rate:

    .. math::

        \langle \psi(o_t)\, \psi(o_{t+\tau}) \rangle = \alpha e^{-\kappa\tau}, \qquad
        k_{AB} = \pi_B \kappa, \qquad k_{BA} = \pi_A \kappa.

    See Prinz, Chodera and Noé, Phys. Rev. X 2014, 4, 011020, doi:10.1103/PhysRevX.4.011020.

    Parameters
    ----------
    signal : array_like, shape (frames,) or (frames, signals), or a list of them
        Evenly spaced values from a system in equilibrium, or a list of independent runs. NaN
        marks a missing value and splits the run. Gaps must not depend on the signal. Up to 50
        signals that were recorded together, one in each column, give their slowest combination.
    dt : float or str
        The time between frames, in `time_unit` or as "2ps". Rates are in the inverse of its unit.
    lag : int or str, optional
        The lag of the transition matrix and the start of the fit, in frames or as a time. By
        default the fit starts on the plateau of rate against lag.
    window : int or str, optional
        The length of the fit. By default, half to one relaxation time.
    n_bins : int, optional
        The most bins to use, from 2 to 200. By default 10 to 50, by the length of the signal.
    filter_frames : int or str
        Replace the signal by its running mean over this many frames. Keep it below a tenth of the
        relaxation time.
    period : float or sequence, optional
        The period of a periodic signal, such as 360 for a dihedral in degrees. For several
        signals, one for all or one for each, with None for those that are not periodic.
    time_unit : str
        The name of the unit of `dt`, for display.
    seed : int
        The seed of the block bootstrap.

    Returns
    -------
    SpectralRates
        Rates, populations, quality, partial densities, and the scan of rate against lag.
    """
    options = Options.among(locals())
    return analyse(prepare(signal, options), options)[0]


def compare_estimators(
    signal: Series,
    *,
    dt: Time = 1.0,
    threshold: float | None = None,
    lag: FrameCount | None = None,
    window: FrameCount | None = None,
    n_bins: int | None = None,
    filter_frames: FrameCount = 1,
    period: float | Sequence[float | None] | None = None,
    time_unit: str = "",
    seed: int = 0,
) -> EstimatorComparison:
    r"""Estimate the relaxation rate in all the ways that the paper compares.

    With :math:`C(\tau)` the normalised autocorrelation of "the signal is below `threshold`":

    - transition counting is :math:`k_{AB} + k_{BA}` from the crossings of the running mean;
    - reactive flux is :math:`-dC/d\tau`;
    - the correlation integral is :math:`1 / \int_0^\tau C`;
    - the single-lag estimates are :math:`-\ln C(\tau) / \tau` and, for the Markov model,
      :math:`-\ln \lambda_2(\tau) / \tau`;
    - the multi-lag estimates fit the tail of :math:`C` or, for the spectral estimate, that of the
      slow eigenfunction's autocorrelation.

    See Prinz, Chodera and Noé, Phys. Rev. X 2014, 4, 011020, doi:10.1103/PhysRevX.4.011020.

    Parameters
    ----------
    signal : array_like, shape (frames,) or (frames, signals), or a list of them
        As for `spectral_rates`.
    threshold : float, optional
        The dividing surface, in the unit of the signal. By default, the one that best follows the
        slow eigenfunction. A periodic signal has a second surface at its emptiest value.
    dt, lag, window, n_bins, filter_frames, period, time_unit, seed
        As for `spectral_rates`.

    Returns
    -------
    EstimatorComparison
        Each estimator's rate at one lag, and against lag.
    """
    options = Options.among(locals())
    signals = prepare(signal, options)
    if threshold is not None:
        threshold = check_threshold(threshold, signals)
    return compare(*analyse(signals, options), threshold, options)


def rank_coordinates(
    signals: Mapping[str, Series],
    *,
    dt: Time = 1.0,
    lag: FrameCount | None = None,
    window: FrameCount | None = None,
    n_bins: int | None = None,
    filter_frames: FrameCount = 1,
    period: float | Mapping[str, float | None] | None = None,
    time_unit: str = "",
    seed: int = 0,
) -> CoordinateRanking:
    r"""Rank signals from one system by their observation quality.

    The quality is the amplitude :math:`\alpha` in
    :math:`\langle \psi(o_t)\, \psi(o_{t+\tau}) \rangle = \alpha e^{-\kappa\tau}`; see Prinz,
    Chodera and Noé, Phys. Rev. X 2014, 4, 011020, doi:10.1103/PhysRevX.4.011020. Qualities compare
    only for the same process, so a signal that shows only a faster one ranks last, however
    cleanly it shows it.

    Parameters
    ----------
    signals : mapping of str to array_like
        Each coordinate's name and signal. A signal is one array or a list of runs.
    period : float or mapping of str to float, optional
        The period of all the signals, or of those that are named.
    dt, lag, window, n_bins, filter_frames, time_unit, seed
        As for `spectral_rates`.

    Returns
    -------
    CoordinateRanking
        The names from best to worst, with each one's quality and rates.
    """
    given, rates = dict(locals()), {}
    for name, own_period in periods_by_name(signals, period).items():
        options = Options.among(given | {"period": own_period})
        rates[name] = analyse(prepare(signals[name], options, f"signal {name!r}"), options)[0]
    return rank(rates)
