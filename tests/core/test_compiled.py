"""A cache that cannot be written or read costs time, and nothing else."""

import importlib.util
import re
import sys
from pathlib import Path

import numba
import pytest

import mdakit_pointproc as pp

SOURCE = """
from mdakit_pointproc.core.compiled import compiled

@compiled(inner=True)
def twice(x):
    return 2 * x

@compiled
def function(x):
    return twice(x) + 1
"""


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Import a compiled function afresh, as a new process would."""
    (tmp_path / "loops.py").write_text(SOURCE)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr("sys.dont_write_bytecode", True)

    def load():
        spec = importlib.util.spec_from_file_location("loops", tmp_path / "loops.py")
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, "loops", module)
        spec.loader.exec_module(module)
        return module.function

    return load


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_a_cache_is_used_and_mended_if_half_written(load, tmp_path, ending):
    assert load()(1) == 3
    (path,) = tmp_path.glob(f"__pycache__/*.{ending}")
    path.write_bytes(path.read_bytes()[:40])
    for hits in (0, 1):
        function = load()
        assert function(2) == 5
        assert sum(function.stats.cache_hits.values()) == hits


@pytest.mark.skipif(sys.platform != "linux", reason="the user's cache is elsewhere")
def test_no_folder_for_a_cache(load, tmp_path, monkeypatch):
    (tmp_path / "__pycache__").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "__pycache__"))
    function = load()
    assert function(1) == 3
    assert function.stats.cache_path is None


def test_a_folder_that_fails_after_the_import(load, tmp_path):
    function = load()
    (tmp_path / "__pycache__").rmdir()
    (tmp_path / "__pycache__").touch()
    assert function(1) == 3


def test_no_module_compiles_by_itself():
    package = Path(pp.__file__).parent
    direct = re.compile(r"\b(n?jit|guvectorize)\b")
    users = [path.name for path in package.rglob("*.py") if direct.search(path.read_text("utf-8"))]
    assert users == ["compiled.py"]
