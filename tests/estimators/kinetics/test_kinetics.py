import json
import math
from collections import Counter
from itertools import groupby, pairwise, permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mdakit_pointproc as pp
from mdakit_pointproc.core.findings import Finding
from mdakit_pointproc.datasets.chains import binned_chain, three_wells
from mdakit_pointproc.estimators.kinetics import state_kinetics
from mdakit_pointproc.estimators.kinetics.pathways import model_pathways

small_runs = st.lists(st.lists(st.integers(-1, 4), min_size=1, max_size=40), min_size=1, max_size=3)


def jumps(n_visits, n_states=4, lifetime=30, seed=0):
    rng = np.random.default_rng(seed)
    states = rng.integers(1, n_states, n_visits).cumsum() % n_states
    return np.repeat(states, rng.geometric(1 / lifetime, n_visits))


def noted(result, words):
    return any(words in note for note in result.notes)


@pytest.fixture(scope="module")
def chain():
    return binned_chain(1_500_000)


@pytest.mark.parametrize("bins_known", [True, False])
def test_states_that_touch_give_the_times_from_well_to_well(chain, bins_known):
    hierarchy = pp.state_hierarchy(chain.labels)
    if bins_known:
        result = state_kinetics(chain.labels, hierarchy=hierarchy)
        assert all(core < state for core, state in zip(result.cores, hierarchy.cut(), strict=True))
    else:
        result = state_kinetics(hierarchy.state_labels(chain.labels))
        assert (result.least_stay > 1).all()
    times = [result.mfpt[0, 1].value, result.mfpt[1, 0].value]
    assert times == pytest.approx([chain.ab, chain.ba], rel=0.15)
    assert result.verdict == "ok"
    assert result.scan_lifetimes[0, 0] < chain.ab / 4


@pytest.mark.parametrize("lengths", [3_000_000, [300] * 10_000])
def test_three_wells_from_long_runs_and_from_short_ones(lengths):
    model = three_wells(lengths, barrier=3.0)
    hierarchy = pp.state_hierarchy(model.labels, dt=2.0, time_unit="ps")
    result = state_kinetics(model.labels, hierarchy=hierarchy, n_states=3, time_unit="ns")
    place = [next(n for n, core in enumerate(result.cores) if w in core) for w in model.wells]
    for i, j in permutations(range(3), 2):
        assert result.mfpt[place[i], place[j]].value == pytest.approx(model.mfpt[i, j] / 500, 0.15)
    ((route, weight),) = result.pathways(place[0], place[2])
    assert (list(route), weight.value) == (place, 1)
    assert math.isnan(result.rates[place[0], place[2]].value)
    assert 0 < result.rates[place[0], place[2]].high < result.rates[place[0], place[1]].low
    assert result.verdicts == {"mfpt": "ok", "rates": "ok"}
    assert result.graph.number_of_edges() == 4


def test_passage_times_are_those_of_mfpt(chain):
    result = state_kinetics(chain.labels, cores=[{0}, {3}, {6, 7}])
    for i, j in permutations(range(3), 2):
        peer = pp.mfpt(chain.labels, result.cores[i], result.cores[j])
        assert result.mfpt[i, j].value == pytest.approx(peer.ab.value, rel=0.01)
        assert result.n_passages[i, j] == peer.n_ab


def erased(walk):
    route = []
    for state in walk:
        route = route[: route.index(state) + 1] if state in route else [*route, state]
    return tuple(route)


@settings(max_examples=60, deadline=None)
@given(small_runs)
def test_rates_and_pathways_equal_a_naive_count(runs):
    result = state_kinetics(runs, cores=[0, 1, 2, 3], dt=0.5)
    time, moves, routes = Counter(), Counter(), Counter()
    for run in runs:
        for piece in (list(part) for known, part in groupby(run, lambda x: x >= 0) if known):
            colors, walk = [], None
            for label in piece:
                colors += [label] if label < 4 else colors[-1:]
            time.update(colors[:-1])
            moves.update(pairwise(colors))
            for color in colors:
                walk = [*walk, color] if walk else [0] if color == 0 else None
                if walk and color == 3:
                    routes[erased(walk)], walk = routes[erased(walk)] + 1, None
    if sum(1 for run in runs for known, _ in groupby(run, lambda x: x >= 0) if known) < 10:
        for i, j in permutations(range(4), 2):
            assert result.n_moves[i, j] == moves[i, j]
            expected = 2 * moves[i, j] / time[i] if moves[i, j] else math.nan
            assert result.rates[i, j].value == pytest.approx(expected, nan_ok=True)
        found = {route: weight.value for route, weight in result.pathways(0, 3)}
        assert found == pytest.approx({route: n / routes.total() for route, n in routes.items()})


@settings(max_examples=40, deadline=None)
@given(small_runs)
def test_any_small_series_gives_a_sound_result(runs):
    result = state_kinetics(runs)
    for cell in (*result.mfpt.flat, *result.rates.flat):
        assert math.isnan(cell.value) or 0 < cell.low <= cell.value <= cell.high
    assert result.verdict != "ok"
    assert len(str(result).splitlines()) <= 40
    json.dumps(result.to_dict(), allow_nan=False)
    for table in result.tables().values():
        assert len({len(column) for column in table.values()}) == 1


