"""Residence times, first-passage times, sample sizes and rates from molecular dynamics."""

import lazy_loader

# Names load on first use (see __init__.pyi), so array functions never import MDAnalysis.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

__version__ = "0.1.0"
