import numpy as np
import pytest


def test_runs_that_stop_in_b_give_the_time_to_get_there(pointproc, as_json):
    waits = np.random.default_rng(0).geometric(0.02, 30)
    for number, wait in enumerate(waits):
        np.savetxt(f"run{number:02}.txt", np.r_[np.full(wait, 0.3), 1.5, 3.2])
    files = " ".join(f"run{number:02}.txt" for number in range(30))
    line = f"mfpt --series {files} --replicas --dt 2ps --a 0 1 --b 3 inf"
    found = as_json(line)
    assert found["passage"]["ab"]["value"] == pytest.approx(2 * (waits.mean() + 1))
    assert found["verdicts"] == {"ab": "ok", "ba": "insufficient"}
    assert pointproc(line)[1].startswith("The mean first-passage time from A to B is")
