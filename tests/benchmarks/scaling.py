"""Time and peak memory at ten times the frames."""

import tracemalloc

import MDAnalysis as mda
import numpy as np

import mdakit_pointproc as pp
from mdakit_pointproc.storage.encoding import encode
from tests.benchmarks.ratios import seconds

ANALYSES = {
    "`SiteResidence`, 163 sites": (
        ("bpti.tpr", "bpti.xtc", 10),
        lambda u: pp.SiteResidence(
            u, pp.sites_per_atom("protein and name N* O*", cutoff=3.5), replicas=False
        ),
    ),
    "`FirstPassage`": (
        ("butane.pdb", "butane.xtc", 2),
        lambda u: pp.FirstPassage(
            u, pp.Dihedral("name C*"), a=(150, -150), b=(45, 75), replicas=False
        ),
    ),
    "`PhysicalStates`": (
        ("butane.pdb", "butane.xtc", 2),
        lambda u: pp.PhysicalStates(u, replicas=False),
    ),
    "`TwoStateRate`": (
        ("butane.pdb", "butane.xtc", 2),
        lambda u: pp.TwoStateRate(u, pp.Distance("name C1", "name C4"), replicas=False),
    ),
}


def measure(analysis):
    """Return the least time of three runs, and the peak and the kept memory in MB."""
    time = min(seconds(analysis.run) for _ in range(3))
    tracemalloc.start()
    analysis.run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    kept = sum(array.nbytes for array in encode(analysis.results)[1]) + analysis.times.nbytes
    return np.array([time, peak / 1e6, kept / 1e6])


def run(data):
    print("| Analysis | Frames | Seconds | Time ratio | Peak MB | Results' MB | Coordinates' MB |")
    print("|---|---|---|---|---|---|---|")
    for name, ((topology, trajectory, copies), make) in ANALYSES.items():
        small, large = (
            mda.Universe(data / topology, [data / trajectory] * n) for n in (copies, 10 * copies)
        )
        low, high = measure(make(small)), measure(make(large))
        frames = len(small.trajectory), len(large.trajectory)
        print(
            f"| {name} | {frames[0]:,} → {frames[1]:,} | {low[0]:.2f} → {high[0]:.2f} | "
            f"{high[0] / low[0]:.1f} | {low[1]:.0f} → {high[1]:.0f} | "
            f"{low[2]:.0f} → {high[2]:.0f} | {12e-6 * len(large.atoms) * frames[1]:,.0f} |",
            flush=True,
        )
