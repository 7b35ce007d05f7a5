import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from mdakit_pointproc.estimators.binding import communities
from mdakit_pointproc.estimators.periods import union_of
from tests.validation.battery.hbonds import stays_of


def stays(contacts, lengths):
    return stays_of(np.where(contacts, 0, 2), lengths)[0]


@given(st.integers(0, 10**6), st.lists(st.integers(1, 20), min_size=1, max_size=3))
def test_correlations_and_unions_equal_those_of_the_frames(seed, lengths):
    rng, n_frames = np.random.default_rng(seed), sum(lengths)
    contacts = rng.random((4, 3, n_frames)) < rng.random((4, 1, 1))
    sites = [stays(each, lengths) for each in contacts]
    first = n_frames // 3
    with np.errstate(all="ignore"):
        exact = np.nan_to_num(np.corrcoef(contacts[:, :, first:].reshape(4, -1))).clip(0)
    found = communities.contact_correlations(sites, 3, first, n_frames)
    np.testing.assert_allclose(found.toarray(), exact, atol=1e-9)
    union, exact = union_of(sites), stays(contacts.any(axis=0), lengths)
    np.testing.assert_array_equal(union.to_array(), exact.to_array())


def test_joins_residues_that_touch_the_same_guest_not_merely_at_the_same_time(monkeypatch):
    monkeypatch.setattr(communities, "_PAIRS_AT_ONCE", 50)
    rng = np.random.default_rng(0)
    bound = np.repeat(rng.random(60) < 0.5, 10)
    contacts = np.zeros((12, 3, 600), dtype=bool)
    for site, guest in enumerate([0, 1] * 4 + [2] * 3):
        contacts[site, guest] = bound & (rng.random(600) < 0.9)
    found = communities.communities([stays(each, [600]) for each in contacts], 3, 4, seed=0)
    assert sorted(found) == [([0, 2, 4, 6], 1), ([1, 3, 5, 7], 1)]
