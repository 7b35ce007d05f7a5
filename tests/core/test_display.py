import math
import re
from dataclasses import dataclass
from typing import ClassVar

import pytest
from hypothesis import given
from hypothesis import strategies as st

import mdakit_pointproc as pp
from mdakit_pointproc.core.display import Column, Headline, Listing, say
from mdakit_pointproc.core.findings import Finding, judge, merge_alike
from mdakit_pointproc.core.units import PICOSECONDS, TimeStep, showing_in

INF, NAN = math.inf, math.nan


@pytest.mark.parametrize(
    ("numbers", "unit", "text"),
    [
        ((1991820, 0, 737754, 1.213e7), "ps", "2.0 [0.7, 12] µs"),
        ((30.05, 0, 26.68, 34.89), "ps", "30 [27, 35] ps"),
        ((156.372, 0, 156.1, 156.65), "ps", "156.37 [156.10, 156.65] ps"),
        ((2e-6, 0, 1.5e-6, 2.7e-6), "1/ps", "2.0 [1.5, 2.7] 1/µs"),
        ((0.682, 0, 0.66, 0.70), "", "0.682 [0.660, 0.700]"),
        ((0.14, 0, 0.096, 0.2), "", "0.14 [0.10, 0.20]"),
        ((-5.23, 0, -5.9, -4.6), "kJ/mol", "-5.2 [-5.9, -4.6] kJ/mol"),
        ((3e3, 0, 1.26e3, 4e12), "ps", "> 1.3 ns"),
        ((NAN, NAN, -12, INF), "kJ/mol", "> -12 kJ/mol"),
        ((3e-5, 0, 2e-5, 4e-5), "M", "30 [20, 40] µM"),
        ((0.5, 0, 1e-9, 0.94), "", "< 0.94"),
        ((NAN, NAN, 50.4, INF), "frames", "> 50 frames"),
        ((NAN, NAN, NAN, NAN), "ps", "n/a"),
    ],
)
def test_numbers_have_a_readable_unit_and_the_digits_that_the_interval_supports(
    numbers, unit, text
):
    assert say(pp.Estimate(*numbers), unit) == text


@given(st.floats(1e-6, 1e15), st.floats(1e-4, 3), st.floats(1e-4, 3))
def test_rounding_stays_well_inside_the_interval(value, down, up):
    exact = (value, value * math.exp(-down), value * math.exp(up))
    text = say(pp.Estimate(value, 0, *exact[1:]), "ps")
    *shown, unit = re.fullmatch(r"(\S+) \[(\S+), (\S+)\] (\S+)", text).groups()
    for number, true in zip(shown, exact, strict=True):
        arm = abs(true - value) or min(value - exact[1], exact[2] - value)
        assert 0 < float(number) * PICOSECONDS[unit] == pytest.approx(true, abs=0.17 * arm)


def test_a_chosen_unit_holds_for_times_and_rates():
    with showing_in("us"):
        assert (say(2500.0, "ps"), say(1e-3, "1/ps")) == ("0.0025 µs", "1000 1/µs")
    assert say(2500.0, "ps") == "2.5 ns"


def test_estimates_format_and_scale():
    time = pp.Estimate(4, 1, 2, 8)
    assert (f"{time:.2f}", f"{time}") == ("4.00 [2.00, 8.00]", str(time))
    assert 2 * time == time * 2 == time / 0.5 == pp.Estimate(8, 2, 4, 16)
    assert -1 * time == pp.Estimate(-4, 1, -8, -2)
    assert 1 / time == pp.Estimate(0.25, 1 / 16, 0.125, 0.5)
    assert f"{1 / pp.Estimate(low=4, high=INF):.2f}" == "< 0.25"
    with pytest.raises(TypeError):
        time * time


def test_times_are_taken_with_their_units():
    assert TimeStep.checked("2ps", "") == (2, "ps")
    assert TimeStep.checked("1e3 us", "ms") == (1, "ms")
    assert TimeStep(2, "ps").frames("0.01ns", "lag") == 5
    with pytest.raises(ValueError, match="no unit"):
        TimeStep().frames("2ps", "lag")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Many(pp.Result):
    title: ClassVar[str] = "Many"
    judged: ClassVar[tuple] = ("x", "y")
    x: pp.Estimate
    y: pp.Estimate

    def headlines(self):
        return [Headline("x", self.x), Headline("y", self.y)]

    def listings(self):
        columns = [Column("site"), *(Column("time", "ps") for _ in range(9))]
        rows = [(f"{'long name ' * 9}{n}", *[self.x * 1000] * 9) for n in range(300)]
        return [*super().listings(), Listing("Sites", columns, rows, items="sites")]


def many(*findings):
    return Many(**judge(findings), x=pp.Estimate(4, 1, 2, 8), y=pp.Estimate(5, 1, 2, 8))


def test_each_number_has_its_own_verdict():
    result = many(Finding("ok", "a"), Finding("uncertain", "b", ("y",)))
    assert (result.verdict, result.verdicts) == ("uncertain", {"x": "ok", "y": "uncertain"})
    assert "Verdict: uncertain for y; ok for x" in str(result)
    assert result.to_dict()["verdicts"] == result.verdicts
    weakened = result._with_findings([Finding("insufficient", "c")])
    assert set(weakened.verdicts.values()) == {"insufficient"}


def test_any_result_fits_the_terminal_with_its_gravest_note_first():
    remarks = (Finding("ok", f"remark {n} " * 30) for n in range(20))
    result = many(*remarks, Finding("insufficient", "Grave."))
    lines = str(result).splitlines()
    assert len(lines) <= 40
    assert max(map(len, lines)) <= 100
    assert lines[lines.index("Notes, gravest first:") + 1] == "  - Grave."
    assert re.search(r"and 29\d more sites", str(result))
    assert "and 280 more sites" in result.summary(top=20)
    assert result.summary(everything=True).count("long name") == 9 * 300
    assert "time (ps)" in result.summary(unit="ps")


def test_notes_that_differ_only_in_their_figures_are_listed_once():
    times = {"a": "2 ps", "b": "1.5 ns", "c": "1,200 ps"}
    findings = {name: [Finding("uncertain", f"Above {time}.")] for name, time in times.items()}
    findings["b"].append(Finding("ok", "Other."))
    notes = [each.note for each in merge_alike(findings, "sites")]
    assert notes == ["3 sites, such as a: Above 2 ps.", "b: Other."]


def test_merging_notes_keeps_the_gravest_verdict():
    graded = [Finding("insufficient", "By 55%.", ("x",)), Finding("uncertain", "By 55%.", ("y",))]
    merged = merge_alike({"a": [Finding("ok", "By 3%.")], "b": graded}, "sites")
    assert merged == [Finding("insufficient", "2 sites, such as b: By 55%.", ("x",))]
