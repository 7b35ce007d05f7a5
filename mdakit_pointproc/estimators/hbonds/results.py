"""The kinetics of hydrogen bonds."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import ClassVar

from ...core.display import Drawing, Headline, say
from ...core.estimate import Estimate
from ...core.result import Result
from ...core.tables import Table
from ...core.types import Floats


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class HBondKinetics(Result):
    r"""The number of hydrogen bonds, their intermittent correlation function, and their rates.

    With h = 1 while a pair is bonded and H = 1 while it is within the distance,

    .. math:: c(t) = \langle h(0) h(t) \rangle / \langle h \rangle, \qquad
              n(t) = \langle h(0) [1 - h(t)] H(t) \rangle / \langle h \rangle, \qquad
              -dc/dt = k c - k' n.

    Attributes
    ----------
    n_bonds : Estimate
        Mean bonds in a frame.
    time : ndarray
        The lags, in the unit of `dt`: every frame up to 200, and then steps of 2%.
    c, n : ndarray
        The two curves, with their plateaus.
    plateau, n_plateau : float
        Their means over the later half of the lags, which are taken off for all that follows.
    tau_c : Estimate
        The area under c, scaled to start at 1: how long a pair remembers its bond.
    k_break, k_reform : Estimate
        k and k', in the inverse unit of `dt`. Neither is ever negative.
    max_lag, fit_start, fit_stop : int
        The longest lag, and the first and last fitted ones, in frames.
    """

    title: ClassVar[str] = "Hydrogen bonds"
    paper: ClassVar[str] = (
        "A. Luzar and D. Chandler, Hydrogen-bond kinetics in liquid water, Nature 1996, 379, 55, "
        "doi:10.1038/379055a0"
    )
    judged: ClassVar[tuple[str, ...]] = ("n_bonds", "tau_c", "k_break", "k_reform")

    n_bonds: Estimate
    time: Floats
    c: Floats
    n: Floats
    plateau: float
    n_plateau: float
    tau_c: Estimate
    k_break: Estimate
    k_reform: Estimate
    max_lag: int
    fit_start: int
    fit_stop: int

    def answer(self) -> str:
        """Return the number of bonds and their rates as a sentence."""
        if not self.n_bonds.value:
            return "No hydrogen bond was found between these atoms."
        count, rate = f"A frame holds {say(self.n_bonds)} hydrogen bonds.", f"1/{self.unit}"
        if math.isnan(self.k_break.high):
            return f"{count} The frames do not determine their rates."
        answer = f"{count} They break at a rate of {say(self.k_break, rate)}"
        if math.isnan(self.k_reform.value):
            return f"{answer}."
        return f"{answer}, and a pair that is still near re-forms at {say(self.k_reform, rate)}."

    def headlines(self) -> list[Headline]:
        """Return the main numbers, each with a label and a unit."""
        return [
            Headline("bonds in a frame, n_bonds", self.n_bonds),
            Headline("rate of breaking, k_break", self.k_break, f"1/{self.unit}"),
            Headline("rate of re-forming, k_reform", self.k_reform, f"1/{self.unit}"),
            Headline("intermittent lifetime, tau_c", self.tau_c, self.unit),
        ]

    def figures(self, thorough: bool = False) -> list[Drawing]:
        """Return the figures to draw."""
        return [
            Drawing("hbonds.hbond_correlations", self, "Correlation functions of the bonds"),
            Drawing("hbonds.hbond_fit", self, "The loss of bonds, and the fit of both rates"),
        ]

    def tables(self) -> dict[str, Table]:
        """Return the summary and the intermittent curves."""
        curves = {f"time ({self.unit})": self.time, "c": self.c, "n": self.n}
        return super().tables() | {"intermittent": curves}
