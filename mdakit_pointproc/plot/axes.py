"""What the figures share: axes, colours, names, legends and time units."""

from __future__ import annotations

import contextlib
import math
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.ticker import Formatter
from matplotlib.transforms import ScaledTranslation

from ..core.units import conversion, readable_unit

#: Okabe and Ito's palette, which colour-blind readers can tell apart.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
#: A longer legend would cover data, and goes above the axes.
_MOST_ENTRIES_INSIDE = 4


@dataclass
class Drawn:
    """What the results on one pair of axes have settled for those that follow."""

    count: int = 0
    colors: set[str] = field(default_factory=set)
    #: The names along the vertical axis, from the top.
    rows: list[Any] = field(default_factory=list)
    #: The quantity shown, where a result has several.
    quantity: str | None = None
    #: The unit of the first result, its factor, and the unit shown.
    scale: tuple[str, float, str] | None = None


_DRAWN: WeakKeyDictionary[Axes, Drawn] = WeakKeyDictionary()


class Style(NamedTuple):
    """A result by itself has a colour for each curve; one of several has one colour for all."""

    label: str
    own_color: Any
    #: How many results were drawn on the axes before.
    place: int
    drawn: Drawn

    @property
    def alone(self) -> bool:
        """Whether the result has the whole palette to itself."""
        return self.own_color is None

    def color(self, curve: int | str = 0) -> Any:
        """Return the result's colour. If alone, that is `curve`: a colour or a place in COLORS."""
        usual = curve if isinstance(curve, str) else COLORS[curve % len(COLORS)]
        color = usual if self.alone else self.own_color
        self.drawn.colors.add(to_hex(color))
        return color

    def named(self, name: str = "") -> str:
        """Return a curve's entry in the legend."""
        return ": ".join(filter(None, [self.label, name]))

    def line(self, curve: int, name: str, **changes: Any) -> dict[str, Any]:
        """Return the options of a curve."""
        dashes = "--" if curve and not self.alone else "-"
        look = {"color": self.color(curve), "linestyle": dashes, "label": self.named(name)}
        return look | changes

    def band(self, curve: int | str = 0, **changes: Any) -> dict[str, Any]:
        """Return the options of the band about a curve."""
        return {"color": self.color(curve), "alpha": 0.2, "linewidth": 0, **changes}

    @property
    def shift(self) -> float:
        """How far below its row a mark lies, to clear those of earlier results."""
        return 0.2 * (self.place % 4)

    def rows(self, names: Iterable[Any]) -> list[float]:
        """Return the height of each name. Those of earlier results keep their rows."""
        names, rows = list(names), self.drawn.rows
        rows += [name for name in names if name not in rows]
        return [rows.index(name) + self.shift for name in names]


def begin(ax: Axes | None, label: str | None = None, color: Any = None) -> tuple[Axes, Style]:
    """Return `ax`, or the axes of a new figure, and the style of the next result there."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(6, 4), layout="constrained")[1]
    if ax not in _DRAWN or not (ax.has_data() or ax.texts):
        _DRAWN[ax] = Drawn()
    drawn = _DRAWN[ax]
    place, drawn.count = drawn.count, drawn.count + 1
    if color is None and (label is not None or place):
        free = (each for each in COLORS if to_hex(each) not in drawn.colors)
        color = next(free, COLORS[place % len(COLORS)])
    text = "" if label is None else literal(str(label))
    # A legend leaves out what starts with an underscore.
    return ax, Style(" " * text.startswith("_") + text, color, place, drawn)


def time_scale(result: Any, typical: float, ax: Axes) -> tuple[float, str]:
    """Return a factor for the result's times, and the unit in which `typical` then reads best."""
    return unit_scale(result.unit, typical, ax)


