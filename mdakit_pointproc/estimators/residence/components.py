"""Correlation functions as sums of exponentials."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ...core.display import Drawing, Headline
from ...core.estimate import Estimate
from ...core.findings import Finding, worst
from ...core.inputs import check_choice
from ...core.result import Result
from ...core.tables import Table
from ...core.types import Floats
from .disorder import Disorder
from .intervals import interval
from .mixture import Likelihood, Mixture, least_squares, resample
from .result import PAPER, ResidenceStats
from .verdict import FEWEST_VISITS


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Decomposition(Result):
    """The result of `decompose`. Components come by decreasing amplitude.

    Attributes
    ----------
    amplitudes : ndarray
        Each component's share of the curve; empty if there are too few visits.
    times : ndarray
        Decay times, in the unit of `dt`.
    amplitudes_err, times_err : ndarray
        Standard errors, given the number of components. NaN without `refine`.
    disorder : Disorder
        Whether the process is Poisson or dynamically disordered.
    time, q : ndarray
        The measured curve, resampled at evenly spaced points along it.
    curve : str
        The setting used.
    refine : bool
        The setting used.
    """

    title: ClassVar[str] = "Exponential components"
    paper: ClassVar[str] = PAPER

    amplitudes: Floats
    times: Floats
    amplitudes_err: Floats
    times_err: Floats
    disorder: Disorder
    time: Floats
    q: Floats
    curve: str
    refine: bool

    def reconstruct(self, time: ArrayLike) -> Any:
        """Return the sum of the components at `time`, in the unit of `dt` (eq 29)."""
        return self._sum(np.exp(-np.asarray(time, dtype=float)[..., None] / self.times))

    def spectral_density(self, omega: ArrayLike) -> Any:
        r"""Return the cosine transform of the curve, which NMR relaxation dispersion measures.

        .. math:: J(\omega) = \sum_i f_i \tau_i / (1 + \omega^2 \tau_i^2)

        `omega` is in radians per unit of `dt`, and the result is in the unit of `dt`.
        """
        phase = np.asarray(omega, dtype=float)[..., None] * self.times
        return self._sum(self.times / (1 + phase**2))

    def _sum(self, terms: Floats) -> Any:
        return terms @ self.amplitudes + (0.0 if len(self.times) else np.nan)

    def figures(self, thorough: bool = False) -> list[Drawing]:
        """Return the figures to draw."""
        return [Drawing("residence.components", self, "Exponential components")]

    def headlines(self) -> list[Headline]:
        """Return the main numbers, each with a label and a unit."""
        lines = [Headline("process", self.disorder.kind)]
        columns = (self.amplitudes, self.amplitudes_err, self.times, self.times_err)
        for number, (share, share_err, time, time_err) in enumerate(zip(*columns, strict=True), 1):
            low, high = np.clip(share + np.array([-1.96, 1.96]) * share_err, 0, 1)
            bounds = interval(time, (time_err / time) ** 2, np.inf) if time_err > 0 else ()
            lines += [
                Headline(f"amplitude {number}", Estimate(share, share_err, low, high)),
                Headline(f"time {number}", Estimate(time, time_err, *bounds), self.unit),
            ]
        return lines

    def tables(self) -> dict[str, Table]:
        """Return the summary, the components and the fitted curve."""
        unit = self.unit
        return super().tables() | {
            "components": {
                "amplitude": self.amplitudes,
                "amplitude stderr": self.amplitudes_err,
                f"time ({unit})": self.times,
                f"time stderr ({unit})": self.times_err,
            },
            "fit": {f"time ({unit})": self.time, "q": self.q, "fit": self.reconstruct(self.time)},
        }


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
        raise TypeError(
            f"stats must be the result of residence_stats, not a {type(stats).__name__}."
        )
    check_choice(curve, "curve", ("survival", "residence"))
    if not isinstance(refine, bool | np.bool_):
        raise TypeError(f"refine must be True or False, not {refine!r}.")
    measured = stats.q_s if curve == "survival" else stats.q_r
    lags = resample(measured) if stats.n_visits else np.zeros(0, dtype=np.int64)
    fitted = np.zeros((4, 0))
    if np.count_nonzero(stats.visits > stats.min_frames) >= FEWEST_VISITS:
        if refine:
            fitted = _refined(stats, power=int(curve == "survival"))
        else:
            mixture = least_squares(measured)
            fitted = np.vstack((*mixture, np.full((2, len(mixture.times)), np.nan)))
    amplitudes, times, amplitudes_err, times_err = fitted[:, np.argsort(-fitted[0])]
    misfit = np.abs(np.exp(-lags[:, None] / times) @ amplitudes - measured[lags])
    noise = (stats.q_s_err if curve == "survival" else stats.q_r_err)[lags]
    findings = _judge(stats, times, misfit, noise)
    return Decomposition(
        verdict=worst(each.verdict for each in findings),
        notes=tuple(each.note for each in findings),
        dt=stats.dt,
        time_unit=stats.time_unit,
        amplitudes=amplitudes,
        times=stats.dt * times,
        amplitudes_err=amplitudes_err,
        times_err=stats.dt * times_err,
        disorder=stats.disorder,
        time=stats.time[lags],
        q=measured[lags],
        curve=curve,
        refine=bool(refine),
    )


def _refined(stats: ResidenceStats, power: int) -> Floats:
    """Return amplitudes, times and their errors as four rows."""
    # Brief visits hardly show in q_s, nor rare long ones in q_r, so both give starting points.
    both = np.hstack((least_squares(stats.q_r), least_squares(stats.q_s).weighted(-1)))
    shares, times = both[:, both[1].argsort()]
    likelihood = Likelihood(stats.visits - stats.min_frames)
    fit = likelihood.simplest(Mixture(shares / shares.sum(), times))
    return np.vstack((*fit.weighted(power), *likelihood.errors(fit, power, stats._run)))


def _judge(stats: ResidenceStats, times: Floats, misfit: Floats, noise: Floats) -> list[Finding]:
    if len(times) == 0:
        return [Finding("insufficient", "Too few visits are complete and resolved to fit a curve.")]
    findings: list[Finding] = [Finding("ok", stats.disorder.statement)]
    findings += [Finding(stats.verdict, note) for note in stats.notes]
    if times.min() < 1:
        note = "A decay time below one frame is not resolved; it stands for the briefest visits."
        findings.append(Finding("ok", note))
    if (misfit > 0.03 + 3 * noise).any() and misfit.max() > 1 / np.sqrt(stats.n_visits):
        note = (
            f"The components miss the curve by up to {misfit.max():.2f}. No sum of exponentials "
            "fits visits that have a shortest or a typical length, as with min_frames."
        )
        findings.append(Finding("uncertain", note))
    return findings
