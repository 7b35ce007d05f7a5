import numpy as np
import pytest
from matplotlib.figure import Figure

from mdakit_pointproc.estimators.kinetics import state_kinetics
from mdakit_pointproc.plot import kinetics as plot

CYCLE = np.tile(np.repeat([0, 1, 2], [10, 20, 70]), 20)[np.arange(2001) % 2000]


def test_the_network_shows_populations_and_times():
    ax = plot.network(state_kinetics(CYCLE, dt="100ps"), Figure().subplots())
    ax.figure.draw_without_rendering()
    assert {"state 2\n70%", "1 ns", "2 ns", "7 ns"} <= {text.get_text() for text in ax.texts}


def test_two_conditions_level_off_in_one_unit():
    ax = Figure().subplots()
    for dt in ("1ps", "1ns"):
        plot.levelling(state_kinetics(CYCLE, dt=dt), ax, label=dt)
    lines = {line.get_label(): line.get_ydata()[0] for line in ax.lines}
    assert [lines["1ps: state 0"], lines["1ns: state 0"]] == pytest.approx([10, 10_000])


@pytest.mark.parametrize("draw", [plot.network, plot.levelling])
def test_an_empty_result_shows_the_reason(draw):
    assert "No passage" in draw(state_kinetics([0, 0]), Figure().subplots()).texts[0].get_text()
