"""The same analyses from MDTraj, in memory and streamed. Lengths are still in Å."""

import mdtraj

import mdakit_pointproc as pp

topology, path = pp.datasets.ion_in_water()
site = pp.DistanceSite("name NA", cutoff=3.0, exit_cutoff=4.0, name="Na+")

# These frames are at 0, 1, 2 ... ps, which in MDTraj could also mean that the file has no times.
loaded = pp.SiteResidence(mdtraj.load(path, top=topology), [site], dt=1.0).run()
print("In memory:", loaded.results.stats["Na+"].tau_r, "ps")

chunks = mdtraj.iterload(path, top=topology, chunk=200)
streamed = pp.SiteResidence(chunks, [site], dt=1.0).run()
print("Streamed: ", streamed.results.stats["Na+"].tau_r, "ps")
