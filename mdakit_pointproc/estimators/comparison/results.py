"""What `compare` and `by_replica` return."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, ClassVar

from ...core.display import Column, Drawing, Headline, Listing, estimate_columns, listed, say
from ...core.estimate import Estimate
from ...core.findings import Verdict, verdict_on
from ...core.result import Result
from ...core.tables import Table
from .checks import DIFFERS

_MOST_NAMED = 3


def _some(names: list[str]) -> str:
    rest = [f"{len(names) - _MOST_NAMED:,} more"] * (len(names) > _MOST_NAMED)
    return listed([*names[:_MOST_NAMED], *rest])


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Comparison(Result):
    """The result of `compare`. Each dict is by the name of a number, or with many sites by site.

    Attributes
    ----------
    ratios : dict of str to Estimate
        b over a.
    differences : dict of str to Estimate
        b minus a, in place of the ratio of a number that has a sign, such as a coordinate's mean.
    conclusions : dict of str to str
        "differs", "agrees within X%" or "cannot tell".
    p_values : dict of str to float
        The chance of so large a change if there is none. Over many sites it is adjusted, so that
        at most 5% of those that differ are expected to be false. NaN if the data do not suffice.
    a, b : dict of str to Estimate
        The numbers themselves, both in `units`.
    units : dict of str to str
        The unit of each.
    labels : (str, str)
        The names of the two conditions.
    sites : dict of str to Comparison
        Each shared site's own comparison of all its numbers, without that adjustment.
    changed : list of str
        The sites that differ, the surest first.
    number : str
        The number by which many sites were compared; otherwise empty.
    """

    title: ClassVar[str] = "Comparison"
    paper: ClassVar[str] = "G. Y. Zou and A. Donner, Stat. Med. 2008, 27, 1693"

    ratios: dict[str, Estimate]
    differences: dict[str, Estimate]
    conclusions: dict[str, str]
    p_values: dict[str, float]
    a: dict[str, Estimate]
    b: dict[str, Estimate]
    units: dict[str, str]
    labels: tuple[str, str]
    sites: dict[str, Comparison] = field(default_factory=dict)
    changed: list[str] = field(default_factory=list)
    number: str = ""

    def _verdicts(self) -> dict[str, Verdict]:
        names = () if self.number else self.conclusions
        return {name: verdict_on(self.findings, name) for name in names}

    def _change(self, name: str) -> str:
        if name in self.ratios:
            return say(self.ratios[name])
        return f"by {say(self.differences[name], self.units[name])}"

    def answer(self) -> str:
        """Return the answer as a sentence."""
        (a, b), found = self.labels, self.conclusions
        differ = [name for name in found if found[name] == DIFFERS]
        agree = [name for name in found if found[name].startswith("agrees")]
        if self.number:
            named = f": {_some(differ)}" if differ else ""
            unknown = len(found) - len(differ) - len(agree)
            return (
                f"From {a} to {b}, {self.number} changes at {len(differ):,} of {len(found):,} sites"
                f"{named}."
                + f" It agrees at {len(agree):,}." * bool(agree)
                + f" At {unknown:,} the data cannot tell." * bool(unknown)
            )
        if differ:
            changes = [f"{n} {'× ' * (n in self.ratios)}{self._change(n)}" for n in differ]
            return f"From {a} to {b}, these change: {_some(changes)}."
        if agree:
            return f"Between {a} and {b}, {_some([f'{name} {found[name]}' for name in agree])}."
        return f"The data cannot tell whether {a} and {b} differ."

    def headlines(self) -> list[Headline]:
        """Return each ratio and difference."""
        return [
            *(Headline(name, ratio) for name, ratio in self.ratios.items()),
            *(Headline(name, each, self.units[name]) for name, each in self.differences.items()),
        ]

    def listings(self) -> list[Listing]:
        """Return a row for each number or site."""
        a, b = self.labels
        columns = [
            Column("site" if self.number else "number"),
            Column("conclusion", "", '"agrees within X%" means that the interval allows no more'),
            Column("ratio", "", f'{b} over {a}, or after "by" their difference'),
            *(
                Column(label, self.units[next(iter(self.units))] if self.number else "")
                for label in self.labels
            ),
            Column("p", "", "the chance of so large a change if there is none"),
        ]
        rows = [
            (
                name,
                conclusion,
                self.ratios.get(name) or self._change(name),
                *(
                    x[name] if self.number else say(x[name], self.units[name])
                    for x in (self.a, self.b)
                ),
                float(f"{self.p_values[name]:.1g}"),
            )
            for name, conclusion in self.conclusions.items()
        ]
        title = f"{self.number or 'Numbers'}: {b} over {a}"
        return [Listing(title, columns, rows, items="sites" if self.number else "numbers")]

    def figures(self, thorough: bool = False) -> list[Drawing]:
        """Return the figures to draw."""
        return [Drawing("comparison.ratios", self, "Each ratio, with its interval")]

    def used_settings(self) -> dict[str, Any]:
        """Return the names of the conditions."""
        return dict(zip("ab", self.labels, strict=True))

    def tables(self) -> dict[str, Table]:
        """Return a "summary" with a row for each number or site."""
        names = list(self.conclusions)
        table: Table = {"name": names, "conclusion": [self.conclusions[name] for name in names]}
        for heading, values in (
            ("ratio", self.ratios),
            ("difference", self.differences),
            ("a", self.a),
            ("b", self.b),
        ):
            table |= estimate_columns(heading, (values.get(name, Estimate()) for name in names))
        own: Table = {"unit": self.units, "p": self.p_values}
        return {"summary": table | {key: [each[n] for n in names] for key, each in own.items()}}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ReplicaSpread(Result):
    """The result of ``results.by_replica()``. Each dict is by the name of a number, or by site.

    Attributes
    ----------
    values : dict of str to tuple of Estimate
        The number in each replica by itself, in `units`.
    overall : dict of str to Estimate
        The number from all replicas together.
    scatter : dict of str to float
        The replicas' spread over that which their intervals allow; about 1 if they agree.
    p_values : dict of str to float
        The chance of as much scatter if they agree, adjusted for the number of rows.
    scattered : list of str
        The numbers or sites that scatter more than their errors allow.
    units : dict of str to str
        The unit of each.
    """

    title: ClassVar[str] = "Replicas"
    paper: ClassVar[str] = "W. G. Cochran, Biometrics 1954, 10, 101"

    values: dict[str, tuple[Estimate, ...]]
    overall: dict[str, Estimate]
    scatter: dict[str, float]
    p_values: dict[str, float]
    scattered: list[str]
    units: dict[str, str]

    def answer(self) -> str:
        """Return the answer as a sentence."""
        if self.scattered:
            return f"The replicas scatter more than their errors allow in {_some(self.scattered)}."
        if self.verdict == "insufficient":
            return "The replicas are too short to tell whether they agree."
        return "The replicas agree within their errors."

    def headlines(self) -> list[Headline]:
        """Return the scatter of each number."""
        return [Headline(f"scatter of {name}", value) for name, value in self.scatter.items()]

    def listings(self) -> list[Listing]:
        """Return a row for each number, and one for each replica."""
        tests = [
            Column("number"),
            Column("all replicas"),
            Column("scatter", "", "the spread over what the intervals allow; 1 if they agree"),
            Column("p", "", "the chance of as much scatter if they agree"),
        ]
        rows = [
            (
                name,
                say(each, self.units[name]),
                self.scatter[name],
                float(f"{self.p_values[name]:.1g}"),
            )
            for name, each in self.overall.items()
        ]
        columns = [Column("replica"), *(Column(name, self.units[name]) for name in self.values)]
        own = [(n, *row) for n, row in enumerate(zip(*self.values.values(), strict=True), 1)]
        return [
            Listing("Most scattered first", tests, rows, items="numbers"),
            Listing("Each replica", columns, own, items="replicas"),
        ]

    def figures(self, thorough: bool = False) -> list[Drawing]:
        """Return the figures to draw."""
        return [Drawing("comparison.replicas", self, "Each replica beside all together")]

    def used_settings(self) -> dict[str, Any]:
        """Return no settings: those of the analysis hold."""
        return {}

    def tables(self) -> dict[str, Table]:
        """Return the "summary", and a row for each number in each of the "replicas"."""
        rows = [
            (name, n, each) for name, own in self.values.items() for n, each in enumerate(own, 1)
        ]
        names, numbers, estimates = zip(*rows, strict=True)
        table: Table = {"name": names, "replica": numbers} | estimate_columns("value", estimates)
        summary: Table = {"name": list(self.overall), "scatter": list(self.scatter.values())}
        return {
            "summary": summary | {"p": list(self.p_values.values())},
            "replicas": table | {"unit": [self.units[name] for name in names]},
        }
