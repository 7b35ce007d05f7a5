"""What the figures share: axes, colours and time units."""

from typing import Any
from weakref import WeakKeyDictionary

from matplotlib.axes import Axes

from ..core.units import conversion, readable_unit

#: Okabe and Ito's palette, which colour-blind readers can tell apart.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")

_TIME_UNITS: WeakKeyDictionary[Axes, str] = WeakKeyDictionary()


def get_axes(ax: Axes | None) -> Axes:
    """Return `ax`, or the axes of a new figure."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=(6, 4), layout="constrained")[1]


def time_scale(result: Any, typical: float, ax: Axes | None = None) -> tuple[float, str]:
    """Return a factor for the result's times, and the unit in which `typical` then reads best.

    On `ax`, the unit of the first result drawn there holds for all, so that they overlay.
    """
    factor, unit = readable_unit(typical, result.unit)
    if ax is None:
        return factor, unit
    first = _TIME_UNITS.setdefault(ax, unit)
    return factor * conversion(unit, first), first


def show_reason(ax: Axes, reason: str) -> Axes:
    """Say on empty axes why there is nothing to draw."""
    ax.text(0.5, 0.5, reason, ha="center", va="center", transform=ax.transAxes, color="0.35")
    return ax


def literal(text: str) -> str:
    """Keep users' text from being read as mathematics."""
    return text.replace("$", r"\$")


def expect(result: object, kind: type, maker: str) -> None:
    """Refuse a result of another kind, naming the function that makes the right one."""
    if not isinstance(result, kind):
        raise TypeError(f"This figure shows the result of {maker}, not a {type(result).__name__}.")
