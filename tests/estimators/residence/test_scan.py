import numpy as np
import pytest

from mdakit_pointproc.datasets.visits import exchanging_site
from mdakit_pointproc.estimators.residence import residence_stats, tolerance_scan


def test_a_tolerance_undoes_flicker():
    occupancy = exchanging_site().occupancy
    assert tolerance_scan(occupancy).verdict == "ok"
    occupancy[np.random.default_rng(0).random(len(occupancy)) < 0.03] = -1
    scan = tolerance_scan(occupancy, tolerances=[3, 0, 1], vacancies="end", dt=2)
    assert scan.verdict == "uncertain"
    assert scan.tolerances.tolist() == [0, 1, 3]
    assert scan.tau_r[0].high < 60
    assert scan.tau_r[2].low < 200 < scan.tau_r[2].high
    assert scan.tau_s[1] == residence_stats(occupancy, vacancies="end", dt=2, tolerance=1).tau_s


def test_a_guest_that_stops_leaving_is_not_called_insensitive():
    scan = tolerance_scan(np.tile([4] * 20 + [-1] * 4, 50), vacancies="end")
    assert scan.verdict == "uncertain"
    assert "hardly" not in " ".join(scan.notes)


def test_no_exchange_at_any_tolerance_is_insufficient():
    assert tolerance_scan([4] * 20).verdict == "insufficient"


@pytest.mark.parametrize("tolerances", [3, [], [1, 1], [0, -1], [0, 0.5], range(10**12)])
def test_bad_tolerances_are_refused(tolerances):
    with pytest.raises((TypeError, ValueError), match="tolerances"):
        tolerance_scan([1, 2], tolerances=tolerances)
