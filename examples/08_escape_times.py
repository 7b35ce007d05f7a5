"""Unbinding runs that stop at the event or at a time limit, for two ligands. Writes escape.png."""

import numpy as np

import mdakit_pointproc as pp

random, limit, ax, results = np.random.default_rng(1), 400, None, {}
for name, true_mean, color in (("weak", 100, "#0072B2"), ("tight", 300, "#D55E00")):
    times = random.exponential(true_mean, 40).clip(max=limit)
    results[name] = pp.escape_times(times, limit=limit, time_unit="ps")
    print(f"{name}: {results[name].answer()}")
    ax = pp.plot.escape_curve(results[name], ax, label=name, color=color)
ax.figure.savefig("escape.png", dpi=150)
print(pp.compare(*results.values(), labels=("weak", "tight")))
