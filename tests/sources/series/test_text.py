import codecs
import gzip

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from mdakit_pointproc.sources.series import SeriesError, read_series

HEADER = "Time (µs),x\n"
ROWS = "0.0,0.001\n0.5,-2.5\n1.0,3.0\n1.5,4.25\n"
CSV = HEADER + ROWS
VALUES = [0.001, -2.5, 3.0, 4.25]
SEMICOLONS = CSV.replace(",", ";").replace(".", ",")


def quoted(text, delimiter):
    return "".join('"' + line.replace(delimiter, '","') + '"\n' for line in text.splitlines())


SAME_AS_CLEAN = {
    "byte-order mark": CSV.encode("utf-8-sig"),
    "utf-16": CSV.encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + CSV.encode("utf-16-be"),
    "utf-16 unmarked": CSV.encode("utf-16-le"),
    "utf-32": CSV.encode("utf-32"),
    "windows code page": CSV.encode("cp1252"),
    "windows line ends": CSV.replace("\n", "\r\n"),
    "old mac line ends": CSV.replace("\n", "\r"),
    "no last line end": CSV.rstrip(),
    "zero padding": CSV + "\0" * 9,
    "title": "Run 3, at 300 K\n\n" + CSV,
    "settings above": "Temperature,300\nDate,20.12.2020\n" + CSV,
    "separator line": "sep=;\n" + SEMICOLONS,
    "units row": "Time,x\nµs,nm\n" + ROWS,
    "group row": "Run,Results\n" + CSV,
    "ruled header": HEADER + "-------\n" + ROWS,
    "header in a comment": "# made today\n# " + CSV,
    "blank rows": CSV.replace("\n", "\n\n").replace("1.0,", "  \n,\n1.0,") + ",\n",
    "comments": CSV.replace("3.0\n", "3.0 # odd\n# more\n"),
    "repeated header": CSV.replace("1.0,", HEADER + "1.0,"),
    "decimal commas": SEMICOLONS,
    "decimal commas and tabs": SEMICOLONS.replace(";", "\t"),
    "decimal commas and spaces": SEMICOLONS.replace(";", " "),
    "decimal commas in quotes": quoted(SEMICOLONS, ";"),
    "quotes": quoted(CSV, ","),
    "space after commas": CSV.replace(",", ", "),
    "trailing separator": CSV.replace("\n", ",\n"),
    "aligned by tabs": "Time (µs)\tx\n0.0\t\t0.001\n0.5\t-2.5\n1.0\t\t3.0\n1.5 \t4.25\n",
    "fortran": CSV.replace("0.001", "1.0D-3").replace("4.25", "0.425d+01"),
    "typographic minus": CSV.replace("-", "−"),
    "column of words": "".join(f"{line},ALA\n" for line in CSV.splitlines()),
    "time last": "".join(",".join(line.split(",")[::-1]) + "\n" for line in CSV.splitlines()),
}


@pytest.mark.parametrize("variant", SAME_AS_CLEAN)
def test_variants_read_as_the_clean_file(write, variant):
    series = read_series(write(SAME_AS_CLEAN[variant]))
    assert_array_equal(series.values, VALUES)
    assert (series.name, series.dt, series.time_unit, series.notes) == ("x", 0.5, "µs", ())


@pytest.mark.parametrize("above", ["Sheet 1\n\nx\n", "x\n(nm)\n", 'Report\n""\nx\n'])
def test_name_of_a_lone_column_among_titles_and_units(write, above):
    assert_array_equal(read_series(write(above + "1.5\n2\n"), "x").values, [1.5, 2])


def test_time_of_day_is_no_clock(write):
    series = read_series(write("Time,x\n12:00:01,5\n12:00:02,3\n"))
    assert (series.values.tolist(), series.dt) == ([5, 3], None)


def test_one_column_with_decimal_commas(write):
    assert_array_equal(read_series(write("x\n1,5\n2,05\n3\n")).values, [1.5, 2.05, 3])


def test_labels_written_as_floats_are_integers(write):
    values = read_series(write("3.0\n1e9\n-1.000\n")).values
    assert values.dtype == np.int64
    assert values.tolist() == [3, 10**9, -1]


@pytest.mark.parametrize("missing", ["", "nan", "-nan", "NaN", "NA", "n/a", "#N/A", '""'])
def test_missing_values_keep_their_frame(write, missing):
    series = read_series(write(CSV.replace("0.001", missing).replace("3.0", missing)))
    assert_array_equal(series.values, [np.nan, -2.5, np.nan, 4.25])
    assert "2 value(s) are missing" in series.notes[0]


