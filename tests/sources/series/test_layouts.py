"""Files whose rows are not one flat table, and clocks that are not the simulation's."""

import numpy as np
import pytest

import mdakit_pointproc as pp

X = np.round(np.random.default_rng(0).normal(5, 1, 40), 4)


def rows(form, values=X, first=0):
    return "".join(form.format(n=n, step=500 * n, x=x) + "\n" for n, x in enumerate(values, first))


def test_colvars_vectors_are_one_column(write):
    header = "#       step     axis        dist\n"
    form = "{step:12d}  ( {x:.6e} , -1.0e+00 , 2.0e+00 )  {x:.6e}"
    path = write(header + rows(form, X[:20]) + header + rows(form, X[20:], 20))
    for column in ("dist", 3, None):
        np.testing.assert_array_equal(pp.read_series(path, column).values, X)
    with pytest.raises(pp.SeriesError, match="is a vector"):
        pp.read_series(path, "axis")


@pytest.mark.parametrize(
    "text",
    [
        "# step d1\n" + rows("{step} {x}") + "# step d2\n" + rows("{step} {x}", first=40),
        "#Frame phi\n" + rows("{n} {x}") + "\n#Frame psi\n" + rows("{n} {x}"),
        '@ s0 legend "a"\n' + rows("{n} {x}") + '@ s0 legend "b"\n' + rows("{n} {x}", first=40),
    ],
    ids=["colvars", "cpptraj", "xvg"],
)
def test_a_header_that_changes_is_refused(write, text):
    with pytest.raises(pp.SeriesError, match=r"line 4[23]: another header"):
        pp.read_series(write(text))


def test_a_remark_among_the_rows_is_no_header(write):
    text = "# step d\n" + rows("{step} {x}", X[:20]) + "# step 10000\n# restarted here\n"
    series = pp.read_series(write(text + rows("{step} {x}", X[20:], 20)))
    np.testing.assert_array_equal(series.values, X)


def test_cpptraj_grace_sets_are_columns(write):
    sets = (
        f'@  s{n} legend "{name}"\n@target G0.S{n}\n@type xy\n' + rows("{n:8.3f} {x}", values, 1)
        for n, (name, values) in enumerate({"phi": X, "psi": -X}.items())
    )
    path = write('@with g0\n@  xaxis label "Frame"\n@  yaxis label ""\n' + "".join(sets))
    np.testing.assert_array_equal(pp.read_series(path, ["phi", "psi"]).values, np.c_[X, -X])


@pytest.mark.parametrize(
    "text",
    [
        "# Time-averaged data\n# TimeStep Number-of-rows\n# Row c_r\n" + rows("{step} 1\n1 {x}"),
        "# Chunks\n# Timestep Number-of-chunks Total-count\n" + rows("{step} 1 9\n1 {x} 9"),
        rows("ITEM: TIMESTEP\n{step}\nITEM: NUMBER OF ATOMS\n1\nITEM: ATOMS id x\n1 {x}"),
    ],
    ids=["vector", "chunks", "dump"],
)
def test_lammps_blocks_are_refused(write, text):
    with pytest.raises(pp.SeriesError, match="a block of rows for each time"):
        pp.read_series(write(text), 2)


def test_lammps_scalars_are_read(write):
    path = write("# Time-averaged data for fix 1\n# TimeStep c_rg\n" + rows("{step} {x}"))
    series = pp.read_series(path, dt="1ps")
    assert (series.name, series.dt, series.time_unit) == ("c_rg", 1, "ps")
    np.testing.assert_array_equal(series.values, X)


@pytest.mark.parametrize("gap", ["\t", "  "])
def test_thousands_separators_do_not_split_cells(write, gap):
    path = write(f"n{gap}x{gap}energy\n" + rows(f"{{n}}{gap}{{x}}{gap}-1,500.25"))
    np.testing.assert_array_equal(pp.read_series(path, "x").values, X)
    with pytest.raises(pp.SeriesError, match="thousands separator"):
        pp.read_series(path, "energy")


@pytest.mark.parametrize(
    "name",
    ["Elapsed Time (s)", "wall time (s)", "walltime_s", "CPU", "UsedTime[s]", "Run time (ms)"],
)
def test_a_wall_clock_sets_no_dt(write, name):
    series = pp.read_series(write(f"{name},x\n" + rows("{step}.5,{x}")))
    assert series.dt is None
    assert "wall clock" in series.notes[0]


@pytest.mark.parametrize("wall", ["Elapsed Time (s)", "Time (s)"])
def test_openmm_logs_use_the_simulated_time(write, wall):
    header = f'#"Progress (%)","Step","Time (ps)","Speed (ns/day)","{wall}","Time Remaining","cv"\n'
    first = "0.0%,0,0.0,--,0.0,--,1.5\n"
    series = pp.read_series(
        write(header + first + rows("{n}.0%,{step},{n}.0,88.1,{step}.5,0:{n},{x}", first=1)), "cv"
    )
    assert (series.dt, series.time_unit, series.values.tolist()) == (1, "ps", [1.5, *X])


def test_elapsed_picoseconds_are_simulated_time(write):
    assert pp.read_series(write("Elapsed time (ps),x\n" + rows("{step},{x}"))).dt == 500


def test_untimed_pieces_in_the_shells_order_are_refused(write):
    files = [write("1\n2\n", f"part{number}.txt") for number in (1, 10, 2)]
    with pytest.raises(pp.SeriesError, match="as a shell sorts names"):
        pp.read_series(files, replicas=False)
