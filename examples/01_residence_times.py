"""How long does a water stay with an ion? Writes residence.html and residence.png."""

import MDAnalysis as mda

import mdakit_pointproc as pp

universe = mda.Universe(*pp.datasets.ion_in_water())
# The exit cutoff keeps rattling at the edge of the shell from counting as exchange.
sites = [
    pp.DistanceSite("name NA", cutoff=3.0, exit_cutoff=4.0, name="Na+"),
    pp.DistanceSite("name CL", cutoff=3.7, exit_cutoff=4.5, name="Cl-"),
]
run = pp.SiteResidence(universe, sites).run()
print(run.results)

sodium = run.results.stats["Na+"]
print(f"\nNa+ keeps a water for {sodium.tau_r} ps. {sodium.disorder.statement}")

# Other options need no second pass.
print("With a tolerance of 2 ps:", run.results.reestimate(tolerance="2ps").stats["Na+"].tau_r)

pp.plot.correlation_functions(sodium).figure.savefig("residence.png")
pp.report(run, "residence.html", diagnostics=False)
