import numpy as np
import pytest

from mdakit_pointproc.estimators.states import (
    effective_sample_size,
    state_hierarchy,
    state_populations,
)
from tests.validation.states import load_butane, purity, voronoi_bins

pytestmark = pytest.mark.reference

#: pymbar's statistical inefficiency of the slowest rotamer gives this size.
KNOWN_SIZE = 2105


@pytest.fixture(scope="module")
def butane(reference_data):
    return load_butane(reference_data / "butane")


# Seeds 25 and 113 put a bin on top of the barrier between the gauche rotamers.
# With seed 54, a few long blocks of frames stand apart by chance.
@pytest.mark.parametrize("seed", [0, 1, 2, 25, 54, 113])
def test_rotamers_and_size_are_recovered(butane, seed):
    frames, rotamers = butane
    bins = voronoi_bins(frames, seed)
    tree = state_hierarchy(bins)
    assert (tree.n_states, tree.verdict) == (3, "ok")
    assert purity(tree.state_labels(bins, 3), rotamers) >= 0.98
    size = effective_sample_size(bins, hierarchy=tree)
    assert size.verdict == "ok"
    assert size.ess.value == pytest.approx(KNOWN_SIZE, rel=0.25)
    assert size.ess.low < KNOWN_SIZE < size.ess.high
    found = state_populations(bins, hierarchy=tree).populations.values()
    assert [each.value for each in found] == pytest.approx([0.682, 0.162, 0.156], abs=0.006)


def test_unmerged_bins_overestimate_unless_frames_are_uncorrelated(butane):
    bins = voronoi_bins(butane[0], seed=0, n_bins=10)
    correlated = effective_sample_size(bins)
    assert max(size.value for size in correlated.per_state.values()) > 10 * KNOWN_SIZE
    thinned = effective_sample_size(bins[::200], n_segments=50).per_state.values()
    assert np.median([size.value for size in thinned]) == pytest.approx(500, rel=0.3)


def test_discontinuous_pieces_give_the_same_states(butane):
    frames, rotamers = butane
    bins = voronoi_bins(frames, seed=3)
    tree = state_hierarchy(list(bins.reshape(50, -1)[:, :300]))
    assert purity(tree.state_labels(bins, 3), rotamers) >= 0.98
    size = effective_sample_size(bins, hierarchy=tree)
    assert size.ess.value == pytest.approx(KNOWN_SIZE, rel=0.25)


def test_short_stretches_are_never_ok(butane):
    for bins in voronoi_bins(butane[0][:30_000], seed=0).reshape(-1, 300):
        assert effective_sample_size(bins, hierarchy=state_hierarchy(bins)).verdict != "ok"
