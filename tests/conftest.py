import os
import shutil
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("MPLBACKEND", "Agg")

# No deadline: the first example pays for compilation.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=50,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

REFERENCE_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def pytest_runtest_setup(item):
    if item.get_closest_marker("reference") and not REFERENCE_DATA.is_dir():
        pytest.skip("the reference data are not here")


@pytest.fixture(scope="session")
def reference_data(tmp_path_factory):
    """A copy of the reference data, because readers write offset files beside an XTC."""
    if not REFERENCE_DATA.is_dir():
        pytest.skip("the reference data are not here")
    copy = tmp_path_factory.mktemp("reference")
    for source in REFERENCE_DATA.rglob("*.*"):
        target = copy / source.relative_to(REFERENCE_DATA)
        target.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source, target)
    return copy


@pytest.fixture(scope="session", autouse=True)
def _own_cache_folder(tmp_path_factory):
    """Keep the copies of the bundled samples out of the user's cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def ion_files(tmp_path_factory):
    """The first 120 frames of the bundled ion pair, 2 ps apart: a topology and an XTC file."""
    import MDAnalysis as mda

    from mdakit_pointproc.datasets import ion_in_water
    from tests.systems import write

    sample = ion_in_water()
    path = tmp_path_factory.mktemp("ion") / "ion.xtc"
    times = [2.0 * frame for frame in range(120)]
    return sample.topology, write(mda.Universe(*sample), path, range(120), times=times)


@pytest.fixture
def ion(ion_files):
    import MDAnalysis as mda

    return mda.Universe(*ion_files)


@pytest.fixture(params=["residence", "mfpt", "states", "rates"])
def make(request):
    """Build each of the four analyses of the ion pair in turn."""
    from tests.systems import all_four

    return lambda system, **options: all_four(system, **options)[request.param]()
