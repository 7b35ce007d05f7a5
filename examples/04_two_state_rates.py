"""Rates from poor and noisy coordinates. Writes densities.png."""

import MDAnalysis as mda
import numpy as np

import mdakit_pointproc as pp

universe = mda.Universe(*pp.datasets.butane())
candidates = {
    "end to end": pp.Distance("name C1", "name C4"),
    "methyl hydrogens": pp.Distance("name H11", "name H41"),
    "central bond": pp.Distance("name C2", "name C3"),
}
results = pp.TwoStateRate(universe, candidates).run().results
print(results)
print("Quality of all three together:", results.reestimate(combine=True).rates.quality)

# An experiment sees the same distance through noise, and has no Universe.
noise = np.random.default_rng(0).normal(0, 0.5, len(results.series))
noisy = pp.spectral_rates(results.series + noise, dt=results.dt, time_unit="ps")
print("\nWith 0.5 Å of noise:", noisy, sep="\n")
pp.plot.partial_densities(noisy).figure.savefig("densities.png")
