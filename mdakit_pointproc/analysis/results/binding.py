"""Binding rates of the sites of a `SiteResidence`."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from ...core.display import Column, Drawing, Listing, estimate_columns
from ...core.findings import Finding
from ...core.result import Result
from ...core.tables import Table
from ...estimators.binding import BindingRates
from ...estimators.binding.api import rates_of_sites
from ...estimators.binding.options import Conditions
from ...estimators.binding.results import UNITS
from ...estimators.residence.options import Options
from .residence import SiteResidenceResults

_CONDITIONS = ("concentration", "temperature")
_MEANINGS = {
    "k_d": "the concentration of free guests at which a place is bound half of the time",
    "k_on": "bindings to a free place in a second, for each M of free guests",
    "k_off": "unbindings of a bound guest in a second",
}


def binding_of(
    results: SiteResidenceResults, concentration: Any, temperature: Any
) -> dict[str, BindingRates]:
    """Return the rates of each site, tightest first."""
    conditions, settings = Conditions(concentration, temperature), results.settings
    if (n_guests := results.get("n_guests")) is None:
        raise ValueError(
            "These results do not hold the number of guests, as they come from a series or an "
            "older file. Use binding_rates(results.stays[name], n_guests=...)."
        )
    if not results.stays:
        return {}
    volumes = results.get("volumes") if concentration is None else None
    lengths = next(iter(results.stays.values())).run_lengths
    molarity = conditions.of_one_guest(n_guests, volumes, lengths)
    options = Options(results._step, "end", settings["tolerance"], settings["min_frames"])
    own = results.get("own_guests") or {}
    rates = rates_of_sites(results.stays, n_guests, molarity, options, conditions, own)
    return {
        name: results._noted(rates[name], [Finding(*f) for f in results.findings.get(name, ())])
        for name in sorted(rates, key=lambda name: _size(rates[name]))
    }


def _size(rates: BindingRates) -> float:
    """Rank by k_d or its upper bound; a site that was never left and never entered is tightest."""
    sizes = (rates.k_d.value, rates.k_d.high, 0 if rates.occupancy else np.inf)
    return next(size for size in sizes if not np.isnan(size))


class BindingResults(SiteResidenceResults):
    """`SiteResidenceResults` that show the binding rates, as ``pointproc residence --binding``.

    Attributes
    ----------
    rates : dict of str to BindingRates
        What `binding` returns for the concentration and the temperature in `settings`.
    """

    title: ClassVar[str] = BindingRates.title
    defaults: ClassVar[dict[str, Any]] = SiteResidenceResults.defaults | dict.fromkeys(_CONDITIONS)

    @classmethod
    def _check(cls, settings: dict[str, Any]) -> None:
        Conditions(*(settings[name] for name in _CONDITIONS))
        super()._check({name: settings[name] for name in SiteResidenceResults.defaults})

    def _estimate(self, **settings: Any) -> dict[str, Any]:
        conditions = [settings.pop(name) for name in _CONDITIONS]
        return super()._estimate(**settings) | {"rates": binding_of(self, *conditions)}

    def parts(self) -> dict[str, Result]:
        """Return the rates by site, tightest first."""
        return dict(self.get("rates", {}))

    @property
    def _times(self) -> SiteResidenceResults:
        """The same results, showing the residence times."""
        return SiteResidenceResults(self.data)

    @property
    def _tightest(self) -> BindingRates:
        return next(iter(self.rates.values()))

    def answer(self) -> str:
        """Return the rates of the tightest site as a sentence."""
        if len(self.rates) == 1 or not self._tightest.occupancy:
            return self._tightest.answer()
        first = next(iter(self.rates))
        return f"Of {len(self.rates):,} sites, {first} binds tightest. {self._tightest.answer()}"

    def context(self) -> list[str]:
        """Return sentences that say what was analysed, and at which concentration."""
        return [*self._times.context(), *self._tightest.context()]

    def listings(self) -> list[Listing]:
        """Return the rates of each site, tightest first, and as a detail the residence times."""
        times = [listing._replace(detail=True) for listing in self._times.listings()]
        if len(self.rates) == 1:
            return self._tightest.listings() + times
        columns = [
            Column("site"),
            Column("verdict"),
            *(Column(name, UNITS[name], meaning) for name, meaning in _MEANINGS.items()),
            Column("delta_g", self._tightest.free_energy.unit, "free energy of binding, at 1 M"),
            *map(Column, ("bindings", "unbindings")),
        ]
        rows = [
            (
                *(name, rates.verdict, *(getattr(rates, number) for number in _MEANINGS)),
                *(rates.free_energy.value, rates.n_arrivals, rates.n_departures),
            )
            for name, rates in self.rates.items()
        ]
        return [Listing(self.title, columns, rows, items="sites"), *times]

    def figures(self, thorough: bool = False) -> list[Drawing]:
        """Return the rates of all sites, and then the figures of the residence times."""
        return [
            self._tightest.figures()[0]._replace(subject=self.rates),
            *self._times.figures(thorough),
        ]

    def tables(self) -> dict[str, Table]:
        """Return the tables of the residence times, and "binding" with a row for each site."""
        every = list(self.rates.values())
        table: Table = {"site": list(self.rates), "verdict": [rates.verdict for rates in every]}
        for name, unit in (("k_on", "1/(M s)"), ("k_off", "1/s"), ("k_d", "M")):
            table |= estimate_columns(name, [getattr(rates, name) for rates in every], unit)
        energies: list[Any] = [rates.free_energy.value for rates in every]
        table |= estimate_columns("delta_g", energies, self._tightest.free_energy.unit)
        table["concentration (M)"] = [rates.concentration for rates in every]
        for name in ("n_arrivals", "n_departures"):
            table[name] = [getattr(rates, name) for rates in every]
        return self._times.tables() | {
            "binding": table | {"notes": [" ".join(r.notes) for r in every]}
        }

    def exports(self) -> dict[str, Callable[[Path], Any]]:
        """Return the writer of "sites.pdb", if there is a structure."""
        return self._times.exports()

    def _estimates_as_dict(self) -> dict[str, Any]:
        rates = {name: each.to_dict() for name, each in self.rates.items()}
        return self._times._estimates_as_dict() | {"binding": rates}
