"""The `slowest` time of a lipid site, in which a lipid moves between poses until it leaves."""

import numpy as np

import mdakit_pointproc as pp
from tests.validation.battery.binding import lone
from tests.validation.battery.harness import Process

FREE = 100


def site(name, family, leave, deeper, back, n_frames, n_runs=1, suffices=()):
    """A ladder of poses, entered and left at the first, with each move's chance in a frame."""
    within = np.diag(deeper, 1) + np.diag(back, -1)
    out = within.sum(axis=1) + leave * (np.arange(len(within)) == 0)
    slowest = -1 / np.log(np.linalg.eigvals(within + np.diag(1 - out)).real.max())
    onward = np.append(deeper, 0) / out

    def trial(seed):
        # Each run is the later half of one that began with the site empty.
        rng, frames = np.random.default_rng(seed), np.zeros((n_runs, 2 * n_frames), dtype=bool)
        for run in frames:
            now, pose = 0, -1
            while now < len(run):
                stay = rng.geometric(1 / FREE if pose < 0 else out[pose])
                run[now : now + stay] = pose >= 0
                now, pose = (
                    now + stay,
                    pose + (1 if pose < 0 or rng.random() < onward[pose] else -1),
                )
        return pp.decompose(pp.residence_stats(lone(frames[:, n_frames:]), vacancies="end"))

    return Process(name, family, False, trial, {"slowest": slowest}, suffices)


SLOWEST = ("slowest",)
GROOVE = 1 / 10, [1 / 40], [1 / 200]
LADDER = 1 / 8, [1 / 20, 1 / 60], [1 / 30, 1 / 100]

PROCESSES = [
    site("300 visits", "one pose", 1 / 50, [], [], 45_000, suffices=SLOWEST),
    site("100 visits", "rim and groove", *GROOVE, 16_000),
    site("1,500 visits", "rim and groove", *GROOVE, 240_000, suffices=SLOWEST),
    site("30 runs of 20 visits", "rim and groove", *GROOVE, 3_200, 30),
    site("1,000 visits", "three poses", *LADDER, 140_000),
]
