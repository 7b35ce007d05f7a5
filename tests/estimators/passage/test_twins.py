"""Every method against a plain, dense implementation of its definition."""

from collections import Counter, defaultdict
from itertools import groupby

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from mdakit_pointproc.datasets.chains import binned_chain
from mdakit_pointproc.estimators.passage import mfpt
from mdakit_pointproc.estimators.passage.models import MarkovModel, colored_model
from mdakit_pointproc.estimators.passage.steps import Frames, Steps
from mdakit_pointproc.estimators.reversible import reversible_flux

N = 6
SIDE = {0: 0, 1: 0, 5: 1}
A, B = [0, 1], 5


def random_runs(seed, n_runs=8, longest=300):
    rng = np.random.default_rng(seed)
    runs = [rng.integers(-2, 3, rng.integers(1, longest)).cumsum() % N for _ in range(n_runs)]
    return [np.where(rng.random(len(run)) < 0.03, -1, run) for run in runs]


def strands(runs, lag):
    for run in runs:
        for assigned, piece in groupby(run, lambda label: label >= 0):
            piece = list(piece)
            yield from (piece[offset::lag] for offset in range(lag) if assigned)


def color_of(past):
    return next((SIDE[state] for state in reversed(past) if state in SIDE), None)


def steady(transitions, colors):
    """Return the steady flux of a dense chain, and its two passage times."""
    size = len(transitions)
    balance = np.vstack([transitions.T - np.eye(size), np.ones(size)])
    flux = np.linalg.lstsq(balance, np.eye(size + 1)[-1], rcond=None)[0][:, None] * transitions
    own = [np.array(colors) == color for color in (0, 1)]
    return flux, [flux[mine].sum() / flux[mine][:, ~mine].sum() for mine in own]


NODES = [(i, color) for i in range(N) for color in (0, 1) if SIDE.get(i, color) == color]


def colored_steady(counts):
    matrix = np.zeros((len(NODES),) * 2)
    for row, (i, color) in enumerate(NODES):
        for j in range(N):
            matrix[row, NODES.index((j, SIDE.get(j, color)))] = counts[i, j, color]
    assume(matrix.sum(axis=1).all())
    flux, times = steady(matrix / matrix.sum(axis=1)[:, None], [color for _, color in NODES])
    populations = np.zeros((N, 2))
    populations[tuple(zip(*NODES, strict=True))] = flux.sum(axis=1)
    return populations, times


