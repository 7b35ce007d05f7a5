"""Measure the coverage and accuracy of the residence estimators, and print Markdown tables.

Usage: python tests/validation/residence.py [TRIALS [STUDY ...]]
"""

import math
import sys
from collections import Counter
from functools import partial

import numpy as np

from mdakit_pointproc.datasets.visits import exchanging_site
from mdakit_pointproc.estimators.residence import decompose, residence_stats, total_survival

MIXED = {"means": (3, 300), "weights": (0.9, 0.1)}
# Drawing anew with chance 0.04 changes the kind with chance 0.02.
SWITCHING = {"means": (10, 100), "mixing": 0.04}


def occupancy_of(lengths):
    return np.repeat(np.arange(len(lengths)), lengths)


def counted(n_visits, seed, *, means, weights=None, mixing=1.0):
    """Return an occupancy with exactly this many complete visits, and its tau_r and tau_s."""
    random = np.random.default_rng(seed)
    kinds = random.choice(len(means), n_visits + 2, p=weights)
    anew = random.random(n_visits + 2) < mixing
    kinds = kinds[np.maximum.accumulate(anew * np.arange(n_visits + 2))]
    exact = exchanging_site(1, means=means, weights=weights)
    return occupancy_of(random.geometric(1 / np.array(means)[kinds])), exact.tau_r, exact.tau_s


def timed(n_frames, seed, **options):
    site = exchanging_site(n_frames, seed=seed, **options)
    return site.occupancy, site.tau_r, site.tau_s


def regular(n_visits, seed):
    """Visits of five geometric steps, each of mean 10 and variance 90."""
    lengths = np.random.default_rng(seed).geometric(0.1, (n_visits + 2, 5)).sum(axis=1)
    return occupancy_of(lengths), 50, (50**2 + 450) / 100


def log_normal(n_visits, seed):
    lengths = np.ceil(np.random.default_rng(seed).lognormal(math.log(30), 1, n_visits + 2))
    mean, square = 30 * math.exp(0.5), 900 * math.exp(2)
    return occupancy_of(lengths.astype(int)), mean + 0.5, (square + mean + 1 / 3) / (2 * mean + 1)


MAIN = {
    "60 geometric visits, mean 100": partial(counted, 60, means=(100,)),
    "1,000 visits, 90% mean 3 and 10% mean 300": partial(counted, 1000, **MIXED),
    "1,000 visits, mean switching between 10 and 100": partial(counted, 1000, **SWITCHING),
}
OTHERS = {
    "10 geometric visits": partial(counted, 10, means=(100,)),
    "25 geometric visits": partial(counted, 25, means=(100,)),
    "2,000 geometric visits": partial(counted, 2000, means=(20,)),
    "200 visits, 90% mean 3 and 10% mean 300": partial(counted, 200, **MIXED),
    "200 visits, switching": partial(counted, 200, **SWITCHING),
    "5,000 visits, switching": partial(counted, 5000, **SWITCHING),
    "60 regular visits (five steps each)": partial(regular, 60),
    "1,000 log-normal visits (σ = 1)": partial(log_normal, 1000),
    "6 places, 2,000 frames, mean 30": partial(timed, 2000, means=30, places=6),
    "6 places, 10,000 frames, 3 and 300": partial(timed, 10_000, places=6, **MIXED),
    "6 places, 10,000 frames, switching": partial(timed, 10_000, places=6, **SWITCHING),
    "20 places, one run of 5 mean stays": partial(timed, 500, places=20),
    "One run of 3 mean stays": partial(timed, 300),
    "50 runs of 3 mean stays": partial(timed, 300, n_runs=50),
    "50 runs of 10 mean stays": partial(timed, 300, means=30, n_runs=50),
    "20 runs of 50 mean stays": partial(timed, 1000, means=20, n_runs=20),
    "20 runs of 2,000 frames, 3 and 300": partial(timed, 2000, n_runs=20, **MIXED),
    "20 runs of 2,000 frames, switching": partial(timed, 2000, n_runs=20, **SWITCHING),
}


def covers(estimate, exact):
    return estimate.low <= exact <= estimate.high


def coverage(process, trials):
    """Return the share of trials in which each interval holds the exact value, and more."""
    rows = []
    for seed in range(trials):
        occupancy, tau_r, tau_s = process(seed)
        stats = residence_stats(occupancy)
        rows.append(
            {
                "tau_r": covers(stats.tau_r, tau_r),
                "tau_s": covers(stats.tau_s, tau_s),
                "lifetime": covers(stats.lifetime, tau_r),
                "tau_r, paper": abs(stats.tau_r.value - tau_r) <= 1.96 * stats.tau_r.stderr,
                "tau_s, paper": abs(stats.tau_s.value - tau_s) <= 1.96 * stats.tau_s.stderr,
                "ok": stats.verdict == "ok",
                "ok, but tau_r missed": stats.verdict == "ok" and not covers(stats.tau_r, tau_r),
                "ok, but tau_s missed": stats.verdict == "ok" and not covers(stats.tau_s, tau_s),
            }
        )
    return {name: np.mean([row[name] for row in rows]) for name in rows[0]}


