import gzip
import io
import warnings
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_array_equal

from mdakit_pointproc.sources.series import SeriesError, read_series, rows
from tests.validation.fuzz_series import read_damaged

FINITE = st.floats(allow_nan=False, allow_infinity=False)
TABLES = arrays(
    np.float64,
    st.tuples(st.integers(2, 12), st.integers(1, 3)),
    elements=FINITE | st.integers(-5, 10**9).map(float) | st.just(np.nan),
).filter(lambda table: not np.isnan(table).all())
STYLES = [
    # header, delimiter, decimal mark
    ("Time (ps),{}", ",", "."),
    ("Time (ps);{}", ";", ","),
    ("Time (ps)\t{}", "\t", "."),
    ("# time(ps) {}", " ", "."),
    ("#! FIELDS time {}", " ", "."),
    ('# {}\n@ xaxis label "Time (ps)"', "  ", "."),
]
PIECES = [
    *'\n\n\n\r ,,;\t"#@&.-eD0123\0\xa0',
    *["time", "Time (ns)", "#Frame", "t", "x", "nan", "inf", "1e308", "-1e308", "1e-320", "1,5"],
    *["#! FIELDS", "#! FIELDS time x\n", "#! SET min_x -pi\n", '@ s0 legend "x"\n', "0 1\n"],
    *["1 2\n", "2 1\n", "0.5,1\n", "#N/A"],
]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("properties") / "series.dat"


def as_text(table, style, step):
    header, delimiter, mark = style
    names = delimiter.join("abc"[: table.shape[1]])
    timed = np.column_stack([step * np.arange(len(table)), table]).tolist()
    lines = [delimiter.join(map(repr, row)).replace(".", mark) for row in timed]
    return "\n".join([header.format(names), *lines, ""])


def outcome(path, column=None):
    """Return the series or the message; any other error or a warning fails the test."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        try:
            series = read_series(path, column)
        except SeriesError as error:
            message = str(error)
        else:
            assert len(series) == sum(series.run_lengths) > 0
            assert not np.isinf(series.values).any()
            assert series.dt is None or 0 < series.dt < np.inf
            return repr(series.values.tolist()), series.dt, series.notes
    assert path.name in message
    return message


@settings(max_examples=200)
@given(
    table=TABLES,
    style=st.sampled_from(STYLES),
    step=st.sampled_from([0.002, 0.1, 1, 250]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    line_end=st.sampled_from(["\n", "\r\n"]),
    compress=st.sampled_from([bytes, gzip.compress]),
)
def test_what_was_written_comes_back(path, table, style, step, encoding, line_end, compress):
    text = as_text(table, style, step).replace("\n", line_end)
    path.write_bytes(compress(text.encode(encoding)))
    series = read_series(path, range(2, 2 + table.shape[1]))
    assert_array_equal(series.values, table)
    assert (series.dt, series.time_unit, series.run_lengths) == (step, "ps", (len(table),))


@settings(max_examples=200)
@given(
    start=st.sampled_from([b"", b"\xff\xfe", b"\x1f\x8b", b"\x93NUMPY", b"PK\3\4"]),
    rest=st.binary(),
)
def test_arbitrary_bytes_raise_only_the_readers_error(path, start, rest):
    path.write_bytes(start + rest)
    assert outcome(path)


@settings(max_examples=400)
@given(
    text=st.lists(st.sampled_from(PIECES), max_size=30).map("".join),
    column=st.sampled_from([None, 1, 2, "x"]),
)
def test_jumbled_text_raises_only_the_readers_error(path, text, column):
    path.write_bytes(text.encode())
    assert outcome(path, column)


@settings(max_examples=150)
@given(
    table=TABLES,
    style=st.sampled_from(STYLES),
    edits=st.lists(st.tuples(st.integers(0, 999), st.integers(0, 4), st.sampled_from(PIECES))),
)
def test_numpy_and_cell_by_cell_agree_on_damaged_files(path, table, style, edits):
    text = as_text(table, style, 0.5)
    for position, length, piece in edits[:3]:
        position %= len(text)
        text = text[:position] + piece + text[position + length :]
    path.write_bytes(text.encode())
    with mock.patch.object(rows, "CHUNK_CHARACTERS", 20):
        fast = outcome(path, 2)
    with mock.patch.object(rows._Parser, "_by_numpy", return_value=None):
        assert outcome(path, 2) == fast


@given(
    position=st.integers(0, 999),
    byte=st.integers(0, 255),
    save=st.sampled_from([np.save, np.savez]),
)
def test_damaged_numpy_files_raise_only_the_readers_error(path, position, byte, save):
    stream = io.BytesIO()
    save(stream, np.arange(8.0).reshape(4, 2))
    content = bytearray(stream.getvalue())
    content[position % len(content)] = byte
    path.write_bytes(content)
    assert outcome(path)


def test_damaged_files_of_every_format_are_read_or_refused(path):
    outcomes = [read_damaged(seed, path) for seed in range(400)]
    assert 20 < sum(each is None for each in outcomes) < 380
