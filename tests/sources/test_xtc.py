"""Our XTC decoder against the library's, bit for bit."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from MDAnalysis.coordinates.XTC import XTCReader
from MDAnalysis.lib.formats.libmdaxdr import XTCFile
from MDAnalysisTests import datafiles

from mdakit_pointproc.sources.readers.xtc import XTCPortion


def write_walk(path, seed, n_atoms, precision, spread, n_frames=4):
    """Atoms a step apart, with the steps' size drifting and some jumps between molecules."""
    rng = np.random.default_rng(seed)
    with XTCFile(str(path), "w") as file:
        for frame in range(n_frames):
            sizes = np.exp(rng.normal(0, 0.4, (n_atoms, 1)).cumsum(axis=0).clip(-6, 2))
            steps = spread * sizes * rng.normal(size=(n_atoms, 3))
            steps[rng.random(n_atoms) < rng.random() / 2] *= 20
            xyz = steps.cumsum(axis=0).clip(-400, 400)
            file.write(xyz, np.eye(3) * (5 + frame), frame, 0.5 * frame, precision)
    return str(path)


def assert_equals_library(path, frames, atoms):
    with XTCReader(path) as reader:
        portion = XTCPortion.of_reader(reader).take(frames, atoms)
        expected = [reader[int(frame)].positions[atoms] for frame in frames]
    positions = np.concatenate([positions for positions, _ in portion.read(atoms)])
    np.testing.assert_array_equal(positions, expected, strict=True)


@settings(max_examples=300)
@given(
    seed=st.integers(0, 2**32 - 1),
    n_atoms=st.integers(1, 400),
    precision=st.sampled_from([10, 100, 1000, 3000, 1e4, 1e5, 1e6]),
    spread=st.sampled_from([0, 0.001, 0.01, 0.1, 1]),
    step=st.integers(1, 3),
)
def test_any_atoms_at_any_precision(tmp_path_factory, seed, n_atoms, precision, spread, step):
    path = write_walk(tmp_path_factory.mktemp("xtc") / "x.xtc", seed, n_atoms, precision, spread)
    rng = np.random.default_rng(seed)
    for atoms in (np.arange(n_atoms), np.unique(rng.integers(0, n_atoms, 3))):
        assert_equals_library(path, np.arange(0, 4, step), atoms)


@pytest.mark.parametrize("path", [datafiles.XTC, datafiles.XTC_MEMPROT, datafiles.XTC_sub_sol])
@pytest.mark.parametrize("last", [1, 700, None])
def test_real_files(path, last):
    with XTCFile(path) as file:
        assert_equals_library(path, np.arange(len(file)), np.arange(last or file.n_atoms))


def test_a_file_cut_anywhere_in_its_last_frame_keeps_the_others(tmp_path):
    path = tmp_path / "x.xtc"
    write_walk(path, 0, 20, 1000, 0.1)
    content = path.read_bytes()
    with XTCFile(str(path)) as file:
        last = file.offsets[-1]
    for size in range(last, len(content) + 1):
        path.write_bytes(content[:size])
        with XTCReader(str(path), refresh_offsets=True) as reader:
            times, _, ending, _ = XTCPortion.of_reader(reader).contents()
        assert times.tolist() == [0, 0.5, 1, 1.5][: 3 + (size == len(content))]
        assert ending == ("cut off" if last < size < len(content) else "")


@pytest.mark.parametrize(("place", "filler"), [(0, 0), (150, 255)])
def test_a_damaged_frame_is_named(tmp_path, place, filler):
    path = tmp_path / "x.xtc"
    with XTCReader(write_walk(path, 0, 300, 1000, 0.1)) as reader:
        portion = XTCPortion.of_reader(reader)
    content, start = bytearray(path.read_bytes()), portion.starts[2]
    content[start + place : start + place + 200] = bytes([filler]) * 200
    path.write_bytes(content)
    with pytest.raises(ValueError, match=f"damaged in the frame at byte {start:,}"):
        list(portion.read(np.arange(300)))


def test_zeros_after_the_last_frame_count_as_a_cut(tmp_path):
    path = tmp_path / "x.xtc"
    write_walk(path, 0, 20, 1000, 0.1)
    path.write_bytes(path.read_bytes() + bytes(4096))
    with XTCReader(str(path)) as reader:
        times, _, ending, _ = XTCPortion.of_reader(reader).contents()
    assert (len(times), ending) == (4, "cut off")
