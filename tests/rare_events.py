"""Lattice walks with exact passage times, under metadynamics and in a weighted ensemble."""

import numpy as np
from numba import njit

KT = 8.314462618e-3 * 300
X = np.linspace(-1.5, 1.0, 26)


def double_well(barrier):
    return barrier * (X**2 - 1) ** 2


def exact_mfpt(energy, start, step_chance=0.5):
    """Steps from `start` to the last site, for Metropolis moves with `step_chance` each way."""
    weight = np.exp(-energy)
    conductance = step_chance * np.minimum(weight[1:], weight[:-1])
    return (weight.cumsum()[:-1] / conductance)[start:].sum()


@njit(cache=True)
def _metadynamics(energy, pace, height, tilt, stride, most, seed):
    """Walk in x and in a harmonic y, with well-tempered bias on a line turned by `tilt` from x."""
    np.random.seed(seed)  # noqa: NPY002
    grid = np.linspace(-6.0, 6.0, 1201)
    bias, rows = np.zeros(len(grid)), np.zeros((most // stride + 1, 3))
    along, across = 10 * np.cos(tilt), 10 * np.sin(tilt)
    x, y, total = 5, 0, 0.0
    here = int(600.5 + along * (x - 15))
    rows[0, 2] = 1.0
    for step in range(1, most + 1):
        move = np.random.randint(4)  # noqa: NPY002
        u, v = x + (move == 0) - (move == 1), y + (move == 2) - (move == 3)
        if u >= 0 and abs(v) < 30:
            there = int(600.5 + along * (u - 15) + across * v)
            rise = energy[u] - energy[x] + (v * v - y * y) / 8 + bias[there] - bias[here]
            if rise <= 0 or np.random.random() < np.exp(-rise):  # noqa: NPY002
                x, y, here = u, v, there
        total += np.exp(bias[here])
        if step % stride == 0:
            rows[step // stride] = float(step), bias[here], total / step
        if x == len(energy) - 1:
            return rows[: step // stride + 1], True
        if step % pace == 0:
            bias += height * np.exp(-bias[here] / 9 - (grid - grid[here]) ** 2 / 0.045)
    return rows, False


def metadynamics(n_runs, pace, tilt=0.0, *, barrier=8.0, height=0.4, most=2_000_000, seed=0):
    """Return rows of (step, bias in kT, acceleration) and the event of each run, and the rate."""
    energy = double_well(barrier)
    runs = [
        _metadynamics(energy, pace, height, tilt, 50, most, 1000 * seed + n) for n in range(n_runs)
    ]
    return runs, 1 / exact_mfpt(energy, 5, 0.25)


def write_runs(folder, runs, *, acc=True, label="metad", shift=0.0):
    """Write each run as PLUMED does, with one step as 2 ps."""
    files = []
    for number, (rows, escaped) in enumerate(runs):
        (own := folder / f"run_{number}").mkdir(parents=True)
        header = f"FIELDS time wall.bias {label}.bias" + f" {label}.acc" * acc
        table = np.c_[2 * rows[:, 0], 0 * rows[:, 0], KT * rows[:, 1] - shift, rows[:, 2]]
        np.savetxt(own / "COLVAR", table[:, : 3 + acc], "%.6f", header=header, comments="#! ")
        event = "PLUMED: #! SET COMMITTED TO BASIN 1\n"
        (own / "md.log").write_text("PLUMED: PLUMED is starting\n" + event * escaped)
        files.append(own / "COLVAR")
    return files


@njit(cache=True)
def _ensemble(energy, start, n_iterations, steps, walkers, width, recycle, seed):
    """Return each segment's iteration, weight, parent, whether it was recycled, and its path."""
    np.random.seed(seed)  # noqa: NPY002
    last, n_bins = len(energy) - 1, len(energy) // width + 1
    table = np.zeros((n_iterations * 2 * n_bins * walkers, 5 + steps))
    up = 0.5 * np.minimum(1, np.exp(energy[:-1] - energy[1:]))
    down = 0.5 * np.minimum(1, np.exp(energy[1:] - energy[:-1]))
    site, weight, parent, color = np.array([start]), np.ones(1), np.array([-1]), np.array([0])
    row = 0
    for iteration in range(n_iterations):
        first, bins = row, site // width + n_bins * color
        ends, colors = (
            np.zeros(2 * n_bins * walkers, np.int64),
            np.zeros(2 * n_bins * walkers, np.int64),
        )
        for each in np.unique(bins):
            members = np.flatnonzero(bins == each)
            running = weight[members].cumsum()
            marks = (np.random.random() + np.arange(walkers)) / walkers * running[-1]  # noqa: NPY002
            for chosen in members[np.searchsorted(running, marks)]:
                x, last_in = site[chosen], color[chosen]
                table[row, :2] = float(iteration), running[-1] / walkers
                table[row, 2], table[row, 4] = parent[chosen], x
                for step in range(steps):
                    draw = np.random.random()  # noqa: NPY002
                    if x < last and draw < up[x]:
                        x += 1
                    elif x > 0 and draw > 1 - down[x - 1]:
                        x -= 1
                    if recycle and x == last:
                        table[row, 3], x = 1, start
                    last_in = 1 if x == last else 0 if x <= start else last_in
                    table[row, 5 + step] = x
                ends[row - first], colors[row - first] = x, last_in
                row += 1
        site, color, weight = ends[: row - first], colors[: row - first], table[first:row, 1].copy()
        parent = np.where(table[first:row, 3] == 1, -1, np.arange(row - first))
    return table[:row]


def ensemble(energy, n_iterations, *, steps=2, walkers=12, width=1, recycle=True, seed=0):
    """Return the iterations of a run from site 5 to the last, in the order of `Iteration`."""
    table = _ensemble(energy, 5, n_iterations, steps, walkers, width, recycle, seed)
    parts = np.split(table, np.flatnonzero(np.diff(table[:, 0])) + 1)
    return [(each[:, 1], each[:, 2].astype(int), each[:, 3] == 1, each[:, 4:]) for each in parts]
