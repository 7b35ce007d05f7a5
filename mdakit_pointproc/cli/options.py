"""Options that several commands take, and their way to the arguments of Python functions."""

from __future__ import annotations

import re
from argparse import Namespace
from typing import Any

from ..core.units import as_time


def _frames_or_time(text: str) -> int | str:
    return int(text) if re.fullmatch(r"[-+]?\d+", text) else text


def number_or_time(text: str) -> float | str:
    """Read a time, which may be a bare number in the unit of the data."""
    try:
        return float(text)
    except ValueError:
        return text


def add_frames(group: Any, *flags: str, help: str, **options: Any) -> None:
    """Add an option that takes a number of frames, or a time."""
    group.add_argument(*flags, type=_frames_or_time, metavar="N", help=help, **options)


def add_seed(group: Any) -> None:
    """Add --seed."""
    group.add_argument("--seed", type=int, help="seed of what is random (default: 0)")


def given(args: Namespace, *names: str, **renamed: str) -> dict[str, Any]:
    """Return those of some options that the user gave, so that Python's defaults hold."""
    sources = {name: name for name in names} | renamed
    values = {name: getattr(args, source, None) for name, source in sources.items()}
    return {name: value for name, value in values.items() if value is not None}


def refuse(args: Namespace, names: tuple[str, ...], reason: str) -> None:
    """Refuse options that would have no effect, rather than ignore them."""
    for name in names:
        value = getattr(args, name, None)
        if value is not None and value is not False and value != []:
            raise ValueError(f"--{name.removeprefix('n_').replace('_', '-')} {reason}.")


def number(text: str, flag: str) -> float:
    """Read a number."""
    try:
        return float(text)
    except ValueError:
        raise ValueError(f"{flag} takes numbers, not {text!r}.") from None


def time_step(text: str | None) -> tuple[float | None, str | None]:
    """Read --dt as a number and its unit, if it has one."""
    if text is None:
        return None, None
    if not re.search(r"(?<=[\d.\s])[a-zµμ]+$", text):
        return number(text, "--dt"), None
    return as_time(text, "", "--dt")


def state_values(texts: list[str], flag: str) -> list[float]:
    """Read the values of --a or --b, which may also be joined by commas."""
    return [number(part, flag) for text in texts for part in text.split(",") if part]
