import dataclasses
import io
import json
import os
import zipfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mdakit_pointproc as pp
from mdakit_pointproc.analysis.results.residence import Occupancy
from mdakit_pointproc.storage import encoding
from mdakit_pointproc.storage.schema import FORMAT_VERSION, RECORDS
from tests.storage.make_fixtures import examples

FIXTURES = sorted(Path(__file__).parent.glob("version_*/*.npz"))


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


def stored(path):
    with np.load(path, allow_pickle=False) as archive:
        header = json.loads(archive["header"].tobytes())
        arrays = [archive[f"array_{number}"] for number in range(header["n_arrays"])]
        return header["tree"], arrays, int(archive["format_version"])


def assert_holds(value, node, arrays):
    """Compare what was loaded with the file's own tree, without the package's decoder."""
    if not isinstance(node, dict):
        assert value == node
    elif "float" in node:
        assert repr(float(value)) == node["float"]
    elif "array" in node:
        np.testing.assert_array_equal(value, arrays[node["array"]], strict=True)
        assert list(getattr(value, "run_lengths", ())) == (node["runs"] or [])
    elif "dict" in node:
        for key, part in node["dict"]:
            assert_holds(value[encoding.decode(key, arrays, FORMAT_VERSION)], part, arrays)
    elif node.get("collection") in ("set", "frozenset"):
        assert value == set(node["items"])
    elif "collection" in node:
        for pair in zip(value, node["items"], strict=True):
            assert_holds(*pair, arrays)
    else:
        for name, part in node["fields"].items():
            attribute = RECORDS[node["class"]].attributes.get(name, name)
            assert_holds(getattr(value, attribute), part, arrays)


def test_the_schema_lists_every_field(everything):
    for record in RECORDS.values():
        listed = {record.attributes.get(name, name) for name in record.fields.split()}
        if dataclasses.is_dataclass(record.kind):
            assert listed == {field.name for field in dataclasses.fields(record.kind)}, record.name
        for example in everything.values():
            if type(example) is record.kind and isinstance(example, Mapping):
                assert set(example) <= listed, record.name


def test_the_current_version_has_a_file_with_every_class():
    current = [path for path in FIXTURES if path.parent.name == f"version_{FORMAT_VERSION}"]
    trees = json.dumps([stored(path)[0] for path in current])
    assert [name for name in RECORDS if f'"class": "{name}"' not in trees] == []


def test_every_kind_fits_a_terminal_and_has_json_and_tables(everything):
    for name, example in everything.items():
        for result in example.values() if type(example) is dict else [example]:
            lines = str(result).splitlines()
            assert len(lines) <= 40, name
            assert max(map(len, lines)) <= 100, name
            assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["verdict"]
            assert all(len({*map(len, t.values())}) == 1 for t in result.tables().values()), name


def test_without_a_binding_site_no_number_is_ok():
    found = pp.load(Path(__file__).parent / "version_1" / "residence.npz").binding_sites()
    assert (found.verdict, set(found.verdicts.values())) == ("insufficient", {"insufficient"})


def test_a_renamed_attribute_leaves_the_format_as_it_is(saved, monkeypatch):
    @dataclasses.dataclass
    class Renamed:
        best: float
        stderr: float
        low: float
        high: float

    before = pp.load(saved).tau_r.value
    record = dataclasses.replace(RECORDS["Estimate"], kind=Renamed, attributes={"value": "best"})
    monkeypatch.setitem(RECORDS, "Estimate", record)
    assert pp.load(saved).tau_r.best == before


@pytest.mark.parametrize("path", FIXTURES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_files_of_every_version_open_whole(path, tmp_path):
    loaded = pp.load(path)
    tree, arrays, version = stored(path)
    assert path.parent.name == f"version_{version}"
    assert_holds(loaded, tree, arrays)
    pp.save(loaded, tmp_path / "again.npz")
    assert_identical(pp.load(tmp_path / "again.npz"), loaded)
    for result in loaded.values() if type(loaded) is dict else [loaded]:
        assert result.verdict in str(result)
        assert result.tables()["summary"]
        if hasattr(result, "reestimate"):
            assert result.reestimate().parts().keys() >= result.parts().keys()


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
        ({"format_version": 99}, "format version 99, but this release reads up to"),
        ({"format_version": np.inf}, "damaged"),
        ({"format_version": 0}, "damaged"),
        ({"format_version": 1, "header": np.array([{}], dtype=object)}, "damaged"),
    ],
)
def test_foreign_newer_and_pickled_files_are_refused(tmp_path, entries, message):
    np.savez(tmp_path / "x.npz", **entries)
    with pytest.raises(ValueError, match=message):
        pp.load(tmp_path / "x.npz")


def test_an_edited_archive_is_refused_before_anything_large_is_allocated(saved, tmp_path):
    huge = io.BytesIO()
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**13,)}
    np.lib.format.write_array_header_1_0(huge, header)
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(tmp_path / "x.npz", "w") as new:
        for name in old.namelist():
            new.writestr(name, huge.getvalue() if name == "array_0.npy" else old.read(name))
    with pytest.raises(ValueError, match="array_0 is not of the size that it claims"):
        pp.load(tmp_path / "x.npz")


def test_keys_of_a_subclass_are_saved_if_they_can_be(tmp_path):
    results = pp.SiteResidence.from_series(np.arange(300) // 7)
    results.update(counts=np.arange(3), handle=object())
    with pytest.warns(pp.InputWarning, match="'handle' is left out"):
        pp.save(results, tmp_path / "x.npz")
    assert pp.load(tmp_path / "x.npz").counts.tolist() == [0, 1, 2]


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
