"""The examples and the manual run as they stand, and the metadata match the package."""

import re
import runpy
import shlex
import tomllib
from pathlib import Path

import pytest
import yaml
from matplotlib import pyplot

import mdakit_pointproc as pp
from mdakit_pointproc.cli.parser import build_parser

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


@pytest.fixture(autouse=True)
def _scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    pyplot.close("all")


@pytest.mark.slow
@pytest.mark.parametrize(
    "script", sorted(ROOT.glob("examples/[0-9]*.py")), ids=lambda path: path.stem
)
def test_example_prints_times_and_writes_what_it_says(script, capsys):
    names = runpy.run_path(str(script), run_name="__main__")
    assert re.search(r"\d\] ([pnµ]s|mM)", capsys.readouterr().out)
    for promised in re.findall(r"[\w*]+\.(?:png|html|pdb|npz)", names["__doc__"]):
        assert list(Path().glob(promised))


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.stem
)
def test_python_blocks_run(page, capsys):
    exec("\n".join(blocks(page, "python")), {})
    assert capsys.readouterr().out


def test_shell_commands_parse():
    text = "\n".join(block for page in PAGES for block in blocks(page, "sh")).replace("\\\n", "")
    commands = re.findall(r"^(?:\.venv/bin/)?pointproc (.*)", text, re.M)
    assert len(commands) > 5
    for command in commands:
        assert build_parser().parse_args(shlex.split(command)).command == command.split()[0]


def test_the_api_page_has_every_public_name():
    page = (ROOT / "docs/api.rst").read_text(encoding="utf-8")
    listed = set(re.findall(r":: mdakit_pointproc\.(\w+)$", page, re.M))
    assert listed == set(pp.__all__)


def test_registry_metadata_match_the_package():
    metadata = yaml.safe_load((ROOT / "docs/metadata.yaml").read_text(encoding="utf-8"))
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert metadata["project_name"] == metadata["import_name"] == project["name"]
    assert (metadata["license"], metadata["python_requires"]) == (
        project["license"],
        project["requires-python"],
    )
    assert f"MDAnalysis{metadata['mdanalysis_requires']}" in project["dependencies"]
    assert project["version"] == pp.__version__
