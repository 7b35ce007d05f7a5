"""Results from the series of other programs, and one list of options for each method."""

import inspect

import numpy as np
import pytest

import mdakit_pointproc as pp

RUNS = [np.random.default_rng(seed).integers(0, 5, 400) for seed in range(2)]


def test_a_series_gives_results_that_estimate_again_and_are_saved(tmp_path):
    results = pp.FirstPassage.from_series(RUNS, a=[0], b=[4], n_bins=None, dt="2ps", step=2)
    thinned = [run[::2] for run in RUNS]
    assert results.passage.ab == pp.mfpt(thinned, 0, 4, dt=4).ab
    pp.save(results, tmp_path / "x.npz")
    again = pp.load(tmp_path / "x.npz").reestimate(lag="8ps")
    assert (again.passage.ab, again.unit) == (pp.mfpt(thinned, 0, 4, dt=4, lag=2).ab, "ps")


def test_a_file_brings_its_times_and_names(tmp_path):
    rows = "".join(f"{10 + n / 2},{guest}\n" for n, guest in enumerate(RUNS[0]))
    (tmp_path / "x.csv").write_text("time (ns),pocket\n" + rows)
    results = pp.SiteResidence.from_series(pp.read_series(tmp_path / "x.csv"), start="20ns")
    assert results.stats["pocket"].tau_r == pp.residence_stats(RUNS[0][20:], dt=0.5).tau_r
    assert (results.time_unit, results.files) == ("ns", (str(tmp_path / "x.csv"),))


@pytest.mark.parametrize(
    "analysis", [pp.SiteResidence, pp.FirstPassage, pp.PhysicalStates, pp.TwoStateRate]
)
def test_signatures_spell_out_every_option_with_the_one_default(analysis):
    for function in (analysis, analysis.from_series):
        parameters = inspect.signature(function).parameters
        assert all(each.kind is not each.VAR_KEYWORD for each in parameters.values())
        for name, default in analysis._results_type.defaults.items():
            if name == "pool" and function is not analysis:
                continue  # A series is one site.
            assert parameters[name].default in (default, inspect.Parameter.empty), name
