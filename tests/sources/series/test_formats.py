import bz2
import gzip
import io
import lzma
import math
import zipfile

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from mdakit_pointproc.sources.series import SeriesError, read_series

VALUES = [1.25, -0.5, 3.75, 2.0]
XVG = """\
# gmx rms
@    title "RMSD"
@    xaxis  label "Time (ns)"
@    yaxis  label "RMSD (nm)"
@TYPE xy
   0.0000000    1.2500000
   0.5000000   -0.5000000
   1.0000000    3.7500000
   1.5000000    2.0000000
"""
COLVAR = """\
#! FIELDS time phi d
#! SET min_phi -pi
#! SET max_phi pi
 0.000000 1.250000 7.000000
 0.500000 -0.500000 8.000000
 1.000000 3.750000 9.000000
 1.500000 2.000000 8.000000
"""
CPPTRAJ = """\
#Frame     RMSD_00001
       1       1.2500
       2      -0.5000
       3       3.7500
       4       2.0000
"""
CSV = "Time (ns),x\n0,1.25\n0.5,-0.5\n1,3.75\n1.5,2\n"
OPENMM = '#"Step","Time (ps)","Energy (kJ/mole)"\n' + "".join(
    f"{250 * i},{0.5 * i},{value}\n" for i, value in enumerate(VALUES, 1)
)
LAMMPS = "# Time-averaged data for fix 1\n# TimeStep v_d\n0 1.25\n100 -0.5\n200 3.75\n300 2\n"


def saved(save, *arrays, **named):
    stream = io.BytesIO()
    save(stream, *arrays, **named)
    return stream.getvalue()


FORMATS = {
    "xvg": (XVG, None, "RMSD (nm)", 0.5, "ns"),
    "colvar": (COLVAR, "phi", "phi", 0.5, "ps"),
    "cpptraj": (CPPTRAJ, None, "RMSD_00001", None, ""),
    "csv": (CSV, None, "x", 0.5, "ns"),
    "tsv": (CSV.replace(",", "\t"), None, "x", 0.5, "ns"),
    "spaces": (CSV.replace(",", " "), None, "x", 0.5, "ns"),
    "openmm": (OPENMM, None, "Energy (kJ/mole)", 0.5, "ps"),
    "lammps": (LAMMPS, None, "v_d", None, ""),
    "pandas": (",x\n0,1.25\n1,-0.5\n2,3.75\n3,2.0\n", None, "x", None, ""),
    "pandas-unnamed": (",0\n0,1.25\n1,-0.5\n2,3.75\n3,2.0\n", None, "0", None, ""),
    "plain": ("1.25\n-0.5\n3.75\n2\n", None, "column 1", None, ""),
    "npy": (saved(np.save, np.array(VALUES, dtype=">f4")), None, "column 1", None, ""),
    "npz": (saved(np.savez, time_ns=np.arange(4) / 2, x=VALUES, seed=1), None, "x", 0.5, "ns"),
    "records": (
        saved(np.save, np.rec.fromarrays([np.arange(4) / 2, VALUES], names="time_fs,x")),
        *(None, "x", 0.5, "fs"),
    ),
}


@pytest.mark.parametrize("compress", [bytes, gzip.compress, bz2.compress, lzma.compress])
@pytest.mark.parametrize("kind", FORMATS)
def test_each_format_is_told_by_its_content(write, kind, compress):
    content, column, *expected = FORMATS[kind]
    content = content.encode() if isinstance(content, str) else content
    series = read_series(write(compress(content)), column)
    assert series.values.dtype == np.float64
    assert_array_equal(series.values, VALUES)
    assert [series.name, series.dt, series.time_unit] == expected


def test_result_acts_as_an_array(write):
    series = read_series(write(XVG))
    assert len(series) == 4
    assert_array_equal(np.asarray(series), VALUES)
    assert np.asarray(series, dtype=np.float32).dtype == np.float32
    assert not np.shares_memory(np.array(series), series.values)
    assert series.notes == ()
    assert repr(series) == "RMSD (nm): 4 frames in 1 run(s), dt 0.5 ns (the time column)"


@pytest.mark.parametrize("label", [r"\xm\f{}s", r"\f{Symbol}m\f{}s", r"\8m\4s", r"\mus", "us"])
def test_xvg_microseconds(write, label):
    assert read_series(write(XVG.replace("(ns)", f"({label})"))).time_unit == "µs"


def test_xvg_legends_lose_their_markup(write):
    text = '@ xaxis label "Time (ps)"\n@ s0 legend "Rg"\n@ s1 legend "Rg\\sX\\N"\n0 1 2\n1 3 4\n'
    series = read_series(write(text), "RgX")
    assert series.columns == ("Rg", "RgX")
    assert_array_equal(series.values, [2, 4])


def test_xvg_data_sets_become_columns(write):
    text = XVG + "&\n@target G0.S1\n0 5\n0.5 6\n1 7\n1.5 8\n&\n"
    assert_array_equal(read_series(write(text), 3).values, [5, 6, 7, 8])
    assert_array_equal(read_series(write(XVG + "&\n")).values, VALUES)


