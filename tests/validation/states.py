"""Print the figures on poor runs and on butane in docs/validation/states.md.

Usage: python tests/validation/states.py [FOLDER WITH butane.pdb AND butane.xtc]
"""

import sys
from collections import Counter
from pathlib import Path

import numpy as np

from mdakit_pointproc.datasets.populations import independent_draws, metastable_bins
from mdakit_pointproc.estimators.states import (
    effective_sample_size,
    state_hierarchy,
    state_populations,
)
from mdakit_pointproc.geometry.observables.voronoi import (
    nearest_reference,
    pick_references,
    sample_frames,
)


def replicas(seed, lengths):
    return [metastable_bins(n, seed=1000 * seed + i) for i, n in enumerate(lengths)]


KNOWN_SIZES = {
    "Toy model, 2,000 draws": lambda seed: [independent_draws(2000, seed=seed)],
    "Toy model, 4,000 draws": lambda seed: [independent_draws(4000, seed=seed)],
    "Two states": lambda seed: [metastable_bins(populations=(0.7, 0.3), seed=seed)],
    "Three states": lambda seed: [metastable_bins(seed=seed)],
    "Three states, long run": lambda seed: [metastable_bins(relaxation_time=5, seed=seed)],
    "Three states, short run": lambda seed: [metastable_bins(20_000, seed=seed)],
    "Three states, very short run": lambda seed: [metastable_bins(5000, seed=seed)],
    "Three states, 20 replicas": lambda seed: replicas(seed, [4000] * 20),
    "Three states, 4 ragged runs": lambda seed: replicas(seed, [50_000, 20_000, 9000, 1000]),
    "Three states, 30 ragged runs": lambda seed: replicas(seed, range(1000, 7000, 200)),
}


def accuracy(make, n_trials):
    """Return the true size, the mean estimate over it, both coverages and the share of "ok"."""
    rows = []
    for seed in range(n_trials):
        runs = make(seed)
        labels = [run.labels for run in runs]
        n_frames = sum(map(len, labels))
        truth = n_frames**2 / sum(len(run.labels) ** 2 / run.ess for run in runs)
        size = effective_sample_size(labels, hierarchy=state_hierarchy(labels))
        rarest = len(runs[0].populations) - 1
        found = state_populations([run.states for run in runs]).populations[rarest]
        covered = found.low <= runs[0].populations[rarest] <= found.high
        ess = size.ess
        in_interval = np.fmax(ess.low, 0) <= truth <= ess.high
        rows.append((truth, ess.value / truth, in_interval, covered, size.verdict == "ok"))
    return np.nanmean(rows, axis=0)


def seen_through_bins(states, generator, overlap=0.0):
    """Five bins for each state; a share `overlap` of the frames shows in the other state's."""
    seen = states ^ (generator.random(len(states)) < overlap)
    return 5 * seen + generator.integers(5, size=len(states))


def one_visit(generator, least, most, *, returns=True, n_frames=20_000):
    length = int(n_frames * generator.uniform(least, most))
    start = generator.integers(1, n_frames - length) if returns else n_frames - length
    states = np.zeros(n_frames, dtype=int)
    states[start : start + length] = 1
    return states


def beside_fast_states(generator):
    """A well-sampled process, and one visit to a rare state."""
    labels = metastable_bins(20_000, relaxation_time=5, seed=generator.integers(2**31)).labels
    visit = one_visit(generator, 0.001, 0.05)
    return np.where(visit, 15 + generator.integers(3, size=len(labels)), labels)


def with_recrossings(generator):
    states = one_visit(generator, 0.01, 0.5)
    for edge in np.flatnonzero(np.diff(states)):
        nearby = states[max(edge - 30, 0) : edge + 30]
        nearby[:] = generator.integers(2, size=len(nearby))
    return seen_through_bins(states, generator)


def stuck_replicas(generator):
    n_runs = generator.integers(2, 40)
    n_apart = generator.integers(1, n_runs)
    return [seen_through_bins(np.full(500, int(i < n_apart)), generator) for i in range(n_runs)]


def blurred(generator, states, overlap=None):
    """Overlapping states, each split by a well-sampled process that the tree finds instead."""
    seed = generator.integers(2**31)
    fast = metastable_bins(len(states), populations=(0.5, 0.5), relaxation_time=25, seed=seed)
    seen = states ^ (generator.random(len(states)) < (overlap or generator.uniform(0.02, 0.1)))
    return 6 * seen + 3 * fast.states + generator.integers(3, size=len(states))


def brief_visit(generator):
    return one_visit(generator, 0.006, 0.04, n_frames=50_000)


def blurred_replicas(generator):
    n_apart = generator.integers(1, 10)
    return [blurred(generator, np.full(2500, int(i < n_apart))) for i in range(20)]


