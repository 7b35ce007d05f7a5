from pathlib import Path

import numpy as np

import mdakit_pointproc as pp
from tests.validation.comparison import visits


def test_folders_are_compared_with_the_first(pointproc, as_json):
    for name, mean in (("wild", 20), ("slow", 60), ("same", 21)):
        Path(name).mkdir()
        series = visits(np.random.default_rng(mean), 300, mean)
        pp.save(pp.SiteResidence.from_series(series, dt="1ns"), f"{name}/results.npz")
    assert pointproc("compare wild slow -o out")[1].startswith("From wild to slow, these change")
    assert pp.load("out/results.npz").changed == ["series"]
    shown = as_json("compare wild slow same/results.npz")
    assert [each["conclusions"]["lifetime"][:6] for each in shown.values()] == ["differ", "agrees"]
    assert "holds one of the results" in pointproc("compare wild slow -o wild")[2]


def test_replicas_are_shown_on_request(pointproc, as_json):
    for seed in range(2):
        np.save(f"{seed}.npy", visits(np.random.default_rng(seed), 100, 10))
    line = "residence --series 0.npy 1.npy --replicas --by-replica"
    assert "The replicas agree" in pointproc(line)[1]
    assert len(as_json(line)["by_replica"]["values"]["lifetime"]) == 2
