"""How fast and how tightly does a ligand bind? Writes binding.png."""

import MDAnalysis as mda

import mdakit_pointproc as pp

universe = mda.Universe(*pp.datasets.toy_ligand())
# Bound from when it is in the pocket, until it is well away.
pocket = pp.DistanceSite("resname REC", cutoff=2, exit_cutoff=8, name="pocket")
results = pp.SiteResidence(universe, [pocket], guests="resname LIG").run().results

rates = results.binding(temperature=300)["pocket"]
print(rates)
print(f"\nFree energy of binding: {rates.delta_g(unit='kcal/mol'):.2f} kcal/mol")

pp.plot.binding_map(rates).figure.savefig("binding.png")
