"""Rates of binding and unbinding, and the dissociation constant, from the visits to a site."""

from .api import binding_rates
from .results import BindingRates

__all__ = ["BindingRates", "binding_rates"]
