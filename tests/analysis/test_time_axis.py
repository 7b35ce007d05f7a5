"""Each kind of clock, through all four analyses."""

from pathlib import Path

import MDAnalysis as mda
import mdtraj
import numpy as np
import pytest
from MDAnalysis.lib.formats.libmdaxdr import XTCFile

import mdakit_pointproc as pp
from tests.systems import all_four, coordinates, series_of, write


def pieces(ion, folder, *spans, ending="xtc", restart=False):
    files = []
    for number, span in enumerate(spans):
        frames = np.arange(*span)
        times = 2.0 * (frames - restart * frames[0])
        files.append(write(ion, folder / f"part{number}.{ending}", frames, times=times))
    return mda.Universe(ion.filename, files)


def estimates(results):
    return {
        name: [line.text for line in part.headlines()] for name, part in results.parts().items()
    }


@pytest.mark.parametrize("ending", ["xtc", "trr", "ncdf"])
@pytest.mark.parametrize("in_memory", [False, True])
def test_a_single_precision_clock_gives_dt_from_its_whole_span(ion, tmp_path, ending, in_memory):
    path = write(ion, tmp_path / f"late.{ending}", times=1e6 + 0.1 * np.arange(120))
    u = mda.Universe(ion.filename, path, in_memory=in_memory)
    assert u.trajectory.dt == 0.125
    assert all_four(u)["mfpt"]().run().results.dt == 0.1


@pytest.mark.parametrize("ending", ["pdb", "xyz"])
def test_a_file_without_times_asks_for_dt(make, ion, tmp_path, ending):
    u = mda.Universe(ion.filename, write(ion, tmp_path / f"x.{ending}", range(6), multiframe=True))
    with pytest.warns(pp.InputWarning, match="holds no times.*dt"):
        results = make(u).run().results
    assert (results.dt, results.time_unit) == (1, "frames")
    assert "the files hold no times" in str(results)
    assert all(any("dt" in n for n in part.notes) for part in list(results.parts().values())[:1])
    given = make(u, dt=5).run().results
    assert (given.dt, given.time_unit, given.dt_source) == (5, "ps", "given")


@pytest.mark.parametrize("ending", ["xtc", "trr", "dcd", "xyz"])
def test_a_dt_given_to_the_universe_is_used(ion, tmp_path, ending):
    u = mda.Universe(ion.filename, write(ion, tmp_path / f"x.{ending}", range(6)), dt=7.0)
    results = all_four(u)["mfpt"]().run().results
    assert (results.dt, results.time_unit) == (7, "ps")


def test_placeholder_times_from_mdtraj_ask_for_dt(make, ion_files, tmp_path):
    mdtraj.load(ion_files[1], top=ion_files[0]).save(str(tmp_path / "x.dcd"))
    numbered = mdtraj.load(str(tmp_path / "x.dcd"), top=ion_files[0])
    for system in (numbered, numbered[10::2], mda.Universe(ion_files[0], tmp_path / "x.dcd")):
        with pytest.warns(pp.InputWarning, match="holds no times"):
            assert make(system).run().results.time_unit == "frames"


def test_a_dt_of_zero_asks_for_dt(make, ion, tmp_path):
    u = mda.Universe(ion.filename, write(ion, tmp_path / "x.ncdf", range(9), times=np.zeros(9)))
    with pytest.raises(ValueError, match=r"x\.ncdf is 0.*--dt"):
        make(u).run()
    assert make(u, dt=2).run().results.dt == 2


@pytest.mark.parametrize(
    "choice",
    [
        {"start": 6, "stop": 100, "step": 3},
        {"frames": range(6, 100, 3)},
        {"frames": np.isin(np.arange(120), range(6, 100, 3))},
        {"start": "12ps", "stop": "0.198ns", "step": "6 ps"},
    ],
)
def test_times_scale_with_the_stride(make, ion, tmp_path, choice):
    frames = np.arange(6, 100, 3)
    thinned = mda.Universe(ion.filename, write(ion, tmp_path / "x.xtc", frames, times=2.0 * frames))
    run = make(ion).run(**choice)
    assert run.results.dt == 6
    np.testing.assert_array_equal(run.frames, frames)
    np.testing.assert_array_equal(run.times, 2.0 * frames)
    assert estimates(run.results) == estimates(make(thinned).run().results)


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"frames": [0, 1, 3]}, "evenly spaced"),
        ({"frames": [2, 0, 1]}, "rising order"),
        ({"frames": [4, 2, 0]}, "rising order"),
        ({"frames": [1, 1]}, "without repeats"),
        ({"frames": []}, "empty"),
        ({"frames": [0, 500]}, "outside"),
        ({"frames": [0], "step": 2}, "cannot be combined"),
        ({"step": -1}, "cannot be reversed"),
        ({"start": 50, "stop": 50}, "No frames"),
        ({"start": "1ns"}, "from 0 to 238 ps"),
        ({"step": "3ps"}, "no multiple"),
        ({"stop": "3 miles"}, "not a time"),
    ],
)
def test_bad_frames_are_refused(make, ion, choice, message):
    with pytest.raises(ValueError, match=message):
        make(ion).run(**choice)


@pytest.mark.parametrize("step", [1, 3])
@pytest.mark.parametrize("ending", ["xtc", "trr"])
def test_restarts_equal_the_unbroken_run(make, ion, tmp_path, step, ending):
    u = pieces(ion, tmp_path, (0, 41), (40, 90), (80, 120), ending=ending)
    results, unbroken = (make(each).run(step=step).results for each in (u, ion))
    assert results.run_lengths == unbroken.run_lengths
    np.testing.assert_allclose(series_of(results), series_of(unbroken), atol=1e-4)
    assert any("11 frame(s) that a restart wrote twice" in note for note in results.notes)


