"""Where do lipids bind, and for how long? Writes pose.pdb and binding_sites.png."""

import MDAnalysis as mda

import mdakit_pointproc as pp

universe = mda.Universe(*pp.datasets.toy_membrane())
residues = pp.sites_per_residue("protein", cutoff=4.75, exit_cutoff=7)
run = pp.SiteResidence(universe, residues, guests="resname CHOL").run()

found = run.results.binding_sites()
print(found)

visit = found.longest["site 1"]
run.write_pose(visit.frame, visit.guest, "pose.pdb")
pp.plot.sites(found.stats).figure.savefig("binding_sites.png")
