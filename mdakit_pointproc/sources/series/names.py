"""What a column's name says about it: time, a frame number, or neither."""

from __future__ import annotations

import re
import unicodedata

from ...core.units import PICOSECONDS, canonical_unit

_SPELLED_OUT = {"femto": "f", "pico": "p", "nano": "n", "micro": "µ", "milli": "m"}
_BRACKETED = re.compile(r"(.*?) ?[(\[] ?([^()\[\]]*?) ?[)\]]")
_TIME = re.compile(r"(?:(?:sim|simulation|elapsed|md)[ _]?)?time")
_WALL_CLOCK = re.compile(
    r"(?:elapsed|wall|cpu|real|run|used|clock|comput\w+)(?:[ _-]?clock)?(?:[ _-]?time)?"
    r"|time[ _](?:elapsed|remaining|left|used)"
)
#: No wall clock is printed in these units.
SIMULATION_UNITS = ("fs", "ps", "ns")
_COUNTER = re.compile(
    r"(?:frame|step|time[ _]?step)s?(?:[ _]?(?:number|no\.?|index|idx|id|#))?|index|unnamed: 0"
)


def plain(name: str) -> str:
    """Return `name` in the form in which names are compared."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def known_unit(text: str) -> str:
    """Return the time unit that `text` spells, such as "µs" for "(usec)", or ""."""
    unit = re.sub(r"sec(?:ond)?s?$", "s", plain(text).strip("()[] "))
    for word, letter in _SPELLED_OUT.items():
        unit = unit.replace(word, letter)
    unit = canonical_unit(unit)
    return unit if unit in PICOSECONDS else ""


def split_unit(name: str) -> tuple[str, str]:
    """Split "Time (ns)", "time_ns" or "t / ns" into the plain quantity and its unit."""
    name = plain(name)
    if bracketed := _BRACKETED.fullmatch(name):
        return bracketed[1].rstrip("_"), known_unit(bracketed[2]) or bracketed[2]
    suffixed = re.fullmatch(r"(.+?)(?:[ _]in)?[ _/,.-]{1,3}(\w+)", name)
    if suffixed and known_unit(suffixed[2]):
        return suffixed[1], known_unit(suffixed[2])
    return name, ""


def is_time_name(name: str) -> bool:
    """Say whether `name` can only mean time. A bare "T" may be a temperature."""
    quantity, unit = split_unit(name)
    if quantity == "t":
        return unit in PICOSECONDS
    return bool(_TIME.fullmatch(quantity)) and not (_COUNTER.fullmatch(unit) or is_wall_clock(name))


def is_wall_clock(name: str) -> bool:
    """Say whether `name` is that of the computer's time, such as OpenMM's "Elapsed Time (s)"."""
    quantity, unit = split_unit(name)
    is_time = bool(known_unit(unit)) or "time" in quantity or quantity in ("cpu", "elapsed")
    return is_time and bool(_WALL_CLOCK.fullmatch(quantity)) and unit not in SIMULATION_UNITS


def is_counter_name(name: str) -> bool:
    """Say whether `name` suggests frame or step numbers."""
    quantity, unit = split_unit(name)
    return bool(_COUNTER.fullmatch(unit if _TIME.fullmatch(quantity) else plain(name)))


def is_axis_name(name: str) -> bool:
    """Say whether `name` is that of a time or a counter."""
    return is_time_name(name) or is_counter_name(name)
