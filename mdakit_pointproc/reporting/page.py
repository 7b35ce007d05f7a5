"""The report: the verdict, then the numbers, figures, settings and papers to cite."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any

import jinja2

from .. import __version__
from ..analysis.results import AnalysisResults, ResidenceResults
from ..estimators.result import Result, worst
from ..storage.files import Target, write_text
from ..storage.subjects import results_of
from .figures import pictures

_MEANINGS = {
    "ok": "The data suffice for these numbers.",
    "uncertain": "The numbers can be used only with the cautions below.",
    "insufficient": "The data do not determine some or all of these numbers.",
}
_MDANALYSIS_PAPER = (
    "N. Michaud-Agrawal, E. J. Denning, T. B. Woolf and O. Beckstein, J. Comput. Chem. 2011, 32, "
    "2319 (MDAnalysis)"
)


def report(analysis_or_result: Any, path: Target, *, diagnostics: bool = True) -> None:
    """Write one self-contained HTML page: verdict, numbers, figures, settings and papers.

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
    """
    subjects = results_of(analysis_or_result, several=True)
    if isinstance(subjects, list):
        titled = [(each.title, each) for each in subjects]
    elif isinstance(subjects, AnalysisResults | Result):
        titled = [(subjects.title, subjects)]
    else:
        titled = [(f"{each.title}: {name}", each) for name, each in subjects.items()]
    sections = [_section(title, results, diagnostics) for title, results in titled]
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    page = environment.get_template("page.html").render(
        title=sections[0]["title"] if len(sections) == 1 else "Kinetic analyses",
        verdict=worst(section["verdict"] for section in sections),
        meanings=_MEANINGS,
        sections=sections,
        papers=list(dict.fromkeys(paper for section in sections for paper in section["papers"])),
        version=__version__,
    )
    write_text(path, page)


def _section(title: str, results: Any, diagnostics: bool) -> dict[str, Any]:
    analysis = isinstance(results, AnalysisResults)
    parts = results.parts() if analysis else {title: results}
    if not parts:
        raise ValueError("These results hold no estimates yet: call reestimate().")
    by_site = isinstance(results, ResidenceResults)
    papers = [part.paper for part in parts.values()]
    if analysis and results.get("from_trajectory"):
        papers.append(_MDANALYSIS_PAPER)
    return {
        "title": title,
        "verdict": results.verdict,
        "notes": results.notes,
        "context": results.context() if analysis else [],
        "overview": results.overview() if by_site else None,
        "sites": [(n, results.rules.get(n, ""), s) for n, s in parts.items()] if by_site else [],
        "parts": [] if by_site else list(parts.values()),
        "pictures": pictures(results, diagnostics),
        "settings": _settings(results),
        "papers": papers,
    }


def _settings(results: Any) -> Mapping[str, Any]:
    if isinstance(results, AnalysisResults):
        frames = f"{results.frames[0]} to {results.frames[-1]}"
        return {
            "files": ", ".join(results.files) or "none",
            "frames": frames,
        } | results.plain_settings()
    # A single result keeps its settings among its plain fields.
    values = {field.name: getattr(results, field.name) for field in dataclasses.fields(results)}
    return {
        name: value
        for name, value in values.items()
        if isinstance(value, int | float | str | None) and name[0] != "_" and name != "verdict"
    }
