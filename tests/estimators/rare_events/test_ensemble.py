import lzma
from pathlib import Path

import h5py
import numpy as np
import pytest

import mdakit_pointproc as pp
from tests.rare_events import X, double_well, ensemble, exact_mfpt

HERE = Path(__file__).parent
ENERGY = double_well(8)
SEGMENT = [("weight", "f8"), ("parent_id", "i8"), ("endpoint_type", "u1"), ("status", "u1")]


def write_west(path, iterations):
    with h5py.File(path, "w") as west:
        west["iterations/iter_00000000/link"] = h5py.ExternalLink("missing.h5", "/")
        for number, (weights, parents, recycled, points) in enumerate(iterations, 1):
            status = np.full(len(weights), 2 if number < len(iterations) else 1)
            group = west.create_group(f"iterations/iter_{number:08d}")
            group["seg_index"] = np.rec.fromarrays(
                [weights, parents, 1 + 2 * recycled, status], SEGMENT
            )
            group["pcoord"] = np.stack([0 * points, points], axis=2)
    return path


@pytest.fixture
def by_westpa(tmp_path):
    (tmp_path / "west.h5").write_bytes(lzma.decompress((HERE / "west.h5.xz").read_bytes()))
    return tmp_path / "west.h5"


def test_the_flux_equals_that_of_w_direct(by_westpa):
    expected = np.loadtxt(HERE / "w_direct.txt")
    recycled = pp.ensemble_rate(by_westpa, tau="10ps")
    colored = pp.ensemble_rate(by_westpa, tau="10ps", a=(0, 0.4), b=(4.5, 9))
    assert np.count_nonzero(expected) > 10
    for result in (recycled, colored):
        np.testing.assert_allclose(result.flux, expected, rtol=1e-9)
        assert result.verdict != "ok"
    assert recycled.rate.value == pytest.approx(expected[recycled.transient :].mean() / 10)


@pytest.mark.reference
def test_a_run_far_from_steady_is_insufficient(reference_data):
    result = pp.ensemble_rate(reference_data / "westpa" / "west.h5", tau=1.0)
    assert (result.verdict, len(result.flux)) == ("insufficient", 50)
    assert result.flux.sum() == pytest.approx(4.978e-15, rel=1e-3, abs=0)
    assert "starts in iteration 40" in result.notes[0]


@pytest.mark.slow
@pytest.mark.parametrize("recycle", [True, False])
def test_five_runs_give_the_exact_rate(tmp_path, recycle):
    runs = (ensemble(ENERGY, 120, steps=5, recycle=recycle, seed=seed) for seed in range(5))
    files = [write_west(tmp_path / f"{n}.h5", run) for n, run in enumerate(runs)]
    ends = {} if recycle else {"a": (0, 5), "b": (len(X) - 1, np.inf), "dimension": 1}
    result = pp.ensemble_rate(files, tau=5, **ends)
    assert (result.verdict, len(result.flux)) == ("ok", 119)
    assert result.mfpt.low < exact_mfpt(ENERGY, 5) < result.mfpt.high < 3 * result.mfpt.low


def test_bad_input_is_named(by_westpa, tmp_path):
    (tmp_path / "junk.h5").write_text("junk")
    for files, options, message in [
        (by_westpa, {"tau": None}, "length of an iteration"),
        (by_westpa, {"a": (0, 1)}, "b must be a range"),
        (by_westpa, {"a": (0, 2), "b": (1, 3)}, "overlap"),
        (by_westpa, {"a": (0, 1), "b": (2, 3), "dimension": 1}, "pcoord"),
        ([by_westpa, by_westpa], {}, "one file twice"),
        (tmp_path / "junk.h5", {}, "not a west.h5"),
    ]:
        with pytest.raises(ValueError, match=message):
            pp.ensemble_rate(files, **{"tau": 1} | options)
