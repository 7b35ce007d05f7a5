"""MDAnalysis's private attributes are used in one module, and missed by none."""

import ast
import re
import sys
from pathlib import Path

import MDAnalysis as mda
import numpy as np
import pytest
from MDAnalysisTests import datafiles

import mdakit_pointproc as pp
from mdakit_pointproc.sources import internals
from tests.systems import all_four, write

PACKAGE = Path(pp.__file__).parent
INTERNALS = Path(internals.__file__)
# What AnalysisBase documents for its subclasses, and what named tuples have.
ALLOWED = {
    "_trajectory",
    "_sliced_trajectory",
    "_ts",
    "_frame_index",
}
ALLOWED |= {"_replace", "_asdict", "_make", "_fields"}


def private_names(path):
    """Return the private attributes that a module reads from others, and those it defines."""
    used, defined = set(), set()
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Attribute):
            if not re.match(r"(os|sys|self|cls|super\(.*\))$", ast.unparse(node.value)):
                used.add(node.attr)
            elif isinstance(node.ctx, ast.Store):
                defined.add(node.attr)
        elif isinstance(node, ast.Call) and ast.unparse(node.func) in ("getattr", "hasattr"):
            used.add(ast.unparse(node.args[1]).strip("'"))
        elif isinstance(node, ast.ImportFrom) and (node.module or "").startswith("MDAnalysis"):
            used.update([*node.module.split("."), *(alias.name for alias in node.names)])
        elif isinstance(node, ast.FunctionDef):
            defined.add(node.name)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            defined.add(node.id)
    return {name for name in used if re.match("_[a-zA-Z]", name)}, defined


def test_one_module_alone_uses_private_attributes_of_other_packages():
    names = {path: private_names(path) for path in PACKAGE.rglob("*.py")}
    borrowed, _ = names.pop(INTERNALS)
    assert "_xdr" in borrowed
    ours = ALLOWED.union(*(defined for _, defined in names.values())) - borrowed
    assert {path.name: used - ours for path, (used, _) in names.items() if used - ours} == {}


def hide_private_attributes(monkeypatch, kind):
    """Hide them from our module alone, and return the list of those that it then asks for."""
    missed = []

    def hide(self, name):
        if re.match("_[a-z]", name) and sys._getframe(1).f_code.co_filename == str(INTERNALS):
            missed.append(name)
            raise AttributeError(name)
        return object.__getattribute__(self, name)

    monkeypatch.setattr(kind, "__getattribute__", hide, raising=False)
    return missed


@pytest.mark.parametrize("path", [datafiles.PSF_TRICLINIC, datafiles.two_water_gro])
def test_the_topology_is_the_same_without_them(monkeypatch, path):
    def facts():
        values = [internals.stated_values(u, name) for name in ("names", "types", "masses")]
        return [sorted(np.sort(internals.stated_bonds(u)).tolist()), *map(repr, values)]

    u = mda.Universe(path)
    expected, missed = facts(), hide_private_attributes(monkeypatch, mda.Universe)
    assert facts() == expected
    assert missed


@pytest.mark.parametrize(
    ("ending", "pieces", "options"),
    [
        ("xtc", [range(40)], {}),
        ("xtc", [range(40)], {"dt": 7.0}),
        ("trr", [range(40)], {"dt": 7.0}),
        ("dcd", [range(40)], {}),
        ("xtc", [range(20), range(20, 40)], {}),
        ("xtc", [range(20), range(15, 30), range(28, 40)], {"continuous": True}),
    ],
)
def test_the_results_are_the_same_without_them(ion, tmp_path, monkeypatch, ending, pieces, options):
    paths = [
        write(ion, tmp_path / f"{piece[0]}.{ending}", piece, times=[2.0 * frame for frame in piece])
        for piece in pieces
    ]
    u = mda.Universe(ion.filename, paths if len(paths) > 1 else paths[0], **options)
    expected = all_four(u)["mfpt"]().run().results.to_dict()
    missed = hide_private_attributes(monkeypatch, mda.coordinates.base.ProtoReader)
    assert all_four(u)["mfpt"]().run().results.to_dict() == expected
    assert missed or ending == "dcd"
