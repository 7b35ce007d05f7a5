"""Time and peak memory at ten times the frames, and at ten times the atoms."""

import tracemalloc

import MDAnalysis as mda

import mdakit_pointproc as pp
from mdakit_pointproc.storage.encoding import encode
from tests.benchmarks.reading import water_at_residues
from tests.benchmarks.timing import seconds

SERIES = {
    "`FirstPassage`": lambda u: pp.FirstPassage(
        u, pp.Dihedral("name C*"), a=(150, -150), b=(45, 75)
    ),
    "`PhysicalStates`": pp.PhysicalStates,
    "`TwoStateRate`": lambda u: pp.TwoStateRate(u, pp.Distance("name C1", "name C4")),
}


def measure(build, u):
    """Return the seconds, and the peak and the kept memory in MB."""
    analysis = build(u)
    tracemalloc.start()
    analysis.run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    kept = sum(array.nbytes for array in encode(analysis.results)[1]) + analysis.times.nbytes
    return seconds(lambda: build(u).run()), peak / 1e6, kept / 1e6


def row(name, build, small, large):
    build(small).run(stop=1000 if len(small.atoms) < 100 else 10)
    (time, peak, kept), (more_time, more_peak, more_kept) = (
        measure(build, u) for u in (small, large)
    )
    counts = [(len(u.trajectory), len(u.atoms)) for u in (small, large)]
    what = int(counts[0][0] == counts[1][0])
    print(
        f"| {name} | {counts[0][what]:,} → {counts[1][what]:,} {('frames', 'atoms')[what]} | "
        f"{time:.2g} → {more_time:.2g} | {more_time / time:.1f} | {peak:.0f} → {more_peak:.0f} | "
        f"{kept:.0f} → {more_kept:.0f} | {(more_peak - peak) / (more_kept - kept):.1f} |",
        flush=True,
    )


def run(inputs):
    print("| Analysis | Size | Seconds | Time ratio | Peak MB | Results' MB | Peak per result MB |")
    print("|---|---|---|---|---|---|---|")
    name = "Water at each residue"
    row(name, water_at_residues, *(mda.Universe(*inputs.protein(n)) for n in (300, 3000)))
    row(name, water_at_residues, *(inputs.tiled(copies, 100) for copies in (1, 10)))
    butanes = [mda.Universe(*inputs.butane(n)) for n in (200_000, 2_000_000)]
    for name, build in SERIES.items():
        row(name, build, *butanes)
