import ast
import subprocess
import sys
from pathlib import Path

import pytest

import mdakit_pointproc as pp

PACKAGE = Path(pp.__file__).parent
# From the bottom up. A module imports only from its own layer and from those below.
LAYERS = [
    "core",
    "estimators",
    "datasets",
    "sources",
    "geometry",
    "analysis",
    "storage",
    "plot",
    "reporting",
    "cli",
]
LOWEST_USER = {
    "MDAnalysis": "sources",
    "mdtraj": "sources",
    "matplotlib": "plot",
    "jinja2": "reporting",
    "argparse": "cli",
}
MODULES = sorted(path.relative_to(PACKAGE) for path in PACKAGE.glob("*/**/*.py"))


def imported_names(module):
    for node in ast.walk(ast.parse((PACKAGE / module).read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = [PACKAGE.name, *module.parts][: -node.level] if node.level else []
            base += node.module.split(".") if node.module else []
            yield from ([*base, alias.name] for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_down(layer):
    modules = [module for module in MODULES if module.parts[0] == layer]
    assert modules
    for module in modules:
        for top, *rest in imported_names(module):
            needed = rest[0] if top == PACKAGE.name else LOWEST_USER.get(top, LAYERS[0])
            if needed != "__version__":
                assert LAYERS.index(needed) <= LAYERS.index(layer), f"{module} imports {top} {rest}"


def test_every_folder_is_a_layer():
    assert {module.parts[0] for module in MODULES} == set(LAYERS)


def test_array_functions_import_no_trajectory_or_plotting_library():
    script = """
import sys
import mdakit_pointproc as pp
labels = [0, 1, 2, 1, 0, 1, 2, 2, 0] * 30
pp.residence_stats(labels), pp.mfpt(labels, 0, 2), pp.spectral_rates(labels), pp.read_series
pp.effective_sample_size(labels, hierarchy=pp.state_hierarchy(labels))
print(sorted({"MDAnalysis", "mdtraj", "matplotlib", "pandas"} & set(sys.modules)))
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert done.stdout.strip() == "[]"


@pytest.mark.parametrize("module", [pp, pp.plot, pp.datasets])
def test_every_public_name_loads_and_has_a_docstring(module):
    assert module.__all__
    for name in module.__all__:
        assert getattr(module, name).__doc__, name
