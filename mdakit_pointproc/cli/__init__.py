"""The ``pointproc`` command: arguments in, table out."""

from .entry import main

__all__ = ["main"]
