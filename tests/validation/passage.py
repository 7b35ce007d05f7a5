"""Bias, coverage and verdicts of mfpt on chains with exact answers.

Usage: python tests/validation/passage.py [TRIALS [START_OF_A_ROW_NAME ...]]

Second-order methods and most rows of broken runs, which are slow, get a third of the trials.
"""

import sys
from functools import partial

import numpy as np

from mdakit_pointproc.datasets.chains import _walk, binned_chain, metastable_chain
from mdakit_pointproc.estimators.passage import METHODS, mfpt

CRUDE = partial(binned_chain, barrier=3.0)
BARRIER = range(9, 15)
FIRST_ORDER = [{"method": method} for method in METHODS[:4]]
EVERY_METHOD = [{"method": method} for method in METHODS]
DEFAULT = [{"method": "markov+color"}]


def crude(trips, fragment=None):
    """Sample about `trips` round trips, in runs of `fragment` times the shorter MFPT."""

    def sample(seed):
        exact = CRUDE(1)
        total = int(trips * (exact.ab + exact.ba))
        length = int(fragment * exact.ba) if fragment else total
        return CRUDE([length] * (total // length), seed=seed).labels, exact

    return sample


def started_in_a_or_b(trips, fragment):
    def sample(seed):
        runs, exact = crude(trips, fragment)(seed)
        return [run for run in runs if run[0] in (exact.a, exact.b)], exact

    return sample


def sites(starts, length, seed):
    """Return runs of the 24 sites that lie behind the crude bins, three to a bin."""
    flux, rng = CRUDE(1)._flux, np.random.default_rng(seed)
    tables = flux.indptr.astype(np.int64), flux.indices.astype(np.int64), flux.data.cumsum()
    return [_walk(*tables, np.int64(start), rng.random(length)) for start in starts]


def seeded(starts, n_runs, fragment, fine=False):
    """Start runs at each of the sites `starts` in turn. `fine` labels are Markovian."""

    def sample(seed):
        exact = CRUDE(1)
        labels = np.r_[0, 0, 0, 10:28, 7, 7, 7] if fine else np.arange(24) // 3
        runs = sites(np.resize(starts, n_runs), int(fragment * exact.ba), seed)
        return [labels[run] for run in runs], exact

    return sample


def unassigned(trips, where, chance):
    """Sample one run whose frames at the sites `where` have no label with this `chance`."""

    def sample(seed):
        exact = CRUDE(1)
        (run,) = sites([0], int(trips * (exact.ab + exact.ba)), seed)
        lost = np.isin(run, where) & (np.random.default_rng([seed, 1]).random(len(run)) < chance)
        return np.where(lost, -1, run // 3), exact

    return sample


def markovian(trips):
    def sample(seed):
        exact = metastable_chain(1, n_states=20, seed=seed)
        n_frames = int(trips * (exact.ab + exact.ba))
        return metastable_chain(n_frames, n_states=20, seed=seed).labels, exact

    return sample


SHORT_HISTORY = [
    {"method": "markov+color", "history": 20},
    {"method": "second-order+color", "history": 200},
]
CASES = {
    "One run, 30 passages": (crude(30), EVERY_METHOD + SHORT_HISTORY),
    "One run, 30 passages, lag 20": (crude(30), [{"lag": 20} | o for o in FIRST_ORDER[::3]]),
    "One run, 5 passages": (crude(5), FIRST_ORDER[::3]),
    "One run, 300 passages": (crude(300), DEFAULT),
    "Fragments of 1/4, 30 passages": (crude(30, 1 / 4), EVERY_METHOD),
    "Fragments of 1/4, 100 passages": (crude(100, 1 / 4), DEFAULT),
    "Fragments of 1/4, 300 passages": (crude(300, 1 / 4), DEFAULT),
    "Fragments of 1/16, 30 passages": (crude(30, 1 / 16), FIRST_ORDER[2:]),
    "Fragments of 1/64, 30 passages": (crude(30, 1 / 64), DEFAULT),
    "Fragments of 1/8 from A or B, 30 passages": (started_in_a_or_b(50, 1 / 8), DEFAULT),
    "Runs of 1/2 from the barrier, 300 runs": (seeded([12], 300, 1 / 2), FIRST_ORDER[2:]),
    "Runs of 2 from the barrier, 100 runs": (seeded([12], 100, 2), FIRST_ORDER[2:]),
    "Runs of 1/2 spread evenly, 300 runs": (seeded(range(24), 300, 1 / 2), FIRST_ORDER[2:]),
    "Runs of 2 spread evenly, 100 runs": (seeded(range(24), 100, 2), DEFAULT),
    "Runs of 1/2 from the barrier, 300 runs, fine bins": (seeded([12], 300, 1 / 2, True), DEFAULT),
    "Unassigned: 2% of barrier frames, 100 passages": (unassigned(100, BARRIER, 0.02), DEFAULT),
    "Unassigned: 0.1% of barrier frames, 100 passages": (unassigned(100, BARRIER, 1e-3), DEFAULT),
    "Unassigned: 0.02% of all frames, 100 passages": (unassigned(100, range(24), 2e-4), DEFAULT),
    "Markovian labels, one run, 30 passages": (markovian(30), FIRST_ORDER),
}


def study(sample, options, trials):
    """Return the median over the exact value, and shares of the estimates in both directions."""
    rows = []
    for seed in range(trials):
        labels, exact = sample(seed)
        result = mfpt(labels, exact.a, exact.b, seed=seed, **options)
        for estimate, truth in ((result.ab, exact.ab), (result.ba, exact.ba)):
            scaled = estimate.scaled(1 / truth)
            rows.append((scaled.value, scaled.low, scaled.high, result.verdict == "ok"))
    value, low, high, ok = np.array(rows).reshape(trials, 2, 4).transpose(2, 0, 1)
    centre = np.nanmedian(value, axis=0)
    covers = (low <= 1) & (high >= 1)
    return {
        "Median / exact": centre.mean(),
        "Covers exact": covers.mean(),
        "Covers median": ((low <= centre) & (centre <= high)).mean(),
        '"ok"': ok.mean(),
        '"ok" but misses': (ok * ~covers).mean(),
    }


def main(trials=300, *names):
    header = True
    for name, (sample, settings) in CASES.items():
        quick = name.startswith(("One run", "Markovian", "Fragments of 1/4, 30 passages"))
        for options in settings if name.startswith(names or "") else ():
            slow = options["method"].startswith("second-order") or not quick
            figures = study(sample, options, trials // 3 if slow else trials)
            if header:
                print("| Data | Method |", " | ".join(figures), "|\n" + "|---" * 7 + "|")
                header = False
            method = options["method"]
            if "history" in options:
                method += f", history {options['history']}"
            cells = " | ".join(f"{figure:.2f}" for figure in figures.values())
            print(f"| {name} | {method} | {cells} |", flush=True)
            name = ""


if __name__ == "__main__":
    main(*map(int, sys.argv[1:2]), *sys.argv[2:])
