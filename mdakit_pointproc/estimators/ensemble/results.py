"""What `ensemble_rate` returns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ...core.display import Drawing, Headline, say
from ...core.estimate import Estimate
from ...core.result import Result
from ...core.tables import Table
from ...core.types import Floats


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class EnsembleRate(Result):
    """The result of `ensemble_rate`. `dt` is the length of an iteration, `tau`.

    Attributes
    ----------
    rate : Estimate
        The steady rate from A to B, in the inverse unit of `tau`.
    mfpt : Estimate
        Its inverse.
    flux : ndarray
        The weight that was recycled, or went from A to B, in each finished iteration: the mean
        over the runs that got that far.
    run_fluxes : tuple of ndarray
        The same for each run.
    waiting : ndarray
        The weight last in A in each iteration, likewise a mean; all weight, with recycling.
    run_rates : ndarray
        Each run's own rate.
    transient : int
        The iterations left out at the start.
    a, b : (float, float) or None
        The ranges of the progress coordinate; None with recycling.
    files : tuple of str
        The file of each run.
    """

    title: ClassVar[str] = "Weighted-ensemble rate"
    paper: ClassVar[str] = (
        "Suárez, Adelman and Zuckerman, J. Chem. Theory Comput. 2016, doi:10.1021/acs.jctc.6b00339"
    )
    judged: ClassVar[tuple[str, ...]] = ("rate", "mfpt")
    _counts_frames: ClassVar[bool] = False

    rate: Estimate
    mfpt: Estimate
    flux: Floats
    run_fluxes: tuple[Floats, ...]
    waiting: Floats
    run_rates: Floats
    transient: int
    a: tuple[float, float] | None
    b: tuple[float, float] | None
    files: tuple[str, ...]

    def answer(self) -> str:
        """Return the answer as a sentence."""
        if not self.rate.value > 0:
            return "No weight arrived after the transient, so there is no rate."
        rate, time = say(self.rate, f"1/{self.unit}"), say(self.mfpt, self.unit)
        return f"The rate is {rate}, which is a mean first-passage time of {time}."

    def context(self) -> list[str]:
        """Return a sentence that says what was analysed."""
        how = "by recycling"
        if self.a and self.b:
            how = "by colour from A ({:g} to {:g}) to B ({:g} to {:g})".format(*self.a, *self.b)
        length = f"{len(self.flux):,} iterations of {say(self.dt, self.unit)}"
        return [f"{len(self.run_fluxes)} run(s) of up to {length}; the flux is {how}."]

    def headlines(self) -> list[Headline]:
        """Return the main numbers, each with a label and a unit."""
        return [
            Headline("rate", self.rate, f"1/{self.unit}"),
            Headline("mean first-passage time", self.mfpt, self.unit),
            Headline("iterations left out as the transient", self.transient),
        ]

    def figures(self, thorough: bool = False) -> list[Drawing]:
        """Return the figures to draw."""
        return [Drawing("rare_events.ensemble_flux", self, "The flux against the iteration")]

    def used_settings(self) -> dict[str, Any]:
        """Return the files and options."""
        return {"files": self.files, "tau": say(self.dt, self.unit), "a": self.a, "b": self.b}

    def tables(self) -> dict[str, Table]:
        """Return the summary, the "flux" in each iteration, and the rate of each of the "runs"."""
        iteration = np.arange(1, len(self.flux) + 1)
        return super().tables() | {
            "flux": {"iteration": iteration, "flux": self.flux, "weight last in A": self.waiting},
            "runs": {"file": self.files, f"rate (1/{self.unit})": self.run_rates},
        }
