"""Save one small result of each kind: python -m tests.storage.make_fixtures FOLDER.

Run it once for a new format version. The files of a released version never change.
"""

import sys
from pathlib import Path

import mdtraj
import numpy as np

import mdakit_pointproc as pp
from mdakit_pointproc.core.units import TimeStep
from mdakit_pointproc.estimators.ensemble.api import rate_from_flux
from mdakit_pointproc.estimators.ensemble.flux import Flux
from mdakit_pointproc.estimators.escape.api import across_strengths, rescaled_escape
from mdakit_pointproc.estimators.escape.eatr import BiasedRun


def examples():
    # Through MDTraj, so that the results hold no file names.
    ion, butane = (
        mdtraj.load(sample.trajectory, top=sample.topology)[1:stop]
        for sample, stop in ((pp.datasets.ion_in_water(), 201), (pp.datasets.butane(), 3001))
    )
    sites = [
        pp.DistanceSite("name NA", cutoff=3.0, exit_cutoff=4.0, name="Na⁺"),
        pp.DistanceSite("name CL", cutoff=3.7, center=True, capacity=3),
    ]
    ends, angle = pp.Distance("name C1", "name C4"), pp.Dihedral("name C1 C2 C3 C4")
    options = {"states": np.arange(200) // 50 % 2, "replicas": True}
    residence = pp.SiteResidence([ion[:90], ion[90:]], sites, **options).run().results
    passage = pp.FirstPassage(butane, angle, a=(150, -150), b=(45, 85), n_bins=10).run().results
    rates = pp.TwoStateRate(butane, [ends, angle]).run().results
    stays = residence.stays["Na⁺"]
    near = pp.sites_per_residue("resid 3-14", cutoff=6)
    ions = pp.SiteResidence(ion, near, guests="name NA CL", pool="all").run().results
    hops = pp.datasets.metastable_bins(3000).states
    coordinate = hops + np.random.default_rng(0).normal(0, 0.1, len(hops))
    ramps = [BiasedRun(np.arange(end), np.arange(end) / 10) for end in (20.0, 35.0, 41.0)]
    sets = {
        "x": rescaled_escape(ramps, np.array([1, 0, 1], bool), temperature=300.0, files=list("abc"))
    }
    fluxes = [Flux(np.full(30, 1e-6 * run), np.ones(30)) for run in (1, 2)]
    return {
        "residence": residence,
        "passage": passage,
        "states": pp.PhysicalStates(butane, n_bins=8, n_binnings=2).run().results,
        "rates": rates,
        "by_state": residence.by_state["Na⁺"],
        "decomposition": pp.decompose(residence.stats["Na⁺"]),
        "total_survival": pp.total_survival(stays, n_guests=160),
        "tolerance_scan": residence.tolerance_scan("Na⁺"),
        "history_scan": passage.history_scan(),
        "lag_scan": passage.lag_scan(),
        "pooled": ions,
        "binding": pp.BindingResults(ions.data).reestimate(temperature=300),
        "binding_sites": ions.binding_sites(min_size=2),
        "hbonds": pp.HBondLifetimes(ion, "index 2-31").run(stop=30).results,
        "coordinate": pp.PhysicalStates.from_series(coordinate, dt="1ps"),
        "escape": pp.escape_times([1, 4, 2, 4], limit=4, groups=list("aabb")),
        "biased_escape": across_strengths(sets),
        "ensemble": rate_from_flux(fluxes, TimeStep(10.0, "ps"), files=["a", "b"]),
        "comparison": pp.compare(residence, residence.reestimate(tolerance=1)),
        "replicas": residence.by_replica(),
        "estimator_comparison": rates.compare_estimators(),
    }


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir()
    for name, example in examples().items():
        pp.save(example, folder / f"{name}.npz")
