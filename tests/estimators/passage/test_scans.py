import json

import numpy as np
import pytest

from mdakit_pointproc.datasets.chains import binned_chain
from mdakit_pointproc.estimators.passage import history_scan, lag_scan, mfpt


@pytest.fixture(scope="module")
def chain():
    return binned_chain(300_000, barrier=2.0)


def test_history_scan_runs_from_markov_to_direct(chain):
    scan = history_scan(chain.labels, 0, 7, dt=2.0)
    curve = scan.ab["markov+color"]
    assert curve[0].value == pytest.approx(scan.ab["markov"][0].value, rel=1e-3)
    assert curve[-1].value == pytest.approx(scan.direct_ab.value, rel=0.02)
    assert curve[5] == mfpt(chain.labels, 0, 7, history=scan.histories[5], dt=2.0).ab
    assert (scan.verdict, scan.levelled_off) == ("ok", True)
    assert 30 < scan.plateau < 300
    assert len(scan.to_dataframe("scan")) == 3 * len(scan.histories)


def test_a_scan_that_stops_early_has_not_levelled_off(chain):
    # The curve is flat here too, before the history is long enough to matter.
    scan = history_scan(chain.labels, 0, 7, histories=[2, 0, 1], methods="markov+color")
    assert scan.histories.tolist() == [0, 1, 2]
    assert (scan.verdict, scan.levelled_off, scan.plateau) == ("uncertain", False, None)


def test_short_fragments_have_not_levelled_off(chain):
    scan = history_scan(np.split(chain.labels, 3000), 0, 7)
    assert (scan.verdict, scan.levelled_off) == ("uncertain", False)


def test_lag_scan_grows_to_its_limit(chain):
    scan = lag_scan(chain.labels, 0, 7, lags=[1, 100, 3000], dt=2.0)
    assert scan.limit_ab == pytest.approx(2 * scan.lags / np.mean(chain.labels == 7))
    assert scan.limit_ba == pytest.approx(2 * scan.lags / np.mean(chain.labels == 0))
    for curve in scan.ab.values():
        assert curve[0].value < curve[1].value < curve[2].value
        assert curve[2].value == pytest.approx(scan.limit_ab[2], rel=0.1)
    assert scan.ba["markov"][1] == mfpt(chain.labels, 0, 7, method="markov", lag=100, dt=2.0).ba
    assert scan.ab["direct"][0] == scan.direct_ab
    assert scan.verdict == "ok"


@pytest.mark.parametrize("scan", [history_scan, lag_scan])
@pytest.mark.parametrize("labels", [[0], [-1], [1] * 50, [0, 1, 2]])
def test_degenerate_series_are_insufficient(scan, labels):
    result = scan(labels, 0, 2)
    assert result.verdict == "insufficient"
    assert "insufficient" in str(result)
    json.dumps(result.to_dict(), allow_nan=False)


def test_bad_scans_are_named():
    with pytest.raises(ValueError, match="from 1 to 1,000"):
        history_scan([0, 1], 0, 1, histories=range(10**9))
    with pytest.raises(ValueError, match="lags must be at least 1"):
        lag_scan([0, 1], 0, 1, lags=[0])
    with pytest.raises(TypeError, match="list of whole numbers"):
        lag_scan([0, 1], 0, 1, lags=5)
    with pytest.raises(ValueError, match="method must be one of"):
        lag_scan([0, 1], 0, 1, methods=["msm"])