def print_table(first, rows):
    columns = list(next(iter(rows.values())))
    print(f"\n| {first} | {' | '.join(columns)} |\n{'|---' * (len(columns) + 1)}|")
    for name, row in rows.items():
        print(f"| {name} | {' | '.join(f'{row[column]:.3f}' for column in columns)} |")


def study_main(trials):
    print_table("Process", {name: coverage(process, trials) for name, process in MAIN.items()})


def study_others(trials):
    rows = {name: coverage(process, trials // 2) for name, process in OTHERS.items()}
    for row in rows.values():
        del row["tau_r, paper"], row["tau_s, paper"]
    print_table("Process", rows)


def study_censoring(trials):
    rows = {}
    for stays in (1, 3, 10, 30):
        stats = residence_stats(exchanging_site(100 * stays, n_runs=10 * trials // stays).occupancy)
        rows[str(stays)] = {
            "tau_r / exact": stats.tau_r.value / 100,
            "tau_s / exact": stats.tau_s.value / 99.5,
            "lifetime / exact": stats.lifetime.value / 100,
        }
    print_table("Run length in mean stays", rows)


def study_curve_errors(trials):
    rows = {}
    for name, options in (("Geometric, mean 100", {"means": (100,)}), ("3 and 300", MIXED)):
        values = []
        for seed in range(trials):
            occupancy, _, tau_s = counted(1000, seed, **options)
            stats, lag = residence_stats(occupancy), round(2 * tau_s)
            values.append([c[lag] for c in (stats.q_s, stats.q_s_err, stats.q_s_err_s85)])
        q_s, delta, s85 = np.transpose(values)
        rows[name] = {"q_s_err": delta.mean() / q_s.std(), "eq S85": s85.mean() / q_s.std()}
    print_table("1,000 visits", rows)


def study_disorder(trials):
    processes = {
        "25 geometric visits": OTHERS["25 geometric visits"],
        "1,000 geometric visits, mean 2": partial(counted, 1000, means=(2,)),
        **MAIN,
        "200 visits, half mean 20 and half mean 100": partial(counted, 200, means=(20, 100)),
        "60 regular visits": partial(regular, 60),
    }
    rows = {}
    for name, process in processes.items():
        kinds = Counter(residence_stats(process(seed)[0]).disorder.kind for seed in range(trials))
        rows[name] = {kind: kinds[kind] / trials for kind in ("poisson", "disordered", "regular")}
    print_table("Process", rows)


def study_components(trials):
    rows = {}
    for name, n_visits, options in (
        ("100 geometric visits", 100, {"means": (100,)}),
        ("2,000 geometric visits", 2000, {"means": (100,)}),
        ("2,000 visits, 3 and 300", 2000, MIXED),
        ("2,000 visits, switching", 2000, SWITCHING),
    ):
        exact = np.sort(exchanging_site(1, **options).times)
        found = []
        for seed in range(trials // 10):
            stats = residence_stats(counted(n_visits, seed, **options)[0])
            fit, plain = decompose(stats), decompose(stats, refine=False)
            right = len(fit.times) == len(exact)
            error = abs(fit.times[0] - exact[-1])
            found.append(
                (
                    right,
                    np.count_nonzero(plain.amplitudes > 0.05) == len(exact),
                    error / exact[-1],
                    error < 1.96 * fit.times_err[0],
                )
            )
        columns = ("right number", "right number, unrefined", "mean error", "within 1.96 stderr")
        rows[name] = dict(zip(columns, np.mean(found, axis=0), strict=True))
    print_table("Process", rows)


def study_total(trials):
    rows = {}
    for name, n_frames, options in (
        ("100 visits, 1,000 guests", 2000, {}),
        ("1,000 visits, 1,000 guests", 20_000, {}),
        ("1,000 visits, 3 guests", 20_000, {"n_guests": 3}),
        ("1,000 visits, 4 places, 1,000 guests", 5000, {"places": 4}),
        ("1,000 visits, 3 and 300, 10⁶ guests", 33_000, MIXED | {"n_guests": 10**6}),
    ):
        found = []
        for seed in range(trials // 4):
            site = exchanging_site(n_frames, seed=seed, **{"means": 20} | options)
            result = total_survival(site.occupancy, n_guests=site.n_guests)
            # Exact for one kind of visit, and for several if guests do not come back.
            scale = 1 - options.get("places", 1) / site.n_guests
            tau_ts, tau_tr = scale * (site.tau_s + 0.5), scale * site.tau_r
            covered = (covers(result.tau_ts, tau_ts), covers(result.tau_tr, tau_tr))
            found.append([*covered, result.tau_ts.value / tau_ts])
        columns = ("tau_ts", "tau_tr", "mean tau_ts / exact")
        rows[name] = dict(zip(columns, np.mean(found, axis=0), strict=True))
    print_table("Process (mean 20 unless given)", rows)


STUDIES = {
    "main": study_main,
    "others": study_others,
    "censoring": study_censoring,
    "curve_errors": study_curve_errors,
    "disorder": study_disorder,
    "components": study_components,
    "total": study_total,
}

if __name__ == "__main__":
    for study in sys.argv[2:] or STUDIES:
        STUDIES[study](int(sys.argv[1]) if len(sys.argv) > 1 else 4000)