def test_xvg_axis_that_is_not_time_sets_no_dt(write):
    path = write(XVG.replace("Time (ns)", "r (nm)"))
    with pytest.raises(SeriesError, match=r"1 \(r \(nm\)\), 2 \(RMSD"):
        read_series(path)
    assert read_series(path, 2).dt is None


def test_xvg_files_of_mdanalysis():
    files = pytest.importorskip("MDAnalysisTests.datafiles")
    series = read_series(files.XVG_BZ2, "atom 2 Y")
    table = np.loadtxt(files.XVG_BZ2, comments=["#", "@"])
    assert_array_equal(series.values, table[:, 5])
    assert (series.dt, series.time_unit) == (table[1, 0] - table[0, 0], "ps")
    assert len(series.columns) == table.shape[1] - 1
    assert_array_equal(read_series(files.AUX_XVG_LOWF).values, [1, 2, 4])
    with pytest.raises(SeriesError, match="line 3: there are 2 cell"):
        read_series(files.XVG_BAD_NCOL, 2)
    with pytest.raises(SeriesError, match="line 10: another data set"):
        read_series(files.AUX_XVG, 2)


def test_plumed_periods(write):
    path = write(COLVAR)
    assert read_series(path, "phi").period == 2 * math.pi
    assert read_series(path, "d").period is None
    both = read_series(path, ["phi", "d"])
    assert (both.periods, both.period) == ((2 * math.pi, None), None)
    assert read_series(write(COLVAR.replace("-pi", "0").replace(" pi", " 2.5")), 2).period == 2.5


def test_plumed_restart_with_other_fields_is_matched_by_name(write):
    path = write(COLVAR + "#! FIELDS time e phi\n 2.000000 9.000000 0.250000\n")
    assert_array_equal(read_series(path, "phi").values, [*VALUES, 0.25])
    assert_array_equal(read_series(path, "d").values, [7, 8, 9, 8, np.nan])


def test_plumed_header_after_a_half_written_line(write):
    restart = "#! FIELDS time phi d\n 1.500000 2.000000 8.000000\n 2.000000 0.250000 1.000000\n"
    series = read_series(write(COLVAR + " 2.000000 0.2" + restart), "phi")
    assert_array_equal(series.values, [*VALUES, 0.25])
    assert series.run_lengths == (5,)
    assert "Line 8" in series.notes[0]


def test_plumed_bias_and_driver_times_get_notes(write):
    text = "#! FIELDS time d metad.bias\n0.0 1.5 0\n1.0 2.5 0.1\n2.0 1.5 0.2\n"
    bias, driver = read_series(write(text), "d").notes
    assert "metad.bias" in bias
    assert "--timestep" in driver


def test_npy_keeps_large_labels_exact(write):
    labels = np.array([2**60 + 1, 2**60, 3], dtype=np.uint64)
    assert read_series(write(saved(np.save, labels))).values.tolist() == labels.tolist()


def test_npz_array_of_places_is_chosen_by_its_name(write):
    places = np.array([[4, 7], [4, -1], [9, 7]])
    path = write(saved(np.savez_compressed, occupancy=places, other=np.ones(5)))
    assert_array_equal(read_series(path, "occupancy").values, places)
    assert_array_equal(read_series(path, "occupancy:2").values, places[:, 1])
    with pytest.raises(SeriesError, match="differ in length"):
        read_series(path, ["occupancy", "other"])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (saved(np.save, np.array([[1], [2, 3]], dtype=object)), "pickled"),
        (saved(np.savez, runs=np.array([[1], [2, 3]], dtype=object)), "pickled"),
        (saved(np.save, np.zeros((2, 2, 2))), r"shape \(2, 2, 2\)"),
        (saved(np.save, np.array(["a"])), "holds <U1"),
        (saved(np.save, np.zeros(0)), r"shape \(0,\)"),
        (saved(np.save, np.zeros((2, 100_001), dtype=bool)), "transpose"),
        (saved(np.save, np.array([1, np.inf])), "row 2: inf"),
        (saved(np.save, np.zeros(50))[:-9], "damaged"),
        (b"\x1f\x8b" + b"x" * 20, "decompressed"),
        (b"\0\0\x07\xcb\0\0\0\x0e", "binary data"),
        (b"", "empty"),
        (b"time,x\n", "no rows of numbers: line 1"),
        (b"#! FIELDS time x\n", "no rows of numbers"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_files_without_a_series_are_refused(write, content, message):
    with pytest.raises(SeriesError, match=message) as error:
        read_series(write(content))
    assert "series.dat" in str(error.value)


def test_workbook_folder_and_absent_file(tmp_path):
    with zipfile.ZipFile(tmp_path / "book.xlsx", "w") as book:
        book.writestr("xl/workbook.xml", "<workbook/>")
    with pytest.raises(SeriesError, match="save the sheet as CSV"):
        read_series(tmp_path / "book.xlsx")
    for path in (tmp_path, tmp_path / "absent"):
        with pytest.raises(SeriesError, match="Cannot read"):
            read_series(path)


@pytest.mark.reference
def test_optical_trap_trace(reference_data):
    path = reference_data / "rnase-h-force.txt"
    series = read_series(path)
    assert_array_equal(series.values, np.loadtxt(path)[:, 1])
    assert (series.dt, series.time_unit, series.name, series.notes) == (1, "ms", "force(pN)", ())
