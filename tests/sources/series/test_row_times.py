import numpy as np
import pytest
from numpy.testing import assert_array_equal

from mdakit_pointproc.core.runs import as_runs
from mdakit_pointproc.sources.series import SeriesError, read_series


def rows(frames, header="# time(ps) x", step=0.5, form="{:.3f}"):
    """A file whose values are the frame numbers, so that it shows which rows were kept."""
    return header + "\n" + "".join(f"{form.format(i * step)} {i}\n" for i in frames)


def runs(series):
    return [run.tolist() for run in as_runs(series.values, "values")]


@pytest.mark.parametrize(
    ("start", "step", "form", "precision"),
    [
        (0, 0.025, "{:.2f}", np.float64),
        (0, 0.004, "{:.2f}", np.float64),  # Most stamps repeat.
        (0, 0.002, "{:.18e}", np.float64),
        (1e6, 0.1, "{:.7f}", np.float32),
        (1e6, 0.1, "{:.3f}", np.float32),
        (991_000, 2, "{:g}", np.float32),  # Only the last tenth loses digits.
        (2_000_004, 2, "{:g}", np.float32),
        (99_000, 0.5, "{:g}", np.float32),
    ],
)
def test_rounded_times_give_the_true_spacing(write, start, step, form, precision):
    times = (start + step * np.arange(5000)).astype(precision).tolist()
    series = read_series(write("time x\n" + "".join(f"{form.format(t)} 1\n" for t in times)))
    assert (series.dt, series.run_lengths) == (step, (5000,))


@pytest.mark.parametrize(("step", "form"), [(0.5, "{:.3f}"), (0.1, "{:.1f}"), (10, "{:g}")])
@pytest.mark.parametrize("start", [0, 200_000])
def test_one_lost_row_splits_the_run(write, step, form, start):
    before, after = list(range(start, start + 40)), list(range(start + 41, start + 80))
    series = read_series(write(rows(before + after, step=step, form=form)))
    assert (series.dt, runs(series)) == (step, [before, after])
    assert "gap" in series.notes[0]


def test_frame_numbers_show_gaps_but_set_no_dt(write):
    series = read_series(write(rows([1, 2, 3, 4, 8, 9, 10], "#Frame x", 1, "{}")))
    assert (series.dt, runs(series)) == (None, [[1, 2, 3, 4], [8, 9, 10]])
    strided = read_series(write(rows(range(5), "#Frame x", 10, "{}")), dt=2, time_unit="ns")
    assert (strided.dt, strided.time_unit, strided.dt_source) == (2, "ns", "given")
    assert "rise by 10" in strided.notes[0]


@pytest.mark.parametrize("restart", [20, 19, 14])
@pytest.mark.parametrize("one_file", [True, False])
def test_restart_reads_as_the_unbroken_run(write, restart, one_file):
    pieces = [rows(frames, "#! FIELDS time x") for frames in (range(20), range(restart, 40))]
    paths = write("".join(pieces)) if one_file else [write(p, f"{i}") for i, p in enumerate(pieces)]
    series = read_series(paths)
    assert (series.dt, runs(series)) == (0.5, [list(range(40))])
    assert "PLUMED's default unit" in series.dt_source
    assert len(series.notes) == (restart < 20)


def test_clocks_that_restart_need_an_answer(write):
    paths = [write(rows(range(5)), "a"), write(rows(range(4)), "b")]
    with pytest.raises(SeriesError, match="replicas"):
        read_series(paths)
    assert read_series(paths, replicas=True).run_lengths == (5, 4)
    assert read_series(paths, replicas=False).run_lengths == (9,)


@pytest.mark.parametrize("text", ["5\n7\n6\n", "#Frame x\n1 5\n2 7\n3 6\n"])
def test_files_without_times_are_independent_unless_told(write, text):
    paths = [write(text, "a"), write(text, "b")]
    series = read_series(paths)
    assert runs(series) == [[5, 7, 6], [5, 7, 6]]
    assert "independent runs" in series.notes[0]
    assert read_series(paths, replicas=True).notes == ()
    assert runs(read_series(paths, replicas=False)) == [[5, 7, 6, 5, 7, 6]]


def test_array_functions_see_the_runs_of_the_series_itself(write):
    series = read_series([write("1\n5\n", "a"), write("2\n", "b")])
    assert [run.tolist() for run in as_runs(series, "labels")] == [[1, 5], [2]]


def test_pieces_in_different_units(write):
    later = rows(range(10, 20), "# time(ns) x", 0.0005, "{:.5f}")
    series = read_series([write(rows(range(10)), "a"), write(later, "b")])
    assert (series.dt, series.time_unit, runs(series)) == (0.5, "ps", [list(range(20))])


def test_files_that_do_not_match(write):
    first = write(rows(range(10)), "a")
    with pytest.raises(SeriesError, match=r"0\.5 apart in .*a|0\.5 apart in .*b"):
        read_series([first, write(rows(range(10), step=2), "b")], replicas=True)
    with pytest.raises(SeriesError, match="b has none"):
        read_series([first, write("1\n2\n", "b")])
    renamed = read_series([first, write(rows(range(10, 20), "# time(ps) y"), "b")])
    assert "same quantity" in renamed.notes[0]


def test_time_unit_converts_a_stated_unit_and_names_an_unstated_one(write):
    converted = read_series(write(rows(range(5))), time_unit="ns")
    assert (converted.dt, converted.time_unit) == (0.0005, "ns")
    named = read_series(write(rows(range(5), "#! FIELDS time x")), time_unit="us")
    assert (named.dt, named.time_unit) == (0.5, "µs")
    assert "unit of its times" in read_series(write(rows(range(5), "time x"))).notes[0]
    with pytest.raises(SeriesError, match="cannot be converted"):
        read_series(write(rows(range(5), "time(tau) x")), time_unit="ps")
    no_times = read_series(write("1\n5\n"), time_unit="ns")
    assert (no_times.dt, no_times.time_unit) == (None, "")


def test_dt_overrides_the_spacing_with_a_note(write):
    path = write(rows(range(5)))
    series = read_series(path, dt=2)
    assert (series.dt, series.time_unit, series.dt_source) == (2, "ps", "given")
    assert "0.5 ps apart, but dt is 2 ps" in series.notes[0]
    assert read_series(path, dt=500, time_unit="fs").notes == ()


@pytest.mark.parametrize("times", [[0, 0, 0, 0], [0, "nan", 2, 3], [0, 1, 1e308, 2], [3, 2, 1, 0]])
def test_useless_times_ask_for_dt(write, times):
    path = write("time x\n" + "".join(f"{time} {i}\n" for i, time in enumerate(times)))
    with pytest.raises(SeriesError, match=r"series\.dat.*--dt"):
        read_series(path)
    assert_array_equal(read_series(path, dt=1).values, range(4))


def test_several_rows_for_each_time_are_no_restarts(write):
    with pytest.raises(SeriesError, match="several rows for each time"):
        read_series(write(rows(np.repeat(range(20), 2))))


def test_one_row_has_no_spacing(write):
    series = read_series(write(rows([3])))
    assert (series.values.tolist(), series.dt) == ([3], None)


@pytest.mark.parametrize("lost", [[], [11_000]])
def test_long_files_are_checked_to_their_end(write, lost):
    frames = np.delete(np.arange(12_000), lost)
    series = read_series(write(rows(frames, step=0.002)))
    assert_array_equal(series.values, frames)
    assert (series.dt, series.run_lengths) == (0.002, (11_000, 999) if lost else (12_000,))
