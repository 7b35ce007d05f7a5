"""Binding rates and binding sites on simulations: python -m tests.validation.binding CHECK.

"openmm" needs OpenMM, and "pylipid" needs PyLipID.
"""

import sys
import tempfile

import MDAnalysis as mda
import numpy as np
from scipy import constants

import mdakit_pointproc as pp
from mdakit_pointproc.datasets.samples import toy_membrane
from mdakit_pointproc.estimators.binding.options import MOLAR
from tests import systems
from tests.validation.battery.binding import diffusing, pocket_truth


def brownian():
    """One path of 40 µs in the toy pocket, saved at three intervals."""
    exact = pocket_truth(2, 8)
    for every in (5, 20, 100):
        rates = diffusing(0, 1, 40_000_000 // every, every)
        ratios = [f"{name} {getattr(rates, name) / exact[name]:.2f}" for name in exact]
        print(f"{every} ps, {rates.n_arrivals} bindings, over exact:", *ratios, rates.verdict)


def openmm():
    """A Lennard-Jones guest and a rigid ring of six, in a cube of 20 Å; lengths in nm here."""
    import openmm as mm

    edge, reach, kelvin, entry = 2.0, 0.9, 300, 0.25
    angles = np.arange(6) * np.pi / 3
    ring = 0.39 * np.c_[np.cos(angles), np.sin(angles), np.zeros(6)]

    def pair_energy(r):
        return 13.6 * ((0.35 / r) ** 12 - (0.35 / r) ** 6)

    system = mm.System()
    system.setDefaultPeriodicBoxVectors(*edge * np.eye(3))
    force = mm.CustomBondForce(f"13.6 * (x^2 - x) * step({reach} - r); x = (0.35 / r)^6")
    force.setUsesPeriodicBoundaryConditions(True)
    for atom in range(6):
        system.addParticle(0)
        force.addBond(atom, 6)
    system.addParticle(40)
    system.addForce(force)
    integrator = mm.LangevinMiddleIntegrator(kelvin, 2, 0.02)
    integrator.setRandomNumberSeed(1)
    context = mm.Context(system, integrator, mm.Platform.getPlatformByName("Reference"))
    context.setPositions(np.vstack([ring, [0.8, 0.8, 0.8]]))
    frames = []
    for _ in range(50_000):
        integrator.step(200)
        frames.append(
            10 * context.getState(getPositions=True).getPositions(asNumpy=True) / mm.unit.nanometer
        )

    grid = (np.arange(160) + 0.5) / 160 * edge - edge / 2
    points = np.stack(np.meshgrid(grid, grid, grid), axis=-1).reshape(-1, 3)
    gaps = (np.linalg.norm(points - atom, axis=1).clip(max=reach) for atom in ring)
    weight = np.exp(-sum(map(pair_energy, gaps)) / (constants.R * kelvin / 1e3))
    inside = np.linalg.norm(points, axis=1) <= entry
    exact = MOLAR / (10 * edge) ** 3 * weight[~inside].sum() / weight[inside].sum()
    print(f"By integration, k_d with one cutoff is {exact:.3f} M.")

    residues = [("HST", [f"C{n}" for n in range(6)]), ("GST", ["C"])]
    u = systems.universe(residues, frames, [10 * edge] * 3 + [90] * 3, dt=4.0)
    for leave, limits in ((2.5, ()), (8, ()), (8, (0, 25_000)), (8, (25_000,))):
        site = pp.DistanceSite("resname HST", center=True, cutoff=10 * entry, exit_cutoff=leave)
        (r,) = (
            pp.SiteResidence(u, site, guests="resname GST").run(*limits).results.binding().values()
        )
        print(f"Exit {leave} Å, frames {limits}, {r.n_arrivals} bindings:", r.answer(), r.verdicts)


def pylipid():
    """The toy membrane, with both programs."""
    from pylipid.api import LipidInteraction

    sample = toy_membrane()
    residues = pp.sites_per_residue("protein", cutoff=4.75, exit_cutoff=7)
    ours = pp.SiteResidence(mda.Universe(*sample), residues, guests="resname CHOL").run().results
    with tempfile.TemporaryDirectory() as folder:
        files = {"trajfile_list": [sample.trajectory], "topfile_list": [sample.topology]}
        peer = LipidInteraction(**files, cutoffs=[0.475, 0.7], timeunit="ns", save_dir=folder)
        peer.collect_residue_contacts(num_cpus=1)
        durations = peer.compute_residue_duration()
        nodes = peer.compute_binding_nodes(print_data=False)[0]
        of_sites = peer.compute_site_duration()
        fitted = peer.compute_site_koff(nbootstrap=1, plot_data=False, num_cpus=1)[1]
    for (name, stats), (theirs,) in zip(ours.stats.items(), durations, strict=True):
        print(
            name,
            stats.n_visits,
            stats.n_censored,
            len(theirs),
            stats.tau_r.value / np.mean(theirs) / 1e3,
        )
    found, names = ours.binding_sites(), list(ours.stats)
    for members, (theirs,), fit in zip(nodes, of_sites, fitted, strict=True):
        own = {names[member] for member in members}
        site = max(found.members, key=lambda site: len(own & set(found.members[site])))
        print(f"{site}, which differs by {own ^ set(found.members[site])}:", end=" ")
        print(f"tau_r {found.stats[site].tau_r / 1e3} and {np.mean(theirs):.2f} ns;", end=" ")
        print(f"slowest {found.slowest[site] / 1e3} and {fit:.2f} ns")


if __name__ == "__main__":
    {each.__name__: each for each in (brownian, openmm, pylipid)}[sys.argv[1]]()
