"""Passage times, rates and pathways between many states."""

from .api import state_kinetics
from .options import MOST_CORES
from .results import StateKinetics

__all__ = ["MOST_CORES", "StateKinetics", "state_kinetics"]
