"""Times: their units, reading them from users, and writing them for people."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

from .inputs import check_choice, check_count, check_positive, check_unit

#: A number in the unit of the data, or text with its own unit such as "2ps".
Time = float | str
#: A number of frames, or a time such as "2ps" that is a whole number of them.
FrameCount = int | str

ASK_FOR_DT = "Give the time between frames with dt (--dt)."

#: Length of each known time unit in ps.
PICOSECONDS = {"fs": 1e-3, "ps": 1.0, "ns": 1e3, "µs": 1e6, "ms": 1e9, "s": 1e12}
_MOLAR = {"M": 1.0, "mM": 1e-3, "µM": 1e-6, "nM": 1e-9, "pM": 1e-12}
_SPELLINGS = {"us": "µs", "μs": "µs", "sec": "s"}
_TIME = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([a-zµμ]+)\s*")
_chosen_unit: ContextVar[str | None] = ContextVar("chosen_unit", default=None)


def canonical_unit(unit: str) -> str:
    """Return the spelling of a time unit that `PICOSECONDS` uses; other text is unchanged."""
    return _SPELLINGS.get(unit, unit)


def unit_label(dt: float, time_unit: str) -> str:
    """Return what to print after a time: `time_unit`, or a stand-in when none was given."""
    return time_unit or ("frames" if dt == 1 else "dt units")


def conversion(unit: str, wanted: str) -> float:
    """Return the factor that turns a time, or a rate such as "1/ps", into the `wanted` unit."""
    if unit == wanted:
        return 1.0
    if unit.startswith("1/") and wanted.startswith("1/"):
        return conversion(wanted[2:], unit[2:])
    sizes = [PICOSECONDS.get(canonical_unit(each), math.nan) for each in (unit, wanted)]
    if math.isnan(factor := sizes[0] / sizes[1]):
        raise ValueError(f"Values in {unit} cannot be set beside values in {wanted}. {ASK_FOR_DT}")
    return factor


@contextmanager
def showing_in(unit: str | None) -> Iterator[None]:
    """Write and draw all times in `unit` meanwhile, in place of the one that reads best."""
    if unit is not None:
        unit = check_choice(canonical_unit(unit), "unit", PICOSECONDS)
    token = _chosen_unit.set(unit or _chosen_unit.get())
    try:
        yield
    finally:
        _chosen_unit.reset(token)


def readable_unit(typical: float, unit: str) -> tuple[float, str]:
    """Choose the unit in which a time, a rate such as "1/ps" or a concentration in "M" reads best.

    Parameters
    ----------
    typical : float
        A typical time, in `unit`.
    unit : str
        Its unit. An unknown unit is kept.

    Returns
    -------
    factor : float
        Multiply times by this to have them in the new unit.
    unit : str
        The new unit.
    """
    if unit.startswith("1/"):
        # The factor puts the rate between 0.1 and 100.
        factor, best = readable_unit(100 / typical if typical > 0 else math.nan, unit[2:])
        return 1 / factor, f"1/{best}"
    if unit == "M" and 0 < typical < math.inf:
        best = next((name for name, size in _MOLAR.items() if size <= typical), "pM")
        return 1 / _MOLAR[best], best
    size = PICOSECONDS.get(canonical_unit(unit))
    if size is not None and (chosen := _chosen_unit.get()):
        return size / PICOSECONDS[chosen], chosen
    if size is None or not math.isfinite(typical) or 0.1 <= typical < 1000 or typical <= 0:
        return 1.0, unit
    fitting = [name for name, length in PICOSECONDS.items() if length <= typical * size]
    best = fitting[-1] if fitting else "fs"
    return size / PICOSECONDS[best], best


def format_number(value: float, digits: int = 4) -> str:
    """Write a number to `digits` significant figures; NaN becomes "n/a"."""
    if math.isnan(value):
        return "n/a"
    if 10**digits <= abs(value) < 1e7:
        return f"{value:.0f}"
    return f"{value:.{digits}g}"


def format_time(value: float, unit: str) -> str:
    """Write a time with its unit for a sentence, such as "2.46 µs"."""
    factor, shown = readable_unit(value, unit)
    return f"{format_number(value * factor, 3)} {shown}"


def is_time(value: Any) -> bool:
    """Say whether `value` is text that holds a number and a unit, such as "50ns"."""
    return isinstance(value, str) and _TIME.fullmatch(value) is not None


def parse_time(text: str, unit: str = "ps") -> float:
    """Read a time with its unit, such as "50ns", and return it in `unit`."""
    match = _TIME.fullmatch(text)
    if not match or canonical_unit(match[2]) not in PICOSECONDS or abs(float(match[1])) > 1e100:
        raise ValueError(f"{text!r} is not a time such as '50ns'; units: {', '.join(PICOSECONDS)}.")
    return float(match[1]) * PICOSECONDS[canonical_unit(match[2])] / PICOSECONDS[unit]


def whole_frames(amount: int | str, dt: float, time_unit: str, name: str) -> int:
    """Turn a number of frames, or a time that is a multiple of `dt`, into frames."""
    if not isinstance(amount, str):
        return int(amount)
    frames = time_in(amount, time_unit, name) / dt
    if not math.isclose(frames, round(frames), rel_tol=1e-4, abs_tol=1e-9):
        raise ValueError(f"{name} of {amount} is no multiple of the {dt:g} {time_unit} per frame.")
    return round(frames)


def time_in(text: str, time_unit: str, name: str) -> float:
    """Read the argument `name`, a time with its own unit, and return it in the data's unit."""
    if (time_unit := canonical_unit(time_unit)) not in PICOSECONDS:
        raise ValueError(f"{name} is a time, but the data's times have no unit. {ASK_FOR_DT}")
    return parse_time(text, time_unit)


def as_time(time: Any, time_unit: str, name: str) -> tuple[float, str]:
    """Check a positive `Time`, and return it in `time_unit`, or in its own if that is empty."""
    if isinstance(time, str):
        parse_time(time)
        time_unit = check_unit(time_unit) or canonical_unit(re.split(r"[\d.\s]", time.strip())[-1])
        time = time_in(time, time_unit, name)
    return check_positive(time, name), check_unit(time_unit)


class TimeStep(NamedTuple):
    """The time between frames, which turns frames into times and back."""

    dt: float = 1.0
    time_unit: str = ""

    @classmethod
    def checked(cls, dt: Any, time_unit: str) -> TimeStep:
        """Check the two arguments that every array function takes."""
        return cls(*as_time(dt, time_unit, "dt"))

    @property
    def unit(self) -> str:
        """What to print after a time."""
        return unit_label(self.dt, self.time_unit)

    def text(self, frames: float) -> str:
        """Write a number of frames as a time, for a sentence."""
        return format_time(frames * self.dt, self.unit)

    def frames(self, amount: Any, name: str, *, least: int = 0, most: int | None = None) -> int:
        """Check a `FrameCount`, and return it in frames."""
        if isinstance(amount, str):
            amount = whole_frames(amount, self.dt, self.time_unit, name)
        return check_count(amount, name, least=least, most=most)
