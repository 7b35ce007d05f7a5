"""The binding rates of one site."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy import constants

from ...core.display import Drawing, Headline, say
from ...core.estimate import Estimate
from ...core.inputs import check_choice, check_positive
from ...core.result import Result
from ...core.tables import plain
from ..residence.results import PAPER

#: Written so that they stay in seconds, as the field publishes them.
UNITS = {"k_on": "M⁻¹ s⁻¹", "k_off": "s⁻¹", "k_d": "M"}
_JOULES = {"kJ/mol": 1e3, "kcal/mol": 1e3 * constants.calorie}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class BindingRates(Result):
    """The result of `binding_rates`. A number without events is a bound.

    Attributes
    ----------
    k_on : Estimate
        The rate of binding to one free place, in 1/(M s).
    k_off : Estimate
        The rate at which a bound guest leaves, in 1/s: the inverse of the site's `lifetime`.
    k_d : Estimate
        The dissociation constant, `k_off` over `k_on`, in M.
    k_d_occupancy : float
        The same from the times spent bound and free, which holds only at equilibrium.
    n_arrivals, n_departures : int
        The events counted.
    occupancy : float
        Mean guests bound.
    places, n_guests : int
        The site's places, and the guests that can bind to it.
    concentration : float
        The mean concentration of those guests, bound or not, in M.
    concentration_given : bool
        Whether it was given, rather than found from the volume.
    temperature : float or None
        In K, if it was given.
    tolerance, min_frames : int
        The settings used, in frames.
    """

    title: ClassVar[str] = "Binding rates"
    paper: ClassVar[str] = PAPER
    judged: ClassVar[tuple[str, ...]] = tuple(UNITS)

    k_on: Estimate
    k_off: Estimate
    k_d: Estimate
    k_d_occupancy: float
    n_arrivals: int
    n_departures: int
    occupancy: float
    places: int
    n_guests: int
    concentration: float
    concentration_given: bool
    temperature: float | None
    tolerance: int
    min_frames: int

    def delta_g(self, temperature: float | None = None, unit: str = "kJ/mol") -> Estimate:
        """Return the standard free energy of binding, RT ln(k_d / 1 M). It shares k_d's verdict.

        Parameters
        ----------
        temperature : float, optional
            That of the simulation, in K. Default: the one given to `binding_rates`.
        unit : {"kJ/mol", "kcal/mol"}
            The unit of the result.
        """
        kelvin = check_positive(
            self.temperature if temperature is None else temperature, "temperature"
        )
        return self._log_k_d() * (
            constants.R * kelvin / _JOULES[check_choice(unit, "unit", _JOULES)]
        )

    def _log_k_d(self) -> Estimate:
        with np.errstate(divide="ignore"):
            value, low, high = np.log([self.k_d.value, self.k_d.low, self.k_d.high])
        return Estimate(value, self.k_d.stderr / self.k_d.value, low, high)

    @property
    def free_energy(self) -> Headline:
        """The free energy as it is shown: in kJ/mol, or in kT if no temperature was given."""
        label = "standard free energy, delta_g"
        if self.temperature is None:
            return Headline(label, self._log_k_d(), "kT")
        return Headline(label, self.delta_g(), "kJ/mol")

    def answer(self) -> str:
        """Return the three numbers as a sentence."""
        on, off, k_d = (say(getattr(self, name), unit) for name, unit in UNITS.items())
        if not self.occupancy:
            return "No guest ever binds" + (
                "." if math.isnan(self.k_on.high) else f": k_on is {on}."
            )
        if math.isnan(self.k_d.high):
            return f"No guest comes or goes, so k_d is undetermined; k_off is {off}."
        affinity = f"The dissociation constant is {k_d}, a free energy of {self.free_energy.text}"
        return f"{affinity}; k_on is {on}, and k_off is {off}."

    def context(self) -> list[str]:
        """Return the concentration that k_on and k_d rest on."""
        source = "as given" if self.concentration_given else "by the whole volume of the box"
        places = f" The rates are for each of {self.places} places." * (self.places > 1)
        guests = f"{self.n_guests:,} guest{'s' * (self.n_guests > 1)}"
        return [f"Concentration: {guests} at {say(self.concentration, 'M')}, {source}.{places}"]

    def headlines(self) -> list[Headline]:
        """Return the main numbers, each with a label and a unit."""
        return [
            Headline("rate of binding, k_on", self.k_on, UNITS["k_on"]),
            Headline("rate of unbinding, k_off", self.k_off, UNITS["k_off"]),
            Headline("dissociation constant, k_d", self.k_d, UNITS["k_d"]),
            self.free_energy,
            Headline("k_d from the occupancy", self.k_d_occupancy, UNITS["k_d"]),
            Headline("bindings", self.n_arrivals),
            Headline("unbindings", self.n_departures),
        ]

    def figures(self, thorough: bool = False) -> list[Drawing]:
        """Return the figures to draw."""
        return [Drawing("binding.binding_map", self, "The two rates, and lines of equal k_d")]

    def to_dict(self) -> dict[str, Any]:
        """Return the fields, and `delta_g` in kJ/mol if there is a temperature, as plain values."""
        return super().to_dict() | {"delta_g": self.temperature and plain(self.delta_g())}
