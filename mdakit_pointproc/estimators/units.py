"""Time units, and numbers written for people."""

import math

#: Length of each known time unit in ps.
PICOSECONDS = {"fs": 1e-3, "ps": 1.0, "ns": 1e3, "µs": 1e6, "ms": 1e9, "s": 1e12}
_SPELLINGS = {"us": "µs", "μs": "µs", "sec": "s"}


def canonical_unit(unit: str) -> str:
    """Return the spelling of a time unit that `PICOSECONDS` uses; other text is unchanged."""
    return _SPELLINGS.get(unit, unit)


def unit_label(dt: float, time_unit: str) -> str:
    """Return what to print after a time: `time_unit`, or a stand-in when none was given."""
    return time_unit or ("frames" if dt == 1 else "dt units")


def readable_unit(typical: float, unit: str) -> tuple[float, str]:
    """Choose the unit in which a time reads best.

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
    size = PICOSECONDS.get(canonical_unit(unit))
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
