import dataclasses
import json
import os
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mdakit_pointproc as pp
from mdakit_pointproc.analysis.results.residence import Occupancy
from mdakit_pointproc.storage import encoding
from tests.storage.make_fixtures import examples

VERSION_1 = Path(__file__).parent / "version_1"


def assert_identical(new, old):
    assert type(new) is type(old)
    if isinstance(old, np.ndarray):
        np.testing.assert_array_equal(new, old, strict=True)
        assert getattr(new, "run_lengths", None) == getattr(old, "run_lengths", None)
    elif dataclasses.is_dataclass(old):
        for field in dataclasses.fields(old):
            assert_identical(getattr(new, field.name), _python(getattr(old, field.name)))
    elif isinstance(old, Mapping):
        assert list(new) == list(old)
        for key in old:
            assert_identical(new[key], _python(old[key]))
    elif isinstance(old, list | tuple):
        for pair in zip(new, map(_python, old), strict=True):
            assert_identical(*pair)
    else:
        assert new == old or (new != new and old != old)


def _python(value):
    return value.item() if isinstance(value, np.generic) else value


@pytest.fixture(scope="module")
def everything():
    return examples()


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "stats.npz"
    pp.save(pp.residence_stats(np.arange(300) // 7), path)
    return path


def test_every_kind_comes_back_whole(everything, tmp_path):
    for name, original in everything.items():
        pp.save(original, tmp_path / f"{name}.npz")
        assert_identical(pp.load(tmp_path / f"{name}.npz"), original)


def test_version_1_has_a_file_with_every_class():
    headers = []
    for path in VERSION_1.glob("*.npz"):
        with np.load(path, allow_pickle=False) as archive:
            assert archive["format_version"] == 1
            headers.append(archive["header"].tobytes().decode())
    bases = {"AnalysisResults", "ObservedPassages"}
    missing = [name for name in encoding.CLASSES if f'"class": "{name}"' not in "".join(headers)]
    assert set(missing) <= bases


@pytest.mark.parametrize("path", sorted(VERSION_1.glob("*.npz")), ids=lambda path: path.stem)
def test_version_1_files_open_whole(path, tmp_path):
    loaded = pp.load(path)
    pp.save(loaded, tmp_path / "again.npz")
    with np.load(path) as old, np.load(tmp_path / "again.npz") as new:
        assert (
            json.loads(new["header"].tobytes())["tree"]
            == json.loads(old["header"].tobytes())["tree"]
        )
        for name in old:
            if name.startswith("array"):
                np.testing.assert_array_equal(new[name], old[name], strict=True)
    for result in loaded.values() if type(loaded) is dict else [loaded]:
        assert result.verdict in str(result)
        assert result.tables()["summary"]
        if hasattr(result, "reestimate"):
            assert result.reestimate().parts().keys() == result.parts().keys()


def test_a_loaded_file_estimates_again_without_the_trajectory(make, ion, tmp_path):
    analysis = make(ion).run()
    pp.save(analysis, tmp_path / "run.npz")
    loaded = pp.load(tmp_path / "run.npz")
    assert loaded.reestimate().to_dict() == loaded.to_dict() == analysis.results.to_dict()
    assert isinstance(loaded.get("occupancy"), Occupancy | None)


@given(data=st.data())
def test_damage_gives_our_error_or_the_same_result(saved, data):
    content = bytearray(saved.read_bytes())
    place = data.draw(st.integers(0, len(content) - 1))
    if data.draw(st.booleans()):
        del content[place:]
    else:
        content[place] ^= data.draw(st.integers(1, 255))
    damaged = saved.with_name("damaged.npz")
    damaged.write_bytes(content)
    try:
        outcome = pp.load(damaged).to_dict()
    except ValueError as error:
        outcome = str(error)
    assert outcome == pp.load(saved).to_dict() or "damaged.npz is damaged" in outcome


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ({"x": np.arange(3)}, "not written by mdakit_pointproc"),
        ({"format_version": 2}, "format version 2, but this release reads up to 1"),
        ({"format_version": 1, "header": np.array([{}], dtype=object)}, "damaged"),
    ],
)
def test_foreign_newer_and_pickled_files_are_refused(tmp_path, entries, message):
    np.savez(tmp_path / "x.npz", **entries)
    with pytest.raises(ValueError, match=message):
        pp.load(tmp_path / "x.npz")


def test_a_failed_write_leaves_the_old_file(saved, tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError("No space left on device")

    (tmp_path / "x.npz").write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(OSError, match="No space"):
        pp.save(pp.load(saved), tmp_path / "x.npz")
    assert [(path.name, path.read_bytes()) for path in tmp_path.iterdir()] == [("x.npz", b"old")]


def test_what_cannot_be_saved_or_loaded_is_named(make, ion, saved, tmp_path):
    with pytest.raises(ValueError, match=r"call run\(\) first"):
        pp.save(make(ion), tmp_path / "x.npz")
    with pytest.raises(TypeError, match="not ndarray"):
        pp.save(np.arange(3), tmp_path / "x.npz")
    with pytest.raises(ValueError, match="there is no folder"):
        pp.save(pp.load(saved), tmp_path / "missing" / "x.npz")
    with pytest.raises(ValueError, match="There is no file"):
        pp.load(tmp_path / "x.npz")
