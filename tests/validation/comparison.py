"""Ratios, false changes and the test of replicas: python -m tests.validation.comparison."""

import numpy as np

import mdakit_pointproc as pp

TRIALS = 600


def visits(random, count, mean):
    return np.repeat(np.arange(count), random.geometric(1 / mean, count))


def hopping(random, passages, mean):
    return visits(random, 2 * passages, mean) % 2


def noisy(random, passages, mean):
    states = hopping(random, passages, mean)
    return states + random.normal(0, 0.6, len(states))


#: For each case: the number, how the ratio follows the mean time, and how to make a result.
CASES = {
    "300 and 300 visits": ("lifetime", 1, lambda r, m, _: pp.residence_stats(visits(r, 300, m))),
    "40 and 1,000 visits": (
        "lifetime",
        1,
        lambda r, m, b: pp.residence_stats(visits(r, 1000 if b else 40, m)),
    ),
    "1,000 and 1,000 visits": ("tau_s", 1, lambda r, m, _: pp.residence_stats(visits(r, 1000, m))),
    "60 and 60 passages": ("ab", 1, lambda r, m, _: pp.mfpt(hopping(r, 60, m), 0, 1)),
    "12 and 50 escapes": (
        "rate",
        -1,
        lambda r, m, b: pp.escape_times(r.exponential(m, 50 if b else 12)),
    ),
    "200 and 200 hidden passages": (
        "kappa",
        -1,
        lambda r, m, _: pp.spectral_rates(noisy(r, 200, m)),
    ),
}
EXACT = {"tau_s": lambda mean: mean - 0.5, "kappa": lambda mean: -1 / np.log1p(-2 / mean)}


def many_sites(random, n_changed):
    counts = random.integers(8, 200, 100)
    runs = [
        [
            visits(random, n, 20 * (3 if b and site < n_changed else 1))
            for site, n in enumerate(counts)
        ]
        for b in (0, 1)
    ]
    return pp.compare(
        *({f"{site}": pp.residence_stats(each) for site, each in enumerate(own)} for own in runs)
    )


if __name__ == "__main__":
    random = np.random.default_rng(0)
    print('| Data | Number | Interval holds a true ratio of 2 | "differs" if there is no change |')
    print("|---|---|---|---|")
    for name, (number, power, make) in CASES.items():
        time, covers, differs = EXACT.get(number, float), [], []
        for _ in range(TRIALS // 3 if number == "kappa" else TRIALS):
            first = make(random, 40, False)
            ratio = pp.compare(first, make(random, 80, True)).ratios[number]
            covers.append(ratio.low <= (time(80) / time(40)) ** power <= ratio.high)
            differs.append(
                pp.compare(first, make(random, 40, True)).conclusions[number] == "differs"
            )
        print(
            f"| {name} | `{number}` | {np.mean(covers):.3f} | {np.mean(differs):.3f} |", flush=True
        )

    for n_changed in (0, 10):
        found = [np.array(many_sites(random, n_changed).changed, int) for _ in range(60)]
        false = np.mean([np.sum(each >= n_changed) / max(len(each), 1) for each in found])
        hits = np.mean([np.sum(each < n_changed) for each in found])
        print(f"100 sites, {n_changed} tripled: {hits:.1f} found; false discovery rate {false:.3f}")
    for spread in (1, 2):
        means = np.geomspace(20, 20 * spread, 5)
        runs = ([visits(random, 60, mean) for mean in means] for _ in range(200))
        flagged = [bool(pp.SiteResidence.from_series(own).by_replica().scattered) for own in runs]
        print(f"5 replicas of 60 visits, means {spread}-fold apart: {np.mean(flagged):.3f} flagged")