def unit_scale(unit: str, typical: float, ax: Axes) -> tuple[float, str]:
    """Return a factor for values in `unit`, and the unit to write on `ax`.

    The unit of the first result holds for all that follow, also on axes that share an axis.
    """
    drawn = _DRAWN[ax]
    groups = ax.get_shared_x_axes(), ax.get_shared_y_axes()
    for other in (each for group in groups for each in group.get_siblings(ax)):
        if drawn.scale is None and other in _DRAWN and (theirs := _DRAWN[other].scale):
            with contextlib.suppress(ValueError):  # The axis that they share is not this one.
                conversion(unit, theirs[0])
                drawn.scale = theirs
    first, factor, shown = drawn.scale = drawn.scale or (unit, *readable_unit(typical, unit))
    return conversion(unit, first) * factor, literal(shown)


def legend(ax: Axes, where: str = "best", ncols: int = 1, **options: Any) -> Axes:
    """Name what has a name: "above" or "below" the axes, or at a place inside them."""
    if not (count := len(ax.get_legend_handles_labels()[1])):
        return ax
    if where == "above" or (where in ("best", "upper center") and count > _MOST_ENTRIES_INSIDE):
        where, ncols = "lower center", max(ncols, 2)
        options["bbox_to_anchor"] = (0.5, 1)
    elif where == "below":
        under_the_label = ax.transAxes + ScaledTranslation(0, -0.45, ax.figure.dpi_scale_trans)
        where, ncols = "upper center", max(ncols, 2)
        options |= {"bbox_to_anchor": (0.5, 0), "bbox_transform": under_the_label}
    options |= {"loc": where, "ncols": ncols, "columnspacing": 1.2}
    ax.legend(frameon=False, fontsize="small", **options)
    return ax


def add_key(ax: Axes, name: str, **look: Any) -> None:
    """Explain a kind of line in the legend, once for all results."""
    if name not in ax.get_legend_handles_labels()[1]:
        look.setdefault("color", "0.2")
        ax.plot([], [], label=name, **look)


def show_reason(ax: Axes, style: Style, reason: str) -> Axes:
    """Say why there is nothing to draw. Among other results, this leaves the middle free."""
    text = textwrap.fill(style.named(literal(reason)), 55, break_on_hyphens=False)
    height, color = 0.5, style.color("0.35")
    if style.label or style.place:
        height = 0.12 + 0.2 * (style.place % 5)
    ax.text(0.5, height, text, ha="center", va="center", transform=ax.transAxes, color=color)
    return ax


def log_scale(ax: Axes, which: str, scale: str = "log", **options: Any) -> None:
    """Make the axis "x" or "y", or both, logarithmic with plain numbers."""
    for name in which:
        getattr(ax, f"set_{name}scale")(scale, **options)
        getattr(ax, f"{name}axis").set(major_formatter=PlainLog(), minor_formatter=PlainLog())


class PlainLog(Formatter):
    """Labels a logarithmic axis as 20, 50, 100, and with powers only where those are shorter."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        """Return the label of a tick, or none where labels would crowd."""
        low, high = sorted(self.axis.get_view_interval())  # type: ignore[union-attr]
        if x <= 0:
            return "0" * int(x == 0)
        decades = math.log10(high / low) if low > 0 else math.inf
        digits, power = (float(part) for part in f"{x:.5e}".split("e"))
        wanted = (1,) if decades > 2.3 else (1, 2, 5) if decades > 0.75 else (1, 2, 3, 4, 5, 6, 8)
        if decades > 0.4 and digits not in wanted:
            return ""
        if not 0 < low < 1e-4 and high < 1e6:
            return f"{x:g}"
        return "$" + rf"{digits:g}\times" * (digits != 1) + f"10^{{{power:.0f}}}$"


def literal(text: str) -> str:
    """Keep users' text from being read as mathematics."""
    return text.replace("$", r"\$")


def expect(result: object, kind: type, maker: str) -> None:
    """Refuse a result of another kind, naming the function that makes the right one."""
    if not isinstance(result, kind):
        raise TypeError(f"This figure shows the result of {maker}, not a {type(result).__name__}.")
