"""The kinetics of hydrogen bonds, from when each pair was bonded or near (Luzar and Chandler)."""

from .api import hbond_kinetics
from .results import HBondKinetics

__all__ = ["HBondKinetics", "hbond_kinetics"]
