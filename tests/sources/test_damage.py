"""Damaged XTC and TRR files give the true cause, and never crash the process."""

from pathlib import Path

import MDAnalysis as mda
import numpy as np
import pytest
from MDAnalysis.lib.formats.libmdaxdr import XTCFile
from MDAnalysis.transformations import translate

from mdakit_pointproc.sources import internals
from mdakit_pointproc.sources.readers.universes import open_universe
from mdakit_pointproc.sources.readers.xtc import XTCPortion
from tests.sources.test_xtc import write_walk
from tests.sources.writers import chosen, read_all
from tests.systems import all_four, write


def mutate(content, rng):
    """Flip a bit, or fill a stretch with zeros, ones, noise or other bytes of the frame."""
    data = np.frombuffer(content, np.uint8).copy()
    start = rng.integers(min(len(data), 92) if rng.random() < 0.3 else len(data))
    piece = data[start : start + rng.choice([1, 2, 4, 16, 64])]
    flipped = piece ^ np.eye(1, len(piece), dtype=np.uint8)[0] << rng.integers(8)
    fillers = flipped, 0, 255, rng.integers(256, size=len(piece)), data[-len(piece) :]
    piece[:] = fillers[rng.integers(len(fillers))]
    return data.tobytes()


def fuzz(folder, seed, n_mutants=60):
    """Return how many mutants were refused. The library must decode the others just as we do."""
    rng, path = np.random.default_rng(seed), folder / "x.xtc"
    n_atoms, precision = int(rng.integers(10, 300)), rng.choice([10, 1000, 1e4, 1e6])
    write_walk(path, seed, n_atoms, precision, rng.choice([0, 0.01, 0.1, 1]), n_frames=1)
    content, refused = path.read_bytes(), 0
    for _ in range(n_mutants):
        path.write_bytes(content + mutate(content, rng))
        portion = XTCPortion.at(str(path), n_atoms, np.array([0, len(content)]))
        assert len(portion.contents().times) <= 2
        try:
            list(portion.read(np.arange(rng.integers(1, n_atoms))))
            ((positions, _),) = portion.read(np.arange(n_atoms))
        except ValueError as error:
            assert "damaged in the frame" in str(error)  # noqa: PT017
            refused += 1
            continue
        with XTCFile(str(path)) as file, np.errstate(all="ignore"):
            np.testing.assert_array_equal(positions, [file.read().x * np.float32(10) for _ in "ab"])
    return refused


@pytest.mark.parametrize("seed", [*range(6), 108, 112, 191, 202])
def test_a_mutant_is_refused_or_read_as_the_library_reads_it(tmp_path, seed):
    assert fuzz(tmp_path, seed) > 10


@pytest.fixture
def damage(ion, tmp_path):
    def damaged(ending, frame, place, filler):
        path = Path(write(ion, tmp_path / f"x.{ending}", range(12)))
        start = internals.frame_offsets(mda.Universe(ion.filename, path).trajectory)[frame] + place
        content = bytearray(path.read_bytes())
        content[start : start + len(filler)] = filler
        path = path.with_stem("damaged")
        path.write_bytes(content)
        return str(path)

    return damaged


@pytest.mark.parametrize(
    ("ending", "place", "filler"),
    [
        ("xtc", 0, bytes(4096)),
        ("xtc", 85, b"\xff"),
        ("xtc", 89, b"\x7f"),
        ("trr", 0, bytes(4096)),
        ("trr", 54, b"\x01"),
    ],
    ids=lambda value: len(value) if isinstance(value, bytes) else value,
)
def test_damage_in_the_middle_is_no_cut(ion, damage, ending, place, filler):
    u = mda.Universe(ion.filename, damage(ending, 6, place, filler))
    with pytest.raises(ValueError, match=r"damaged in its frame 6, at byte .*stop=6"):
        chosen(u)
    assert chosen(u, stop=6).frames.tolist() == list(range(6))


@pytest.mark.parametrize("place", range(96, 1500, 200))
def test_zeros_among_the_atoms_are_noticed(ion, damage, place):
    with pytest.raises(ValueError, match="which is its frame 6"):
        read_all(mda.Universe(ion.filename, damage("xtc", 6, place, bytes(16))))


def test_mdanalysis_is_not_given_a_damaged_frame(ion, damage):
    u = mda.Universe(ion.filename, damage("xtc", 6, 200, b"\xff" * 300))
    u.trajectory.add_transformations(translate([1, 0, 0]))
    with pytest.raises(ValueError, match="which is its frame 6"):
        all_four(u)["mfpt"]().run()
    with pytest.raises(ValueError, match="in its frame 1, at byte"):
        open_universe(ion.filename, [damage("xtc", 1, 85, b"\xff")])


def test_damage_that_stops_mdanalysis_from_opening_the_file_is_found(ion, damage):
    with pytest.raises(ValueError, match=r"in its frame 6, at byte .*head -c"):
        open_universe(ion.filename, [damage("xtc", 6, 88, b"\x80")])


def test_zeros_from_the_middle_of_a_frame_to_the_end_are_a_cut(ion, damage):
    frames = chosen(mda.Universe(ion.filename, damage("xtc", 10, 900, bytes(9000))))
    assert "cut off" in frames.warnings[0]
    assert len(frames.frames) == 10
