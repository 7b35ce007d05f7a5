"""However the frames are cut into blocks and merged, the stays are those of a plain loop."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mdakit_pointproc as pp
from mdakit_pointproc.geometry.sites.entries import stays_of_sites
from mdakit_pointproc.sources.blocks import Block
from tests import twins
from tests.systems import universe

N_FRAMES, N_GUESTS = 30, 4
SITES = [
    pp.DistanceSite("name CA", cutoff=3, exit_cutoff=exit_cutoff, capacity=capacity)
    for exit_cutoff in (None, 5)
    for capacity in (None, 1, 2)
]


def ions(distances, box=None):
    positions = np.zeros((len(distances), 1 + N_GUESTS, 3))
    positions[:, 1:, 0] = distances
    return universe([("CA", ["CA"]), *[("CL", ["CL"])] * N_GUESTS], positions, box)


def plain_loop(distances, site):
    inside = set()
    for row in distances:
        inside = {guest for guest in inside if row[guest - 1] <= (site.exit_cutoff or 0)}
        for guest in 1 + np.argsort(row):
            if row[guest - 1] <= site.cutoff and len(inside) < (site.capacity or np.inf):
                inside.add(guest)
        yield set(inside)


def cuts(rng, length):
    return np.sort(rng.choice(np.arange(1, length), rng.integers(min(length, 6)), replace=False))


@pytest.fixture(scope="module")
def build_kernel():
    u = ions(np.full((2, N_GUESTS), 9))
    return lambda: pp.SiteResidence(u, SITES, guests="name CL")._kernel


@pytest.mark.parametrize("stream", [False, True])
@settings(max_examples=40)
@given(seed=st.integers(0, 2**32 - 1))
def test_any_grouping_of_frames_gives_the_stays_of_a_plain_loop(build_kernel, stream, seed):
    rng, kernel = np.random.default_rng(seed), build_kernel()
    distances = rng.uniform(2, 5.5, (N_FRAMES, N_GUESTS)).astype(np.float32)
    kept = np.flatnonzero(rng.random(N_FRAMES) < 0.8) if stream else np.arange(N_FRAMES)
    runs = np.split(distances[kept], cuts(rng, len(kept)))
    lengths = list(map(len, runs))
    if not stream:
        kernel.expect_runs(lengths)

    positions, outputs = ions(distances).trajectory.coordinate_array, []
    for frames in np.split(np.arange(N_FRAMES), cuts(rng, N_FRAMES)):
        boxes = (20.0 + frames)[:, None, None] * np.eye(3)
        outputs.append(kernel(Block(positions[frames], boxes, kernel.atoms, frames, frames[0])))
    while len(outputs) > 1:
        low = rng.integers(len(outputs) - 1)
        outputs[low : low + 3] = [kernel.merge(outputs[low : low + 3])]
    output = kernel.keep(outputs[0], kept) if stream else outputs[0]

    np.testing.assert_allclose(output["volume"], (20.0 + kept) ** 3)
    for site, stays in zip(SITES, stays_of_sites(output, SITES, lengths), strict=True):
        expected = [inside for run in runs for inside in plain_loop(run, site)]
        assert twins.as_sets(stays.to_array()) == expected
        before = [inside for run in runs for inside in [set(), *plain_loop(run, site)][:-1]]
        arrivals = [(t, g) for t, now in enumerate(expected) for g in sorted(now - before[t])]
        assert list(zip(stays.start, stays.guest, strict=True)) == arrivals


def test_wobbling_between_the_cutoffs_takes_no_memory(build_kernel):
    distances = np.tile([[2, 4, 9, 9], [4, 9, 4, 9]], (500, 1))
    frames, kernel = np.arange(1000), build_kernel()
    kernel.expect_runs([1000])
    positions = ions(distances).trajectory.coordinate_array
    output = kernel(Block(positions, np.zeros((1000, 3, 3)), kernel.atoms, frames))
    assert output["counts"][3] == 2
    assert not output["volume"].any()
