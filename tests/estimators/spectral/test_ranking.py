import numpy as np
import pytest

from mdakit_pointproc.datasets.wells import double_well
from mdakit_pointproc.estimators.spectral import rank_coordinates, spectral_rates


def test_order_follows_the_exact_quality_and_fast_coordinates_come_last():
    wells = {f"<{angle}°>": double_well(200_000, angle=angle) for angle in (90, 72, 0, 45)}
    signals = {name: well.signal for name, well in wells.items()}
    ranking = rank_coordinates(signals | {"flat": np.zeros(100)})
    assert ranking.names == ("<0°>", "<45°>", "<72°>", "<90°>", "flat")
    assert ranking.verdict == "ok"
    for name in ranking.names[:3]:
        assert ranking.quality[name].value == pytest.approx(wells[name].quality, abs=0.03)
    assert ranking.rates["<90°>"].quality.value > 0.9
    assert np.isnan(ranking.quality["<90°>"].value)
    assert any(note.startswith("<90°>: It shows only a faster") for note in ranking.notes)
    assert ranking.tables()["ranking"]["coordinate"] == list(ranking.names)


def test_periods_go_by_name_and_ties_are_noted():
    signal = double_well(50_000).signal
    angle = (30 * signal) % 360 - 180
    ranking = rank_coordinates({"angle": angle, "line": signal}, period={"angle": 360}, dt=2.0)
    assert ranking.rates["angle"].kappa == spectral_rates(angle, period=360, dt=2.0).kappa
    assert ranking.rates["line"].period is None
    assert any("either may be the best" in note for note in ranking.notes)


def test_no_slow_process_anywhere_is_insufficient():
    ranking = rank_coordinates({"noise": np.random.default_rng(0).normal(size=5000)})
    assert ranking.verdict == "insufficient"
    assert "No slow process" in str(ranking)


@pytest.mark.parametrize(
    ("signals", "options", "error", "words"),
    [
        ([[1.0, 2.0]], {}, TypeError, "map names"),
        ({}, {}, ValueError, "empty"),
        ({1: [1.0]}, {}, TypeError, "text"),
        ({"x": ["a"]}, {}, TypeError, "signal 'x'"),
        ({"x": [1.0]}, {"period": {"y": 360}}, ValueError, "'y'"),
    ],
)
def test_bad_input_is_named(signals, options, error, words):
    with pytest.raises(error, match=words):
        rank_coordinates(signals, **options)
