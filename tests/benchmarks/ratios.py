"""Our time over a peer's, taken side by side after a warm-up."""

import statistics
import time

import MDAnalysis as mda
import mdtraj
import numpy as np
from deeptime.markov import TransitionCountEstimator
from deeptime.markov.msm import MaximumLikelihoodMSM
from MDAnalysis.analysis import rms
from MDAnalysis.lib.correlations import autocorrelation

import mdakit_pointproc as pp

W113 = "(resid 10 and name O) or (resid 41 and name N) or (resid 44 and name ND2)"
HEADING = "| Work | Against | Ours | Theirs | Ratio | Target |\n|---|---|---|---|---|---|"


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def compare(work, against, target, ours, theirs, repeats=9, warm_up=None):
    """Print a row: the medians of alternating runs, and the median of their ratios."""
    (warm_up or (lambda: (ours(), theirs())))()
    pairs = [(seconds(ours), seconds(theirs)) for _ in range(repeats)]
    own, other = (statistics.median(times) for times in zip(*pairs, strict=True))
    ratio = statistics.median(a / b for a, b in pairs)
    goal = "" if target is None else f"{target:g}" + " (missed)" * (ratio > target)
    print(
        f"| {work} | {against} | {own:.2g} s | {other:.2g} s | {ratio:.2g} | {goal} |",
        flush=True,
    )


def occupancy(n_frames, mean_stay):
    rng = np.random.default_rng(0)
    return np.cumsum(rng.random(n_frames) < 1 / mean_stay) % 4215


def peers(data):
    print(HEADING)
    bpti = mda.Universe(data / "bpti.tpr", data / "bpti.xtc")
    polar = bpti.select_atoms("protein and name N* O*")

    def bare_loop():
        for _ in bpti.trajectory:
            pass

    sites = {
        "One H-bond site": (1.3, lambda: [pp.HBondSite(W113)]),
        f"{len(polar)} distance sites": (2, lambda: pp.sites_per_atom(polar, cutoff=3.5)),
        f"{len(polar)} H-bond sites": (
            2,
            lambda: [pp.HBondSite(atom, min_bonds=1) for atom in polar],
        ),
    }
    for name, (target, make) in sites.items():
        ours = lambda make=make: pp.SiteResidence(bpti, make()).run()  # noqa: E731
        compare(f"{name}, BPTI", "A bare MDAnalysis loop", target, ours, bare_loop, 15)

    files = str(data / "butane.pdb"), str(data / "butane.xtc")
    butane = mda.Universe(*files)

    def passage():
        pp.FirstPassage(butane, pp.RMSD("name C*"), a=(0, 0.15), b=(0.5, 9)).run()

    def their_rmsd(stop=None):
        rms.RMSD(butane, select="name C*").run(stop=stop)

    def load_and_rmsd():
        trajectory = mdtraj.load(files[1], top=files[0])
        for frame in range(20):
            mdtraj.rmsd(trajectory, trajectory, frame)

    warm_up = lambda: (passage(), their_rmsd(1000))  # noqa: E731
    compare(
        "`FirstPassage` on RMSD, butane", "MDAnalysis `RMSD`", 0.1, passage, their_rmsd, 3, warm_up
    )
    compare(
        "`PhysicalStates`, butane",
        "`mdtraj.load` and 20 `mdtraj.rmsd`",
        2,
        lambda: pp.PhysicalStates(butane).run(),
        load_and_rmsd,
    )
    arrays(data)


def arrays(data):
    long, short = occupancy(4_000_000, 100), occupancy(10_000, 100)
    sets = [{guest} for guest in short.tolist()]
    compare(
        "`residence_stats`, 4 million frames",
        "`np.flatnonzero(np.diff(a))`",
        20,
        lambda: pp.residence_stats(long).q_s,
        lambda: np.flatnonzero(np.diff(long)),
    )
    longest = int(pp.residence_stats(short).visits.max())
    compare(
        "`residence_stats`, 10,000 frames",
        f"MDAnalysis `autocorrelation`, {longest} lags",
        1e-4,
        lambda: pp.residence_stats(short).q_s,
        lambda: autocorrelation(sets, longest),
        1,
        lambda: pp.residence_stats(short).q_s,
    )

    chain = pp.datasets.metastable_chain(1_500_000, n_states=500)

    def deeptime_mfpt():
        counts = TransitionCountEstimator(1, "sliding").fit_fetch(chain.labels).submodel_largest()
        model = MaximumLikelihoodMSM(reversible=True).fit_fetch(counts)
        a, b = (counts.symbols_to_states(np.array(ends)) for ends in (chain.a, chain.b))
        return model.mfpt(a, b), model.mfpt(b, a)

    compare(
        "`mfpt`, 1.5 million frames, 500 states",
        "deeptime's reversible estimate",
        0.5,
        lambda: pp.mfpt(chain.labels, chain.a, chain.b),
        deeptime_mfpt,
        3,
    )

    signal = pp.datasets.double_well(3_000_000).signal
    rows = np.c_[0.02 * np.arange(len(signal)), signal]
    np.savetxt(
        data / "long.xvg",
        rows,
        fmt="%12.3f %10.5f",
        header='@ xaxis label "Time (ps)"',
        comments="",
    )
    load_text = lambda: np.loadtxt(data / "long.xvg", comments="@")  # noqa: E731
    ours = {
        "`read_series`, 3 million rows": lambda: pp.read_series(data / "long.xvg"),
        "`spectral_rates`, 3 million points": lambda: pp.spectral_rates(signal),
    }
    for name, work in ours.items():
        compare(name, "`numpy.loadtxt` of them", None, work, load_text, 5)


def parallel(data):
    print(HEADING)
    copies = 500
    bpti = mda.Universe(data / "bpti.tpr", [data / "bpti.xtc"] * copies)
    analysis = pp.SiteResidence(bpti, [pp.HBondSite(W113)], replicas=True)
    compare(
        f"Two workers, {len(bpti.trajectory):,} frames of BPTI",
        "One worker",
        0.62,
        lambda: analysis.run(n_workers=2),
        analysis.run,
        3,
        lambda: analysis.run(stop=1000),
    )
