import numpy as np
import pytest
from numpy.testing import assert_array_equal

from mdakit_pointproc.sources.series import SeriesError, read_series

TABLE = "Time (ps),RMSD (nm),state\n0,0.5,3\n2,0.25,4\n4,0.75,3\n"


@pytest.mark.parametrize("column", ["RMSD (nm)", "rmsd (NM)", "rmsd", 2, "2", np.int64(2)])
def test_by_name_or_by_number_counted_from_one(write, column):
    series = read_series(write(TABLE), column)
    assert_array_equal(series.values, [0.5, 0.25, 0.75])
    assert (series.name, series.columns) == ("RMSD (nm)", ("RMSD (nm)", "state"))


def test_list_gives_a_column_each(write):
    path = write(TABLE)
    series = read_series(path, ["state", 2])
    assert_array_equal(series.values, [[3, 0.5], [4, 0.25], [3, 0.75]])
    assert series.chosen == ("state", "RMSD (nm)")
    assert read_series(path, ["state"]).values.shape == (3, 1)


@pytest.mark.parametrize(
    ("column", "problem"),
    [
        (None, "2 data columns"),
        ("angle", "no column 'angle'"),
        (0, "no column 0"),
        (-1, "no column -1"),
        (4, "no column 4"),
        (1, "holds times"),
        ("time", "holds times"),
    ],
)
def test_wrong_choice_lists_the_columns(write, column, problem):
    with pytest.raises(SeriesError, match=rf"{problem}.*from 1: 2 \(RMSD \(nm\)\), 3 \(state\)"):
        read_series(write(TABLE), column)


def test_name_that_two_columns_share(write):
    with pytest.raises(SeriesError, match="several columns called 'd'"):
        read_series(write("d,d\n1,2\n"), "d")


def test_columns_named_by_numbers(write):
    path = write("time,1,2\n0,0.5,7\n1,0.25,8\n")
    assert_array_equal(read_series(path, "2").values, [7, 8])
    assert_array_equal(read_series(path, 2).values, [0.5, 0.25])


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        ("Time (ns)", "ns"),
        ("TIME [NS]", "ns"),
        ("time_ps", "ps"),
        ("t / fs", "fs"),
        ("Time in seconds", "s"),
        ("time(usec)", "µs"),
        ("Simulation time (nanoseconds)", "ns"),
        ("Zeit (ms)", "ms"),
        ("Time (min)", "min"),
        ("time", ""),
        ("t", ""),
    ],
)
def test_names_of_time(write, name, unit):
    series = read_series(write(f"{name},x\n0,5\n2,3\n4,4\n"))
    assert (series.dt, series.time_unit, series.columns) == (2, unit, ("x",))


@pytest.mark.parametrize("name", ["T", "T (K)", "Residence time (ps)", "step", "index"])
def test_data_with_a_name_like_a_clock(write, name):
    series = read_series(write(f"{name},x\n300,5\n298,3\n301,4\n"), name)
    assert_array_equal(series.values, [300, 298, 301])
    assert series.dt is None


def test_tables_side_by_side_use_their_own_times(write):
    path = write("time,a,time,b\n0,5,0,7\n1,3,4,8\n2,4,8,7\n")
    assert (read_series(path, "a").dt, read_series(path, "b").dt) == (1, 4)


@pytest.mark.parametrize(("step", "dt", "taken_as"), [(0.5, 0.5, "time"), (1, None, "frame")])
def test_evenly_rising_first_column_without_header(write, step, dt, taken_as):
    path = write("".join(f"{i * step} {i % 3}\n" for i in range(6)))
    series = read_series(path)
    assert_array_equal(series.values, [0, 1, 2, 0, 1, 2])
    assert (series.dt, series.time_unit) == (dt, "")
    assert f"taken as {taken_as}" in series.notes[0]
    as_data = read_series(path, 1)
    assert_array_equal(as_data.values, np.arange(6) * step)
    assert (as_data.dt, as_data.notes) == (None, ())


@pytest.mark.parametrize(
    "text",
    [
        "0 5\n0 6\n1 5\n1 6\n2 5\n",  # sorted labels
        "0.1 5\n0.5 6\n0.6 5\n1.9 6\n2.2 5\n",  # rising, but not evenly
        "lambda x\n0.1 5\n0.2 6\n0.3 5\n",  # named as something else
    ],
)
def test_other_first_columns_are_data(write, text):
    with pytest.raises(SeriesError, match="2 data columns"):
        read_series(write(text))


def test_lone_rising_column_is_data(write):
    assert_array_equal(read_series(write("1\n2\n3\n4\n")).values, [1, 2, 3, 4])


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"path": 3}, TypeError),
        ({"path": []}, ValueError),
        ({"column": 2.0}, TypeError),
        ({"column": True}, TypeError),
        ({"column": []}, ValueError),
        ({"dt": 0}, ValueError),
        ({"time_unit": 1}, TypeError),
        ({"replicas": "yes"}, TypeError),
    ],
)
def test_bad_arguments_are_named(write, options, error):
    with pytest.raises(error, match=f"^{next(iter(options))} "):
        read_series(**{"path": write(TABLE), "column": 2, **options})