@pytest.mark.parametrize("missing", ["#N/A", '""', "nan"])
def test_missing_value_in_a_lone_column_is_no_comment_or_blank(write, missing):
    assert_array_equal(read_series(write(f"x\n1\n{missing}\n2\n")).values, [1, np.nan, 2])
    assert_array_equal(read_series(write(f"x\n{missing}\n2\n")).values, [np.nan, 2])


def test_what_only_a_clock_could_settle_gets_a_note(write):
    blank, header = read_series(write("x\n1\n\n2\nx\n3\n\n")).notes
    assert "first at line 3" in blank
    assert "repeated in line 5" in header
    assert read_series(write("x\n1\n2\n\n\n")).notes == ()


@pytest.mark.parametrize("cell", ["abc", "1.5x", "#DIV/0!", "*****", "inf", "1e999", "1_0", "(2)"])
@pytest.mark.parametrize(("line", "old"), [(2, "0.001"), (4, "3.0")])
def test_cell_that_is_no_number_is_named(write, cell, line, old):
    with pytest.raises(SeriesError, match=rf"series.dat, line {line}: .* in column 2"):
        read_series(write(CSV.replace(old, cell)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("1.5x\n2\n3\n", "line 1: '1.5x'"),
        ("x\ninf\n2\n3\n", "line 2: 'inf'"),
        ("x\n１．５\n2\n3\n", "line 2: "),
        ("x\nabout 1.5\n2\n3\n", "line 2: "),
        ("x\n#VALUE!\n2\n3\n", "line 2: '#VALUE!'"),
        ("x\n1\n2\nend\n", "line 4: 'end'"),
        ("x\nA\nB\n", "line 2 is 'A'"),
        ("time,state\n0,A\n1,B\n", "line 2: 'A'"),
        ("x\n1\n1 2\n3\n", "line 3: there are 2 cell"),
        (CSV + "mean,1.2\n", "line 6: 'mean'"),
        (CSV.replace("0.5,-2.5", "0.5"), "line 3: there are 1 cell"),
        (CSV.replace("0.0,0.001", "0.0"), "line 2: there are 1 cell"),
        (CSV.replace("3.0", '"1,234"'), "line 4: '1,234'"),
        (SEMICOLONS.replace("3,0", "1.234"), "line 4: '1.234'"),
        ("time\tx\n0\t1,234\n1\t987\n", "decimals or thousands"),
    ],
)
def test_faulty_or_ambiguous_text_is_refused(write, text, message):
    with pytest.raises(SeriesError, match=message):
        read_series(write(text))


def test_fault_in_a_column_that_is_not_used_does_no_harm(write):
    assert_array_equal(read_series(write("a,b\n1,2\n5,#REF!\n3,4\n"), "a").values, [1, 5, 3])


def test_commented_row_that_starts_with_a_word(write):
    rows = "ALA 1.5\n" * 20_000
    assert len(read_series(write(rows + "#ALA 9.5\n" + rows))) == 40_000


def test_line_numbers_hold_far_into_a_file(write):
    rows = [f"{i} {i % 7}.5\n" for i in range(30_000)]
    rows[100], rows[25_000] = "\n# pause\n", "25000 oops\n"
    with pytest.raises(SeriesError, match="line 25003: 'oops'"):
        read_series(write("# time x\n" + "".join(rows)))


@pytest.mark.parametrize("header", ['@ xaxis label "Time (ps)"', "#! FIELDS time x", "#Frame x"])
@pytest.mark.parametrize("form", ["{:.4f}", "{:.3e}"])
def test_no_cut_through_the_last_line_changes_a_value(write, header, form):
    values = [1.25, 17.5, 3.5, -12.75]
    text = header + "".join(f"\n{i:8.3f} {form.format(v)}" for i, v in enumerate(values))
    for end in range(text.rindex("\n") + 5, len(text)):
        series = read_series(write(text[:end]))
        assert series.values.tolist() == values[:3]
        assert "Line 5" in series.notes[0]
    assert read_series(write(text)).values.tolist() == values


def test_cut_off_gzip_gives_the_lines_before_the_cut(write):
    values = np.random.default_rng(0).integers(1000, 9999, 5000)
    content = gzip.compress("\n".join(map(str, values)).encode())
    series = read_series(write(content[: len(content) // 2]))
    assert 2000 < len(series) < 3000
    assert_array_equal(series.values, values[: len(series)])
    assert "cut off" in series.notes[0]
