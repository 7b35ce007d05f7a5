"""One figure from each analysis, as in the README. Writes overview.png."""

import MDAnalysis as mda
from matplotlib import pyplot

import mdakit_pointproc as pp

ions, butane = mda.Universe(*pp.datasets.ion_in_water()), mda.Universe(*pp.datasets.butane())
site = pp.DistanceSite("name NA", cutoff=3.0, exit_cutoff=4.0, name="Na+")
dihedral, ends = pp.Dihedral("name C1 C2 C3 C4"), pp.Distance("name C1", "name C4")

stats = pp.SiteResidence(ions, [site]).run().results.stats["Na+"]
passage = pp.FirstPassage(butane, dihedral, a=(150, -150), b=(45, 85)).run().results.passage
hierarchy = pp.PhysicalStates(butane).run().results.hierarchy
rates = pp.TwoStateRate(butane, ends).run().results.rates
print(f"Residence: {stats.tau_r} ps. Trans to gauche+: {passage.ab} ps.")

figure, axes = pyplot.subplots(2, 2, figsize=(11, 7.5), layout="constrained")
pp.plot.correlation_functions(stats, ax=axes[0, 0]).set_title("Water around Na⁺")
pp.plot.passage_times(passage, ax=axes[0, 1]).set_title("Butane: trans (A) and gauche+ (B)", pad=36)
pp.plot.dendrogram(hierarchy, ax=axes[1, 0]).set_title("Butane's states")
pp.plot.partial_densities(rates, ax=axes[1, 1]).set_title("Two states along the C1-C4 distance")
axes[1, 1].set_xlabel("distance (Å)")
figure.savefig("overview.png", dpi=90)
