"""A result in a few lines: as text for a terminal, and as HTML for a notebook."""

from __future__ import annotations

import html
import textwrap
from typing import TYPE_CHECKING

from .display import Listing
from .findings import gravest_first

if TYPE_CHECKING:
    from .shown import Shown

WIDTH = 100
# With the two lines in which a command says where its report is, a result fits 40.
_HEIGHT = 38
_MOST_ROWS, _FEWEST_ROWS = 10, 3
_KEPT_NOTES = 4
_WIDEST_NAME = 40
_SEE_ALL = "--all, or summary(everything=True)"


def as_text(result: Shown, top: int | None, everything: bool) -> str:
    """Write the answer, the verdict, what was assumed, the tables and the gravest notes."""
    verdict = f"Verdict: {result.verdict_line()}. Brackets hold 95% intervals."
    opening = [result.answer() or f"{result.title}.", verdict, *result.context()]
    head = [line for sentence in opening for line in _wrapped(sentence)]
    listings = [each for each in result.listings() if everything or not each.detail]
    tables = [(each, each.cells()) for each in listings]
    notes = [_wrapped(each.note, "  - ") for each in gravest_first(result.graded_notes())]

    def lines(n_rows: int | None, n_notes: int) -> list[str]:
        body = [line for table in tables for line in _table(*table, n_rows, everything)]
        shown = [line for note in notes[:n_notes] for line in note]
        if n_notes < len(notes):
            shown.append(f"  and {len(notes) - n_notes} more ({_SEE_ALL})")
        return [*head, *body, *(["", "Notes, gravest first:", *shown] if notes else [])]

    if everything or top is not None:
        return "\n".join(lines(None if everything else top, len(notes)))
    # The lesser notes give way first, then rows, and last all notes but the gravest.
    kept = min(len(notes), _KEPT_NOTES)
    choices = [(_MOST_ROWS, count) for count in range(len(notes), kept, -1)]
    choices += [(rows, kept) for rows in range(_MOST_ROWS, _FEWEST_ROWS - 1, -1)]
    choices += [(_FEWEST_ROWS, count) for count in range(kept - 1, 0, -1)]
    fitting = next((each for each in choices if len(lines(*each)) <= _HEIGHT), choices[-1])
    return "\n".join(lines(*fitting))


def _wrapped(text: str, bullet: str = "") -> list[str]:
    indent = " " * len(bullet)
    return textwrap.wrap(
        text, WIDTH, initial_indent=bullet, subsequent_indent=indent, break_on_hyphens=False
    )


def _table(listing: Listing, cells: list[list[str]], n_rows: int | None, wide: bool) -> list[str]:
    left_out = 0
    if listing.items and n_rows is not None:
        left_out = max(len(listing.rows) - n_rows, 0)
    rows = cells[: len(cells) - left_out]
    if not wide and listing.columns:
        rows = [[_shortened(row[0], _WIDEST_NAME), *row[1:]] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    while (
        not wide and listing.columns and len(widths) > 2 and sum(widths) + 2 * len(widths) > WIDTH
    ):
        widths.pop()
    lines = [f"  {'  '.join(map(str.ljust, row, widths))}".rstrip() for row in rows]
    if left_out:
        lines.append(f"  and {left_out:,} more {listing.items} (--top, {_SEE_ALL})")
    title = _wrapped(listing.title)
    return ["", *title, *(line if wide else _shortened(line, WIDTH) for line in lines)]


def _shortened(text: str, width: int) -> str:
    # The end of a name often holds what tells it from others.
    tail = width // 4
    return text if len(text) <= width else f"{text[: width - tail - 1]}…{text[-tail:]}"


def as_html(result: Shown) -> str:
    """Write the same for a notebook."""
    answer, context = result.answer() or result.title, " ".join(result.context())
    verdict = f"Verdict: {result.verdict_line()}. Brackets hold 95% intervals."
    tables = "".join(_html_table(each) for each in result.listings() if not each.detail)
    notes = [_tag("li", each.note) for each in gravest_first(result.graded_notes())]
    head = _tag("b", answer) + _tag("p", f"{verdict} {context}")
    return f"<div>{head}{tables}<ul>{''.join(notes)}</ul></div>"


def _html_table(listing: Listing) -> str:
    left_out = max(len(listing.rows) - 2 * _MOST_ROWS, 0) if listing.items else 0
    cells = listing.cells()
    rows = [
        "".join(_tag("th" if listing.columns and not number else "td", cell) for cell in row)
        for number, row in enumerate(cells[: len(cells) - left_out])
    ]
    table = _tag("caption", listing.title) + "".join(f"<tr>{row}</tr>" for row in rows)
    rest = _tag("p", f"and {left_out:,} more {listing.items}") if left_out else ""
    return f"<table>{table}</table>{rest}"


def _tag(name: str, text: str) -> str:
    return f'<{name} style="text-align:left">{html.escape(text)}</{name}>'
