"""One answer for many equivalent sites, as for all ions of an electrolyte. Writes pooled.png."""

import MDAnalysis as mda

import mdakit_pointproc as pp

universe = mda.Universe(*pp.datasets.ion_in_water())
# This sample has one ion of each kind, so the equivalent sites here are the waters' own shells.
shells = pp.sites_per_atom("name O", cutoff=3.0, exit_cutoff=4.0)
sodium = pp.DistanceSite("name NA", cutoff=3.0, exit_cutoff=4.0, name="Na+")
results = pp.SiteResidence(universe, [*shells, sodium]).run().results

water = results.pooled([name for name in results.stats if name != "Na+"])
print(water)
print(f"\nNa+ keeps a water for {results.stats['Na+'].lifetime:.1f} ps.")

ax = pp.plot.correlation_functions(water, label="Water")
pp.plot.correlation_functions(results.stats["Na+"], ax, label="Na+").figure.savefig("pooled.png")
