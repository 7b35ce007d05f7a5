"""The figures that a result asks for, drawn once for the page and for files."""

from __future__ import annotations

import base64
import importlib
import io
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from .. import plot
from ..core.display import Drawing

# Text stays text in a PDF or SVG, as journals ask, and the same figure gives the same bytes.
_FOR_PAPERS = {"pdf.fonttype": 42, "svg.fonttype": "none", "svg.hashsalt": "pointproc"}
_UNDATED = {".pdf": {"CreationDate": None}, ".svg": {"Date": None}}


class Picture:
    """A drawn figure with its caption."""

    def __init__(self, drawing: Drawing) -> None:
        module, self.name = drawing.function.split(".")
        self.caption = drawing.caption
        # A bare Figure needs no display, and stays out of the user's pyplot.
        self._figure = Figure(figsize=(6, 4), dpi=120, layout="constrained")
        function = getattr(importlib.import_module(f"{plot.__name__}.{module}"), self.name)
        function(drawing.subject, ax=self._figure.subplots(), **drawing.options)

    @property
    def png(self) -> str:
        """The image in base64."""
        image = io.BytesIO()
        self._figure.savefig(image, format="png", metadata={"Software": None})
        self._figure.set_layout_engine("none")
        return base64.b64encode(image.getvalue()).decode()

    def write(self, path: Path) -> None:
        """Write the figure as PDF or SVG, by the ending of `path`."""
        with matplotlib.rc_context(_FOR_PAPERS):  # type: ignore[arg-type]
            self._figure.savefig(path, metadata=_UNDATED[path.suffix])
