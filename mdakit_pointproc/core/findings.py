"""What is weak in an estimate, and the verdicts that follow from it."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import Any, Literal, NamedTuple

Verdict = Literal["ok", "uncertain", "insufficient"]

_BEST_TO_WORST: tuple[Verdict, ...] = ("ok", "uncertain", "insufficient")
_FIGURE = re.compile(r"\d[\d,.]*(?:e[-+]?\d+)?(?: [fpnµm]?s\b)?")


class Finding(NamedTuple):
    """A note, and the best verdict that it allows the numbers that it is about."""

    verdict: Verdict
    note: str
    #: The attribute names of the headline numbers concerned; empty for all of them.
    about: tuple[str, ...] = ()


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    """Return the least favourable of some verdicts, or "ok" if there are none."""
    return _BEST_TO_WORST[max(map(_BEST_TO_WORST.index, verdicts), default=0)]


def verdict_on(findings: Iterable[Finding], number: str | None = None) -> Verdict:
    """Return the verdict on one headline number, or on all."""
    return worst(
        each.verdict for each in findings if number is None or number in (each.about or (number,))
    )


def judge(findings: Iterable[Finding]) -> dict[str, Any]:
    """Return the fields `verdict`, `notes` and `findings` of a result."""
    found = tuple(dict.fromkeys(Finding(*each) for each in findings))
    notes = tuple(dict.fromkeys(each.note for each in found))
    return {"verdict": verdict_on(found), "notes": notes, "findings": found}


def remarks(notes: Iterable[str]) -> list[Finding]:
    """Return notes as findings that weaken nothing."""
    return [Finding("ok", note) for note in notes]


def gravest_first(findings: Iterable[Finding]) -> list[Finding]:
    """Sort findings by their verdicts, and keep each note once."""
    once: dict[str, Finding] = {}
    for each in sorted(findings, key=lambda each: -_BEST_TO_WORST.index(each.verdict)):
        once.setdefault(each.note, each)
    return list(once.values())


def merge_alike(findings: Mapping[Any, Iterable[Finding]], items: str) -> list[Finding]:
    """List the findings of many `items`, such as "sites", with each kind of note once.

    Notes that differ only in their figures are of one kind, which is shown with the figures of
    the first item that it is gravest for.
    """
    kinds: dict[str, dict[Any, Finding]] = {}
    for name, own in findings.items():
        for each in gravest_first(own):
            kinds.setdefault(_FIGURE.sub("#", each.note), {}).setdefault(name, each)
    merged = []
    for alike in kinds.values():
        verdict = verdict_on(alike.values())
        name, first = next(pair for pair in alike.items() if pair[1].verdict == verdict)
        who = f"{name}: " if len(alike) == 1 else f"{len(alike):,} {items}, such as {name}: "
        merged.append(first._replace(note=who + first.note))
    return merged
