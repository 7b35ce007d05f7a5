"""Residence times on a structure, for a molecular viewer."""

from __future__ import annotations

from typing import Any

from ..analysis.results.sites_pdb import sites_pdb
from .files import Target, write_text
from .subjects import results_of


def write_pdb(analysis_or_results: Any, path: Target, *, quantity: str = "lifetime") -> None:
    """Write the first frame without water, with each site's time as the B-factor of its atoms.

    A site that is a point, as from `find_sites`, also becomes a pseudo-atom in a residue SIT, or
    LOW if its time is only a lower bound. An atom of several sites gets the longest time. The
    REMARK lines give the unit, and each site's name and verdict.

    Parameters
    ----------
    analysis_or_results : SiteResidence or SiteResidenceResults
        An analysis that has run, or its `results`, which may come from `load`.
    path : str or path
        The file.
    quantity : {"lifetime", "tau_r", "tau_s"}
        The time to write. The lifetime equals `tau_r` when visits are many, and stays right when
        they are few.
    """
    results = results_of(analysis_or_results)
    if getattr(results, "structure", None) is None:
        raise TypeError("write_pdb needs the results of SiteResidence, which hold a structure.")
    write_text(path, sites_pdb(results, quantity))