def naive_first_order(runs, method, history, lag):
    counts = np.zeros((N, N, 3))
    for strand in strands(runs, lag):
        for t in range(len(strand) - 1):
            color = color_of(strand[0 if history is None else max(t - history // lag, 0) : t + 1])
            counts[strand[t], strand[t + 1], 2 if color is None else color] += 1
    markov = colored_steady(np.dstack([reversible_flux(counts.sum(axis=2)).toarray()] * 2))
    if method == "markov":
        return markov
    shares = markov[0] / markov[0].sum(axis=1)[:, None] * (method == "markov+color")
    return colored_steady(counts[:, :, :2] + counts[:, :, 2:] * shares[:, None, :])


@given(
    st.integers(0, 10**6),
    st.sampled_from(["markov", "color", "markov+color"]),
    st.sampled_from([None, 0, 1, 3, 4, 10]),
    st.integers(1, 3),
)
def test_first_order_models(seed, method, history, lag):
    runs = random_runs(seed)
    populations, times = naive_first_order(runs, method, history, lag)
    result = mfpt(runs, A, B, method=method, history=history, lag=lag, dt=0.5)
    assert [result.ab.value, result.ba.value] == pytest.approx(np.multiply(times, lag * 0.5))
    found = np.c_[result.population_alpha, result.population_beta]
    np.testing.assert_allclose(found, populations, atol=1e-10)


@given(st.integers(0, 10**6), st.integers(1, 4))
def test_direct_passages_and_events(seed, lag):
    runs = random_runs(seed)
    passages = {0: [], 1: []}
    for strand in strands(runs, lag):
        color = start = last = None
        for t, state in enumerate(strand):
            if state in SIDE:
                if color is not None and SIDE[state] != color:
                    passages[color].append(((t - start) * lag, (t - last) * lag))
                start = t if SIDE[state] != color else start
                color, last = SIDE[state], t
    result = mfpt(runs, A, B, method="direct", lag=lag)
    assert sorted(zip(result.times_ab, result.events_ab, strict=True)) == sorted(passages[0])
    assert sorted(zip(result.times_ba, result.events_ba, strict=True)) == sorted(passages[1])
    assert [result.ab.value, result.event_ab.value] == pytest.approx(np.mean(passages[0], axis=0))
    assert abs(result.n_ab - len(passages[0]) / lag) <= 0.5


@pytest.mark.parametrize("method", ["markov", "color", "markov+color"])
def test_gradients_match_finite_differences(method):
    steps = Steps(Frames(random_runs(3, n_runs=100, longest=20), A, B), 1)
    counts = steps.count(steps.kinds(1))

    def solve(counts):
        markov = MarkovModel(steps, counts.sum(axis=1), np.ones(len(counts), bool))
        if method == "markov":
            return markov.solution()
        return colored_model(steps, counts, None if method == "color" else markov)

    nudge = 1e-5 * counts * np.random.default_rng(0).normal(size=counts.shape)
    change = np.log(solve(counts + nudge).times / solve(counts - nudge).times) / 2
    predicted = [(gradient * nudge).sum() for gradient in solve(counts).gradients]
    assert predicted == pytest.approx(change, rel=1e-5)


def exact_second_order(run, depth, use_color):
    """Solve the model exactly, on the windows of states that it can reach."""

    def context(window):
        color = color_of(window) if use_color else None
        return (window[-1], window[0]) if color is None else (window[-1], "color", color)

    counts = defaultdict(Counter)
    for t in range(len(run) - 1):
        counts[run[t]][run[t + 1]] += 1
        if t >= depth:
            counts[context(run[t - depth : t + 1])][run[t + 1]] += 1
    nodes, moves = [((0,) * (depth + 1), 0)], []
    for row, (window, color) in enumerate(nodes):
        choices = counts.get(context(window)) or counts[window[-1]]
        for state, count in choices.items():
            node = ((*window[1:], state), SIDE.get(state, color))
            if node not in nodes:
                nodes.append(node)
            moves.append((row, nodes.index(node), count / choices.total()))
    matrix = np.zeros((len(nodes),) * 2)
    for row, column, probability in moves:
        matrix[row, column] = probability
    return steady(matrix, [color for _, color in nodes])[1]


@pytest.mark.parametrize("method", ["second-order", "second-order+color"])
@pytest.mark.parametrize(("depth", "lag"), [(1, 1), (4, 1), (2, 3)])
def test_second_order_models(method, depth, lag):
    run = (binned_chain(60_000, barrier=0.1).labels * 3 // 4).tolist()
    expected = exact_second_order(run, depth, method.endswith("color"))
    result = mfpt(np.repeat(run, lag), A, B, method=method, history=depth * lag, lag=lag)
    # Four standard errors of the simulation.
    assert [result.ab.value, result.ba.value] == pytest.approx(np.multiply(expected, lag), rel=0.1)


@pytest.mark.parametrize("kind", ["passage", "event"])
@pytest.mark.parametrize("barrier", [0.1, 5.0])
def test_distributions_match_powers_of_the_matrix(kind, barrier):
    # Slow steps give even the events a tail beyond the steps that are taken one by one.
    labels = np.repeat(binned_chain(60_000, barrier=barrier).labels, 12)
    result = mfpt(labels, 0, 7, method="markov", dt=2.0)
    counts = np.zeros((8, 8))
    np.add.at(counts, (labels[:-1], labels[1:]), 1)
    matrix = counts / counts.sum(axis=1)[:, None]
    first = int(kind == "event")
    stay, arrive = matrix[first:7, first:7], matrix[first:7, 7]
    start = matrix[0, 1:7] if first else np.eye(7)[0]
    success = np.linalg.solve(np.eye(len(stay)) - stay, arrive)
    start = start / (start @ success)

    found = getattr(result, f"{kind}_distribution")("ab")
    steps = (found.time / 2).astype(int) - first
    survival = [start @ np.linalg.matrix_power(stay, n) @ success for n in steps]
    density = [n and start @ np.linalg.matrix_power(stay, n - 1) @ arrive / 2 for n in steps]
    mean = first + start @ np.linalg.solve(np.eye(len(stay)) - stay, success)
    np.testing.assert_allclose(found.survival, survival, atol=1e-8)
    np.testing.assert_allclose(found.density, density, atol=1e-10)
    assert found.mean == pytest.approx(2 * mean)
    assert found.survival[-1] <= 1e-4
