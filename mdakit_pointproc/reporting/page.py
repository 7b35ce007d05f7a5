"""The report: the answer and its figure, then the numbers, notes, settings and papers to cite."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any

import jinja2

from .. import __version__
from ..core.display import Listing, typical
from ..core.findings import gravest_first, worst
from ..core.units import showing_in
from ..storage.files import Target, write_text
from ..storage.subjects import by_key
from .figures import Picture

_MEANINGS = {
    "ok": "The data suffice for these numbers.",
    "uncertain": "These numbers can be used only with the cautions in the notes.",
    "insufficient": "The data do not determine some or all of these numbers.",
}


def report(
    analysis_or_result: Any, path: Target, *, diagnostics: bool = True, unit: str | None = None
) -> None:
    """Write one self-contained HTML page: the answer, figures, numbers, settings and papers.

    Parameters
    ----------
    analysis_or_result
        An analysis that has run, its `results` (also from `load`), the result of an array
        function, or a dict or list of these, each of which gets a section.
    path : str or path
        The file.
    diagnostics : bool
        For an analysis, also compute and draw the scans against history, lag and tolerance,
        the exponential components, and the comparison of rate estimators.
    unit : str, optional
        The unit for all times, such as "ns". Default: the one that reads best for each.
    """
    with showing_in(unit):
        Report(analysis_or_result, diagnostics).write(path)


class Report:
    """The page and the figures of one or more results."""

    def __init__(self, subject: Any, diagnostics: bool) -> None:
        self._results, self._diagnostics = by_key(subject), diagnostics
        self._named = type(subject) is dict

    @cached_property
    def _pictures(self) -> dict[Any, list[Picture]]:
        if not all(each.estimated for each in self._results.values()):
            raise ValueError("These results hold no estimates yet: call reestimate().")
        return {
            key: [Picture(drawing) for drawing in results.figures(self._diagnostics)]
            for key, results in self._results.items()
        }

    def figure_files(self, ending: str) -> dict[str, Callable[[Path], None]]:
        """Return the writer of each figure by file name, numbered in the order of the page."""
        pictures = (picture for own in self._pictures.values() for picture in own)
        return {f"figure_{n}_{p.name}.{ending}": p.write for n, p in enumerate(pictures, start=1)}

    def write(self, path: Target) -> None:
        """Write the page."""
        sections: list[dict[str, Any]] = [
            {
                "title": f"{results.title}: {key}" if self._named else results.title,
                "results": results,
                "pictures": self._pictures[key],
                "notes": gravest_first(results.graded_notes()),
                "listings": [(each, *_sortable(each)) for each in results.listings()],
            }
            for key, results in self._results.items()
        ]
        environment = jinja2.Environment(
            loader=jinja2.PackageLoader(__package__, "."),
            autoescape=True,
            trim_blocks=True,
            lstrip_blocks=True,
            undefined=jinja2.StrictUndefined,
        )
        every = self._results.values()
        page = environment.get_template("page.html").render(
            title=sections[0]["title"] if len(sections) == 1 else "Kinetic analyses",
            verdict=worst(each.verdict for each in every),
            meanings=_MEANINGS,
            sections=sections,
            papers=dict.fromkeys(paper for each in every for paper in each.papers()),
            version=__version__,
        )
        write_text(path, page)


def _sortable(listing: Listing) -> tuple[list[str], list[list[tuple[str, float | None]]]]:
    """Return the headings, and each cell as its text and the number to sort it by."""
    cells = listing.cells()
    headings = cells.pop(0) if listing.columns else []
    sizes = [[None if math.isnan(x) else x for x in map(typical, row)] for row in listing.rows]
    return headings, [list(zip(*pair, strict=True)) for pair in zip(cells, sizes, strict=True)]
