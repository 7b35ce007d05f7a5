"""Whole analyses, from the selections to the verdicts, against only reading the file."""

import sys
import time
from functools import partial

import MDAnalysis as mda

import mdakit_pointproc as pp
from tests.benchmarks.timing import HEADING, command, compare, pointproc, skip

W113 = "(resid 10 and name O) or (resid 41 and name N) or (resid 44 and name ND2)"
ONE_ATOM = "resid 10 and name O"


def water_at_residues(u, **options):
    sites = pp.sites_per_residue("protein", cutoff=3.5, exit_cutoff=5)
    return pp.SiteResidence(u, sites, **options)


def lipids_at_residues(u, guests="resname POPE POPG"):
    return pp.SiteResidence(
        u, pp.sites_per_residue("protein", cutoff=4, exit_cutoff=6), guests=guests
    )


def one_site(u, **options):
    return pp.SiteResidence(u, pp.DistanceSite(ONE_ATOM, cutoff=3.5), **options)


def against_loop(work, files, build, turns=3, finish=lambda results: None):
    if files is None:
        return skip(work, "no reference data")
    u = mda.Universe(*files)

    def bare_loop():
        for _ in u.trajectory:
            pass

    ours, warm_up = lambda: finish(build(u).run().results), lambda: build(u).run(stop=20)
    return compare(work, "A bare loop", ours, bare_loop, turns, warm_up)


def run(inputs):
    print(HEADING)
    against_loop("Water at 214 residues, 3.5 and 5 Å", inputs.protein(), water_at_residues)
    against_loop("Lipids at 564 residues, 4 and 6 Å", inputs.membrane(), lipids_at_residues)
    against_loop("One site, XTC", inputs.protein(), one_site)
    against_loop("One site, TRR", inputs.protein_trr, one_site)

    polar, bpti = "protein and name N* O*", inputs.reference("bpti")
    sites = {
        "One H-bond site": lambda u: pp.HBondSite(W113),
        "163 distance sites": lambda u: pp.sites_per_atom(polar, cutoff=3.5),
        "163 H-bond sites": lambda u: [pp.HBondSite(a, min_bonds=1) for a in u.select_atoms(polar)],
    }
    for name, make in sites.items():
        against_loop(f"{name}, BPTI", bpti, lambda u, make=make: pp.SiteResidence(u, make(u)), 5)
    waters = {"ion pair": pp.datasets.ion_in_water(), "NaCl": inputs.reference("nacl")}
    for name, files in waters.items():
        work = f"`HBondLifetimes` with its curves, {name}"
        against_loop(work, files, pp.HBondLifetimes, finish=lambda results: results.stats.q_s)
    together(inputs)
    short_command(inputs)
    parallel(inputs)


def together(inputs):
    u = mda.Universe(*inputs.protein())
    for name, slowest in (("water at 214 residues", water_at_residues), ("one site", one_site)):

        def three(slowest=slowest):
            passage = pp.FirstPassage(u, pp.RMSD("name CA"), a=(0, 1.3), b=(1.6, 99))
            rates = pp.TwoStateRate(u, pp.Distance("resid 50 and name CA", "resid 140 and name CA"))
            pp.run_together([slowest(u), passage, rates])

        alone = partial(lambda build: build(u).run(), slowest)
        compare(f"`run_together`: {name}, an RMSD, a distance", "The first alone", three, alone)


def short_command(inputs):
    topology, trajectory = inputs.protein(10)
    script = f"import MDAnalysis; MDAnalysis.Universe({topology!r}, {trajectory!r})"
    arguments = "residence", "-s", topology, "-f", trajectory, "--site", ONE_ATOM
    compare(
        "`pointproc residence`, one site, 10 frames",
        "A script that opens the files",
        pointproc(*arguments, folder=inputs.folder),
        command(sys.executable, "-c", script, folder=inputs.folder),
    )


def parallel(inputs):
    topology, trajectory = inputs.protein()
    u = mda.Universe(topology, [trajectory] * 50)
    analysis = one_site(u, replicas=True)
    compare(
        f"Two workers, one site, {len(u.trajectory):,} frames",
        "One worker, by the wall clock",
        lambda: analysis.run(n_workers=2),
        analysis.run,
        1,
        lambda: analysis.run(stop=100),
        time.perf_counter,
    )