POOR_RUNS = {
    "One crossing": lambda g: seen_through_bins(one_visit(g, 0.05, 0.95, returns=False), g),
    "Two crossings": lambda g: seen_through_bins(one_visit(g, 0.05, 0.9), g),
    "One visit to a state under 5%, all else well sampled": beside_fast_states,
    "Two crossings, each with a burst of recrossings": with_recrossings,
    "Two crossings, 30% of frames in the other state's bins": lambda g: seen_through_bins(
        one_visit(g, 0.1, 0.9), g, overlap=0.3
    ),
    "Replicas that each stay in one state": stuck_replicas,
    "Blurred: one visit of 0.6% to 4%": lambda g: blurred(g, brief_visit(g)),
    "Blurred: two such visits": lambda g: blurred(g, brief_visit(g) | brief_visit(g)),
    "Blurred: one visit of 4% to 96%": lambda g: blurred(g, one_visit(g, 0.04, 0.96)),
    "Blurred: one crossing": lambda g: blurred(g, one_visit(g, 0.015, 0.5, returns=False)),
    "Blurred: replicas that each stay in one state": blurred_replicas,
}
#: The briefest of these visits are at the limit of what can be seen.
FAINT_RUNS = {"Blurred: one brief visit, 30% overlap": lambda g: blurred(g, brief_visit(g), 0.3)}


def verdicts(make, n_trials):
    """Count the verdicts, with the hierarchy and on unmerged bins."""
    merged, unmerged = Counter(), Counter()
    for seed in range(n_trials):
        labels = make(np.random.default_rng(seed))
        merged[effective_sample_size(labels, hierarchy=state_hierarchy(labels)).verdict] += 1
        unmerged[effective_sample_size(labels).verdict] += 1
    return merged, unmerged


def load_butane(folder):
    """Return the carbon atoms in Å, and the rotamer of each frame."""
    import mdtraj

    trajectory = mdtraj.load(
        folder / "butane.xtc", top=folder / "butane.pdb", atom_indices=range(4)
    )
    angle = np.degrees(mdtraj.compute_dihedrals(trajectory, [[0, 1, 2, 3]])[:, 0])
    return 10 * trajectory.xyz, np.select([np.abs(angle) > 120, angle > 0], [0, 1], 2)


def voronoi_bins(frames, seed, n_bins=20):
    sample = frames[sample_frames(*frames.shape[:2], n_bins)]
    return nearest_reference(frames, sample[pick_references(sample, n_bins, seed)])[0]


def purity(states, rotamers):
    """The share of frames that are the main rotamer of their state."""
    return np.bincount(3 * states + rotamers, minlength=9).reshape(3, 3).max(axis=1).sum() / len(
        states
    )


def print_butane(folder, n_seeds):
    frames, rotamers = load_butane(folder)
    binnings = [voronoi_bins(frames, seed).astype(np.int8) for seed in range(n_seeds)]
    print(
        f"\n| Linkage, {n_seeds} seeds | Least purity | Under 98% | Three suggested | Size | ok |"
    )
    print("|---|---|---|---|---|---|")
    for linkage in ("average", "single", "complete"):
        rows = []
        for bins in binnings:
            tree = state_hierarchy(bins, linkage=linkage)
            size = effective_sample_size(bins, hierarchy=tree)
            pure = purity(tree.state_labels(bins, 3), rotamers)
            rows.append((pure, tree.n_states == 3, size.ess.value, size.verdict == "ok"))
        pure, three, sizes, ok = np.transpose(rows)
        print(
            f"| {linkage} | {pure.min():.1%} | {(pure < 0.98).sum()} | {three.sum():.0f} "
            f"| {sizes.min():,.0f} to {sizes.max():,.0f} | {ok.sum():.0f} |"
        )
    unmerged = [effective_sample_size(bins) for bins in binnings]
    overall = [size.ess.value for size in unmerged]
    largest = max(each.value for size in unmerged for each in size.per_state.values())
    print(f"\nTrue rotamers: {effective_sample_size(rotamers).ess}")
    print(f"Unmerged: {min(overall):,.0f} to {max(overall):,.0f}; one bin up to {largest:,.0f}")
    print(f"Unmerged and ok: {[round(s.ess.value) for s in unmerged if s.verdict == 'ok']}")


def main(n_trials=50):
    print('| Run | "ok" with the hierarchy | On unmerged bins |\n|---|---|---|')
    for name, make in (POOR_RUNS | FAINT_RUNS).items():
        merged, unmerged = verdicts(make, n_trials)
        print(f"| {name} | {merged['ok']} | {unmerged['ok']} |", flush=True)
    if len(sys.argv) > 1:
        print_butane(Path(sys.argv[1]), n_seeds=50)


if __name__ == "__main__":
    main()
