"""From states to the times between and within them. Writes states.npz and network.png."""

import MDAnalysis as mda
import numpy as np

import mdakit_pointproc as pp

pp.save(pp.PhysicalStates(mda.Universe(*pp.datasets.butane())).run(), "states.npz")

# From here on, no trajectory is needed.
results = pp.load("states.npz")
print(results)
kinetics = results.kinetics
print(f"\nFrom one gauche state to the other takes {kinetics.mfpt[1, 2]:.0f} ps.")
for route, weight in kinetics.pathways(1, 2):
    print(f"  By states {route}: {weight:.0%}")
pp.plot.network(kinetics).figure.savefig("network.png")

# Does sodium hold its waters as long when chloride is near as when it is far?
ions = mda.Universe(*pp.datasets.ion_in_water())
gap = pp.FirstPassage(ions, pp.Distance("name NA", "name CL"), a=(0, 6), b=(10, 20)).run()
near = np.where(gap.results.series < 8, 1, 0)
site = pp.DistanceSite("name NA", cutoff=3.0, exit_cutoff=4.0, name="Na+")
by_state = pp.SiteResidence(ions, [site], states=near).run().results.by_state["Na+"]
for state, place in enumerate(("far", "near")):
    print(f"With chloride {place}, a water stays {by_state[state].tau_r} ps.")
