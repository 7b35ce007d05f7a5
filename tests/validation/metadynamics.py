"""Biased escapes against the exact rate: python -m tests.validation.metadynamics."""

import numpy as np

from mdakit_pointproc.estimators.escape.api import rescaled_escape
from mdakit_pointproc.estimators.escape.eatr import BiasedRun
from tests.rare_events import metadynamics

SETS = 20
print(
    "| Pace (steps) | Coordinate | Rescaled / exact | EATR / exact | Covers | Ok | Ok but wrong |"
)
print("|---|---|---|---|---|---|---|")
for pace, degrees in ((5000, 0), (500, 0), (50, 0), (500, 45), (50, 60), (50, 80)):
    rows = []
    for seed in range(SETS):
        runs, exact = metadynamics(30, pace, np.radians(degrees), seed=seed)
        biased = [BiasedRun(each[:, 0], each[:, 1], each[-1, 2]) for each, _ in runs]
        result = rescaled_escape(biased, np.array([event for _, event in runs]), temperature=300)
        covers, ok = result.rate.low < exact < result.rate.high, result.verdict == "ok"
        rates = result.rate.value / exact, result.eatr_rate.value / exact
        rows.append((*rates, covers, ok, ok and not covers))
    numbers = [*np.median(rows, axis=0)[:2], *np.mean(rows, axis=0)[2:]]
    print(f"| {pace:,} | {degrees}° off | {' | '.join(f'{x:.2g}' for x in numbers)} |", flush=True)
