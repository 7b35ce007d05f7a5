"""How long do water's hydrogen bonds last? Writes hbonds.png."""

import MDAnalysis as mda

import mdakit_pointproc as pp

universe = mda.Universe(*pp.datasets.ion_in_water())
results = pp.HBondLifetimes(universe).run().results
print(results)

# Other options need no second pass.
print(f"\nFitted from 2 ps on, k_break is {results.reestimate(fit_start='2ps').k_break} 1/ps.")

pp.plot.hbond_correlations(results).figure.savefig("hbonds.png")