def test_pathways_pieced_together_equal_those_seen_whole():
    result = state_kinetics(jumps(30_000, lifetime=6))
    seen, pieced = dict(result.pathways(0, 3)), dict(model_pathways(result.n_moves, 0, 3, 0))
    assert seen.keys() == pieced.keys()
    assert pieced[0, 3].low < 0.5 < pieced[0, 3].high
    for route, weight in seen.items():
        assert pieced[route].value == pytest.approx(weight.value, abs=0.015)


def test_short_runs_do_not_favour_the_short_pathways():
    runs = list(jumps(10_000)[:270_000].reshape(-1, 45))
    route, weight = state_kinetics(runs).pathways(0, 3)[0]
    assert (route, weight.value) == ((0, 3), pytest.approx(0.5, abs=0.03))


def test_twelve_states_without_recrossings_are_kept_whole():
    result = state_kinetics(jumps(4000, n_states=12))
    assert result.cores == [{label} for label in range(12)]
    assert (result.least_stay == 1).all()
    assert np.nanmedian([cell.value for cell in result.mfpt.flat]) == pytest.approx(330, rel=0.05)
    assert noted(result, "were seen once")


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda x: state_kinetics(x, cores=[range(4), range(4, 8)]), "recross"),
        (lambda x: state_kinetics(x), "merge bins"),
        (lambda x: state_kinetics(np.where((x == 0) | (x == 7), x, -1)), "Unassigned"),
        (lambda x: state_kinetics(x, cores=[0, 9]), "No frame is in state 1"),
        (lambda x: state_kinetics(list(x.reshape(-1, 50)), cores=[0, 7]), "Use longer runs"),
        (lambda x: state_kinetics(x[:10_000], cores=[0, 7]), "poorly known"),
    ],
)
def test_what_is_weak_is_named(chain, make, words):
    result = make(chain.labels[:300_000])
    assert noted(result, words)
    assert "ok" not in (result.verdict, result.mfpt_verdicts[0, 1], result.rate_verdicts[0, 1])


def test_one_well_cut_in_two_does_not_level_off():
    from scipy.signal import lfilter

    x = lfilter([1], [1, -0.98], np.random.default_rng(0).normal(size=300_000))
    labels = np.digitize(x, np.quantile(x, np.arange(1, 20) / 20))
    result = state_kinetics(labels, hierarchy=pp.state_hierarchy(labels), n_states=2)
    assert result.verdict == "uncertain"
    assert noted(result, "do not level off")


def test_visits_count_frames_over_all_runs():
    result = state_kinetics([[5, 0, 0, 5, 1, -1, 1], [5, 5, 0]], cores=[0, 1])
    visits = np.c_[result.visit_states, result.visit_starts, result.visit_frames]
    assert visits.tolist() == [[0, 1, 3], [1, 4, 1], [1, 6, 1], [0, 9, 1]]


def test_a_fault_of_the_input_lowers_every_cell():
    result = state_kinetics(jumps(600, n_states=2))
    assert result.mfpt_verdicts[0, 1] == "ok"
    lowered = result._with_findings([Finding("uncertain", "The frames are out of order.")])
    for cells in (lowered.mfpt_verdicts, lowered.rate_verdicts):
        assert cells.tolist() == [["", "uncertain"], ["uncertain", ""]]


def test_two_conditions_are_compared_cell_by_cell():
    fast, slow = (state_kinetics(jumps(900, 3, lifetime, lifetime)) for lifetime in (30, 60))
    ratios = pp.compare(fast, slow).ratios
    assert [ratio.value for ratio in ratios.values()] == pytest.approx([2] * 6, rel=0.3)


def test_a_saved_result_comes_back_whole(tmp_path):
    result = state_kinetics(jumps(300), dt="2ps")
    pp.save(result, tmp_path / "kinetics.npz")
    loaded = pp.load(tmp_path / "kinetics.npz")
    assert loaded.to_dict() == result.to_dict()
    assert loaded.pathways(1, 2) == result.pathways(1, 2)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"cores": [{0, 1}, {1}]}, ValueError, "overlap"),
        ({"cores": [{0}, set()]}, ValueError, "core 1 is empty"),
        ({"cores": {0, 1}}, TypeError, "list of sets"),
        ({"hierarchy": [{0}, {1}]}, TypeError, "state_hierarchy"),
        ({"hierarchy": pp.state_hierarchy([5, 6, 5])}, ValueError, "other labels"),
        ({"n_states": 2}, ValueError, "needs one"),
        ({"labels": range(51)}, ValueError, "limit is 50"),
    ],
)
def test_bad_input_is_named(arguments, error, message):
    with pytest.raises(error, match=message):
        state_kinetics(**{"labels": [0, 1, 2]} | arguments)
