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
