"""How long does butane take from trans to gauche+? Writes history.png."""

import MDAnalysis as mda

import mdakit_pointproc as pp

universe = mda.Universe(*pp.datasets.butane())
dihedral = pp.Dihedral("name C1 C2 C3 C4")
results = pp.FirstPassage(universe, dihedral, a=(150, -150), b=(45, 85)).run().results
print(results)

for method in ("direct", "markov", "second-order+color"):
    print(f"{method}: {results.reestimate(method=method).passage.ab} ps")

scan = results.history_scan()
print(scan)
pp.plot.history_scan(scan).figure.savefig("history.png")
