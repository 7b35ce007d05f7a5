"""From parsed arguments to the arguments of the Python functions."""

from __future__ import annotations

import re
from argparse import Namespace
from typing import Any

from ..estimators.units import PICOSECONDS, canonical_unit
from ..geometry.observables import RMSD, Dihedral, Distance, Gyration, Observable
from ..sources.axis import parse_time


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
    if not (match := re.search(r"(?<=[\d.\s])[a-zµμ]+$", text)):
        return number(text, "--dt"), None
    unit = canonical_unit(match[0])
    return parse_time(text, unit if unit in PICOSECONDS else "ps"), unit


def state_values(texts: list[str], flag: str) -> list[float]:
    """Read the values of --a or --b, which may also be joined by commas."""
    return [number(part, flag) for text in texts for part in text.split(",") if part]


def observables(args: Namespace) -> list[Observable]:
    """Return the observables that the options name."""
    reference = args.reference
    if not args.rmsd:
        refuse(args, ("reference",), "needs --rmsd")
    elif reference is not None and re.fullmatch(r"-?\d+", reference):
        reference = int(reference)
    chosen: list[Observable] = [
        *(RMSD(select, reference) for select in args.rmsd),
        *(Distance(*pair) for pair in args.distance),
        *map(Dihedral, args.dihedral),
        *map(Gyration, args.gyration),
    ]
    if not chosen:
        raise ValueError("Choose an observable: --rmsd, --distance, --dihedral or --gyration.")
    return chosen


def setting(text: str) -> tuple[str, Any]:
    """Read OPTION=VALUE."""
    name, equals, value = text.partition("=")
    if not equals:
        raise ValueError(f"--set takes OPTION=VALUE, not {text!r}.")
    values = tuple(map(_literal, value.split(",")))
    return name.replace("-", "_"), values[0] if len(values) == 1 else values


def _literal(text: str) -> Any:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return {"none": None, "true": True, "false": False}.get(text.lower(), text)
