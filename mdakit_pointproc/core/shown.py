"""How a result says how it is shown. The terminal, notebooks, the report and files all ask it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from .display import Drawing, Listing, listed
from .estimate import Estimate
from .findings import Finding, Verdict
from .inputs import check_count
from .summary import as_html, as_text
from .tables import Table, to_dataframe
from .units import showing_in


class Number(NamedTuple):
    """A headline number, as it is compared with that of another result."""

    estimate: Estimate
    unit: str
    verdict: Verdict
    #: Whether it is compared by difference and not by ratio, and its period if it is an angle.
    signed: bool = False
    period: float | None = None


class Shown:
    """What the results of array functions and of analyses have in common."""

    title: ClassVar[str]
    verdict: Verdict
    notes: tuple[str, ...]

    @property
    def estimated(self) -> bool:
        """Whether the estimates were made; an error after the pass leaves only the series."""
        return True

    def _verdicts(self) -> dict[str, Verdict]:
        """Return the verdict on each headline number, by the name of its attribute."""
        raise NotImplementedError

    def _numbers(self) -> dict[str, Number]:
        """Return the headline numbers by name."""
        raise NotImplementedError

    def _state_numbers(self) -> tuple[Any, dict[str, Number]]:
        """Return what defines the states, and their numbers, to compare if that is equal."""
        return None, {}

    def _sites(self) -> Mapping[str, Shown]:
        """Return each site's result, if the result is made of sites."""
        return {}

    def _conditions(self, site: str | None = None) -> dict[str, Any]:
        """Return what must be alike in a fair comparison: of the whole, or of one site."""
        raise NotImplementedError

    def answer(self) -> str:
        """Return the answer as a sentence, or why there is none; empty if no sentence fits."""
        return ""

    def verdict_line(self) -> str:
        """Return the verdict, with the numbers that it is about if they fare differently."""
        names: dict[Verdict, list[str]] = {self.verdict: []}
        for name, verdict in self._verdicts().items():
            names.setdefault(verdict, []).append(name)
        if len(names) == 1:
            return self.verdict
        return "; ".join(f"{v} for {listed(own)}" if own else v for v, own in names.items())

    def context(self) -> list[str]:
        """Return sentences that say what was analysed, and what was assumed."""
        return []

    def listings(self) -> list[Listing]:
        """Return the numbers as tables for people."""
        raise NotImplementedError

    def graded_notes(self) -> list[Finding]:
        """Return the notes, each with the verdict that it allows."""
        raise NotImplementedError

    def figures(self, thorough: bool = False) -> list[Drawing]:
        """Return the figures to draw, and with `thorough` also the slower diagnostics."""
        return []

    def diagnostics(self) -> dict[str, Any]:
        """Return further results, by name, that show how this one depends on its options."""
        return {}

    def papers(self) -> list[str]:
        """Return the papers to cite."""
        raise NotImplementedError

    def used_settings(self) -> dict[str, Any]:
        """Return the options as they were used, with what was chosen from the data filled in."""
        raise NotImplementedError

    def tables(self) -> dict[str, Table]:
        """Return the result as named tables, at full precision."""
        raise NotImplementedError

    def exports(self) -> dict[str, Callable[[Path], Any]]:
        """Return the writers of further files, such as structures, by file name."""
        return {}

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain Python values, with None for NaN and infinities."""
        raise NotImplementedError

    def to_dataframe(self, table: str = "summary") -> Any:
        """Return one of `tables` as a `pandas.DataFrame`."""
        return to_dataframe(self.tables(), table)

    def summary(
        self, *, top: int | None = None, everything: bool = False, unit: str | None = None
    ) -> str:
        """Return the text that `print` shows, which fits 40 lines of 100 columns by default.

        Parameters
        ----------
        top : int, optional
            Show this many rows of a long table, such as that of the sites.
        everything : bool
            Show every table, row, column and note.
        unit : str, optional
            The unit for all times, such as "ns". Default: the one that reads best for each.
        """
        top = None if top is None else check_count(top, "top", least=1)
        with showing_in(unit):
            return as_text(self, top, everything)

    def __str__(self) -> str:
        return self.summary()

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return as_html(self)