def test_a_continuous_chain_is_not_trimmed_twice(make, ion, tmp_path):
    files = list(pieces(ion, tmp_path, (0, 50), (40, 120)).trajectory.filenames)
    u = mda.Universe(ion.filename, files, continuous=True)
    assert estimates(make(u).run().results) == estimates(make(ion).run().results)


def test_clocks_that_restart_ask_and_then_follow_the_answer(make, ion, tmp_path):
    u = pieces(ion, tmp_path, (0, 61), (60, 120), restart=True)
    with pytest.raises(ValueError, match=r"part0\.xtc and part1\.xtc.*replicas.*pieces of one run"):
        make(u).run()
    assert estimates(make(u, replicas=False).run().results) == estimates(make(ion).run().results)
    assert make(u, replicas=True).run().results.run_lengths == (61, 60)
    assert make(u, replicas=True).run(start="20ps").results.run_lengths == (51, 50)


def test_replicas_in_memory_are_not_joined_silently(ion, tmp_path):
    u = pieces(ion, tmp_path, (0, 60), (60, 120), restart=True)
    u.transfer_to_memory()
    with pytest.raises(ValueError, match="came from several files"):
        all_four(u)["mfpt"]().run()


def test_nothing_is_counted_across_replicas_in_any_order(ion, tmp_path):
    u = pieces(ion, tmp_path, (0, 50), (50, 120), restart=True)
    swapped = mda.Universe(ion.filename, list(u.trajectory.filenames[::-1]))
    results, other = (all_four(x, replicas=True)["residence"]().run().results for x in (u, swapped))
    halves = [all_four(ion)["residence"]().run(*ends).results for ends in ((0, 50), (50, 120))]
    for name, stats in results.stats.items():
        assert stats.visits.tolist() == [n for half in halves for n in half.stats[name].visits]
        assert stats.tau_r.value == pytest.approx(other.stats[name].tau_r.value)
    again = pp.residence_stats(results.occupancy["sodium"])
    assert again.visits.tolist() == results.stats["sodium"].visits.tolist()


@pytest.mark.parametrize("ending", ["xtc", "trr", "ncdf"])
def test_a_gap_splits_the_run_with_a_note(make, ion, tmp_path, ending):
    frames = np.r_[0:50, 53:120]
    u = mda.Universe(ion.filename, write(ion, tmp_path / f"x.{ending}", frames, times=2.0 * frames))
    results = make(u).run().results
    assert results.run_lengths == (50, 67)
    assert any("gap(s), the first from 98 to 106" in note for note in results.notes)


def test_a_gap_that_a_repeat_hides_from_the_probes_is_still_caught(ion, tmp_path):
    frames = np.r_[0:5, 6:12, 11:120]
    u = mda.Universe(ion.filename, write(ion, tmp_path / "x.ncdf", frames, times=2.0 * frames))
    with pytest.raises(ValueError, match="Frame 5 has the time 12"):
        all_four(u)["mfpt"]().run()


def test_files_with_different_spacing_are_refused(make, ion, tmp_path):
    with pytest.raises(ValueError, match=r"apart in part\d\.xtc but \d apart in part\d\.xtc"):
        make(pieces(ion, tmp_path, (0, 40), (40, 120, 2))).run()


@pytest.mark.parametrize(
    ("ending", "lost"), [("xtc", 200), ("xtc", -50), ("trr", 200), ("dcd", 200)]
)
def test_a_cut_off_last_frame_is_left_out_with_a_warning(make, ion, tmp_path, ending, lost):
    path = Path(
        write(ion, tmp_path / f"x.{ending}", range(31), **({"dt": 2.0} if ending == "dcd" else {}))
    )
    if lost < 0:
        with XTCFile(str(path)) as file:
            lost += path.stat().st_size - file.offsets[-1]
    path.write_bytes(path.read_bytes()[:-lost])
    with pytest.warns(pp.InputWarning, match="last frame of x.* is cut off"):
        results = make(mda.Universe(ion.filename, path)).run().results
    np.testing.assert_allclose(
        series_of(results), series_of(make(ion).run(stop=30).results), atol=1e-4
    )


@pytest.mark.parametrize("frame", [0, 17])
@pytest.mark.parametrize("ending", ["trr", "dcd"])
def test_nan_coordinates_name_their_frame(make, ion, tmp_path, frame, ending):
    x = coordinates(ion)[:30]
    x[frame, ion.select_atoms("name NA").ix] = np.nan
    ion.load_new(x, dimensions=ion.dimensions, dt=2.0)
    u = mda.Universe(ion.filename, write(ion, tmp_path / f"x.{ending}"))
    with pytest.raises(ValueError, match=f"Frame {frame} has NaN"):
        make(u).run()


def test_one_frame_is_insufficient(make, ion):
    assert make(ion).run(stop=1).results.verdict == "insufficient"
    with pytest.warns(pp.InputWarning, match="no times"):
        assert make(mda.Universe(ion.filename)).run().results.verdict == "insufficient"


def test_an_xyz_file_that_lacks_its_last_lines_warns(ion, tmp_path):
    path = Path(write(ion, tmp_path / "x.xyz", range(4)))
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:-100]))
    with pytest.warns(pp.InputWarning, match="the 3 frames before it"):
        assert all_four(mda.Universe(ion.filename, path), dt=1)["mfpt"]().run().n_frames == 3
