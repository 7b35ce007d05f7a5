import os
import subprocess
import sys
from importlib import resources
from pathlib import Path

import MDAnalysis as mda
import mdtraj
import numpy as np
import pytest

from mdakit_pointproc.datasets.samples import butane, ion_in_water, toy_ligand, toy_membrane

BUNDLED = resources.files("mdakit_pointproc.datasets") / "data"


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    for variable in ("XDG_CACHE_HOME", "LOCALAPPDATA"):
        monkeypatch.setenv(variable, str(tmp_path / "cache"))
    return tmp_path / "cache"


def load(sample):
    return mdtraj.load(sample.trajectory, top=sample.topology)


def count_entries(inside, outside):
    """Count the times that `inside` holds when `outside` held last."""
    return np.count_nonzero(np.diff(inside[inside | outside].astype(int)) == 1)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    ("sample", "n_atoms", "n_frames"), [(ion_in_water, 482, 1501), (butane, 14, 25001)]
)
def test_opens_twice_without_warnings_or_litter(sample, n_atoms, n_frames, cache):
    before = sorted(file.name for file in BUNDLED.iterdir())
    for _ in range(2):
        universe = mda.Universe(*sample())
    assert (len(universe.atoms), len(universe.trajectory)) == (n_atoms, n_frames)
    assert (universe.trajectory.dt, universe.trajectory[-1].time) == (1, n_frames - 1)
    assert all(universe.atoms.elements)
    assert all(type(path) is str and cache in Path(path).parents for path in sample())
    assert sorted(file.name for file in BUNDLED.iterdir()) == before


def test_sodium_exchanges_its_six_waters():
    universe = mda.Universe(*ion_in_water())
    np.testing.assert_allclose(universe.dimensions, [16.9] * 3 + [90] * 3, rtol=1e-6)
    (sodium,) = universe.select_atoms("name NA").indices
    assert len(universe.select_atoms("name CL")) == 1
    pairs = [(sodium, oxygen) for oxygen in universe.select_atoms("name O").indices]
    distances = 10 * mdtraj.compute_distances(load(ion_in_water()), pairs)
    assert 5.5 < (distances < 3.2).sum(axis=1).mean() < 6
    assert 250 < sum(count_entries(water < 3, water > 4) for water in distances.T) < 320


def test_butane_crosses_between_its_rotamers():
    universe = mda.Universe(*butane())
    assert (universe.dimensions, len(universe.bonds)) == (None, 13)
    carbons = universe.select_atoms("name C1 C2 C3 C4").indices
    trajectory = load(butane())
    angle = np.degrees(mdtraj.compute_dihedrals(trajectory, [carbons])[:, 0])
    populations = np.histogram(angle % 360, [0, 120, 240, 360])[0] / len(angle)
    np.testing.assert_allclose(populations, [0.14, 0.72, 0.14], atol=0.01)
    ends = 10 * mdtraj.compute_distances(trajectory, [carbons[[0, 3]]])[:, 0]
    assert count_entries(ends > 3.8, ends < 3.3) == 217


def test_changed_or_deleted_copies_are_made_again():
    paths = [Path(path) for path in butane()]
    contents = [path.read_bytes() for path in paths]
    paths[0].unlink()
    paths[1].write_bytes(contents[1][:100])
    assert [Path(path).read_bytes() for path in butane()] == contents
    assert sorted(paths[0].parent.iterdir()) == paths


def test_cache_that_cannot_be_written(cache):
    cache.write_text("a file where the folder should be")
    sample = ion_in_water()
    assert len(mda.Universe(*sample).trajectory) == 1501
    assert os.access(Path(sample.trajectory).parent, os.W_OK)
    assert ion_in_water() == sample


def test_needs_no_simulation_or_analysis_package():
    code = (
        "import sys; from mdakit_pointproc.datasets.samples import butane; butane();"
        "print({'MDAnalysis', 'openmm', 'mdtraj'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_under_five_megabytes():
    assert sum(len(file.read_bytes()) for file in BUNDLED.iterdir()) < 5e6


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(("sample", "dt", "edge"), [(toy_ligand, 100, 24), (toy_membrane, 250, 60)])
def test_toys_are_seeded_and_read_alike_by_both_libraries(sample, dt, edge):
    files = sample()
    assert files == sample()
    universe = mda.Universe(*files)
    theirs = mdtraj.load_frame(files.trajectory, 9, top=files.topology)
    np.testing.assert_allclose(universe.trajectory[9].positions, 10 * theirs.xyz[0], rtol=1e-6)
    np.testing.assert_allclose(universe.dimensions, [edge] * 3 + [90] * 3, rtol=1e-6)
    assert (universe.trajectory.dt, theirs.time[0]) == (dt, 9 * dt)
