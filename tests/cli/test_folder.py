"""-o replaces only what it wrote, and one failure costs no other file."""

from pathlib import Path

import numpy as np
import pytest

import mdakit_pointproc as pp
from mdakit_pointproc.cli.folder import OutputFolder


def analysis(folder, *names, inputs=()):
    output = OutputFolder(str(folder), map(str, inputs))
    output.replace_analysis(lambda path: path.write_text("saved"))
    output.write_all({"all": lambda: {n: lambda path: path.write_text("ours") for n in names}})
    return {path.name: path.read_text() for path in folder.glob("[!.]*")}


def test_a_folder_holds_one_analysis(tmp_path):
    analysis(tmp_path, "states.csv", "summary.csv")
    assert analysis(tmp_path, "summary.csv") == {"results.npz": "saved", "summary.csv": "ours"}


def test_foreign_edited_and_input_files_stay(tmp_path):
    analysis(tmp_path, "edited.csv", "input.csv", "stale.csv")
    for name in ("edited.csv", "foreign.csv", "stale.csv"):
        (tmp_path / name).write_text("mine")
    names = ("edited.csv", "input.csv", "foreign.csv")
    with pytest.warns(pp.InputWarning, match="a file of your own"):
        files = analysis(tmp_path, *names, inputs=[tmp_path / "input.csv"])
    assert files["edited.csv"] == files["foreign.csv"] == files["stale.csv"] == "mine"
    assert {"input.csv", "edited-1.csv", "input-1.csv", "foreign-1.csv"} <= files.keys()


@pytest.mark.slow
def test_a_folder_without_a_ledger_is_known_by_its_report(pointproc):
    np.save("x.npy", np.arange(300) // 7)
    line = "residence --series x.npy --dt 1ps -o out"
    pointproc(line)
    for path in (Path("out/.pointproc.json"), *Path("out").glob("*.pdf")):
        path.unlink()
    assert pointproc(line)[2] == ""
    assert not list(Path("out").glob("*-1.*"))


def test_a_failed_export_leaves_the_answer_and_the_other_files(pointproc, monkeypatch):
    def exports(_):
        return {"sites.pdb": lambda path: 1 / 0, "other.pdb": lambda path: path.write_text("x")}

    monkeypatch.setattr(pp.SiteResidence._results_type, "exports", exports)
    np.save("x.npy", np.arange(300) // 7)
    status, out, err = pointproc("residence --series x.npy -o out --figures svg")
    assert (status, "Verdict" in out) == (2, True)
    assert "Could not write sites.pdb (division by zero)" in err
    assert {"results.npz", "report.html", "other.pdb"} <= {p.name for p in Path("out").iterdir()}
    assert "<svg" in next(Path("out").glob("figure_1_*.svg")).read_text()
