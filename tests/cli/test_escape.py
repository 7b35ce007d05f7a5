import lzma
from pathlib import Path

import numpy as np

import mdakit_pointproc as pp
from tests.rare_events import write_runs


def test_escape_on_a_file_of_times(as_json):
    times = np.random.default_rng(0).exponential(5, 30).clip(max=8).round(3)
    np.savetxt("times.txt", times)
    shown = as_json("escape times.txt --time-unit ns --limit 8000ps -o out")
    assert shown == pp.escape_times(times, escaped=times < 8, time_unit="ns").to_dict()
    assert pp.load("out/results.npz").to_dict()["mean"] == shown["mean"]
    assert Path("out/figure_1_escape_curve.pdf").exists()


def test_escape_on_sets_of_plumed_files(as_json, pointproc):
    lines = {}
    for name, height in (("weak", 1.0), ("strong", 3.0)):
        runs = [(np.c_[np.arange(n), np.full(n, height), np.ones(n)], True) for n in (5, 9)]
        lines[name] = " ".join(map(str, write_runs(Path(name), runs, acc=False)))
    shown = as_json(f"escape --set {lines['strong']} --set {lines['weak']} -T 300")
    assert list(shown["sets"]) == ["weak", "strong"]
    assert as_json(f"escape {lines['weak']} -T 300 --escaped 1 0")["escaped"] == [True, False]
    assert "--temperature" in pointproc(f"escape {lines['weak']}")[2]


def test_ensemble(as_json, pointproc):
    packed = Path(__file__).parents[1] / "estimators/rare_events/west.h5.xz"
    Path("west.h5").write_bytes(lzma.decompress(packed.read_bytes()))
    shown = as_json("ensemble west.h5 --tau 10ps -o out")
    assert shown["rate"] == pp.ensemble_rate("west.h5", tau=10).rate.to_dict()
    assert pp.load("out/results.npz").to_dict() == shown
    assert "--tau" in pointproc("ensemble west.h5")[2]
