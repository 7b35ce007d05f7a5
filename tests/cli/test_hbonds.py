from pathlib import Path

import pytest

from mdakit_pointproc.analysis.hbonds import HBondLifetimes


def test_equals_the_analysis(as_json, ion):
    printed = as_json(
        "hbonds ION --a 'index 0-119' --geometry mdtraj --hbond-angle 140 --max-lag 30ps"
    )
    results = (
        HBondLifetimes(ion, "index 0-119", geometry="mdtraj", angle=140, max_lag=15).run().results
    )
    assert printed["kinetics"] == results.kinetics.to_dict()


def test_writes_its_folder(pointproc):
    status, out, _ = pointproc("hbonds ION -o out")
    assert status == 0
    assert len(out.splitlines()) <= 40
    assert {"intermittent", "continuous", "counts", "pairs"} < {
        p.stem for p in Path("out").iterdir()
    }


@pytest.mark.parametrize("line", ["--geometry amber", "--a 'name NA'", "--fit-start -1"])
def test_refuses_in_one_line(pointproc, line):
    status, _, err = pointproc(f"hbonds ION {line}")
    assert (status, len(err.splitlines())) == (2, 1)
