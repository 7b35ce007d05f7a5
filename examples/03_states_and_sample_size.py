"""What are butane's states, and is the run long enough? Writes state_*.pdb and states.png."""

import MDAnalysis as mda

import mdakit_pointproc as pp

universe = mda.Universe(*pp.datasets.butane())
run = pp.PhysicalStates(universe, n_binnings=3).run()
print(run.results)

more = run.results.sample_size.extra_time(0.02).scaled(1e-3)
print(f"\nPopulations within ±0.02 need {more} ns more.")

for state in run.results.states.states:
    run.write_representative(state, f"state_{state}.pdb")
pp.plot.dendrogram(run.results.hierarchy).figure.savefig("states.png")
