"""How the figures of residence times tell apart the results that share axes."""

from __future__ import annotations

from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from matplotlib.axes import Axes

from .axes import COLORS, literal

_DRAWN: WeakKeyDictionary[Axes, int] = WeakKeyDictionary()


class Style(NamedTuple):
    """A result by itself has a colour for each curve; one of several has one colour for all."""

    label: str | None
    own_color: Any
    #: How many results were drawn on the axes before.
    place: int

    @classmethod
    def on(cls, ax: Axes, label: str | None, color: Any) -> Style:
        """Return the style of the next result on `ax`."""
        place = _DRAWN[ax] = _DRAWN.get(ax, -1) + 1
        if color is None and (label is not None or place):
            color = COLORS[place % len(COLORS)]
        return cls(None if label is None else literal(str(label)), color, place)

    def color(self, curve: int) -> Any:
        """Return the colour of one of the result's curves."""
        return COLORS[curve % len(COLORS)] if self.own_color is None else self.own_color

    def named(self, name: str) -> str:
        """Return a curve's entry in the legend."""
        return f"{self.label}: {name}" if self.label else name

    def line(self, curve: int, name: str) -> dict[str, Any]:
        """Return the options of a curve."""
        dashes = "--" if curve and self.own_color is not None else "-"
        return {"color": self.color(curve), "linestyle": dashes, "label": self.named(name)}

    def band(self, curve: int) -> dict[str, Any]:
        """Return the options of the band about a curve."""
        return {"color": self.color(curve), "alpha": 0.22, "linewidth": 0}
