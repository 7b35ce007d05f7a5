"""Beside other Python libraries, in one process."""

import MDAnalysis as mda
import mdtraj
import numpy as np
from deeptime.markov import TransitionCountEstimator
from deeptime.markov.msm import MaximumLikelihoodMSM
from MDAnalysis.analysis import rms
from MDAnalysis.lib.correlations import autocorrelation

import mdakit_pointproc as pp
from tests.benchmarks.timing import HEADING, compare


def occupancy(n_frames, mean_stay):
    rng = np.random.default_rng(0)
    return np.cumsum(rng.random(n_frames) < 1 / mean_stay) % 4215


def run(inputs):
    print(HEADING)
    files = inputs.butane()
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
    compare("`FirstPassage` on RMSD, butane", "MDAnalysis `RMSD`", passage, their_rmsd, 1, warm_up)
    compare(
        "`PhysicalStates`, butane",
        "`mdtraj.load` and 20 `mdtraj.rmsd`",
        lambda: pp.PhysicalStates(butane).run(),
        load_and_rmsd,
    )
    arrays(inputs.folder)


def arrays(data):
    long, short = occupancy(4_000_000, 100), occupancy(10_000, 100)
    sets = [{guest} for guest in short.tolist()]
    compare(
        "`residence_stats`, 4 million frames",
        "`np.flatnonzero(np.diff(a))`",
        lambda: pp.residence_stats(long).q_s,
        lambda: np.flatnonzero(np.diff(long)),
        9,
    )
    compare(
        "`residence_stats`, 10,000 frames",
        "MDAnalysis `autocorrelation`, only 50 lags",
        lambda: pp.residence_stats(short).q_s,
        lambda: autocorrelation(sets, 50),
        1,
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
        lambda: pp.mfpt(chain.labels, chain.a, chain.b),
        deeptime_mfpt,
        1,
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
        compare(name, "`numpy.loadtxt` of them", work, load_text, 1)
